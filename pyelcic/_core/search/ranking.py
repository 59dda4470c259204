"""The order of the table, and which of its rows are one model."""

from collections.abc import Sequence

import numpy as np

from pyelcic._core.data.spans import COLLINEAR, Columns
from pyelcic._core.linalg import refined
from pyelcic._core.models.base import members_for
from pyelcic._core.search.scoring import ColumnSets, Scores
from pyelcic._core.types import Array

PROBES = 4


def rank(
    values: Array, scores: Scores, representatives: Array | None = None
) -> tuple[Array, Array]:
    """The order of the table, and its criteria with ties made exact.

    Values equal but for rounding are ordered by size and then as they were generated, so that the
    ranking is the same on any machine. A row follows its representative; both take the lower value.
    """
    own = np.arange(len(values))
    representatives = own if representatives is None else representatives
    least = np.full(len(values), np.inf)
    np.minimum.at(least, representatives, values)
    values = np.where(np.isfinite(values), least[representatives], values)

    order = np.argsort(values, kind="stable")
    ordered = values[order]
    tied = (ordered[1:] == ordered[:-1]) | (np.diff(ordered) <= 1e-11 * ordered[:-1])
    starts = np.concatenate([[True], ~tied])
    group = np.cumsum(starts) - 1
    keys = (scores.corstr, scores.candidate, representatives != own, scores.n_params)
    return order[np.lexsort([*(key[order] for key in keys), group])], ordered[starts][group]


def find_representatives(
    columns: Columns, candidates: ColumnSets, sizes: Sequence[int], scores: Scores, values: Array
) -> Array:
    """Each row's representative: of those with its span and correlation, the first with most terms.

    A row without a finite criterion represents itself.
    """
    spans = _span_numbers(columns, candidates)[scores.candidate]
    own, is_finite = np.arange(len(scores)), np.isfinite(values)
    models = np.where(is_finite, spans * (scores.corstr.max() + 1) + scores.corstr, -1 - own)
    order = np.lexsort((scores.candidate, -np.array(sizes)[scores.candidate]))
    _, first, model_of = np.unique(models[order], return_index=True, return_inverse=True)
    return order[first[model_of]][np.argsort(order)]


def _span_numbers(columns: Columns, candidates: ColumnSets) -> Array:
    """Number the distinct spans. Two are the same if a few arbitrary vectors project alike."""
    count, rank = columns.coordinates.shape
    if count == rank:
        known: dict[frozenset[int], int] = {}
        return np.array([known.setdefault(frozenset(own), len(known)) for own in candidates])
    left, right = np.random.default_rng(0).normal(size=(2, rank, PROBES)) / np.sqrt(rank)
    size, marks = members_for(count * rank), []
    for first in range(0, len(candidates), size):
        vectors = columns.spans(candidates[first : first + size]).vectors
        marks.append(((vectors @ left) * (vectors @ right)).sum(axis=1))
    numbers: Array = np.zeros(len(candidates), dtype=int)
    for mark in np.concatenate(marks).T:
        numbers = refined(numbers, mark, COLLINEAR / rank)
    return numbers
