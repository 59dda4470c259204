"""Penalised estimating equations, solved along a decreasing sequence of λ.

At each λ a group's part of Σ D'R⁻¹e, divided by the total prior weight, balances the slope of the
penalty. That is glmnet's scale for λ.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import Columns
from pyelcic._core.data.standardize import standardized_groups
from pyelcic._core.data.terms import Hierarchy, Layout, mask_of
from pyelcic._core.models.marginal.correlation import Structure
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.models.marginal.solver import Solver
from pyelcic._core.models.marginal.structures import STRUCTURES
from pyelcic._core.penalized.penalty import GroupPenalty, Penalty
from pyelcic._core.types import Array, Status

GRID_POINTS = 50
MAX_ITERATIONS = 100
TOLERANCE = 1e-11  # on the optimality conditions, relative to the size of a row's score
FOLD_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class PenaltyCoding:
    """The standardised, grouped coefficients β that are penalised, with theta = β @ `vectors`.

    `owner` is each coefficient's group and `term` each group's term, -1 for the intercept.
    A group's penalty level is λ times its `factor`, which is zero for the intercept and `keep`.
    """

    vectors: Array
    owner: Array
    term: Array
    factor: Array

    @classmethod
    def build(
        cls, design: Design, columns: Columns, layout: Layout, terms: Hierarchy
    ) -> PenaltyCoding:
        metric = (design.basis * design.prior) @ design.basis.T / design.prior.sum()
        root = np.linalg.cholesky(metric)
        groups = standardized_groups(columns.coordinates @ root, layout, terms)
        term = np.array([index - 1 for index, group in enumerate(groups) if len(group)])
        sizes = np.array([len(group) for group in groups if len(group)])
        free = np.array([index < 0 or bool(terms.smallest >> int(index) & 1) for index in term])
        vectors = np.linalg.solve(root.T, np.concatenate(groups).T).T
        return cls(vectors, np.repeat(np.arange(len(sizes)), sizes), term, np.sqrt(sizes) * ~free)

    def support(self, beta: Array) -> int:
        """The mask of the terms with a non-zero coefficient."""
        return mask_of(int(term) for term in self.term[self.owner[beta != 0]] if term >= 0)


@dataclass(frozen=True)
class Path:
    """The estimates at each λ. An engine may pass on its own scale and correlation."""

    beta: Array
    status: Array
    scale: Array | None = None
    correlation: Array | None = None


class Tracer:
    """The path of one design under one working correlation.

    If it `takes_limits`, it goes on where the unpenalised terms are separated.
    """

    def __init__(
        self, structure: Structure, coding: PenaltyCoding, takes_limits: bool = False
    ) -> None:
        self.structure, self.coding, self._takes_limits = structure, coding, takes_limits
        self.total_weight = float(structure.design.prior.sum())
        self.start, self.start_status = self._fit_unpenalized_part()

    def _fit_unpenalized_part(self) -> tuple[Array, Status]:
        vectors = self.coding.vectors
        free = np.flatnonzero(self.coding.factor[self.coding.owner] == 0)
        floors = np.full(len(vectors), 1e-7)
        span = Columns(vectors, floors).spans([free.tolist()])
        solver = Solver(self.structure.design)
        fits = solver.solve_correlated(self.structure, span, solver.solve_independent(span))
        beta = np.zeros(len(vectors))
        if free.size and np.isfinite(fits.plugins.theta).all():
            beta[free] = np.linalg.lstsq(vectors[free].T, fits.plugins.theta[0], rcond=None)[0]
        return beta, Status(fits.status[0])

    def _evaluate(self, beta: Array) -> tuple[PlugIns, Array]:
        at = PlugIns(self.structure, (beta @ self.coding.vectors)[None])
        return at, self.coding.vectors @ at.score()[0] / self.total_weight

    def largest_lambda(self) -> float:
        """The smallest λ at which every penalised group is zero."""
        _, score = self._evaluate(self.start)
        norms, factor = np.sqrt(np.bincount(self.coding.owner, score**2)), self.coding.factor
        return float(np.max(norms[factor > 0] / factor[factor > 0], initial=0.0))

    def trace(self, penalty: Penalty, lambdas: Array, tolerance: float = TOLERANCE) -> Path:
        betas = np.tile(self.start, (len(lambdas), 1))
        status = np.full(len(lambdas), self.start_status, dtype=np.int8)
        is_limit = self._takes_limits and self.start_status == Status.SEPARATED
        if not is_limit and self.start_status not in {Status.OK, Status.NOT_POSITIVE_DEFINITE}:
            return Path(betas, status)

        beta, failures = self.start, 0
        at, score = self._evaluate(beta)
        weight = self.total_weight / self.structure.design.n_rows
        tolerance *= float(np.sqrt(at.scale * at.mean_square_slope)[0]) / weight
        status[:] = Status.NOT_CONVERGED
        for point, level in enumerate(lambdas):
            problem = GroupPenalty(penalty, self.coding.owner, level * self.coding.factor)
            solution = self._solve(problem, beta, at, score, tolerance)
            if solution is None:
                failures += 1
                if failures == 3:  # a model that diverges does so at every smaller λ too
                    break
                continue
            beta, at, score = solution
            betas[point], failures = beta, 0
            status[point] = Status.OK if at.valid[0] else Status.NOT_POSITIVE_DEFINITE
        return Path(betas, status)

    def _solve(
        self, problem: GroupPenalty, beta: Array, at: PlugIns, score: Array, tolerance: float
    ) -> tuple[Array, PlugIns, Array] | None:
        vectors, caution = self.coding.vectors, 1.0
        violation, last_step = problem.violation(beta, score), np.zeros(len(beta))
        hessian, stale = np.zeros(0), True
        for _ in range(MAX_ITERATIONS):
            rounding = 1e-14 * np.abs(hessian @ beta).max() if hessian.size else 0.0
            if violation <= tolerance + rounding:
                return beta, at, score
            if stale:
                hessian = vectors @ at.information[0] @ vectors.T / self.total_weight
            enough = max(tolerance / 2 + rounding, violation / 1000)
            trial = problem.minimize(caution * hessian, score, beta, enough)
            trial_at, trial_score = self._evaluate(trial)
            if not trial_at.scale[0] <= 10 * at.scale[0]:
                caution, stale = 2 * caution, False
                continue
            step, previous = trial - beta, violation
            violation = problem.violation(trial, trial_score)
            oscillating = step @ last_step < 0 and violation > previous / 2
            caution = 2 * caution if oscillating else max(1.0, caution / 1.25)
            stale = violation > previous / 20
            beta, at, score, last_step = trial, trial_at, trial_score, step
        return None


def automatic_lambdas(tracers: list[Tracer], solver: Solver) -> Array:
    """A geometric grid from the empty model to well below the noise in a column's score."""
    tops = np.array([tracer.largest_lambda() for tracer in tracers])
    top = float(tops[np.isfinite(tops)].max(initial=0.0)) * (1 + 1e-6)
    if top == 0:
        return np.zeros(1)
    bottom, whole = top / 100, solver.solve_whole()
    if whole.status[0] == Status.OK:
        variance = whole.plugins.scale * whole.plugins.mean_square_slope * solver.design.n_rows
        bottom = min(bottom, float(np.sqrt(variance[0])) / tracers[0].total_weight / 5)
    return np.geomspace(top, bottom, GRID_POINTS)


def held_out_deviance(
    design: Design,
    corstr: str,
    coding: PenaltyCoding,
    penalty: Penalty,
    lambdas: Array,
    held_out: Array,
) -> Array:
    """The deviance at each λ of the units in `held_out`, under the path of the others."""
    training, test = design.with_units(~held_out), design.with_units(held_out)
    tracer = Tracer(STRUCTURES[corstr](training), coding)
    path = tracer.trace(penalty, lambdas, FOLD_TOLERANCE)
    mu = design.family.link.mean(test.predictor(path.beta @ coding.vectors))
    deviance = design.family.deviance(test.y, mu) @ test.prior
    return np.where((path.status == Status.OK) & ~np.isnan(deviance), deviance, np.inf)
