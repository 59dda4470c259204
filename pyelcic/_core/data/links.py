"""Link functions.

They are unclipped, and give 1 - μ without cancellation: a clipped tail would silently change the
score of an outlying row. An impossible linear predictor gives NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pyelcic._core.types import Array

Function = Callable[[Array], Array]


@dataclass(frozen=True)
class Link:
    """A link: η from μ, and from η the mean μ, dμ/dη and, where that is more exact, 1 - μ."""

    predictor: Function
    mean: Function
    slope: Function
    complement: Function | None = None


def _power(exponent: float) -> Link:
    def positive(eta: Array) -> Array:
        return eta if exponent == -1 else np.where(eta > 0, eta, np.nan)

    return Link(
        lambda mu: mu**exponent,
        lambda eta: positive(eta) ** (1 / exponent),
        lambda eta: positive(eta) ** (1 / exponent - 1) / exponent,
    )


def _negative_binomial(alpha: float) -> Link:
    return Link(
        lambda mu: np.log(mu / (mu + 1 / alpha)),
        lambda eta: 1 / (alpha * np.expm1(-eta)),
        lambda eta: np.exp(-eta) / (alpha * np.expm1(-eta) ** 2),
    )


LINKS = {
    "identity": Link(lambda mu: mu, lambda eta: eta, np.ones_like),
    "log": Link(np.log, np.exp, np.exp, lambda eta: -np.expm1(eta)),
    "logit": Link(
        special.logit,
        special.expit,
        lambda eta: special.expit(eta) * special.expit(-eta),
        lambda eta: special.expit(-eta),
    ),
    "probit": Link(
        special.ndtri,
        special.ndtr,
        lambda eta: np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi),
        lambda eta: special.ndtr(-eta),
    ),
    "cauchit": Link(
        lambda mu: np.tan(np.pi * (mu - 0.5)),
        lambda eta: np.arctan2(1, -eta) / np.pi,
        lambda eta: 1 / (np.pi * (1 + eta**2)),
        lambda eta: np.arctan2(1, eta) / np.pi,
    ),
    "cloglog": Link(
        lambda mu: np.log(-np.log1p(-mu)),
        lambda eta: -np.expm1(-np.exp(eta)),
        lambda eta: np.exp(eta - np.exp(eta)),
        lambda eta: np.exp(-np.exp(eta)),
    ),
    "loglog": Link(
        lambda mu: -np.log(-np.log(mu)),
        lambda eta: np.exp(-np.exp(-eta)),
        lambda eta: np.exp(-eta - np.exp(-eta)),
        lambda eta: -np.expm1(-np.exp(-eta)),
    ),
    "logc": Link(
        lambda mu: np.log1p(-mu), lambda eta: -np.expm1(eta), lambda eta: -np.exp(eta), np.exp
    ),
    "inverse": _power(-1),
    "inverse_squared": _power(-2),
    "sqrt": _power(0.5),
}


def make_link(name: str, parameter: Any) -> Link:
    """The named link. `parameter` is an exponent, a negative binomial's alpha or a user's link."""
    if name == "power":
        return _power(parameter)
    if name == "negative_binomial":
        return _negative_binomial(parameter)
    if name == "custom":
        return Link(parameter, parameter.inverse, parameter.inverse_deriv)
    return LINKS[name]
