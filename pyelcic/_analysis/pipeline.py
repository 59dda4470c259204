"""The analysis that every function runs, in both languages.

A front end calls `prepare`, evaluates its formulas on the rows returned, and calls `run_analysis`.
"""

from dataclasses import replace
from platform import python_version

import numpy as np

from pyelcic._analysis.interfaces import Found, Plan, Setting, Space, Stage, Study
from pyelcic._analysis.ranking_checks import check_ranking
from pyelcic._core.data.design import Design
from pyelcic._core.data.terms import members
from pyelcic._core.models.base import Model
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.ranking import find_carriers, rank
from pyelcic._core.types import Array
from pyelcic._declarations import SAMPLING
from pyelcic._errors import Report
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


def prepare(plan: Plan, data: Data, formulas: Formulas, report: Report) -> Sample:
    """Check the formulas and variables, and draw the one sample that all candidates share."""
    formulas.check(plan.declaration)
    check_exposure(formulas)
    plan.procedure.check(formulas)
    data = replace(tidy(data), can_impute=not plan.declaration.without_imputations)
    if data.weights:
        data = replace(data, weights_type=plan.weights_type or plan.declaration.weights_types[0])
    sample = plan.method.draw(data, formulas, report)
    if data.weights:
        if plan.weights_type is None and plan.function:
            note_default_meaning(sample, plan.declaration, report)
        sample = settle_weights(sample, data.weights, report)
    warn_of_stacking(data.imputation, sample, report)
    factors = check_covariates(data, formulas, sample, plan.procedure.can_screen, report)
    return replace(sample, factors=factors, roles=data.roles)


def analyse(study: Study) -> Record:
    """Screen, build the model, score the candidates, and rank them."""
    stage = set_up(study)
    score = study.plan.procedure.enrol(stage.design, stage.space, stage.study)

    def run(setting: Setting) -> Found:
        return score(setting.model, criterion_for(stage, setting.model))

    setting = stage.build(study.report)
    return conclude(stage, *study.plan.method.reconsider(setting, run(setting), run, study.report))


def settle(study: Study) -> Study:
    """With the units and the procedure that the number of columns decides."""
    plan, encoded = study.plan, study.encoded
    check_columns(encoded.full)
    settled = replace(study, sample=plan.method.settle_units(study.sample, encoded))
    procedure = plan.procedure.settled(raw_design(settled, Report(silent=True))[1], settled)
    return replace(study if procedure.screens else settled, plan=replace(plan, procedure=procedure))


def raw_design(study: Study, report: Report) -> tuple[Outcome, Design]:
    """Its basis is still the formula's own columns."""
    encoded, sample = study.encoded, study.sample
    outcome = study.plan.method.read_outcome(encoded, report)
    return outcome, Design(
        encoded.full.values,
        outcome.y,
        outcome.family,
        read_offset(sample, encoded.offset, report),
        outcome.weighted(sample.summed_weights),
        sample.panel,
        repeats=sample.frequencies,
        is_sampled=sample.weights_type == SAMPLING,
    )


def set_up(study: Study) -> Stage:
    """For a study that is settled."""
    method, procedure = study.plan.method, study.plan.procedure
    encoded, sample, report = study.encoded, study.sample, study.report
    outcome, design = raw_design(study, report)
    ranked_by = study.plan.criterion or procedure.default_criterion(design, study)
    terms = procedure.full_terms(design, study)
    pool, layout = pool_columns(
        encoded, study.formulas.full, terms, sample, method.needs_raw_columns, report
    )
    full = Candidate.of_terms(study.formulas.full, layout, terms)
    design = replace(design, basis=pool.basis)
    return Stage(study, outcome, design, Space(terms, pool, layout), full, ranked_by)


def criterion_for(stage: Stage, model: Model) -> Criterion:
    formulas, n_units = stage.study.formulas, stage.design.n_units
    check_width(model.n_equations, n_units)
    is_unused = stage.study.resampled_from is not None and stage.ranked_by == "elcic"
    full = stage.space.pool.columns.spans([stage.full.columns])
    correction = 1.0 if is_unused else model.correction(full)
    sizes = len(formulas.full.terms), formulas.hierarchy.smallest.bit_count()
    return Criterion(stage.ranked_by, n_units, correction, *sizes)


def conclude(
    stage: Stage, setting: Setting, found: Found, other_imputations: tuple[Imputation, ...] = ()
) -> Record:
    study, pool, report = stage.study, stage.space.pool, stage.study.report
    carriers = _carriers(stage, found)
    order, values = rank(found.values, found.scores, carriers)
    names, used = study.formulas.full.names, set(members(stage.space.terms))
    record = Record(
        model=setting.model,
        columns=pool.columns,
        column_names=pool.names,
        origins=pool.origins,
        companions=setting.model.companions,
        candidates=found.candidates,
        scores=found.scores[order],
        criterion=found.criterion,
        values=values,
        carriers=None if carriers is None else np.argsort(order)[carriers[order]],
        evidence=setting.evidence,
        notes=report.notes,
        warnings=report.warnings,
        terms=[name for term, name in enumerate(names) if term in used],
        screened_out=[name for term, name in enumerate(names) if term not in used],
        path=found.path,
        event=stage.outcome.event,
        n_dropped=study.sample.n_dropped,
        source=source_of(stage),
        other_imputations=other_imputations,
        versions={"pyelcic": __version__, "Python": python_version()},
    )
    report_effective_size(study.sample, setting.model.n_equations, report)
    check_ranking(record, report)
    return record


def _carriers(stage: Stage, found: Found) -> Array | None:
    """None unless some candidates have the same span."""
    study, candidates = stage.study, found.candidates
    if not study.plan.procedure.fits_spans:
        return None
    carriers = find_carriers(
        (not study.plan.procedure.screens and study.resampled_from) or stage.space.pool.columns,
        [candidate.columns for candidate in candidates],
        [len(candidate.terms) for candidate in candidates],
        found.scores,
    )
    return None if (carriers == np.arange(len(carriers))).all() else carriers


def source_of(stage: Stage) -> Source:
    study, pool = stage.study, stage.space.pool
    plan, encoded = study.plan, study.encoded
    parts = {name: getattr(plan, name) for name in ("function", "method", "procedure", "criterion")}
    return Source(
        plan=flatten(parts) if plan.function else None,
        is_native=plan.engines is None,
        formulas=study.formulas,
        sample=study.sample,
        rest=replace(encoded, full=Matrix(np.zeros((0, 0)), [], []), spare=None, own=()),
        has_spare=encoded.spare is not None,
        matrices=pool.matrices,
        column_terms=pool.terms,
        full=stage.full,
        outcome=None if study.sample.observed is None else stage.outcome.y,
    )
