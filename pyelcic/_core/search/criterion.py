"""The criteria that can order a table. Each is a statistic plus a penalty."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from pyelcic._core.search.scoring import Scores
from pyelcic._core.types import Array


@dataclass(frozen=True)
class Criterion:
    """The criterion in use, by `name`. Of `n_terms` offered, `n_kept` are in every candidate."""

    name: str
    n_units: int
    correction: float
    n_terms: int = 0
    n_kept: int = 0

    @property
    def definition(self) -> Definition:
        return CRITERIA[self.name]

    def columns(self, scores: Scores, n_terms: Array) -> dict[str, Array]:
        """The table's criteria, for rows whose candidates hold `n_terms` terms."""
        return {
            name: own.statistic(self, scores) + own.penalty(self, scores, n_terms)
            for name, own in CRITERIA.items()
            if own.is_always_shown or name == self.name
        }

    def __call__(self, scores: Scores, n_terms: Array) -> Array:
        return self.columns(scores, n_terms)[self.name]

    @property
    def dearest_parameter(self) -> float:
        """The most that one more parameter can add to the penalty."""
        return float(np.log(self.n_units) + self.definition.most_for_a_term(self))


def _uncorrected(criterion: Criterion, scores: Scores) -> Array:
    return scores.statistic


def _corrected(criterion: Criterion, scores: Scores) -> Array:
    return scores.statistic / criterion.correction


def _for_parameters(criterion: Criterion, scores: Scores, n_terms: Array) -> Array:
    return scores.n_params * np.log(criterion.n_units)


def _for_parameters_and_choices(criterion: Criterion, scores: Scores, n_terms: Array) -> Array:
    offered = criterion.n_terms - criterion.n_kept
    # The number of choices falls again past half the terms, which would reward noise.
    held = np.clip(n_terms - criterion.n_kept, 0, offered // 2)
    log_choices = -np.log1p(offered) - betaln(held + 1, offered - held + 1)
    return _for_parameters(criterion, scores, n_terms) + 2 * log_choices


@dataclass(frozen=True)
class Definition:
    """One criterion.

    `heading` and `sentence` say how it differs from the paper's, in a printed result and in the
    methods, with {c} for the correction. `ours` names those differences. Where another criterion
    in use has this one as its `second_opinion` and their winners differ, `disagreement` says so.
    """

    label: str
    statistic: Callable[[Criterion, Scores], Array] = _uncorrected
    penalty: Callable[[Criterion, Scores, Array], Array] = _for_parameters
    most_for_a_term: Callable[[Criterion], float] = lambda criterion: 0.0
    is_always_shown: bool = False
    heading: str = ""
    sentence: str = ""
    ours: tuple[str, ...] = ()
    second_opinion: str | None = None
    disagreement: str = ""
    for_few_units: str | None = None

    @property
    def needs_correction(self) -> bool:
        return self.statistic is _corrected


CRITERIA = {
    "elcic": Definition(
        "ELCIC",
        is_always_shown=True,
        second_opinion="elcicc",
        disagreement="Without the small-sample correction, the choice would be {}.",
        for_few_units="elcicc",
    ),
    "elcicc": Definition(
        "ELCICc",
        _corrected,
        is_always_shown=True,
        heading="ranked by elcicc (c = {c:.3f})",
        sentence="Its statistic was divided by {c:.2f}, to correct for the small sample.",
        ours=("the small-sample correction",),
        second_opinion="elcic",
        disagreement=(
            "Corrected for the small sample, the choice would be {}. Use `criterion='elcicc'` to "
            "rank that way."
        ),
    ),
    "extended": Definition(
        "Extended ELCIC",
        _corrected,
        _for_parameters_and_choices,
        lambda criterion: 2 * np.log1p(criterion.n_terms),
        heading="ranked by extended (c = {c:.3f})",
        sentence=(
            "Its statistic was divided by {c:.2f}, to correct for the small sample, and Chen and "
            "Chen's extended penalty was added for the number of terms on offer."
        ),
        ours=("the small-sample correction", "the extended penalty"),
    ),
}
