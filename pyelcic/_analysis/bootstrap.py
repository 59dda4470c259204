"""Resample the units, and repeat the whole analysis on each resample."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyelcic._analysis.catalog import restore_options
from pyelcic._analysis.double_selection import select
from pyelcic._analysis.interfaces import Options
from pyelcic._analysis.pipeline import build_frames
from pyelcic._analysis.procedures.subsets import Subsets
from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import orthogonalize
from pyelcic._core.parallel import Workers, numerics
from pyelcic._core.types import Array
from pyelcic._declarations import FREQUENCY
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import ElcicError, InputError
from pyelcic._inputs.formulas import Formulas, Matrix
from pyelcic._inputs.options import choose_among, whole_number
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Sample
from pyelcic._inputs.weights import with_mean_one
from pyelcic._limits import EXHAUSTIVE_FITS, MAX_MEAN_STRUCTURES, MAX_RUNS
from pyelcic._results.effects import contrasts_of
from pyelcic._results.ensemble import BootstrapRuns, Ensemble, Member, note_divergence
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record

RUNS_PER_JOB = 5
MUCH_NOISE = 5  # screened-out terms in a resample's winner, on average
MANY_FAILURES = 0.05


@dataclass(frozen=True)
class _Original:
    """What a resample is drawn from. `matrices` are raw, in the order that origins number them."""

    options: Options
    formulas: Formulas
    sample: Sample
    encoded: Encoded
    design: Design
    matrices: list[Matrix]
    cutpoints: tuple[str, ...]

    @property
    def counts_draws(self) -> bool:
        """Whether the model takes a unit that was drawn k times as one, with a frequency."""
        return FREQUENCY in self.options.declaration.weights_types


@dataclass(frozen=True)
class _Winner:
    member: Member
    label: str
    corstr: str
    effects: Array | None


def bootstrap(
    record: Record, runs: Any, seed: Any, search: Any, workers: Workers, diagnostics: Diagnostics
) -> BootstrapRuns:
    if whole_number(runs, "runs", 2) > MAX_RUNS:
        raise InputError(
            f"`runs` is {int(runs):,}; the limit is {MAX_RUNS:,}. An interval needs about 1,000."
        )
    seeds = np.random.SeedSequence(whole_number(seed, "seed", 0)).spawn(int(runs))
    jobs = [seeds[first : first + RUNS_PER_JOB] for first in range(0, len(seeds), RUNS_PER_JOB)]
    with numerics():
        original = _restore(record)
    original = _with_search(original, record, search, len(seeds), diagnostics)
    results: list[_Winner | str] = []
    with workers.bar(len(seeds), " runs") as advance, workers.pool(_rerun, original) as spread:
        for part in spread(jobs):
            results += part
            advance(len(part))

    winners = [result for result in results if isinstance(result, _Winner)]
    failures = dict(Counter(result for result in results if isinstance(result, str)).most_common())
    if len(winners) < 2:
        raise InputError(f"Hardly any resample could be analysed. {next(iter(failures))}")
    # The original winner joins with no weight, so that its coefficients all have a place.
    best = Member.of(Estimates(record, 0))
    ensemble = Ensemble.of(
        [best, *(w.member for w in winners)], np.append(0, np.ones(len(winners)))
    )
    if failures:
        lost = len(results) - len(winners)
        tell = diagnostics.warn if lost > MANY_FAILURES * len(results) else diagnostics.note
        tell(
            f"{lost:,} of {len(results):,} resamples failed and are left out, which makes the "
            f"intervals too narrow. The commonest reason: {next(iter(failures))}"
        )
    note_divergence(ensemble, "resample", diagnostics)
    _warn_of_noise(record, winners, diagnostics)
    ensemble.notes.extend(diagnostics.notes)
    held = _shares((term for winner in winners for term in winner.member.terms), len(winners))
    corstrs = _shares((winner.corstr for winner in winners), len(winners))
    return BootstrapRuns(
        ensemble,
        ensemble.coefficients[0],
        terms=held | {term: 0.0 for term in record.terms if term not in held},
        models=_shares((winner.label for winner in winners), len(winners)),
        corstrs=corstrs if record.model.has_correlation else {},
        failures=failures,
        effects=np.array([winner.effects for winner in winners]) if record.effect else None,
        seed=int(seed),
    )


def _warn_of_noise(record: Record, winners: list[_Winner], diagnostics: Diagnostics) -> None:
    screened_out = set(record.screened_out)
    n_others = np.mean([len(screened_out.intersection(own.member.terms)) for own in winners])
    if n_others > MUCH_NOISE:
        diagnostics.warn(
            f"A resample's winner holds {n_others:.1f} terms, on average, that the data's own "
            "screening left out. Repeated units make noise look strong, which inflates the other "
            "coefficients, so do not trust these intervals. Read the frequencies as a ranking."
        )


def _with_search(
    original: _Original, record: Record, search: Any, runs: int, diagnostics: Diagnostics
) -> _Original:
    """Set the search that each resample takes, with a note if that is not the original's."""
    procedure, formulas = original.options.procedure, original.formulas
    search = None if search is None else choose_among(search, "search", ["all", "window", "guided"])
    if not isinstance(procedure, Subsets) or procedure.candidates not in {"all", "guided"}:
        if search:
            raise InputError(
                "`search` applies only after an exhaustive or a guided search. Leave it out, and "
                "each resample repeats the original one."
            )
        return original
    terms = formulas.full.mask_named(record.terms)
    masks = formulas.hierarchy.within(terms).subsets(MAX_MEAN_STRUCTURES)
    if masks is None and search == "all":
        raise InputError(
            f"There are more than {MAX_MEAN_STRUCTURES:,} mean structures, too many for "
            "`search='all'`. Leave it out."
        )
    is_long = masks is None or len(masks) * len(record.model.corstrs) * runs > EXHAUSTIVE_FITS
    winner = record.candidates[record.scores.candidate[0]].terms
    if (search or procedure.candidates) == "guided":
        diagnostics.note("Each resample's winner was found by a guided search.", Code.GUIDED)
        procedure = replace(procedure, candidates="guided", starts_from=winner)
    elif search == "all" or (search is None and not is_long):
        procedure = replace(procedure, candidates="all")
    else:
        note = "Each resample's winner was found by a window search, from the original winner."
        if search is None and masks is not None:
            note += (
                f" That is the default past {EXHAUSTIVE_FITS:,} candidates over all runs; "
                "`search='all'` scores every one, and `search='guided'` is faster."
            )
        diagnostics.note(note, Code.WINDOW)
        procedure = replace(procedure, candidates="window", starts_from=winner)
    return replace(original, options=replace(original.options, procedure=procedure))


