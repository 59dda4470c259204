"""Every public function and method is described in full, and its example runs."""

import doctest
import inspect

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pyelcic
from tests.public import CLASSES, FUNCTIONS
from tests.support import embedded_r

RESULTS = {
    name: value
    for name, value in CLASSES.items()
    if name.endswith(("Selection", ".Fit", "Average", "Bootstrap"))
}


def run_examples(value, name, scope):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(value), scope, name, None, 0)
    result = doctest.DocTestRunner().run(example, clear_globs=False)
    pyplot.close("all")
    assert result.attempted > 0
    assert result.failed == 0
    return example.globs


@pytest.fixture(scope="module")
def scope():
    return run_examples(pyelcic.Selection, "Selection", {"pyelcic": pyelcic, "np": np, "pd": pd})


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_and_the_result_are_described(name):
    lines = inspect.getdoc(FUNCTIONS[name]).splitlines()
    entries = {part.lstrip("*") for line in lines for part in line.split(" : ")[0].split(", ")}
    assert {*inspect.signature(FUNCTIONS[name]).parameters, "Returns"} - {"self"} <= entries


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.r] * (".r." in name)) for name in FUNCTIONS | RESULTS],
)
def test_the_example_runs(name, scope):
    if name.endswith("pgee") and not embedded_r()("nzchar(system.file(package='PGEE'))")[0]:
        pytest.skip("PGEE is not installed")
    run_examples((FUNCTIONS | RESULTS)[name], name, scope)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if ".select_" in name])
def test_a_model_has_its_formula_links_and_references(name):
    text = inspect.getdoc(FUNCTIONS[name])
    assert "\n\n    " in text.split("Parameters\n")[0]
    assert {"See Also", "References"} <= set(text.splitlines())
