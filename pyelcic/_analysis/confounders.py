"""The first step of double selection: which terms predict the exposure. It is ours.

It is an ordinary selection, with the exposure as the outcome of a GLM or of an independence GEE.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from pyelcic._analysis.interfaces import ModelFrame
from pyelcic._analysis.methods.regression import Regression
from pyelcic._analysis.pipeline import analyse, build_frames
from pyelcic._analysis.procedures.screening import screening_of
from pyelcic._analysis.ranking_checks import fits_badly
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.data.spans import orthogonalize
from pyelcic._core.data.terms import mask_of, members
from pyelcic._core.models.marginal.solver import Solver
from pyelcic._core.models.marginal.weighting import LOGISTIC
from pyelcic._core.types import Array, Status
from pyelcic._declarations import GLM
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import InputError, listing
from pyelcic._inputs.exposure import Exposure
from pyelcic._inputs.families import Outcome, numeric_outcome
from pyelcic._inputs.formulas import Formulas, Matrix
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.variables import Variable
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record
from pyelcic._results.separation import diverging_terms

GAUSSIAN = Family("gaussian", "identity")
CERTAIN = 1e-6  # a fitted probability this near its outcome is a separated row's
# The share of the exposure's variance that the covariates explain, beyond which overlap is poor.
DETERMINED = {LOGISTIC: 0.7, GAUSSIAN: 0.9}
REMEDY = "Consider only the units whose exposure could have been otherwise."


@dataclass(frozen=True)
class _ExposureModel(Regression):
    """A GLM of the exposure, in which a row of a binomial outcome still weighs its `n_trials`."""

    n_trials: Array | None = None

    def read_outcome(self, encoded: Encoded, diagnostics: Diagnostics) -> Outcome:
        return replace(numeric_outcome(encoded.response, None, self.family), trials=self.n_trials)


def find_confounders(frames: Sequence[ModelFrame], diagnostics: Diagnostics) -> int:
    """The mask of the terms to keep for the exposure's sake."""
    exposures = [Exposure(frame.formulas, frame.encoded) for frame in frames]
    first, formulas = exposures[0], frames[0].formulas
    screens = frames[0].options.procedure.screens
    for exposure in exposures:
        exposure.check_identified(0 if screens else first.covariates)
    if len({exposure.levels is None for exposure in exposures}) > 1:
        raise InputError(
            f"The exposure '{first.name}' has two values in only some imputations. Impute it as a "
            "binary variable."
        )
    kept, family = formulas.hierarchy.smallest, GAUSSIAN if first.levels is None else LOGISTIC
    if not first.covariates:
        return 0

    found = separating = precautions = 0
    explained, is_regularised = [], frames[0].options.criterion == "elcicr"
    for outcomes in zip(*(exposure.outcomes() for exposure in exposures), strict=True):
        # On wide data, many a rare indicator separates a few rows by chance.
        suspects = _strong(frames[0], outcomes[0], family) if screens else first.covariates
        # The regularised criterion can weigh a separating term, where the others must keep it.
        own, rows = _separation(exposures, outcomes, family, 0 if is_regularised else suspects)
        record = _select(frames, outcomes, family, kept | own, rows)
        separating |= _separating_alone(exposures, outcomes, own)
        precautions |= own
        if screens:
            first.check_identified(suspects)
        if record is None and screens:
            raise InputError(
                f"The covariates decide the exposure '{first.name}': no model of it has a finite "
                f"criterion that fits, and there are too many terms to keep them all. {REMEDY}"
            )
        if record is None:
            found, precautions, explained = first.covariates, first.covariates, [np.nan]
            break
        winner = record.candidates[record.scores.candidate[0]]
        found |= formulas.full.mask_named(winner.terms)
        separating |= formulas.full.mask_named(diverging_terms(record, winner))
        explained.append(_explained(record))
    precautions &= ~formulas.hierarchy.closure(separating) & ~kept
    _warn_of_overlap(first, separating, precautions, np.max(explained), family, diagnostics)
    return found & ~kept


def _strong(frame: ModelFrame, y: Array, family: Family) -> int:
    """The terms that predict the exposure on their own, if those are fewer than the units."""
    step = _first_step(frame, y, family, 0, np.ones(len(y), dtype=bool))
    strong = screening_of(step).strong_terms()
    n_columns = np.isin(step.encoded.full.assign, [-1, *members(strong)]).sum()
    if n_columns >= step.design.n_distinct / 2:
        return 0
    return frame.formulas.full.mask_named(step.formulas.full.names[n] for n in members(strong))


def _separating_alone(exposures: Sequence[Exposure], outcomes: Sequence[Array], terms: int) -> int:
    """Those of the `terms` that separate some rows, before any other term has set rows aside."""
    closure, pairs = (
        exposures[0].formulas.hierarchy.closure,
        [*zip(exposures, outcomes, strict=True)],
    )
    return mask_of(
        term
        for term in members(terms)
        if any(_separated_rows(own.columns(closure(1 << term)), y).any() for own, y in pairs)
    )


