"""From the parameters on the basis to a candidate's own coefficients."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyelcic._core.data.spans import Spans
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array, Status
from pyelcic._results.record import Candidate, Record


@dataclass(frozen=True)
class Coefficients:
    """A candidate's `span`, and the map `from_theta` to its independent columns' coefficients.

    Of those, the `columns` are reported: all but an intercept that the model absorbs, which moves
    into any cut points. `map` gives them, and then the cut points, from the model's parameters.
    """

    span: Spans
    from_theta: Array
    columns: list[int]
    map: Array

    @classmethod
    def of(cls, record: Record, candidate: Candidate) -> Coefficients:
        span, n_cuts = record.columns.spans([candidate.columns]), len(record.model.cutpoints)
        columns, vectors = list(span.columns_of(0)), span.vectors[0, span.used[0]]
        own = np.linalg.solve(np.triu(vectors @ record.columns.coordinates[columns].T), vectors)
        if not record.model.absorbs_intercept:
            return cls(span, own, columns, own)
        reported = np.block([
            [own[1:, 1:], np.zeros((len(own) - 1, n_cuts))],
            [np.tile(-own[0, 1:], (n_cuts, 1)), np.eye(n_cuts)],
        ])  # fmt: skip
        return cls(span, own, columns[1:], reported)


def path_coefficients(record: Record) -> Array:
    """The penalised coefficients at each point of the path; NaN where it was not solved."""
    assert record.path is not None
    coefficients = np.zeros((len(record.candidates), len(record.column_names)))
    maps = {}
    with numerics():
        for point, candidate in enumerate(record.candidates):
            if candidate.columns not in maps:
                maps[candidate.columns] = Coefficients.of(record, candidate)
            own, theta = maps[candidate.columns], record.path.theta[point]
            coefficients[point, own.columns] = own.map @ theta
            if cone := record.model.cone_reached(theta, own.span):
                coefficients[point, own.columns] += cone.mapped(own.map).drift(np.eye(len(own.map)))
    coefficients[record.path.status != Status.OK] = np.nan
    return coefficients
