"""The analysis that every function runs, in both languages.

A front end calls `prepare`, evaluates its formulas on the rows returned, and calls `run_analysis`.
"""

from dataclasses import replace
from platform import python_version

import numpy as np

from pyelcic._analysis.interfaces import ModelFrame, Options, SearchResult, Setting, Space, Stage
from pyelcic._analysis.ranking_checks import check_ranking
from pyelcic._core.data.design import Design
from pyelcic._core.data.terms import members
from pyelcic._core.models.base import Model
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.ranking import find_representatives, rank
from pyelcic._core.types import Array
from pyelcic._declarations import SAMPLING
from pyelcic._errors import Diagnostics
from pyelcic._inputs.covariates import check_covariates
from pyelcic._inputs.exposure import check_exposure
from pyelcic._inputs.families import Outcome
from pyelcic._inputs.formulas import Formulas, Matrix
from pyelcic._inputs.imputations import warn_of_stacking
from pyelcic._inputs.pool import check_columns, check_width, pool_columns, read_offset
from pyelcic._inputs.sample import Data, Sample, tidy
from pyelcic._inputs.weights import note_default_meaning, report_effective_size, settle_weights
from pyelcic._results.plain import flatten
from pyelcic._results.record import Candidate, Imputation, Record, Source
from pyelcic._version import __version__


