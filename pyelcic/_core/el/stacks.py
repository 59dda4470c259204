"""Stacks of (equations × units) matrices, with the three products that Newton's method needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyelcic._core.linalg import TILE_PRODUCTS, matvec, weighted_gram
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
        q, n = self.matrix.shape
        if len(weights) == 1 or n * q * (q + 1) // 2 > MAX_PRODUCT_CELLS:
            return weighted_gram(self.matrix, weights)
        tiles, position = self._products
        total = sum(weights[:, columns] @ tile.T for columns, tile in tiles)
        return np.asarray(total)[:, position]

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
    """`values` is members × equations × units."""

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

    def along(self, directions: Array) -> Array:
        values = directions @ self.rows.matrix
        values *= self.factors
        return values


Stack = Dense | Factored
