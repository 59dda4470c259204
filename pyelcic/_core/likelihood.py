"""The empirical likelihood ratio at zero, by Newton's method on the dual.

The dual, Σ log(1 + λ'g), is self-concordant. So a Newton decrement below one proves that it has a
maximum, and a direction that raises every term proves that it has none.
"""

from dataclasses import dataclass

import numpy as np

from pyelcic._core.linalg import (
    diagonal,
    dot,
    eigenvalues,
    matvec,
    solve_each,
    transposed,
    weighted_gram,
)
from pyelcic._core.types import Array, Status

MAX_ITERATIONS = 200
DECREMENT_TOLERANCE = 1e-10  # the step then taken squares it
VANISHING_WEIGHT = 1e-10  # as a share of 1/n; below it, rounding decides the side of the boundary
BALANCE_TOLERANCE = 1e-6
WELL_CONDITIONED = 1e-6


@dataclass(frozen=True)
class RankRule:
    """Singular values of g, as shares of the largest, that are `noise`, and that are `real`.

    Noise is no constraint. A value between the two could be either, which gives a status.
    """

    noise: float
    real: float


@dataclass(frozen=True)
class Ratios:
    """One solution for each member of a batch."""

    statistic: Array
    multipliers: Array
    weights: Array
    status: Array


def el_ratios(g: Array, rule: RankRule, gram: Array | None = None) -> Ratios:
    """Solve for finite `g`, shaped (members, equations, units), which may be overwritten.

    The caller puts the equations on a common scale. `gram` is g g', if it is known.
    """
    n = g.shape[-1]
    hessian = weighted_gram(g, np.ones((len(g), n))) if gram is None else gram
    gradient = g @ np.ones(n)
    transform, idle, doubtful = _whiten_where_needed(g, hessian, gradient, rule)
    multipliers, denominators, status = _maximize(g, hessian, gradient, idle)

    weights = 1 / (n * denominators)
    balanced = np.abs(matvec(g, weights)).max(axis=1, initial=0.0) <= BALANCE_TOLERANCE * np.sqrt(
        np.trace(hessian, axis1=1, axis2=2) / n
    )
    proved = balanced & (np.abs(weights.sum(axis=1) - 1) <= BALANCE_TOLERANCE)
    status[(status == Status.OK) & ~proved] = Status.NOT_CONVERGED
    status[doubtful] = Status.ILL_CONDITIONED

    failed = status != Status.OK
    statistic = np.maximum(2 * np.log(denominators).sum(axis=1), 0.0)
    multipliers = matvec(transposed(transform), multipliers)
    statistic[failed], multipliers[failed], weights[failed] = np.inf, np.nan, np.nan
    return Ratios(statistic, multipliers, weights, status)


def _whiten_where_needed(
    g: Array, hessian: Array, gradient: Array, rule: RankRule
) -> tuple[Array, Array, Array]:
    """Replace ill-conditioned members by an orthogonal basis of their equations, in place.

    Returns the maps applied, which of the new equations are zero, and whose rank is in doubt.
    """
    members, q, n = g.shape
    transform = diagonal(np.ones((members, q)))
    idle = np.zeros((members, q), dtype=bool)
    doubtful = np.zeros(members, dtype=bool)
    spectrum = eigenvalues(hessian)
    for member in np.flatnonzero(~(spectrum[:, 0] > WELL_CONDITIONED * spectrum[:, -1])):
        # The Gram matrix has lost half the digits, so the rank comes from g itself.
        _, singular, directions = np.linalg.svd(np.linalg.qr(g[member].T, mode="r"))
        rank = int((singular > rule.noise * singular[0]).sum())
        doubtful[member] = (singular[:rank] < rule.real * singular[0]).any()
        transform[member] = 0.0
        transform[member, :rank] = directions[:rank] * (np.sqrt(n) / singular[:rank, None])
        idle[member, rank:] = True
        g[member] = transform[member] @ g[member]
        hessian[member], gradient[member] = g[member] @ g[member].T, g[member].sum(axis=1)
    return transform, idle, doubtful


def _maximize(g: Array, hessian: Array, gradient: Array, idle: Array) -> tuple[Array, Array, Array]:
    members, q, n = g.shape
    multipliers, denominators = np.zeros((members, q)), np.ones((members, n))
    status = np.full(members, Status.NOT_CONVERGED, dtype=np.int8)
    active, z, largest = np.arange(members), denominators.copy(), np.ones(members)
    reciprocals = z.copy()

    for _ in range(MAX_ITERATIONS):
        step = solve_each(hessian + diagonal(idle[active]), gradient[..., None])[..., 0]
        # Near the boundary the normal equations lose the direction that matters.
        for member in np.flatnonzero((largest > 1e4) | ~np.isfinite(step).all(axis=1)):
            step[member] = np.linalg.lstsq((g[member] / z[member]).T, np.ones(n), rcond=1e-15)[0]
        decrement = dot(step, gradient)
        change = (step[:, None] @ g)[:, 0]
        change *= reciprocals
        lowest = change.min(axis=1)
        length = _step_length(change, lowest, decrement)

        change *= length[:, None]
        change += 1
        z *= change
        multipliers[active] += length[:, None] * step
        largest = z.max(axis=1)

        solved = np.abs(decrement) < DECREMENT_TOLERANCE
        outside = ((lowest >= 0) & (decrement > 0.5)) | (largest * VANISHING_WEIGHT > 1)
        done = solved | outside
        if done.any():
            status[active[done]] = np.where(outside[done], Status.OUTSIDE_HULL, Status.OK)
            denominators[active[done]] = z[done]
            if done.all():
                break
            active, g, z, largest = active[~done], g[~done], z[~done], largest[~done]
        reciprocals = 1 / z
        hessian, gradient = weighted_gram(g, reciprocals**2), matvec(g, reciprocals)
    return multipliers, denominators, status


def _step_length(change: Array, lowest: Array, decrement: Array) -> Array:
    """A length that keeps every denominator positive and raises the dual."""
    length = np.ones(len(change))
    far = np.flatnonzero((decrement > 0.25) & (lowest < 0))
    if far.size == 0:
        return length
    change, limit = change[far], -0.9 / lowest[far]
    trial = np.minimum(limit, 1.0)
    # One Newton step along the line costs little beside a Hessian, and saves several.
    ratio = change / (1 + trial[:, None] * change)
    better = trial + ratio.sum(axis=1) / dot(ratio, ratio)
    trial = np.clip(better, trial / 2, np.minimum(limit, 4.0))
    for _ in range(50):
        gain = np.log(1 + trial[:, None] * change).sum(axis=1)
        short = gain < 1e-4 * trial * decrement[far]
        if not short.any():
            break
        trial[short] /= 2
    length[far] = trial
    return length
