"""Scoring the points of penalised paths, refitted or as they are."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pyelcic._core.data.spans import Columns, Spans
from pyelcic._core.data.terms import Hierarchy, Layout
from pyelcic._core.models.base import Batch
from pyelcic._core.models.marginal.correlation import Structure
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.models.marginal.solver import Solutions
from pyelcic._core.parallel import Workers
from pyelcic._core.penalized.penalty import Penalty
from pyelcic._core.penalized.tracer import (
    Path,
    PenaltyCoding,
    Tracer,
    automatic_lambdas,
    held_out_deviance,
)
from pyelcic._core.search.scoring import Scores, fit_batches, score
from pyelcic._core.types import Array, Status


class PathEngine(Protocol):
    """Traces paths in another program, which has its own scale for λ."""

    def rescale(self, lambdas: Array) -> Array: ...

    def __call__(self, structure: Structure, coding: PenaltyCoding, lambdas: Array) -> Path: ...


@dataclass(frozen=True, eq=False)
class PathPlan:
    model: MarginalModel
    columns: Columns
    layout: Layout
    hierarchy: Hierarchy
    coding: PenaltyCoding
    penalty: Penalty
    lambdas: Array
    refit: bool
    folds: Array | None = None
    engine: PathEngine | None = None


@dataclass(frozen=True)
class ScoredPath:
    """One structure's path. `row` takes each point to its entry in `scores`, or is -1."""

    path: Path
    supports: list[int]
    row: Array
    scores: Scores
    cv_error: Array | None


def default_lambdas(model: MarginalModel, coding: PenaltyCoding) -> Array:
    tracers = [Tracer(structure, coding) for structure in model.structures.values()]
    return automatic_lambdas(tracers, model.solver)


def score_paths(plan: PathPlan, workers: Workers) -> list[ScoredPath]:
    corstrs, paths = plan.model.corstrs, []
    with workers.bar(len(corstrs), " paths") as advance, workers.pool(_score_path, plan) as spread:
        for path in spread(corstrs):
            paths.append(path)
            advance(1)
    return paths


def _score_path(plan: PathPlan, corstr: str) -> ScoredPath:
    model, structure = plan.model, plan.model.structures[corstr]
    if plan.engine:
        path = plan.engine(structure, plan.coding, plan.lambdas)
    else:
        path = Tracer(structure, plan.coding, model.is_regularised).trace(
            plan.penalty, plan.lambdas
        )
    supports = [
        plan.hierarchy.closure(plan.coding.support(beta) | plan.hierarchy.kept)
        for beta in path.beta
    ]

    row = np.arange(len(supports))
    points = row.copy()
    if plan.refit:
        first: dict[int, int] = {}
        for point, support in enumerate(supports):
            # A point that failed offers no support, unless nothing else does.
            usable = path.status[point] in {Status.OK, Status.NOT_POSITIVE_DEFINITE} or point == 0
            row[point] = first.setdefault(support, len(first)) if usable else -1
        points = np.array([np.argmax(row == entry) for entry in range(len(first))])

    parts, refitting = [], model.under(corstr)
    for start in range(0, len(points), model.batch_size):
        batch = points[start : start + model.batch_size]
        spans = plan.columns.spans([plan.layout.columns(supports[point]) for point in batch])
        if plan.refit:
            for own, fitted in fit_batches(refitting, spans):
                parts.append(score(model, batch[own], fitted, spans[own]))
            continue
        plugins = PlugIns(
            structure,
            path.beta[batch] @ plan.coding.vectors,
            None if path.scale is None else path.scale[batch],
            None if path.correlation is None else path.correlation[batch],
        )
        independent = model.solver.solve_independent(spans)
        status = np.where(model.solver.is_exact(plugins), Status.PERFECT_FIT, path.status[batch])
        evaluated = model.evaluate(spans, Solutions(plugins, status), independent)
        if model.is_regularised:
            evaluated = _with_limits(model, evaluated, spans)
        parts.append(score(model, batch, evaluated, spans))
    scores = Scores.join(parts)
    return ScoredPath(path, supports, row, scores[scores.order], _cross_validate(plan, corstr))


def _with_limits(model: MarginalModel, batch: Batch, spans: Spans) -> Batch:
    """Mark the points that have diverged. Their information has vanished, but that is no fault."""
    is_solved = np.isin(batch.status, [Status.OK, Status.ILL_CONDITIONED])
    cones = [model.cone_reached(theta, spans[[point]]) for point, theta in enumerate(batch.theta)]
    at_limit = is_solved & [cone is not None for cone in cones]
    return replace(batch, status=np.where(at_limit, Status.OK, batch.status), at_limit=at_limit)


def _cross_validate(plan: PathPlan, corstr: str) -> Array | None:
    if plan.folds is None:
        return None
    design = plan.model.design
    deviance = sum(
        held_out_deviance(design, corstr, plan.coding, plan.penalty, plan.lambdas, plan.folds == k)
        for k in np.unique(plan.folds)
    )
    return np.asarray(deviance / design.prior.sum())
