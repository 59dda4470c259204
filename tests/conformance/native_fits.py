"""Each model fitted to hand-made columns, with no help from the product."""

from dataclasses import dataclass

import numpy as np
import statsmodels.api as sm
from scipy import optimize, special, stats
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.tools.numdiff import approx_fprime


@dataclass
class Native:
    params: np.ndarray
    covariance: np.ndarray
    predictions: np.ndarray
    residuals: np.ndarray


def sandwich(information, scores, groups):
    if groups is not None:
        scores = np.array([scores[groups == group].sum(axis=0) for group in np.unique(groups)])
    influence = np.linalg.solve(information, scores.T)
    return influence @ influence.T


def glm(x, y, offset=None, weights=None):
    family = sm.families.Poisson()
    fit = sm.GLM(y, x, family, offset=offset, var_weights=weights).fit(cov_type="HC0", tol=1e-13)
    return Native(fit.params, fit.cov_params(), fit.mu, y - fit.mu)


def gee(x, y, groups, offset=None, weights=None):
    """Precision weights are a scaling of the rows."""
    root = np.ones(len(y)) if weights is None else np.sqrt(weights)
    shift = 0.0 if offset is None else offset
    model = sm.GEE(
        root * (y - shift), root[:, None] * x, groups, cov_struct=sm.cov_struct.Exchangeable()
    )
    fit = model.fit(ddof_scale=0, ctol=1e-8)
    mean = x @ fit.params + shift
    return Native(fit.params, fit.cov_params(), mean, y - mean)


def cox(x, y, event, offset=None, entry=None, strata=None, groups=None):
    """Times and entries are whole. The score residuals are Lin and Wei's, with Efron's ties."""
    late = None if entry is None else entry + 0.5
    params = sm.PHReg(y, x, event, late, strata, offset, ties="efron").fit().params
    risk = np.exp(x @ params + (0.0 if offset is None else offset))
    strata = np.zeros(len(y)) if strata is None else strata
    scores, expected, information = np.zeros(x.shape), np.zeros(len(y)), 0.0
    for stratum, time in set(zip(strata[event == 1], y[event == 1], strict=True)):
        at_risk = (strata == stratum) & (y >= time) & (True if entry is None else entry < time)
        dying = at_risk & (y == time) & (event == 1)
        for share in np.arange(dying.sum()) / dying.sum():
            chance = risk * (at_risk - share * dying)
            chance /= chance.sum()
            centred = x - chance @ x
            scores += (dying / dying.sum() - chance)[:, None] * centred
            expected += chance
            information += (centred.T * chance) @ centred
    return Native(params, sandwich(information, scores, groups), risk, event - expected)


def ordinal(x, y, offset=None, groups=None):
    """statsmodels gives the start. Its numerical derivatives are too rough to finish."""
    width, rows, level = x.shape[1], np.arange(len(y)), np.unique(y, return_inverse=True)[1]
    shift = np.zeros(len(y)) if offset is None else offset
    model = OrderedModel(y, x, offset, "logit")
    start = model.fit(method="bfgs", maxiter=200, disp=False).params
    params = np.append(start[:width], model.transform_threshold_params(start)[1:-1])

    def below(params):
        cumulative = special.expit(params[width:] - (x @ params[:width] + shift)[:, None])
        return np.column_stack([np.zeros(len(y)), cumulative, np.ones(len(y))])

    def scores(params):
        cumulative, own = below(params), np.eye(level.max() + 2)
        density = cumulative * (1 - cumulative) / np.diff(cumulative)[rows, level][:, None]
        by_cut = density * (own[level + 1] - own[level])
        return np.column_stack([-x * by_cut.sum(axis=1)[:, None], by_cut[:, 1:-1]])

    for _ in range(4):
        information = -approx_fprime(params, lambda p: scores(p).sum(axis=0), 1e-6, centered=True)
        params = params + np.linalg.solve(information, scores(params).sum(axis=0))
    cumulative = below(params)
    residuals = cumulative[rows, level] + cumulative[rows, level + 1] - 1
    covariance = sandwich(information, scores(params), groups)
    return Native(params, covariance, np.diff(cumulative), residuals)


def quantile(x, y, q, offset=None, groups=None):
    """The dual programme, and Powell's sandwich with Hall and Sheather's bandwidth."""
    shift, n = 0.0 if offset is None else offset, len(y)
    dual = optimize.linprog(shift - y, A_eq=x.T, b_eq=np.zeros(x.shape[1]), bounds=(q - 1, q))
    params = -dual.eqlin.marginals
    residuals, z = y - shift - x @ params, stats.norm.ppf(q)
    reach = (1.5 * (stats.norm.ppf(0.975) * stats.norm.pdf(z)) ** 2 / (2 * z**2 + 1) / n) ** (1 / 3)
    spread = min(residuals.std(ddof=1), stats.iqr(residuals) / 1.34)
    width = (stats.norm.ppf(q + reach) - stats.norm.ppf(q - reach)) * spread
    information = (x.T * stats.norm.pdf(residuals, scale=width)) @ x
    covariance = sandwich(information, dual.x[:, None] * x, groups)
    return Native(params, covariance, y - residuals, residuals)
