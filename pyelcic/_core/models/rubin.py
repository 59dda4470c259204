"""Rubin's rules, for estimates from multiple imputations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyelcic._core.types import Array

LEAST_MISSING = 1e-4  # as in mice: a share of missing information below this counts as this


@dataclass(frozen=True, eq=False)
class Rubin:
    """Rubin's rules for `estimates` (imputations × coefficients) with mean covariance `within`."""

    estimates: Array
    within: Array
    complete_df: float

    @cached_property
    def between(self) -> Array:
        """The estimates' covariance, times 1 + 1/M."""
        count, deviations = len(self.estimates), self.estimates - self.estimates.mean(axis=0)
        return (1 + 1 / count) * deviations.T @ deviations / (count - 1)

    @property
    def total(self) -> Array:
        return self.within + self.between

    def _missing_share(self, contrasts: Array) -> Array:
        between, total = (
            np.sum(contrasts @ v * contrasts, axis=1) for v in (self.between, self.total)
        )
        return np.where(total == 0, 0.0, between / total)

    def df(self, contrasts: Array) -> Array:
        """Barnard and Rubin's (1999) degrees of freedom, for each row of `contrasts`."""
        share, complete = (
            np.maximum(self._missing_share(contrasts), LEAST_MISSING),
            self.complete_df,
        )
        observed = (complete + 1) / (complete + 3) * complete * (1 - share)
        return 1 / (share**2 / (len(self.estimates) - 1) + 1 / observed)

    def fmi(self, contrasts: Array) -> Array:
        """The fraction of missing information."""
        share = self._missing_share(contrasts)
        return share + (1 - share) * 2 / (self.df(contrasts) + 3)

    def d1(self, contrasts: Array, rank: int) -> tuple[Array, float]:
        """The covariance of Li, Raghunathan and Rubin's (1991) test, and its denominator's df."""
        within, between = (contrasts @ v @ contrasts.T for v in (self.within, self.between))
        if not np.isfinite(within).all() or not (np.diag(within) > 0).all():
            return within, np.nan
        sizes = np.sqrt(np.outer(np.diag(within), np.diag(within)))
        inverse = np.linalg.pinv(within / sizes, 1e-12, hermitian=True)
        increase = float(np.sum(inverse * between / sizes)) / rank
        return (1 + increase) * within, self._d1_df(increase, rank)

    def _d1_df(self, increase: float, rank: int) -> float:
        """The denominator degrees of freedom of the D1 test, by Reiter (2007)."""
        # With too few imputations or units for that, Barnard and Rubin's form is used.
        t, complete = rank * (len(self.estimates) - 1), self.complete_df
        adjusted = (complete + 1) / (complete + 3) * complete
        a = increase * t / max(t - 2, 1)
        first, second = adjusted - 2 * (1 + a), adjusted - 4 * (1 + a)
        if t <= 4 or second <= 0:
            share = increase / (1 + increase)
            return 1 / (2 * share**2 / (t * (1 + 1 / rank)) + 1 / (adjusted * (1 - share)))
        terms = (
            first / ((1 + a) ** 2 * second)
            + 8 * first / ((1 + a) * second**2)
            + 4 / ((1 + a) * second)
            + 4 / (second * first)
            + 16 * first / second**3
            + 8 / second**2
        )
        return 4 + 1 / (1 / second + a**2 * terms / (t - 4))
