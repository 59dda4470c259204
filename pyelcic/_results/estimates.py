"""Coefficients, covariance and diagnostics of one row of a record, as arrays."""

from functools import cached_property

import numpy as np

from pyelcic._core.data.spans import Spans
from pyelcic._core.el.dual import el_ratios
from pyelcic._core.models import inference
from pyelcic._core.models.base import OTHER_FITS
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array, Status
from pyelcic._errors import ElcicError
from pyelcic._results.record import Candidate, Record


class Estimates:
    """Rebuilt from the row's stored plug-in, so nothing is refitted."""

    def __init__(self, record: Record, row: int) -> None:
        scores = record.scores
        self.record, self.row = record, row
        self.candidate = record.candidates[scores.candidate[row]]
        self.model, self.estimate = record.model, record.estimate(row)
        status = Status(scores.status[row])
        if status not in {Status.OK, Status.OUTSIDE_HULL}:
            raise ElcicError(
                f"Row {row} ('{self.candidate.label}') has no estimates: its status is "
                f"'{status.label}'."
            )
        with numerics():
            self.correlation = self.model.reported(self.estimate)
            self.span, self.columns, self.map = _coefficients(record, self.candidate)
            shift = self.candidate.foreign["shift"] if self.candidate.foreign else 0.0
            self.params = self.map @ (scores.theta[row] - shift)
        self.names = [record.column_names[column] for column in self.columns]

    @property
    def is_shrunk(self) -> bool:
        """Whether the estimates are penalised, and so do not solve their own equations."""
        path, foreign = self.record.path, self.candidate.foreign
        return bool((path and not path.refit) or (foreign and foreign["penalized"]))

    @cached_property
    def covariance(self) -> Array:
        with numerics():
            contributions = self.map @ inference.influence(
                self.model.linearize(self.estimate), self.span
            )
            return contributions @ contributions.T

    def unit_weights(self) -> Array:
        with numerics():
            return el_ratios(self.model.equations(self.estimate), OTHER_FITS).weights[0]

    def goodness_of_fit(self) -> tuple[float, float, Array, float]:
        """The statistic, its p-value, the weights of its null distribution, and its correction."""
        if self.is_shrunk:
            raise ElcicError("The goodness-of-fit test needs unpenalised estimates: `refit=True`.")
        with numerics():
            g = self.model.equations(self.estimate, mean_only=True)
            statistic = float(el_ratios(g, OTHER_FITS).statistic[0])
            weights = inference.null_weights(self.model.linearize(self.estimate), self.span)
            correction = self.model.correction(Spans.whole(g.shape[1]), self.estimate.corstr)
            p_value = inference.weighted_chi2_tail(statistic / correction, weights)
            return statistic, p_value, weights, correction


def _coefficients(record: Record, candidate: Candidate) -> tuple[Spans, list[int], Array]:
    """The span, the columns that are not redundant, and the map from theta to coefficients."""
    span = record.columns.spans([candidate.columns])
    columns = [candidate.columns[position] for position in span.used[0].nonzero()[0]]
    vectors = span.vectors[0, span.used[0]]
    triangle = np.triu(vectors @ record.columns.coordinates[columns].T)
    return span, columns, np.linalg.solve(triangle, vectors)


def path_coefficients(record: Record) -> Array:
    """The penalised coefficients at each point of the path; NaN where it was not solved."""
    assert record.path is not None
    coefficients = np.zeros((len(record.candidates), len(record.column_names)))
    maps = {}
    with numerics():
        for point, candidate in enumerate(record.candidates):
            if candidate.columns not in maps:
                maps[candidate.columns] = _coefficients(record, candidate)[1:]
            columns, to_coefficients = maps[candidate.columns]
            coefficients[point, columns] = to_coefficients @ record.path.theta[point]
    coefficients[record.path.status != Status.OK] = np.nan
    return coefficients
