"""Quantile regression, solved exactly as a linear programme.

A row's equations are x ψ, with ψ = τ - 1(y < η). The rows on the fit take the values of ψ in
[τ - 1, τ] that solve the candidate's own equations: the programme's dual solution.

The fit depends on a far outcome only by its side, so no tolerance here rests on a mean or a range.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import Spans
from pyelcic._core.data.weighted import deviation, quantiles
from pyelcic._core.linalg import matvec, solve_each, transposed
from pyelcic._core.models.base import Estimate
from pyelcic._core.models.quantile_programme import (
    FAR,
    exact_step,
    least_norm,
    lower_median,
    lowest_of_equals,
    typical_size,
)
from pyelcic._core.models.rescaled import RescaledModel
from pyelcic._core.models.rowwise import Solved
from pyelcic._core.types import Array, Status
from pyelcic._declarations import QUANTILE

EPSILON = float(np.finfo(float).eps)
SLOPES_ROUNDING = 16 * EPSILON
ON_THE_FIT = 1e-9  # residuals below this share of a typical one are zero
LEAST_TYPICAL = 1e-3  # of the outcome's spread, for when most rows are on the fit
RESOLVED = 1e-3  # the most that the slopes' rounding may be, as a share of the outcome's spread
BALANCED = 1e-6
SMOOTHING_STEPS = 12
REFINEMENTS = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class QuantileModel(RescaledModel):
    kind = "quantile"
    declaration = QUANTILE

    tau: float
    takes_lowest: bool = True  # of equally good lines; otherwise the first that is reached

    @property
    def title(self) -> str:
        return f"quantile regression, tau = {self.tau:g}"

    @property
    def other_criteria(self) -> tuple[str, ...]:
        return ("bic",)

    @property
    def residual_quantile(self) -> float:
        return self.tau

    @cached_property
    def _target(self) -> Array:
        design = self.design
        return design.y if design.offset is None else design.y - design.offset

    @cached_property
    def _median(self) -> float:
        return lower_median(self._target)

    @cached_property
    def _spread(self) -> float:
        return typical_size(self._target - self._median)

    @cached_property
    def _pull(self) -> Array:
        """Nearly equal weights, told apart by the outcome's rank, so that one fit is lowest."""
        order = np.argsort(self._target)
        below = np.append(0.0, np.cumsum(self._weights[order]))
        ranks = below[np.searchsorted(self._target[order], self._target)]
        return self._weights * (1 + np.sqrt(ranks / len(ranks)) / 100)

    @cached_property
    def _weights(self) -> Array:
        """The prior weights scaled to a mean of one, which the programme's tolerances presume."""
        return self.design.prior * (self.design.n_rows / self.design.total_weight)

    def _residuals(self, theta: Array) -> tuple[Array, Array]:
        """The residuals, and the size up to which each counts as zero."""
        # The intercept is subtracted first, to round only once.
        basis, offset = self.design.basis, self.design.offset
        level = theta[0] * basis[0]
        residuals = (self._target - level) - theta[1:] @ basis[1:]
        typical = max(lower_median(np.abs(residuals)), LEAST_TYPICAL * self._spread)
        origin = np.abs(level) + (0.0 if offset is None else np.abs(offset))
        rounding = 2 * EPSILON * origin + SLOPES_ROUNDING * np.abs(theta[1:]) @ self._sizes
        return residuals, ON_THE_FIT * typical + rounding

    @cached_property
    def _sizes(self) -> Array:
        """The sizes in proportion to which the entries of the basis are rounded."""
        return 1 + np.abs(self.design.basis[1:])

    def solve(self, spans: Spans) -> Solved:
        design, n = self.design, self.design.total_weight
        theta, psi = self._approximate(spans), np.zeros((len(spans.used), design.n_rows))
        status = np.zeros(len(theta), dtype=np.int8)
        for member, used in enumerate(spans.used):
            vectors = spans.vectors[member, used]
            theta[member], psi[member], status[member] = self._finish(theta[member], vectors)
        eta, rows = theta @ design.basis, design.weighted(psi)[:, None] * design.basis
        # The likelihood is the asymmetric Laplace's, at its best scale.
        deviance = -2 * n * (np.log(self.tau * (1 - self.tau) / self._loss(self._target - eta)) - 1)
        bic = deviance + spans.ranks * np.log(n)
        return Solved(theta, status, spans.ranks, rows, self._misfit(eta), bic[:, None])

    def _loss(self, residuals: Array) -> Array:
        return np.average(residuals * (self.tau - (residuals < 0)), 1, self.design.weights)

    def _misfit(self, eta: Array) -> Array:
        """The loss less that of the median. What lies beyond both cancels, and is left out."""
        y = np.clip(self._target, np.minimum(eta, self._median), np.maximum(eta, self._median))
        return self._loss(y - eta) - self._loss(y - self._median)

    def _approximate(self, spans: Spans) -> Array:
        """Reweighted least squares (Hunter and Lange 2000): a rough fit to shrink the programme."""
        design, reach = self.design, FAR * self._spread
        y = np.clip(self._target, self._median - reach, self._median + reach)
        theta = spans.project(design.basis @ y / len(y))
        shift = (2 * self.tau - 1) * design.weighted(design.basis).sum(axis=1)
        least = ON_THE_FIT * self._spread + 1e-100
        for _ in range(SMOOTHING_STEPS):
            sizes = theta @ design.basis
            np.abs(np.subtract(y, sizes, out=sizes), out=sizes)
            sizes += 1e-2 * sizes.mean(axis=1, keepdims=True) + least
            weights = design.weighted(np.reciprocal(sizes, out=sizes))
            right = matvec(spans.vectors, design.rows.total(weights * y) + shift)
            own = solve_each(spans.restrict(design.rows.gram(weights)), right[..., None])[..., 0]
            theta = matvec(transposed(spans.vectors), own)
        return theta

    def _finish(self, theta: Array, vectors: Array) -> tuple[Array, Array, Status]:
        """The exact fit and its ψ. A long step rounds, so it repeats until ψ proves the fit."""
        x = vectors @ self.design.basis
        residuals, zero = self._residuals(theta)
        for _ in range(REFINEMENTS):
            step = exact_step(x, residuals, self._weights, self.tau, zero, FAR / 2 * self._spread)
            if step is None:
                break
            theta = theta + step @ vectors
            residuals, zero = self._residuals(theta)
            psi = self._psi(x, residuals, zero)
            if SLOPES_ROUNDING * np.abs(theta[1:]).sum() > RESOLVED * self._spread > 0:
                return theta, psi, Status.ILL_CONDITIONED
            if (np.abs(residuals) <= zero).all():
                return theta, psi, Status.PERFECT_FIT
            if (np.abs(x @ (self._weights * psi)) <= BALANCED).all():
                if self.takes_lowest:
                    theta += lowest_of_equals(x, residuals, psi, self.tau, self._pull) @ vectors
                return theta, psi, Status.OK
        return theta, np.zeros(len(residuals)), Status.NOT_CONVERGED

    def _psi(self, x: Array, residuals: Array, zero: Array) -> Array:
        on_fit = np.abs(residuals) <= zero
        psi = np.where(on_fit, 0.0, self.tau - (residuals < 0))
        if len(x) and on_fit.any():
            weights, bounds = self._weights, (self.tau - 1, self.tau)
            psi[on_fit] = least_norm(x[:, on_fit], weights[on_fit], -x @ (weights * psi), *bounds)
        return psi

    def n_on_the_fit(self, estimate: Estimate) -> int:
        residuals, zero = self._residuals(estimate.theta)
        return int(self.design.row_counts @ (np.abs(residuals) <= zero))

    def row_equations(self, estimate: Estimate) -> Array:
        x = estimate.span.vectors[0, estimate.span.used[0]] @ self.design.basis
        return (
            self.design.weighted(self._psi(x, *self._residuals(estimate.theta))) * self.design.basis
        )

    def information(self, estimate: Estimate) -> Array:
        """Powell's kernel estimate of Σ f(η | x) x x', with Hall and Sheather's bandwidth."""
        residuals, zero = self._residuals(estimate.theta)
        z = special.ndtri(self.tau)
        shape = 1.5 * np.exp(-(z**2)) / (2 * np.pi) / (2 * z**2 + 1)
        reach = (special.ndtri(0.975) ** 2 * shape / self.design.n_observations) ** (1 / 3)
        while reach >= min(self.tau, 1 - self.tau):
            reach /= 2
        spread = _powell_spread(np.where(np.abs(residuals) <= zero, 0.0, residuals), self.design)
        width = np.ptp(special.ndtri([self.tau - reach, self.tau + reach])) * spread
        density = np.exp(-((residuals / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))
        return self.design.rows.gram(self.design.weighted(density)[None])[0]


def _powell_spread(residuals: Array, design: Design) -> float:
    """The lesser of the sd and IQR / 1.34; where ties leave no IQR, the sd within a far fence."""
    quartiles = float(np.ptp(quantiles(residuals, [0.25, 0.75], design.weights)))
    if quartiles > 0:
        return min(deviation(residuals, design.weights), quartiles / 1.34)
    fence = FAR * typical_size(residuals, design.weights)
    return deviation(np.clip(residuals, -fence, fence), design.weights)
