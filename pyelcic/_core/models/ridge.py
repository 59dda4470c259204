"""The ridge P = s Σ hᵢ Aᵢ of the regularised criterion. It is ours: see docs/sparse.md."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.linalg import invert
from pyelcic._core.types import Array

LEAST_GAIN = 0.5  # of the full model's
VANISHED = 1e-12  # a leverage, or a share of the floor or of the diagonal


@dataclass(frozen=True)
class Ridge:
    """The `matrix` P, and the `gain` of the working correlation under which it was formed."""

    matrix: Array
    gain: float = 1.0

    def for_gains(self, gains: Array) -> Array:
        """P for candidates whose own correlations have these `gains`.

        Leaving out a strong effect within subjects lowers a high correlation, and with it the size
        of the equations, without bound. Under a fixed P the strongest effects would cost the least.
        """
        return np.minimum(gains / (LEAST_GAIN * self.gain), 1.0)[:, None, None] ** 2 * self.matrix


@dataclass(frozen=True)
class WorkingRows:
    """Some whole units, for one copy of each.

    `x` is columns × rows, and `scores` multiplies it in the equations at the full model's fit.
    `weights` are the working weights W, and `solve` applies the inverse working correlation.
    """

    design: Design
    x: Array
    weights: Array
    scores: Array
    solve: Callable[[Array], Array] = np.asarray

    def factors(self) -> tuple[Array, Array]:
        """a and R⁻¹a. Their products over a unit's rows sum to its information Aᵢ."""
        a = self.x * np.sqrt(self.weights)
        return a, self.solve(a[None])[0]


def ridge(blocks: Callable[[], Iterator[WorkingRows]], floor: float, always: bool) -> Array:
    """Form P. The scale s takes the `floor` where it is 0 / 0, or `always` where it is lower."""
    information = np.asarray(sum(_summed(rows, *rows.factors(), 1.0) for rows in blocks()))
    inverse, total = invert(information), np.zeros(information.shape)
    squares, counts = [], []
    for rows in blocks():
        (a, solved), design = rows.factors(), rows.design
        by_unit = design.panel.total if design.panel else np.asarray
        leverage, g = (
            by_unit(np.einsum("qn,qn->n", a, inverse @ solved)),
            by_unit(rows.x * rows.scores),
        )
        total += _summed(
            rows, a, solved, leverage[design.panel.subjects] if design.panel else leverage
        )
        used = leverage > VANISHED / design.n_units
        squares.append((np.einsum("qn,qn->n", g, inverse @ g) / leverage)[used])
        counts.append(design.unit_counts[used])
    scale = _trimmed_scale(np.concatenate(squares), np.concatenate(counts))
    is_kept = scale > (floor if always else VANISHED * floor)
    definite = (total + total.T) / 2 + VANISHED * np.diag(np.diag(total))  # in spite of rounding
    return (scale if is_kept else floor) * definite


def _summed(rows: WorkingRows, a: Array, solved: Array, weights: Array | float) -> Array:
    return (a * (weights * rows.design.row_counts)) @ solved.T


def _trimmed_scale(squares: Array, counts: Array) -> float:
    """Σ u² / Σ u, without one copy of the largest u: a single outlier would cost the power."""
    counts[np.argmax(squares)] -= 1
    return float(np.divide(counts @ squares**2, counts @ squares))
