"""Checks an "ok" row of a Cox, ordinal, quantile or least-squares selection, by its definition."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.special import expit

import pyelcic
from pyelcic._core.types import Array
from validation.audit import TOLERANCE, orthonormal, statistic
from validation.awkward import Case


def audit(case: Case, selection: pyelcic.Selection, row: int) -> str | None:
    """What is wrong with the row, if anything."""
    fit, data = selection.fit(row), case.data.dropna()
    if any("is constant" in warning for warning in selection.warnings):
        return None  # a collinear column stands for its projection, which this does not rebuild
    x = data[["x1", "x2", "x3"]].assign(Intercept=1.0)
    slopes = [name for name in fit.params.index if name in x]
    offered = [name for name in ("x1", "x2", "x3") if name not in selection.screened_out]
    full, own = (orthonormal(x[["Intercept", *names]]) for names in (offered, slopes))
    eta, y = fit.get_prediction(which="linear").predicted_mean.to_numpy(), data["y"].to_numpy()

    if case.method == "quantile":
        psi = _quantile_signs(own, y, y - eta, case.options["q"])
        if not isinstance(psi, np.ndarray):
            return psi
        g, scores = (basis * psi[:, None] for basis in (full, own))
    elif case.method == "cox":
        g, scores = (_score_residuals(basis[:, 1:], eta, data) for basis in (full, own))
    elif case.method == "ordinal":
        cuts = fit.params.drop(slopes).to_numpy()
        g, scores = (_ordinal_scores(basis[:, 1:], eta, cuts, y) for basis in (full, own))
    else:
        g, scores = (basis * ((y - eta) / np.std(y - eta))[:, None] for basis in (full, own))
    if np.abs(scores.sum(axis=0)).max(initial=0) > TOLERANCE * max(
        float(np.linalg.norm(scores)), 1
    ):
        return "the estimates do not solve their equations"
    units = data["id"].to_numpy() if "groups" in case.options else np.arange(len(data))
    g = pd.DataFrame(g).groupby(units).sum().to_numpy()
    actual = selection.table["neg2_log_ratio"][row]
    # Near separation an equation may be tiny and yet real, which these models can tell.
    for least in (1e-7, 1e-12)[: 1 + (case.method in {"cox", "ordinal"})]:
        if abs(actual - (expected := statistic(g, least))) <= TOLERANCE * (1 + expected):
            return None
    return f"{actual} for {expected}"


def _quantile_signs(x: Array, y: Array, residuals: Array, q: float) -> Array | str | None:
    """The dual of the whole programme. None where ties leave more than one."""
    unit = np.abs(residuals).mean()
    best = linprog(-residuals / unit, A_eq=x.T, b_eq=np.zeros(x.shape[1]), bounds=(q - 1, q))
    if residuals @ (q - (residuals < 0)) / unit > -best.fun * (1 + 1e-6):
        return "the fit is not the least loss"
    on_fit = np.abs(residuals) <= 1e-7 * y.std()
    if on_fit.sum() != x.shape[1]:
        return None
    signs = np.where(on_fit, 0.0, q - (residuals < 0))  # the solver's are too rough
    signs[on_fit] = np.linalg.solve(x[on_fit].T, -signs @ x)
    return signs


def _score_residuals(x: Array, eta: Array, data: pd.DataFrame) -> Array:
    time, event, residuals = data["y"].to_numpy(), data["event"].to_numpy(), np.zeros(x.shape)
    for moment in np.unique(time[event]):
        at_risk, dying = time >= moment, event & (time == moment)
        risk = np.exp(np.where(at_risk, eta - eta[at_risk].max(), -np.inf))
        for gone in np.arange(dying.sum()) / dying.sum():
            share = risk * (1 - gone * dying) / (risk @ (1 - gone * dying))
            residuals += (dying / dying.sum() - share)[:, None] * (x - share @ x)
    return residuals


def _ordinal_scores(x: Array, eta: Array, cuts: Array, y: Array) -> Array:
    level, bounds = np.unique(y, return_inverse=True)[1], np.array([-np.inf, *cuts, np.inf])
    below, above = bounds[level] - eta, bounds[level + 1] - eta
    gap = 1 / np.expm1(bounds[level + 1] - bounds[level])
    upper, lower = expit(-above) + gap, expit(below) + gap
    own = np.eye(len(bounds))
    by_cut = own[level + 1] * upper[:, None] - own[level] * lower[:, None]
    return np.hstack([x * (lower - upper)[:, None], by_cut[:, 1:-1]])
