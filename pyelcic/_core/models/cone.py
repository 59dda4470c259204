"""The directions in which a separated fit runs off, and the limits that they give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pyelcic._core.linalg import NULL, null_space
from pyelcic._core.models.separation import ROUNDING, lowest, rising_direction
from pyelcic._core.types import Array

DERIVED = 1e-9  # the rounding of margins that were themselves projected
CANCELLED = 1e-7  # what may be left of a unit vector that is a sum of margins


@dataclass(frozen=True, eq=False)
class Cone:
    """The directions t @ `axes` with `margins` @ t ≥ 0. Those inside it separate the most rows.

    The axes are orthonormal, or else `scales` gives the size of each coordinate.
    """

    axes: Array
    margins: Array
    scales: Array | float = 1.0

    @classmethod
    def on(cls, axes: Array, margins: Array) -> Cone | None:
        """Make the cone from margins on its `axes`, without those that are level or repeated."""
        sizes = np.linalg.norm(margins, axis=1)
        units = margins[sizes > NULL] / sizes[sizes > NULL, None]
        distinct = np.unique(units.round(10) + 0.0, axis=0, return_index=True)[1]
        return cls(axes, units[distinct]) if len(distinct) else None

    @classmethod
    def find(cls, margins: Array, vectors: Array, rounding: float = ROUNDING) -> Cone | None:
        """Find the cone in the span of `vectors`. It is None if no margin can rise alone."""
        level = margins
        while len(level):
            direction = rising_direction(partial(lowest, level), level.sum(0), vectors, rounding)
            if direction is None or not (rises := level @ direction > NULL).any():
                break
            # Enough of this direction outweighs what any later one does to those margins.
            level = level[~rises]
        if len(level) == len(margins) or not len(axes := null_space(level @ vectors.T) @ vectors):
            return None
        return cls.on(axes, margins @ axes.T)

    def within(self, vectors: Array) -> Cone | None:
        """The part of the cone that lies in the span of orthonormal `vectors`."""
        shared = null_space((self.axes - self.axes @ vectors.T @ vectors).T)
        if len(shared) == len(self.axes):
            return self
        part = Cone.find(self.margins, shared, DERIVED)
        return part and Cone(part.axes @ self.axes, part.margins)

    def moves(self, rows: Array) -> Array:
        """Whether each of the linear functions `rows` changes along the orthonormal axes."""
        return np.linalg.norm(rows @ self.axes.T, axis=1) > NULL

    def mapped(self, matrix: Array) -> Cone:
        """The cone of the coefficients `matrix` @ parameters."""
        scales = (np.abs(matrix) * self.scales).sum(axis=1)
        return Cone(self.axes @ matrix.T, self.margins, scales)

    def drift(self, contrasts: Array) -> Array:
        """What the limit adds to each of the `contrasts`: 0, ±∞, or NaN where its sign is open."""
        along = contrasts @ self.axes.T
        sizes = np.linalg.norm(along, axis=1)
        moves = sizes > DERIVED * (np.abs(contrasts) * self.scales).sum(axis=1)
        units, drift = along[moves] / sizes[moves, None], np.zeros(len(contrasts))
        drift[moves] = np.select(
            [self._rises(units), self._rises(-units)], [np.inf, -np.inf], np.nan
        )
        return drift

    def _rises(self, units: Array) -> Array:
        """Whether each never falls on the cone: by Farkas, whether it is a sum of margins.

        The proof for one of them, either way, settles others too.
        """
        from scipy.optimize import nnls

        rises, left = np.zeros(len(units), dtype=bool), np.arange(len(units))
        while left.size:
            weights = nnls(self.margins.T, units[left[0]], maxiter=100 * units.shape[1])[0]
            used, gap = self.margins[weights > 0], units[left[0]] - weights @ self.margins
            if np.linalg.norm(gap) > CANCELLED:
                settled = units[left] @ gap > CANCELLED * np.linalg.norm(gap)
            else:
                gaps = units[left] - np.maximum(units[left] @ np.linalg.pinv(used), 0.0) @ used
                settled = np.linalg.norm(gaps, axis=1) <= CANCELLED
                rises[left[settled]] = rises[left[0]] = True
            left = left[1:][~settled[1:]]
        return rises


def drift(cones: Sequence[Cone | None], contrasts: Array) -> Array:
    """The drift on which a fit's imputations agree, or else NaN. An ordinary fit has no cone."""
    zeros = np.zeros(len(contrasts))
    each = np.array([own.drift(contrasts) if own else zeros for own in cones] or [zeros])
    return np.where((each == each[0]).all(axis=0), each[0], np.nan)
