"""The regularised criterion with weights, strata, clusters, missing data and penalised paths."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pyelcic
from validation.runner import Results, Rows, run
from validation.studies.mixed_designs import FORMULA, cell, mixed, verdict
from validation.studies.small import COX

RUNS, SIZES, IMPUTATIONS = 200, (50, 150), 5
CLUSTERED, SAMPLED = {"groups": "id"}, {"weights": "w", "weights_type": "sampling"}
PANEL = CLUSTERED | {"time": "visit"}
# The outcome, the rows of a unit, the function, and its options.
VARIANTS: dict[str, tuple[str, int, Any, dict[str, Any]]] = {
    "precision weights": ("Gaussian", 1, pyelcic.select_glm, {"weights": "w"}),
    "sampling weights, binary": ("binary", 1, pyelcic.select_glm, SAMPLED | {"family": "binomial"}),
    "sampling weights, Cox": ("survival", 1, COX, SAMPLED),
    "Cox, 5 strata": ("survival", 1, COX, {"strata": "stratum"}),
    "Cox, clusters of 4": ("survival", 4, COX, CLUSTERED),
    "ordinal, clusters of 4": ("grades", 4, pyelcic.select_ordinal, CLUSTERED),
    "median, clusters of 4": ("unequal, median", 4, pyelcic.select_quantile, CLUSTERED),
    "dropout": ("Gaussian", 4, pyelcic.select_wgee, PANEL | {"dropout": "~ 1"}),
    "AIPW": (
        "Gaussian",
        1,
        pyelcic.select_aipw,
        {"propensity": "~ x1", "outcome": "~ x1 + x2 + x3"},
    ),
    "SCAD path, counts": ("counts", 1, pyelcic.select_penalized, {"family": "poisson"}),
    "SCAD path, binary GEE": (
        "binary",
        4,
        pyelcic.select_penalized,
        PANEL | {"family": "binomial"},
    ),
    "imputations": ("Gaussian", 1, pyelcic.select_glm, {}),
}


def varied(n: int, variant: str, seed: Any) -> pd.DataFrame:
    """The mixed design, with log-normal weights, strata, and values that are missing at random."""
    rng = np.random.default_rng(seed)
    data = mixed(n, *VARIANTS[variant][:2], rng)
    data = data.assign(w=rng.lognormal(0, 0.5, len(data)), stratum=data["id"] % 5)
    chance = rng.random(len(data))
    if variant == "dropout":
        leaves = chance < expit(data.groupby("id")["y"].shift() / 2 - 2)
        data["y"] = data["y"].mask(leaves.groupby(data["id"]).cummax())
    elif variant == "AIPW":
        data["y"] = data["y"].mask(chance < expit(data["x1"] / 2 - 1.2))
    elif variant == "imputations":
        data["z1"] = data["z1"].mask(chance < 0.3)
        data["x1"] = data["x1"].mask(chance > 0.8)
    return data


def _imputed(data: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Draw each column from a regression on the others, fitted to a resample of complete rows."""
    filled = data[["y", "x1", "x2", "x3", "z1", "z2", "z3"]].assign(one=1.0)
    drawn = filled.dropna().sample(frac=1, replace=True, random_state=rng)
    for name in ("x1", "z1"):
        others, lost = filled.columns.drop(name), filled[name].isna()
        slopes = np.linalg.lstsq(drawn[others], drawn[name], rcond=None)[0]
        spread = np.std(drawn[name] - drawn[others] @ slopes, ddof=len(slopes))
        filled.loc[lost, name] = rng.normal(filled.loc[lost, others] @ slopes, spread)
    return filled


def _analyse(variant: str, data: pd.DataFrame) -> Results:
    (*_, select, options), rng = VARIANTS[variant], np.random.default_rng(0)
    results: Results = {}
    given = [_imputed(data, rng) for _ in range(IMPUTATIONS)] if variant == "imputations" else data
    for name, criterion in (("default", None), ("elcicr", "elcicr")):
        results |= verdict(name, select(FORMULA, given, criterion=criterion, **options).best.terms)
    return results


def small_variants() -> Rows:
    names = ("default", "elcicr")
    rows = [["analysis", *(f"{name}, n = {n}" for n in SIZES for name in ("default", "`elcicr`"))]]
    for variant in VARIANTS:
        rates = [run(partial(varied, n, variant), partial(_analyse, variant), RUNS) for n in SIZES]
        rows.append([variant, *(cell(own["mean"], name) for own in rates for name in names)])
    return rows