def prepare(plan: Options, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
    """Check the formulas and variables, and draw the one sample that all candidates share."""
    formulas.check(plan.declaration)
    check_exposure(formulas)
    plan.procedure.check(formulas)
    data = replace(tidy(data), can_impute=not plan.declaration.without_imputations)
    if data.weights:
        data = replace(data, weights_type=plan.weights_type or plan.declaration.weights_types[0])
    sample = plan.method.draw(data, formulas, diagnostics)
    if data.weights:
        if plan.weights_type is None and plan.function:
            note_default_meaning(sample, plan.declaration, diagnostics)
        sample = settle_weights(sample, data.weights, diagnostics)
    warn_of_stacking(data.imputation, sample, diagnostics)
    factors = check_covariates(data, formulas, sample, plan.procedure.can_screen, diagnostics)
    return replace(sample, factors=factors, roles=data.roles)


def analyse(frame: ModelFrame) -> Record:
    """Screen, build the model, score the candidates, and rank them."""
    stage = set_up(frame)
    score = frame.plan.procedure.enrol(stage.design, stage.space, stage.frame)

    def run(setting: Setting) -> SearchResult:
        return score(setting.model, criterion_for(stage, setting.model))

    setting = stage.build(frame.diagnostics)
    return conclude(
        stage, *frame.plan.method.reconsider(setting, run(setting), run, frame.diagnostics)
    )


def settle(frame: ModelFrame) -> ModelFrame:
    """With the units and the procedure that the number of columns decides."""
    plan, encoded = frame.plan, frame.encoded
    check_columns(encoded.full)
    settled = replace(frame, sample=plan.method.settle_units(frame.sample, encoded))
    procedure = plan.procedure.settled(raw_design(settled, Diagnostics(silent=True))[1], settled)
    return replace(frame if procedure.screens else settled, plan=replace(plan, procedure=procedure))


def raw_design(frame: ModelFrame, diagnostics: Diagnostics) -> tuple[Outcome, Design]:
    """Its basis is still the formula's own columns."""
    encoded, sample = frame.encoded, frame.sample
    outcome = frame.plan.method.read_outcome(encoded, diagnostics)
    return outcome, Design(
        encoded.full.values,
        outcome.y,
        outcome.family,
        read_offset(sample, encoded.offset, diagnostics),
        outcome.weighted(sample.summed_weights),
        sample.panel,
        frequencies=sample.frequencies,
        is_sampled=sample.weights_type == SAMPLING,
    )


def set_up(frame: ModelFrame) -> Stage:
    """For a study that is settled."""
    method, procedure = frame.plan.method, frame.plan.procedure
    encoded, sample, diagnostics = frame.encoded, frame.sample, frame.diagnostics
    outcome, design = raw_design(frame, diagnostics)
    ranked_by = frame.plan.criterion or procedure.default_criterion(design, frame)
    terms = procedure.full_terms(design, frame)
    pool, layout = pool_columns(
        encoded, frame.formulas.full, terms, sample, method.needs_raw_columns, diagnostics
    )
    full = Candidate.of_terms(frame.formulas.full, layout, terms)
    design = replace(design, basis=pool.basis)
    return Stage(frame, outcome, design, Space(terms, pool, layout), full, ranked_by)


def criterion_for(stage: Stage, model: Model) -> Criterion:
    formulas, n_units = stage.frame.formulas, stage.design.n_units
    check_width(model.n_equations, n_units)
    is_unused = stage.frame.resampled_from is not None and stage.ranked_by == "elcic"
    full = stage.space.pool.columns.spans([stage.full.columns])
    correction = 1.0 if is_unused else model.correction(full)
    sizes = len(formulas.full.terms), formulas.hierarchy.smallest.bit_count()
    return Criterion(stage.ranked_by, n_units, correction, *sizes)


def conclude(
    stage: Stage,
    setting: Setting,
    found: SearchResult,
    other_imputations: tuple[Imputation, ...] = (),
) -> Record:
    frame, pool, diagnostics = stage.frame, stage.space.pool, stage.frame.diagnostics
    representatives = _representatives(stage, found)
    order, values = rank(found.values, found.scores, representatives)
    names, used = frame.formulas.full.names, set(members(stage.space.terms))
    record = Record(
        model=setting.model,
        columns=pool.columns,
        column_names=pool.names,
        origins=pool.origins,
        other_criteria=setting.model.other_criteria,
        candidates=found.candidates,
        scores=found.scores[order],
        criterion=found.criterion,
        values=values,
        representatives=None
        if representatives is None
        else np.argsort(order)[representatives[order]],
        evidence=setting.evidence,
        notes=diagnostics.notes,
        warnings=diagnostics.warnings,
        terms=[name for term, name in enumerate(names) if term in used],
        screened_out=[name for term, name in enumerate(names) if term not in used],
        path=found.path,
        event=stage.outcome.event,
        n_dropped=frame.sample.n_dropped,
        source=source_of(stage),
        other_imputations=other_imputations,
        versions={"pyelcic": __version__, "Python": python_version()},
    )
    report_effective_size(frame.sample, setting.model.n_equations, diagnostics)
    check_ranking(record, diagnostics)
    return record


def _representatives(stage: Stage, found: SearchResult) -> Array | None:
    """None unless some candidates have the same span."""
    frame, candidates = stage.frame, found.candidates
    if not frame.plan.procedure.fits_spans:
        return None
    representatives = find_representatives(
        (not frame.plan.procedure.screens and frame.resampled_from) or stage.space.pool.columns,
        [candidate.columns for candidate in candidates],
        [len(candidate.terms) for candidate in candidates],
        found.scores,
    )
    return None if (representatives == np.arange(len(representatives))).all() else representatives


def source_of(stage: Stage) -> Source:
    frame, pool = stage.frame, stage.space.pool
    plan, encoded = frame.plan, frame.encoded
    parts = {name: getattr(plan, name) for name in ("function", "method", "procedure", "criterion")}
    return Source(
        plan=flatten(parts) if plan.function else None,
        is_native=plan.engines is None,
        formulas=frame.formulas,
        sample=frame.sample,
        rest=replace(encoded, full=Matrix(np.zeros((0, 0)), [], []), spare=None, own=()),
        has_spare=encoded.spare is not None,
        matrices=pool.matrices,
        column_terms=pool.terms,
        full=stage.full,
        outcome=None if frame.sample.observed is None else stage.outcome.y,
    )
