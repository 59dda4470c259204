"""Small studies with a rare indicator, skewed covariates, and outcomes of every kind."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

from pyelcic._core.types import Array

REAL, NULL = {"x1", "x2", "x3"}, {"z1", "z2", "z3"}
FORMULA = "y ~ x1 + x2 + x3 + z1 + z2 + z3"
STRENGTH = 4.0  # standard errors, roughly, whatever the sample size
LARGEST = 1.2  # for each standard deviation; beyond it, most binary outcomes would be decided
# The standard error of a slope on one standardised row.
NOISE = {"binary": 2.4, "counts": 1.0, "survival": 1.3, "grades": 1.9, "unequal, median": 1.3}


def mixed(n: int, outcome: str, size: int, seed: Any) -> pd.DataFrame:
    """`n` units of `size` rows, whose errors are joined by a Gaussian copula at 0.5.

    The real covariates are normal, a balanced indicator, and skewed. The null ones are normal and
    correlated with the first, skewed, and an indicator that a tenth of the units carry. Both
    indicators belong to the unit.
    """
    rng, unit = np.random.default_rng(seed), np.repeat(np.arange(n), size)
    normal, skewed = rng.standard_normal((3, n * size)), (rng.gamma(2, 1, (2, n * size)) - 2) / 1.41
    x2, z3 = (1 * (rng.permutation(n) < share * n)[unit] for share in (0.5, 0.1))
    z1 = 0.4 * normal[0] + np.sqrt(0.84) * normal[1]
    data = pd.DataFrame({"x1": normal[0], "x2": x2, "x3": skewed[0], "z1": z1, "z2": skewed[1]})
    noise = normal[2] if size == 1 else (normal[2] + rng.standard_normal(n)[unit]) / np.sqrt(2)
    within, between = (
        min(STRENGTH * NOISE.get(outcome, 1.0) / np.sqrt(n * m), LARGEST)
        for m in (size, 2 * size / (1 + size))
    )
    eta = within * (normal[0] + skewed[0]) + between * (2 * x2 - 1)
    spread = np.exp(0.4 * z1 + 0.5 * z3 - 0.2)
    data = data.assign(z3=z3, id=unit, visit=data.index % size)
    return data.assign(**outcome_of(outcome, eta, noise, spread, rng))


def outcome_of(
    outcome: str, eta: Array, noise: Array, spread: Array, rng: np.random.Generator
) -> dict[str, Array]:
    uniform = stats.norm.cdf(noise)
    if outcome == "survival":
        time, limit = -np.log(uniform) * np.exp(-eta), rng.exponential(3, len(eta))
        return {"y": np.minimum(time, limit), "event": time < limit}
    if outcome == "binary":
        return {"y": 1 * (uniform < expit(eta - 0.5))}
    if outcome == "counts":
        return {"y": stats.nbinom.ppf(uniform, 2, 2 / (2 + np.exp(eta + 1)))}
    if outcome == "grades":
        return {"y": np.digitize(eta + stats.logistic.ppf(uniform), [-1.5, 0, 1.5])}
    errors = {"Gaussian": noise, "skewed": stats.expon.ppf(uniform) - 1}
    return {"y": eta + errors.get(outcome, spread * noise)}


def verdict(name: str, terms: Any) -> dict[str, Any]:
    return {f"{name}|true": set(terms) == REAL, f"{name}|null": len(NULL & set(terms)) / len(NULL)}


def cell(rates: pd.Series, name: str) -> str:
    is_known = f"{name}|true" in rates and not np.isnan(rates[f"{name}|true"])
    return f"{rates[f'{name}|true']:.2f} / {rates[f'{name}|null']:.3f}" if is_known else ""
