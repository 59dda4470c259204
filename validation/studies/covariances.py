"""Working correlations that are all wrong."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyelcic
from validation.runner import Results, Rows, chosen_by, run, terms_of

RUNS = 300
REAL = {"x1", "x2", "x3"}
WEAK = 3.5  # standard errors, roughly, whatever the sample size
TIMES = np.arange(5.0)
LAGS = np.abs(TIMES[:, None] - TIMES)
COVARIANCES = {
    "random slopes": 0.3 + 0.15 * np.outer(TIMES - 1, TIMES - 1) + 0.3 * np.eye(5),
    "exchangeable plus serial": 0.4 + 0.6 * 0.5**LAGS,
    "growing variance": 0.6**LAGS * np.outer(0.4 + 0.3 * TIMES, 0.4 + 0.3 * TIMES),
}


def generate(n: int, covariance: str, seed: Any) -> pd.DataFrame:
    """Two strong effects and a weak one, with Gaussian errors."""
    rng, visits = np.random.default_rng(seed), len(TIMES)
    x = rng.standard_normal((6, n * visits))
    x[1::2] = np.repeat(x[1::2, :n], visits, axis=1)  # every other covariate is the subject's
    eta = 0.5 * (1 + x[0] + x[1]) + WEAK / np.sqrt(n * visits) * x[2]
    noise = rng.standard_normal((n, visits)) @ np.linalg.cholesky(COVARIANCES[covariance]).T
    data = pd.DataFrame({f"x{number}": column for number, column in enumerate(x, 1)})
    return data.assign(y=eta + noise.ravel(), id=data.index // visits, visit=data.index % visits)


def analyse(data: pd.DataFrame) -> Results:
    names = [name for name in data if name.startswith("x")]
    formula = f"y ~ {' + '.join(names)}"
    select = partial(pyelcic.select_gee, formula, data, groups="id", time="visit")
    default = select()
    try:
        paper = (default if default.joint else select(joint=True)).table
    except pyelcic.ElcicError:
        paper = None
    winners = {
        "ELCIC": None if paper is None else paper["model"][0],
        "default": default.best.formula,
        "elcicr": select(criterion="elcicr").best.formula,
        "other": _by_qic(default.table if paper is None else paper),
    }
    results: Results = {"staged": default.joint is False}
    for name, model in winners.items():
        terms = terms_of(model) if model else set()  # an error finds nothing
        results |= {
            f"{name}|true": terms == REAL,
            f"{name}|null": len(terms - REAL) / (len(names) - len(REAL)),
        }
    return results


def _by_qic(table: pd.DataFrame) -> str:
    """CIC picks the correlation under the largest model, and QIC/b the mean under that."""
    table = table.dropna(subset="cic")
    sizes = table["model"].str.len()
    corstr = chosen_by(table[sizes == sizes.max()], "cic")["corstr"]
    return str(chosen_by(table[table["corstr"] == corstr], "qic_b")["model"])


def wrong_covariances() -> Rows:
    rows = [["covariance", "n", "ELCIC", "default", "`elcicr`", "QIC/b", "staged"]]
    for covariance in COVARIANCES:
        for n in (50, 200, 500):
            rates = run(partial(generate, n, covariance), analyse, RUNS)["mean"]
            cells = (
                f"{rates[f'{name}|true']:.2f} / {rates[f'{name}|null']:.2f}"
                for name in ("ELCIC", "default", "elcicr", "other")
            )
            rows.append([covariance, str(n), *cells, f"{rates['staged']:.2f}"])
    return rows
