"""Thousands of noise columns or only one, and the window search beside the exhaustive one."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

import pyelcic
from pyelcic import simulate
from validation.peers import abess_terms
from validation.runner import Results, Rows, run

RUNS = 200
REAL = {"x1", "x2", "x5"}


def clustered(n: int, p: int, seed: Any) -> pd.DataFrame:
    """Four exchangeable visits. Half of the covariates, `x2` among them, are the subject's."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((p, 4 * n))
    x[1::2] = np.repeat(x[1::2, :n], 4, axis=1)
    noise = (np.repeat(rng.standard_normal(n), 4) + rng.standard_normal(4 * n)) / np.sqrt(2)
    data = pd.DataFrame(x.T, columns=[f"x{number + 1}" for number in range(p)])
    rest = {"y": 0.5 * (x[0] + x[1] + x[4]) + noise, "id": data.index // 4, "visit": data.index % 4}
    return pd.concat([data, pd.DataFrame(rest)], axis=1)


def _select(family: str, real: set[str], data: pd.DataFrame) -> Results:
    panel: dict[str, Any] = {"groups": "id", "time": "visit"} if "id" in data else {}
    formula = "y ~ . - visit" if panel else "y ~ ."
    chosen = {
        "ours": set(pyelcic.select_penalized(formula, data, family=family, **panel).best.terms),
        "abess": abess_terms(data.filter(regex="^x"), data["y"], family),
    }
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
        rates = run(design, partial(_select, family, real), RUNS)["mean"]
        cells = [
            " / ".join(f"{rates[f'{name}|{what}']:.2f}" for what in ("exact", "false", "lost"))
            for name in ("ours", "abess")
        ]
        rows.append([label, *cells])
    return rows


def _eighth_term(data: pd.DataFrame) -> Results:
    select = partial(pyelcic.select_glm, "y ~ .", data)
    return {name: "x8" in select(criterion=name).best.terms for name in ("elcicc", "extended")}


def mostly_real() -> Rows:
    rows = [["rows", "nominal", "`elcicc`", "`extended`"]]
    for n in (100, 300):
        design = partial(simulate.glm, n, beta=(0, *[1] * 7, 0), family="gaussian")
        rates = run(design, _eighth_term, 300)["mean"]
        rows.append([str(n), *(f"{rate:.2f}" for rate in (chi2.sf(np.log(n), 1), *rates))])
    return rows


def _search(formula: str, data: pd.DataFrame) -> Results:
    select = partial(pyelcic.select_glm, formula, data)
    everything = select()
    found = {name: select(candidates=name) for name in ("window", "both", "backward", "forward")}
    gap = (found["window"].importance() - everything.importance()).abs().max()
    share = len(found["window"].table) / len(everything.table)
    same = {name: own.best.terms == everything.best.terms for name, own in found.items()}
    return same | {"importance": gap, "scored": share}


def interacting(n: int, correlation: float, seed: Any) -> pd.DataFrame:
    data = simulate.glm(
        n, beta=(0, 0.3, 0, -0.3, 0.15, 0), family="gaussian", x_correlation=correlation, seed=seed
    )
    return data.eval("y = y + 0.25 * x1 * x2 - 0.15 * x3 * x4")


def window_search() -> Rows:
    beta = (0, 0.4, -0.4, 0, 0.2, 0, 0.3, -0.2, 0, 0, 0.1, 0)
    additive = partial(simulate.glm, 300, beta=beta, family="gaussian")
    designs = [
        *(
            (f"11 terms, correlated {r}", partial(additive, x_correlation=r), "y ~ .")
            for r in (0.5, 0.9)
        ),
        *(
            (
                f"5 terms and their 10 pairs, correlated {r}",
                partial(interacting, 300, r),
                "y ~ (.)**2",
            )
            for r in (0.5, 0.9)
        ),
    ]
    rows = [
        ["design", "window", "both", "backward", "forward", "error of importance", "share scored"]
    ]
    for label, design, formula in designs:
        rates = run(design, partial(_search, formula), RUNS)["mean"]
        rows.append([label, *(f"{rate:.3f}" for rate in rates)])
    return rows
