"""Coefficients, covariance and diagnostics of one candidate, as arrays, for both languages."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from pyelcic._core.data.spans import Spans
from pyelcic._core.el.dual import Ratios, el_ratios
from pyelcic._core.el.stacks import Stack
from pyelcic._core.models import inference
from pyelcic._core.models.base import OTHER_FITS, Linearization
from pyelcic._core.parallel import numerics
from pyelcic._core.search.scoring import Scores
from pyelcic._core.types import Array, Status
from pyelcic._errors import ElcicError, InputError, NoEstimatesError, literal
from pyelcic._inputs.options import choose
from pyelcic._results.record import CUTPOINT, Candidate, Record

# The power of (I - H) by which each unit's residuals are divided.
LEVERAGE_POWERS = {"robust": 0.0, "bias_reduced": 1.0, "kauermann_carroll": 0.5}
COV_SPELLINGS = {
    "robust": ("sandwich",),
    "bias_reduced": ("biascorrected", "manclderouen", "md"),
    "kauermann_carroll": ("kc",),
}


@dataclass(frozen=True)
class Reference:
    """The distribution of an estimate over its standard error: t, or normal if `df` is infinite.

    Pooled estimates each have their own `df`.
    """

    df: Any = np.inf

    def quantile(self, alpha: float) -> Any:
        """The half-width of a 1 - `alpha` interval, in standard errors."""
        level = 1 - check_alpha(alpha) / 2
        return special.ndtri(level) if np.isinf(self.df).all() else special.stdtrit(self.df, level)

    def wald_tail(self, chi_square: Any, rank: Any) -> Array:
        if np.isinf(self.df).all():
            return special.chdtrc(rank, chi_square)
        return special.fdtrc(rank, self.df, chi_square / rank)


def check_alpha(alpha: Any) -> float:
    if not isinstance(alpha, float | np.floating) or not 0 < alpha < 1:
        raise InputError(f"`alpha` must lie between 0 and 1, not {literal(alpha)}.")
    return float(alpha)


class Estimates:
    """A row of the table, rebuilt from its stored plug-in; or the "full" or "crude" model."""

    def __init__(self, record: Record, row: int | str, cov_type: str = "robust") -> None:
        self.record, self.model, self.row = record, record.model, row
        self.cov_type = choose(cov_type, "cov_type", COV_SPELLINGS)
        if self.cov_type not in self.model.declaration.covariances:
            raise InputError(
                f"The covariance '{self.cov_type}' is for GLMs and GEE. For this model, use "
                "`bootstrap()`."
            )
        with numerics():
            if isinstance(row, str):
                crude = record.effect and row == "crude" and record.effect.crude
                self.candidate = crude or record.require_source().full
                self.scores = _scores_of(record, self.candidate)
            else:
                self.scores = record.scores[np.array([row])]
                self.candidate = record.candidates[self.scores.candidate[0]]
            status = Status(self.scores.status[0])
            if status not in {Status.OK, Status.OUTSIDE_HULL}:
                raise NoEstimatesError(
                    f"Row {row} ('{self.candidate.label}') has no estimates: its status is "
                    f"'{status.label}'.",
                    status.in_words,
                )
            span, self.columns, to_coefficients = _coefficients(record, self.candidate)
            self.estimate = self.scores.estimate(self.model, span)
            self.correlation = self.model.reported(self.estimate)
            self._report(to_coefficients)

    def _report(self, to_coefficients: Array) -> None:
        """Name the parameters. An intercept that the model absorbs moves into its cut points."""
        record, cutpoints = self.record, self.model.cutpoints
        shift = self.candidate.foreign["shift"] if self.candidate.foreign else 0.0
        theta = self.estimate.theta - shift
        coefficients = to_coefficients @ theta
        # One refinement restores the digits that an outlier or a far origin costs the intercept.
        left_over = theta - coefficients @ record.columns.coordinates[self.columns]
        coefficients += to_coefficients @ left_over
        self.map, self.params, self._level = to_coefficients, coefficients, 0.0
        if self.model.absorbs_intercept:
            self.columns, self._level = self.columns[1:], coefficients[0]
            self.map = np.block([
                [to_coefficients[1:, 1:], np.zeros((len(self.columns), len(cutpoints)))],
                [np.tile(-to_coefficients[0, 1:], (len(cutpoints), 1)), np.eye(len(cutpoints))],
            ])  # fmt: skip
            self.params = np.append(coefficients[1:], self.estimate.auxiliary - self._level)
        self.names = [*(record.column_names[column] for column in self.columns), *cutpoints]
        self.origins = [record.origins[column] for column in self.columns]
        self.origins += [(CUTPOINT, number) for number in range(len(cutpoints))]

    @property
    def criteria(self) -> dict[str, float]:
        if not isinstance(self.row, str):
            return {name: float(values[self.row]) for name, values in self.record.criteria.items()}
        columns = self.record.criterion.columns(self.scores, np.array([len(self.candidate.terms)]))
        return {name: float(values[0]) for name, values in columns.items()}

    @property
    def is_shrunk(self) -> bool:
        """Whether the estimates are penalised, and so do not solve their own equations."""
        path, foreign = self.record.path, self.candidate.foreign
        unrefitted = path and not path.refit and self.row != "full"
        return bool(unrefitted or (foreign and foreign["penalized"]))

    @property
    def is_testable(self) -> bool:
        """Whether it has a goodness-of-fit test."""
        return not self.is_shrunk and self.model.declaration.has_derivative

    @property
    def reference(self) -> Reference:
        robust = self.cov_type == "robust"
        return Reference(np.inf if robust else self.record.design.n_units - len(self.params))

    def reference_for(self, contrasts: Array) -> Reference:
        """The reference distribution of each row of `contrasts` times the coefficients."""
        return self.reference

    @property
    def members(self) -> list[Estimates]:
        """The fit in each imputation."""
        return [self]

    @property
    def pooling(self) -> dict[str, Array]:
        """Each coefficient's `df` and `fmi`, where they were pooled."""
        return {}

    def _linearize(self, purpose: str) -> Linearization:
        at = self.model.linearize(self.estimate)
        if at is None:
            raise ElcicError(f"{purpose} needs the derivative of the equations, which is unknown.")
        return at

    @cached_property
    def influence(self) -> Array:
        """Each unit's share of the error, as in the sandwich: coefficients × units."""
        with numerics():
            at, span = self._linearize("Influence"), self.model.directions(self.estimate.span)
            if power := LEVERAGE_POWERS[self.cov_type]:
                shares = self.model.unit_information(self.estimate, span)
                at = inference.with_leverage(at, span, shares, power)
                if not np.isfinite(at.scores).all():
                    raise InputError(
                        f"One unit alone determines a coefficient, so the covariance "
                        f"'{self.cov_type}' does not exist. Merge rare levels."
                    )
            return self.map @ inference.influence(at, span)

    @cached_property
    def covariance(self) -> Array:
        with numerics():
            errors = (
                self.model.resampled_errors(self.estimate) if self.cov_type == "robust" else None
            )
            if errors is None:
                self.record.require_runnable()
                return self.record.design.cross_products(self.influence)
            contributions = self.map @ errors
            return contributions @ contributions.T

    def wald(self, contrasts: Array, values: Array | float = 0.0) -> tuple[float, int, float]:
        """χ², its degrees of freedom and the p-value, for `contrasts` @ params = `values`."""
        with numerics():
            chi_square, rank, reference = self._test(contrasts, contrasts @ self.params - values)
            return chi_square, rank, float(reference.wald_tail(chi_square, rank))

    def _test(self, contrasts: Array, deviations: Array) -> tuple[float, int, Reference]:
        covariance = contrasts @ self.covariance @ contrasts.T
        return *inference.wald(deviations, covariance), self.reference

    def term_tests(self) -> dict[str, Any]:
        """Each term's Wald test, given all the others."""
        column_terms = self.record.require_source().column_terms
        owners = np.array([column_terms[column] for column in self.columns], dtype=object)
        terms = [term for term in dict.fromkeys(owners) if term]
        selecting = np.eye(len(self.columns), len(self.params))
        tests = np.array([self.wald(selecting[owners == term]) for term in terms]).reshape(-1, 3)
        return {"term": terms, **dict(zip(("statistic", "df", "p_value"), tests.T, strict=True))}

    @property
    def predictor(self) -> Array:
        return self.record.design.predictor(self.estimate.theta) - self._level

    @property
    def scale(self) -> float:
        return self.estimate.scale if self.model.declaration.has_scale else np.nan

    def fitted_columns(self) -> Array:
        """The fit's columns, as coefficients × the design's rows."""
        x = self.record.columns.coordinates[self.columns] @ self.record.design.basis
        return np.pad(x, ((0, len(self.cutpoints)), (0, 0)))

    @property
    def cutpoints(self) -> Array:
        return self.params[len(self.columns) :]

    def residuals(self) -> dict[str, Array]:
        """The residuals by type, the usual one first. They are NaN where the outcome is missing."""
        observed = self.record.require_source().sample.observed
        with numerics():
            residuals = self.model.residuals(self.estimate, self.record.outcome)
        if observed is None:
            return residuals
        return {name: np.where(observed, values, np.nan) for name, values in residuals.items()}

    def unit_weights(self) -> Array:
        self.record.require_runnable()
        with numerics():
            ratios = self._ratios(self.model.equations(self.estimate))
        return self.record.design.per_copy(ratios.weights[0])

    def _ratios(self, g: Stack) -> Ratios:
        return el_ratios(g, OTHER_FITS, frequencies=self.record.design.unit_frequencies)

    def goodness_of_fit(self) -> tuple[float, float, Array, float]:
        """The statistic, its p-value, the weights of its null distribution, and its correction."""
        if self.is_shrunk:
            raise ElcicError("The goodness-of-fit test needs unpenalised estimates: `refit=True`.")
        with numerics():
            at, model = self._linearize("The goodness-of-fit test"), self.model
            g = model.equations(self.estimate, mean_only=True)
            statistic = float(self._ratios(g).statistic[0])
            weights = inference.null_weights(at, model.directions(self.estimate.span), model.design)
            correction = model.correction(Spans.whole(model.design.rank), self.estimate.corstr)
            p_value = inference.weighted_chi2_tail(statistic / correction, weights)
            return statistic, p_value, weights, correction


def _scores_of(record: Record, candidate: Candidate) -> Scores:
    """A candidate's scores under the winner's correlation: from the table, or else fitted now."""
    scores = record.scores
    same = [n for n, own in enumerate(record.candidates) if own.columns == candidate.columns]
    rows = np.flatnonzero(np.isin(scores.candidate, same) & (scores.corstr == scores.corstr[0]))
    if rows.size and not record.path:
        return scores[rows[:1]]
    record.require_runnable()
    fitted = record.problem.score(0, [candidate.columns])
    return fitted[np.flatnonzero(fitted.corstr == scores.corstr[0])]


def _coefficients(record: Record, candidate: Candidate) -> tuple[Spans, list[int], Array]:
    """The span, the columns that are not redundant, and the map from theta to coefficients."""
    span = record.columns.spans([candidate.columns])
    columns, vectors = list(span.columns_of(0)), span.vectors[0, span.used[0]]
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
