"""What a weight means: a precision, a share of a population, or a number of identical units."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyelcic._core.types import Array
from pyelcic._declarations import FREQUENCY, PRECISION, SAMPLING, WEIGHTS_TYPES, Declaration
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import InputError, counted, listing
from pyelcic._inputs.options import choose_among
from pyelcic._inputs.pool import UNITS_PER_EQUATION
from pyelcic._inputs.sample import Sample
from pyelcic._inputs.variables import Variable

WHOLE = 1e-9  # how far a count may lie from a whole number, as a share of it
MOST_COPIES = 1e11  # beyond this, rounding would show in the statistic
FEW_EFFECTIVE = 0.2  # of the units
MEANINGS = {
    PRECISION: "precisions, as in R's glm",
    SAMPLING: "sampling weights, whose scale does not matter",
}


def read_weights_type(value: Any, has_weights: bool, declaration: Declaration) -> str | None:
    if value is None:
        return None
    # A kind that this model lacks gets its reason below, and is not offered.
    known = WEIGHTS_TYPES if str(value) in WEIGHTS_TYPES else declaration.weights_types
    chosen = choose_among(value, "weights_type", known or WEIGHTS_TYPES)
    if not has_weights:
        raise InputError("`weights_type` says what the `weights` mean. Give those too.")
    if chosen not in declaration.weights_types:
        raise InputError(
            f"`select_{declaration.name}` has no variance for a {chosen} weight to divide. Choose "
            f"`weights_type` from {listing(declaration.weights_types)}."
        )
    return chosen


def standardize_weights(sample: Sample, column: Variable, diagnostics: Diagnostics) -> Sample:
    """Make frequencies exact, and give sampling weights a mean of one."""
    assert sample.weights is not None
    may_count = not (_fractional(sample.weights).any() or (sample.weights == 1).all())
    if sample.weights_type == FREQUENCY:
        _check_frequencies(sample, column)
        sample = replace(sample, weights=np.rint(sample.weights))
        row_counts = counted(int(sample.row_counts.sum()), "row")
        diagnostics.note(f"The frequencies make {row_counts} of the {len(sample.rows):,} given.")
    return with_mean_one(replace(sample, weights_may_count=may_count))


def with_mean_one(sample: Sample) -> Sample:
    if sample.weights is None or sample.weights_type != SAMPLING:
        return sample
    relative = sample.weights / sample.weights.max()
    return replace(sample, weights=relative / np.average(relative, weights=sample.draws))


def note_default_meaning(
    sample: Sample, declaration: Declaration, are_trials: bool, diagnostics: Diagnostics
) -> None:
    """Say how weights without a type were read, and how to have them read in another way."""
    if are_trials:
        diagnostics.note("The weights were read as each proportion's trials.", Code.WEIGHTS_READ)
        return
    sentences = [f"The weights were read as {MEANINGS[sample.weights_type]}."]
    if SAMPLING in declaration.weights_types[1:]:
        sentences.append("If they are a survey's, give `weights_type='sampling'`.")
    if sample.weights_may_count:
        remedy = "repeat the rows: this function takes no frequency weights"
        if FREQUENCY in declaration.weights_types:
            remedy = "give `weights_type='frequency'`"
        sentences.append(f"They are whole numbers: if they count identical units, {remedy}.")
    diagnostics.note(" ".join(sentences), Code.WEIGHTS_READ, gravity=sample.weights_may_count)


def _fractional(weights: Array) -> Array:
    return np.abs(weights - np.rint(weights)) > WHOLE * weights


def _check_frequencies(sample: Sample, column: Variable) -> None:
    weights, panel = sample.row_counts, sample.panel
    if (odd := _fractional(weights)).any():
        row = sample.rows[odd].min()
        raise InputError(
            f"A frequency counts units, but '{column.name}' is {column.values[row]:.10g} in row "
            f"{row + 1} ({counted(int(odd.sum()), 'row')} in all). For survey or "
            "inverse-probability weights, give `weights_type='sampling'`."
        )
    if weights.sum() > MOST_COPIES:
        raise InputError(
            f"The frequencies '{column.name}' sum to {weights.sum():.3g}; the limit is "
            f"{MOST_COPIES:.0e}."
        )
    first = np.repeat(panel.bounds[:-1], panel.sizes) if panel else np.arange(len(weights))
    if (odd := np.rint(weights) != np.rint(weights[first])).any():
        rows = sorted(sample.rows[[first[odd.argmax()], odd.argmax()]])
        raise InputError(
            f"With `{sample.units_from}` as the units, a frequency counts copies of a whole unit, "
            f"so it must be constant within one. But '{column.name}' is "
            f"{column.values[rows[0]]:g} in row {rows[0] + 1} and {column.values[rows[1]]:g} in "
            f"row {rows[1] + 1}. For counts of rows within a unit, repeat those rows."
        )


def _unit_weights(sample: Sample) -> Array:
    assert sample.weights is not None
    panel = sample.panel
    return panel.total(sample.weights) / panel.sizes if panel else sample.weights


def effective_size(sample: Sample) -> float:
    """Kish's (Σ w)² / Σ w², over the units' mean weights."""
    weights = _unit_weights(sample)
    return float(weights.sum() ** 2 / (weights @ weights))


def has_few_effective_units(sample: Sample, n_equations: int) -> bool:
    n, effective = len(sample.unit_counts), effective_size(sample)
    return effective < FEW_EFFECTIVE * n or round(effective) < UNITS_PER_EQUATION * n_equations <= n


def note_effective_size(sample: Sample, n_equations: int, diagnostics: Diagnostics) -> None:
    weights, effective = _unit_weights(sample), effective_size(sample)
    size = f"Kish's effective size is {effective:,.0f}, of {counted(len(weights), 'unit')}"
    if has_few_effective_units(sample, n_equations):
        diagnostics.warn(
            f"A few weights carry the sample: {size}, and the largest weight is "
            f"{weights.max() / weights.mean():.3g} times the mean. The errors are then too "
            "small, and `elcic` lets noise in. Trim the weights, or use `criterion='elcicr'`.",
            Code.EFFECTIVE_SIZE,
            gravity=-effective,
        )
    else:
        diagnostics.note(f"{size}.", Code.EFFECTIVE_SIZE, gravity=-effective)
