"""Linear algebra on stacks of small matrices, where one bad member must not stop the rest."""

import contextlib

import numpy as np
from scipy import sparse

from pyelcic._core.types import Array

TILE_CELLS = 2**16
TILE_PRODUCTS = 10**6
NULL = 1e-8  # a length on a basis of mean square one, below which it is rounding
WIDE = 48  # rows, from which BLAS's symmetric product is the faster one


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def matvec(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def dot(left: Array, right: Array) -> Array:
    """Inner products along the last axis."""
    return (left[..., None, :] @ right[..., None])[..., 0, 0]


def weighted_gram(left: Array, weights: Array, right: Array | None = None) -> Array:
    """`left` diag(`weights`) `right`' for each member; the matrices may be shared by all.

    The work goes in tiles that stay in cache, and are small enough for BLAS to skip its packing.
    """
    members, (q, n) = len(weights), left.shape[-2:]
    if right is None and q >= WIDE and (weights >= 0).all():
        return _symmetric_gram(left, np.sqrt(weights))
    right = left if right is None else right
    width = max(min(TILE_CELLS // q, TILE_PRODUCTS // q**2), 256)
    width = -(-n // -(-n // width)) if n else 1
    height = max(TILE_CELLS // (q * width), 1)
    total = np.zeros((members, q, q))
    for first in range(0, members, height):
        own = slice(first, first + height)
        rows, columns = (left, right) if left.ndim == 2 else (left[own], right[own])
        for start in range(0, n, width):
            span = slice(start, start + width)
            scaled = rows[..., span] * weights[own, None, span]
            total[own] += scaled @ transposed(columns[..., span])
    return total


def _symmetric_gram(matrices: Array, roots: Array) -> Array:
    q, n = matrices.shape[-2:]
    total, width = np.zeros((len(roots), q, q)), max(2 * TILE_CELLS // q, 256)
    for member, own in enumerate(np.broadcast_to(matrices, (len(roots), q, n))):
        for start in range(0, n, width):
            scaled = own[:, start : start + width] * roots[member, start : start + width]
            total[member] += scaled @ scaled.T
    return total


def is_well_conditioned(matrices: Array, ratio: float) -> bool:
    """Whether a quick bound puts every matrix's eigenvalues above `ratio` times its largest."""
    largest = np.abs(matrices).sum(axis=-1).max(axis=-1)  # Gershgorin's bound
    try:
        factors = np.linalg.cholesky(plus_diagonal(matrices, -ratio * largest[:, None]))
    except np.linalg.LinAlgError:
        return False
    return bool(np.isfinite(factors[:, -1, -1]).all())


def solve_each(matrices: Array, right: Array) -> Array:
    """Solve each system, with NaN for a singular one."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        solutions = np.full(right.shape, np.nan)
        for member, matrix in enumerate(matrices):
            with contextlib.suppress(np.linalg.LinAlgError):
                solutions[member] = np.linalg.solve(matrix, right[member])
        return solutions


def invert(matrices: Array) -> Array:
    stack = matrices.reshape(-1, *matrices.shape[-2:])
    identities = np.broadcast_to(np.eye(stack.shape[-1]), stack.shape)
    return solve_each(stack, identities).reshape(matrices.shape)


def eigenvalues(matrices: Array) -> Array:
    """Ascending eigenvalues of symmetric matrices, with NaN for one that is not finite."""
    finite = np.asarray(np.isfinite(matrices).all(axis=(-1, -2)))
    values = np.linalg.eigvalsh(np.where(finite[..., None, None], matrices, 0.0))
    return np.where(finite[..., None], values, np.nan)


def plus_diagonal(matrices: Array, values: Array) -> Array:
    """A copy of the matrices, with `values` added to their diagonals."""
    result = matrices.copy()
    np.einsum("...ii->...i", result)[:] += values
    return result


def null_space(rows: Array) -> Array:
    """Orthonormal vectors that `rows` send to zero."""
    width = rows.shape[1]
    if not rows.size:
        return np.eye(width)
    _, sizes, vectors = np.linalg.svd(np.linalg.qr(rows, mode="r"))
    return vectors[np.count_nonzero(sizes > NULL) :]


def refined(groups: Array, values: Array, tolerance: float) -> Array:
    """Number the groups anew, splitting each where its sorted `values` have a gap."""
    order = np.lexsort((values, groups))
    is_new = (np.diff(groups[order]) != 0) | (np.diff(values[order]) > tolerance)
    numbers = np.empty(len(groups), dtype=np.intp)
    numbers[order] = np.append(0, np.cumsum(is_new))
    return numbers


def indicator(group: Array, n_groups: int) -> sparse.csr_array:
    """The groups × items matrix whose product with values sums them within each group."""
    entries = np.ones(len(group)), (group, np.arange(len(group)))
    return sparse.csr_array(entries, shape=(n_groups, len(group)))
