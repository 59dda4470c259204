"""The criteria reported beside ELCIC, on the conventions of R's `glm` and of geepack."""

import numpy as np
from scipy import special

from pyelcic._core.data.design import Design
from pyelcic._core.data.family import TINY
from pyelcic._core.data.spans import Spans
from pyelcic._core.linalg import transposed
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.types import Array


class OtherCriteria:
    """The empty set of other criteria, as for AIPW, and the interface of the other sets.

    `meat` is the outer product of the units' scores, `independent` the same spans fitted under
    independence.
    """

    names: tuple[str, ...] = ()

    def __call__(self, plugins: PlugIns, spans: Spans, meat: Array, independent: PlugIns) -> Array:
        return np.full((len(plugins.theta), len(self.names)), np.nan)


class QuasiLikelihoodCriteria(OtherCriteria):
    names: tuple[str, ...] = ("qic", "cic", "qic_b")

    def __init__(self, design: Design) -> None:
        # geepack divides by the sum of the weights, and leaves them out of the quasi-likelihood.
        self.mean_weight = design.total_weight / design.n_observations

    def __call__(self, plugins: PlugIns, spans: Spans, meat: Array, independent: PlugIns) -> Array:
        design = plugins.design
        if design.family.name not in {"gaussian", "binomial", "poisson"}:
            return np.full((len(meat), 3), np.nan)
        bread = spans.inverse(plugins.information)
        naive = independent.information * (self.mean_weight / independent.scale)[:, None, None]
        trace = np.einsum("bij,bji->b", naive, bread @ meat @ transposed(bread))
        misfit = -2 * sum(_total_quasi_likelihood(block, plugins.theta) for block in design.blocks)
        return np.column_stack([misfit + 2 * trace, trace, misfit + np.log(design.n_units) * trace])


class WeightedQuasiLikelihoodCriteria(QuasiLikelihoodCriteria):
    """QICW (Platt and others 2013): QIC under dropout weights, with the stacked sandwich."""

    names = ("qicw",)

    def __call__(self, plugins: PlugIns, spans: Spans, meat: Array, independent: PlugIns) -> Array:
        scores = plugins.unit_scores() + plugins.nuisance_correction()
        return super().__call__(plugins, spans, scores @ transposed(scores), independent)[:, :1]


class LikelihoodCriteria(OtherCriteria):
    names = ("aic", "bic", "gic")

    def __init__(self, constant: float) -> None:
        self.constant = constant

    def __call__(self, plugins: PlugIns, spans: Spans, meat: Array, independent: PlugIns) -> Array:
        design = plugins.design
        if np.isnan(self.constant):
            return super().__call__(plugins, spans, meat, independent)
        n_params = spans.ranks
        trace = np.einsum("bij,bji->b", spans.inverse(plugins.information), meat)
        if design.family.name in {"gaussian", "gamma", "inverse_gaussian"}:
            kernel, dispersion, dispersion_trace = _with_dispersion(design, plugins.theta)
            n_params, trace = n_params + 1, trace / dispersion + dispersion_trace
        else:
            parts = [_quasi_likelihood(b, plugins.theta) @ b.prior for b in design.blocks]
            kernel = np.sum(parts, axis=0)
        misfit = -2 * (kernel + self.constant)
        return np.column_stack(
            [misfit + 2 * n_params, misfit + np.log(design.n_units) * n_params, misfit + 2 * trace]
        )


def other_criteria_for(design: Design, constant: float) -> OtherCriteria:
    if design.nuisance is not None:
        return WeightedQuasiLikelihoodCriteria(design) if design.panel else OtherCriteria()
    return QuasiLikelihoodCriteria(design) if design.panel else LikelihoodCriteria(constant)


def _total_quasi_likelihood(block: Design, theta: Array) -> Array:
    rows = _quasi_likelihood(block, theta)
    weights = block.frequencies if block.inverse_probability is None else block.inverse_probability
    return rows.sum(axis=1) if weights is None else rows @ weights


def _quasi_likelihood(block: Design, theta: Array) -> Array:
    family, y, eta = block.family, block.y, block.predictor(theta)
    if (family.name, family.link_name) == ("binomial", "logit"):
        return y * eta - np.maximum(eta, 0) - np.log1p(np.exp(-np.abs(eta)))
    link = family.link
    mu = link.mean(eta)
    if family.name == "gaussian":
        return -((y - mu) ** 2) / 2
    log_mu = eta if family.link_name == "log" else np.log(np.maximum(mu, TINY))
    if family.name == "binomial":
        rest = link.complement(eta) if link.complement else 1 - mu
        return y * log_mu + (1 - y) * np.log(np.maximum(rest, TINY))
    if family.name == "negative_binomial":
        return y * log_mu - (y + 1 / family.parameter) * np.log(mu + 1 / family.parameter)
    return y * log_mu - mu


def _with_dispersion(design: Design, theta: Array) -> tuple[Array, Array, Array]:
    """The log-likelihood at the mean deviance, that dispersion, and its share of GIC's trace."""
    family, weights = design.family, design.prior
    deviance = family.deviance(design.y, family.link.mean(design.predictor(theta)))
    if family.name == "gaussian":  # R reads weights as precisions here, as frequencies elsewhere
        deviance, weights = deviance * (weights / design.row_counts), design.row_counts
    total = weights.sum()
    dispersion = deviance @ weights / total
    if family.name == "gamma":
        shape = 1 / dispersion
        kernel = total * (shape * np.log(shape) - shape - special.gammaln(shape) - 0.5)
        scores = (np.log(shape) - special.digamma(shape))[:, None] - deviance / 2
        information = total * (special.polygamma(1, shape) - dispersion)
    else:
        kernel = -total / 2 * (np.log(2 * np.pi * dispersion) + 1)
        scores, information = deviance / dispersion[:, None] - 1, 2 * total
    return kernel, dispersion, scores**2 @ (weights**2 / design.row_counts) / information


def log_likelihood_constant(design: Design, trials: Array | None) -> float:
    """The part of the log-likelihood that no candidate changes; NaN where there is none.

    `trials` are binomial denominators where they differ from the prior weights.
    """
    family, y, weights = design.family, design.y, design.prior
    if family.quasi or family.name == "tweedie":
        return np.nan
    if family.name == "gaussian":
        return float(np.log(weights / design.row_counts) @ design.row_counts / 2)
    if family.name in {"gamma", "inverse_gaussian"}:
        return float(-family.power / 2 * (weights @ np.log(y)))
    if family.name == "binomial":
        trials = weights / design.row_counts if trials is None else trials
        events = trials * y
        if not (_is_whole(trials) and _is_whole(events)):
            return np.nan
        choices = -np.log1p(trials) - special.betaln(events + 1, trials - events + 1)
        return float((weights / trials) @ choices)
    if not _is_whole(y):
        return np.nan
    terms = -special.gammaln(y + 1)
    if family.name == "negative_binomial":
        size = 1 / family.parameter
        terms += special.gammaln(y + size) - special.gammaln(size) + size * np.log(size)
    return float(weights @ terms)


def _is_whole(values: Array) -> bool:
    return bool(np.abs(values - np.rint(values)).max() < 1e-6)
