"""Which native fit is the same model as ours, or why there is none."""

from dataclasses import dataclass

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.types import Array
from pyelcic._declarations import NativeFitter
from pyelcic._errors import InputError, listing
from pyelcic._inputs.strata import copied_with_units
from pyelcic._limits import MAX_REPEATED_ROWS
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record

STAY = "The fit itself has coefficients, errors, tests and predictions."


def find_fitter(fit: Estimates, program: str) -> NativeFitter:
    """Find a program's function for this fit, or refuse before that program is called."""
    declaration = fit.model.declaration
    if fit.record.candidates[0].foreign:
        raise InputError("These are another program's fits already. Use the fit itself.")
    if fit.is_shrunk:
        raise InputError(
            "These estimates are shrunken, so no ordinary fit has them. Select with `refit=True`, "
            "which fits each support without its penalty."
        )
    if fit.is_separated:
        raise fit.refusal("A native fit")
    if not declaration.native_fitters:
        raise InputError(f"{declaration.without_native_fit} {STAY}")
    fitter = next(
        (fitter for fitter in declaration.native_fitters if fitter.program == program), None
    )
    if fitter is None:
        programs = [own.program for own in declaration.native_fitters if own.program != "R"]
        raise InputError(f"{program} has no such model. Choose from {listing(programs)}.")
    if obstacle := _obstacle(fit, fitter):
        raise InputError(f"{fitter.name} {obstacle} {STAY}")
    return fitter


@dataclass(frozen=True)
class WrittenOut:
    """A native fit's rows: those analysed, in the data's order, each as often as it is counted.

    `positions` are among the rows analysed, and `order` among the design's. Each copy of a unit is
    a unit of its own in `groups`, and `extra` is as in the sample.
    """

    positions: Array
    order: Array
    weights: Array | None
    groups: Array | None
    extra: dict[str, Array]


def write_out(record: Record) -> WrittenOut:
    sample = record.require_source().sample
    counts = sample.row_counts[record.fitted_rows].astype(int)
    positions = np.repeat(np.arange(len(counts)), counts)
    order = record.fitted_rows[positions]
    copy = np.arange(len(order)) - (np.cumsum(counts) - counts)[positions]

    def relabelled(codes: Array, is_copied: Array | bool) -> Array:
        return np.unique(codes * counts.max() + copy * is_copied, return_inverse=True)[1]

    extra = {name: values[order] for name, values in sample.extra.items()}
    if (is_copied := copied_with_units(sample)) is not None:
        extra["strata"] = relabelled(extra["strata"], is_copied[order])
    weights = (
        None if sample.weights is None or sample.frequencies is not None else sample.weights[order]
    )
    groups = relabelled(sample.panel.subjects[order], True) if sample.panel else None
    return WrittenOut(positions, order, weights, groups, extra)


def _obstacle(fit: Estimates, fitter: NativeFitter) -> str | None:
    design, corstr = fit.record.design, fit.estimate.corstr
    for what, own, known, argument in (
        ("family", design.family.name, fitter.families, "family"),
        ("link", design.family.link_name, fitter.links, "family"),
        ("correlation", corstr, fitter.corstrs, "corstr"),
    ):
        if known is not None and own not in known:
            return f"has no {own} {what}. Select again with a `{argument}` of {listing(known, 9)}."
    if design.frequencies is not None and design.n_observations > MAX_REPEATED_ROWS:
        return (
            f"would need the {design.n_observations:,} rows that the frequencies count, written "
            f"out; the limit is {MAX_REPEATED_ROWS:,}."
        )
    if design.weights is not None and design.frequencies is None and not fitter.takes_weights:
        others = [own for own in fit.model.declaration.native_fitters if own.takes_weights]
        return f"takes no sampling weights, unlike the fit of {listing(o.program for o in others)}."
    if design.offset is not None and not fitter.takes_offset:
        if design.family.link_name != "identity":
            return "takes no offset. Leave out `program`, for statsmodels' fit."
        return "takes no offset. Subtract it from the outcome, and select again."
    if fitter.needs_unit_weights and corstr != "independence" and _weights_vary(design):
        return (
            f"solves other equations under the {corstr} correlation, where weights vary within a "
            "cluster. Select again with `corstr='independence'`."
        )
    if fitter.needs_covariate and not fit.columns:
        return "needs a covariate, and this model has none. Use a Kaplan-Meier estimate."
    if not fitter.takes_negative_times and _earliest_time(fit) < 0:
        return "takes no negative times. Add a constant to all times, and select again."
    if design.panel and corstr in fitter.needs_every_visit and not design.panel.is_complete:
        return f"fails on missed visits under the {corstr} correlation. Use another `corstr`."
    if fitter.needs_full_rank and _has_redundant_columns(fit):
        return "cannot fit redundant columns, as from an empty cell. Remove or merge them."
    if 0 < len(fit.model.outcomes) < fitter.least_levels:
        return f"needs {fitter.least_levels} levels or more. For two, use `select_glm`."
    return None


def _weights_vary(design: Design) -> bool:
    if design.weights is None or design.panel is None:
        return False
    first = np.repeat(design.weights[design.panel.bounds[:-1]], design.panel.sizes)
    return not np.allclose(design.weights, first, rtol=1e-12, atol=0)


def _earliest_time(fit: Estimates) -> float:
    return float(fit.record.require_source().sample.extra.get("entry", fit.record.design.y).min())


def _has_redundant_columns(fit: Estimates) -> bool:
    """Whether any column is redundant, besides the spare ones that a native fit does not make."""
    spare = 1 if fit.record.require_source().has_spare else None
    unused = set(fit.candidate.columns) - set(fit.estimate.span.columns_of(0))
    return any(fit.record.origins[column][0] != spare for column in unused)
