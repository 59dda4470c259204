"""Newton's method for a batch of concave log-likelihoods, each within its own span."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pyelcic._core.data.spans import Spans
from pyelcic._core.linalg import dot, matvec, solve_each, transposed
from pyelcic._core.models.flatness import is_flat
from pyelcic._core.types import Array, Status

MAX_ITERATIONS = 300
TOLERANCE = 1e-10  # on the squared step, in standard errors; the step then taken squares it
SETTLED = 1e-3  # change in the information's log determinant
RESOLVED = 1e-11  # root of the information for each row; below it, rounding sets the estimate
REACH, GROWTH = 10.0, 4.0  # a step may be this long, or this many times the last
SUFFICIENT_GAIN = 0.1  # of what the slope promised
QUASI_NEWTON_STEPS, NEAR = 12, 1e-9


class Likelihood(Protocol):
    def derivatives(self, points: Array) -> tuple[Array, Array, Array]:
        """The log-likelihood, its gradient and minus its Hessian, at each row of parameters."""

    def information_root(self, point: Array) -> Array:
        """A square R for which R'R is minus the Hessian, found without forming that."""

    def is_separated(self, vectors: Array) -> bool:
        """Whether the likelihood rises for ever along some direction in the span of `vectors`."""


@dataclass(frozen=True)
class Maxima:
    """Each member's maximum. Its `information` is from before the last, negligible step."""

    points: Array
    status: Array
    information: Array


def maximize(likelihood: Likelihood, spans: Spans, starts: Array, n_rows: float) -> Maxima:
    """Maximise the likelihood within each span, by Newton's method with step halving.

    A flat likelihood may be separated, or have a far maximum. Only a proof tells which. `starts`
    has a row for each member, or one for all.
    """
    size = len(spans.used)
    points, value, gradient, information = (
        np.repeat(part, size // len(starts), axis=0)
        for part in (starts, *likelihood.derivatives(starts))
    )
    found = Maxima(points, np.full(size, Status.NOT_CONVERGED, np.int8), information.copy())
    last_move, last_value = np.zeros(found.points.shape), np.full(size, -np.inf)
    promised, last_volume = np.zeros(size), np.full(size, np.nan)
    live = np.arange(size)
    for _ in range(MAX_ITERATIONS):
        own, points = spans[live], found.points[live]
        rounding = 1e-10 * np.abs(value) + 1e-15 * n_rows * np.linalg.norm(points, axis=1)
        rose = value - last_value[live] >= SUFFICIENT_GAIN * promised[live] - rounding
        rose &= np.isfinite(value) & np.isfinite(gradient).all(axis=1)

        score, curvature = matvec(own.vectors, gradient), own.restrict(information / n_rows)
        step = solve_each(curvature, score[..., None] / n_rows)[..., 0]
        verdict, settled = np.full(len(live), Status.OK), np.ones(len(live), dtype=bool)
        for place in np.flatnonzero(rose & is_flat(curvature)):
            member, used = live[place], own.used[place]
            vectors = own.vectors[place, used]
            if np.isnan(last_volume[member]) and likelihood.is_separated(vectors):
                verdict[place], step[place] = Status.SEPARATED, 0.0
                continue
            root = likelihood.information_root(points[place]) @ vectors.T / np.sqrt(n_rows)
            step[place] = 0.0
            step[place, used], spreads = _step_from_root(root, score[place, used] / n_rows)
            # While an outlier's term dies away, the steps are small but the maximum is far.
            volume = 2 * np.log(spreads).sum()
            settled[place] = abs(volume - last_volume[member]) < SETTLED
            last_volume[member] = volume
            if spreads[-1] < RESOLVED:
                verdict[place] = Status.ILL_CONDITIONED
        decrement = dot(step, score)
        small = rose & (decrement < TOLERANCE)
        done = small & settled
        # If small steps never settle, rounding is steering them.
        found.status[live[rose]] = np.where(small, Status.ILL_CONDITIONED, Status.NOT_CONVERGED)[
            rose
        ]
        found.status[live[done]], found.information[live[done]] = verdict[done], information[done]

        reach = np.maximum(REACH, GROWTH * np.linalg.norm(last_move[live], axis=1))
        share = reach / np.maximum(np.linalg.norm(step, axis=1), reach)
        ahead, half = share[:, None] * matvec(transposed(own.vectors), step), last_move[live] / 2
        found.points[live] += np.where(rose[:, None], ahead, -half)
        last_move[live] = np.where(rose[:, None], ahead, half)
        promised[live] = np.where(rose, share * decrement, promised[live] / 2)
        last_value[live[rose]] = value[rose]
        live = live[~done & np.isfinite(last_value[live])]  # a start may be impossible
        if live.size == 0:
            break
        value, gradient, information = likelihood.derivatives(found.points[live])
    return found


def approach(gradient: Callable[[Array], Array], starts: Array, inverses: Array) -> Array:
    """Better starts, by BFGS from `inverses` of the information. It proves nothing.

    It pays where a gradient is far cheaper than the information. A member stops once it is near
    enough, or its steps no longer shrink.
    """
    points, live, slopes = starts.copy(), np.arange(len(starts)), gradient(starts)
    last = np.full(len(starts), np.inf)
    for _ in range(QUASI_NEWTON_STEPS):
        steps = matvec(inverses, slopes)
        decrements = dot(steps, slopes)
        shrinks = (decrements > 0) & (decrements < last)
        points[live[shrinks]] += steps[shrinks]
        going = shrinks & (decrements > NEAR)
        if not going.any():
            break
        live, steps, last, inverses = (v[going] for v in (live, steps, decrements, inverses))
        before, slopes = slopes[going], gradient(points[live])
        fall = before - slopes
        ahead = steps / dot(steps, fall)[:, None]
        turn = np.eye(steps.shape[1]) - ahead[..., None] * fall[:, None]
        inverses = turn @ inverses @ transposed(turn) + ahead[..., None] * steps[:, None]
    return points


def _step_from_root(root: Array, score: Array) -> tuple[Array, Array]:
    """Newton's step, and the root's singular values."""
    _, spreads, directions = np.linalg.svd(root, full_matrices=False)
    spreads = np.maximum(spreads, RESOLVED / 100)
    return (directions @ score / spreads**2) @ directions, spreads
