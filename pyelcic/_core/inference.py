"""Robust covariance and the goodness-of-fit test, for one candidate."""

import numpy as np
from scipy import special

from pyelcic._core.equations import Moments, full_equations
from pyelcic._core.fitting import OTHER_FITS
from pyelcic._core.likelihood import el_ratios
from pyelcic._core.plugins import PlugIns
from pyelcic._core.spans import Spans
from pyelcic._core.types import Array


def influence(plugin: PlugIns, span: Spans) -> Array:
    """Each unit's contribution to the error of theta; its outer product is the sandwich."""
    scores = plugin.unit_scores() + plugin.nuisance_correction()
    return (span.inverse(plugin.information) @ scores)[0]


def goodness_of_fit(plugin: PlugIns, span: Spans) -> tuple[float, Array]:
    """The mean equations' statistic, and the χ² weights of its null distribution (Corollary 1)."""
    statistic = el_ratios(full_equations(plugin, Moments.none()), OTHER_FITS).statistic[0]
    scores = plugin.unit_scores()
    left_over = np.eye(plugin.design.rank) - plugin.information @ span.inverse(plugin.information)
    residual = (left_over @ (scores + plugin.nuisance_correction()))[0]

    variances, directions = np.linalg.eigh(scores[0] @ scores[0].T)
    informative = variances > 1e-13 * variances[-1]
    whitened = (directions[:, informative] / np.sqrt(variances[informative])).T @ residual
    weights = np.linalg.eigvalsh(whitened @ whitened.T)[::-1][: plugin.design.rank - span.ranks[0]]
    return float(statistic), weights[weights > 1e-8]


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
