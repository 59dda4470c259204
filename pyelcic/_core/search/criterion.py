"""The criteria that can order a table."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from pyelcic._core.search.scoring import Scores
from pyelcic._core.types import Array

CRITERIA = ("elcic", "elcicc", "extended")


@dataclass(frozen=True)
class Criterion:
    """`name` is the one in use. Of `n_terms` offered, `n_kept` are in every candidate."""

    name: str
    n_units: int
    correction: float
    n_terms: int = 0
    n_kept: int = 0

    def columns(self, scores: Scores, n_terms: Array) -> dict[str, Array]:
        """The table's criteria, for rows whose candidates hold `n_terms` terms."""
        penalty = scores.n_params * np.log(self.n_units)
        corrected = scores.statistic / self.correction + penalty
        columns = {"elcic": scores.statistic + penalty, "elcicc": corrected}
        if self.name == "extended":
            offered = self.n_terms - self.n_kept
            # The number of choices falls again past half the terms, which would reward noise.
            held = np.clip(n_terms - self.n_kept, 0, offered // 2)
            log_choices = -np.log1p(offered) - betaln(held + 1, offered - held + 1)
            columns["extended"] = corrected + 2 * log_choices
        return columns

    def __call__(self, scores: Scores, n_terms: Array) -> Array:
        return self.columns(scores, n_terms)[self.name]
