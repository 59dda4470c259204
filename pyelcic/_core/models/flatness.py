"""Information that is tiny in some direction of the basis, as under a trend or an outlier.

A matrix of sums of squares has then lost that direction to rounding. Its root has not: a matrix
whose rows have those sums of squares and products.
"""

import numpy as np

from pyelcic._core.linalg import eigenvalues, plus_diagonal
from pyelcic._core.types import Array

FLAT = 1e-6  # information for each row
ROUNDING = 1e-12  # of a root's largest singular value
FORETOLD = 1e-2  # of the spread that the information gives the equations


def is_flat(per_row: Array) -> Array:
    """Whether each matrix has an eigenvalue below `FLAT`, or is not finite."""
    try:
        factors = np.linalg.cholesky(plus_diagonal(per_row, np.array(-FLAT)))
    except np.linalg.LinAlgError:
        return ~(eigenvalues(per_row)[:, 0] > FLAT)
    return ~np.isfinite(factors[:, -1, -1])


def root_of(rows: Array) -> Array:
    """A triangle with the same sums of squares and products as `rows`."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def equivalent_equations(scores: Array, root: Array, own: Array) -> tuple[Array, Array]:
    """Combinations of the `scores` on a common scale, and minus the derivative of their sum.

    They are turned so that the vectors `own` still pick out the equations that a candidate solves.
    One that is far smaller than its information foretells may be noise, and is left small.
    """
    _, spreads, axes = np.linalg.svd(root)
    sizes = np.linalg.norm(axes @ scores, axis=1)
    real = (spreads > ROUNDING * spreads[0]) & (sizes > FORETOLD * spreads)
    scales = np.where(real, spreads / spreads[0], 1.0)[:, None]
    before, after = (np.linalg.qr(v, mode="complete")[0] for v in (own.T, scales * (axes @ own.T)))
    turn = before @ after.T
    return turn @ (axes @ scores / scales), turn @ (spreads[:, None] ** 2 / scales * axes)
