"""A covariate that bends: how often the curve is found, and what offering one costs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyelcic
from pyelcic._core.types import Array
from validation.runner import Results, Rows, run

RUNS = 400
UNITS = 200
SHAPES: dict[str, Callable[[Array], Array]] = {
    "0.25 x²": lambda x: 0.25 * x**2,
    "0.8 log x": lambda x: 0.8 * np.log(x),
    "a threshold, max(x, 0)": lambda x: np.maximum(x, 0),
    "0.5 sin 2x": lambda x: 0.5 * np.sin(2 * x),
    "a line, 0.5 x": lambda x: 0.5 * x,
}
SETTINGS: dict[str, dict[str, Any]] = {
    "3 knots": {"curves": "all"},
    "4 knots": {"curves": "all", "knots": 4},
    "no curves": {},
}


def bending(shape: str, seed: Any) -> pd.DataFrame:
    """`x` has the shape, `z` is straight, and `u` and `v` are noise. Half the rows are held out."""
    x, z, u, v, error = np.random.default_rng(seed).standard_normal((5, 2 * UNITS))
    x = np.exp(x) if "log" in shape else x
    mean = SHAPES[shape](x) + 0.5 * z
    return pd.DataFrame({"x": x, "z": z, "u": u, "v": v, "mean": mean, "y": mean + error})


def _analyse(data: pd.DataFrame) -> Results:
    results, held_out = {}, data[UNITS:]
    for name, options in SETTINGS.items():
        best = pyelcic.select_glm("y ~ x + z + u + v", data[:UNITS], **options).best
        results[f"{name}, found"] = ("curve(x)" if options else "x") in best.terms
        results[f"{name}, false"] = "curve(z)" in best.terms
        results[f"{name}, error"] = np.mean((best.predict(held_out) - held_out["mean"]) ** 2)
    return results


def curves() -> Rows:
    rows = [["shape", *SETTINGS, "`z` gets a curve: 3 / 4 knots"]]
    for shape in SHAPES:
        mean = run(partial(bending, shape), _analyse, RUNS)["mean"]
        cells = [f"{mean[f'{own}, found']:.2f} / {mean[f'{own}, error']:.3f}" for own in SETTINGS]
        rows.append([shape, *cells, f"{mean['3 knots, false']:.2f} / {mean['4 knots, false']:.2f}"])
    return rows
