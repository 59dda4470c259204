"""Random data sets of the kinds that break statistical software."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from pyelcic._core.types import Array

TROUBLES = ("tiny", "collinear", "separated", "heavy", "zeros", "correlated", "sparse", "units")
CORSTRS = ["independence", "exchangeable", "ar1", "stationary", "unstructured"]


@dataclass(frozen=True)
class Case:
    method: str
    family: str
    data: pd.DataFrame
    options: dict[str, Any]


def draw_case(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    has = dict(zip(TROUBLES, rng.random(len(TROUBLES)) < 0.25, strict=True))
    method = str(
        rng.choice(["glm", "gee", "wgee", "aipw", "penalized"], p=[0.3, 0.4, 0.1, 0.1, 0.1])
    )
    family = str(rng.choice(["gaussian", "binomial", "poisson"] + ["gamma"] * (method != "aipw")))
    clustered = "gee" in method or (method == "penalized" and rng.random() < 0.5)
    n = int(rng.integers(2, 14) if has["tiny"] else rng.integers(14, 120))
    shape = (n, int(rng.integers(2, 6)) if clustered else 1)

    x = _covariates(shape, has, rng)
    y = _outcomes(x, family, has, rng)
    if has["units"]:
        x = x * 10.0 ** rng.uniform(-8, 8, (3, 1, 1))
        y = y * 10.0 ** rng.uniform(-8, 8) if family == "gaussian" else y
    lost = rng.random(shape) < rng.uniform(0.05, 0.7)
    if method == "wgee":
        lost[:, 0] = False
        lost = np.logical_or.accumulate(lost, axis=1)
    if has["sparse"] or method in {"wgee", "aipw"}:
        y = np.where(lost, np.nan, y)

    ids, visits = np.indices(shape)
    columns = {"id": ids, "visit": visits, "y": y, "x1": x[0], "x2": x[1], "x3": x[2]}
    data = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return Case(method, family, data, _options(method, clustered, rng))


def _covariates(shape: tuple[int, int], has: dict[str, bool], rng: np.random.Generator) -> Array:
    x = rng.standard_t(1.0 if has["heavy"] else 50.0, (3, *shape))
    x[1] = rng.random((shape[0], 1)) < rng.uniform(0.05, 0.5)
    if has["collinear"]:
        x[2] = x[0] + 10 ** rng.uniform(-12, -1) * x[2]
    return x


def _outcomes(x: Array, family: str, has: dict[str, bool], rng: np.random.Generator) -> Array:
    shape = x.shape[1:]
    rho = rng.choice([-1, 1]) * (1 - 10 ** rng.uniform(-9, -1)) if has["correlated"] else 0.3
    noise = rng.standard_t(1.5 if has["heavy"] else 50.0, shape)
    for visit in range(1, shape[1]):
        noise[:, visit] = rho * noise[:, visit - 1] + np.sqrt(1 - rho**2) * noise[:, visit]
    eta = (30 if has["separated"] else 0.6) * (x[0] - x[1]) - 4 * has["zeros"]
    if family == "gaussian":
        return eta + noise
    if family == "binomial":
        return (expit(eta + 1.7 * noise) > 0.5) * 1.0
    positive = np.exp(np.clip(eta + 0.5 * noise, -12, 12))
    return positive if family == "gamma" else np.floor(positive)


def _options(method: str, clustered: bool, rng: np.random.Generator) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if clustered:
        joint = bool(rng.random() < 0.7)
        corstr = rng.choice(CORSTRS, 2 if joint else 1, replace=False).tolist()
        options = {"groups": "id", "time": "visit", "joint": joint, "corstr": corstr}
    if method == "penalized":
        penalty = str(rng.choice(["scad", "mcp", "lasso"]))
        options |= {"penalty": penalty, "refit": bool(rng.random() < 0.5), "screen": False}
        options["lambdas"] = None if rng.random() < 0.3 else 10 ** rng.uniform(-3, 0, 4)
    extra = {"wgee": {"dropout": "~ x2"}, "aipw": {"propensity": "~ x1", "outcome": "~ x1 + x2"}}
    return options | extra.get(method, {})
