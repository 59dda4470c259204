"""Who is at risk at each event, and quick sums over them. Arrays have the rows or events first."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from pyelcic._core.data.event_times import rank_times
from pyelcic._core.linalg import indicator
from pyelcic._core.types import Array

BLOCK_EVENTS = 256  # small strata share a running sum, up to about this many events
MAX_CANCELLATION = 1e4  # all that a running sum has held over what is left, on average
SMALLEST_SUM = 1e-250


class RiskSets:
    """Events are sorted by stratum and time, so a row is at risk for those in [first, last).

    By Efron's rule, the j-th of d tied events finds j/d of each of the tied rows already `gone`.
    """

    def __init__(self, time: Array, entry: Array | None, event: Array, strata: Array) -> None:
        start, stop = rank_times(time, entry, strata)
        start = np.minimum(start, stop - event)  # however short a row, it sees its own event
        self.events = np.flatnonzero(event)[np.argsort(stop[event], kind="stable")]
        times = stop[self.events]
        self.first, self.last = (np.searchsorted(times, t, side="right") for t in (start, stop))
        _, begins, self.tie, self.counts = np.unique(
            times, return_index=True, return_inverse=True, return_counts=True
        )
        self.gone = (np.arange(len(times)) - begins[self.tie]) / self.counts[self.tie]
        self.by_tie = indicator(self.tie, len(self.counts))
        self.stratum_starts = np.unique(strata[self.events], return_index=True)[1]

    def at_risk(self, event: int) -> Array:
        return np.flatnonzero((self.first <= event) & (event < self.last))

    def tie_means(self, values: Array) -> Array:
        sums = self.by_tie @ values.reshape(len(values), -1)
        return (sums / self.counts[:, None])[self.tie].reshape(values.shape)


class RunningSums:
    """Linear in the rows. They add a row at its last event and take it off before its first."""

    def __init__(self, sets: RiskSets) -> None:
        self._sets, n_events = sets, len(sets.events)
        starts = sets.stratum_starts
        starts = starts[np.unique(starts // BLOCK_EVENTS, return_index=True)[1]]
        self._blocks = [slice(*ends) for ends in pairwise([*starts, n_events])]

        def before(places: Array, rows: Array) -> sparse.csr_array:
            entries = np.ones(rows.sum()), (places[rows] - 1, np.flatnonzero(rows))
            return sparse.csr_array(entries, shape=(n_events, len(rows)))

        seen = sets.first < sets.last
        self._added = before(sets.last, seen)
        self._changes = self._added - before(sets.first, seen & ~np.isin(sets.first, starts))

    def over_rows(self, values: Array) -> Array:
        """For each event, the sum over the rows at risk."""
        sets, flat = self._sets, values.reshape(len(values), -1)
        sums = self._accumulate(self._changes @ flat, -1)
        if sets.gone.any():
            sums -= sets.gone[:, None] * (sets.by_tie @ flat[sets.events])[sets.tie]
        return sums.reshape(-1, *values.shape[1:])

    def over_events(self, values: Array) -> Array:
        """For each row, the sum over the events at which it is at risk."""
        sets, flat = self._sets, values.reshape(len(values), -1)
        sums = self._changes.T @ self._accumulate(flat, 1)
        if sets.gone.any():
            sums[sets.events] -= (sets.by_tie @ (sets.gone[:, None] * flat))[sets.tie]
        return sums.reshape(-1, *values.shape[1:])

    def are_accurate(self, risk: Array, totals: Array) -> Array:
        """For each column of `risk`, given its `totals` from `over_rows`.

        A total's rounding error is in proportion to all that was added on the way to it. The sum
        of those ratios also bounds the error of a row's risk times `over_events` of 1 / totals.
        """
        cancellation = (self._accumulate(self._added @ risk, -1) / totals).mean(axis=0)
        return (totals.min(axis=0) > SMALLEST_SUM) & (cancellation < MAX_CANCELLATION)

    def _accumulate(self, values: Array, direction: int) -> Array:
        sums = np.empty(values.shape)
        for block in self._blocks:
            np.cumsum(values[block][::direction], axis=0, out=sums[block][::direction])
        return sums
