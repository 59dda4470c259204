"""Whether a likelihood rises for ever along some direction.

Each of its terms rises with some margins, which are linear in the parameters. It has no maximum
exactly if a direction lowers no margin and raises their sum. That direction is the projection of
the sum on the cone where none falls, found by Lawson and Hanson's active sets. A linear
programme's tolerance would mistake one outlier for separation.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import qr_delete, qr_insert, solve_triangular

from pyelcic._core.types import Array

ROUNDING = 1e-12  # a margin's fall along a unit direction, on a basis of mean square one
LEAST_RISE = 1e-9


def is_separated(worst_margin: Callable[[Array], Array], margin_sum: Array, vectors: Array) -> bool:
    """Within the span of `vectors`. `worst_margin` gives the one that a direction lowers most."""
    goal = vectors @ margin_sum
    held, direction = _HeldMargins(goal), goal
    for _ in range(20 * len(goal)):
        if not held.rise > LEAST_RISE:
            break
        unit = direction / np.linalg.norm(direction)
        margin = vectors @ worst_margin(unit @ vectors)
        if margin @ unit >= -ROUNDING:
            return True
        direction = held.add(margin)
    return False


class _HeldMargins:
    """The margins that the direction keeps level, as a QR factorisation, and their multipliers."""

    def __init__(self, goal: Array) -> None:
        self._goal, self._multipliers = goal, np.zeros(0)
        self._q, self._r = np.eye(len(goal)), np.zeros((len(goal), 0))

    @property
    def rise(self) -> float:
        return float(np.linalg.norm(self._goal @ self._q[:, len(self._multipliers) :]))

    def add(self, margin: Array) -> Array:
        """The new direction, after letting go of the margins that it would rather raise."""
        self._q, self._r = qr_insert(self._q, self._r, margin, len(self._multipliers), "col")
        self._multipliers = np.append(self._multipliers, 0.0)
        while self._multipliers.size:
            direction, wanted = self._project()
            if not (freed := np.flatnonzero(wanted < 0)).size:
                self._multipliers = wanted
                return direction
            shares = self._multipliers[freed] / (self._multipliers - wanted)[freed]
            first = freed[shares.argmin()]
            moved = self._multipliers + shares.min() * (wanted - self._multipliers)
            self._multipliers = np.delete(moved, first)
            self._q, self._r = qr_delete(self._q, self._r, first, which="col")
        return self._goal

    def _project(self) -> tuple[Array, Array]:
        count = len(self._multipliers)
        triangle, goal = self._r[:count], self._goal @ self._q
        # Held exactly level, margins that agree but for rounding would rule out a true direction.
        level = solve_triangular(triangle, np.full(count, -ROUNDING / 4 * self.rise), trans="T")
        direction = self._q @ np.concatenate([level, goal[count:]])
        return direction, solve_triangular(triangle, level - goal[:count])
