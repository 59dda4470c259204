"""Seeded data sets for the comparison with R, each in a wild form and an equivalent tame one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from pyelcic._core.types import Array

EPOCH = 1.7e9


@dataclass
class Case:
    """We get `data`. R and the plain checks get `x` and `outcome`, which pose the same problem.

    A column of `x` is ours less its centre, and less anything common to a risk set, over its unit.
    """

    seed: int
    model: str
    data: pd.DataFrame
    terms: list[str]
    x: Array
    centres: Array
    units: Array
    outcome: dict[str, Array] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    outcome_centre: float = 0.0
    outcome_unit: float = 1.0


def draw_case(seed: int) -> Case:
    return (_cox, _ordinal, _cox, _quantile)[seed % 4](seed, np.random.default_rng(seed))


def _cox(seed: int, rng: Generator) -> Case:
    layout = rng.choice(["right", "delayed", "varying"])
    n_subjects = int(rng.choice([40, 100, 200] if layout == "varying" else [40, 150, 400, 800]))
    n_visits = int(rng.integers(3, 9)) if layout == "varying" else 1
    subject, visit = np.divmod(np.arange(n_subjects * n_visits), n_visits)
    size = rng.choice([2, 3, 5, 20, 200]) if rng.random() < 0.6 else n_subjects
    stratum, n = subject // size, len(subject)
    x, level, eta = _covariates(rng, n)
    eta = np.clip(eta + rng.normal(size=n_subjects)[stratum], -300, 300)

    # Whole ticks, so that no rule about nearly equal times comes into it.
    ticks = rng.choice([1, 3, 20, 100_000])
    waits = rng.exponential(np.exp(-eta)) * n_visits
    ends = np.ones(n) if layout == "varying" else rng.uniform(0, rng.choice([1, 4, 20]), n)
    start, event = visit * ticks, waits < ends
    if layout == "delayed":
        start = np.floor(rng.uniform(0, rng.choice([1, 5]), n) * ticks)
    stop = start + np.maximum(np.ceil(np.minimum(waits, ends) * ticks), 1)
    kept = pd.Series(event).groupby(subject).cumsum().to_numpy() == event

    common = np.zeros(x.shape)
    for column in common.T:
        if layout == "varying" and rng.random() < 0.6:
            column += rng.choice([-1, 1]) * 10 ** rng.uniform(0, 6) * visit
        if rng.random() < 0.25:
            column += 10 ** rng.uniform(0, 4) * rng.normal(size=n_subjects)[stratum]
    case = _dress(seed, "cox", rng, x[kept], level[kept], common[kept])
    cluster = subject // rng.choice([1, 1, 2])
    outcome = {"start": start, "stop": stop, "event": event, "stratum": stratum, "id": cluster}
    case.outcome = {name: values[kept].astype(float) for name, values in outcome.items()}
    origin, unit = (EPOCH, 1.0) if rng.random() < 0.3 else (0.0, 10 ** rng.uniform(-6, 9))
    case.data = case.data.assign(
        y=origin + unit * stop[kept],
        start=origin + unit * start[kept],
        **{name: outcome[name][kept] for name in ("event", "stratum", "id")},
    )
    case.options = {"event": "event", "groups": "id"}
    case.options |= {} if layout == "right" else {"entry": "start"}
    case.options |= {"strata": "stratum"} if stratum.any() else {}
    return case


def _ordinal(seed: int, rng: Generator) -> Case:
    n, link = int(rng.choice([40, 150, 500, 3000])), str(rng.choice(["logit", "probit", "cloglog"]))
    x, level, eta = _covariates(rng, n)
    errors = {"logit": rng.logistic, "probit": rng.normal, "cloglog": rng.gumbel}[link](size=n)
    ranks = np.argsort(np.argsort(eta - errors))
    n_cuts = int(rng.integers(2, 7))
    cuts = rng.choice(np.arange(1, n), n_cuts, replace=False)
    if rng.random() < 0.2:
        cuts[0] = rng.choice([2, n - 2, cuts[1] % (n - 1) + 1])  # a rare outcome
    if len(np.unique(cuts)) < 2:
        cuts[0] = n // 2 + (cuts[1] == n // 2)
    y = np.searchsorted(np.unique(cuts), ranks, side="right")
    case = _dress(seed, "ordinal", rng, x, level, np.zeros(x.shape))
    case.data["y"], case.outcome, case.options = y, {"y": y}, {"link": link}
    return case


def _quantile(seed: int, rng: Generator) -> Case:
    n = int(rng.choice([40, 150, 500, 2000]))
    x, level, eta = _covariates(rng, n)
    y = eta + rng.standard_t(rng.choice([1, 3, 30]), n)
    if rng.random() < 0.35:
        y = np.round(y * rng.choice([1, 10]))
    if rng.random() < 0.4:
        count = rng.choice([1, 1, 3])
        y[rng.choice(n, count)] = rng.choice([-1, 1], count) * 10 ** rng.uniform(2, 15, count)
    case = _dress(seed, "quantile", rng, x, level, np.zeros(x.shape))
    case.outcome_centre, case.outcome_unit = _origin_and_unit(rng)
    case.data["y"] = case.outcome_centre + case.outcome_unit * y
    case.outcome = {"y": (case.data["y"].to_numpy() - case.outcome_centre) / case.outcome_unit}
    case.options = {"q": float(rng.choice([0.05, 0.25, 0.5, 0.5, 0.75, 0.9]))}
    return case


def _covariates(rng: Generator, n: int) -> tuple[Array, Array, Array]:
    """Numeric columns, a factor's levels (all zero for no factor), and the linear predictor."""
    kinds = [
        lambda: rng.normal(size=n),
        lambda: rng.standard_t(2, n),
        lambda: rng.lognormal(size=n),
        lambda: rng.permutation(np.arange(n) < n * rng.uniform(0.1, 0.5)) * 1.0,
    ]
    chosen = rng.choice(len(kinds), rng.integers(1, 4), p=[0.5, 0.15, 0.15, 0.2])
    x, level = np.column_stack([kinds[kind]() for kind in chosen]), np.zeros(n, dtype=int)
    if rng.random() < 0.4:
        level = rng.integers(2, size=n)
        level[rng.choice(n, rng.choice([1, 2, 3, 6]))] = 2
    slopes = rng.normal(size=x.shape[1]) * rng.choice([0.2, 0.7, 0.7, 3.0])
    before = x.copy()
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        x[rng.integers(n), rng.integers(x.shape[1])] = rng.choice([-1, 1]) * 10 ** rng.uniform(1, 9)
    # The outcome follows an outlier, or the outlier is a slip in the record.
    return x, level, (x if rng.random() < 0.6 else before) @ slopes + rng.normal(size=3)[level]


def _origin_and_unit(rng: Generator) -> tuple[float, float]:
    if rng.random() < 0.1:
        return EPOCH, 3600.0
    unit = 10 ** rng.uniform(-6, 9)
    return unit * rng.choice([0, 0, 10, -1e3, 1e6]), unit


def _dress(seed: int, model: str, rng: Generator, x: Array, level: Array, common: Array) -> Case:
    """The tame columns are worked back from the wild ones, so both hold the same rounding."""
    centres, units = np.transpose([_origin_and_unit(rng) for _ in x.T])
    wild = centres + units * (x + common)
    data = pd.DataFrame(wild, columns=[f"x{j}" for j in range(x.shape[1])])
    others = np.unique(level)[1:]
    if len(others):
        data["level"] = pd.Categorical(np.array(list("abc"))[level])
    tame = np.hstack([(wild - centres) / units - common, level[:, None] == others])
    centres, units = np.append(centres, 0.0 * others), np.append(units, np.ones(len(others)))
    return Case(seed, model, data, list(data.columns), tame, centres, units)
