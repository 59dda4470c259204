"""The `car1` working correlation, α^|t - s|, for visits at any times."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.panel import Panel
from pyelcic._core.data.weighted import quantiles
from pyelcic._core.linalg import dot
from pyelcic._core.models.marginal.correlation import SINGULAR, Series, Structure
from pyelcic._core.models.marginal.inverse_correlation import AutoregressiveInverse, Inverse
from pyelcic._core.models.marginal.lagged_pairs import LaggedPairs
from pyelcic._core.types import Array

REACH = 100  # rows apart; the cap keeps the number of pairs linear in the rows
GAP_FLOOR = 0.25  # of the median gap between neighbouring visits
GRID_POINTS = 48
NEGLIGIBLE = 1e-6  # the share of all the pairs' correlation that the farthest may hold, unsummed
FEW_RUNS = 3  # up to which every pair is summed


class ContinuousAutoregressive(Structure):
    """Continuous-time AR(1), by its range r: α = exp(-1/r) would round to 0 or 1 in some units.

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
        return 2 * len(self._pairs.lags)

    @cached_property
    def _pairs(self) -> LaggedPairs:
        # With dropout weights, like `ar1`, only neighbouring visits count.
        return LaggedPairs(self.design, REACH if self.design.inverse_probability is None else 1)

    @cached_property
    def counts(self) -> Array:
        return self._pairs.counts.sum(axis=0)

    def fit(self, series: Sequence[Series], scale: Array) -> Array:
        """Fit r by least squares on exp(-lag/r). Pairs too far apart to correlate stay at zero."""
        pairs, products = self._pairs, np.zeros((len(scale), len(self.counts)))
        ranges, summed = self._first_guess(series, scale), np.zeros(len(scale), dtype=int)
        while ((wanted := self._runs_within(ranges)) > summed).any():
            for number, run in enumerate(pairs.runs):
                if (members := (summed <= number) & (number < wanted)).any():
                    products[members] += pairs.sums(run, series, members) / scale[members, None]
            summed = np.maximum(summed, wanted)
            best = self._losses(products, self.counts).argmin(axis=1)
            ranges = self._refine(best, products, self.counts)
        return ranges[:, None]

    def _first_guess(self, series: Sequence[Series], scale: Array) -> Array:
        """The longest range that may win. With visits in bursts, there is a short one as well."""
        pairs = self._pairs
        if len(pairs.runs) <= FEW_RUNS:
            return np.full(len(scale), np.inf)
        products = pairs.sums(pairs.pilot, series, np.arange(len(scale))) / scale[:, None]
        losses = self._losses(products, pairs.pilot_counts)
        rivals = (np.diff(losses, prepend=np.inf) < 0) & (losses <= losses.min(1)[:, None] / 2)
        last = (rivals * np.arange(GRID_POINTS)).argmax(axis=1)
        return self._refine(last, products, pairs.pilot_counts)

    def _runs_within(self, ranges: Array) -> Array:
        pairs = self._pairs
        held = np.exp(-pairs.lags / ranges[:, None]) @ pairs.counts.T
        from_each = np.cumsum(held[:, ::-1], axis=1)[:, ::-1]
        needed = 1 + (from_each[:, 1:] > NEGLIGIBLE * from_each[:, :1]).sum(axis=1)
        return np.where(np.isinf(ranges), len(pairs.runs), needed)

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        """Log ranges, from no correlation at the shortest lag to all but 1 at the longest."""
        pairs = self._pairs
        ends = np.log(pairs.shortest) - 3, np.log(pairs.longest / SINGULAR)
        grid = np.linspace(*ends, GRID_POINTS)
        return grid, np.exp(-pairs.lags * np.exp(-grid)[:, None])

    def _losses(self, products: Array, counts: Array) -> Array:
        curves = self._grid[1]
        return curves**2 @ counts - 2 * products @ curves.T

    def _refine(self, best: Array, products: Array, counts: Array) -> Array:
        """The range, by bracketed Newton steps from each member's `best` point of the grid."""
        grid, lags = self._grid[0], self._pairs.lags
        log_range, spacing = grid[best], grid[1] - grid[0]
        low, high = log_range - 1.5 * spacing, log_range + 1.5 * spacing
        interior = (best > 0) & (best < len(grid) - 1)
        for _ in range(60):
            decay = lags * np.exp(-log_range)[:, None]
            rho = np.exp(-decay)
            slopes, errors = rho * decay, products - counts * rho
            descent = dot(errors, slopes)
            curvature = slopes**2 @ counts - dot(errors, slopes * (decay - 1))
            low = np.where(descent > 0, log_range, low)
            high = np.where(descent < 0, log_range, high)
            newton = log_range + descent / curvature
            inside = (low <= newton) & (newton <= high) & (curvature > 0)
            previous, log_range = log_range, np.where(inside, newton, (low + high) / 2)
            moving = np.abs(log_range - previous) > np.where(inside, 1e-9, 1e-14)
            if not (moving & interior).any():
                break
        return np.select([interior, best == 0], [np.exp(log_range), 0.0], np.inf)

    @cached_property
    def _least_gap(self) -> float:
        """The floor on gaps in all blocks. It skips missed visits, to match `design.observed()`."""
        weights = self.design.inverse_probability
        gaps = _gaps(self.panel if weights is None else self.panel.with_rows(weights > 0))
        within, frequencies = np.isfinite(gaps), self.design.frequencies
        row_counts = None if frequencies is None else frequencies[1:][within]
        return self.gap_floor * float(quantiles(gaps[within], [0.5], row_counts)[0])

    def is_positive_definite(self, params: Array) -> Array:
        return max(self._pairs.shortest, self._least_gap) > SINGULAR * params[:, 0]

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
