"""The marginal model: a mean, a variance function and a working correlation."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from pyelcic._core.data.design import BLOCK_ROWS
from pyelcic._core.data.spans import Spans
from pyelcic._core.el.stacks import Stack
from pyelcic._core.linalg import eigenvalues, is_well_conditioned, null_space, transposed
from pyelcic._core.models import base
from pyelcic._core.models.base import OWN_FITS, Batch, Estimate, Linearization, Model
from pyelcic._core.models.cone import Cone
from pyelcic._core.models.marginal.continuous_time import GAP_FLOOR
from pyelcic._core.models.marginal.correlation import Structure
from pyelcic._core.models.marginal.equations import Moments, full_equations, mean_equation_size
from pyelcic._core.models.marginal.identical_rows import merge_identical_rows
from pyelcic._core.models.marginal.limit import MarginalLimit, find_cone
from pyelcic._core.models.marginal.other_criteria import OtherCriteria, other_criteria_for
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.models.marginal.solver import Solutions, Solver
from pyelcic._core.models.marginal.structures import build_structure
from pyelcic._core.models.marginal.working_rows import NullFit, marginal_ridge
from pyelcic._core.models.ridge import Ridge
from pyelcic._core.models.tangent import Tangent
from pyelcic._core.types import Array, Status
from pyelcic._declarations import AIPW, GEE, GLM, WEIGHTED_GEE, Declaration

REACHED = 1e-7  # a mean this near the edge of its range, after a path's far tighter iterations

# Solves spans under a structure in another program, given their solutions under independence.
Engine = Callable[[Structure, Spans, Solutions], Solutions]


@dataclass(frozen=True, eq=False)
class MarginalModel(Model):
    """A GLM or GEE, with any adjustment for missing data. With no `moments` it selects the mean.

    `log_likelihood_constant` is NaN where there is no likelihood. `gap_floor` is that of `car1`:
    it is stored, because a result's errors and tests must use the inverse that gave its estimates.
    """

    kind = "marginal"

    moments: Moments = field(default_factory=Moments.none)
    log_likelihood_constant: float = np.nan
    engine: Engine | None = field(default=None, metadata={"stored": False})
    gap_floor: float = GAP_FLOOR
    has_other_criteria: bool = field(default=True, metadata={"stored": False})

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.design)

    @cached_property
    def structures(self) -> dict[str, Structure]:
        return {name: build_structure(name, self.design, self.gap_floor) for name in self.corstrs}

    def structure(self, corstr: str) -> Structure:
        return self.solver.independence if corstr == "independence" else self.structures[corstr]

    def under(self, corstr: str) -> MarginalModel:
        """The same model with one correlation. What it knows of the full model carries over."""
        model = replace(self, corstrs=(corstr,))
        vars(model)["_full_estimates"] = self._full_estimates
        return model

    def full_solution(self, corstr: str) -> Solutions:
        """The full mean model, fitted once for the correction, the ridge and the correlation."""
        if corstr in self._full_estimates:
            *plug_in, status = self._full_estimates[corstr]
            return Solutions(PlugIns(self.structure(corstr), *plug_in), status)
        if corstr == "independence":
            fitted = self.solver.solve_whole()
        else:
            whole, start = Spans.whole(self.design.rank), self.full_solution("independence")
            fitted = self.solver.solve_correlated(self.structure(corstr), whole, start)
        at = fitted.plugins
        self._full_estimates[corstr] = at.theta, at.scale, at.correlation, fitted.status
        return fitted

    @cached_property
    def _full_estimates(self) -> dict[str, tuple[Array, Array, Array, Array]]:
        return {}

    def full_estimate(self, corstr: str) -> Estimate | None:
        if corstr not in self._full_estimates:
            self.full_solution(corstr)
        theta, scale, correlation, status = (own[0] for own in self._full_estimates[corstr])
        whole = Spans.whole(self.design.rank)
        return (
            Estimate(corstr, theta, float(scale), correlation, whole)
            if status == Status.OK
            else None
        )

    def fit_one(self, span: Spans, corstr: str) -> Estimate | None:
        if span.ranks[0] == self.design.rank:
            return self.full_estimate(corstr)
        start = self.solver.solve_independent(span)
        fitted = self.solver.solve_correlated(self.structure(corstr), span, start)
        return self.estimate_of(fitted, span) if fitted.status[0] == Status.OK else None

    @staticmethod
    def estimate_of(solutions: Solutions, span: Spans) -> Estimate:
        at = solutions.plugins
        return Estimate(at.structure.name, at.theta[0], float(at.scale[0]), at.correlation[0], span)

    def reported(self, estimate: Estimate) -> Array:
        return self.structure(estimate.corstr).reported(estimate.auxiliary)

    @cached_property
    def _other_criteria(self) -> OtherCriteria:
        if not self.has_other_criteria:
            return OtherCriteria()
        return other_criteria_for(self.design, self.log_likelihood_constant)

    def without_other_criteria(self) -> MarginalModel:
        return replace(self, has_other_criteria=False)

    @property
    def other_criteria(self) -> tuple[str, ...]:
        return self._other_criteria.names

    @property
    def declaration(self) -> Declaration:
        if self.design.nuisance:
            return WEIGHTED_GEE if self.design.panel else AIPW
        return GEE if self.design.panel else GLM

    @property
    def title(self) -> str:
        design = self.design
        name = "GEE" if design.panel else "GLM"
        if design.nuisance:
            name = "weighted GEE" if design.panel else "AIPW"
        return f"{name}, {design.family}"

    @property
    def n_equations(self) -> int:
        return self.design.rank + len(self.moments)

    @property
    def lags(self) -> tuple[int, ...]:
        return tuple(np.unique(self.moments.second - self.moments.first).tolist())

    @property
    def has_correlation(self) -> bool:
        return self.design.panel is not None

    def n_auxiliary(self, corstr: str) -> int:
        return self.structures[corstr].width

    @cached_property
    def batch_size(self) -> int:
        design = self.design
        cells = max(3 * design.n_rows, 16 * design.rank**2, BLOCK_ROWS // 8)
        if design.panel:
            cells = max(
                cells,
                design.n_rows * design.rank,
                design.n_distinct * self.n_equations,
                design.panel.grid_cells if self.moments else 0,
                *(structure.cells for structure in self.structures.values()),
            )
        return base.members_for(cells)

    def compacted(self) -> MarginalModel:
        design = merge_identical_rows(self.design)
        return self if design is self.design else replace(self, design=design)

    def fit(self, spans: Spans) -> Iterator[Batch]:
        """Fit under each correlation. One fit under independence starts all, and serves QIC."""
        independent = self.solver.solve_independent(spans)
        solve = self.engine or self.solver.solve_correlated
        for corstr in self.corstrs:
            solutions = solve(self.structures[corstr], spans, independent)
            yield self.evaluate(spans, solutions, independent)

    def evaluate(self, spans: Spans, solutions: Solutions, independent: Solutions) -> Batch:
        """The full model's equations at plug-ins, whoever fitted them."""
        plugins, status, design = solutions.plugins, solutions.status.copy(), self.design
        g = full_equations(plugins, self.moments)
        gram = g.gram(self.unit_counts(len(status)))
        size = mean_equation_size(plugins)[:, None, None]
        meat = gram[:, : design.rank, : design.rank] * size**2

        # Rows whose variances differ by many orders make real equations as small as noise.
        symmetric = plugins.information + transposed(plugins.information)
        lopsided = np.zeros(len(status), dtype=bool)
        if not is_well_conditioned(symmetric, OWN_FITS.real**2):
            spectrum = eigenvalues(symmetric)
            lopsided = np.abs(spectrum).min(axis=1) < OWN_FITS.real**2 * spectrum[:, -1]
        for failure, failed in (
            (Status.NOT_CONVERGED, ~np.isfinite(gram).all(axis=(1, 2))),
            (Status.NOT_POSITIVE_DEFINITE, ~plugins.valid),
            (Status.ILL_CONDITIONED, lopsided),
        ):
            status[(status == Status.OK) & failed] = failure
        is_mean_equation = np.arange(self.n_equations) < design.rank
        return Batch(
            theta=plugins.theta,
            status=status,
            n_params=spans.ranks + (plugins.structure.n_params if self.moments else 0),
            g=g,
            scale=plugins.scale,
            auxiliary=plugins.correlation,
            other_criteria=self._other_criteria(plugins, spans, meat, independent.plugins),
            corstr=plugins.structure.name,
            gram=gram,
            sizes=np.where(is_mean_equation, size[:, 0], plugins.scale[:, None]),
            rule=solutions.rule,
        )

    def plug_in(self, estimate: Estimate) -> PlugIns:
        scale: Array = np.array([estimate.scale])
        structure = self.structure(estimate.corstr)
        return PlugIns(structure, estimate.theta[None], scale, estimate.auxiliary[None])

    def equations(self, estimate: Estimate, mean_only: bool = False) -> Stack:
        moments = Moments.none() if mean_only else self.moments
        return full_equations(self.plug_in(estimate), moments)

    def linearize(self, estimate: Estimate) -> Linearization:
        at = self.plug_in(estimate)
        correction = 0.0 if self.design.nuisance is None else at.nuisance_correction()[0]
        return Linearization(at.unit_scores()[0], at.information[0], correction)

    def unit_scores(self, estimate: Estimate) -> Array:
        return self.plug_in(estimate).unit_scores()[0]

    def row_scores(self, estimate: Estimate) -> Array:
        return self.plug_in(estimate).row_scores()

    @cached_property
    def full_cone(self) -> Cone | None:
        design, nuisance = self.design, self.design.nuisance
        if not design.family.can_separate or not design.rank:
            return None
        if nuisance and nuisance.outcomes is not None:  # augmented ones can have a root by accident
            return find_cone(design, nuisance.outcomes)
        return None if self.full_estimate("independence") else find_cone(design, design.y)

    def edge(self, rows: Array, at_infinity: bool) -> str | None:
        nuisance = self.design.nuisance
        y = self.design.y if nuisance is None or nuisance.outcomes is None else nuisance.outcomes
        y, family = np.unique(y[rows]), self.design.family
        is_edge = len(y) == 1 and y[0] in family.edges and bool(family.sides(y)[0]) == at_infinity
        return ("only events" if y[0] else "no events") if is_edge else None

    def cone_reached(self, theta: Array, span: Spans) -> Cone | None:
        if self.full_cone is None:
            return None
        design, own = self.design, span.vectors[0, span.used[0]]
        gaps = np.abs(design.y - design.family.link.mean(design.predictor(theta)))
        is_left = (gaps > REACHED) | (design.family.sides(design.y) == 0)
        return self.full_cone.within(null_space((own @ design.basis[:, is_left]).T) @ own)

    def at_limit(self, cone: Cone) -> MarginalLimit:
        plain = partial(MarginalModel, gap_floor=self.gap_floor, has_other_criteria=False)
        return MarginalLimit(self.design, self.corstrs, cone=cone, whole=self, model_on=plain)

    @cached_property
    def _null(self) -> NullFit:
        return NullFit.of(self.design)

    def ridges_at(self, corstr: str, auxiliary: Array) -> Array:
        structure = self.structure(corstr)
        return self.ridges[corstr].for_gains(structure.gains(auxiliary[:, : structure.width]))

    def ridge(self, corstr: str) -> Ridge:
        model, estimate = self.full_fit(corstr)
        if estimate is None:
            return marginal_ridge(self._null, None, None, True)
        is_finite = model.rows if isinstance(model, MarginalLimit) else True
        at = self.plug_in(estimate)
        scores = at.row_scores() if model is self else model.row_scores(estimate)
        return marginal_ridge(self._null, at, scores, is_finite)

    def tangent(self) -> Tangent | None:
        """The tangent at the full model's fit under independence, on the scale φ."""
        design = self.design
        if design.rank:
            solution = self.full_solution("independence")
            if solution.status[0] != Status.OK:
                return None
            at = solution.plugins
        else:
            empty = replace(design, basis=np.ones((1, design.n_rows)))
            at = PlugIns(Structure(empty), np.zeros((1, 1)))
        slope = np.concatenate([part.slope[0] for part in at.parts])
        residuals = np.concatenate([part.pearson[0] for part in at.parts]) / np.sqrt(at.scale[0])
        return Tangent(slope, residuals, np.linalg.qr((design.basis * slope).T)[0].T, residuals)

    def unit_information(self, estimate: Estimate, span: Spans) -> Iterator[Array]:
        for part, inverse in self.plug_in(estimate).inverses:
            block = part.block
            derivative = part.slope * (span.vectors[0] @ block.basis)
            solved = inverse.apply(derivative[None])[0]
            if block.inverse_probability is not None:
                derivative = derivative * block.inverse_probability
            by_unit = block.panel.total if block.panel else np.asarray
            totals = np.array([by_unit(row * derivative) for row in solved])
            yield block.per_copy(totals).transpose(2, 0, 1)

    def residuals(self, estimate: Estimate, y: Array) -> dict[str, Array]:
        family, eta = self.design.family, self.design.predictor(estimate.theta)
        response = y - family.link.mean(eta)
        working = response / family.link.slope(eta)
        pearson = family.standardize(eta, y)[1] * np.sqrt(
            self.design.prior / self.design.row_counts
        )
        return {"pearson": pearson, "working": working, "response": response}
