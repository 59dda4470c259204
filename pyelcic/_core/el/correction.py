"""The small-sample correction c, by which -2 log R is divided. It is ours, not the paper's."""

import numpy as np

from pyelcic._core.linalg import dot
from pyelcic._core.types import Array

NOISE = 1e-6  # singular values below this share of the largest are no equations


def correction(g: Array, repeats: Array | None = None) -> float:
    """c from equations × units at the full model's own fit."""
    n = g.shape[1] if repeats is None else int(repeats.sum())
    centred = g - np.average(g, 1, repeats)[:, None]
    stacked = centred if repeats is None else centred * np.sqrt(repeats)
    _, singular, directions = np.linalg.svd(np.linalg.qr(stacked.T, mode="r"))
    q = int((singular > NOISE * singular[0]).sum())
    whitened = centred.T @ (directions[:q].T * (np.sqrt(n) / singular[:q]))
    fourth_moment = float(np.average(dot(whitened, whitened) ** 2, weights=repeats))
    return _from_kurtosis(fourth_moment, q, n) if q else 1.0


def normal_correction(q: int, n: int) -> float:
    """c for normally distributed equations, whose mean ‖z‖⁴ is q (q + 2)."""
    return _from_kurtosis(q * (q + 2), q, n)


def _from_kurtosis(fourth_moment: float, q: int, n: int) -> float:
    """The bracket is the kurtosis term of Bartlett's factor. The rest is empirical."""
    return (1 + fourth_moment / (2 * q * n)) ** 2 * n / (n - q)
