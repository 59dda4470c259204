"""The regularised statistic, max over λ of 2 Σ log(1 + λ'g) - λ'Pλ. It is ours.

The ridge P gives the dual a maximum even where zero lies outside the hull.
"""

import numpy as np

from pyelcic._core.el.dual import DECREMENT_TOLERANCE, MAX_ITERATIONS
from pyelcic._core.el.stacks import Stack
from pyelcic._core.linalg import dot, matvec, plus_diagonal, solve_each
from pyelcic._core.types import Array

JITTER = 1e-13  # a cut point's equation has no ridge, and can vanish under separation
MANY_EQUATIONS = 20  # from which a logarithm for each unit costs little beside a fit


def regularised_ratios(g: Stack, ridge: Array, counts: Array, gram: Array) -> tuple[Array, Array]:
    """Each member's statistic, and its denominators 1 + λ'g, by Newton's method.

    A column of `g` stands for `counts` identical units, and `gram` is Σ g g'.
    """
    members, q, n = g.shape
    statistic, denominators = np.full(members, np.inf), np.full((members, n), np.nan)
    active, multipliers, z = np.arange(members), np.zeros((members, q)), np.ones((members, n))
    for _ in range(MAX_ITERATIONS):
        pull = matvec(ridge, multipliers)
        gradient = g.total(counts / z) - pull
        step = ridge_solve(gram + ridge, gradient)
        decrement, change = dot(step, gradient), g.along(step) / z
        length = np.minimum(0.9 / np.maximum(-change.min(axis=1), 0.0), 1.0)
        # The dual is self-concordant, so only a long step can fail Armijo's condition.
        far = np.flatnonzero(decrement > 0.25)
        slope, bend = dot(step, pull), dot(step, matvec(ridge, step)) / 2
        while far.size:
            own = length[far]
            gain = np.log1p(own[:, None] * change[far]) @ counts
            far = far[gain - own * (slope[far] + own * bend[far]) < 0.01 * own * decrement[far]]
            length[far] /= 2
        multipliers += length[:, None] * step
        z *= 1 + length[:, None] * change

        solved = np.abs(decrement) < DECREMENT_TOLERANCE
        penalty = dot(multipliers, matvec(ridge, multipliers))[solved]
        statistic[active[solved]] = np.maximum(2 * np.log(z[solved]) @ counts - penalty, 0.0)
        denominators[active[solved]] = z[solved]
        going = ~solved & np.isfinite(decrement)
        if not going.any():
            break
        if not going.all():
            active, multipliers, z = active[going], multipliers[going], z[going]
            g, ridge = g[going], ridge[going]
        gram = g.hessian(1 / z, counts, False)
    return statistic, denominators


def lower_bounds(g: Stack, ridge: Array, counts: Array, gram: Array) -> Array:
    """A bound under each member's statistic, for one pass over the units.

    It is the dual along Newton's first step, with log(1 + x) ≥ x - x² / (2 + 2 min x) where the
    logarithms would be dear. Equations beyond the ridge's, which are a correlation's, are left out.
    """
    q, sums = ridge.shape[-1], g.total(np.tile(counts, (len(gram), 1)))
    step = np.zeros(sums.shape)
    step[:, :q] = ridge_solve(gram[:, :q, :q] + ridge, sums[:, :q])
    total, squares = dot(step, sums), dot(step, matvec(gram, step))
    change = g.along(step)
    fall = np.maximum(-change.min(axis=1), 0.0)
    if q < MANY_EQUATIONS:
        length = 1 / (1 + fall)
        return np.fmax(length * (2 * total - squares - length * (total - squares)), 0.0)
    length = np.minimum(0.5 / fall, 1.0)
    gain = np.log1p(length[:, None] * change) @ counts
    return np.fmax(2 * gain - length**2 * (total - squares), 0.0)


def ridge_solve(matrices: Array, vectors: Array) -> Array:
    """Solve each system, passing over equations that vanish."""
    diagonal = np.einsum("bii->bi", matrices)
    invertible = plus_diagonal(matrices, JITTER * diagonal + (diagonal == 0))
    return solve_each(invertible, vectors[..., None])[..., 0]
