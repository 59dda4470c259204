"""Robust covariances, Wald tests and the goodness-of-fit test, for one candidate."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import special

from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import Spans
from pyelcic._core.linalg import invert, matvec
from pyelcic._core.models.base import Linearization
from pyelcic._core.types import Array


def influence(at: Linearization, span: Spans) -> Array:
    """Each unit's contribution to the error of theta; its outer product is the sandwich."""
    return span.inverse(at.information)[0] @ (at.scores + at.correction)


def with_leverage(
    at: Linearization, span: Spans, unit_information: Iterable[Array], power: float
) -> Linearization:
    """Put (I - H)^-`power` on each unit's residuals, for a power of 1 or ½.

    That equals (I - Ω B)^-power on its score, where Ω is its information and B the inverse of
    the total. So the matrices are p × p, however large the unit.
    """
    vectors = span.vectors[0]
    bread, scores = invert(span.restrict(at.information))[0], (vectors @ at.scores).T
    first = 0
    for information in unit_information:
        remaining = np.eye(len(bread)) - information @ bread
        inverse = invert(remaining)
        inverse[np.trace(inverse, axis1=1, axis2=2) ** 2 > 1e16] = np.nan  # a leverage of one
        own = slice(first, first + len(remaining))
        scores[own] = matvec(inverse if power == 1 else _square_root(inverse), scores[own])
        first = own.stop
    return replace(at, scores=(scores @ vectors).T)


def _square_root(matrices: Array) -> Array:
    """Matrix square roots by Denman and Beavers, since dropout weights break the symmetry."""
    root, inverse_root = matrices, np.broadcast_to(np.eye(matrices.shape[-1]), matrices.shape)
    for _ in range(60):
        previous = root
        root, inverse_root = (root + invert(inverse_root)) / 2, (inverse_root + invert(root)) / 2
        if not (np.abs(root - previous) > 1e-10 * (1 + np.abs(root))).any():
            break
    return root


def wald(estimates: Array, covariance: Array) -> tuple[float, int]:
    """The Wald χ² and its degrees of freedom. Restrictions that repeat one another count once."""
    errors = np.sqrt(np.diag(covariance))
    if not (errors > 0).all():
        return np.nan, len(errors)
    variances, directions = np.linalg.eigh(covariance / np.outer(errors, errors))
    real = variances > 1e-12 * variances[-1]
    return float(((estimates / errors) @ directions[:, real]) ** 2 @ (1 / variances[real])), int(
        real.sum()
    )


def null_weights(at: Linearization, span: Spans, design: Design) -> Array:
    """The χ² weights of the statistic under a true candidate (the paper's Corollary 1)."""
    q = len(at.scores)
    left_over = np.eye(q) - at.information @ span.inverse(at.information)[0]
    residual = left_over @ (at.scores + at.correction)

    variances, directions = np.linalg.eigh(design.cross_products(at.scores))
    informative = variances > 1e-13 * variances[-1]
    whitened = (directions[:, informative] / np.sqrt(variances[informative])).T @ residual
    weights = np.linalg.eigvalsh(design.cross_products(whitened))[::-1][: q - span.ranks[0]]
    return weights[weights > 1e-8]


def weighted_chi2_tail(value: float, weights: Array) -> float:
    """P(Σ weights × χ²₁ > value) by Imhof's inversion, to about 1e-9. NaN without weights."""
    if weights.size == 0:
        return np.nan
    value, weights = value / weights.max(), weights / weights.max()
    bound = float(special.chdtrc(len(weights), value))
    if weights.min() > 1 - 1e-12 or bound < 1e-10:
        return bound
    if value < 1e-9:
        return 1.0
    from scipy.integrate import quad

    def transform(u: float) -> complex:
        return complex(np.exp(-np.log(1 - 1j * weights * u).sum() / 2)) / u

    # Past `split`, only the factor exp(-i value u / 2) oscillates, which quad treats exactly.
    split = max(1.0, 20 / value)
    near = quad(
        lambda u: (transform(u) * np.exp(-0.5j * value * u)).imag,
        0,
        split,
        limit=1000,
        points=np.geomspace(0.5, split, 12)[:-1],
        full_output=1,
    )[0]
    far = {"a": split, "b": np.inf, "wvar": value / 2, "epsabs": 1e-10, "full_output": 1}
    cosine = quad(lambda u: transform(u).imag, weight="cos", **far)[0]
    sine = quad(lambda u: transform(u).real, weight="sin", **far)[0]
    return float(np.clip(0.5 + (near + cosine - sine) / np.pi, 0, bound))
