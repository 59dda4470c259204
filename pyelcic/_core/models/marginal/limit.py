"""A separated GLM or GEE in its limit: the fit to the rows that are not separated."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyelcic._core.data.design import Design, Nuisance
from pyelcic._core.data.spans import Spans
from pyelcic._core.el.stacks import Dense, Factored, Stack
from pyelcic._core.linalg import NULL, null_space, transposed
from pyelcic._core.models.base import Batch, Estimate, Linearization, Model
from pyelcic._core.models.cone import Cone
from pyelcic._core.models.tangent import Tangent
from pyelcic._core.types import Array, Status
from pyelcic._declarations import Declaration


def find_cone(design: Design, y: Array) -> Cone | None:
    """The directions that take some outcomes to the edge of their range, and move no other."""
    seen = design.is_observed & ~np.isnan(y)
    sides, x = design.family.sides(y[seen]), design.basis.T[seen]
    return Cone.find(sides[sides != 0, None] * x[sides != 0], null_space(x[sides == 0]))


@dataclass(frozen=True, eq=False, kw_only=True)
class MarginalLimit(Model):
    """The limit of the model `whole`, whose `cone` takes some rows away. Their equations are zero.

    `model_on` makes an ordinary model of the other rows, with the given correlations.
    """

    whole: Model
    model_on: Callable[[Design, tuple[str, ...]], Model]

    @property
    def title(self) -> str:
        return self.whole.title

    @property
    def declaration(self) -> Declaration:
        return self.whole.declaration

    @cached_property
    def rows(self) -> Array:
        """The mask of the rows that are left."""
        assert self.cone is not None
        return ~self.cone.moves(self.design.basis.T)

    @cached_property
    def _rebased(self) -> tuple[Array, Array]:
        """Our basis on those rows, as coordinates on an orthogonal one; and that one."""
        left, sizes, right = np.linalg.svd(self.design.basis[:, self.rows], full_matrices=False)
        root, real = np.sqrt(self.rows.sum()), sizes > NULL
        return left[:, real] * sizes[real] / root, right[real] * root

    @cached_property
    def rest(self) -> Model | None:
        """The model of those rows. There is none under complete separation."""
        if not self.design.is_observed[self.rows].any() or not len(basis := self._rebased[1]):
            return None
        nuisance = self.design.nuisance
        nuisance = nuisance and Nuisance(nuisance.gradient[:, self.rows], nuisance.influence)
        design = replace(self.design.with_rows(self.rows), basis=basis, nuisance=nuisance)
        has_pairs = design.panel and design.panel.total(1.0 * design.is_observed).max() > 1
        corstrs = ("independence", *(self.corstrs if has_pairs else ()))
        return self.model_on(design, tuple(dict.fromkeys(corstrs)))

    def _solve(self, spans: Spans, corstr: str) -> Iterator[tuple[int, Estimate]]:
        """Fit each member, under independence where its correlation cannot be estimated."""
        members = range(len(spans.used))
        if self.rest is None:
            plug_in = np.zeros(self.design.rank), np.nan, np.zeros(0)
            yield from (
                (Status.OK, Estimate("independence", *plug_in, spans[[m]])) for m in members
            )
            return
        vectors = self.directions(spans).vectors
        left, sizes, right = np.linalg.svd(vectors @ self._rebased[0], full_matrices=False)
        own = Spans(right * (sizes > NULL)[..., None], sizes > NULL)
        back = transposed(vectors) @ (left / np.where(own.used, sizes, np.inf)[:, None]) @ right
        batches = {batch.corstr: batch for batch in self.rest.fit(own)}
        for m in members:
            is_fitted = corstr in batches and batches[corstr].status[m] == Status.OK
            fit = batches[corstr if is_fitted else "independence"]
            plug_in = back[m] @ fit.theta[m], float(fit.scale[m]), fit.auxiliary[m]
            yield fit.status[m], Estimate(fit.corstr, *plug_in, spans[[m]])

    def fit(self, spans: Spans) -> Iterator[Batch]:
        for corstr in self.corstrs:
            status, estimates = zip(*self._solve(spans, corstr), strict=True)
            auxiliary = np.zeros((len(status), self.whole.n_auxiliary(corstr)))
            for row, own in zip(auxiliary, estimates, strict=True):
                row[: len(own.auxiliary)] = own.auxiliary  # zero is independence
            yield Batch(
                theta=np.array([own.theta for own in estimates]),
                status=np.array(status, np.int8),
                n_params=self.directions(spans).ranks,
                g=self._stack(np.array(list(map(self.row_scores, estimates)))),
                scale=np.array([own.scale for own in estimates]),
                auxiliary=auxiliary,
                other_criteria=np.full((len(status), len(self.whole.other_criteria)), np.nan),
                corstr=corstr,
            )

    def fit_one(self, span: Spans, corstr: str) -> Estimate | None:
        status, estimate = next(self._solve(span, corstr))
        return estimate if status == Status.OK else None

    def _stack(self, scores: Array) -> Stack:
        design, each = self.design, scores / self.design.row_counts
        if design.panel is None:
            return Factored(each, design.rows)
        return Dense(design.panel.weighted_totals(each, design.basis))

    def _on_rest(self, estimate: Estimate) -> Estimate:
        return replace(estimate, theta=estimate.theta @ self._rebased[0])

    def _on_all_rows(self, values: Array | float) -> Array:
        filled = np.zeros(self.design.n_rows)
        filled[self.rows] = values
        return filled

    def row_scores(self, estimate: Estimate) -> Array:
        return self._on_all_rows(self.rest.row_scores(self._on_rest(estimate)) if self.rest else 0)

    def equations(self, estimate: Estimate, mean_only: bool = False) -> Stack:
        return self._stack(self.row_scores(estimate)[None])

    def unit_scores(self, estimate: Estimate) -> Array:
        return self.equations(estimate).dense().values[0]

    def linearize(self, estimate: Estimate) -> Linearization:
        scores = self.unit_scores(estimate)
        at = self.rest.linearize(self._on_rest(estimate)) if self.rest else None
        if at is None:
            return Linearization(scores, np.zeros((self.design.rank,) * 2))
        change = self._rebased[0]
        correction = change @ at.correction if self.design.nuisance else 0.0
        return Linearization(scores, change @ at.information @ change.T, correction)

    def unit_information(self, estimate: Estimate, span: Spans) -> Iterator[Array]:
        panel, width = self.design.panel, span.used.shape[1]
        shares = np.zeros((self.design.n_distinct, width, width))
        if self.rest:
            own = replace(span, vectors=span.vectors @ self._rebased[0])
            parts = self.rest.unit_information(self._on_rest(estimate), own)
            shares[panel.total(1.0 * self.rows) > 0 if panel else self.rows] = np.vstack([*parts])
        yield shares

    def tangent(self) -> Tangent | None:
        zeros = np.zeros(int(self.rows.sum()))
        own = self.rest.tangent() if self.rest else Tangent(zeros, zeros, zeros[None], zeros)
        if own is None:
            return None
        directions = np.array(list(map(self._on_all_rows, own.directions)))
        slope, residuals = map(self._on_all_rows, (own.slope, own.residuals))
        return Tangent(slope, residuals, directions, residuals)

    def reported(self, estimate: Estimate) -> Array:
        return (self.rest or self.whole).reported(estimate)

    def residuals(self, estimate: Estimate, y: Array) -> dict[str, Array]:
        own = self.rest.residuals(self._on_rest(estimate), y[self.rows]) if self.rest else {}
        filled = {n: self._on_all_rows(own.get(n, 0.0)) for n in self.declaration.residuals}
        return filled | {"working": np.where(self.rows, filled["working"], np.nan)}
