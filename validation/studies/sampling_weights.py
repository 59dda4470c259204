"""Informative sampling: how often a term that is null in the population gets in."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit, ndtri

import pyelcic
from validation.runner import Results, Rows, run

RUNS, POPULATION = 500, 20_000
FORMULA, NULL = "y ~ x + z1 + z2 + z3", {"z1", "z2", "z3"}
SELECT: dict[str, Any] = {
    "Gaussian": pyelcic.select_glm,
    "binary": partial(pyelcic.select_glm, family="binomial"),
    "Cox": partial(pyelcic.select_cox, event="event"),
    "ordinal": pyelcic.select_ordinal,
    "median": pyelcic.select_quantile,
}


def sampled(kind: str, n: int, strength: float, seed: Any) -> pd.DataFrame:
    """A unit is likelier to be drawn where its outcome and the null covariates agree."""
    rng = np.random.default_rng(seed)
    x, *z = rng.standard_normal((4, POPULATION))
    chance = rng.random(POPULATION)
    latent = 0.7 * x + logit(chance)
    time, limit = -np.log1p(-chance) * np.exp(-0.5 * x), rng.exponential(2.5, POPULATION)
    outcomes = {
        "Gaussian": 0.4 * x + ndtri(chance),
        "binary": 1 * (latent > 0),
        "Cox": np.minimum(time, limit),
        "ordinal": np.digitize(latent, [-1, 0, 1]),
        "median": latent,
    }
    size = np.exp(strength * np.sign(chance - 0.5) * np.sign(z).sum(axis=0))
    inclusion = n * size / size.sum()
    columns = {"y": outcomes[kind], "event": time < limit, "x": x, "w": 1 / inclusion}
    data = pd.DataFrame(columns | dict(zip(sorted(NULL), z, strict=True)))
    return data[rng.random(POPULATION) < inclusion]


def _analyse(kind: str, data: pd.DataFrame) -> Results:
    select = partial(SELECT[kind], FORMULA, data)
    weighted = partial(select, weights="w", weights_type="sampling")
    selections = {"ignored": select(), "elcic": weighted(), "elcicr": weighted(criterion="elcicr")}
    results = {name: len(NULL & set(own.best.terms)) / 3 for name, own in selections.items()}
    warned = any("Kish" in warning for warning in selections["elcic"].warnings)
    return results | {"kish": data["w"].sum() ** 2 / (data["w"] ** 2).sum(), "warned": warned}


def sampling_weights() -> Rows:
    rows = [["outcome", "Kish's size", "weights ignored", "`elcic`", "`elcicr`", "warned"]]
    designs = [(kind, 0.3) for kind in SELECT] + [("Gaussian", 0.6), ("Gaussian", 0.9)]
    for kind, strength in designs:
        mean = run(partial(sampled, kind, 500, strength), partial(_analyse, kind), RUNS)["mean"]
        rates = [f"{mean[name]:.2f}" for name in ("ignored", "elcic", "elcicr", "warned")]
        rows.append([kind, f"{mean['kish']:.0f}", *rates])
    return rows
