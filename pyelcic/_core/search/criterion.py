"""The criteria that can order a table. Each is a statistic plus a penalty."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaln

from pyelcic._core.search.scoring import Scores
from pyelcic._core.types import Array


@dataclass(frozen=True)
class Criterion:
    """The criterion in use, by `name`. Of `n_terms` offered, `n_kept` are in every candidate.

    `extended` takes the regularised statistic where the full model `is_separated`.
    """

    name: str
    n_units: int
    correction: float
    n_terms: int = 0
    n_kept: int = 0
    is_separated: bool = False

    @property
    def definition(self) -> Definition:
        own = CRITERIA[self.name]
        return (self.is_separated and own.under_separation) or own

    def regularised(self) -> Criterion:
        """What takes the place of a default where sparse data leave it no answer."""
        has_own = self.definition.under_separation
        return replace(self, is_separated=True) if has_own else replace(self, name="elcicr")

    def columns(self, scores: Scores, n_terms: Array) -> dict[str, Array]:
        """The table's criteria, for rows whose candidates hold `n_terms` terms."""
        return {
            name: own.statistic(self, scores) + own.penalty(self, scores.n_params, n_terms)
            for name, own in (CRITERIA | {self.name: self.definition}).items()
            if own.is_always_shown or name == self.name
        }

    def __call__(self, scores: Scores, n_terms: Array) -> Array:
        return self.columns(scores, n_terms)[self.name]

    def penalty(self, n_params: Array, n_terms: Array) -> Array:
        return self.definition.penalty(self, n_params, n_terms)

    @property
    def dearest_parameter(self) -> float:
        """The most that one more parameter can add to the penalty."""
        return float(np.log(self.n_units) + self.definition.most_for_a_term(self))


def _uncorrected(criterion: Criterion, scores: Scores) -> Array:
    return scores.statistic


def _corrected(criterion: Criterion, scores: Scores) -> Array:
    return scores.statistic / criterion.correction


def _regularised(criterion: Criterion, scores: Scores) -> Array:
    return scores.regularised


def _for_parameters(criterion: Criterion, n_params: Array, n_terms: Array) -> Array:
    return n_params * np.log(criterion.n_units)


def _for_parameters_and_choices(criterion: Criterion, n_params: Array, n_terms: Array) -> Array:
    offered = criterion.n_terms - criterion.n_kept
    # The number of choices falls again past half the terms, which would reward noise.
    held = np.clip(n_terms - criterion.n_kept, 0, offered // 2)
    log_choices = -np.log1p(offered) - betaln(held + 1, offered - held + 1)
    return _for_parameters(criterion, n_params, n_terms) + 2 * log_choices


@dataclass(frozen=True)
class Definition:
    """One criterion.

    `heading` and `sentence` say how it differs from the paper's, in a printed result and in the
    methods, with {c} for the correction. `ours` names those differences. A default gives way to the
    one `under_separation`, where the full model is separated.
    """

    label: str
    statistic: Callable[[Criterion, Scores], Array] = _uncorrected
    penalty: Callable[[Criterion, Array, Array], Array] = _for_parameters
    most_for_a_term: Callable[[Criterion], float] = lambda criterion: 0.0
    is_always_shown: bool = False
    heading: str = ""
    sentence: str = ""
    ours: tuple[str, ...] = ()
    under_separation: Definition | None = None

    @property
    def needs_correction(self) -> bool:
        return self.statistic is _corrected

    @property
    def needs_ridge(self) -> bool:
        return self.statistic is _regularised


RIDGE = "Its statistic was regularised, by a ridge on the Lagrange multipliers"
EXTENDED = "and Chen and Chen's extended penalty was added for the number of terms on offer."
_EXTENDED = Definition(
    "Extended ELCIC",
    _corrected,
    _for_parameters_and_choices,
    lambda criterion: 2 * np.log1p(criterion.n_terms),
    heading="ranked by extended (c = {c:.3f})",
    sentence=f"Its statistic was divided by {{c:.2f}}, to correct for the small sample, {EXTENDED}",
    ours=("the small-sample correction", "the extended penalty"),
)
CRITERIA = {
    "elcic": Definition("ELCIC", is_always_shown=True),
    "elcicc": Definition(
        "ELCICc",
        _corrected,
        is_always_shown=True,
        heading="ranked by elcicc (c = {c:.3f})",
        sentence="Its statistic was divided by {c:.2f}, to correct for the small sample.",
        ours=("the small-sample correction",),
    ),
    "elcicr": Definition(
        "ELCICr",
        _regularised,
        heading="ranked by elcicr",
        sentence=f"{RIDGE}.",
        ours=("the regularisation",),
    ),
    "extended": replace(
        _EXTENDED,
        under_separation=replace(
            _EXTENDED,
            statistic=_regularised,
            heading="ranked by extended (regularised)",
            sentence=f"{RIDGE}, {EXTENDED}",
            ours=("the regularisation", "the extended penalty"),
        ),
    ),
}
