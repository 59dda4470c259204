"""The `car1` working correlation, α^|t - s|, for visits at any times."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pyelcic._core.data.copies import quantiles
from pyelcic._core.data.design import Design
from pyelcic._core.data.panel import Panel
from pyelcic._core.linalg import dot, indicator
from pyelcic._core.models.marginal.correlation import SINGULAR, Series, Structure
from pyelcic._core.models.marginal.inverse_correlation import AutoregressiveInverse, Inverse
from pyelcic._core.types import Array

REACH = 100  # rows apart; the cap keeps the number of pairs linear in the rows
GAP_FLOOR = 0.25  # of the median gap between neighbouring visits
GRID_POINTS, LAG_BINS = 48, 512


@dataclass(frozen=True)
class _Pairs:
    """One block's pairs of rows, the distinct `lags` between them, and the sum for each lag."""

    first: Array
    second: Array
    lags: Array
    by_lag: sparse.csr_array

    @classmethod
    def within(cls, panel: Panel, reach: int) -> "_Pairs":
        following = np.repeat(panel.bounds[1:], panel.sizes) - np.arange(len(panel.visits)) - 1
        counts = np.minimum(following, reach)
        first = np.repeat(np.arange(len(counts)), counts)
        second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts, counts)
        times = panel.visit_times[panel.visits]
        lags, lag_of = np.unique(times[second] - times[first], return_inverse=True)
        return cls(first, second, lags, indicator(lag_of, len(lags)))


class ContinuousAutoregressive(Structure):
    """The parameter is the range r, with α = exp(-1/r): α would round to 0 or 1 in some units.

    Two close visits get a correlation near 1, so their difference, mostly measurement error, would
    steer the fit. In the inverse, a gap therefore counts as at least `gap_floor` times the median.
    The estimate of r and the correlation equations describe the data, and use the true times.
    """

    name = "car1"
    is_stationary = False

    def __init__(self, design: Design, gap_floor: float = GAP_FLOOR) -> None:
        super().__init__(design)
        self.gap_floor = gap_floor

    @property
    def n_params(self) -> int:
        return 1

    @property
    def cells(self) -> int:
        return 4 * sum(len(pairs.first) for pairs in self._pairs)

    @cached_property
    def _pairs(self) -> list[_Pairs]:
        # With dropout weights, like `ar1`, only neighbouring visits count.
        reach = REACH if self.design.inverse_probability is None else 1
        return [_Pairs.within(block.panel, reach) for block in self.design.blocks if block.panel]

    @cached_property
    def _lags(self) -> Array:
        return np.concatenate([pairs.lags for pairs in self._pairs])

    @cached_property
    def counts(self) -> Array:
        blocks = zip(self._pairs, self.design.blocks, strict=True)
        return np.concatenate([pairs.by_lag @ block.copies[pairs.first] for pairs, block in blocks])

    def fit(self, series: Sequence[Series], scale: Array) -> Array:
        """Least squares on exp(-lag/r): the best log r of a grid, then bracketed Newton steps."""
        sums = [
            pairs.by_lag @ (earlier[:, pairs.first] * later[:, pairs.second]).T
            for pairs, (_, earlier, later) in zip(self._pairs, series, strict=True)
        ]
        products, lags = np.concatenate(sums).T / scale[:, None], self._lags
        grid, by_bin, curves, squares = self._grid
        best = np.argmin(squares - 2 * (by_bin @ products.T).T @ curves.T, axis=1)
        log_range, spacing = grid[best], grid[1] - grid[0]
        low, high = log_range - 1.5 * spacing, log_range + 1.5 * spacing
        interior = (best > 0) & (best < len(grid) - 1)
        for _ in range(60):
            decay = lags * np.exp(-log_range)[:, None]
            rho = np.exp(-decay)
            slopes, errors = rho * decay, products - self.counts * rho
            descent = dot(errors, slopes)
            curvature = slopes**2 @ self.counts - dot(errors, slopes * (decay - 1))
            low = np.where(descent > 0, log_range, low)
            high = np.where(descent < 0, log_range, high)
            newton = log_range + descent / curvature
            inside = (low <= newton) & (newton <= high) & (curvature > 0)
            previous, log_range = log_range, np.where(inside, newton, (low + high) / 2)
            moving = np.abs(log_range - previous) > np.where(inside, 1e-9, 1e-14)
            if not (moving & interior).any():
                break
        return np.select([interior, best == 0], [np.exp(log_range), 0.0], np.inf)[:, None]

    @cached_property
    def _grid(self) -> tuple[Array, sparse.csr_array, Array, Array]:
        """From no correlation at the shortest lag to all but 1 at the longest, on binned lags."""
        logs = np.log(self._lags)
        grid = np.linspace(logs.min() - 3, logs.max() - np.log(SINGULAR), GRID_POINTS)
        bins = np.rint((logs - logs.min()) * (LAG_BINS / max(np.ptp(logs), 1.0))).astype(int)
        by_bin = indicator(bins, LAG_BINS + 1)
        counts = by_bin @ self.counts
        lags = by_bin @ (self.counts * self._lags) / np.maximum(counts, 1)
        curves = np.exp(-lags * np.exp(-grid)[:, None])
        return grid, by_bin, curves, curves**2 @ counts

    @cached_property
    def _least_gap(self) -> float:
        """One for all blocks. Missed visits do not count, so `design.observed()` has the same."""
        weights = self.design.inverse_probability
        gaps = _gaps(self.panel if weights is None else self.panel.with_rows(weights > 0))
        within, repeats = np.isfinite(gaps), self.design.repeats
        copies = None if repeats is None else repeats[1:][within]
        return self.gap_floor * float(quantiles(gaps[within], [0.5], copies)[0])

    def is_positive_definite(self, params: Array) -> Array:
        return max(self._lags.min(), self._least_gap) > SINGULAR * params[:, 0]

    def reported(self, params: Array) -> Array:
        return np.exp(-1 / params)

    def between(self, params: Array, first: Array, second: Array) -> Array:
        times = self.panel.visit_times
        return np.exp((times[first] - times[second]) / params)

    def inverse(self, params: Array, panel: Panel) -> Inverse:
        gaps = np.maximum(_gaps(panel), self._least_gap)
        return AutoregressiveInverse(np.exp(-gaps / params), np.arange(len(gaps)))


def _gaps(panel: Panel) -> Array:
    """The time from each row to the next, infinite between subjects."""
    gaps = np.diff(panel.visit_times[panel.visits])
    gaps[panel.bounds[1:-1] - 1] = np.inf
    return gaps
