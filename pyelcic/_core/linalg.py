"""Linear algebra on stacks of small matrices, where one bad member must not stop the rest."""

import contextlib

import numpy as np

from pyelcic._core.types import Array


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def matvec(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def dot(left: Array, right: Array) -> Array:
    """Inner products along the last axis."""
    return (left[..., None, :] @ right[..., None])[..., 0, 0]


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
    finite = np.isfinite(matrices).all(axis=(-1, -2))
    values = np.linalg.eigvalsh(np.where(finite[..., None, None], matrices, 0.0))
    return np.where(finite[..., None], values, np.nan)


def diagonal(values: Array) -> Array:
    """Diagonal matrices from the last axis."""
    return values[..., None] * np.eye(values.shape[-1])
