"""The order of the table."""

import numpy as np

from pyelcic._core.search.scoring import Scores
from pyelcic._core.types import Array


def rank(values: Array, scores: Scores) -> tuple[Array, Array]:
    """The order of the table, and its criteria with ties made exact.

    Values equal but for rounding are ordered by size and then as they were generated, so that the
    ranking is the same on any machine.
    """
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    tied = (ordered[1:] == ordered[:-1]) | (np.diff(ordered) <= 1e-11 * ordered[:-1])
    starts = np.concatenate([[True], ~tied])
    group = np.cumsum(starts) - 1
    keys = (scores.corstr[order], scores.candidate[order], scores.n_params[order], group)
    return order[np.lexsort(keys)], ordered[starts][group]
