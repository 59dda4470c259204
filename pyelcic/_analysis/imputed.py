"""The analysis over multiple imputations. Each is set up alone, and the search uses all."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from pyelcic._analysis.interfaces import ModelFrame, Options, SearchResult, Setting, Stage
from pyelcic._analysis.pipeline import (
    analyse,
    conclude,
    criterion_for,
    prepare,
    set_up,
    settle,
    source_of,
)
from pyelcic._analysis.procedures.subsets import Subsets, listed_candidates
from pyelcic._core.models.base import Model
from pyelcic._core.search.pooling import PooledProblem
from pyelcic._core.search.scoring import Problem
from pyelcic._errors import Diagnostics, InputError, listing
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.imputations import aligned, imputed_variables, in_imputation
from pyelcic._inputs.sample import Data, Sample, tidy
from pyelcic._results.record import Imputation, Record


@dataclass
class Samples:
    """Draws each imputation's sample in turn, and notes which variables were `imputed`."""

    diagnostics: Diagnostics
    drawn: list[Sample] = field(default_factory=list)
    _first: Data | None = None

    @property
    def imputed(self) -> set[str]:
        return {name for sample in self.drawn for name in sample.imputed}

    @cached_property
    def _tidy_first(self) -> Data:
        assert self._first is not None
        return tidy(self._first)

    def draw(self, plan: Options, data: Data, formulas: Formulas) -> Sample:
        with in_imputation(len(self.drawn) + 1, self.diagnostics) as diagnostics:
            sample = prepare(plan, data, formulas, diagnostics)
            if self._first is None:
                self._first = data
            else:
                first, data = self._tidy_first, tidy(data)
                sample = aligned((first, self.drawn[0]), data, sample)
                imputed = sorted(imputed_variables(first, data, sample.rows))
                sample = replace(sample, imputed=tuple(imputed))
        self.drawn.append(sample)
        return sample


def check_takes_imputations(plan: Options) -> None:
    if plan.declaration.without_imputations:
        raise InputError(
            f"`select_{plan.declaration.name}` takes one data frame, not a list of imputations. "
            f"{plan.declaration.without_imputations}"
        )
    if plan.engines:
        raise InputError("Only `engine='native'` takes a list of imputations.")


def settle_all(frames: Sequence[ModelFrame]) -> list[ModelFrame]:
    settled = []
    for number, frame in enumerate(frames, 1):
        with in_imputation(number, frame.diagnostics):
            settled.append(settle(frame))
    if len(frames) > 1 and any(frame.plan.procedure.screens for frame in settled):
        raise InputError(
            "Screening has no pooled form: each imputation would keep other terms. Screen one "
            "imputation, and give its survivors as the formula. Or offer fewer terms."
        )
    return settled


def analyse_all(frames: Sequence[ModelFrame]) -> Record:
    """One settled study for each imputation, with one report; or just one, for ordinary data."""
    if len(frames) == 1:
        return analyse(frames[0])
    diagnostics, method = frames[0].diagnostics, frames[0].plan.method
    stages: list[Stage] = []
    for number, frame in enumerate(frames, 1):
        with in_imputation(number, diagnostics) as own:
            stage = set_up(replace(frame, diagnostics=own))
            listed = listed_candidates(stage.space, stage.frame)
            stages.append(stage)
            _check_columns(stages[0], stage)
    first = stages[0]
    setting, models = method.build_imputed(stages, diagnostics)
    _check_equations(models)
    diagnostics.note(f"Selection and estimates are pooled over {len(frames)} imputations.")

    def run(setting: Setting) -> SearchResult:
        models[:] = [_like(setting.model, model) for model in models]
        pairs = list(zip(stages, models, strict=True))
        criteria = [criterion_for(stage, model) for stage, model in pairs]
        criterion = replace(
            criteria[0], correction=np.mean([c.correction for c in criteria]).item()
        )
        parts = tuple(Problem(model, stage.space.pool.columns) for stage, model in pairs)
        problem = PooledProblem(parts, first.full.columns)
        procedure = cast(Subsets, first.frame.plan.procedure)  # no other takes imputations
        return procedure.search(listed, first.space, first.frame, problem, criterion)

    setting, found = method.reconsider(setting, run(setting), run, diagnostics)
    others = tuple(
        Imputation(_like(setting.model, model), stage.space.pool.columns, source_of(stage))
        for stage, model in zip(stages[1:], models[1:], strict=True)
    )
    return conclude(first, setting, found, others)


def _like(chosen: Model, model: Model) -> Model:
    return model if model.corstrs == chosen.corstrs else replace(model, corstrs=chosen.corstrs)


def _check_columns(first: Stage, stage: Stage) -> None:
    ours, theirs = (
        [s.space.pool.names[c] for c in s.space.pool.columns.spans([s.full.columns]).columns_of(0)]
        for s in (stage, first)
    )
    if odd := sorted(set(ours) ^ set(theirs)):
        raise InputError(
            f"Column {listing(odd)} is absent, constant or collinear in only one of it and the "
            "first imputation, as where a cell is empty. Merge rare levels, or remove the term."
        )
    if stage.space.pool.names != first.space.pool.names:
        raise InputError("Its columns are in another order than the first imputation's.")
    if (stage.outcome.levels, stage.outcome.event) != (first.outcome.levels, first.outcome.event):
        raise InputError(
            "Its outcome's levels, or their order, are not the first imputation's. Give them one "
            "order, and merge any rare ones."
        )


def _check_equations(models: Sequence[Model]) -> None:
    if odd := [m for m, own in enumerate(models, 1) if own.n_equations != models[0].n_equations]:
        raise InputError(
            f"Imputation {odd[0]} has {models[odd[0] - 1].n_equations} equations, but the first "
            f"has {models[0].n_equations}. They must be the same equations."
        )
