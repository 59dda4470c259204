"""Whether a likelihood rises for ever along some direction.

Each of its terms rises with some margins, which are linear in the parameters. It has no maximum
exactly if a direction lowers no margin and raises their sum. That direction is the projection of
the sum on the cone where none falls, found by Lawson and Hanson's active sets. A linear
programme's tolerance would mistake one outlier for separation.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag, qr_delete, qr_insert, solve_triangular

from pyelcic._core.types import Array

ROUNDING = 1e-12  # a margin's fall along a unit direction, on a basis of mean square one
LEAST_RISE = 1e3  # times that


def rising_direction(
    worst_margin: Callable[[Array], Array],
    margin_sum: Array,
    vectors: Array,
    rounding: float = ROUNDING,
) -> Array | None:
    """A unit direction in the span of `vectors` along which the likelihood rises for ever, if any.

    `worst_margin` gives the margin that a direction lowers most.
    """
    direction = vectors @ margin_sum
    held = _HeldMargins(direction, rounding / 10)
    for _ in range(20 * len(direction)):
        rise = np.linalg.norm(direction)
        if not rise > LEAST_RISE * rounding:
            break
        unit = direction @ vectors / rise
        margin = vectors @ worst_margin(unit)
        if (fall := -margin @ direction) <= rounding * rise:
            return unit
        if fall <= 2 * held.give:
            break
        direction = held.add(margin)
    return None


def lowest(margins: Array, direction: Array) -> Array:
    """The `worst_margin`, where the margins are few enough to list."""
    return margins[np.argmin(margins @ direction)]


class _HeldMargins:
    """The least squares of minus `goal` on the margins that are held level, with weights ≥ 0.

    The residual is the direction. A ridge stops margins that differ only by rounding from
    cancelling a true direction, with enormous weights.
    """

    def __init__(self, goal: Array, ridge: float) -> None:
        self._goal, self._ridge, self._weights = goal, ridge, np.zeros(0)
        self._q, self._r = np.eye(len(goal)), np.zeros((len(goal), 0))

    @property
    def give(self) -> float:
        """How far the ridge lets a held margin fall."""
        return self._ridge**2 * float(self._weights.max(initial=0.0))

    def add(self, margin: Array) -> Array:
        """The new direction, after letting go of the margins that it would rather raise."""
        k, count = len(margin), len(self._weights)
        q, r = block_diag(self._q, 1.0), np.pad(self._r, ((0, 1), (0, 0)))
        column = np.concatenate([margin, np.zeros(count), [self._ridge]])
        q, r = qr_insert(q, r, column, count, "col")
        weights = np.append(self._weights, 0.0)
        while True:
            goal, count = self._goal @ q[:k], len(weights)
            wanted = -solve_triangular(r[:count], goal[:count]) if count else weights
            if not (freed := np.flatnonzero(wanted < 0)).size:
                self._q, self._r, self._weights = q, r, wanted
                return q[:k, count:] @ goal[count:]
            shares = weights[freed] / (weights - wanted)[freed]
            first = freed[shares.argmin()]
            weights = np.delete(weights + shares.min() * (wanted - weights), first)
            q, r = qr_delete(*qr_delete(q, r, k + first, which="row"), first, which="col")
