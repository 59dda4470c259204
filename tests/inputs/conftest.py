"""Runs one test through every entry point, so that each rule is shown to hold for all of them."""

from dataclasses import dataclass

import numpy as np
import pytest

import pyelcic
from tests.support import PANEL, load

METHODS = ["glm", "gee", "wgee", "aipw", "penalized", "penalized_gee"]


@dataclass
class Method:
    name: str

    @property
    def clustered(self):
        return "gee" in self.name

    def data(self):
        data = load("dropout").query("id <= 200").copy()
        data["arm"] = np.array(["low", "mid", "top"])[data["id"] % 3]
        data["count"] = np.floor(np.exp(data["score"] / 2))
        data["x4"] = np.cos(data["id"])
        data["score"] += 0.5 * (data["arm"] == "top")
        keeps_missing = self.name in {"wgee", "aipw"}
        return data if keeps_missing else data.dropna().reset_index(drop=True)

    def __call__(self, data, formula="score ~ x1 * arm + x2", **options):
        defaults = {
            "wgee": {"dropout": "~ x4"},
            "aipw": {"propensity": "~ x4", "outcome": "~ x4 + x3"},
            "penalized_gee": {"corstr": "exchangeable"},
        }.get(self.name, {})
        select = getattr(pyelcic, f"select_{self.name.split('_')[0]}")
        return select(formula, data, **(defaults | (PANEL if self.clustered else {}) | options))


@pytest.fixture(params=METHODS)
def method(request):
    return Method(request.param)


@pytest.fixture(params=["gee", "wgee", "penalized_gee"])
def clustered(request):
    return Method(request.param)


@pytest.fixture(params=["glm", "gee", "wgee", "aipw"])
def searching(request):
    return Method(request.param)


@pytest.fixture
def wgee():
    return Method("wgee")
