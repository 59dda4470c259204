"""Models whose equations are sums over rows. Clusters only decide which rows make one unit."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyelcic._core.data.spans import Spans
from pyelcic._core.el.stacks import Dense, Stack
from pyelcic._core.models.base import Batch, Estimate, Linearization, Model
from pyelcic._core.models.ridge import Ridge, WorkingRows, ridge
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

    def unrescaled(self, batch: Batch, spans: Spans) -> Batch:
        if np.any(batch.rescaled):
            g = batch.g.dense().values.copy()
            for member in np.flatnonzero(batch.rescaled).tolist():
                plug_in = batch.theta[member], batch.scale[member], batch.auxiliary[member]
                g[member] = self.unit_scores(Estimate(batch.corstr, *plug_in, spans[[member]]))
            batch = replace(batch, g=Dense(g), gram=None, rescaled=False)
        return super().unrescaled(batch, spans)

    def unit_scores(self, estimate: Estimate) -> Array:
        return self._by_unit(self.row_equations(estimate))

    def equations(self, estimate: Estimate, mean_only: bool = False) -> Stack:
        return Dense(self.unit_scores(estimate)[None])

    def row_scores(self, estimate: Estimate) -> Array:
        basis = self.design.basis
        return np.nan_to_num((self.row_equations(estimate) * basis).sum(0) / (basis**2).sum(0))

    def full_estimate(self, corstr: str) -> Estimate | None:
        return self._full_estimate

    @cached_property
    def _full_estimate(self) -> Estimate | None:
        return super().full_estimate("independence")

    def null_scores(self) -> Array:
        """The `row_scores` of the fit without covariates."""
        bare = (
            self
            if self.absorbs_intercept
            else replace(self, design=self.design.without_covariates())
        )
        null = bare.fit_one(Spans.whole(bare.design.rank).first(), "independence")
        return bare.row_scores(null) if null else np.full(self.design.n_rows, np.nan)

    def ridge(self, corstr: str) -> Ridge:
        (model, estimate), copies = self.full_fit(corstr), self.design.row_counts
        rows = self._working_rows(
            (model.row_scores(estimate) if estimate else self.null_scores()) / copies
        )
        # Only the models that absorb their intercept can be separated, and so need the floor.
        first = int(self.absorbs_intercept)
        floor = self._mean_square(
            self.null_scores() / copies if first else rows.scores, rows.weights
        )
        slopes = ridge(lambda: iter([rows]), floor, always=bool(first))[first:, first:]
        return Ridge(np.pad(slopes, (0, len(self.cutpoints))))

    def _working_rows(self, scores: Array) -> WorkingRows:
        design = self.design
        return WorkingRows(design, design.basis, (design.prior / design.row_counts) ** 2, scores)

    def _mean_square(self, scores: Array, weights: Array) -> float:
        return float(np.average(scores**2 / weights, weights=self.design.frequencies))

    def linearize(self, estimate: Estimate) -> Linearization | None:
        information = self.information(estimate)
        if information is None:
            return None
        return Linearization(self.unit_scores(estimate), information)

    def _by_unit(self, rows: Array) -> Array:
        rows = np.ascontiguousarray(rows)
        return self.design.per_copy(self.design.panel.total(rows) if self.design.panel else rows)
