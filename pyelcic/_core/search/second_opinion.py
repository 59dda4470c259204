"""The regularised criterion's winner in a table that was ranked without it.

The table holds a bound under each row's statistic, so only the rows near the top need solving.
"""

from collections.abc import Sequence

import numpy as np

from pyelcic._core.data.spans import Columns
from pyelcic._core.el.regularised import regularised_ratios
from pyelcic._core.el.stacks import Dense
from pyelcic._core.models.base import Model
from pyelcic._core.search.scoring import ColumnSets, Problem, Scores
from pyelcic._core.types import Array

FIRST_ROWS = 4


def regularised_values(
    problems: Sequence[Problem], scores: Scores, columns: ColumnSets, penalties: Array
) -> Array:
    """Each row's criterion, or infinity where it cannot be the least. There is a problem for each
    imputation, and `columns` has each candidate's.
    """
    parts, bounds = scores.parts or (scores,), scores.regularised + penalties
    mean_bounds = np.mean([part.regularised for part in parts], axis=0)
    shrinkage = np.where(mean_bounds > 0, scores.regularised / mean_bounds, 1.0)
    # Leaving out the ridge, or adding a correlation's equations, only raises a statistic.
    ceiling = np.min(np.mean([part.statistic for part in parts], axis=0) * shrinkage + penalties)
    left = np.argsort(bounds, kind="stable")
    left = left[np.isfinite(bounds[left]) & (bounds[left] <= ceiling)]
    values, size = np.full(len(scores), np.inf), FIRST_ROWS
    if len(left) == 1:
        values[left] = bounds[left]  # nothing else can win
        return values
    while left.size:
        rows, left = np.split(left, [min(size, problems[0].model.batch_size)])
        each = [
            _statistics(own.model, own.columns, part[rows], columns)
            for own, part in zip(problems, parts, strict=True)
        ]
        values[rows] = np.mean(each, axis=0) * shrinkage[rows] + penalties[rows]
        left, size = left[bounds[left] <= values.min()], 4 * size
    return values


def _statistics(model: Model, pool: Columns, scores: Scores, columns: ColumnSets) -> Array:
    spans = pool.spans([columns[number] for number in scores.candidate])
    estimates = [scores.estimate(model, spans[[row]], row) for row in range(len(scores))]
    g = Dense(np.array(list(map(model.unit_scores, estimates))))
    gram = g.gram(model.unit_counts(len(scores)))
    return regularised_ratios(g, scores.ridges(model), model.design.unit_counts, gram)[0]
