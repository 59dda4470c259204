"""Newton's method for a batch of concave log-likelihoods, each within its own span."""

from collections.abc import Callable

import numpy as np

from pyelcic._core.data.spans import Spans
from pyelcic._core.linalg import dot, matvec, solve_each, transposed
from pyelcic._core.types import Array, Status

MAX_ITERATIONS = 100
TOLERANCE = 1e-10  # on the squared step, in standard errors; the step then taken squares it
FLAT = 1e-8  # curvature this far below the start's means estimates heading for infinity

# The log-likelihood, its gradient and minus its Hessian, at each row of parameters.
Objective = Callable[[Array], tuple[Array, Array, Array]]


def maximize(
    objective: Objective, spans: Spans, start: Array, curvature: float
) -> tuple[Array, Array]:
    """The maxima and their statuses. `curvature` is the null model's, in a typical direction."""
    point, size = start.copy(), len(start)
    status = np.full(size, Status.NOT_CONVERGED, dtype=np.int8)
    last_step, last_value = np.zeros(point.shape), np.full(size, -np.inf)
    live = np.arange(size)
    for _ in range(MAX_ITERATIONS):
        value, gradient, information = objective(point[live])
        own = spans[live]
        score = matvec(own.vectors, gradient)
        step = solve_each(own.restrict(information), score[..., None])[..., 0]
        decrement = dot(step, score)
        # Step halving, wherever the last step lost more than rounding can explain.
        rose = value >= last_value[live] - 1e-10 * np.abs(value)
        rose &= np.isfinite(value)
        diverges = rose & ~(decrement >= FLAT * curvature * dot(step, step))
        converged = rose & ~diverges & (decrement < TOLERANCE)
        status[live[diverges]], status[live[converged]] = Status.SEPARATED, Status.OK

        move = np.where(rose[:, None], matvec(transposed(own.vectors), step), -last_step[live] / 2)
        move[diverges] = 0.0
        point[live] += move
        last_step[live] = np.where(rose[:, None], move, -move)
        last_value[live[rose]] = value[rose]
        live = live[~(converged | diverges)]
        if live.size == 0:
            break
    return point, status
