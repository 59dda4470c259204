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


def natural_scales(root: Array, equations: Array) -> tuple[Array, Array]:
    """Orthonormal combinations of the `equations`, and divisors that put them on a common scale.

    One that is far smaller than its information foretells may be noise, and is left small.
    """
    _, spreads, combinations = np.linalg.svd(root)
    sizes = np.linalg.norm(combinations @ equations, axis=1)
    real = (spreads > ROUNDING * spreads[0]) & (sizes > FORETOLD * spreads)
    return combinations, np.where(real, spreads / spreads[0], 1.0)


def on_common_scale(root: Array, equations: Array) -> Array:
    combinations, scales = natural_scales(root, equations)
    return combinations @ equations / scales[:, None]
