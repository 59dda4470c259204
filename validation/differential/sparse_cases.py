"""Seeded data sets in which a level has no events or only events, or the outcome is decided."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from pyelcic._core.types import Array

MODELS = ("glm", "gee", "cox", "ordinal")
POSITIONS = ("term", "kept", "exposure", "reference", "cell", "complete")
VISITS = 4


@dataclass(frozen=True)
class SparseCase:
    seed: int
    model: str
    position: str
    formula: str
    data: pd.DataFrame
    options: dict[str, Any]
    family: str = "binomial"
    link: str = "logit"


def draw_sparse_case(seed: int) -> SparseCase:
    rng = np.random.default_rng([seed, 1])
    model, position = MODELS[seed % 4], POSITIONS[seed // 4 % 6]
    carriers = int(np.exp(rng.uniform(0, np.log(51))))
    n = carriers + int(rng.integers(30, 120 if model in {"cox", "gee"} else 400))
    data = _covariates(rng, n, carriers, VISITS if model == "gee" else 1, position)
    eta = (0.7 * data["x"] + 0.5 * data["z"] + data.pop("frailty")).to_numpy()
    is_rare, is_high = data.pop("is_rare").to_numpy(), bool(rng.integers(2))
    decided = data["x"].to_numpy() if position == "complete" else None

    options: dict[str, Any] = {"kept": {"keep": "g"}, "exposure": {"exposure": "g"}}.get(
        position, {}
    )
    family, link = "binomial", "logit"
    if model == "cox":
        options |= _follow_up(rng, data, eta, is_rare, is_high, decided)
    elif model == "ordinal":
        latent = eta + rng.logistic(size=n) if decided is None else decided
        data["y"] = np.digitize(latent, np.quantile(latent, [0.3, 0.6, 0.8]))
        data.loc[is_rare, "y"] = 3 * is_high
    else:
        if decided is None and rng.random() < 0.3:
            family, link, data["y"] = "poisson", "log", rng.poisson(np.exp(eta)) * ~is_rare
        else:
            y = rng.random(len(eta)) < expit(eta - 0.7) if decided is None else decided > 0.3
            data["y"] = 1 * np.where(is_rare, is_high, y)
            link = str(rng.choice(["logit", "logit", "probit", "cloglog"]))
    if model == "gee":
        corstr = rng.choice(["independence", "exchangeable", "ar1", None])  # type: ignore[arg-type]
        options |= {"groups": "id", "time": "visit", "corstr": corstr}
    elif rng.random() < 0.25:
        data["w"], options["weights"] = rng.uniform(0.5, 2, n), "w"
    formula = f"y ~ x + g {'*' if position == 'cell' else '+'} z + u"
    return SparseCase(seed, model, position, formula, data, options, family, link)


def _covariates(
    rng: np.random.Generator, n: int, carriers: int, visits: int, position: str
) -> pd.DataFrame:
    """The first units carry the rare level or cell. In a panel, some do so only at some visits."""
    unit = np.repeat(np.arange(n), visits)
    is_rare = (unit < carriers) & (position != "complete")
    if visits > 1 and rng.random() < 0.5:
        is_rare &= (rng.random(len(unit)) < 0.5) | (np.arange(len(unit)) % visits == 0)
    level, z = np.array(["b", "c"])[unit % 2], unit // 2 % 2
    if position == "cell":
        cell = rng.choice(["a", "d"]), rng.integers(2)
        level = np.where(is_rare | (unit % 3 == 0), cell[0], level)
        z = np.where(level == cell[0], np.where(is_rare, cell[1], 1 - cell[1]), z)
    else:
        level = np.where(is_rare, "a" if position == "reference" else "d", level)
    x, u = rng.standard_normal((2, len(unit)))
    columns = {"id": unit, "visit": np.arange(len(unit)) % visits + 1, "g": level, "z": z}
    frailty = rng.normal(0, 0.6, n)[unit]
    return pd.DataFrame(columns).assign(x=x, u=np.exp(u / 2), is_rare=is_rare, frailty=frailty)


def _follow_up(
    rng: np.random.Generator,
    data: pd.DataFrame,
    eta: Array,
    is_rare: Array,
    is_high: bool,
    decided: Array | None,
) -> dict[str, Any]:
    """Add times and events. The rare level has no event, or else all of its events come first."""
    n, options = len(data), {"event": "event"}
    time = 1 + (rng.exponential(np.exp(-eta)) if decided is None else np.exp(-decided))
    time = np.ceil(10 * time) / 10 if decided is None and rng.random() < 0.5 else time
    data["y"] = np.where(is_rare & is_high, rng.uniform(0.5, 1, n), time)
    data["event"] = np.where(is_rare, is_high, rng.random(n) < 0.7)
    if rng.random() < 0.3:
        late = data["y"] * rng.uniform(0, 0.9, n) * (rng.random(n) < 0.5) * ~is_rare
        data["entry"], options["entry"] = late, "entry"
    if rng.random() < 0.3:
        data["stratum"], options["strata"] = rng.integers(2, size=n), "stratum"
    return options
