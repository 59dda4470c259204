"""Columns that were rebuilt from the basis. Levels and counts are told by their exact values."""

import numpy as np

from pyelcic._core.types import Array

NOISE = 1e-12  # of a column's largest value


def without_rounding(values: Array) -> Array:
    """The values with rounding error removed: short decimals, or else ties, are exact again."""
    noise = NOISE * np.abs(values).max()
    for decimals in range(7):
        rounded = np.round(values, decimals) + 0.0
        if noise < 10.0 ** -(decimals + 2) and np.abs(rounded - values).max() <= noise:
            return rounded
    ordered = np.sort(values)
    firsts = ordered[np.diff(ordered, prepend=-np.inf) > NOISE * np.ptp(values)]
    tied = firsts[np.searchsorted(firsts, values, side="right") - 1]
    # Beside a wild value, real differences are that small too, but they do not fall into levels.
    has_levels = 2 * len(firsts) <= len(values) and (values - tied).max() <= noise
    return tied if has_levels else values
