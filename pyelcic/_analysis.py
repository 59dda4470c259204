"""The analysis that both languages run: draw the sample, then build, search and rank.

A front end calls `prepare`, evaluates its formulas on the rows returned, and calls `analyse`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from pyelcic._core.design import Design
from pyelcic._core.family import Family
from pyelcic._core.penalized import PathEngine
from pyelcic._core.scoring import Engine, Problem, Scores
from pyelcic._core.search import scorer, stepwise
from pyelcic._core.terms import Layout
from pyelcic._errors import InputError, Report
from pyelcic._inputs import build
from pyelcic._inputs.build import Encoded, Pool
from pyelcic._inputs.covariates import checked_sample
from pyelcic._inputs.families import read_outcome
from pyelcic._inputs.formulas import Models
from pyelcic._inputs.missing import adjust_for_missing
from pyelcic._inputs.options import Options
from pyelcic._inputs.sample import Data, Sample
from pyelcic._limits import MAX_MEAN_STRUCTURES
from pyelcic._paths import screen_terms, search_paths
from pyelcic._results.ranking import conclude
from pyelcic._results.record import Candidate, Record


class Engines(Protocol):
    """Fitters from another program."""

    def fitter(self, problem: Problem, report: Report) -> Engine: ...

    def tracer(self, problem: Problem, report: Report) -> PathEngine: ...


def prepare(data: Data, models: Models, options: Options, report: Report) -> Sample:
    models.check()
    if options.search == "list" and not models.listed:
        raise InputError("`candidates` is empty. Give at least one formula.")
    exhaustive = options.search == "all" and not options.penalization
    if exhaustive and models.hierarchy.subsets(MAX_MEAN_STRUCTURES) is None:
        raise InputError(
            f"{len(models.full.terms):,} terms give more than {MAX_MEAN_STRUCTURES:,} mean "
            "structures, the limit of an exhaustive search. Use a stepwise search (`candidates` "
            "'forward', 'backward' or 'both'), `keep` the terms that you are sure of, or use "
            "`select_penalized`."
        )
    return checked_sample(data, models, options, report)


def analyse(
    models: Models,
    options: Options,
    family: Family,
    sample: Sample,
    encoded: Encoded,
    engines: Engines | None,
    report: Report,
) -> Record:
    outcome = read_outcome(encoded.response, encoded.failures, family, report)
    weights = sample.weights
    if outcome.trials is not None:
        weights = outcome.trials if weights is None else weights * outcome.trials
    offset = build.read_offset(sample, encoded.offset, report)
    build.check_columns(encoded.full)
    design = Design(encoded.full.values, outcome.y, family, offset, weights, sample.panel)

    terms = models.hierarchy.full
    if options.penalization:
        terms = screen_terms(design, encoded, models, options, report)
    pool, layout = build.pool_columns(encoded, models.full, terms, sample, report)
    design = replace(design, basis=pool.basis)
    if sample.observed is not None:
        design = adjust_for_missing(design, sample.observed, encoded, options, report)
    candidates = _listed_candidates(models, encoded, pool, layout)
    moments = build.read_moments(design, options.clustering, report)
    problem = build.make_problem(
        design, pool.columns, options.clustering, moments, outcome.trials, report
    )

    path = None
    if options.penalization:
        tracer = engines.tracer(problem, report) if engines else None
        candidates, scores, path = search_paths(problem, models, layout, options, tracer, report)
    else:
        engine = engines.fitter(problem, report) if engines else None
        candidates, scores = _search(problem, models, layout, candidates, options, engine)

    record = conclude(options.method, problem, pool, candidates, scores, report)
    names = models.full.names
    return replace(
        record,
        terms=[name for term, name in enumerate(names) if terms >> term & 1],
        screened_out=[name for term, name in enumerate(names) if not terms >> term & 1],
        path=path,
        event=outcome.event,
        n_dropped=sample.n_dropped,
    )


def _listed_candidates(
    models: Models, encoded: Encoded, pool: Pool, layout: Layout
) -> list[Candidate]:
    candidates, matrices = [], iter(encoded.own)
    for formula in models.listed:
        mask = models.full.subset(formula)
        if mask is None:
            columns = tuple(pool.add(next(matrices), formula.names, formula.text))
            candidate = Candidate("", "", tuple(formula.names), columns)
        else:
            candidate = Candidate.of_terms(models.full, layout, mask)
        whole = formula.text
        if not formula.response:
            whole = f"{models.full.response} ~ {whole.strip().removeprefix('~').strip()}"
        candidates.append(replace(candidate, label=formula.text, formula=whole))
    return candidates


def _search(
    problem: Problem,
    models: Models,
    layout: Layout,
    listed: list[Candidate],
    options: Options,
    engine: Engine | None,
) -> tuple[list[Candidate], Scores]:
    def described(masks: Sequence[int]) -> list[Candidate]:
        return [Candidate.of_terms(models.full, layout, mask) for mask in masks]

    if options.search in {"all", "list"}:
        candidates = listed or described(models.hierarchy.subsets(MAX_MEAN_STRUCTURES) or [])
        with scorer(problem, options.workers, engine, len(candidates)) as score_all:
            return candidates, score_all([candidate.columns for candidate in candidates], 0)
    with scorer(problem, options.workers, engine, None) as score_all:
        n_units = problem.design.n_units
        masks, scores = stepwise(options.search, models.hierarchy, layout, score_all, n_units)
    return described(masks), scores
