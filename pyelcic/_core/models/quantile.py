"""Quantile regression, solved exactly as a linear programme.

A row's equations are x ψ, with ψ = τ - 1(y < η). The rows on the fit take the values of ψ in
[τ - 1, τ] that solve the candidate's own equations: the programme's dual solution.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pyelcic._core.data.spans import Spans
from pyelcic._core.linalg import dot, matvec, solve_each, transposed
from pyelcic._core.models.base import Estimate
from pyelcic._core.models.rowwise import RowwiseModel, Solved
from pyelcic._core.types import Array, Status
from pyelcic._declarations import QUANTILE

ON_THE_FIT = 1e-9  # residuals below this share of the outcome's spread are zero
SMOOTHING_STEPS = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class QuantileModel(RowwiseModel):
    kind = "quantile"
    declaration = QUANTILE

    tau: float

    @property
    def title(self) -> str:
        return f"quantile regression, tau = {self.tau:g}"

    @property
    def companions(self) -> tuple[str, ...]:
        return ("bic",)

    @property
    def residual_quantile(self) -> float:
        return self.tau

    @cached_property
    def _target(self) -> Array:
        design = self.design
        return design.y if design.offset is None else design.y - design.offset

    @cached_property
    def _zero(self) -> float:
        return ON_THE_FIT * float(self._target.std()) + 1e-14 * float(np.abs(self._target).max())

    def solve(self, spans: Spans) -> Solved:
        basis, y, n = self.design.basis, self._target, self.design.n_rows
        theta, psi = self._approximate(spans), np.zeros((len(spans.used), n))
        status = np.zeros(len(theta), dtype=np.int8)
        for member, used in enumerate(spans.used):
            vectors = spans.vectors[member, used]
            x = vectors @ basis
            step = _exact_step(x, y - theta[member] @ basis, self.tau, self._zero)
            if step is None:
                status[member] = Status.NOT_CONVERGED
                continue
            theta[member] += step @ vectors
            psi[member] = self._psi(x, y - theta[member] @ basis)
        residuals = y - theta @ basis
        loss = np.mean(residuals * (self.tau - (residuals < 0)), axis=1)
        status[(status == Status.OK) & (loss <= self._zero)] = Status.PERFECT_FIT
        # The likelihood is the asymmetric Laplace's, at its best scale.
        misfit = -2 * n * (np.log(self.tau * (1 - self.tau) / loss) - 1)
        bic = misfit + spans.ranks * np.log(n)
        return Solved(theta, status, spans.ranks, psi[:, None] * basis, loss, bic[:, None])

    def _approximate(self, spans: Spans) -> Array:
        """Reweighted least squares (Hunter and Lange 2000). It only makes the programme small."""
        design, y = self.design, self._target
        theta = spans.project(design.basis @ y / len(y))
        shift = (2 * self.tau - 1) * design.basis.sum(axis=1)
        for _ in range(SMOOTHING_STEPS):
            sizes = np.abs(y - theta @ design.basis)
            weights = 1 / (sizes + 1e-2 * sizes.mean(axis=1, keepdims=True) + self._zero)
            right = matvec(spans.vectors, design.rows.total(weights * y) + shift)
            own = solve_each(spans.restrict(design.rows.gram(weights)), right[..., None])[..., 0]
            theta = matvec(transposed(spans.vectors), own)
        return theta

    def _psi(self, x: Array, residuals: Array) -> Array:
        on_fit = np.abs(residuals) <= self._zero
        psi = np.where(on_fit, 0.0, self.tau - (residuals < 0))
        if len(x) and on_fit.any():
            psi[on_fit] = _least_norm(x[:, on_fit], -x @ psi, self.tau - 1, self.tau)
        return psi

    def n_on_the_fit(self, estimate: Estimate) -> int:
        return int(np.sum(np.abs(self._target - estimate.theta @ self.design.basis) <= self._zero))

    def row_equations(self, estimate: Estimate) -> Array:
        x = estimate.span.vectors[0, estimate.span.used[0]] @ self.design.basis
        return self._psi(x, self._target - estimate.theta @ self.design.basis) * self.design.basis

    def information(self, estimate: Estimate) -> Array:
        """Powell's kernel estimate of Σ f(η | x) x x', with Hall and Sheather's bandwidth."""
        residuals = self._target - estimate.theta @ self.design.basis
        z = special.ndtri(self.tau)
        shape = 1.5 * np.exp(-(z**2)) / (2 * np.pi) / (2 * z**2 + 1)
        reach = (special.ndtri(0.975) ** 2 * shape / len(residuals)) ** (1 / 3)
        while reach >= min(self.tau, 1 - self.tau):
            reach /= 2
        deviation, quartiles = residuals.std(ddof=1), np.ptp(np.quantile(residuals, [0.25, 0.75]))
        spread = min(deviation, quartiles / 1.34) if quartiles > self._zero else deviation
        width = np.ptp(special.ndtri([self.tau - reach, self.tau + reach])) * spread
        density = np.exp(-((residuals / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))
        return self.design.rows.gram(density[None])[0]


def _exact_step(x: Array, residuals: Array, tau: float, zero: float) -> Array | None:
    """The quantile regression of `residuals` on `x`, by HiGHS's simplex method on the dual.

    Only the rows nearest zero enter. The others keep their signs, which is then verified, as in
    Portnoy and Koenker (1997).
    """
    from scipy.optimize import linprog

    k, n = x.shape
    if k == 0:
        return np.zeros(0)
    distance, signs = np.abs(residuals) / np.sqrt(dot(x.T, x.T) + 1e-300), tau - (residuals < 0)
    order, size = np.argsort(distance, kind="stable"), 8 * k + int(np.sqrt(n))
    free = np.zeros(n, dtype=bool)
    while True:
        free[order[:size]] = True
        unit = np.abs(residuals[free]).mean() + zero
        result = linprog(
            -residuals[free] / unit,
            A_eq=x[:, free],
            b_eq=-x @ np.where(free, 0.0, signs),
            bounds=(tau - 1, tau),
            method="highs-ds",
            options={"presolve": False, "dual_feasibility_tolerance": 1e-10},
        )
        if result.status == 0:
            step = -result.eqlin.marginals * unit
            crossed = ~free & ((residuals - step @ x) * np.sign(signs) < -zero)
            if not crossed.any():
                return step
            free |= crossed
        elif free.all():
            return None
        size *= 2


def _least_norm(x: Array, total: Array, low: float, high: float) -> Array:
    """The smallest ψ within bounds that has x ψ = total. It treats tied rows alike.

    It is clip(x'λ), for the λ that maximises a concave, piecewise quadratic dual.
    """
    multipliers = np.linalg.lstsq(x @ x.T, total, rcond=None)[0]
    tolerance, ridge = 1e-11 * (1 + np.abs(total).max()), 1e-9 * np.trace(x @ x.T) * np.eye(len(x))
    for _ in range(200):
        unclipped = multipliers @ x
        psi = np.clip(unclipped, low, high)
        gradient = total - x @ psi
        if np.abs(gradient).max() <= tolerance:
            break
        inside = x[:, psi == unclipped]
        step = np.linalg.solve(inside @ inside.T + ridge, gradient)
        along, near, far = step @ x, 0.0, 1.0
        for _ in range(60):  # bisection, on the dual's slope along the step
            length = (near + far) / 2
            rises = step @ total > along @ np.clip(unclipped + length * along, low, high)
            near, far = (length, far) if rises else (near, length)
        multipliers = multipliers + far * step
    return psi
