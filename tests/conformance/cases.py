"""Every declared model with every option that it declares, on one small trial.

A new model needs a line in `MODELS`, and a new argument its values in `COLUMNS` or `OPTIONS`.
"""

from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd

import pyelcic
from docs.examples import weibull
from pyelcic._analysis.catalog import SELECTORS, arguments_of, functions

RIGHT = "x1 + x2 + arm"


@cache
def _trial():
    rng, subjects, visits = np.random.default_rng(0), 90, 3
    n, own = subjects * visits, lambda values: np.repeat(values, visits)
    data = pd.DataFrame({"id": own(np.arange(subjects)), "visit": np.tile([1, 2, 3], subjects)})
    data["x1"], data["x2"] = rng.normal(size=n), rng.normal(size=n) + own(rng.normal(size=subjects))
    data["arm"], data["site"] = rng.choice(["a", "b", "c"], n), data["id"] // 30
    data["w"], data["shift"] = rng.uniform(0.5, 2, n), rng.normal(0, 0.2, n)
    eta = 0.5 * data["x1"] + 0.25 * data["x2"] + own(rng.normal(0, 0.5, subjects))
    data["score"] = np.exp(0.3 * (eta + rng.normal(0, 0.7, n)))
    data["grade"] = np.digitize(eta + rng.logistic(size=n) / 2, [-0.7, 0, 0.7])
    data["stop"] = np.ceil(20 * rng.exponential(np.exp(-eta))) + 1
    data["start"] = np.floor(data["stop"] * rng.uniform(0, 0.5, n))
    data["status"] = rng.choice(3, n, p=[0.15, 0.15, 0.7])
    data["died"] = (data["status"] > 0) * 1
    data["partial"] = data["score"].where(data["visit"] <= own(rng.choice([1, 2, 3, 3], subjects)))
    # A subject who misses one visit and returns.
    stayer = data.index[(data["visit"] == 3) & data["partial"].notna()][0]
    data["gapped"] = data["partial"].mask(data.index == stayer - 1)
    data["count"], data["copies"] = rng.integers(1, 10, n), own(rng.integers(1, 4, subjects))
    data["dose"] = data["x1"] + rng.normal(size=n)
    return data.assign(row=data.index)


def trial():
    return _trial().copy()


def imputations(count=3):
    """A third of `x1` and a tenth of `arm`, drawn from the other rows."""
    rng, data = np.random.default_rng(1), trial()
    lost = {"x1": rng.random(len(data)) < 1 / 3, "arm": rng.random(len(data)) < 0.1}

    def drawn(name):
        return data[name].mask(lost[name], rng.permutation(data[name].to_numpy()))

    return [data.assign(**{name: drawn(name) for name in lost}) for _ in range(count)]


@dataclass(frozen=True)
class Case:
    """A call, with Python's names. `clock` are the columns in units of time."""

    function: str
    outcome: str
    arguments: dict = field(default_factory=dict)
    clock: tuple = ("visit",)
    change: dict = field(default_factory=dict)
    right: str = RIGHT

    @property
    def declaration(self):
        return SELECTORS[self.function].declaration

    @property
    def given(self):
        return self.arguments | self.change

    @property
    def unit(self):
        """The column that labels the independent units."""
        return "id" if "id" in (self.given.get("groups"), self.given.get("strata")) else "row"

    def but(self, **arguments):
        return replace(self, arguments=self.arguments | arguments)

    def __str__(self):
        return "-".join([self.function, *(f"{k}={v}" for k, v in self.change.items())])


