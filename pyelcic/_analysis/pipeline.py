"""The second half of an analysis: from the matrices on the sample to the record.

Every step takes a list of imputations. An ordinary data set is a list of one.
"""

from collections.abc import Sequence
from dataclasses import replace
from platform import python_version

import numpy as np

from pyelcic._analysis.interfaces import ModelFrame, Options, PreparedDesign, SearchResult
from pyelcic._analysis.ranking_checks import check_ranking, fits_badly
from pyelcic._analysis.ridges import with_ridges
from pyelcic._analysis.sparse_levels import rare_obstacles
from pyelcic._core.data.design import Design
from pyelcic._core.data.terms import members
from pyelcic._core.models.base import Model
from pyelcic._core.search.correlations import CorrelationEvidence
from pyelcic._core.search.criterion import CRITERIA, Criterion
from pyelcic._core.search.ranking import find_representatives, rank
from pyelcic._core.types import Array
from pyelcic._declarations import SAMPLING
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, listing
from pyelcic._inputs.formulas import Formulas, Matrix
from pyelcic._inputs.imputations import each_imputation, in_imputation
from pyelcic._inputs.pool import Encoded, check_columns, check_width, pool_columns, read_offset
from pyelcic._inputs.sample import Sample
from pyelcic._inputs.trials import note_grouped_trials
from pyelcic._inputs.weights import note_default_meaning, note_effective_size
from pyelcic._results.plain import flatten
from pyelcic._results.record import Candidate, Imputation, Record, Source
from pyelcic._version import __version__


def build_frames(
    options: Options,
    formulas: Formulas,
    samples: Sequence[Sample],
    encoded: Sequence[Encoded],
    diagnostics: Diagnostics,
) -> list[ModelFrame]:
    """Read each imputation's outcome, build its design, and resolve the defaults that need it."""
    frames = each_imputation(
        lambda own, found: _build_frame(options, formulas, *own, found),
        zip(samples, encoded, strict=True),
        diagnostics,
    )
    if len(frames) > 1 and any(frame.options.procedure.screens for frame in frames):
        raise InputError(
            "Screening has no pooled form: each imputation would keep other terms. Screen one "
            "imputation, and give its survivors as the formula. Or offer fewer terms."
        )
    return frames


def _build_frame(
    options: Options, formulas: Formulas, sample: Sample, encoded: Encoded, diagnostics: Diagnostics
) -> ModelFrame:
    check_columns(encoded.full)
    outcome = options.method.read_outcome(encoded, diagnostics)
    unscreened = options.method.resolve_units(sample, encoded)
    design = Design(
        encoded.full.values,
        outcome.y,
        outcome.family,
        read_offset(sample, encoded.offset, diagnostics),
        outcome.weighted(sample.summed_weights),
        unscreened.panel,
        frequencies=sample.frequencies,
        is_sampled=sample.weights_type == SAMPLING,
    )
    frame = ModelFrame(options, formulas, unscreened, encoded, outcome, design)
    procedure = options.procedure.resolve_defaults(frame)
    if procedure.screens:  # it cuts the columns down to the units, and not the reverse
        frame = replace(frame, sample=sample, design=replace(design, panel=sample.panel))
    return replace(frame, options=replace(options, procedure=procedure))


