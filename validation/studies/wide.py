"""Thousands of noise columns, or only one."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyelcic
from pyelcic import simulate
from validation.peers import abess_terms
from validation.runner import Results, Rows, run

RUNS = 200
REAL = {"x1", "x2", "x5"}
SPACED = ("x1", "x11", "x21")


def clustered(n: int, p: int, seed: Any) -> pd.DataFrame:
    """Four exchangeable visits. Half of the covariates, `x2` among them, are the subject's."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((p, 4 * n))
    x[1::2] = np.repeat(x[1::2, :n], 4, axis=1)
    noise = (np.repeat(rng.standard_normal(n), 4) + rng.standard_normal(4 * n)) / np.sqrt(2)
    data = pd.DataFrame(x.T, columns=[f"x{number + 1}" for number in range(p)])
    rest = {"y": 0.5 * (x[0] + x[1] + x[4]) + noise, "id": data.index // 4, "visit": data.index % 4}
    return pd.concat([data, pd.DataFrame(rest)], axis=1)


def _select(family: Any, real: set[str], data: pd.DataFrame) -> Results:
    panel: dict[str, Any] = {"groups": "id", "time": "visit"} if "id" in data else {}
    formula = "y ~ . - visit" if panel else "y ~ ."
    chosen = {
        "ours": set(pyelcic.select_penalized(formula, data, family=family, **panel).best.terms),
        "abess": abess_terms(data.filter(regex="^x"), data["y"], family),
    }
    return _errors(chosen, real)


def _errors(chosen: dict[str, set[str]], real: set[str]) -> Results:
    results: Results = {}
    for name, terms in chosen.items():
        counts = {"exact": terms == real, "false": len(terms - real), "lost": len(real - terms)}
        results |= {f"{name}|{what}": value for what, value in counts.items()}
    return results


def wide_data() -> Rows:
    noise = partial(simulate.wide, 300, p=1000, beta=(0, 0), family="gaussian")
    binary = partial(simulate.wide, 500, beta=(0, 1, 1, 0, 0, 1), family="binomial")
    designs = [
        ("pure noise, 300 × 1,000", noise, "gaussian", set()),
        ("Poisson, 250 × 1,500", partial(simulate.wide, 250), "poisson", REAL),
        ("Poisson, 500 × 1,500", partial(simulate.wide, 500), "poisson", REAL),
        ("NB, k = 2, 250 × 1,500", partial(simulate.wide, 250, size=2), "poisson", REAL),
        ("NB, k = 2, 500 × 1,500", partial(simulate.wide, 500, size=2), "poisson", REAL),
        ("binary, 500 × 1,500", binary, "binomial", REAL),
        ("200 subjects × 4 visits × 1,000", partial(clustered, 200, 1000), "gaussian", REAL),
    ]
    rows = [["design", "pyelcic", "abess with EBIC"]]
    for label, design, family, real in designs:
        rows.append([label, *_cells(run(design, partial(_select, family, real), RUNS)["mean"])])
    return rows


def _cells(rates: pd.Series) -> list[str]:
    return [
        " / ".join(f"{rates[f'{name}|{what}']:.2f}" for what in ("exact", "false", "lost"))
        if f"{name}|exact" in rates
        else ""
        for name in ("ours", "abess")
    ]


def panel_of_genes(n: int, p: int, size: float, model: str, seed: Any) -> pd.DataFrame:
    """Neighbours are correlated 0.5, and the `SPACED` terms have the coefficient `size`."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((p, n))
    for column in range(1, p):
        x[column] = 0.5 * x[column - 1] + np.sqrt(0.75) * x[column]
    data = pd.DataFrame(x.T, columns=[f"x{number + 1}" for number in range(p)])
    eta = size * data[list(SPACED)].sum(axis=1)
    if model == "ordinal":
        outcome = {"y": np.digitize(eta + rng.logistic(size=n), [-1, 0, 1])}
    else:
        time, limit = rng.exponential(np.exp(-eta)), rng.exponential(3, n)
        outcome = {"y": np.minimum(time, limit), "event": 1 * (time < limit)}
    return pd.concat([data, pd.DataFrame(outcome)], axis=1)


def screened_terms(data: pd.DataFrame) -> set[str]:
    if "event" in data:
        return set(pyelcic.select_cox("y ~ .", data, event="event").best.terms)
    return set(pyelcic.select_ordinal("y ~ .", data).best.terms)


def by_abess(data: pd.DataFrame) -> set[str]:
    return abess_terms(data.filter(regex="^x"), data[["y", "event"]], "cox")


def _screen(real: set[str], data: pd.DataFrame) -> Results:
    peer = {"abess": by_abess(data)} if "event" in data else {}  # its ordinal model is too slow
    return _errors({"ours": screened_terms(data), **peer}, real)


def wide_cox_and_ordinal() -> Rows:
    rows = [["model", "rows", "coefficient", "pyelcic", "abess with EBIC"]]
    for model, sizes in (("cox", (0, 0.5, 0.4)), ("ordinal", (0, 0.8, 0.6))):
        for n, size in zip((300, 300, 500), sizes, strict=True):
            design = partial(panel_of_genes, n, 1000, size, model)
            rates = run(design, partial(_screen, set(SPACED if size else ())), 100)["mean"]
            rows.append([f"`select_{model}`", str(n), f"{size:g}", *_cells(rates)])
    return rows
