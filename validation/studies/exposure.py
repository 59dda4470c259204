"""An exposure's interval beside a weak confounder: double selection, `keep`, and the full model."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pyelcic
from validation.runner import Results, Rows, run

RUNS, EFFECT = 1000, 0.5
FORMULA = "y ~ a + x1 + x2 + x3 + x4 + x5"
# The outcome, its units, and the confounder's coefficient: about 1.5 of its standard errors.
DESIGNS = {
    "Gaussian, n = 200": ("gaussian", 200, 0.12),
    "binary, n = 400": ("binomial", 400, 0.2),
    "Cox, n = 300": ("cox", 300, 0.12),
    "Gaussian, 150 clusters of 4": ("clustered", 150, 0.11),
    "ordinal, n = 400": ("ordinal", 400, 0.16),
    "median, n = 300": ("quantile", 300, 0.12),
}
SELECT: dict[str, Any] = {
    "gaussian": pyelcic.select_glm,
    "binomial": partial(pyelcic.select_glm, family="binomial"),
    "cox": partial(pyelcic.select_cox, event="event"),
    "clustered": partial(pyelcic.select_gee, groups="id"),
    "ordinal": pyelcic.select_ordinal,
    "quantile": pyelcic.select_quantile,
}


def confounded(kind: str, n: int, weak: float, pull: float, seed: Any) -> pd.DataFrame:
    """`x1` confounds, with the log odds ratio `pull` on the exposure. `x2` affects the outcome.

    In clusters, the exposure, `x1` and half of the error's variance are the cluster's.
    """
    rng, size = np.random.default_rng(seed), 4 if kind == "clustered" else 1
    x = rng.standard_normal((5, n * size))
    x[0] = np.repeat(x[0, ::size], size)
    a = np.repeat(rng.random(n) < expit(pull * x[0, ::size]), size) * 1
    eta, error = EFFECT * a + weak * x[0] + 0.5 * x[1], rng.standard_normal(n * size)
    time, limit = rng.exponential(np.exp(-eta)), rng.exponential(2.5, len(eta))
    latent = eta + rng.logistic(size=len(eta))
    outcomes = {
        "binomial": 1 * (latent > 0),
        "cox": np.minimum(time, limit),
        "clustered": eta + (error + np.repeat(rng.standard_normal(n), size)) / np.sqrt(2),
        "ordinal": np.digitize(latent, [-1, 0, 1]),
    }
    columns = {"y": outcomes.get(kind, eta + error), "a": a, "event": time < limit}
    covariates = {f"x{number}": values for number, values in enumerate(x, 1)}
    return pd.DataFrame(columns | covariates | {"id": np.repeat(np.arange(n), size)})


def _analyse(kind: str, data: pd.DataFrame) -> Results:
    twice = SELECT[kind](FORMULA, data, exposure="a")
    fits = {"keep": SELECT[kind](FORMULA, data, keep="a").best, "exposure": twice.best}
    results: Results = {}
    for name, fit in (fits | {"full": twice.full}).items():
        low, high = fit.conf_int().loc["a"]
        results |= {f"{name} covers": low < EFFECT < high, f"{name} width": high - low}
    return results | {"terms": len(twice.best.terms)}


def exposure() -> Rows:
    rows = [["design", "`keep`", "`exposure`", "full model", "terms"]]
    designs = {label: (*design, 1.5) for label, design in DESIGNS.items()}
    designs["Gaussian, n = 200, weak on the exposure too"] = ("gaussian", 200, 0.15, 0.3)
    for label, design in designs.items():
        mean = run(partial(confounded, *design), partial(_analyse, design[0]), RUNS)["mean"]
        cells = [
            f"{mean[f'{name} covers']:.3f} / {mean[f'{name} width']:.2f}"
            for name in ("keep", "exposure", "full")
        ]
        rows.append([label, *cells, f"{mean['terms']:.1f}"])
    return rows