def analyse(frames: Sequence[ModelFrame], diagnostics: Diagnostics) -> Record:
    """Screen, build the models, score the candidates, and rank them.

    A default criterion gives way to the regularised one, where sparse data leave it no answer.
    """
    options = frames[0].options
    name = options.criterion or options.procedure.default_criterion(frames[0])
    designs = each_imputation(_prepare_design, frames, diagnostics)
    _check_same_columns(designs)
    before, may_yield = list(diagnostics.notes), options.takes_limits and not options.criterion
    models, evidence = _build(designs, CRITERIA[name].needs_ridge, diagnostics)
    obstacles = []

    def regularised() -> Record:
        diagnostics.withdraw_notes_since(before)
        rebuilt = _build(designs, True, diagnostics)
        return _rank(
            designs, *rebuilt, _criterion(name, designs, rebuilt[0]).regularised(), diagnostics
        )

    if may_yield and any(model.full_cone for model in models):
        record = regularised()
    else:
        record = _rank(designs, models, evidence, _criterion(name, designs, models), diagnostics)
        obstacles = rare_obstacles(record, designs)
    if obstacles and may_yield and name == "elcic":
        # If even the regularised winner fits badly, then the rare level was not the cause.
        second = regularised()
        record, obstacles = (record, []) if fits_badly(second) else (second, obstacles)
    check_ranking(record, designs, obstacles, diagnostics)
    return replace(record, notes=diagnostics.notes)


def _build(
    designs: Sequence[PreparedDesign], regularised: bool, diagnostics: Diagnostics
) -> tuple[list[Model], CorrelationEvidence | None]:
    models, evidence = designs[0].frame.options.method.build_all(designs, regularised, diagnostics)
    _check_same_equations(models)
    pairs = zip((own.frame for own in designs), models, strict=True)
    each_imputation(lambda own, found: _note_weights(*own, found), pairs, diagnostics)
    return models, evidence


def _rank(
    designs: Sequence[PreparedDesign],
    models: list[Model],
    evidence: CorrelationEvidence | None,
    criterion: Criterion,
    diagnostics: Diagnostics,
) -> Record:
    options = designs[0].frame.options

    def search(models: list[Model]) -> SearchResult:
        ridged = with_ridges(models, criterion, evidence, options, diagnostics)
        return options.procedure.search(designs, ridged, criterion, diagnostics)

    return _record(
        designs, options.method.reconsider(search(models), search, diagnostics), evidence
    )


def _prepare_design(frame: ModelFrame, diagnostics: Diagnostics) -> PreparedDesign:
    method, procedure, formula = frame.options.method, frame.options.procedure, frame.formulas.full
    terms = procedure.full_terms(frame, diagnostics)
    pool, layout = pool_columns(
        frame.encoded, formula, terms, frame.sample, method.needs_raw_columns, diagnostics
    )
    design, full = (
        replace(frame.design, basis=pool.basis),
        Candidate.of_terms(formula, layout, terms),
    )
    prepared = PreparedDesign(frame, design, terms, pool, layout, full)
    return replace(prepared, listed=procedure.add_candidates(prepared))


def _check_same_columns(designs: Sequence[PreparedDesign]) -> None:
    def estimable(own: PreparedDesign) -> set[str]:
        return {own.pool.names[c] for c in own.pool.columns.spans([own.full.columns]).columns_of(0)}

    first, theirs = designs[0], designs[0].frame.outcome
    for number, own in enumerate(designs[1:], 2):
        with in_imputation(number):
            if odd := sorted(estimable(own) ^ estimable(first)):
                raise InputError(
                    f"Column {listing(odd)} is absent, constant or collinear in only one of it and "
                    "the first imputation, as where a cell is empty. Merge rare levels, or remove "
                    "the term."
                )
            if own.pool.names != first.pool.names:
                raise InputError("Its columns are in another order than the first imputation's.")
            if (own.frame.outcome.levels, own.frame.outcome.event) != (theirs.levels, theirs.event):
                raise InputError(
                    "Its outcome's levels, or their order, are not the first imputation's. Give "
                    "them one order, and merge any rare ones."
                )


def _check_same_equations(models: Sequence[Model]) -> None:
    for number, own in enumerate(models, 1):
        if own.n_equations != models[0].n_equations:
            raise InputError(
                f"Imputation {number} has {own.n_equations} equations, but the first has "
                f"{models[0].n_equations}. They must be the same equations."
            )