def _separation(
    exposures: Sequence[Exposure], outcomes: Sequence[Array], family: Family, suspects: int
) -> tuple[int, Array]:
    """The mask of the `suspects` that separate the exposure, and that of the rows left."""
    hierarchy, separating = exposures[0].formulas.hierarchy, 0
    rows = np.ones(len(outcomes[0]), dtype=bool)
    for exposure, y in zip(exposures, outcomes, strict=True):
        everything = exposure.columns(hierarchy.closure(suspects))
        while family == LOGISTIC and _separated_rows(everything[:, rows], y[rows]).any():
            before = rows.sum()
            for term in members(suspects):
                columns = exposure.columns(hierarchy.closure(1 << term))
                if (separated := _separated_rows(columns[:, rows], y[rows])).any():
                    separating |= 1 << term
                    rows[np.flatnonzero(rows)[separated]] = False
            if rows.sum() == before:
                break
    return separating, rows


def _separated_rows(columns: Array, y: Array) -> Array:
    if not 0 < y.sum() < len(y):
        return np.zeros(len(y), dtype=bool)
    design = Design(orthogonalize(columns)[0], y, LOGISTIC)
    fit = Solver(design).solve_whole()
    is_certain = np.abs(y - expit(design.predictor(fit.plugins.theta)[0])) < CERTAIN
    return is_certain & (fit.status[0] != Status.OK)


def _select(
    frames: Sequence[ModelFrame], outcomes: Sequence[Array], family: Family, kept: int, rows: Array
) -> Record | None:
    """Select for the exposure. None if no candidate fits, as when terms separate it together."""
    if not rows.any():
        return None
    try:
        first_steps = [
            _first_step(frame, y, family, kept, rows)
            for frame, y in zip(frames, outcomes, strict=True)
        ]
        record = analyse(first_steps, Diagnostics(silent=True))
    except InputError:
        return None
    return None if fits_badly(record) else record


def _first_step(frame: ModelFrame, y: Array, family: Family, kept: int, rows: Array) -> ModelFrame:
    exposure, full = Exposure(frame.formulas, frame.encoded), frame.formulas.full
    numbers = {term: number for number, term in enumerate(members(exposure.covariates))}

    def covariates_of(matrix: Matrix) -> Matrix:
        own = [column for column, term in enumerate(matrix.assign) if term in numbers]
        values = matrix.values[[0, *own]]
        values[0] = 1.0
        return Matrix(
            values if rows.all() else values.compress(rows, axis=1),
            ["Intercept", *(matrix.names[column] for column in own)],
            [-1, *(numbers[matrix.assign[column]] for column in own)],
        )

    terms = tuple(full.terms[term] for term in numbers)
    formulas = Formulas(
        replace(full, response=exposure.name, intercept=True, terms=terms, offsets=()),
        confounders=mask_of(numbers[term] for term in members(kept) if term in numbers),
    )
    encoded, sample = frame.encoded, frame.sample
    trials = (
        None if encoded.failures is None else (encoded.response.values + encoded.failures)[rows]
    )
    sample = sample.at(np.flatnonzero(rows), sample.panel and sample.panel.with_rows(rows))
    method = _ExposureModel(family, trials)
    options = replace(
        frame.options, declaration=GLM, method=method, function=None, engines=None, advised=False
    )
    own = Encoded(
        Variable(exposure.name, y[rows]),
        covariates_of(encoded.full),
        spare=encoded.spare and covariates_of(encoded.spare),
    )
    samples = [replace(sample, offset=None)]
    (step,) = build_frames(options, formulas, samples, [own], Diagnostics(silent=True))
    # It is named, so that it does not give way to the regularised one.
    criterion = options.criterion or step.options.procedure.default_criterion(step)
    return replace(step, options=replace(step.options, criterion=criterion))


def _explained(record: Record) -> float:
    """The winner's R², on the exposure's own scale."""
    shares = []
    for part in record.parts:
        design = part.design
        errors = Estimates(part, 0).residuals()["response"]
        deviations = design.y - np.average(design.y, weights=design.weights)
        shares.append(1 - (design.prior @ errors**2) / (design.prior @ deviations**2))
    return float(np.mean(shares))


def _warn_of_overlap(
    exposure: Exposure,
    separating: int,
    precautions: int,
    explained: float,
    family: Family,
    diagnostics: Diagnostics,
) -> None:
    """Warn if the covariates all but decide the exposure. `explained` is NaN if no model fits."""
    names, findings = exposure.formulas.full.names, []
    unproven, has_model = [names[term] for term in members(precautions)], not np.isnan(explained)
    if separating:
        findings.append(
            f"The term {listing(names[term] for term in members(separating))} predicts it "
            "perfectly in some rows, and is kept."
        )
    if not has_model:
        findings.append("No model of it has a finite criterion that fits, so every term is kept.")
    elif unproven:
        findings.append(f"So does {listing(unproven)} in the rows left, perhaps by chance.")
    if explained > DETERMINED[family]:
        findings.append(f"The covariates explain {explained:.0%} of its variance.")
    if findings:
        diagnostics.warn(
            f"The exposure '{exposure.name}' has poor overlap. {' '.join(findings)} Its effect "
            f"then rests on extrapolation. {REMEDY}",
            Code.POOR_OVERLAP,
            values={"has_model": has_model, "unproven": unproven},
        )
