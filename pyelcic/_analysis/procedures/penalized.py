"""Candidates along a penalised path: the grid of λ, and the path's table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from pyelcic._analysis.interfaces import ModelFrame, PreparedDesign, Procedure, SearchResult
from pyelcic._analysis.procedures.screening import (
    Screen,
    describe_screening,
    is_too_wide,
    read_screen,
    screen_terms,
)
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.penalized.penalty import PENALTIES
from pyelcic._core.penalized.supports import PathPlan, ScoredPath, default_lambdas, score_paths
from pyelcic._core.penalized.tracer import PenaltyCoding
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.scoring import Scores
from pyelcic._core.types import Array, Status
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, counted, literal
from pyelcic._inputs.options import at_least, flag, one_of, option, optional
from pyelcic._results.methods_text import MethodsText
from pyelcic._results.record import Candidate, PathRecord
from pyelcic._results.text import PENALTY_NAMES


def _read_lambdas(lambdas: Any, argument: str) -> Array:
    try:
        values = np.unique(np.asarray(lambdas, dtype=float))[::-1]
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.size == 0 or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(
            f"`{argument}` must be finite numbers, none negative, not {literal(lambdas)}."
        )
    return values


@dataclass(frozen=True, eq=False)
class PenalizedPath(Procedure):
    can_screen = True

    penalty: str = option(one_of(PENALTIES))
    lambdas: Array | None = option(optional(_read_lambdas))
    refit: bool = option(flag)
    screen: Screen = option(read_screen)
    cv: int | None = option(optional(at_least(2)))
    seed: int = option(at_least(0))

    def full_terms(self, frame: ModelFrame, diagnostics: Diagnostics) -> int:
        return screen_terms(self.screen, frame, diagnostics)

    def default_criterion(self, frame: ModelFrame) -> str:
        return "extended" if self.screen == "auto" and is_too_wide(frame.design) else "elcic"

    def describe(self, methods: MethodsText) -> None:
        assert methods.record.path is not None
        describe_screening(methods)
        lambdas = methods.record.path.lambdas
        methods.say(
            f"The candidates came from a {PENALTY_NAMES[self.penalty]} path over "
            f"{counted(len(lambdas), 'value')} of the penalty, "
            f"from {lambdas[0]:.3g} to {lambdas[-1]:.3g}."
        )
        if self.refit:
            methods.say("Each set of terms was refitted without the penalty.", "the refitting")
        else:
            methods.say("Each was scored at its penalised estimates.")
        if self.cv:
            methods.say(
                f"A {self.cv}-fold cross-validation (seed {self.seed}) was only for comparison."
            )

    def search(
        self,
        designs: Sequence[PreparedDesign],
        models: Sequence[Model],
        criterion: Criterion,
        diagnostics: Diagnostics,
    ) -> SearchResult:
        # The catalog pairs a path with one imputation of a marginal model.
        (prepared,), (model,) = designs, cast(Sequence[MarginalModel], models)
        return _search_paths(self, prepared, model, criterion, diagnostics)


def _search_paths(
    settings: PenalizedPath,
    prepared: PreparedDesign,
    model: MarginalModel,
    criterion: Criterion,
    diagnostics: Diagnostics,
) -> SearchResult:
    frame, formulas = prepared.frame, prepared.frame.formulas
    layout, columns = prepared.layout, prepared.pool.columns
    engine = frame.options.engines.tracer(model, diagnostics) if frame.options.engines else None
    coding = PenaltyCoding.build(model.design, columns, layout, formulas.hierarchy)
    lambdas = settings.lambdas
    if lambdas is None:
        lambdas = default_lambdas(model, coding)
        lambdas = engine.rescale(lambdas) if engine else lambdas
    plan = PathPlan(
        model=model,
        columns=columns,
        layout=layout,
        hierarchy=formulas.hierarchy,
        coding=coding,
        penalty=PENALTIES[settings.penalty],
        lambdas=lambdas,
        refit=settings.refit,
        folds=_folds(model.design.n_units, settings),
        engine=engine,
    )
    paths = score_paths(plan, frame.options.workers)

    # Each point is a candidate. A refitted row belongs to the first point that has its support.
    described = {
        support: Candidate.of_terms(formulas.full, layout, support)
        for path in paths
        for support in path.supports
    }
    candidates = [described[support] for path in paths for support in path.supports]
    parts = [
        replace(path.scores, candidate=path.scores.candidate + position * len(lambdas))
        for position, path in enumerate(paths)
    ]
    record = _describe(paths, plan, settings, criterion)
    if settings.refit and (record.status != Status.OK).any():
        diagnostics.note(
            f"{(record.status != Status.OK).sum()} of {len(record.status)} points of the path "
            "could not be solved; `path` gives their status."
        )
    return SearchResult([model], candidates, Scores.join(parts), criterion, record)


def _folds(n_units: int, settings: PenalizedPath) -> Array | None:
    if settings.cv is None:
        return None
    if settings.cv > n_units:
        raise InputError(f"`cv` is {settings.cv}, but there are only {counted(n_units, 'unit')}.")
    return np.random.default_rng(settings.seed).permutation(n_units) % settings.cv


def _describe(
    paths: list[ScoredPath], plan: PathPlan, settings: PenalizedPath, criterion: Criterion
) -> PathRecord:
    def at_points(path: ScoredPath, name: str) -> Array:
        sizes = np.array([path.supports[point].bit_count() for point in path.scores.candidate])
        return np.append(criterion.columns(path.scores, sizes)[name], np.inf)[path.row]

    errors = [path.cv_error for path in paths if path.cv_error is not None]
    return PathRecord(
        penalty=settings.penalty,
        refit=settings.refit,
        lambdas=plan.lambdas,
        theta=np.concatenate([path.path.beta for path in paths]) @ plan.coding.vectors,
        status=np.concatenate([path.path.status for path in paths]),
        elcic=np.concatenate([at_points(path, "elcic") for path in paths]),
        values=np.concatenate([at_points(path, criterion.name) for path in paths]),
        cv_error=np.concatenate(errors) if errors else None,
    )
