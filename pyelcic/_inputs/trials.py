"""What a binomial outcome counts: one trial in each row, several, or none at all."""

import numpy as np

from pyelcic._core.types import Array
from pyelcic._declarations import FREQUENCY, PRECISION, Declaration
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Sample

WHOLE = 1e-3  # how far a count of events may lie from a whole number, as in R's glm
ONE_ROW_FOR_EACH_OUTCOME = (
    "long = pd.concat([data.assign(y=1, n=successes), data.assign(y=0, n=failures)])"
)


def count_trials(y: Array, sample: Sample, encoded: Encoded) -> Array | None:
    """Each row's trials, zero where its outcome is missing. None where the outcome is a share."""
    seen = np.ones(len(y), dtype=bool) if sample.observed is None else sample.observed
    if encoded.failures is not None:
        trials = encoded.response.values + encoded.failures
    elif encoded.trials is not None:
        trials = encoded.trials
    elif sample.weights is None or sample.weights_type != PRECISION or np.isin(y, (0, 1)).all():
        trials = np.ones(len(y))
    else:
        trials = sample.weights
    counts = np.array([trials, trials * y])[:, seen]
    return trials * seen if (np.abs(counts - np.rint(counts)) <= WHOLE).all() else None


def note_grouped_trials(
    trials: Array, sample: Sample, declaration: Declaration, diagnostics: Diagnostics
) -> None:
    remedy = "give each trial a row"
    has_other_weights = sample.weights is not None and not np.array_equal(sample.weights, trials)
    if has_other_weights:
        remedy += ", with the weight that it has now"
    elif FREQUENCY in declaration.weights_types:
        remedy = (
            f"make each a unit, with `{ONE_ROW_FOR_EACH_OUTCOME}`, and select for y in `long` "
            "with `weights='n'` and `weights_type='frequency'`"
        )
    diagnostics.note(
        f"The units are the {sample.row_counts.sum():,.0f} rows, and not the "
        f"{sample.row_counts @ trials:,.0f} trials that they count, which allows for "
        f"over-dispersion between the rows. If the trials are independent, {remedy}.",
        Code.GROUPED_TRIALS,
    )
