"""Cox, ordinal and quantile selection beside BIC, with the likelihood right and wrong."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import pyelcic
from pyelcic._core.types import Array
from validation.runner import Results, Rows, chosen_by, run, terms_of

RUNS = 500
RIGHT = "x1 + x2 + x3 + x4"


def _clusters(n: int, size: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Array, Array]:
    """Covariates, the even ones the cluster's; η; and uniforms correlated about 0.6."""
    x = rng.standard_normal((4, n * size))
    x[1::2] = np.repeat(x[1::2, :n], size, axis=1)
    shared = np.repeat(rng.standard_normal(n), size)
    uniform = stats.norm.cdf(np.sqrt(0.6) * shared + np.sqrt(0.4) * rng.standard_normal(n * size))
    data = pd.DataFrame({f"x{number}": column for number, column in enumerate(x, 1)})
    return data.assign(id=data.index // size), 0.5 * (x[0] + x[1]), uniform


def survival(n: int, size: int, seed: Any) -> pd.DataFrame:
    """The marginal hazards are proportional. About a third of the times are censored."""
    rng = np.random.default_rng(seed)
    data, eta, uniform = _clusters(n, size, rng)
    time, limit = -np.log(uniform) * np.exp(-eta), rng.exponential(2, len(data))
    return data.assign(y=np.minimum(time, limit), event=time < limit)


def ordinal(n: int, size: int, seed: Any) -> pd.DataFrame:
    data, eta, uniform = _clusters(n, size, np.random.default_rng(seed))
    return data.assign(y=np.digitize(1.4 * eta + stats.logistic.ppf(uniform), [-1, 0, 1]))


def quantile(n: int, errors: str, seed: Any) -> pd.DataFrame:
    """Where the spread depends on `x3`, the 0.9 quantile still does not."""
    data, eta, uniform = _clusters(n, 1, np.random.default_rng(seed))
    if errors == "Laplace":
        return data.assign(y=eta + stats.laplace.ppf(uniform))
    spread = np.exp(0.4 * data["x3"]) if errors == "unequal" else 1.0
    return data.assign(y=eta + spread * (stats.norm.ppf(uniform) - stats.norm.ppf(0.9)))


def _analyse(name: str, options: dict[str, Any], data: pd.DataFrame) -> Results:
    table = getattr(pyelcic, f"select_{name}")(f"y ~ {RIGHT}", data, groups="id", **options).table
    return {
        criterion: terms_of(chosen_by(table, criterion)["model"]) == {"x1", "x2"}
        for criterion in ("elcic", "elcicc", "bic")
    }


def other_equations() -> Rows:
    event = {"event": "event"}
    designs: list[tuple[str, str, str, Any, dict[str, Any]]] = [
        ("cox", "100 independent rows", "right", partial(survival, 100, 1), event),
        ("cox", "300 independent rows", "right", partial(survival, 300, 1), event),
        ("cox", "150 clusters of 4", "wrong", partial(survival, 150, 4), event),
        ("ordinal", "100 independent rows", "right", partial(ordinal, 100, 1), {}),
        ("ordinal", "300 independent rows", "right", partial(ordinal, 300, 1), {}),
        ("ordinal", "150 clusters of 4", "wrong", partial(ordinal, 150, 4), {}),
        (
            "quantile",
            "median, Laplace errors, 300 rows",
            "right",
            partial(quantile, 300, "Laplace"),
            {},
        ),
        (
            "quantile",
            "median, normal errors, 300 rows",
            "wrong",
            partial(quantile, 300, "normal"),
            {},
        ),
        (
            "quantile",
            "0.9, unequal variances, 300 rows",
            "wrong",
            partial(quantile, 300, "unequal"),
            {"q": 0.9},
        ),
    ]
    rows = [["function", "design", "the likelihood is", "ELCIC", "`elcicc`", "BIC"]]
    for name, label, likelihood, design, options in designs:
        rates = run(design, partial(_analyse, name, options), RUNS)["mean"]
        rows.append([f"`select_{name}`", label, likelihood, *(f"{rate:.2f}" for rate in rates)])
    return rows
