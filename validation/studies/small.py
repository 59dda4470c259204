"""Few units, and working correlations that are all wrong."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

import pyelcic
from pyelcic._core.models.inference import weighted_chi2_tail
from pyelcic._core.types import Array
from validation.runner import Results, Rows, chosen_by, run, terms_of

RUNS = 300
REAL = {"x1", "x2", "x3"}
WEAK = 3.5  # standard errors, roughly, whatever the sample size
OUTCOMES = {
    "Gaussian": "gaussian",
    "skewed": "gaussian",
    "binary": "binomial",
    "over-dispersed": "poisson",
}
TIMES = np.arange(5.0)
LAGS = np.abs(TIMES[:, None] - TIMES)
COVARIANCES = {
    "random slopes": 0.3 + 0.15 * np.outer(TIMES - 1, TIMES - 1) + 0.3 * np.eye(5),
    "exchangeable plus serial": 0.4 + 0.6 * 0.5**LAGS,
    "growing variance": 0.6**LAGS * np.outer(0.4 + 0.3 * TIMES, 0.4 + 0.3 * TIMES),
}


def generate(n: int, outcome: str, covariance: Any, seed: Any) -> pd.DataFrame:
    """Two strong effects and a weak one, with errors joined by a Gaussian copula.

    `covariance` is a name, or the number of visits that are exchangeable at 0.5.
    """
    rng = np.random.default_rng(seed)
    matrix = COVARIANCES[covariance] if covariance in COVARIANCES else 0.5 + np.eye(covariance) / 2
    visits = len(matrix)
    x = rng.standard_normal((4 if n < 30 else 8 if visits == 1 else 6, n * visits))
    x[1::2] = np.repeat(x[1::2, :n], visits, axis=1)  # every other covariate is the subject's
    unit = 2.2 if outcome == "binary" else 1.0
    eta = 0.5 + unit * (0.5 * (x[0] + x[1]) + WEAK / np.sqrt(n * visits) * x[2])
    noise = (rng.standard_normal((n, visits)) @ np.linalg.cholesky(matrix).T).ravel()
    data = pd.DataFrame({f"x{number}": column for number, column in enumerate(x, 1)})
    data["y"] = _outcome(outcome, eta, noise)
    return data if visits == 1 else data.assign(id=data.index // visits, visit=data.index % visits)


def _outcome(outcome: str, eta: Array, noise: Array) -> Array:
    uniform = stats.norm.cdf(noise)
    if outcome == "binary":
        return (uniform < expit(eta)) * 1.0
    if outcome == "over-dispersed":
        return stats.nbinom.ppf(uniform, 2, 2 / (2 + np.exp(eta)))
    return eta + (noise if outcome == "Gaussian" else stats.expon.ppf(uniform) - 1)


def analyse(family: Any, data: pd.DataFrame) -> Results:
    names = [name for name in data if name.startswith("x")]
    formula = f"y ~ {' + '.join(names)}"
    if "id" in data:
        select = partial(
            pyelcic.select_gee, formula, data, groups="id", time="visit", family=family
        )
        default = select()
        try:
            paper = (default if default.joint else select(joint=True)).table
        except pyelcic.ElcicError:
            paper = None
        winners = {"ELCIC": None if paper is None else paper["model"][0]}
        winners["other"] = _by_qic(default.table if paper is None else paper)
    else:
        default = pyelcic.select_glm(formula, data, family=family)
        winners = {"ELCIC": default.best.formula, "other": chosen_by(default.table, "bic")["model"]}
    winners |= {
        "default": default.best.formula,
        "elcicc": chosen_by(default.table, "elcicc")["model"],
    }

    results: Results = {"staged": default.joint is False} | _test_of_truth(default)
    for name, model in winners.items():
        terms = terms_of(model) if model else set()  # an error finds nothing
        results |= {
            f"{name}|true": terms == REAL,
            f"{name}|null": len(terms - REAL) / (len(names) - len(REAL)),
            f"{name}|lost": len(REAL - terms) / len(REAL),
        }
    return results


def _by_qic(table: pd.DataFrame) -> str:
    """CIC picks the correlation under the largest model, and QIC/b the mean under that."""
    table = table.dropna(subset="cic")
    sizes = table["model"].str.len()
    corstr = chosen_by(table[sizes == sizes.max()], "cic")["corstr"]
    return str(chosen_by(table[table["corstr"] == corstr], "qic_b")["model"])


def _test_of_truth(selection: pyelcic.Selection) -> Results:
    rows = selection.table.query("model == 'y ~ x1 + x2 + x3' and status in ['ok', 'outside_hull']")
    if rows.empty:
        return {}
    test = selection.fit(rows.index[0]).goodness_of_fit()
    plain = weighted_chi2_tail(test.statistic, test.eigenvalues)
    return {"plain": plain < 0.05, "corrected": test.p_value < 0.05}


HEADER = ["nominal", "ELCIC", "default", "`elcicc`", "BIC or QIC/b", "staged", "level"]


def _cells(n: int, outcome: str, covariance: Any) -> list[str]:
    design = partial(generate, n, outcome, covariance)
    rates = run(design, partial(analyse, OUTCOMES[outcome]), RUNS)["mean"]
    return [
        f"{stats.chi2.sf(np.log(n), 1):.2f}",
        *(
            " / ".join(f"{rates[f'{name}|{what}']:.2f}" for what in ("true", "null", "lost"))
            for name in ("ELCIC", "default", "elcicc", "other")
        ),
        "" if covariance == 1 else f"{rates['staged']:.2f}",
        f"{rates['corrected']:.2f} ({rates['plain']:.2f})",
    ]


def small_samples() -> Rows:
    return [["model", "outcome", "n", *HEADER]] + [
        [model, outcome, str(n), *_cells(n, outcome, visits)]
        for model, visits in (("GLM", 1), ("GEE", 4))
        for outcome in OUTCOMES
        for n in (20, 50, 100, 200)
    ]


def wrong_covariances() -> Rows:
    return [["covariance", "n", *HEADER]] + [
        [covariance, str(n), *_cells(n, "Gaussian", covariance)]
        for covariance in COVARIANCES
        for n in (50, 200, 500)
    ]
