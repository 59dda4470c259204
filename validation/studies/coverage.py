"""How often 95% intervals cover: with few clusters, and after selection."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from scipy.stats import logistic, norm, t

import pyelcic
from pyelcic import simulate
from pyelcic._api.types import CovType, Family
from validation.runner import Results, Rows, run

COV_TYPES: tuple[CovType, ...] = ("robust", "bias_reduced", "kauermann_carroll")
EFFECT = 0.5
# Of 79 resamples, the second smallest and second largest bound an exact 95%. The interpolated
# 2.5% points of so few would fall further in, and so understate what the default 500 cover.
RESAMPLES, SECOND_FROM_EACH_END = 79, 2 / 78


def cluster_trial(n: int, family: str, seed: Any) -> pd.DataFrame:
    """Half of the clusters are treated. Each has 5 to 15 members, correlated about 0.2."""
    rng = np.random.default_rng(seed)
    ids = np.repeat(np.arange(n), rng.integers(5, 16, n))
    treated, x = ids % 2, rng.standard_normal(len(ids))
    noise = np.sqrt(0.2) * rng.standard_normal(n)[ids] + np.sqrt(0.8) * rng.standard_normal(
        len(ids)
    )
    eta = EFFECT * (treated + x)
    y = eta + noise if family == "gaussian" else norm.cdf(noise) < expit(eta)
    return pd.DataFrame({"id": ids, "treated": treated, "x": x, "y": y * 1.0})


def _covers(result: Any, name: str, truth: float, alpha: float = 0.05) -> bool:
    lower, upper = result.conf_int(alpha).reindex([name], fill_value=0.0).iloc[0]
    return bool(lower <= truth <= upper)


def _by_covariance(family: Family, data: pd.DataFrame) -> Results:
    selection = pyelcic.select_gee(
        "y ~ treated + x", data, groups="id", family=family, keep=["treated", "x"]
    )
    return {
        f"{term}|{cov_type}": _covers(selection.fit(0, cov_type), term, EFFECT)
        for cov_type in COV_TYPES
        for term in ("treated", "x")
    }


def few_clusters() -> Rows:
    rows = [["outcome", "clusters", *(f"`{name}`" for name in COV_TYPES)]]
    for family in ("gaussian", "binomial"):
        for n in (10, 16, 30):
            design = partial(cluster_trial, n, family)
            rates = run(design, partial(_by_covariance, family), 2000)["mean"]
            cells = [f"{rates[f'treated|{c}']:.3f} / {rates[f'x|{c}']:.3f}" for c in COV_TYPES]
            rows.append([family, str(n), *cells])
    return rows


def other_trial(n: int, model: str, seed: Any) -> pd.DataFrame:
    """The Gaussian trial, with its outcome transformed so that `model` holds marginally."""
    trial_seed, censoring_seed = seed.spawn(2)
    data = cluster_trial(n, "gaussian", trial_seed)
    eta = EFFECT * (data["treated"] + data["x"])
    uniform = norm.cdf(data["y"] - eta)
    if model == "cox":
        time = -np.log(uniform) * np.exp(-eta)
        limit = np.random.default_rng(censoring_seed).exponential(2, len(data))
        return data.assign(y=np.minimum(time, limit), event=time < limit)
    if model == "ordinal":
        return data.assign(y=np.digitize(eta + logistic.ppf(uniform), [-0.5, 1]))
    return data


def _by_interval(model: str, resample: bool, data: pd.DataFrame) -> Results:
    terms, event = ["treated", "x"], {"event": "event"} if model == "cox" else {}
    select = getattr(pyelcic, f"select_{model}")
    selection = select("y ~ treated + x", data, groups="id", keep=terms, **event)
    fit = selection.best
    margin = t.ppf(0.975, selection.n_units - len(fit.params)) * fit.bse
    results = {f"{term}|robust": _covers(fit, term, EFFECT) for term in terms}
    results |= {f"{term}|t": abs(fit.params[term] - EFFECT) <= margin[term] for term in terms}
    if resample:
        resampled = selection.bootstrap(RESAMPLES)
        for term in terms:
            results[f"{term}|bootstrap"] = _covers(resampled, term, EFFECT, SECOND_FROM_EACH_END)
    return results


def few_clusters_other_equations() -> Rows:
    rows = [["function", "clusters", "robust", "with t", "`bootstrap()`", "robust, same runs"]]
    for model in ("cox", "ordinal", "quantile"):
        for n in (10, 16, 30):
            design = partial(other_trial, n, model)
            many = run(design, partial(_by_interval, model, False), 1000)["mean"]
            few = run(design, partial(_by_interval, model, True), 100)["mean"]
            columns = (many, "robust"), (many, "t"), (few, "bootstrap"), (few, "robust")
            cells = [f"{own[f'treated|{c}']:.2f} / {own[f'x|{c}']:.2f}" for own, c in columns]
            rows.append([f"`select_{model}`", str(n), *cells])
    return rows


def _after_selection(truth: tuple[float, ...], data: pd.DataFrame) -> Results:
    selection = pyelcic.select_glm("y ~ .", data, keep="x1")
    results = selection.best, selection.average(), selection.bootstrap(runs=300), selection.full
    return {
        f"{term}|{number}": _covers(result, term, truth[int(term[1])])
        for term in ("x1", "x2")
        for number, result in enumerate(results)
    }


def after_selection() -> Rows:
    rows = [["the confounder's coefficient", "winner", "`average()`", "`bootstrap()`", "`full`"]]
    for weak in (0.0, 0.2, 0.5):
        beta = (0.0, 0.5, weak, 0.0, 0.0)
        design = partial(simulate.glm, 200, beta=beta, family="gaussian", x_correlation=0.7)
        rates = run(design, partial(_after_selection, beta), 300)["mean"]
        cells = [f"{rates[f'x1|{n}']:.2f} / {rates[f'x2|{n}']:.2f}" for n in range(4)]
        rows.append([f"{weak:g}", *cells])
    return rows


def _by_window(data: pd.DataFrame) -> Results:
    selection = pyelcic.select_glm("y ~ .", data, keep="x1")
    resampled = selection.bootstrap(RESAMPLES, search="window")
    return {
        "winner": _covers(selection.best, "x1", EFFECT),
        "window": _covers(resampled, "x1", EFFECT, SECOND_FROM_EACH_END),
        "full": _covers(selection.full, "x1", EFFECT),
    }


def window_bootstrap() -> Rows:
    rows = [["the confounder's coefficient", "winner", '`bootstrap(search="window")`', "`full`"]]
    for weak in (0.1, 0.2):
        beta = (0.0, EFFECT, weak, *[0.0] * 6)
        design = partial(simulate.glm, 200, beta=beta, family="gaussian", x_correlation=0.7)
        rows.append([f"{weak:g}", *(f"{r:.3f}" for r in run(design, _by_window, 500)["mean"])])
    return rows
