"""Random data sets of the kinds that break statistical software."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pyelcic
from pyelcic._core.types import Array

TROUBLES = ("tiny", "collinear", "separated", "heavy", "zeros", "correlated", "sparse", "units")
ROWWISE = ("cox", "ordinal", "quantile", "equations")
CORSTRS = ["independence", "exchangeable", "ar1", "stationary", "unstructured"]


@dataclass(frozen=True)
class Case:
    method: str
    family: str
    data: pd.DataFrame
    options: dict[str, Any]

    def select(self) -> pyelcic.Selection:
        family = {} if self.method in ROWWISE else {"family": self.family}
        function = getattr(pyelcic, f"select_{self.method}")
        return function("y ~ x1 + x2 + x3", self.data, **family, **self.options)


def draw_case(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    has = dict(zip(TROUBLES, rng.random(len(TROUBLES)) < 0.25, strict=True))
    method = str(
        rng.choice(["glm", "gee", "wgee", "aipw", "penalized"], p=[0.3, 0.4, 0.1, 0.1, 0.1])
    )
    gamma = [] if method == "aipw" else ["gamma"]
    family = str(rng.choice(["gaussian", "binomial", "poisson", *gamma]))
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


def draw_variant(seed: int) -> Case:
    """The same data, for the default's choice of correlation and for the other functions."""
    case, rng = draw_case(seed), np.random.default_rng([seed, 1])
    data, options = case.data, dict(case.options)
    options["criterion"] = str(rng.choice(["elcic", "elcicc", "elcicr", "extended"]))
    search = {"candidates": str(rng.choice(["all", "window", "both"]))}
    if "groups" in options and (case.method != "gee" or rng.random() < 0.5):
        del options["joint"], options["corstr"]
        if case.method != "wgee" and rng.random() < 0.4:
            data = data.assign(visit=data["visit"] + rng.uniform(0, 0.9, len(data)))
    elif case.method in {"glm", "gee"}:
        method = str(rng.choice(ROWWISE))
        options = {name: options[name] for name in ("criterion", "groups") if name in options}
        return _rowwise(method, data, options | search, rng)
    options |= {} if case.method == "penalized" else search
    return Case(case.method, case.family, data, options)


def _rowwise(
    method: str, data: pd.DataFrame, options: dict[str, Any], rng: np.random.Generator
) -> Case:
    if method == "cox":  # ranks, so that no two times differ only by rounding
        data = data.assign(y=data["y"].rank(), event=rng.random(len(data)) < rng.uniform(0.1, 1))
        options["event"] = "event"
    elif method == "ordinal":
        data = data.assign(y=np.ceil(data["y"].rank(pct=True) * rng.integers(2, 7)))
    elif method == "quantile":
        options["q"] = float(rng.choice([0.5, rng.uniform(0.02, 0.98)]))
    else:
        options |= {"fit": _least_squares, "equations": lambda x, y, eta, _: x * (y - eta)[:, None]}
    return Case(method, "gaussian", data, options)


def _least_squares(x: Array, y: Array, _: pd.DataFrame) -> Array:
    sizes = np.linalg.norm(x, axis=0)
    return np.linalg.lstsq(x / sizes, y, rcond=None)[0] / sizes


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
