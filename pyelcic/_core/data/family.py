"""A variance function and a link: all that the estimating equations ask of a distribution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import xlogy

from pyelcic._core.data.links import Link, make_link
from pyelcic._core.types import Array

VARIANCE_POWERS = {"gaussian": 0.0, "poisson": 1.0, "gamma": 2.0, "inverse_gaussian": 3.0}
TINY = 1e-300


@dataclass(frozen=True)
class Family:
    """A variance function and a link. A `quasi` family has the same equations and no likelihood.

    `parameter` is the negative binomial's alpha or the Tweedie power.
    """

    name: str
    link_name: str
    parameter: float = 1.0
    link_parameter: Any = None
    quasi: bool = False

    @property
    def link(self) -> Link:
        return make_link(self.link_name, self.link_parameter)

    @property
    def power(self) -> float:
        """The power of μ that the variance follows near zero."""
        if self.name == "tweedie":
            return self.parameter
        return VARIANCE_POWERS.get(self.name, 1.0)

    @property
    def can_separate(self) -> bool:
        """Whether outcomes can lie at an edge of the mean's range that the link puts at ∞."""
        is_positive_power = self.link_name == "power" and self.link_parameter > 0
        reaches_edge = is_positive_power or self.link_name in {"identity", "sqrt"}
        return 0 < self.power < 2 and not reaches_edge

    @property
    def edges(self) -> Array:
        """The outcomes at which the variance vanishes."""
        return np.array([0.0, 1.0] if self.name == "binomial" else [0.0] if self.power else [])

    def sides(self, y: Array) -> Array:
        """±1 for an outcome that the link puts at ±∞, and 0 for any other."""
        if not self.can_separate:
            return np.zeros(len(y))
        edges = self.edges
        far, near = self.link.predictor(edges), self.link.predictor(np.abs(edges - 1e-9))
        # A user's link may be clipped, so an edge is also at ∞ if η is still moving towards it.
        signs = np.where(np.abs(far - near) > 0.1, np.sign(far - near), 0.0)
        return (y[:, None] == edges) @ signs

    @property
    def is_canonical(self) -> bool:
        """Whether this is logistic or log-linear regression."""
        return (self.name, self.link_name) in {("binomial", "logit"), ("poisson", "log")}

    @property
    def ratio(self) -> str | None:
        if self.link_name != "log":
            return "odds ratio" if self.link_name == "logit" else None
        names = {"binomial": "risk", "poisson": "rate", "negative_binomial": "rate"}
        return f"{names[self.name]} ratio" if self.name in names else "ratio of means"

    def spell(self, name: str) -> str:
        """Describe the variance function, under a given spelling of its name."""
        if shape := {"negative_binomial": "alpha", "tweedie": "power"}.get(self.name):
            name = f"{name} ({shape} {self.parameter:g})"
        return f"quasi-{name} family" if self.quasi else f"{name} family"

    def __str__(self) -> str:
        return f"{self.spell(self.name)}, {self.link_name} link"

    def standardize(self, eta: Array, y: Array) -> tuple[Array, Array]:
        """μ'/√V and (y - μ)/√V, with NaN where μ is impossible. `eta` may be overwritten."""
        if self.is_canonical:
            return self._standardize_canonical(eta, y)
        link = self.link
        mu = link.mean(eta)
        if self.name == "gaussian":
            return link.slope(eta), y - mu
        if self.name == "binomial":
            rest = link.complement(eta) if link.complement else 1 - mu
            variance, residual = mu * rest, y * rest - (1 - y) * mu
        elif self.name == "negative_binomial":
            variance, residual = mu + self.parameter * mu**2, y - mu
        else:
            variance, residual = mu**self.power, y - mu
        possible = (mu >= 0) & (variance >= 0)
        deviation = np.where(possible, np.sqrt(np.maximum(variance, TINY)), np.nan)
        return link.slope(eta) / deviation, residual / deviation

    def _standardize_canonical(self, eta: Array, y: Array) -> tuple[Array, Array]:
        """`standardize` for a canonical link, computed from exp(η/2) without a square root."""
        eta *= 0.5
        root = np.exp(eta.clip(-300, 300, out=eta), out=eta)
        if self.name == "poisson":
            residual = y / root
            residual -= root
            return root, residual
        reciprocal = 1 / root
        residual = y * reciprocal
        residual += (y - 1) * root
        root += reciprocal
        return np.reciprocal(root, out=root), residual

    def deviance(self, y: Array, mu: Array) -> Array:
        """Unit deviances."""
        if self.name == "binomial":
            return 2 * (_log_ratio(y, mu) + _log_ratio(1 - y, 1 - mu))
        if self.name == "negative_binomial":
            size = 1 / self.parameter
            return 2 * (_log_ratio(y, mu) - _log_ratio(y + size, mu + size))
        p = self.power
        if p == 0:
            return (y - mu) ** 2
        if p == 1:
            return 2 * (_log_ratio(y, mu) - y + mu)
        if p == 2:
            return 2 * (y / mu - 1 - np.log(y / mu))
        return 2 * (
            y ** (2 - p) / ((1 - p) * (2 - p))
            - y * mu ** (1 - p) / (1 - p)
            + mu ** (2 - p) / (2 - p)
        )


def _log_ratio(y: Array, mu: Array) -> Array:
    return xlogy(y, y) - y * np.log(np.maximum(mu, TINY))
