"""Columns as coordinates on one orthogonal basis, and candidates as subspaces of it.

Units, centring, contrasts and column order all vanish here, once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyelcic._core.linalg import dot, matvec, plus_diagonal, solve_each, transposed
from pyelcic._core.types import Array

COLLINEAR = 1e-7  # of a column's spread, as in R's lm
ROUNDING = 1e-13  # of its size, which matters for a column far from zero


@dataclass(frozen=True, eq=False)
class Columns:
    """Columns as `coordinates` (columns × rank). A remainder below its `floors` counts as zero."""

    coordinates: Array
    floors: Array

    def joined(self, other: Columns) -> Columns:
        return Columns(
            np.vstack([self.coordinates, other.coordinates]),
            np.concatenate([self.floors, other.floors]),
        )

    def spans(self, candidates: Sequence[Sequence[int]]) -> Spans:
        """Orthonormalise each candidate's columns in order, passing over redundant ones."""
        width = max(1, *map(len, candidates))
        vectors = np.zeros((len(candidates), width, self.coordinates.shape[1]))
        floors = np.full((len(candidates), width), np.inf)
        numbers = np.zeros(floors.shape, dtype=np.intp)
        for member, columns in enumerate(candidates):
            numbers[member, : len(columns)] = columns
            vectors[member, : len(columns)] = self.coordinates[list(columns)]
            floors[member, : len(columns)] = self.floors[list(columns)]
        used = np.zeros(floors.shape, dtype=bool)
        for position in range(width):
            vector, earlier = vectors[:, position], vectors[:, :position]
            for _ in range(2):
                vector -= matvec(transposed(earlier), matvec(earlier, vector))
            norm = np.sqrt(dot(vector, vector))
            used[:, position] = norm > floors[:, position]
            vector /= np.where(used[:, position], norm, np.inf)[:, None]
        return Spans(vectors, used, numbers)


@dataclass(frozen=True, eq=False)
class Spans:
    """Orthonormal `vectors` (members × columns × rank), zero where a column is not `used`.

    `numbers` says which columns they were made from, if any.
    """

    vectors: Array
    used: Array
    numbers: Array | None = None

    @classmethod
    def whole(cls, rank: int) -> Spans:
        return cls(np.eye(rank)[None], np.ones((1, rank), dtype=bool))

    @property
    def ranks(self) -> Array:
        return self.used.sum(axis=1)

    def __getitem__(self, members: Array | slice | list[int]) -> Spans:
        numbers = None if self.numbers is None else self.numbers[members]
        return Spans(self.vectors[members], self.used[members], numbers)

    def first(self) -> Spans:
        """The span of each member's first column alone."""
        return Spans(self.vectors[:, :1], self.used[:, :1])

    def columns_of(self, member: int) -> tuple[int, ...]:
        """The member's columns, without the redundant ones."""
        assert self.numbers is not None
        return tuple(self.numbers[member, self.used[member]].tolist())

    def without(self, axes: Array) -> Spans:
        """What is orthogonal to the orthonormal `axes`, which lie in every span."""
        _, sizes, vectors = np.linalg.svd(self.vectors - self.vectors @ axes.T @ axes, False)
        return Spans(vectors * (sizes > 0.5)[..., None], sizes > 0.5)

    def project(self, theta: Array) -> Array:
        return matvec(transposed(self.vectors), matvec(self.vectors, theta))

    def restrict(self, matrices: Array) -> Array:
        """Each matrix within its span, padded."""
        return self.padded(self.vectors @ matrices @ transposed(self.vectors))

    def padded(self, matrices: Array) -> Array:
        """With ones on the diagonal of unused columns, so that they can be inverted."""
        return plus_diagonal(matrices, ~self.used)

    def inverse(self, matrices: Array) -> Array:
        """Each matrix inverted within its span, and zero outside it."""
        return transposed(self.vectors) @ solve_each(self.restrict(matrices), self.vectors)


def orthogonalize(columns: Array) -> tuple[Array, Columns, list[int]]:
    """Overwrite `columns` (columns × rows) with a basis, by twice-repeated Gram-Schmidt.

    Returns the basis, the columns on it, and the positions of those that added nothing.
    """
    coordinates, floors = np.zeros((len(columns),) * 2), np.empty(len(columns))
    rank, redundant = 0, []
    for position, column in enumerate(columns):
        floors[position] = _floor(column)
        coordinates[position, :rank], remainder = _sweep(columns[:rank], column)
        if remainder > floors[position]:
            coordinates[position, rank] = remainder
            np.divide(column, remainder, out=columns[rank])
            rank += 1
        else:
            redundant.append(position)
    return columns[:rank], Columns(coordinates[:, :rank], floors), redundant


def locate(basis: Array, columns: Array) -> tuple[Columns, list[int]]:
    """Further columns on an existing basis, and the positions of those outside its span."""
    coordinates, floors = np.zeros((len(columns), len(basis))), np.empty(len(columns))
    outside = []
    for position, column in enumerate(columns):
        floors[position] = _floor(column)
        coordinates[position], remainder = _sweep(basis, column.copy())
        if remainder > floors[position]:
            outside.append(position)
    return Columns(coordinates, floors), outside


def _floor(column: Array) -> float:
    spread = float(column.std())
    return max(COLLINEAR * spread, ROUNDING * float(np.hypot(spread, column.mean())))


def _sweep(basis: Array, column: Array) -> tuple[Array, float]:
    """Subtract the projection from `column`; return its coordinates and the remainder's size."""
    coordinates = np.zeros(len(basis))
    # The intercept goes alone first: rounding at a far origin would make equal values differ.
    for vectors in (basis[:1], basis, basis):
        share = vectors @ column / len(column)
        column -= share @ vectors
        coordinates[: len(share)] += share
    return coordinates, float(np.sqrt(column @ column / len(column)))
