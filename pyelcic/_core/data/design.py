"""The data of one analysis, as arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from pyelcic._core.data.family import Family
from pyelcic._core.data.panel import Panel
from pyelcic._core.el.stacks import SharedRows
from pyelcic._core.types import Array

BLOCK_ROWS = 2**15


@dataclass(frozen=True, eq=False)
class Nuisance:
    """How estimating the missing-data models moves the equations.

    `gradient` (parameters × rows) differentiates the log of the inverse-probability weight where
    the design has one, and otherwise the outcome. `influence` (parameters × units) sums to the
    estimates' error. `outcomes` are those that an augmented outcome replaced, NaN where missing.
    """

    gradient: Array
    influence: Array
    outcomes: Array | None = None


@dataclass(frozen=True, eq=False)
class DrawnRows:
    """Positions among a design's rows, with their new `panel` and `frequencies`."""

    rows: Array
    panel: Panel | None
    frequencies: Array | None


@dataclass(frozen=True, eq=False)
class Design:
    """The data of one analysis: the outcome, its family, and a basis for the full model.

    `basis` (rank × rows) spans the full model with orthogonal vectors of mean square one. Every
    linear predictor is `offset + theta @ basis`. Without a `panel` each row is a unit. A unit may
    stand for identical ones: each of its rows then has their number in `frequencies`, and the sum
    of their `weights`. With sampling weights it `is_sampled`, and has no likelihood.
    """

    basis: Array
    y: Array
    family: Family
    offset: Array | None = None
    weights: Array | None = None
    panel: Panel | None = None
    inverse_probability: Array | None = None
    nuisance: Nuisance | None = None
    frequencies: Array | None = None
    is_sampled: bool = False

    @property
    def rank(self) -> int:
        return len(self.basis)

    @property
    def n_rows(self) -> int:
        return len(self.y)

    @property
    def n_units(self) -> int:
        """The number of units, each counted as often as its frequency."""
        return (
            self.n_distinct if self.unit_frequencies is None else int(self.unit_frequencies.sum())
        )

    @property
    def n_distinct(self) -> int:
        """The number of units that the arrays hold, ignoring frequencies."""
        return self.panel.n_subjects if self.panel else self.n_rows

    @cached_property
    def unit_frequencies(self) -> Array | None:
        if self.frequencies is None or self.panel is None:
            return self.frequencies
        return self.frequencies[self.panel.bounds[:-1]]

    @property
    def unit_counts(self) -> Array:
        """`unit_frequencies`, ones where there are none."""
        return np.ones(self.n_distinct) if self.unit_frequencies is None else self.unit_frequencies

    @cached_property
    def row_counts(self) -> Array:
        """`frequencies`, ones where there are none."""
        return np.broadcast_to(1.0, self.n_rows) if self.frequencies is None else self.frequencies

    @cached_property
    def n_observations(self) -> int:
        return self.n_rows if self.frequencies is None else int(self.frequencies.sum())

    @cached_property
    def root_weights(self) -> Array | None:
        return None if self.weights is None else np.sqrt(self.weights)

    @cached_property
    def prior(self) -> Array:
        """Prior weights, ones where there are none."""
        return np.broadcast_to(1.0, self.n_rows) if self.weights is None else self.weights

    @cached_property
    def total_weight(self) -> float:
        return float(self.prior.sum())

    def weighted(self, values: Array) -> Array:
        """Each row's values times its weight. The rows are the last axis."""
        return values if self.weights is None else values * self.weights

    def per_copy(self, totals: Array) -> Array:
        """Divide each unit's totals by its frequency. The units are the last axis."""
        return totals if self.unit_frequencies is None else totals / self.unit_frequencies

    def cross_products(self, values: Array) -> Array:
        """Σ v v' over all units, from one copy of each."""
        counted = values if self.unit_frequencies is None else values * self.unit_frequencies
        return counted @ values.T

    @cached_property
    def rows(self) -> SharedRows:
        return SharedRows(self.basis)

    def predictor(self, theta: Array) -> Array:
        eta = theta @ self.basis
        if self.offset is not None:
            eta += self.offset
        return eta

    @property
    def blocks(self) -> list[Design]:
        """Runs of whole units, small enough that their temporaries stay in cache."""
        return [self] if self.n_rows <= BLOCK_ROWS else self._blocks

    @cached_property
    def _blocks(self) -> list[Design]:
        count = -(-self.n_rows // BLOCK_ROWS)
        cuts = np.linspace(0, self.n_rows, count + 1).astype(int)
        if self.panel is None:
            return [self._take(slice(start, stop), None) for start, stop in pairwise(cuts)]
        bounds = self.panel.bounds
        return [
            self._take(slice(bounds[first], bounds[stop]), self.panel.section(first, stop))
            for first, stop in pairwise(np.unique(np.searchsorted(bounds, cuts)))
        ]

    def with_units(self, chosen: Array) -> Design:
        """The design, on the same basis, of the units in a mask or (with no panel) at positions."""
        if self.panel is None:
            return self._take(chosen, None)
        rows = np.repeat(chosen, self.panel.sizes)
        return self._take(rows, self.panel.with_rows(rows))

    def resample(self, rng: np.random.Generator, counted: bool = False) -> DrawnRows:
        """Draw n units with replacement. One drawn twice is two units, unless it is `counted`."""
        n = self.n_units
        if self.unit_frequencies is None:
            draws = np.bincount(rng.integers(n, size=n), minlength=n)
        else:
            draws = rng.multinomial(n, self.unit_frequencies / n)
        drawn = np.flatnonzero(draws) if counted else np.repeat(np.arange(len(draws)), draws)
        counts = draws[drawn].astype(float) if counted else None
        if self.panel is None:
            return DrawnRows(drawn, None, counts)
        sizes = self.panel.sizes[drawn]
        bounds = np.concatenate([[0], np.cumsum(sizes)])
        rows = np.arange(bounds[-1]) + np.repeat(self.panel.bounds[drawn] - bounds[:-1], sizes)
        panel = replace(self.panel, bounds=bounds, visits=self.panel.visits[rows])
        return DrawnRows(rows, panel, None if counts is None else np.repeat(counts, sizes))

    def with_rows(self, rows: Array) -> Design:
        """The design, on the same basis, of the rows in a mask."""
        return self._take(rows, self.panel and self.panel.with_rows(rows))

    def without_covariates(self) -> Design:
        return replace(self, basis=np.ones((1, self.n_rows)))

    @property
    def is_observed(self) -> Array:
        """The mask of the rows, but for the visits after dropout."""
        weights = self.inverse_probability
        return np.ones(self.n_rows, dtype=bool) if weights is None else weights > 0

    def observed(self) -> Design:
        """The design of the visits before dropout, without their inverse-probability weights."""
        return replace(self.with_rows(self.is_observed), inverse_probability=None)

    def _take(self, rows: slice | Array, panel: Panel | None) -> Design:
        def part(values: Array | None) -> Array | None:
            return None if values is None else values[rows]

        return replace(
            self,
            basis=self.basis[:, rows],
            y=self.y[rows],
            offset=part(self.offset),
            weights=part(self.weights),
            panel=panel,
            inverse_probability=part(self.inverse_probability),
            nuisance=None,
            frequencies=part(self.frequencies),
        )
