"""Checks a row that claims to be "ok", with dense matrices and none of the product's numerics.

The equations are rebuilt from the row's estimates. The estimates must solve their own
equations, and the statistic must be that of another solver.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

import pyelcic
from pyelcic._core.types import Array
from validation.awkward import Case

TOLERANCE = 1e-4
AT_LIMIT = 15  # a mean within 3e-7 of its bound


def audit(case: Case, selection: pyelcic.Selection, row: int) -> str | None:
    """What is wrong with the row, if anything."""
    fit, entry = selection.fit(row), selection.table.iloc[row]
    data = case.data if case.method in {"wgee", "aipw"} else case.data.dropna()
    seen = data["y"].notna().to_numpy()
    data = data[data["visit"].isin(data["visit"][seen])]
    if any("'x3' is constant" in warning for warning in selection.warnings):
        others = orthonormal(
            data[["x1", "x2"]].assign(one=1.0)
        )  # a collinear column is its projection
        data = data.assign(x3=others @ (data["x3"] @ others) / len(data))
    # Near-collinear coefficients cancel, so the stored predictor has more digits than they give.
    record = selection._record
    eta = record.design.predictor(record.scores.theta[row])
    predicted = fit.predict(data, which="linear").to_numpy()
    is_limit = np.isinf(predicted) & (np.sign(predicted) * eta > AT_LIMIT)  # on a diverged path
    if not (is_limit | (np.abs(predicted - eta) <= 1e-6 * np.abs(eta).max() + 1e-14)).all():
        return "the coefficients do not give the predictor that was scored"
    y, weight = _adjusted_outcome(case, data)
    if case.method == "aipw":
        # The estimates answer to the product's own augmented outcomes, down to their last digits.
        if not np.allclose(record.design.y, y, rtol=1e-6, atol=1e-6 * np.median(np.abs(y))):
            return "the augmented outcomes differ"
        y = record.design.y
    slope, pearson = _standardize(case.family, eta, y)
    scale = np.mean(weight * pearson**2)
    if abs(scale / fit.scale - 1) > TOLERANCE:
        return f"scale {fit.scale} for {scale}"

    x = data[["x1", "x2", "x3"]].assign(Intercept=1.0)
    full = orthonormal(x[["Intercept", "x1", "x2", "x3"]])
    own = orthonormal(x[list(fit.params.index)])
    units = data["id"] if fit.corstr else pd.Series(np.arange(len(data)))
    times, visits = np.unique(data["visit"], return_inverse=True)
    correlation = _correlation(fit, times)
    median_gap = data[weight > 0].groupby("id")["visit"].diff().median()
    pairs = _pairs(case, selection, units.to_numpy(), visits, weight > 0)
    size = np.sqrt(scale * np.mean(slope**2))

    g, scores = [], []
    for rows in units.reset_index(drop=True).groupby(units.to_numpy()).indices.values():
        at = visits[rows]
        working = correlation[np.ix_(at, at)]
        if fit.corstr == "car1":
            spread_out = np.append(0, np.maximum(np.diff(times[at]), median_gap / 4).cumsum())
            working = fit.correlation[0] ** np.abs(spread_out[:, None] - spread_out)
        factor = slope[rows] * np.linalg.solve(working, (weight * pearson)[rows])
        e, weighted = np.full((2, len(correlation)), np.nan)
        e[at], weighted[at] = pearson[rows], (weight * pearson)[rows]
        excess = np.outer(e, weighted) / scale - correlation
        lost = (
            0
            if "unstructured" in case.options.get("corstr", [])
            else full.shape[1] / selection.n_units
        )
        moments = [np.nansum(excess[j, k]) + lost * correlation[j[0], k[0]] for j, k in pairs]
        g.append([*(factor @ full[rows] / size), *moments])
        scores.append(factor @ own[rows] / size)

    shrunk = case.options.get("refit") is False
    spread = max(float(np.linalg.norm(scores)), 1.0)
    if not shrunk and np.abs(np.sum(scores, axis=0)).max() > TOLERANCE * spread:
        return "the estimates do not solve their equations"
    expected = statistic(np.array(g))
    if not abs(entry["neg2_log_ratio"] - expected) <= TOLERANCE * (1 + expected):
        return f"statistic {entry['neg2_log_ratio']} for {expected}"
    return None


def _standardize(family: str, eta: Array, y: Array) -> tuple[Array, Array]:
    if family == "gaussian":
        return np.ones(len(y)), y - eta
    if family == "gamma":
        return -1 / eta, y * eta - 1
    eta = np.clip(eta, -600, 600)
    if family == "poisson":
        return np.exp(eta / 2), (y - np.exp(eta)) * np.exp(-eta / 2)
    deviation = np.sqrt(expit(eta) * expit(-eta))
    return deviation, (y * expit(-eta) - (1 - y) * expit(eta)) / deviation


def _adjusted_outcome(case: Case, data: pd.DataFrame) -> tuple[Array, Array]:
    """The outcome and the inverse-probability weight of each row."""
    seen, y = data["y"].notna().to_numpy(), data["y"].fillna(0).to_numpy()
    if case.method == "aipw":
        propensity = _regress(data[["x1"]], seen, np.ones_like(seen), "binomial")
        guess = _regress(data[["x1", "x2"]], y, seen, case.family)
        return guess + seen * (y - guess) / propensity, np.ones(len(y))
    if case.method == "wgee":
        previous = data.groupby("id")["y"].shift()
        at_risk = previous.notna().to_numpy()
        staying = _regress(
            data[["x2"]].assign(previous=previous.fillna(0)), seen, at_risk, "binomial"
        )
        stayed = pd.Series(np.where(at_risk, staying, 1)).groupby(data["id"].to_numpy()).cumprod()
        return y, np.where(seen, 1 / stayed, 0)
    return y, np.ones(len(y))


def _regress(x: pd.DataFrame, y: Array, rows: Array, family: str) -> Array:
    """Fitted means on every row, from a trust-region fit to some."""
    x = x.loc[:, x[rows].std() > 0]
    everywhere = ((x - x[rows].mean()) / x[rows].std()).assign(one=1.0).to_numpy()
    matrix, y = everywhere[rows], y[rows] * 1.0
    if family == "gaussian":
        return everywhere @ np.linalg.lstsq(matrix, y, rcond=None)[0]
    mean: Any = expit if family == "binomial" else np.exp

    def loss(beta: Array) -> float:
        eta = matrix @ beta
        return float(np.sum((np.logaddexp(0, eta) if mean is expit else mean(eta)) - y * eta))

    def gradient(beta: Array) -> Array:
        return (mean(matrix @ beta) - y) @ matrix

    def hessian(beta: Array) -> Array:
        mu = mean(matrix @ beta)
        return matrix.T * (mu * (1 - mu) if mean is expit else mu) @ matrix

    beta = minimize(loss, 0 * matrix[0], method="trust-exact", jac=gradient, hess=hessian).x
    for _ in range(10):
        beta -= np.linalg.lstsq(hessian(beta), gradient(beta), rcond=None)[0]
    return mean(everywhere @ beta)


def orthonormal(columns: pd.DataFrame) -> Array:
    """Orthonormal columns, each kept if it adds 1e-7 of its spread to those before it."""
    kept = np.zeros((len(columns), 0))
    for column in columns.to_numpy().T:
        trial = np.column_stack([kept, column])
        q, r = np.linalg.qr(trial)
        floor = max(1e-7 * column.std(), 1e-13 * np.abs(column).max())
        if trial.shape[1] <= len(column) and abs(r[-1, -1]) > floor * np.sqrt(len(column)):
            kept = q
    return kept * np.sqrt(len(columns))


def _correlation(fit: pyelcic.Fit, times: Array) -> Array:
    first, second = np.triu_indices(len(times), 1)
    matrix, values = np.eye(len(times)), fit.correlation
    if fit.corstr == "ar1":
        values = values ** (second - first)
    elif fit.corstr == "car1":
        values = values ** (times[second] - times[first])
    elif fit.corstr == "stationary":
        values = values[second - first - 1]
    if values.size:
        matrix[first, second] = matrix[second, first] = values
    return matrix


def _pairs(
    case: Case, selection: pyelcic.Selection, units: Array, visits: Array, seen: Array
) -> list[tuple[Array, Array]]:
    """For each correlation equation, the pairs of visits that it sums."""
    attended = pd.crosstab(units[seen], visits[seen]).to_numpy()
    by_lag = [
        (np.arange(attended.shape[1] - lag), np.arange(lag, attended.shape[1]))
        for lag in selection.lags
    ]
    if "unstructured" not in case.options.get("corstr", []):
        return by_lag
    return [
        (np.array([j]), np.array([k]))
        for firsts, seconds in by_lag
        for j, k in zip(firsts, seconds, strict=True)
        if attended[:, j] @ attended[:, k] >= min(20, len(attended))
    ]


def statistic(g: Array, least: float = 1e-7) -> float:
    """Damped Newton steps of length 1/(1 + decrement), which need no line search."""
    left, singular, _ = np.linalg.svd(g, full_matrices=False)
    g, z = left[:, singular > least * singular[0]], np.ones(len(g))
    for _ in range(20_000):
        scaled = g / z[:, None]
        change = scaled @ np.linalg.lstsq(scaled, np.ones(len(g)), rcond=1e-15)[0]
        decrement = np.linalg.norm(change)
        z *= 1 + change / (1 + decrement)
        if decrement < 1e-7:
            return float(2 * np.log(z).sum())
        if z.max() > 1e13:
            break
    return np.inf
