"""Conditional screening: forward selection by the score statistic. It is ours."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import orthogonalize
from pyelcic._core.data.terms import Hierarchy, Layout, mask_of
from pyelcic._core.models.base import Model
from pyelcic._core.models.tangent import Tangent
from pyelcic._core.search.score_statistics import ScoreStatistics
from pyelcic._core.types import Array

PATIENCE = 3  # additions in a row that may fall short
NEAR_DUPLICATE = 1e-2  # the share of a column's variance that the chosen terms leave unexplained
OVERSTATED = 0.5  # a likelihood ratio below this share of the score statistic caps it
MAX_DIVERGING = 200


class Screening:
    """Forward selection of terms by their score statistics.

    `design.basis` holds every raw column, and `model_on` gives the model on some of them.
    A strong term whose estimates diverge is kept if it `takes_limits`, and otherwise passed over
    and listed in `diverging`.
    """

    def __init__(
        self,
        model_on: Callable[[Design], Model],
        design: Design,
        layout: Layout,
        hierarchy: Hierarchy,
        inflation: float = 1.0,
        takes_limits: bool = False,
    ) -> None:
        self._model_on, self._design, self._takes_limits = model_on, design, takes_limits
        self._layout, self._hierarchy = layout, hierarchy
        self.statistics = ScoreStatistics(design, layout, hierarchy, inflation)
        self.diverging: list[int] = []
        self._has_no_fit = np.zeros(len(hierarchy.margins), dtype=bool)
        self._ceilings = np.full(len(hierarchy.margins), np.inf)

    def survivors(self, room: int) -> int:
        """The mask of the surviving terms, with at most `room` columns besides the intercept."""
        chosen = self._hierarchy.smallest
        n_offered, current = len(self._hierarchy.margins) - chosen.bit_count(), self.fit(chosen)
        n_added = n_short = 0
        while current and n_short < PATIENCE and n_added < n_offered:
            left = room + len(self._layout.intercept) - len(self._basis(chosen))
            step = self._step(current, chosen, left, self._threshold(n_offered, n_added))
            if step is None:
                break
            larger, current, is_strong = step
            n_added += (larger ^ chosen).bit_count()
            chosen, n_short = larger, 0 if is_strong else n_short + 1
        return chosen

    def strong_terms(self) -> int:
        """The mask of the terms that pass the threshold beside the kept ones, fittable or not."""
        kept = self._hierarchy.smallest
        if (current := self.fit(kept)) is None:
            return 0
        statistic, df, *_ = self.statistics(current, kept)
        threshold = self._threshold(len(self._hierarchy.margins), 0)
        return mask_of(np.flatnonzero(statistic - (df - 1) >= threshold).tolist())

    def fit(self, terms: int, may_diverge: bool = True) -> Tangent | None:
        """The tangent at the fit of `terms`, or at its limit if that is allowed."""
        model = self._model_on(replace(self._design, basis=self._basis(terms)))
        tangent = model.tangent()
        if tangent or not (may_diverge and self._takes_limits and (cone := model.full_cone)):
            return tangent
        tangent = model.at_limit(cone).tangent()
        return tangent and replace(tangent, n_diverging=len(cone.axes))

    def _basis(self, terms: int) -> Array:
        return orthogonalize(self._design.basis[list(self._layout.columns(terms))])[0]

    def _threshold(self, n_offered: int, n_added: int) -> float:
        return float(np.log(self._design.n_units) + 2 * np.log(n_offered / (n_added + 1)))

    def _step(
        self, current: Tangent, chosen: int, room: int, threshold: float
    ) -> tuple[int, Tangent, bool] | None:
        """The terms with the best one added, their fit, and whether it passed the threshold.

        A rare indicator's score statistic is far from χ², as when its one carrier dies early. So
        where the model has a likelihood, the leader's is checked against the likelihood ratio.
        """
        statistic, df, novelty, design_effect = self.statistics(current, chosen)
        novel, fitted = novelty > NEAR_DUPLICATE, dict[int, Tangent]()
        while self._has_no_fit.sum() < MAX_DIVERGING:
            merit = np.minimum(statistic, self._ceilings) - (df - 1)
            eligible, strong = (df > 0) & (df <= room) & ~self._has_no_fit, merit >= threshold
            # A near copy of a chosen term gets in only where it alone explains something.
            eligible &= novel if (eligible & novel & strong).any() else novel | strong
            if not eligible.any():
                return None
            # Rounding, so that of two copies the first is taken on any machine.
            term = int(np.where(eligible, merit.round(8), -np.inf).argmax())
            larger = self._hierarchy.closure(chosen | 1 << term)
            if term in fitted and (strong[term] or fitted[term].n_diverging <= current.n_diverging):
                return larger, fitted[term], bool(strong[term])
            may_diverge = bool(strong[term] or current.n_diverging)
            if term in fitted or (fit := self.fit(larger, may_diverge)) is None:
                self._has_no_fit[term] = True
                if strong[term]:
                    self.diverging.append(term)
                continue
            ratio = 2 * (fit.log_likelihood - current.log_likelihood) / design_effect[term]
            self._ceilings[term] = ratio if ratio < OVERSTATED * statistic[term] else np.inf
            fitted[term] = fit
        return None
