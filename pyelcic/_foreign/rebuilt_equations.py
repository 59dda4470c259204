"""A fit's estimating equations under its own working correlation, as we have read them.

This shares no solver with `_core`: it takes the rows in any order, and the program's own visits.
"""

from dataclasses import dataclass

import numpy as np

from pyelcic._core.types import Array
from pyelcic._foreign.description import Dependence, ForeignFit


@dataclass(frozen=True)
class RebuiltEquations:
    """Each unit's D'R⁻¹e, shaped (columns, units); Σ D'R⁻¹D; and the mean of e²."""

    scores: Array
    information: Array
    mean_square: float


def linear_predictor(fit: ForeignFit) -> Array:
    """The fit's linear predictor, from every coefficient, however small, and the offset."""
    eta = np.nan_to_num(fit.params) @ fit.matrix.values
    return eta if fit.offset is None else eta + fit.offset


def rebuild_equations(fit: ForeignFit, x: Array) -> RebuiltEquations:
    """The fit's estimating equations for the columns `x`, shaped (columns, rows)."""
    slope, pearson = fit.family.standardize(linear_predictor(fit), fit.y)
    root = np.ones(len(fit.y)) if fit.weights is None else np.sqrt(fit.weights)
    # A row without weight may have an impossible mean.
    slope, pearson = (np.where(root > 0, values * root, 0.0) for values in (slope, pearson))
    derivative, mean_square = x * slope, float(np.mean(pearson**2))
    dependence = fit.dependence
    if dependence is None:
        return RebuiltEquations(derivative * pearson, derivative @ derivative.T, mean_square)

    positions = np.zeros(len(root)) if dependence.positions is None else dependence.positions
    order = np.lexsort((positions, dependence.subjects))
    starts = np.unique(dependence.subjects[order], return_index=True)[1]
    derivative = derivative[:, order]
    solved = _solve(dependence, derivative, starts, positions[order])
    scores = np.add.reduceat(solved * pearson[order], starts, axis=1)
    return RebuiltEquations(scores, solved @ derivative.T, mean_square)


def _solve(dependence: Dependence, values: Array, starts: Array, positions: Array) -> Array:
    """R⁻¹ times each row of `values`, whose columns are sorted by subject and position."""
    working, sizes = dependence.working, np.diff(starts, append=len(positions))
    if working is None or dependence.corstr == "independence":
        return values
    if dependence.corstr == "exchangeable":
        alpha = working.item()
        shares = np.add.reduceat(values, starts, axis=1) * alpha / (1 + (sizes - 1) * alpha)
        return np.asarray((values - np.repeat(shares, sizes, axis=1)) / (1 - alpha))
    if dependence.corstr == "ar1":
        # R⁻¹ = L'L, where L takes a Markov chain to its standardised innovations.
        rho = working.item() ** np.abs(np.diff(positions))
        rho[starts[1:] - 1] = 0.0
        solved = values.copy()
        solved[:, 1:] = (values[:, 1:] - rho * values[:, :-1]) / (1 - rho**2)
        solved[:, :-1] -= rho * solved[:, 1:]
        return solved
    solved = np.full_like(values, np.nan)
    if positions.min() < 0 or positions.max() >= len(working):
        return solved
    for size in np.unique(sizes):
        rows = starts[sizes == size, None] + np.arange(size)
        patterns, pattern_of = np.unique(positions[rows].astype(int), axis=0, return_inverse=True)
        inverses = np.linalg.pinv(working[patterns[:, :, None], patterns[:, None, :]])
        for number, inverse in enumerate(inverses):
            own = rows[pattern_of.ravel() == number]
            solved[:, own] = values[:, own] @ inverse
    return solved
