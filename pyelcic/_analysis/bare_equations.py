"""Checking and solving a matrix of equations that comes without a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyelcic._core.el.dual import RankRule, el_ratios
from pyelcic._core.el.stacks import Dense
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array, Status
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import ElcicError, InputError, listing, literal
from pyelcic._inputs.options import whole_number
from pyelcic._limits import MAX_EQUATIONS
from pyelcic._pickling import pickled_by_name

EXACT_EQUATIONS = RankRule(noise=1e-11, real=1e-11)
ROUNDING_NOISE = 1e-13


@pickled_by_name
@dataclass(frozen=True)
class ELRatio:
    """-2 log of the empirical likelihood ratio, with the multipliers and weights that give it.

    Attributes
    ----------
    statistic
        2 Σ log(1 + λ'g).
    multipliers
        λ.
    weights
        One for each unit. They sum to one, and balance the equations.
    status
        Unless it is "ok", `statistic` is +inf and the others are NaN.
    """

    statistic: float
    multipliers: Array
    weights: Array
    status: str


def criterion(g: Any, n_params: Any, diagnostics: Diagnostics) -> float:
    penalty = whole_number(n_params, "n_params", 0)
    ratio = solve(g, diagnostics)
    if ratio.status == Status.NOT_CONVERGED.label:
        raise ElcicError("The empirical likelihood did not converge. Check `g` for wild values.")
    return float(ratio.statistic + penalty * np.log(len(ratio.weights)))


def solve(g: Any, diagnostics: Diagnostics) -> ELRatio:
    equations = _read_equations(g)
    sizes = np.maximum(equations.max(axis=1), -equations.min(axis=1))
    if not np.isfinite(sizes).all():
        column = int(np.argmin(np.isfinite(sizes)))
        row = int(np.argmin(np.isfinite(equations[column])))
        raise InputError(
            f"`g` has the value {literal(equations[column, row])} in row {row + 1}, column "
            f"{column + 1}. Remove that unit for every candidate."
        )
    # Scaling would turn an equation that the estimate solves exactly into a false constraint.
    noise = (sizes > 0) & (sizes < ROUNDING_NOISE * min(sizes.max(), 1.0))
    if noise.any():
        diagnostics.warn(
            f"Column {listing(np.flatnonzero(noise) + 1)} of `g` (counting from 1) is zero but for "
            "rounding, and was ignored. If it is a real equation in tiny units, rescale it."
        )
    sizes[noise | (sizes == 0)] = np.inf
    with numerics():
        equations /= sizes[:, None]
        ratios = el_ratios(Dense(equations[None]), EXACT_EQUATIONS)
        multipliers = ratios.multipliers[0] / sizes
    return ELRatio(
        float(ratios.statistic[0]), multipliers, ratios.weights[0], Status(ratios.status[0]).label
    )


def _read_equations(g: Any) -> Array:
    """A copy of `g`, as (equations × units)."""
    try:
        if np.iscomplexobj(g):
            raise TypeError
        matrix: Array = np.ma.filled(np.ma.asarray(g, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError("`g` must be a matrix of real numbers, with none missing.") from None
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"`g` must be a (units × equations) matrix, not of shape {matrix.shape}.")
    n, q = matrix.shape
    if q > MAX_EQUATIONS:
        raise InputError(f"`g` has {q:,} equations; the limit is {MAX_EQUATIONS:,}.")
    if n <= q and not _is_redundant(matrix):
        raise InputError(
            f"Empirical likelihood needs more units than equations, but `g` has {n} rows and "
            f"{q} columns. Its rows are the units."
        )
    equations = np.empty((q, n))
    for start in range(0, n, 1024):  # a blocked transpose stays in cache
        equations[:, start : start + 1024] = matrix[start : start + 1024].T
    return equations


def _is_redundant(matrix: Array) -> bool:
    return bool(np.isfinite(matrix).all() and np.linalg.matrix_rank(matrix) < len(matrix))
