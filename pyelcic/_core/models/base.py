"""What a kind of model gives to the search, the scorer and the results."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, final

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.rounding import NOISE, without_rounding
from pyelcic._core.data.spans import Spans
from pyelcic._core.el.correction import correction, normal_correction
from pyelcic._core.el.dual import RankRule
from pyelcic._core.el.stacks import Stack
from pyelcic._core.models.cone import Cone
from pyelcic._core.models.ridge import Ridge
from pyelcic._core.models.tangent import Tangent
from pyelcic._core.types import Array, Status
from pyelcic._declarations import Declaration

BATCH_CELLS = 2**19
SMALL_BATCH = 60

# A fit leaves its convergence error in an equation that it should solve exactly.
OWN_FITS = RankRule(noise=1e-9, real=1e-6)
OTHER_FITS = RankRule(noise=1e-6, real=1e-6)


@dataclass(frozen=True)
class Estimate:
    """One plug-in. `auxiliary` holds what is estimated besides the linear predictor."""

    corstr: str
    theta: Array
    scale: float
    auxiliary: Array
    span: Spans


@dataclass(frozen=True)
class Batch:
    """Fitted candidates, with the full model's equations `g` at each.

    `scale` measures the misfit, and steers a stepwise search where every criterion is infinite.
    `gram` is Σ g g', if the model has formed it. `messages` say why a member failed.
    To reach a common scale, each equation was divided by its `sizes`, and the equations of a member
    that is `rescaled` were replaced by equivalent ones. Separated candidates may be `at_limit`.
    """

    theta: Array
    status: Array
    n_params: Array
    g: Stack
    scale: Array
    auxiliary: Array
    other_criteria: Array
    corstr: str = "independence"
    gram: Array | None = None
    rule: RankRule = OWN_FITS
    messages: Array | None = None
    sizes: Array | float = 1.0
    rescaled: Array | bool = False
    at_limit: Array | bool = False


@dataclass(frozen=True)
class Linearization:
    """The equations near one estimate.

    `scores` is equations × units, for one copy of each, and `information` is minus the derivative
    of their sum.
    `correction` is what estimating the missing-data models adds to each unit's score.
    """

    scores: Array
    information: Array
    correction: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """One kind of estimating equations on one design. Its fields are what a result stores.

    It may have `ridges`, by working correlation. If it `is_regularised`, each candidate is scored
    with them; otherwise they only give a bound. The limit of a separated model has its `cone`.
    """

    kind: ClassVar[str]

    design: Design
    corstrs: tuple[str, ...] = ("independence",)
    ridges: Mapping[str, Ridge] = field(default_factory=dict, kw_only=True)
    is_regularised: bool = field(default=False, kw_only=True)
    cone: Cone | None = field(default=None, kw_only=True, metadata={"stored": False})

    @abstractmethod
    def fit(self, spans: Spans) -> Iterator[Batch]:
        """Fit a batch of candidates: one `Batch` for each of `corstrs`."""

    @abstractmethod
    def equations(self, estimate: Estimate, mean_only: bool = False) -> Stack:
        """The full model's equations at one estimate, on a common scale."""

    @abstractmethod
    def linearize(self, estimate: Estimate) -> Linearization | None:
        """What the sandwich and the goodness-of-fit test need, in the order of `parameters`."""

    @abstractmethod
    def unit_scores(self, estimate: Estimate) -> Array:
        """The mean equations as they are defined, as equations × units."""

    @abstractmethod
    def row_scores(self, estimate: Estimate) -> Array:
        """What multiplies each row's covariates in those equations, for all of its copies."""

    def ridge(self, corstr: str) -> Ridge:
        """The regularised criterion's P, for the mean equations."""
        raise NotImplementedError

    def ridges_at(self, corstr: str, auxiliary: Array) -> Array:
        """The P of each member, given what it estimated besides its linear predictor."""
        return self.ridges[corstr].for_gains(np.ones(len(auxiliary)))

    @property
    @abstractmethod
    def title(self) -> str:
        """The model in a few words, for headings."""

    @property
    @abstractmethod
    def declaration(self) -> Declaration:
        """The declaration of what the model takes and gives. A class attribute will do."""

    @property
    def absorbs_intercept(self) -> bool:
        """Whether something takes the place of the basis's first, constant vector."""
        return self.declaration.in_place_of_intercept is not None

    @property
    def residual_quantile(self) -> float | None:
        """The quantile of the residuals that a true model puts at zero; None for their mean."""
        return None

    @property
    def ratio(self) -> str | None:
        """What the exponential of a coefficient is, where the link makes it a ratio."""
        return self.design.family.ratio

    @property
    def measure(self) -> str | None:
        """The `ratio` as a reader should be told it. Columns keep the other name."""
        return self.ratio

    @property
    def n_informative(self) -> int:
        """The sample size from which the degrees of freedom of pooled estimates are counted."""
        return self.design.n_units

    @property
    def n_equations(self) -> int:
        return self.design.rank

    @property
    def other_criteria(self) -> tuple[str, ...]:
        """The names of the other criteria that the table shows."""
        return ()

    @property
    def lags(self) -> tuple[int, ...]:
        """The distances between visits that have equations of their own."""
        return ()

    @property
    def has_correlation(self) -> bool:
        return False

    @property
    def is_runnable(self) -> bool:
        """Whether the model can be fitted: not once it is stored without the user's functions."""
        return True

    @property
    def functions_in_use(self) -> Any:
        """The user's functions, for a model that takes some."""
        return None

    def with_functions(self, functions: Any) -> Model:
        """A stored model with the user's functions restored."""
        return self

    @property
    def cutpoints(self) -> tuple[str, ...]:
        """The names of the auxiliary estimates that are reported as coefficients."""
        return ()

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The outcome's levels, where the cut points divide it into some."""
        return ()

    def parameters(self, estimate: Estimate) -> Array:
        own = estimate.auxiliary[: len(self.cutpoints)]
        return np.concatenate([estimate.theta[self.absorbs_intercept :], own])

    def directions(self, spans: Spans) -> Spans:
        """Each candidate as a subspace of `parameters`, without those in which it diverges."""
        own = self._without_intercept(spans) if self.absorbs_intercept else spans
        return own.without(self.cone.axes) if self.cone else own

    def _without_intercept(self, spans: Spans) -> Spans:
        added = len(self.cutpoints)
        vectors = np.pad(spans.vectors, ((0, 0), (0, added), (0, added)))
        used = np.pad(spans.used, ((0, 0), (0, added)), constant_values=True)
        last = np.arange(-added, 0)
        vectors[:, last, last] = 1.0
        vectors[:, 0], used[:, 0] = 0.0, False
        return Spans(vectors[..., 1:], used)

    def unrescaled(self, batch: Batch, spans: Spans) -> Batch:
        """The batch with every member's own equations, and their `gram`."""
        if batch.gram is not None:
            return batch
        return replace(batch, gram=batch.g.gram(self.unit_counts(len(batch.status))))

    def unit_counts(self, members: int) -> Array:
        """The frequency of each unit, as members × units."""
        return np.tile(self.design.unit_counts, (members, 1))

    @cached_property
    def full_cone(self) -> Cone | None:
        """The directions in which the full model diverges, if it is separated."""
        return None

    def at_limit(self, cone: Cone) -> Model:
        """The model that is left when the parameters run off inside a cone."""
        raise NotImplementedError

    def edge(self, rows: Array, at_infinity: bool) -> str | None:
        """In a few words, any extreme outcome that all rows of a mask have.

        It counts if the linear predictor reaches it only `at_infinity`, or else if it does not.
        """
        return None

    def cone_of(self, span: Spans) -> Cone | None:
        """The directions in which one candidate diverges, if it is separated."""
        if self.full_cone is None:
            return None
        own = self.directions(span)
        return self.full_cone.within(own.vectors[0, own.used[0]])

    def cone_reached(self, theta: Array, span: Spans) -> Cone | None:
        """The directions in which penalised estimates have run off, as SCAD and MCP let them."""
        return None

    def limit(self, span: Spans) -> Model | None:
        cone = self.cone_of(span)
        return self.at_limit(cone) if cone else None

    def full_estimate(self, corstr: str) -> Estimate | None:
        """The full model's estimate, if it has one."""
        return self.fit_one(Spans.whole(self.design.rank), corstr)

    def full_fit(self, corstr: str) -> tuple[Model, Estimate | None]:
        """That estimate, or its limit's, with the model to which it belongs."""
        model = self.at_limit(self.full_cone) if self.full_cone else self
        return model, model.full_estimate(corstr)

    def with_ridges(self, ridges: Mapping[str, Ridge], is_regularised: bool) -> Model:
        model = replace(self, ridges=ridges, is_regularised=is_regularised)
        vars(model).update(vars(self) | vars(model))  # what it has worked out still holds
        return model

    def rebased(self, change: Array) -> Array:
        """The map of the equations to those of the columns `change @ design.basis`."""
        first = int(self.absorbs_intercept)
        slopes, rebased = len(change) - first, np.eye(self.n_equations)
        rebased[:slopes, :slopes] = change[first:, first:]
        # A constant column's equation is minus the sum of the cut points'.
        rebased[:slopes, slopes : slopes + len(self.cutpoints)] = -change[first:, :1]
        return rebased

    def unit_information(self, estimate: Estimate, span: Spans) -> Iterator[Array]:
        """Each unit's part of the information on the span's vectors, a run of units at a time.

        A model that declares small-sample covariances has it.
        """
        raise NotImplementedError

    def tangent(self) -> Tangent | None:
        """The tangent at the full model's fit, or None without a fit. Screening requires it."""
        raise NotImplementedError

    def resampled_errors(self, estimate: Estimate) -> Array | None:
        """Deviations whose outer product is theta's covariance, for a model with no sandwich."""
        return None

    @final
    def response(self, eta: Array, cutpoints: Array) -> Array:
        """The inverse link of η, or rows × levels of probabilities. R computes the same."""
        inverse = self.design.family.link.mean
        if not self.outcomes:
            return inverse(eta)
        return np.diff(inverse(cutpoints - eta[:, None]), prepend=0.0, append=1.0)

    def residuals(self, estimate: Estimate, y: Array) -> dict[str, Array]:
        """The residuals of each type, with the default type first."""
        return {"response": y - self.design.predictor(estimate.theta)}

    def raw_columns(self, coordinates: Array) -> Array:
        """The columns that the basis was made from, with their zeros and levels exact again."""
        columns = np.array(list(map(without_rounding, coordinates @ self.design.basis)))
        columns[np.abs(columns) < NOISE * np.abs(columns).max(axis=1, keepdims=True)] = 0.0
        return columns

    def n_auxiliary(self, corstr: str) -> int:
        return 0

    def reported(self, estimate: Estimate) -> Array:
        """The working correlation's parameters, as users know them."""
        return np.zeros(0)

    def fit_one(self, span: Spans, corstr: str) -> Estimate | None:
        """One candidate's estimate, if it has one."""
        batch = next(batch for batch in self.fit(span) if batch.corstr == corstr)
        if batch.status[0] != Status.OK:
            return None
        return Estimate(corstr, batch.theta[0], float(batch.scale[0]), batch.auxiliary[0], span)

    def correction(self, corstr: str | None = None) -> float:
        """The small-sample correction of the table, or of the mean equations under a `corstr`."""
        mean_only = corstr is not None
        estimate = self.full_estimate(corstr or ("independence" if self.lags else self.corstrs[0]))
        g = None if estimate is None else self.equations(estimate, mean_only).dense().values[0]
        if g is None or not np.isfinite(g).all():
            q = self.design.rank if mean_only else self.n_equations
            return normal_correction(q, self.design.n_units)
        return correction(g, self.design.unit_frequencies)

    @property
    def batch_size(self) -> int:
        """Candidates per batch, set by the data alone so that `n_jobs` cannot change the table."""
        return members_for(self.design.n_rows * self.n_equations)

    def compacted(self) -> Model:
        """A model that gives the same table faster. It serves the search alone."""
        return self

    def without_other_criteria(self) -> Model:
        """The model without the other criteria that take time, for finding only the winner."""
        return self

    def __getstate__(self) -> dict[str, Any]:
        """The fields that workers get, without the caches, whose views would be copied."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {"design": replace(self.design)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        realign(state["design"])
        vars(self).update(state)


def realign(holder: object) -> None:
    """Realign the holder's arrays. Dask can deliver them unaligned, and NumPy then skips BLAS."""
    for name, value in vars(holder).items():
        if isinstance(value, np.ndarray):
            vars(holder)[name] = np.require(value, requirements="A")


def members_for(cells: int) -> int:
    """A batch's size, from a member's cells. A small one is mostly overhead, so it doubles."""
    members = BATCH_CELLS // cells
    return max(1, members, min(2 * BATCH_CELLS // cells, SMALL_BATCH))
