"""The empirical likelihood ratio at zero, by Newton's method on the dual.

The dual, Σ log(1 + λ'g), is self-concordant. So a Newton decrement below one proves that it has a
maximum, and a direction that raises every term proves that it has none.
"""

from dataclasses import dataclass

import numpy as np

from pyelcic._core.el.stacks import Stack
from pyelcic._core.linalg import dot, eigenvalues, is_well_conditioned, plus_diagonal, solve_each
from pyelcic._core.types import Array, Status

MAX_ITERATIONS = 200
DECREMENT_TOLERANCE = 1e-10  # the step then taken squares it
VANISHING_WEIGHT = 1e-10  # as a share of 1/n; below it, rounding decides the side of the boundary
BALANCE_TOLERANCE = 1e-6
SETTLED = 1e-5
WELL_CONDITIONED = 1e-6
SINGLE_PRECISION = 1e-4  # eigenvalues within this ratio allow a Hessian in single precision


@dataclass(frozen=True)
class RankRule:
    """Thresholds for singular values of g, as shares of the largest: `noise` and `real`.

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


def el_ratios(
    g: Stack, rule: RankRule, gram: Array | None = None, frequencies: Array | None = None
) -> Ratios:
    """The empirical likelihood ratio of each member of a finite `g`, which may be overwritten.

    The caller puts the equations on a common scale. A column of `g` may stand for `frequencies`
    identical units. `gram` is Σ g g', if it is known.
    """
    members, q, width = g.shape
    counts = np.ones(width) if frequencies is None else frequencies
    n = counts.sum()
    gram = g.gram(np.tile(counts, (members, 1))) if gram is None else gram
    transforms = {}
    idle, doubtful = np.zeros((members, q), dtype=bool), np.zeros(members, dtype=bool)
    rough = is_well_conditioned(gram, SINGLE_PRECISION)
    spectrum = np.ones((members, 1)) if rough else eigenvalues(gram)
    for member in np.flatnonzero(~(spectrum[:, 0] > WELL_CONDITIONED * spectrum[:, -1])):
        g = g.dense()
        stacked = g.values[member] * np.sqrt(counts)
        transforms[member], idle[member], doubtful[member] = _whitening(stacked, rule)
        g.values[member] = transforms[member] @ g.values[member]
        gram[member] = g.values[member] * counts @ g.values[member].T
    multipliers, denominators, status = _maximize(g, frequencies, gram, idle, rough)

    weights = (counts / n) / denominators
    size = np.sqrt(np.trace(gram, axis1=1, axis2=2) / n)
    balanced = np.abs(g.total(weights)).max(axis=1) <= BALANCE_TOLERANCE * size
    proved = balanced & (np.abs(weights.sum(axis=1) - 1) <= BALANCE_TOLERANCE)
    status[(status == Status.OK) & ~proved] = Status.NOT_CONVERGED
    status[doubtful] = Status.ILL_CONDITIONED

    failed = status != Status.OK
    statistic = np.maximum(2 * np.log(denominators) @ counts, 0.0)
    for member, transform in transforms.items():
        multipliers[member] = multipliers[member] @ transform
    statistic[failed], multipliers[failed], weights[failed] = np.inf, np.nan, np.nan
    return Ratios(statistic, multipliers, weights, status)


def _whitening(g: Array, rule: RankRule) -> tuple[Array, Array, bool]:
    """The map to orthogonal equations, which of those are zero, and whether that is in doubt.

    An ill-conditioned Gram matrix has lost half the digits, so this works from g itself.
    """
    q, n = g.shape
    _, singular, directions = np.linalg.svd(np.linalg.qr(g.T, mode="r"))
    rank = int((singular > rule.noise * singular[0]).sum())
    transform = np.zeros((q, q))
    transform[:rank] = directions[:rank] * (np.sqrt(n) / singular[:rank, None])
    return transform, np.arange(q) >= rank, bool((singular[:rank] < rule.real * singular[0]).any())


def _maximize(
    g: Stack, frequencies: Array | None, hessian: Array, idle: Array, rough: bool
) -> tuple[Array, Array, Array]:
    """Maximise the dual. The gradient is exact, so a `rough` Hessian does not change the answer."""
    members, q, n = g.shape
    counts = np.ones(n) if frequencies is None else frequencies
    multipliers, denominators = np.zeros((members, q)), np.ones((members, n))
    status = np.full(members, Status.NOT_CONVERGED, dtype=np.int8)
    active, largest = np.arange(members), np.ones(members)
    z, reciprocals = np.ones((2, members, n))

    for _ in range(MAX_ITERATIONS):
        gradient = g.total(reciprocals if frequencies is None else frequencies * reciprocals)
        step = _newton_step(hessian, gradient, idle[active])
        # Give up single precision for good once the step runs along a nearly flat direction.
        flatness = dot(step, gradient) / (dot(step, step) * np.einsum("bii->b", hessian))
        if rough and not ((flatness > SINGLE_PRECISION / q) | ~gradient.any(axis=1)).all():
            rough, hessian = False, g.hessian(reciprocals, frequencies, False)
            step = _newton_step(hessian, gradient, idle[active])
        # Near the boundary the normal equations lose the direction that matters.
        for member in np.flatnonzero((largest > 1e4) | ~np.isfinite(step).all(axis=1)):
            roots = np.sqrt(counts)
            scaled = g[np.array([member])].dense().values[0] * (roots * reciprocals[member])
            step[member] = np.linalg.lstsq(scaled.T, roots, rcond=1e-15)[0]
        decrement = dot(step, gradient)
        change = g.along(step)
        change *= reciprocals
        lowest = change.min(axis=1)
        length = _step_length(change, counts, lowest, decrement)

        if (length != 1).any():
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
        # Once the weights have all but settled, so has the Hessian.
        settled = decrement.max() < SETTLED
        hessian = hessian[~done] if settled else g.hessian(reciprocals, frequencies, rough)
    return multipliers, denominators, status


def _newton_step(hessian: Array, gradient: Array, idle: Array) -> Array:
    invertible = plus_diagonal(hessian, idle) if idle.any() else hessian
    return solve_each(invertible, gradient[..., None])[..., 0]


def _step_length(change: Array, counts: Array, lowest: Array, decrement: Array) -> Array:
    """A length that keeps every denominator positive and raises the dual."""
    far = (decrement > 0.25) & (lowest < 0)
    if not far.any():
        return np.ones(len(change))
    limit = -0.9 / lowest
    length = np.where(far, np.minimum(limit, 1.0), 1.0)
    if (length < limit)[far].any():
        # One Newton step along the line costs little beside a Hessian, and saves several.
        ratio = length[:, None] * change
        ratio += 1
        np.divide(change, ratio, out=ratio)
        slope = ratio @ counts
        better = length + slope / (np.square(ratio, out=ratio) @ counts)
        length = np.where(far, np.clip(better, length / 2, np.minimum(limit, 4.0)), 1.0)

    # For x ≥ deepest, log(1 + x) ≥ x - bend x², so the dual gains at least length × decrement ×
    # (1 - bend × length). Only where that bound fails Armijo's condition is the gain computed.
    deepest = length * lowest
    bend = (deepest - np.log1p(deepest)) / deepest**2
    for member in np.flatnonzero(far & (bend * length > 0.99)):
        for _ in range(50):
            gain = np.log(1 + length[member] * change[member]) @ counts
            if gain > 0.01 * length[member] * decrement[member]:
                break
            length[member] /= 2
    return length
