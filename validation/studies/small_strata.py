"""A Cox model with small strata: the rows as the units, beside the strata."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyelcic
from validation.runner import Results, Rows, run

RUNS = 1000
DESIGNS = {
    "200 pairs": (2,) * 200,
    "80 strata of 5": (5,) * 80,
    "40 strata of 10": (10,) * 40,
    "20 pairs": (2,) * 20,
    "50 pairs and one stratum of 300": (*(2,) * 50, 300),
}


def matched(sizes: tuple[int, ...], seed: Any) -> pd.DataFrame:
    """Each stratum has its own hazard. `x` is real, `z` is noise, and a third are censored."""
    rng, stratum = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    x, z = rng.standard_normal((2, len(stratum)))
    time = rng.exponential(np.exp(-0.5 * x - rng.standard_normal(len(sizes))[stratum]))
    limit = rng.exponential(2, len(time))
    columns = {"stratum": stratum, "x": x, "z": z, "y": np.minimum(time, limit), "e": time < limit}
    return pd.DataFrame(columns).rename_axis("row")


def _analyse(data: pd.DataFrame) -> Results:
    select = partial(pyelcic.select_cox, "y ~ x + z", data, event="e", strata="stratum")
    fits = {groups: select(groups=groups, keep=["x", "z"]) for groups in ("row", "stratum", None)}
    return {str(groups): fit.best.pvalues["z"] < 0.05 for groups, fit in fits.items()}


def small_strata() -> Rows:
    rows = [["design", "rows as units", "strata as units", "default"]]
    for label, sizes in DESIGNS.items():
        rates = run(partial(matched, sizes), _analyse, RUNS)["mean"]
        rows.append([label, *(f"{rate:.3f}" for rate in rates)])
    return rows