CLUSTERED = {"groups": "id", "time": "visit"}
MODELS = {
    case.function: case
    for case in (
        Case("glm", "score"),
        Case("gee", "score", {"groups": "id"}),
        Case("wgee", "partial", CLUSTERED | {"dropout": "~ x2"}),
        Case("aipw", "partial", {"propensity": "~ x2", "outcome": "~ x1 + x2"}),
        Case("penalized", "score"),
        Case("cox", "stop", {"event": "died"}, clock=("start", "stop")),
        Case("ordinal", "grade"),
        Case("quantile", "score"),
        Case("equations", "score", {"fit": "least_squares", "equations": "normal_equations"}),
        Case("weibull", "stop", {"ended": "died"}),
    )
}
# The optional columns are tried in every combination, and the options one at a time.
COLUMNS = {
    "groups": ["id"],
    "time": ["visit"],
    "weights": ["w"],
    "offset": ["shift"],
    "entry": ["start"],
    "strata": ["site", "id"],
}
OPTIONS = {
    "candidates": ["guided", "window", "forward", ["~ x1", "~ x1 + arm"]],
    "keep": ["arm"],
    "exposure": ["arm"],
    "curves": ["x1"],
    "knots": [4],
    "weights_type": ["frequency", "sampling"],
    "criterion": ["elcicc", "elcicr", "extended"],
    "family": ["poisson"],
    "corstr": ["unstructured", "car1"],
    "joint": [False],
    "max_lag": [1],
    "lags": [0],
    "intermittent": ["truncate"],
    "penalty": ["lasso"],
    "lambdas": [[0.2, 0.02]],
    "refit": [False],
    "screen": [2],
    "cv": [3],
    "seed": [1],
    "cause": [2],
    "link": ["probit", "cloglog"],
    "q": [0.3],
    "shape": [1.5],
}
# What an option needs beside it, to have any effect.
NEEDS = {
    "time": {"groups": "id"},
    **dict.fromkeys(["corstr", "joint", "max_lag"], CLUSTERED),
    "penalty": {"refit": False},
    "seed": {"cv": 3},
    "knots": {"curves": "x1"},
    "weights_type": {"weights": "copies"},
}
# These must change nothing. Workers and R's engines have suites of their own.
OTHERS = {"formula", "data", "n_jobs", "progress", "engine"}


def _varied(model):
    taken = [name for name in arguments_of(model.function) if name not in model.arguments]
    optional = [name for name in taken if name in COLUMNS]
    for size in range(len(optional) + 1):
        for names in combinations(optional, size):
            for values in product(*map(COLUMNS.get, names)):
                case = replace(model, change=dict(zip(names, values, strict=True)))
                if all(need in case.given for name in names for need in NEEDS.get(name, ())):
                    yield case
    for name in taken:
        for value in OPTIONS.get(name, ()):
            if name == "weights_type" and value == model.declaration.weights_types[0]:
                continue
            if value == "elcicr" and model.declaration.without_ridge:
                continue
            case = replace(model.but(**NEEDS.get(name, {})), change={name: value})
            if name == "cause":
                case = replace(case, change={"event": "status", name: value})
            yield replace(case, outcome="gapped") if name == "intermittent" else case


CASES = [case for function in functions() for case in _varied(MODELS[function])]

# R passes any other option on by its name, and test_r_equals_python shows that for every case.
READ_BY_R = {"candidates", "keep", "exposure", "curves", "weights_type", "cause", "screen"}


def _takes_its_own_path_in_r(case):
    """An option that R reads itself, or else one optional column, or all of them."""
    optional = COLUMNS.keys() & arguments_of(case.function)
    if case.change.keys() - optional:
        return bool(READ_BY_R & case.change.keys())
    return len(case.change) < 2 or optional <= case.given.keys()


R_CASES = list(filter(_takes_its_own_path_in_r, CASES))


def written_out(data, unit, drawn):
    """Each copy of a subject is a new subject, and so a new stratum where subjects are strata."""
    copies = [data[data[unit] == label] for label in drawn]
    if unit == "id":
        copies = [copy.assign(id=number) for number, copy in enumerate(copies)]
    return pd.concat(copies, ignore_index=True)


def python_function(name):
    return getattr(pyelcic, f"select_{name}", None) or getattr(weibull, f"select_{name}")
