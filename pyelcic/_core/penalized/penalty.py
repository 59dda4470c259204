"""Penalties on groups of coefficients, and the penalised quadratic that a scoring step solves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from pyelcic._core.types import Array

SCAD_A = 3.7
MCP_GAMMA = 3.0


@dataclass(frozen=True)
class Penalty:
    """A penalty whose slope is λ up to a size of `knee` λ, then falls evenly to zero at `end` λ."""

    knee: float
    end: float

    def slope(self, size: Array, level: Array) -> Array:
        if self.end == np.inf:
            return level
        falling = (self.end * level - size) / (self.end - self.knee)
        return np.minimum(np.maximum(falling, 0.0), level)

    def concavity(self, slope: Array, level: Array) -> Array:
        return ((slope > 0) & (slope < level)) / (self.end - self.knee)

    def value(self, size: Array, level: Array) -> float:
        if self.end == np.inf:
            return float(level @ size)
        size = np.minimum(size, self.end * level)
        past_knee = np.maximum(size - self.knee * level, 0.0)
        return float(level @ size - past_knee @ past_knee / (2 * (self.end - self.knee)))


PENALTIES = {
    "scad": Penalty(1.0, SCAD_A),
    "mcp": Penalty(0.0, MCP_GAMMA),
    "lasso": Penalty(0.0, np.inf),
}


class GroupPenalty:
    """A penalty on each group's Euclidean norm. `owner` is each coefficient's group."""

    def __init__(self, penalty: Penalty, owner: Array, levels: Array) -> None:
        self.penalty, self.owner, self.levels = penalty, owner, levels
        self.singletons = len(owner) == len(levels)

    def norms(self, values: Array) -> Array:
        if self.singletons:
            return np.abs(values)
        return np.sqrt(np.bincount(self.owner, values**2, len(self.levels)))

    def violation(self, beta: Array, score: Array) -> float:
        """How far the optimality conditions are from holding."""
        sizes = self.norms(beta)
        slopes = self.penalty.slope(sizes, self.levels)
        zero = sizes == 0
        excess = self.norms(score - beta * (slopes / (sizes + zero))[self.owner]) - slopes * zero
        return float(excess.max())

    def minimize(self, hessian: Array, score: Array, start: Array, tolerance: float) -> Array:
        """Descend the penalised quadratic that has `score` at `start`.

        A thresholded gradient step lets groups in and out; Newton's method then settles the rest.
        """
        target = score + hessian @ start
        rate = 1 / np.abs(hessian).sum(axis=1).max()

        def objective(beta: Array) -> float:
            penalty = self.penalty.value(self.norms(beta), self.levels)
            return float(beta @ (hessian @ beta / 2 - target)) + penalty

        beta = start
        for _ in range(200):
            slopes = self.penalty.slope(self.norms(beta), self.levels)
            moved = beta + rate * score
            sizes = self.norms(moved)
            beta = moved * (np.maximum(sizes - rate * slopes, 0) / (sizes + 1e-300))[self.owner]
            beta = self._settle(hessian, target, beta, objective)
            score = target - hessian @ beta
            if not self.violation(beta, score) > tolerance:
                break
        return beta

    def _settle(
        self, hessian: Array, target: Array, beta: Array, objective: Callable[[Array], float]
    ) -> Array:
        """Newton steps among the non-zero groups, each cut short where a group reaches zero."""
        value = objective(beta)
        for _ in range(len(beta)):
            for trial, whole in self._newton_trials(hessian, target, beta):
                trial_value = objective(trial)
                if trial_value <= value + 1e-14 * abs(value):
                    beta, value, finished = trial, trial_value, whole
                    break
            else:
                finished = True
            if finished:
                break
        return beta

    def _newton_trials(
        self, hessian: Array, target: Array, beta: Array
    ) -> Iterator[tuple[Array, bool]]:
        """The step with the penalty's concavity, then the safer one without it."""
        sizes = self.norms(beta)
        active = np.flatnonzero(sizes[self.owner])
        if active.size == 0:
            return
        owner = self.owner[active]
        slopes = self.penalty.slope(sizes, self.levels)
        unit = beta[active] / sizes[owner]
        rows = hessian[active]
        gradient = target[active] - rows @ beta - slopes[owner] * unit
        curvature = rows[:, active]
        radial = np.eye(len(active))
        if not self.singletons:
            along = np.outer(unit, unit) * (owner[:, None] == owner)
            curvature = curvature + (radial - along) * (slopes[owner] / sizes[owner])
            radial = along

        concavity = self.penalty.concavity(slopes, self.levels)[owner]
        for share in (1.0, 0.0) if concavity.any() else (0.0,):
            _, step, failed = dposv(curvature - radial * (share * concavity), gradient)
            if failed:
                continue
            inward = -np.bincount(owner, unit * step, len(sizes)) * (self.levels > 0)
            overshoot = inward / (sizes + 1e-300)
            first = overshoot.argmax()
            trial = beta.copy()
            trial[active] += step / max(overshoot[first], 1.0)
            if overshoot[first] > 1:
                trial[self.owner == first] = 0.0
            yield trial, bool(overshoot[first] <= 1)
