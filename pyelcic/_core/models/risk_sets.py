"""Who is at risk at each event, and quick sums over them. Arrays have the rows or events first."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from pyelcic._core.data.event_times import rank_times
from pyelcic._core.linalg import indicator
from pyelcic._core.models.efron import Efron, Later
from pyelcic._core.types import Array

BLOCK_TIMES = 256  # small strata share a running sum, up to about this many event times
MAX_CANCELLATION = 1e4  # all that a running sum has held over what is left, on average
SMALLEST_SUM = 1e-250
STRIDE = 16


class RiskSets:
    """The risk sets. A row is at risk at event times [first, last), sorted within strata.

    `events` are the rows that end in one, and `time_of` says in which. A row counts as `row_counts`
    tied events. The sums run over *sets*: one for each time, then the later one of each that is
    `tied`. As in `coxph`, tied events share the mean of their `weights`.
    """

    def __init__(
        self,
        times: tuple[Array | None, Array],
        event: Array,
        strata: Array,
        weights: Array,
        row_counts: Array,
    ) -> None:
        start, stop = rank_times(times[1], times[0], strata)
        start = np.minimum(start, stop - event)  # however short a row, it sees its own event
        self.events = np.flatnonzero(event)[np.argsort(stop[event], kind="stable")]
        distinct, begins, self.time_of = np.unique(stop[self.events], True, True)
        self.n_times = len(distinct)
        self.first, self.last = (np.searchsorted(distinct, t, side="right") for t in (start, stop))
        self.stratum_starts = np.unique(strata[self.events[begins]], return_index=True)[1]

        counts, self.totals = (
            np.bincount(self.time_of, v[self.events]) for v in (row_counts, weights)
        )
        self.tied = np.flatnonzero(counts > 1)
        self.efron, self._mean_weights = Efron(counts[self.tied]), (self.totals / counts)[self.tied]
        is_tied = counts[self.time_of] > 1
        self.tied_rows = self.events[is_tied]
        self.tie_of = np.searchsorted(self.tied, self.time_of[is_tied])
        self.by_tie = indicator(self.tie_of, len(self.tied))
        entries = weights[self.events], (self.events, self.time_of)
        self._own_time = sparse.csr_array(entries, shape=(len(event), self.n_times))

    def at_risk(self, event: int) -> Array:
        time = self.time_of[event]
        return np.flatnonzero((self.first <= time) & (time < self.last))

    def rivals(self, kinds: Array) -> tuple[Array, Array]:
        """Pairs of an event and a row at risk with it, whose order implies that of all such pairs.

        Rows of one of the `kinds` are alike. Each event is compared with the next, so a row need
        only be compared at its last time, and wherever the next event was not yet at risk.
        """
        leaders = self.events[np.unique(self.time_of, return_index=True)[1]]
        rows = np.flatnonzero(self.first < self.last)
        is_linked = self.first[leaders[1:]] <= np.arange(self.n_times - 1)
        pairs = [
            (leaders[self.last[rows] - 1], rows),
            (leaders[:-1][is_linked], leaders[1:][is_linked]),
        ]
        breaks = np.setdiff1d(np.flatnonzero(~is_linked), self.stratum_starts - 1)
        for kind in np.unique(kinds[leaders[breaks]]):
            times = breaks[kinds[leaders[breaks]] == kind]
            rows = np.flatnonzero(
                np.searchsorted(times, self.first) < np.searchsorted(times, self.last)
            )
            rows = rows[np.unique(kinds[rows], return_index=True)[1]]
            pairs.append((np.full(len(rows), leaders[times[0]]), rows))
        events, rivals = map(np.concatenate, zip(*pairs, strict=True))
        return events, rivals

    def masses(self, later: Later) -> Array:
        """The weight of the events that each set stands for, as sets × members."""
        moved = self._mean_weights[:, None] * later.mass
        masses: Array = np.repeat(self.totals[:, None], moved.shape[1], axis=1)
        masses[self.tied] -= moved
        return np.concatenate([masses, moved])

    def log_risks(self, log_totals: Array, later: Later) -> Array:
        """The log of each event's total risk, weighted and summed, from each time's."""
        return self.totals @ log_totals + self._mean_weights @ later.log_shares

    def time_means(self, values: Array, masses: Array) -> Array:
        """The mean of `values` over each event time's sets, weighted by their `masses`."""
        if not len(self.tied):
            return values
        first, later = values[: self.n_times].copy(), values[self.n_times :]
        shares = masses[self.n_times :] / self.totals[self.tied, None]
        first[self.tied] += shares[..., None] * (later - first[self.tied])
        return first

    def own_means(self, values: Array, masses: Array) -> Array:
        """Each row's weight times the mean at its event time, or zero if it has no event."""
        return _product(self._own_time, self.time_means(values, masses))


