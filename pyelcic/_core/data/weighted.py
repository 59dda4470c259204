"""Summaries of rows that each stand for several copies, without writing those out."""

from collections.abc import Sequence

import numpy as np

from pyelcic._core.types import Array


def quantiles(values: Array, levels: Sequence[float] | Array, row_counts: Array | None) -> Array:
    """`np.quantile` with frequency weights. It is continuous in them, and they may be fractions.

    The sorted copies lie end to end, and the quantile is their mean over a window of length one.
    """
    if row_counts is None:
        return np.quantile(values, levels)
    distinct, position = np.unique(values, return_inverse=True)
    ends = np.append(0.0, np.cumsum(np.bincount(position, row_counts)))
    starts = np.multiply(levels, ends[-1] - 1)[:, None]
    return np.diff(np.clip(ends - starts, 0, 1)) @ distinct


def deviation(values: Array, row_counts: Array | None) -> float:
    """The standard deviation with frequency weights, on n - 1 degrees of freedom."""
    n = len(values) if row_counts is None else row_counts.sum()
    squares = (values - np.average(values, weights=row_counts)) ** 2
    return float(np.sqrt(np.average(squares, weights=row_counts) * n / (n - 1)))
