"""The analysis that every function runs, in both languages.

A front end calls `prepare`, evaluates its formulas on the rows returned, and calls `analyse`.
"""

from dataclasses import replace

import numpy as np

from pyelcic._analysis.interfaces import Found, Plan, Setting, Space, Study
from pyelcic._analysis.ranking_checks import check_ranking
from pyelcic._core.data.design import Design
from pyelcic._core.data.terms import members
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.ranking import rank
from pyelcic._core.types import Array
from pyelcic._errors import Report
from pyelcic._inputs.covariates import check_covariates
from pyelcic._inputs.formulas import Formulas, Matrix
from pyelcic._inputs.pool import Pool, check_columns, check_width, pool_columns, read_offset
from pyelcic._inputs.sample import Data, Sample, tidy
from pyelcic._results.plain import flatten
from pyelcic._results.record import Candidate, Record, Source


def prepare(plan: Plan, data: Data, formulas: Formulas, report: Report) -> Sample:
    """Check the formulas and variables, and draw the one sample that all candidates share."""
    formulas.check(plan.declaration)
    plan.procedure.check(formulas)
    data = tidy(data)
    sample = plan.method.draw(data, formulas, report)
    factors = check_covariates(data, formulas, sample, plan.procedure.can_screen, report)
    return replace(sample, factors=factors)


def analyse(study: Study) -> Record:
    """Screen, build the model, score the candidates, and rank them."""
    method, procedure = study.plan.method, study.plan.procedure
    study = replace(study, sample=method.settle_units(study.sample, study.encoded))
    encoded, sample, report = study.encoded, study.sample, study.report

    outcome = method.read_outcome(encoded, report)
    offset = read_offset(sample, encoded.offset, report)
    check_columns(encoded.full)
    weights = outcome.weighted(sample.weights)
    design = Design(encoded.full.values, outcome.y, outcome.family, offset, weights, sample.panel)

    ranked_by = study.plan.criterion or procedure.default_criterion(design, study)
    terms = procedure.full_terms(design, study)
    pool, layout = pool_columns(
        encoded, study.formulas.full, terms, sample, method.needs_raw_columns, report
    )
    design = replace(design, basis=pool.basis)
    space = Space(terms, pool, layout)
    score = procedure.enrol(design, space, study)
    full = Candidate.of_terms(study.formulas.full, layout, terms)

    def run(setting: Setting) -> Found:
        check_width(setting.model.n_equations, design.n_units)
        correction = setting.model.correction(pool.columns.spans([full.columns]))
        sizes = len(study.formulas.full.terms), study.formulas.hierarchy.smallest.bit_count()
        return score(setting.model, Criterion(ranked_by, design.n_units, correction, *sizes))

    setting = method.build(design, outcome, space, study)
    setting, found = method.reconsider(setting, run(setting), run, report)

    order, values = rank(found.values, found.scores)
    names, used = study.formulas.full.names, set(members(terms))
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
        evidence=setting.evidence,
        notes=report.notes,
        warnings=report.warnings,
        terms=[name for term, name in enumerate(names) if term in used],
        screened_out=[name for term, name in enumerate(names) if term not in used],
        path=found.path,
        event=outcome.event,
        n_dropped=sample.n_dropped,
        source=_source(study, pool, full, None if sample.observed is None else outcome.y),
    )
    check_ranking(record, report)
    return record


def _source(study: Study, pool: Pool, full: Candidate, outcome: Array | None) -> Source:
    plan, encoded = study.plan, study.encoded
    parts = {name: getattr(plan, name) for name in ("function", "method", "procedure", "criterion")}
    return Source(
        plan=flatten(parts) if plan.function and not plan.engines else None,
        formulas=study.formulas,
        sample=study.sample,
        rest=replace(encoded, full=Matrix(np.zeros((0, 0)), [], []), spare=None, own=()),
        has_spare=encoded.spare is not None,
        matrices=pool.matrices,
        column_terms=pool.terms,
        full=full,
        outcome=outcome,
    )
