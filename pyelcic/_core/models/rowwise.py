"""Models whose equations are sums over rows. Clusters only decide which rows make one unit."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyelcic._core.data.spans import Spans
from pyelcic._core.el.stacks import Dense, Stack
from pyelcic._core.models.base import Batch, Estimate, Linearization, Model
from pyelcic._core.types import Array


@dataclass(frozen=True)
class Solved:
    """Fitted candidates. `rows` is members × equations × rows, weighted and on a common scale."""

    theta: Array
    status: Array
    n_params: Array
    rows: Array
    misfit: Array
    other_criteria: Array
    auxiliary: Array | None = None
    messages: Array | None = None
    rescaled: Array | bool = False


@dataclass(frozen=True, eq=False)
class RowwiseModel(Model):
    """A model whose equations are sums over rows, with working independence and robust errors."""

    @abstractmethod
    def solve(self, spans: Spans) -> Solved: ...

    @abstractmethod
    def row_equations(self, estimate: Estimate) -> Array:
        """Each row's equations at one estimate, as equations × rows and as `solve` gives them."""

    def information(self, estimate: Estimate) -> Array | None:
        """Minus the derivative of the equations' sum, where it is known."""
        return None

    def fit(self, spans: Spans) -> Iterator[Batch]:
        solved = self.solve(spans)
        yield Batch(
            theta=solved.theta,
            status=solved.status,
            n_params=solved.n_params,
            g=Dense(self._by_unit(solved.rows)),
            scale=solved.misfit,
            auxiliary=np.zeros((len(solved.theta), 0))
            if solved.auxiliary is None
            else solved.auxiliary,
            other_criteria=solved.other_criteria,
            messages=solved.messages,
            rescaled=solved.rescaled,
        )

    def equation_moments(self, batch: Batch, spans: Spans) -> tuple[Array, Array]:
        sums, products = super().equation_moments(batch, spans)
        for member in np.flatnonzero(batch.rescaled):
            plug_in = batch.theta[member], batch.scale[member], batch.auxiliary[member]
            g = self.row_equations(Estimate(batch.corstr, *plug_in, spans[np.array([member])]))
            g = self._by_unit(g)
            sums[member], products[member] = (
                g @ self.unit_counts(1)[0],
                self.design.cross_products(g),
            )
        return sums, products

    def equations(self, estimate: Estimate, mean_only: bool = False) -> Stack:
        return Dense(self._by_unit(self.row_equations(estimate))[None])

    def linearize(self, estimate: Estimate) -> Linearization | None:
        information = self.information(estimate)
        if information is None:
            return None
        return Linearization(self._by_unit(self.row_equations(estimate)), information)

    def _by_unit(self, rows: Array) -> Array:
        rows = np.ascontiguousarray(rows)
        return self.design.per_copy(self.design.panel.total(rows) if self.design.panel else rows)
