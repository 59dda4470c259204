import os
import sys

import pytest

from tests.support import load

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def cross_section():
    return load("cross_section")


@pytest.fixture
def panel():
    return load("panel")


@pytest.fixture
def dropout():
    return load("dropout")


@pytest.fixture(autouse=True)
def no_open_figures():
    """matplotlib warns at 20 open figures, so earlier tests' must not count."""
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
