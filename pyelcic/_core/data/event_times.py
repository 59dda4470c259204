"""Survival times as ranks, in which times that differ only by rounding are tied."""

import numpy as np

from pyelcic._core.types import Array

SAME_TIME = 1.5e-8  # of a typical distance from the earliest time, so that the origin has no say
ROUNDING = 4 * float(np.finfo(float).eps)  # of a time's own size


def rank_times(time: Array, entry: Array | None, strata: Array) -> tuple[Array, Array]:
    """Each row's interval (start, stop] on one axis of integers, with the strata end to end."""
    ranks = _ranks(time if entry is None else np.concatenate([time, entry])) + 1
    origin = strata.astype(np.int64) * (ranks.max() + 1)
    return origin + (0 if entry is None else ranks[len(time) :]), origin + ranks[: len(time)]


def _ranks(times: Array) -> Array:
    distinct, position = np.unique(times, return_inverse=True)
    # The lower median, which a time that stands for "never" does not move.
    typical = distinct[(len(distinct) - 1) // 2] - distinct[0]
    is_new = np.diff(distinct) > SAME_TIME * typical + ROUNDING * np.abs(distinct[1:])
    return np.concatenate([[0], np.cumsum(is_new)])[position]
