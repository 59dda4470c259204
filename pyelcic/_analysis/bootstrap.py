"""Resample the units, and repeat the whole analysis on each resample."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyelcic._analysis.catalog import restore_plan
from pyelcic._analysis.double_selection import select
from pyelcic._analysis.interfaces import ModelFrame
from pyelcic._analysis.procedures.subsets import Subsets
from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import orthogonalize
from pyelcic._core.parallel import Workers, numerics
from pyelcic._core.types import Array
from pyelcic._declarations import FREQUENCY
from pyelcic._errors import Diagnostics, ElcicError, InputError
from pyelcic._inputs.formulas import Matrix
from pyelcic._inputs.options import choose_among, whole_number
from pyelcic._inputs.weights import with_mean_one
from pyelcic._limits import EXHAUSTIVE_FITS, MAX_MEAN_STRUCTURES, MAX_RUNS
from pyelcic._results.effects import contrasts_of
from pyelcic._results.ensemble import BootstrapRuns, Ensemble, Member
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record

RUNS_PER_JOB = 5
BY_WINDOW = "Each resample's winner was found by a window search"
MUCH_NOISE = 5  # screened-out terms in a resample's winner, on average
MANY_FAILURES = 0.05


@dataclass(frozen=True)
class _Original:
    """The study with its raw matrices, in the order that origins number them."""

    frame: ModelFrame
    design: Design
    matrices: list[Matrix]
    cutpoints: tuple[str, ...]

    @property
    def counts_draws(self) -> bool:
        """Whether the model takes a unit that was drawn k times as one, with a frequency."""
        return FREQUENCY in self.frame.plan.declaration.weights_types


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
    frame, notes = _with_search(original.frame, record, search, len(seeds))
    original = replace(original, frame=frame)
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
    ensemble.notes.extend(notes)
    if failures:
        lost = len(results) - len(winners)
        message = (
            f"{lost:,} of {len(results):,} resamples failed and are left out, which makes the "
            f"intervals too narrow. The commonest reason: {next(iter(failures))}"
        )
        ensemble.notes.append(message)
        if lost > MANY_FAILURES * len(results):
            diagnostics.warn(message)
    _warn_of_noise(record, winners, ensemble, diagnostics)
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


def _warn_of_noise(
    record: Record, winners: list[_Winner], ensemble: Ensemble, diagnostics: Diagnostics
) -> None:
    screened_out = set(record.screened_out)
    n_others = np.mean([len(screened_out.intersection(own.member.terms)) for own in winners])
    if n_others > MUCH_NOISE:
        message = (
            f"A resample's winner holds {n_others:.1f} terms, on average, that the data's own "
            "screening left out. Repeated units make noise look strong, which inflates the other "
            "coefficients, so do not trust these intervals. Read the frequencies as a ranking."
        )
        ensemble.notes.append(message)
        diagnostics.warn(message)


def _with_search(
    frame: ModelFrame, record: Record, search: Any, runs: int
) -> tuple[ModelFrame, list[str]]:
    """With the search that each resample takes, and a note if that is not the original's."""
    procedure = frame.plan.procedure
    search = None if search is None else choose_among(search, "search", ["all", "window"])
    if not isinstance(procedure, Subsets) or procedure.candidates != "all":
        if search:
            raise InputError(
                "`search` applies only after `candidates='all'`. Leave it out, and each resample "
                "repeats the original search."
            )
        return frame, []
    terms = frame.formulas.full.mask_named(record.terms)
    masks = frame.formulas.hierarchy.within(terms).subsets(MAX_MEAN_STRUCTURES)
    if masks is None and search == "all":
        raise InputError(
            f"There are more than {MAX_MEAN_STRUCTURES:,} mean structures, too many for "
            "`search='all'`. Leave it out."
        )
    is_long = masks is None or len(masks) * len(record.model.corstrs) * runs > EXHAUSTIVE_FITS
    if search == "all" or (search is None and not is_long):
        return frame, []
    winner = record.candidates[record.scores.candidate[0]].terms
    plan = replace(frame.plan, procedure=replace(procedure, starts_from=winner))
    note = f"{BY_WINDOW}, from the original winner."
    if search is None and masks is not None:
        note += (
            f" That is the default past {EXHAUSTIVE_FITS:,} candidates over all runs; "
            "`search='all'` scores every one."
        )
    return replace(frame, plan=plan), [note]


def _shares(items: Iterable[str], total: int) -> dict[str, float]:
    return {item: count / total for item, count in Counter(items).most_common()}


def _restore(record: Record) -> _Original:
    source, model = record.require_source(), record.model
    if record.other_imputations:
        raise InputError(
            "The bootstrap has no pooled form over multiple imputations: each resample would have "
            "to be imputed anew. Use `.full`, or `average()`."
        )
    if source.plan is None or not source.is_native:
        raise InputError(
            "The bootstrap repeats the whole selection, and another program's fits cannot be "
            "repeated from here. Let pyelcic fit the candidates itself."
        )
    record.require_runnable()
    plan = restore_plan(source.plan, model)
    raw, matrix_of = model.raw_columns(record.columns.coordinates), np.array(record.origins)[:, 0]
    matrices = [
        matrix if matrix.values.size else replace(matrix, values=raw[matrix_of == number])
        for number, matrix in enumerate(source.matrices)
    ]
    formulas = replace(source.formulas, confounders=0)
    frame = ModelFrame(
        plan, formulas, source.sample, source.encoded(matrices), Diagnostics(), record.columns
    )
    return _Original(
        frame, replace(model.design, basis=np.zeros((0, 0))), matrices, model.cutpoints
    )


def _rerun(original: _Original, seeds: Sequence[np.random.SeedSequence]) -> list[_Winner | str]:
    return [_run_once(original, np.random.default_rng(seed)) for seed in seeds]


def _run_once(original: _Original, rng: np.random.Generator) -> _Winner | str:
    """The resample's winner, or why it has none."""
    frame, drawn = original.frame, original.design.resample(rng, original.counts_draws)
    sample = frame.plan.method.resample(frame.sample, drawn.rows, drawn.panel)
    if sample.weights_type == FREQUENCY:
        sample = replace(sample, weights=drawn.frequencies)
    else:
        sample = replace(sample, draws=drawn.frequencies)
    sample, encoded = with_mean_one(sample), frame.encoded.at(drawn.rows)
    try:
        record = select(
            [replace(frame, sample=sample, encoded=encoded, diagnostics=Diagnostics(silent=True))]
        )
        best = Estimates(record, 0)
    except ElcicError as error:
        return re.split(r"(?<=\.) | \(", str(error))[0].removesuffix(".") + "."
    if record.model.cutpoints != original.cutpoints:
        return "A level of the outcome was not drawn."
    used = len(best.estimate.span.columns_of(0))
    if used < len(best.candidate.columns) and used < _original_rank(original, record, best):
        return "A level, or a value of a column, that the winner needs was not drawn."
    effects = contrasts_of(best) @ best.params if record.effect else None
    return _Winner(Member.of(best), str(best.candidate.label), best.estimate.corstr, effects)


def _original_rank(original: _Original, record: Record, best: Estimates) -> int:
    origins = [record.origins[column] for column in best.candidate.columns]
    columns: Array = np.array([original.matrices[m].values[column] for m, column in origins])
    return len(orthogonalize(columns)[0])