def _note_weights(frame: ModelFrame, model: Model, diagnostics: Diagnostics) -> None:
    """Say what a row counts for, where it has a weight or several trials."""
    options, sample = frame.options, frame.sample
    trials = options.method.trials(frame.outcome.y, sample, frame.encoded)
    is_grouped = trials is not None and bool((trials > 1).any())
    if sample.weights is not None and options.function and not options.weights_type:
        are_trials = is_grouped and frame.encoded.failures is None
        note_default_meaning(sample, options.declaration, are_trials, diagnostics)
    if trials is not None and is_grouped and not sample.panel:
        note_grouped_trials(trials, sample, options.declaration, diagnostics)
    if sample.weights is not None and sample.weights_type == SAMPLING:
        note_effective_size(sample, model.n_equations, diagnostics)


def _criterion(name: str, designs: Sequence[PreparedDesign], models: Sequence[Model]) -> Criterion:
    frame, n_units, correction = designs[0].frame, designs[0].design.n_units, 1.0
    check_width(models[0].n_equations, n_units)
    if frame.options.resampled_from is None or CRITERIA[name].needs_correction:
        correction = float(np.mean([model.correction() for model in models]))
    sizes = len(frame.formulas.full.terms), frame.formulas.hierarchy.smallest.bit_count()
    return Criterion(name, n_units, correction, *sizes)


def _record(
    designs: Sequence[PreparedDesign], result: SearchResult, evidence: CorrelationEvidence | None
) -> Record:
    first, frame, models = designs[0], designs[0].frame, result.models
    representatives = _representatives(first, result)
    order, values = rank(result.values, result.scores, representatives)
    if representatives is not None:
        representatives = np.argsort(order)[representatives[order]]
    terms, used = frame.formulas.full.terms, set(members(first.terms))
    in_full = [term for number, term in enumerate(terms) if number in used]
    in_listed = [term for formula in frame.formulas.listed for term in formula.terms]
    return Record(
        model=models[0],
        columns=first.pool.columns,
        column_names=first.pool.names,
        origins=first.pool.origins,
        other_criteria=models[0].other_criteria,
        candidates=result.candidates,
        scores=result.scores[order],
        criterion=result.criterion,
        values=values,
        representatives=representatives,
        evidence=evidence,
        terms=[term.name for term in in_full],
        glossary={term.name: term for term in (*in_listed, *in_full)},
        screened_out=[term.name for number, term in enumerate(terms) if number not in used],
        path=result.path,
        event=frame.outcome.event,
        n_dropped=frame.sample.n_dropped,
        source=_source(first),
        other_imputations=tuple(
            Imputation(model, own.pool.columns, _source(own))
            for own, model in zip(designs[1:], models[1:], strict=True)
        ),
        versions={"pyelcic": __version__, "Python": python_version()},
    )


def _representatives(prepared: PreparedDesign, result: SearchResult) -> Array | None:
    """For each row, the one that has its weight. None unless some candidates have the same span."""
    options, candidates = prepared.frame.options, result.candidates
    if not options.procedure.fits_spans:
        return None
    found = find_representatives(
        (not options.procedure.screens and options.resampled_from) or prepared.pool.columns,
        [candidate.columns for candidate in candidates],
        [len(candidate.terms) for candidate in candidates],
        result.scores,
        result.values,
    )
    return None if (found == np.arange(len(found))).all() else found


def _source(prepared: PreparedDesign) -> Source:
    frame, pool = prepared.frame, prepared.pool
    options, encoded = frame.options, frame.encoded
    stored = {n: getattr(options, n) for n in ("function", "method", "procedure", "criterion")}
    return Source(
        options=flatten(stored) if options.function else None,
        has_engine=options.engines is not None,
        formulas=frame.formulas,
        sample=replace(frame.sample, variables={}),
        rest=replace(encoded, full=Matrix(np.zeros((0, 0)), [], []), spare=None, own=()),
        has_spare=encoded.spare is not None,
        matrices=pool.matrices,
        column_terms=pool.terms,
        full=prepared.full,
        outcome=None if frame.sample.observed is None else frame.outcome.y,
    )
