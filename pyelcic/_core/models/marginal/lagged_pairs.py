"""Sums over the pairs of a subject's rows, by the time between them.

A pair's *shift* is how many rows apart it is. Where distinct lags are many, pairs are summed in
fine bins, and each bin is spread over four nodes by cubic interpolation in log lag. A smooth
function of the lag, summed over the pairs, then needs its values at the nodes alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyelcic._core.data.design import Design
from pyelcic._core.linalg import indicator
from pyelcic._core.models.marginal.correlation import Series
from pyelcic._core.types import Array

MAX_EXACT_LAGS = 4_000
BINS, NODES = 1024, 32  # for each unit of log lag
RUN = 8  # shifts that are summed together
# A thinned set of shifts, each standing for those up to the next.
PILOT = (1, 2, 3, 5, 8, 12, 18, 27, 41, 62, 93)


class _Block:
    def __init__(self, block: Design) -> None:
        assert block.panel is not None
        panel, self.row_counts = block.panel, block.row_counts
        self.times = panel.visit_times[panel.visits]
        self.sizes = np.repeat(panel.sizes, panel.sizes)
        self.following = np.repeat(panel.bounds[1:], panel.sizes) - np.arange(block.n_rows) - 1

    def pairs(self, shift: int) -> tuple[Array, Array]:
        """The earlier row and the lag of each pair that is `shift` rows apart."""
        first = np.flatnonzero(self.following >= shift)
        return first, self.times[first + shift] - self.times[first]


@dataclass(frozen=True)
class _Run:
    """Some shifts in one block. `bins` is shifts × `rows`, and the last bin means no pair."""

    shifts: Array
    rows: Array
    bins: Array

    def sums(self, earlier: Array, later: Array, weights: Array, n_bins: int) -> Array:
        """Sum products into bins × members, from members × rows, with `weights` for the shifts."""
        earlier, later = (np.ascontiguousarray(v.T[self.rows]) for v in (earlier, later))
        products = np.empty((*self.bins.shape, earlier.shape[1]))
        for own, shift in zip(products, self.shifts, strict=True):
            np.multiply(earlier[:-shift], later[shift:], out=own[:-shift])
            own[-shift:] = 0.0
        size, width = self.bins.size, self.bins.shape[1]
        entries = np.repeat(weights, width), self.bins.ravel(), np.arange(size + 1, dtype=np.int32)
        by_bin = sparse.csc_array(entries, shape=(n_bins + 1, size))
        return (by_bin @ products.reshape(size, -1))[:-1]


class LaggedPairs:
    """The pairs up to `reach` rows apart. Sums are members × `lags`, and come in `runs` of shifts.

    `counts` has the number of pairs in each run, and `pilot_counts` those of the `pilot`.
    """

    def __init__(self, design: Design, reach: int) -> None:
        self._blocks = [_Block(block) for block in design.blocks]
        shifts = np.arange(1, min(reach, max(b.sizes.max() for b in self._blocks) - 1) + 1)
        self.runs = np.split(shifts, range(RUN, len(shifts), RUN))
        self.pilot = np.intersect1d(PILOT, shifts)
        self._stands_for = np.diff(self.pilot, append=len(shifts) + 1).astype(float)
        self.shortest = min(block.pairs(1)[1].min(initial=np.inf) for block in self._blocks)
        distinct = self._distinct(shifts)
        self._bin_of: Callable[[Array], Array] = self._by_logs
        if distinct is not None:
            self._bin_of, self._n_bins = distinct.searchsorted, len(distinct)
        else:
            span = max(np.ptp(block.times) for block in self._blocks)
            self._n_bins = int(self._by_logs(np.array([span]))[0]) + 1
        self._built: dict[tuple[int, ...], list[_Run]] = {}

        counts, totals = np.array([self._moments(run) for run in self.runs]).swapaxes(0, 1)
        pairs = counts.sum(axis=0)
        means = totals.sum(axis=0) / np.maximum(pairs, 1)
        self.longest = means.max()
        self.lags, self._to_lags = (
            _interpolation(np.maximum(means, self.shortest))
            if distinct is None
            else (distinct, indicator(np.arange(len(distinct)), len(distinct)))
        )
        self.counts = (self._to_lags @ counts.T).T
        each = zip(self.pilot, self._stands_for, strict=True)
        self.pilot_counts = self._to_lags @ sum(w * self._moments([s])[0] for s, w in each)

    def _distinct(self, shifts: Array) -> Array | None:
        """The distinct lags at these shifts, or None if there are more than `MAX_EXACT_LAGS`."""
        distinct = np.zeros(0)
        for shift in shifts:
            for block in self._blocks:
                distinct = np.union1d(distinct, block.pairs(shift)[1])
                if len(distinct) > MAX_EXACT_LAGS:
                    return None
        return distinct

    def _by_logs(self, lags: Array) -> Array:
        return np.rint(np.log(lags / self.shortest) * BINS).astype(np.intp)

    def _moments(self, shifts: Sequence[int] | Array) -> Array:
        """The number of pairs in each bin, and the sum of their lags."""
        moments = np.zeros((2, self._n_bins))
        for block in self._blocks:
            for shift in shifts:
                first, lags = block.pairs(shift)
                bins, row_counts = self._bin_of(lags), block.row_counts[first]
                moments += [
                    np.bincount(bins, w, self._n_bins) for w in (row_counts, row_counts * lags)
                ]
        return moments

    def _run(self, shifts: Array, block: _Block) -> _Run:
        rows = np.flatnonzero(block.sizes > shifts[0])
        bins = np.full((len(shifts), len(rows)), self._n_bins, dtype=np.int32)
        for own, shift in zip(bins, shifts, strict=True):
            own[block.following[rows] >= shift] = self._bin_of(block.pairs(shift)[1])
        return _Run(shifts, rows, bins)

    def sums(self, shifts: Array, series: Sequence[Series], members: Array) -> Array:
        """Sum the products of some members' residuals by lag, over one of `runs` or the `pilot`."""
        if (key := tuple(shifts)) not in self._built:
            self._built[key] = [self._run(shifts, block) for block in self._blocks]
        weights = self._stands_for if shifts is self.pilot else np.ones(len(shifts))
        by_bin = sum(
            run.sums(earlier[members], later[members], weights, self._n_bins)
            for run, (_, earlier, later) in zip(self._built[key], series, strict=True)
        )
        return (self._to_lags @ by_bin).T


def _interpolation(lags: Array) -> tuple[Array, sparse.csr_array]:
    """The nodes, and Lagrange's weights as nodes × `lags`."""
    places = np.log(lags / lags.min()) * NODES
    below = places.astype(int)
    t = places - below
    weights = [
        -t * (t - 1) * (t - 2) / 6,
        (t + 1) * (t - 1) * (t - 2) / 2,
        -(t + 1) * t * (t - 2) / 2,
        (t + 1) * t * (t - 1) / 6,
    ]
    nodes = below + np.arange(4)[:, None]
    entries = np.ravel(weights), (nodes.ravel(), np.tile(np.arange(len(lags)), 4))
    return lags.min() * np.exp(np.arange(-1, nodes.max()) / NODES), sparse.csr_array(entries)
