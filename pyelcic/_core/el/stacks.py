"""Stacks of (equations × units) matrices, with the three products that Newton's method needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyelcic._core.linalg import TILE_PRODUCTS, WIDE, matvec, weighted_gram
from pyelcic._core.types import Array

MAX_PRODUCT_CELLS = 2**22
PRODUCT_WIDTH = 2000


class SharedRows:
    """One matrix for a whole batch, so that each product is a single matrix multiplication."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    def total(self, weights: Array) -> Array:
        width = max(TILE_PRODUCTS // (len(weights) * len(self.matrix)), PRODUCT_WIDTH)
        total = weights[:, :width] @ self.matrix[:, :width].T
        for start in range(width, weights.shape[1], width):
            total += weights[:, start : start + width] @ self.matrix[:, start : start + width].T
        return total

    def gram(self, weights: Array) -> Array:
        """The weighted Gram matrix for each row of `weights`, computed in their precision."""
        q, n = self.matrix.shape
        rows = self._single if weights.dtype == np.float32 else self
        if len(weights) == 1 or q >= WIDE or n * q * (q + 1) // 2 > MAX_PRODUCT_CELLS:
            return weighted_gram(rows.matrix, weights)
        tiles, position = rows._products
        total = sum(weights[:, columns] @ tile.T for columns, tile in tiles)
        return np.asarray(total, dtype=float).take(position, axis=1)

    @cached_property
    def _single(self) -> SharedRows:
        return SharedRows(self.matrix.astype(np.float32))

    @cached_property
    def _products(self) -> tuple[list[tuple[slice, Array]], Array]:
        """Products of each pair of rows, in tiles, and each Gram entry's place among them."""
        q, n = self.matrix.shape
        first, second = np.triu_indices(q)
        position = np.empty((q, q), dtype=np.intp)
        position[first, second] = position[second, first] = np.arange(len(first))
        spans = [slice(start, start + PRODUCT_WIDTH) for start in range(0, n, PRODUCT_WIDTH)]
        return [(s, self.matrix[first, s] * self.matrix[second, s]) for s in spans], position


@dataclass(frozen=True)
class Dense:
    """Equations held in full, as `values` shaped members × equations × units."""

    values: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __getitem__(self, members: Array) -> Dense:
        return Dense(self.values[members])

    def dense(self) -> Dense:
        return self

    def total(self, weights: Array) -> Array:
        """Σ w g."""
        return matvec(self.values, weights)

    def gram(self, weights: Array) -> Array:
        """Σ w g g'."""
        return weighted_gram(self.values, weights)

    def hessian(self, reciprocals: Array, counts: Array | None, rough: bool) -> Array:
        """Σ counts g g' / z²; if `rough`, in single precision, unless that copy would be large."""
        rough = rough and self.values.size <= MAX_PRODUCT_CELLS
        if rough:
            return weighted_gram(self._single, _squares(reciprocals, counts, rough))
        return self.gram(_squares(reciprocals, counts, rough))

    @cached_property
    def _single(self) -> Array:
        return self.values.astype(np.float32)

    def along(self, directions: Array) -> Array:
        """Each unit's g times a direction."""
        return (directions[:, None] @ self.values)[:, 0]


@dataclass(frozen=True)
class Factored:
    """A GLM's equations, never formed: each unit's row of the basis times one `factor`."""

    factors: Array
    rows: SharedRows

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.factors), *self.rows.matrix.shape)

    def __getitem__(self, members: Array) -> Factored:
        return Factored(self.factors[members], self.rows)

    def dense(self) -> Dense:
        return Dense(self.factors[:, None] * self.rows.matrix)

    def total(self, weights: Array) -> Array:
        return self.rows.total(weights * self.factors)

    def gram(self, weights: Array) -> Array:
        scaled = weights * self.factors
        scaled *= self.factors
        return self.rows.gram(scaled)

    def hessian(self, reciprocals: Array, counts: Array | None, rough: bool) -> Array:
        return self.rows.gram(_squares(reciprocals * self.factors, counts, rough))

    def along(self, directions: Array) -> Array:
        values = directions @ self.rows.matrix
        values *= self.factors
        return values


def _squares(values: Array, counts: Array | None, rough: bool) -> Array:
    squares = values.astype(np.float32 if rough else float)
    squares *= squares
    if counts is not None:
        squares *= counts.astype(squares.dtype)
    return squares


Stack = Dense | Factored
