"""Which rows belong to which subject and visit, and sums over them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from pyelcic._core.linalg import TILE_CELLS, transposed
from pyelcic._core.types import Array
from pyelcic._limits import MAX_VISITS

SHORT_SERIES = 32


@dataclass(frozen=True)
class SizeClass:
    """The subjects with one number of visits: their rows, and the distinct sets of visits."""

    rows: Array
    patterns: Array
    pattern_of: Array


@dataclass(frozen=True, eq=False)
class Panel:
    """Rows sorted by subject, then visit. Subject i owns rows `bounds[i]` to `bounds[i + 1]`.

    `times` holds each visit's time, where that is known. The methods take arrays whose last axis
    runs over rows.
    """

    bounds: Array
    visits: Array
    n_visits: int
    times: Array | None = None

    @classmethod
    def from_sorted(cls, subjects: Array, visits: Array) -> Panel:
        changes = np.flatnonzero(subjects[1:] != subjects[:-1]) + 1
        return cls(np.concatenate([[0], changes, [len(subjects)]]), visits, int(visits.max()) + 1)

    @property
    def n_subjects(self) -> int:
        return len(self.bounds) - 1

    @property
    def is_complete(self) -> bool:
        return len(self.visits) == self.n_subjects * self.n_visits

    @property
    def grid_cells(self) -> int:
        """The size of a subjects × visits grid, or of a visits × visits table if that is larger."""
        return self.n_visits * max(self.n_subjects, self.n_visits)

    @cached_property
    def sizes(self) -> Array:
        return np.diff(self.bounds)

    @property
    def visit_times(self) -> Array:
        return np.arange(float(self.n_visits)) if self.times is None else self.times

    def with_rows(self, rows: Array) -> Panel:
        """The panel of the rows in a mask. A subject without any is left out."""
        sizes = np.add.reduceat(rows.astype(np.intp), self.bounds[:-1])
        bounds = np.concatenate([[0], np.cumsum(sizes[sizes > 0])])
        return replace(self, bounds=bounds, visits=self.visits[rows])

    @property
    def subjects(self) -> Array:
        """Each row's subject."""
        return np.repeat(np.arange(self.n_subjects), self.sizes)

    def section(self, first: int, stop: int) -> Panel:
        """The panel of subjects `first` up to, but not including, `stop`."""
        bounds = self.bounds[first : stop + 1]
        return replace(self, bounds=bounds - bounds[0], visits=self.visits[bounds[0] : bounds[-1]])

    def total(self, values: Array) -> Array:
        """Sums within subjects."""
        if self.is_complete:
            sums = values.reshape(-1, self.n_visits) @ np.ones(self.n_visits)
            return sums.reshape(*values.shape[:-1], self.n_subjects)
        return np.add.reduceat(values, self.bounds[:-1], axis=-1)

    def weighted_totals(self, weights: Array, basis: Array) -> Array:
        """Sums within subjects of each member's `weights` times each vector of `basis`."""
        totals = np.empty((len(weights), len(basis), self.n_subjects))
        height = max(TILE_CELLS // basis.size, 1)
        for first in range(0, len(weights), height):
            own = slice(first, first + height)
            totals[own] = self.total(weights[own, None] * basis)
        return totals

    def grid(self, values: Array) -> Array:
        """Values as (..., subjects, visits), with zero at a missed visit."""
        shape = (*values.shape[:-1], self.n_subjects, self.n_visits)
        if self.is_complete:
            return values.reshape(shape)
        cells = np.zeros((*values.shape[:-1], self.n_subjects * self.n_visits))
        cells[..., self._cells] = values
        return cells.reshape(shape)

    @cached_property
    def _cells(self) -> Array:
        return self.subjects * self.n_visits + self.visits

    def pair_sums(self, earlier: Array, later: Array) -> Array:
        """The matrix whose entry (j, k) sums `earlier` at visit j times `later` at visit k."""
        left = self.grid(earlier)
        return transposed(left) @ (left if later is earlier else self.grid(later))

    def lag_sums(self, earlier: Array, later: Array) -> Array:
        """Sums of products 1, 2, ... visits apart, for arrays shaped (members, rows)."""
        if self.n_visits > MAX_VISITS:
            return self._long_lag_sums(earlier, later)
        pairs = self.pair_sums(earlier, later)
        sums = np.empty((len(pairs), self.n_visits - 1))
        for lag in range(1, self.n_visits):
            sums[:, lag - 1] = pairs.trace(lag, 1, 2)
        return sums

    def _long_lag_sums(self, earlier: Array, later: Array) -> Array:
        """`lag_sums` in memory linear in the rows: short series pair by pair, long ones by FFT."""
        sums = np.zeros((len(earlier), self.n_visits))
        subjects = self.subjects
        short = (self.sizes <= SHORT_SERIES)[subjects]
        for shift in range(1, min(SHORT_SERIES, len(subjects))):
            rows = np.flatnonzero(short[shift:] & (subjects[shift:] == subjects[:-shift]))
            lags = self.visits[rows + shift] - self.visits[rows]
            np.add.at(sums.T, lags, (earlier[:, rows] * later[:, rows + shift]).T)
        for subject in np.flatnonzero(self.sizes > SHORT_SERIES):
            own = slice(self.bounds[subject], self.bounds[subject + 1])
            positions = self.visits[own] - self.visits[own.start]
            span = positions[-1] + 1
            length = fft.next_fast_len(2 * span, real=True)
            series = np.zeros((2, len(earlier), span))
            series[..., positions] = earlier[:, own], later[:, own]
            first, second = fft.rfft(series, length)
            sums[:, :span] += fft.irfft(first.conj() * second, length)[:, :span]
        return sums[:, 1:]

    @cached_property
    def gaps(self) -> tuple[Array, Array]:
        """The distinct distances from a row to the next, 0 between subjects, and each row's."""
        distances = np.diff(self.visits)
        distances[self.bounds[1:-1] - 1] = 0
        distinct, index = np.unique(distances, return_inverse=True)
        return distinct, index

    @cached_property
    def size_classes(self) -> list[SizeClass]:
        classes = []
        for size in np.unique(self.sizes):
            rows = self.bounds[:-1][self.sizes == size, None] + np.arange(size)
            patterns, pattern_of = np.unique(self.visits[rows], axis=0, return_inverse=True)
            classes.append(SizeClass(rows, patterns, pattern_of.ravel()))
        return classes
