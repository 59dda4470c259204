"""`car1` where some visits are close together, beside correlations that ignore the times."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyelcic
from pyelcic._api.types import Corstr
from pyelcic._core.types import Array
from validation.runner import Results, Rows, run

RUNS, SUBJECTS = 300, 100
EFFECT = 0.5
NULL = ("x2", "x3", "x4")
CORSTRS: tuple[Corstr, ...] = ("car1", "exchangeable", "independence")


def _observe(gaps: Array, alpha: float, error: float, rng: np.random.Generator) -> pd.DataFrame:
    """A process with correlation `alpha`^lag, measured with an error of that standard deviation."""
    process = rng.standard_normal(gaps.shape)
    for visit in range(1, gaps.shape[1]):
        rho = alpha ** gaps[:, visit]
        process[:, visit] = rho * process[:, visit - 1] + np.sqrt(1 - rho**2) * process[:, visit]
    data = pd.DataFrame(rng.standard_normal((gaps.size, 4)), columns=["x1", *NULL])
    y = EFFECT * data["x1"] + process.ravel() + error * rng.standard_normal(gaps.size)
    data = data.assign(y=y, id=data.index // gaps.shape[1], time=gaps.cumsum(axis=1).ravel())
    data.attrs = {"alpha": alpha, "error": error}
    return data


def random_visits(visits: int, error: float, seed: Any) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    return _observe(rng.exponential(size=(SUBJECTS, visits)), 0.7, error, rng)


def scheduled_visits(error: float, seed: Any) -> pd.DataFrame:
    gaps = np.tile([0.0, 1, 29, 30], (SUBJECTS, 1))
    return _observe(gaps, 0.7 ** (1 / 30), error, np.random.default_rng(seed))


def _ideal_estimate(data: pd.DataFrame) -> float:
    """Generalised least squares, told the true terms and the true covariance."""
    times, x, y = (data[name].to_numpy().reshape(SUBJECTS, -1, 1) for name in ("time", "x1", "y"))
    covariance = data.attrs["alpha"] ** np.abs(times - times.swapaxes(1, 2))
    covariance += data.attrs["error"] ** 2 * np.eye(times.shape[1])
    columns = np.concatenate([np.ones_like(x), x], axis=2)
    solved = np.linalg.solve(covariance, columns).swapaxes(1, 2)
    return float(np.linalg.solve((solved @ columns).sum(axis=0), (solved @ y).sum(axis=0))[1, 0])


def _analyse(data: pd.DataFrame) -> Results:
    results: Results = {"ideal": (_ideal_estimate(data) - EFFECT) ** 2}
    for corstr in CORSTRS:
        best = pyelcic.select_gee(
            "y ~ x1 + x2 + x3 + x4", data, groups="id", time="time", keep="x1", corstr=corstr,
            joint=False,
        ).best  # fmt: skip
        lower, upper = best.conf_int().loc["x1"]
        results |= {
            f"{corstr}|null": np.mean([term in best.terms for term in NULL]),
            f"{corstr}|covers": lower <= EFFECT <= upper,
            f"{corstr}|square": (best.params["x1"] - EFFECT) ** 2,
        }
    return results


def close_visits() -> Rows:
    designs = [
        ("6, at random", "0", partial(random_visits, 6, 0.0)),
        ("6, at random", "0.3", partial(random_visits, 6, 0.3)),
        ("20, at random", "0.3", partial(random_visits, 20, 0.3)),
        ("days 0, 1, 30, 60", "0", partial(scheduled_visits, 0.0)),
        ("days 0, 1, 30, 60", "0.3", partial(scheduled_visits, 0.3)),
    ]
    rows = [["visits", "measurement error", *(f"`{corstr}`" for corstr in CORSTRS), "ideal"]]
    for visits, error, design in designs:
        rates = run(design, _analyse, RUNS)["mean"]
        cells = [
            f"{rates[f'{c}|null']:.2f} / {rates[f'{c}|covers']:.2f} / "
            f"{np.sqrt(rates[f'{c}|square']):.3f}"
            for c in CORSTRS
        ]
        rows.append([visits, error, *cells, f"{np.sqrt(rates['ideal']):.3f}"])
    return rows
