"""Rowwise models whose equations may differ in size by many orders, and still all be real."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyelcic._core.data.spans import Spans
from pyelcic._core.el.stacks import Dense, Stack
from pyelcic._core.models.base import Batch, Estimate
from pyelcic._core.models.flatness import is_flat, root_of
from pyelcic._core.models.rowwise import RowwiseModel
from pyelcic._core.types import Array, Status

ROUNDING = 1e-11  # of the largest singular value
MARGIN = 100  # times what the fit leaves unsolved


@dataclass(frozen=True, eq=False)
class RescaledModel(RowwiseModel):
    """A rowwise model that rescales equations which are tiny but real.

    A fit that goes through a covariate's outlier leaves such an equation. The dual could not tell
    it from noise. Here it can be told, by how well the fit solves its own equations.
    """

    def fit(self, spans: Spans) -> Iterator[Batch]:
        (batch,) = super().fit(spans)
        g = batch.g.dense()
        gram = g.gram(self.unit_counts(len(batch.status)))
        flat = (batch.status == Status.OK) & self._is_flat(gram)
        for member in np.flatnonzero(flat):
            g.values[member] = self._rescaled(g.values[member], spans[np.array([member])])
            gram[member] = self.design.cross_products(g.values[member])
        yield replace(batch, g=g, gram=gram, rescaled=flat | batch.rescaled)

    def equations(self, estimate: Estimate, mean_only: bool = False) -> Stack:
        g = self._unit_equations(estimate)
        if np.isfinite(g).all() and self._is_flat(self.design.cross_products(g)[None])[0]:
            g = self._rescaled(g, estimate.span)
        return Dense(g[None])

    def _unit_equations(self, estimate: Estimate) -> Array:
        """Each unit's equations, as `fit` has them before they are rescaled."""
        return self.unit_scores(estimate)

    def _is_flat(self, sums_of_squares: Array) -> Array:
        return is_flat(sums_of_squares / self.design.total_weight)

    def _rescaled(self, g: Array, span: Spans) -> Array:
        if not np.isfinite(g).all():
            return g
        counts = self.unit_counts(1)[0]
        unsolved = np.linalg.norm(self.directions(span).vectors[0] @ (g @ counts))
        _, sizes, combinations = np.linalg.svd(root_of((g * np.sqrt(counts)).T), False)
        real = sizes > ROUNDING * sizes[0] + MARGIN * unsolved
        rescaled = np.zeros(g.shape)
        rescaled[: len(sizes)] = np.where(real, sizes[0] / sizes, 1.0)[:, None] * (combinations @ g)
        return rescaled
