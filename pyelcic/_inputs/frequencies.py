"""Under frequency weights, what a term learns from the data it must learn from the copies."""

from collections.abc import Collection

import numpy as np

from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import listing
from pyelcic._inputs.sample import Sample
from pyelcic._limits import MAX_REPEATED_ROWS


def has_frequencies(sample: Sample) -> bool:
    return sample.frequencies is not None and bool((sample.frequencies != 1).any())


def can_repeat(sample: Sample) -> bool:
    return sample.frequencies is not None and bool(sample.frequencies.sum() <= MAX_REPEATED_ROWS)


def repeated_rows(sample: Sample) -> Array:
    """Positions in the sample, each as often as it has copies."""
    assert sample.frequencies is not None
    return np.repeat(np.arange(len(sample.rows)), np.rint(sample.frequencies).astype(int))


def warn_of_too_many_rows(terms: Collection[str], diagnostics: Diagnostics) -> None:
    if terms:
        diagnostics.warn(
            f"The frequencies sum to more than {MAX_REPEATED_ROWS:,}, so {listing(terms)} takes "
            "its knots or centre from the rows as given, and not from their copies. Give those as "
            "numbers, or use curve(), which has no such limit."
        )


def warn_of_uncopied_terms(terms: Collection[str], diagnostics: Diagnostics) -> None:
    if terms:
        diagnostics.warn(
            f"{listing(terms)} depends on the other rows, and sees each of them once whatever its "
            "frequency, so it is not what the repeated rows would give. Use fixed numbers, or one "
            "transform such as scale() on the column itself."
        )
