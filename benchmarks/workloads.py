"""The data and searches that are timed."""

import subprocess
from dataclasses import dataclass
from io import StringIO
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.datasets import randhie

import pyelcic


@dataclass(frozen=True)
class Search:
    formula: str
    data: pd.DataFrame
    options: dict[str, Any]

    def __call__(self, **extra: Any) -> pyelcic.Selection:
        select: Any = pyelcic.select_gee if "groups" in self.options else pyelcic.select_glm
        select = pyelcic.select_cox if "event" in self.options else select
        return select(self.formula, self.data, **self.options, **extra)


BINARY_PANEL = {"groups": "id", "time": "visit", "family": "binomial"}
ALPHA = 0.7
EFFECTS = {
    "x1": 0.5,
    "x2": -0.4,
    "x3": 0.6,
    "x5": 0.2,
    "x8": -0.1,
    "x9": 0.3,
    "x11": 0.06,
    "x12": -0.1,
}


def respiratory() -> Search:
    command = ["Rscript", "-e", "write.csv(geepack::respiratory, row.names = FALSE)"]
    data = pd.read_csv(StringIO(subprocess.check_output(command, text=True)))
    data["id"] += 1000 * data["center"]
    return Search("outcome ~ center + treat + sex + age + baseline + visit", data, BINARY_PANEL)


def binary_panel(n: int, n_covariates: int) -> Search:
    """Five visits, three real effects, and a subject's own intercept."""
    rng = np.random.default_rng(0)
    names = [f"x{number + 1}" for number in range(n_covariates)]
    data = pd.DataFrame({name: rng.standard_normal(5 * n) for name in names}, copy=False)
    latent = 0.5 * (data["x1"] + data["x2"] + data["x3"]) + np.repeat(rng.standard_normal(n), 5)
    data["y"] = (latent + rng.logistic(size=5 * n) > 0).astype(int)
    data["id"], data["visit"] = np.repeat(np.arange(n), 5), np.tile(np.arange(1, 6), n)
    return Search(f"y ~ {' + '.join(names)}", data, BINARY_PANEL)


def registry(n: int) -> Search:
    """Ten nested candidates under an exchangeable correlation."""
    search = binary_panel(n, 10)
    nested = [" + ".join(search.formula.split(" + ")[: size + 1]) for size in range(10)]
    options = search.options | {"candidates": nested, "corstr": "exchangeable"}
    return Search(search.formula, search.data, options)


def long_series(size: int) -> Search:
    """100 subjects with exponential gaps, and a correlation of `ALPHA` at the mean gap."""
    rng = np.random.default_rng(0)
    gaps, errors = rng.exponential(size=(size, 100)), rng.standard_normal((size, 100))
    for visit, rho in enumerate(ALPHA ** gaps[1:], 1):
        errors[visit] = rho * errors[visit - 1] + np.sqrt(1 - rho**2) * errors[visit]
    data = pd.DataFrame(rng.standard_normal((errors.size, 4))).add_prefix("x")
    data["y"], data["time"] = data["x0"] / 2 + errors.ravel(), gaps.cumsum(axis=0).ravel()
    options = {"groups": data.index % 100, "time": "time", "corstr": "car1", "joint": False}
    return Search("y ~ x0 + x1 + x2 + x3", data, options)


def doctor_visits() -> Search:
    return Search("mdvis ~ .", randhie.load_pandas().data, {"family": "poisson"})


def health_records(n: int, n_terms: int, model: str = "binary") -> Search:
    """A third of the terms are indicators, neighbours are correlated 0.5, and eight matter.

    The `model` is "binary", "cox", or "gee" with five visits for each of the n units.
    """
    rng, size = np.random.default_rng(0), 5 if model == "gee" else 1
    x = rng.standard_normal((n_terms, n * size))
    for row in range(1, n_terms):
        x[row] = 0.5 * x[row - 1] + np.sqrt(0.75) * x[row]
    x[2::3] = x[2::3] > 1
    data = pd.DataFrame(x.T, columns=[f"x{number + 1}" for number in range(n_terms)], copy=False)
    formula = f"y ~ {' + '.join(data.columns)}"
    eta = data[list(EFFECTS)].to_numpy() @ list(EFFECTS.values())
    if model == "cox":
        time, limit = rng.exponential(np.exp(-eta)), rng.exponential(0.5, n)
        data["y"], data["event"] = np.minimum(time, limit), 1 * (time < limit)
        return Search(formula, data, {"event": "event"})
    if model == "gee":
        eta += np.repeat(rng.standard_normal(n), size)
        data["id"], data["visit"] = data.index // size, data.index % size + 1
    data["y"] = 1 * (eta + rng.logistic(size=n * size) > 1.5)
    return Search(formula, data, BINARY_PANEL if model == "gee" else {"family": "binomial"})