def _shares(items: Iterable[str], total: int) -> dict[str, float]:
    return {item: count / total for item, count in Counter(items).most_common()}


def _restore(record: Record) -> _Original:
    source, model = record.require_source(), record.model
    if record.other_imputations:
        raise InputError(
            "The bootstrap has no pooled form over multiple imputations: each resample would have "
            "to be imputed anew. Use `.full`, or `average()`."
        )
    if source.options is None or source.has_engine:
        raise InputError(
            "The bootstrap repeats the whole selection, and another program's fits cannot be "
            "repeated from here. Let pyelcic fit the candidates itself."
        )
    record.require_runnable()
    options = replace(restore_options(source.options), resampled_from=record.columns)
    raw, matrix_of = model.raw_columns(record.columns.coordinates), np.array(record.origins)[:, 0]
    matrices = [
        matrix if matrix.values.size else replace(matrix, values=raw[matrix_of == number])
        for number, matrix in enumerate(source.matrices)
    ]
    return _Original(
        options,
        replace(source.formulas, confounders=0),
        source.sample,
        replace(source.encoded(matrices), functions=model.functions_in_use),
        replace(model.design, basis=np.zeros((0, 0))),
        matrices,
        model.cutpoints,
    )


def _rerun(original: _Original, seeds: Sequence[np.random.SeedSequence]) -> list[_Winner | str]:
    return [_run_once(original, np.random.default_rng(seed)) for seed in seeds]


def _run_once(original: _Original, rng: np.random.Generator) -> _Winner | str:
    """The resample's winner, or why it has none."""
    options, drawn = original.options, original.design.resample(rng, original.counts_draws)
    sample = options.method.resample(original.sample, drawn.rows, drawn.panel)
    if sample.weights_type == FREQUENCY:
        sample = replace(sample, weights=drawn.frequencies)
    else:
        sample = replace(sample, draws=drawn.frequencies)
    samples, encoded = [with_mean_one(sample)], [original.encoded.at(drawn.rows)]
    quiet = Diagnostics(silent=True)
    try:
        record = select(build_frames(options, original.formulas, samples, encoded, quiet), quiet)
        best = Estimates(record, 0)
    except ElcicError as error:
        return str(error)
    if record.model.cutpoints != original.cutpoints:
        return "A level of the outcome was not drawn."
    used = len(best.estimate.span.columns_of(0))
    if used < len(best.candidate.columns) and used < _original_rank(original, record, best):
        return "A level, or a value of a column, that the winner needs was not drawn."
    effects = best.coefficients(contrasts_of(best)) if record.effect else None
    return _Winner(Member.of(best), str(best.candidate.label), best.estimate.corstr, effects)


def _original_rank(original: _Original, record: Record, best: Estimates) -> int:
    origins = [record.origins[column] for column in best.candidate.columns]
    columns: Array = np.array([original.matrices[m].values[column] for m, column in origins])
    return len(orthogonalize(columns)[0])
