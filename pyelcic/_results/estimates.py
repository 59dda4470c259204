"""Coefficients, covariance and diagnostics of one candidate, as arrays, for both languages."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from pyelcic._core.data.spans import Spans
from pyelcic._core.el.dual import Ratios, el_ratios
from pyelcic._core.el.regularised import regularised_ratios
from pyelcic._core.el.stacks import Dense, Stack
from pyelcic._core.models import inference
from pyelcic._core.models.base import OTHER_FITS, Estimate, Linearization, Model
from pyelcic._core.models.cone import Cone, drift
from pyelcic._core.parallel import numerics
from pyelcic._core.search.scoring import Scores
from pyelcic._core.types import Array, Status
from pyelcic._errors import ElcicError, InputError, NoEstimatesError, literal
from pyelcic._inputs.options import choose
from pyelcic._results.coefficients import Coefficients
from pyelcic._results.predictor import Predictor
from pyelcic._results.record import CUTPOINT, Candidate, Record
from pyelcic._results.separation import why_separated

REBUILT_ZERO = 1e-11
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
    """A row of the table, rebuilt from its stored plug-in; or the "full" or "crude" model.

    A separated one is its `limit`. Its `params` and `covariance` then have ±∞ or NaN, so arithmetic
    goes through its `coefficients` and `finite_covariance`.
    """

    def __init__(self, record: Record, row: int | str, cov_type: str = "robust") -> None:
        self.record, self.model, self.row = record, record.model, row
        self.cov_type = choose(cov_type, "cov_type", COV_SPELLINGS)
        if self.cov_type not in self.model.declaration.covariances:
            raise InputError(
                f"The covariance '{self.cov_type}' is for GLMs and GEE. For this model, use "
                "`bootstrap()`."
            )
        with numerics():
            self.candidate, self.scores = row_of(record, row)
            own = Coefficients.of(record, self.candidate)
            self.columns, self.map = own.columns, own.map
            self.limit, self.estimate = self._estimate(own.span)
            self.correlation = self._fitted.reported(self.estimate)
            finite, self._level = self._finite_part(own)
        cone = self.limit.cone if self.limit else None
        self.coefficients = Predictor(finite, [cone.mapped(self.map)] if cone else [])
        self.names = [*(record.column_names[c] for c in self.columns), *self.model.cutpoints]
        self.origins = [record.origins[column] for column in self.columns]
        self.origins += [(CUTPOINT, number) for number in range(len(self.model.cutpoints))]

    def _estimate(self, span: Spans) -> tuple[Model | None, Estimate]:
        status, stored = Status(self.scores.status[0]), self.scores.estimate(self.model, span)
        # The status may also be that of the paper's statistic, at a sound fit.
        is_fitted = status != Status.SEPARATED and np.isfinite(self.scores.regularised[0])
        is_solved = is_fitted or status == Status.SEPARATED
        if self.is_shrunk and is_solved and (cone := self.model.cone_reached(stored.theta, span)):
            return self.model.at_limit(cone), stored
        if is_fitted:
            return None, stored
        is_plain = self.candidate.solves_its_span and not self.is_shrunk
        limit = self.model.limit(span) if is_plain else None
        if limit and (estimate := limit.fit_one(span, stored.corstr)):
            return limit, estimate
        raise NoEstimatesError(
            f"Row {self.row} ('{self.candidate.label}') has no estimates: its status is "
            f"'{status.label}'.",
            status.in_words,
        )

    def _finite_part(self, own: Coefficients) -> tuple[Array, float]:
        """The coefficients with any cut points, and the intercept that the model absorbs."""
        shift = self.candidate.foreign["shift"] if self.candidate.foreign else 0.0
        theta = self.estimate.theta - shift
        values = own.from_theta @ theta
        # One refinement restores the digits that an outlier or a far origin costs the intercept.
        coordinates = self.record.columns.coordinates[list(own.span.columns_of(0))]
        values += own.from_theta @ (theta - values @ coordinates)
        if not self.model.absorbs_intercept:
            return values, 0.0
        return np.append(values[1:], self.estimate.auxiliary - values[0]), values[0]

    @property
    def _fitted(self) -> Model:
        return self.limit or self.model

    @property
    def is_separated(self) -> bool:
        return bool(self.coefficients.cones)

    @cached_property
    def params(self) -> Array:
        return self.coefficients.estimates(np.eye(len(self.names)))

    def drift(self, contrasts: Array) -> Array:
        """What the limit adds to each of the `contrasts`: 0, ±∞ or NaN."""
        return self.coefficients.drift(contrasts)

    def errors(self, contrasts: Array) -> Array:
        """The standard error of each of the `contrasts`. One that diverges has none."""
        variances = np.sum(contrasts @ self.finite_covariance * contrasts, axis=1)
        return np.sqrt(np.where(self.has_error(contrasts), variances, np.nan))

    def has_error(self, contrasts: Array) -> Array:
        """False for one that diverges, or that would but for its penalty."""
        return drift(self._held_back or self.coefficients.cones, contrasts) == 0

    @cached_property
    def _held_back(self) -> list[Cone]:
        with numerics():
            applies = self.is_shrunk and self.model.is_regularised
            cone = self.model.cone_of(self.estimate.span) if applies else None
        return [cone.mapped(self.map)] if cone else []

    def _where_finite(self, values: Array) -> Array:
        """Blank the rows of the coefficients that diverge."""
        return np.where(self.has_error(np.eye(len(self.names)))[:, None], values, np.nan)

    def refusal(self, what: str) -> InputError:
        return InputError(
            f"{what} needs finite estimates, and in this model "
            f"{why_separated(self.record, self.candidate)}. Remove the term, or merge any levels."
        )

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
        return not (self.is_shrunk or self.is_separated) and self.model.declaration.has_derivative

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
        at = self._fitted.linearize(self.estimate)
        if at is None:
            raise ElcicError(f"{purpose} needs the derivative of the equations, which is unknown.")
        return at

    @property
    def influence(self) -> Array:
        """Each unit's share of the error, as in the sandwich: coefficients × units."""
        return self._where_finite(self._influence)

    @cached_property
    def _influence(self) -> Array:
        with numerics():
            at, span = self._linearize("Influence"), self._fitted.directions(self.estimate.span)
            if power := LEVERAGE_POWERS[self.cov_type]:
                shares = self._fitted.unit_information(self.estimate, span)
                at = inference.with_leverage(at, span, shares, power)
                if not np.isfinite(at.scores).all():
                    raise InputError(
                        f"One unit alone determines a coefficient, so the covariance "
                        f"'{self.cov_type}' does not exist. Merge rare levels."
                    )
            return self.map @ inference.influence(at, span)

    @property
    def covariance(self) -> Array:
        return self._where_finite(self._where_finite(self.finite_covariance).T).T

    @cached_property
    def finite_covariance(self) -> Array:
        with numerics():
            errors = (
                self.model.resampled_errors(self.estimate) if self.cov_type == "robust" else None
            )
            if errors is None:
                self.record.require_runnable()
                return self.record.design.cross_products(self._influence)
            contributions = self.map @ errors
            return contributions @ contributions.T

    def wald(self, contrasts: Array, values: Array | float = 0.0) -> tuple[float, int, float]:
        """χ², its degrees of freedom and the p-value, for `contrasts` @ params = `values`."""
        with numerics():
            if not self.has_error(contrasts).all():
                return np.nan, len(contrasts), np.nan
            deviations = contrasts @ self.coefficients.finite - values
            chi_square, rank, reference = self._test(contrasts, deviations)
            return chi_square, rank, float(reference.wald_tail(chi_square, rank))

    def _test(self, contrasts: Array, deviations: Array) -> tuple[float, int, Reference]:
        covariance = contrasts @ self.finite_covariance @ contrasts.T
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
        eta = self.record.design.predictor(self.estimate.theta) - self._level
        return eta + self.drift(self.fitted_columns().T) if self.is_separated else eta

    def fitted_values(self) -> Array:
        """The inverse link of the `predictor`, or each level's probability."""
        if not self.is_separated:
            return self.model.response(self.predictor, self.cutpoints)
        offset = self.record.design.offset
        return self.coefficients.response(
            self.model, self.fitted_columns(), 0.0 if offset is None else offset
        )

    @property
    def scale(self) -> float:
        return self.estimate.scale if self.model.declaration.has_scale else np.nan

    def fitted_columns(self) -> Array:
        """The fit's columns, as coefficients × the design's rows."""
        x = self.record.columns.coordinates[self.columns] @ self.record.design.basis
        if self.is_separated:  # an infinite coefficient would magnify the rounding of a zero
            x[np.abs(x) < REBUILT_ZERO * np.abs(x).max(axis=1, keepdims=True)] = 0.0
        return np.pad(x, ((0, len(self.cutpoints)), (0, 0)))

    @property
    def cutpoints(self) -> Array:
        return self.params[len(self.columns) :]

    def residuals(self) -> dict[str, Array]:
        """The residuals by type, the usual one first. They are NaN where the outcome is missing."""
        observed = self.record.require_source().sample.observed
        with numerics():
            residuals = self._fitted.residuals(self.estimate, self.record.outcome)
        if observed is None:
            return residuals
        return {name: np.where(observed, values, np.nan) for name, values in residuals.items()}

    def unit_weights(self) -> Array:
        self.record.require_runnable()
        model, design = self.model, self.record.design
        with numerics():
            if model.is_regularised:
                g, counts = Dense(self._fitted.unit_scores(self.estimate)[None]), design.unit_counts
                ridge = self.scores.ridges(model)
                weights = 1 / regularised_ratios(g, ridge, counts, g.gram(counts[None]))[1][0]
                return weights / (counts @ weights)
            if self.is_separated:
                return np.full(design.n_distinct, np.nan)
            return design.per_copy(self._ratios(model.equations(self.estimate)).weights[0])

    def _ratios(self, g: Stack) -> Ratios:
        return el_ratios(g, OTHER_FITS, frequencies=self.record.design.unit_frequencies)

    def goodness_of_fit(self) -> tuple[float, float, Array, float]:
        """The statistic, its p-value, the weights of its null distribution, and its correction."""
        if self.is_shrunk:
            raise ElcicError("The goodness-of-fit test needs unpenalised estimates: `refit=True`.")
        if self.is_separated:
            raise self.refusal("The goodness-of-fit test")
        with numerics():
            at, model = self._linearize("The goodness-of-fit test"), self.model
            g = model.equations(self.estimate, mean_only=True)
            statistic = float(self._ratios(g).statistic[0])
            weights = inference.null_weights(at, model.directions(self.estimate.span), model.design)
            correction = model.correction(self.estimate.corstr)
            p_value = inference.weighted_chi2_tail(statistic / correction, weights)
            return statistic, p_value, weights, correction


def row_of(record: Record, row: int | str) -> tuple[Candidate, Scores]:
    if isinstance(row, str):
        crude = record.effect and row == "crude" and record.effect.crude
        candidate = crude or record.require_source().full
        return candidate, _scores_of(record, candidate)
    return record.candidates[record.scores.candidate[row]], record.scores[np.array([row])]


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
