"""The searches that do not score every candidate, beside the one that does."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pyelcic
from pyelcic import simulate
from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, find
from validation.runner import Results, Rows, run
from validation.studies.mixed_designs import NOISE, outcome_of

RUNS, VISITS = 40, 3
STRENGTHS = np.array([6, 0, -4, 0, 3, 0, 0, 2, 0])  # standard errors, roughly
SEARCHES = ("guided", "window", "both")
PLAIN = "y ~ " + " + ".join(f"x{number + 1}" for number in range(len(STRENGTHS)))
# The units, the correlation of neighbouring covariates, and the formula.
DESIGNS = {
    "plain": (500, 0.5, PLAIN),
    "interactions": (500, 0.5, "y ~ (x1 + x2 + x3 + x4)**2 + x5 + x6"),
    "strong correlation": (500, 0.95, PLAIN),
    "rare levels": (500, 0.5, f"{PLAIN} - x7 - x8 - x9 + rare_real + rare_null + site"),
    "60 units": (60, 0.5, PLAIN),
}


def _with_dropout(formula: str, data: pd.DataFrame, **options: Any) -> pyelcic.Selection:
    stays = (data["stays"] | (data["visit"] == 0)).groupby(data["id"]).cummin()
    left = data.assign(y=data["y"].where(stays))
    return pyelcic.select_wgee(formula, left, groups="id", time="visit", dropout="~ x1", **options)


def _augmented(formula: str, data: pd.DataFrame, **options: Any) -> pyelcic.Selection:
    seen = data.assign(y=data["y"].where(data["stays"]))
    outcome = formula.removeprefix("y")
    return pyelcic.select_aipw(formula, seen, propensity="~ x1", outcome=outcome, **options)


def _imputed(formula: str, data: pd.DataFrame, **options: Any) -> pyelcic.Selection:
    """Any three completions will do, since only the searches are compared."""
    donors = [np.roll(data["x3"], shift) for shift in (1, 2, 3)]
    completed = [data.assign(x3=data["x3"].where(data["stays"], own)) for own in donors]
    return pyelcic.select_glm(formula, completed, **options)


GEE = partial(pyelcic.select_gee, groups="id", time="visit")
# The outcome, the rows of a unit, and the function.
MODELS: dict[str, tuple[str, int, Callable[..., pyelcic.Selection]]] = {
    "Gaussian, unequal variances": ("unequal", 1, pyelcic.select_glm),
    "binary": ("binary", 1, partial(pyelcic.select_glm, family="binomial")),
    "binary, `elcicr`": (
        "binary",
        1,
        partial(pyelcic.select_glm, family="binomial", criterion="elcicr"),
    ),
    "over-dispersed counts": ("counts", 1, partial(pyelcic.select_glm, family="poisson")),
    "sampling weights": (
        "Gaussian",
        1,
        partial(pyelcic.select_glm, weights="w", weights_type="sampling"),
    ),
    "imputations": ("Gaussian", 1, _imputed),
    "AIPW": ("Gaussian", 1, _augmented),
    "GEE": ("Gaussian", VISITS, GEE),
    "weighted GEE": ("Gaussian", VISITS, _with_dropout),
    "Cox": ("survival", 1, partial(pyelcic.select_cox, event="event")),
    "ordinal": ("grades", 1, pyelcic.select_ordinal),
    "quantile": ("unequal, median", 1, pyelcic.select_quantile),
}


def graded(design: str, outcome: str, size: int, seed: Any) -> pd.DataFrame:
    """Effects from strong to doubtful, so that several candidates are near the best."""
    n, correlation, formula = DESIGNS[design]
    rng, unit = np.random.default_rng(seed), np.repeat(np.arange(n), size)
    x = rng.standard_normal((len(STRENGTHS), n * size))
    for row in range(1, len(x)):
        x[row] = correlation * x[row - 1] + np.sqrt(1 - correlation**2) * x[row]
    rank = np.array([rng.permutation(n)[unit] for _ in range(3)])
    data = pd.DataFrame(x.T, columns=[f"x{number + 1}" for number in range(len(x))]).assign(
        rare_real=1 * (rank[0] < 10),
        rare_null=1 * (rank[1] < 5),
        site=np.array(list("abcd"))[np.digitize(rank[2], [4, n / 3, 2 * n / 3])],
    )
    eta: Array = STRENGTHS @ x + ("**" in formula) * (3 * x[0] * x[1] - 2 * x[2] * x[3])
    eta *= NOISE.get(outcome, 1.0) / np.sqrt(n * size) / (2 if n < 100 else 1)
    eta += ("rare" in formula) * 2 * data["rare_real"].to_numpy()
    noise = (rng.standard_normal(n)[unit] + rng.standard_normal(n * size)) / np.sqrt(2)
    return data.assign(
        id=unit,
        visit=data.index % size,
        w=rng.lognormal(0, 0.7, n * size),
        stays=rng.random(n * size) < expit(1.8 + x[0] / 2),
        **outcome_of(outcome, eta, noise, np.exp(0.4 * x[1]), rng),
    )


def _compare(select: Callable[..., pyelcic.Selection], formula: str, data: pd.DataFrame) -> Results:
    everything = select(formula, data)
    results: Results = {}
    for search in SEARCHES:
        own = select(formula, data, candidates=search)
        results |= {
            f"{search}|winner": own.best.terms == everything.best.terms,
            f"{search}|error": (own.importance() - everything.importance()).abs().max(),
            f"{search}|scored": len(own.table) / len(everything.table),
            f"{search}|handed over": find(own._record.notes, Code.WINDOW) is not None,
        }
    return results


def searches() -> Rows:
    means = {
        (model, design): run(
            partial(graded, design, outcome, size), partial(_compare, select, formula), RUNS
        )["mean"]
        for model, (outcome, size, select) in MODELS.items()
        for design, (_, _, formula) in DESIGNS.items()
    }
    cells = pd.DataFrame(means).T
    wide = partial(simulate.glm, 500, beta=(0, 0.3, -0.2, 0.15, 0.1, *[0] * 12), family="gaussian")
    groups = [
        *cells.groupby(level=0, sort=False).mean().iterrows(),
        *((f"*{name}*", own) for name, own in cells.groupby(level=1, sort=False).mean().iterrows()),
        ("**all of those**", cells.mean()),
        ("16 terms", run(wide, partial(_compare, pyelcic.select_glm, "y ~ ."), RUNS)["mean"]),
    ]
    rows = [["model or *design*", "winner", "error of importance", "share scored", "handed over"]]
    for label, rates in groups:
        each = (
            " / ".join(f"{rates[f'{search}|{what}']:.3f}" for search in SEARCHES)
            for what in ("winner", "error", "scored")
        )
        rows.append([str(label), *each, f"{rates['guided|handed over']:.3f}"])
    return rows
