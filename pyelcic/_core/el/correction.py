"""The small-sample correction c, by which -2 log R is divided. It is ours, not the paper's."""

import numpy as np

from pyelcic._core.linalg import dot
from pyelcic._core.types import Array

NOISE = 1e-6  # singular values below this share of the largest are no equations
BLOCK_UNITS = 2**15


def correction(g: Array, frequencies: Array | None = None) -> float:
    """The correction c, from equations × units at the full model's own fit."""
    n = g.shape[1] if frequencies is None else int(frequencies.sum())
    counts = np.ones(g.shape[1]) if frequencies is None else frequencies
    mean, root = g @ counts / n, np.zeros((0, len(g)))
    blocks = [slice(first, first + BLOCK_UNITS) for first in range(0, len(counts), BLOCK_UNITS)]
    for units in blocks:
        stacked = (g.T[units] - mean) * np.sqrt(counts[units, None])
        root = np.asarray(np.linalg.qr(np.vstack([root, stacked]), mode="r"))
    _, singular, directions = np.linalg.svd(root)
    q = int((singular > NOISE * singular[0]).sum())
    whitening, fourth_moment = directions[:q].T * (np.sqrt(n) / singular[:q]), 0.0
    for units in blocks:
        whitened = (g.T[units] - mean) @ whitening
        fourth_moment += float(dot(whitened, whitened) ** 2 @ counts[units]) / n
    return _from_kurtosis(fourth_moment, q, n) if q else 1.0


def normal_correction(q: int, n: int) -> float:
    """The correction c for normally distributed equations, whose mean ‖z‖⁴ is q (q + 2)."""
    return _from_kurtosis(q * (q + 2), q, n)


def _from_kurtosis(fourth_moment: float, q: int, n: int) -> float:
    """The correction c. The bracket is Bartlett's kurtosis term, and the rest is empirical."""
    return (1 + fourth_moment / (2 * q * n)) ** 2 * n / (n - q)
