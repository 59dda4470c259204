"""Each option's `Literal` holds the values that the code takes, and no others."""

import inspect
import re
from functools import cache
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np
import pytest
import statsmodels.formula.api as smf
from matplotlib import pyplot

import pyelcic
from pyelcic._errors import DependencyError, InputError
from tests.public import FUNCTIONS
from tests.support import PANEL

pytestmark = pytest.mark.filterwarnings("ignore::pyelcic.ElcicWarning")


def literals(hint):
    if get_origin(hint) is Literal:
        return set(get_args(hint))
    return set().union(*map(literals, get_args(hint)))


OPTIONS = {
    (name.removeprefix("pyelcic."), argument): values
    for name, function in FUNCTIONS.items()
    for argument, hint in get_type_hints(function).items()
    if (values := literals(hint))
}


@cache
def trial():
    """Its outcomes suit every family: `y` is 0 or 1, and `size` is positive."""
    data = pyelcic.simulate.panel(60, family="binomial", rho=0.2, seed=1)
    rng = np.random.default_rng(0)
    seen = (data["visit"] < 3) | (rng.random(len(data)) < 0.7)
    return data.assign(size=rng.gamma(5, size=len(data)), w=1 + data["id"] % 2, seen=seen)


@cache
def selection():
    """It has both a path and working correlations, and so every kind of plot."""
    return pyelcic.select_penalized("y ~ x2", trial(), **PANEL, keep="x2", lambdas=[0.1, 0.01])


def receiver(kind):
    if kind == "Selection":
        return selection()
    cox = pyelcic.select_cox("size ~ x1", trial(), event="y", keep="x1")
    if kind == "Fit":
        return cox.best
    return cox.average() if kind == "Average" else cox.bootstrap(5)


def call(name, argument, value):
    """A small call that is sound apart from this one value."""
    function, data = FUNCTIONS[f"pyelcic.{name}"], trial()
    parameters = inspect.signature(function).parameters
    if "dropout" in parameters or "propensity" in parameters:
        data = data.assign(**{column: data[column].where(data["seen"]) for column in ("y", "size")})
    is_binary = argument == "family" and "binomial" in value
    outcome = "y" if is_binary or name == "select_ordinal" else "size"
    required = {
        **PANEL,
        **dict.fromkeys(("dropout", "propensity", "outcome"), "~ x1"),
        "formula": f"{outcome} ~ x1",
        "data": data,
        "event": "y",
        "fit": lambda X, y, data: np.linalg.lstsq(X, y, rcond=None)[0],
        "equations": lambda X, y, eta, data: X * (y - eta)[:, None],
        "lambda_": 0.1,
        "n": 20,
        "row": 0,
    }
    if name == "compare":
        required["fits"] = [smf.ols("size ~ x1", data).fit()]
    if name == "Selection.bootstrap":
        required["self"] = pyelcic.select_glm("size ~ x1", data)
    elif "self" in parameters:
        required["self"] = receiver(name.split(".")[0])
    given = {n: required[n] for n, own in parameters.items() if own.default is own.empty}
    return function(**given | companions(name, argument) | {argument: value})


def companions(name, argument):
    """The further arguments that an option needs, or that keep its call short."""
    if name == "select_penalized":
        return {"lambdas": [0.1]} | (PANEL if argument in {"corstr", "engine"} else {})
    if name == "simulate.aipw":
        return {"beta": [0] * 5}
    if name in {"simulate.panel", "simulate.dropout"}:
        return {"rho": 0.1}
    return {"weights_type": {"weights": "w"}, "search": {"runs": 2}}.get(argument, {})


def is_taken(name, argument, value):
    try:
        call(name, argument, value)
    except InputError:
        return False
    except DependencyError:  # the value was read, and names a program that is not installed
        pass
    finally:
        pyplot.close("all")
    return True


def marks(name, argument):
    needs_r = name.startswith("r.") or argument == "engine"
    return [pytest.mark.r] * needs_r + [pytest.mark.slow] * (argument == "program")


@pytest.mark.parametrize(
    ("name", "argument"), [pytest.param(*option, marks=marks(*option)) for option in OPTIONS]
)
def test_the_type_has_the_values_that_are_taken(name, argument):
    with pytest.raises(InputError, match=argument) as refusal:
        call(name, argument, "misspelt")
    offered = set(re.findall(r"'(\w+)'", str(refusal.value))) - {"misspelt"}
    assert offered
    # A refusal may offer what this function lacks, and leave out what only another one names.
    typed_anywhere = [values for (_, other), values in OPTIONS.items() if other == argument]
    taken = {value for value in offered.union(*typed_anywhere) if is_taken(name, argument, value)}
    assert taken == OPTIONS[name, argument]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_option_is_a_plain_string(name):
    known = {argument for _, argument in OPTIONS}
    for argument, parameter in inspect.signature(FUNCTIONS[name]).parameters.items():
        values = OPTIONS.get((name.removeprefix("pyelcic."), argument), set())
        assert values or argument not in known, argument
        assert not isinstance(parameter.default, str) or parameter.default in values, argument