class RunningSums:
    """Risk-set sums in linear time. A row is added at its last time, removed before its first.

    Values are rows or sets × members × equations, and `gone` is ties × members × 1.
    """

    def __init__(self, sets: RiskSets) -> None:
        self._sets, starts = sets, sets.stratum_starts
        starts = starts[np.unique(starts // BLOCK_TIMES, return_index=True)[1]]
        self._blocks = [slice(*ends) for ends in pairwise([*starts, sets.n_times])]

        def before(places: Array, rows: Array) -> sparse.csr_array:
            entries = np.ones(rows.sum()), (places[rows] - 1, np.flatnonzero(rows))
            return sparse.csr_array(entries, shape=(sets.n_times, len(rows)))

        seen = sets.first < sets.last
        self._added = before(sets.last, seen)
        self._changes = self._added - before(sets.first, seen & ~np.isin(sets.first, starts))
        self._by_row = self._changes.T

    def by_time(self, values: Array) -> tuple[Array, Array]:
        """The sums over the rows at risk at each time, and over the rows of each tie."""
        sets = self._sets
        at_risk = self._accumulate(_product(self._changes, values), -1)
        return at_risk, _product(sets.by_tie, values[sets.tied_rows])

    def by_set(self, at_risk: Array, tied: Array, gone: Array) -> Array:
        """The sums over each set, from those that `by_time` gives."""
        if not len(tied):
            return at_risk
        return np.concatenate([at_risk, at_risk[self._sets.tied] - gone * tied])

    def over_sets(self, values: Array, gone: Array) -> Array:
        """Sum `values` over the sets that hold each row. It overwrites `values`."""
        sets = self._sets
        by_time, later = values[: sets.n_times], values[sets.n_times :]
        by_time[sets.tied] += later
        sums = _product(self._by_row, self._accumulate(by_time, 1))
        sums[sets.tied_rows] -= (gone * later)[sets.tie_of]
        return sums

    def are_accurate(self, risk: Array, totals: Array, masses: Array) -> Array:
        """Whether the running sums are accurate for each column of `risk`, given its `totals`.

        A total's rounding error is in proportion to all that was added on the way to it. The sum
        of those ratios also bounds the error of a row's risk times `over_sets` of 1 / totals.
        """
        held = self._accumulate(self._added @ risk, -1)
        ratios = np.concatenate([held, held[self._sets.tied]]) / totals
        cancellation = (masses * ratios).sum(axis=0) / masses.sum(axis=0)
        return (totals.min(axis=0) > SMALLEST_SUM) & (cancellation < MAX_CANCELLATION)

    def _accumulate(self, values: Array, direction: int) -> Array:
        """Replace `values` by their running sums within each block, in the given `direction`."""
        for block in self._blocks:
            _running_sums(values[block][::direction])
        return values


def _running_sums(values: Array) -> None:
    """Sum down the rows in place. `cumsum` walks each column alone, so wide rows go by strides."""
    if len(values) < 4 * STRIDE or values[0].size < STRIDE:
        np.cumsum(values, axis=0, out=values)
        return
    whole = (len(values) - 1) // STRIDE * STRIDE
    totals = values[:whole].reshape(-1, STRIDE, *values.shape[1:]).sum(axis=1)
    _running_sums(totals)
    values[STRIDE::STRIDE] += totals
    for place in range(1, STRIDE):
        later = values[place::STRIDE]
        later += values[place - 1 :: STRIDE][: len(later)]


def _product(matrix: sparse.sparray, values: Array) -> Array:
    flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
    return (matrix @ flat).reshape(matrix.shape[0], *values.shape[1:])
