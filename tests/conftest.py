import os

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
