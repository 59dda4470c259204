"""Each model takes and gives what it declares, and refuses the rest by name."""

import re
from dataclasses import replace

import numpy as np
import pytest

import pyelcic
from pyelcic._analysis.catalog import arguments_of, functions
from pyelcic._bridge.declared import ONLY_IN_R
from tests.conformance import languages
from tests.conformance.cases import CASES, COLUMNS, MODELS, OPTIONS, OTHERS, RIGHT, trial
from tests.conformance.checks import assert_same, usual
from tests.conformance.languages import RefusalError

every_model = pytest.mark.parametrize("case", MODELS.values(), ids=str)


@pytest.mark.parametrize("function", functions())
def test_no_declared_argument_goes_untested(function):
    tried = {name for case in CASES if case.function == function for name in case.given}
    assert tried == set(arguments_of(function)) - OTHERS


def test_every_exported_function_is_declared():
    exported = {name.removeprefix("select_") for name in pyelcic.__all__ if "select_" in name}
    assert exported == set(functions()) - {"weibull"}


@pytest.mark.parametrize("function", functions())
def test_the_signature_is_the_declaration(language, function):
    declared = {language.spell(function, name) for name in arguments_of(function)}
    if language.name == "R":
        declared = {name for name in declared if name.isidentifier()} - {"engine"}
        declared |= {*ONLY_IN_R, "..."}
        declared -= {"n_jobs"} if MODELS[function].declaration.functions else set()
    assert set(language.signature(function)) == declared


@every_model
def test_an_argument_that_it_does_not_take_is_refused_by_name(language, case):
    for name, (value, *_) in (COLUMNS | OPTIONS | {"famly": ["gamma"]}).items():
        if name not in arguments_of(case.function):
            with pytest.raises(RefusalError, match=f"_{case.function}.* does not take '{name}'"):
                language.ask("numbers", case.but(**{name: value}), trial())


# What an option must move, where that is not the criteria.
MOVES = {"criterion": "weight", "cv": "cv_error", "seed": "cv_error"}


def moved(first, second):
    first, second = (np.atleast_1d(np.asarray(own, float)) for own in (first, second))
    assert not np.isnan([*first, *second]).any()
    return first.shape != second.shape or not np.allclose(first, second, 1e-6, 1e-6)


@pytest.mark.parametrize("case", [case for case in CASES if case.change], ids=str)
def test_no_option_is_accepted_and_ignored(language, case):
    *_, last = case.change
    without = replace(case, change={k: v for k, v in case.change.items() if k != last})
    if last == "time":  # in their own order, the rows would be the visits anyway
        data = trial().sample(frac=1, random_state=0)
        given, absent = (language.ask("numbers", own, data) for own in (case, without))
    elif last in {"cause", "intermittent"}:  # these data are refused without the option
        given = usual(language, case)
        with pytest.raises(RefusalError, match=re.escape(language.spell(case.function, last))):
            usual(language, without)
        absent = usual(language, MODELS[case.function])
    else:
        given, absent = usual(language, case), usual(language, without)
    name = MOVES.get(last, "elcic")
    if case.function == "glm" and case.change[last] == "sampling":  # the equations are the same
        name = "n_missing"  # but there is no likelihood, and so no AIC
    assert moved(given[name], absent[name])


@every_model
def test_a_required_column_is_asked_for(language, case):
    for name, column in case.declaration.columns.items():
        if column.required and language.spell(case.function, name).isidentifier():
            with pytest.raises(RefusalError, match=f"must give {column.meaning}"):
                language.ask("numbers", case.but(**{name: None}), trial())


@every_model
@pytest.mark.parametrize(
    ("right", "reason"),
    [(f"0 + {RIGHT}", "in_place_of_intercept"), (f"{RIGHT} + offset(shift)", "without_offset")],
)
def test_a_formulas_intercept_and_offset(language, case, right, reason):
    changed = replace(case, right=right)
    if getattr(case.declaration, reason):
        with pytest.raises(RefusalError, match=getattr(case.declaration, reason)[:20]):
            usual(language, changed)
    else:
        assert not np.allclose(*(usual(language, own)["elcic"][:4] for own in (changed, case)))


@every_model
@pytest.mark.parametrize("cov_type", ["bias_reduced", "kauermann_carroll"])
def test_the_covariances(language, case, cov_type):
    if cov_type in case.declaration.covariances:
        own, robust = (
            language.ask("errors", case, trial(), cov_type=c) for c in (cov_type, "robust")
        )
        assert (np.asarray(own) > robust).all()
    else:
        with pytest.raises(RefusalError, match=f"covariance '{cov_type}'"):
            language.ask("errors", case, trial(), cov_type=cov_type)


@every_model
def test_influence_needs_the_derivative(language, case):
    if case.declaration.has_derivative:
        errors = language.ask("errors", case, trial(), cov_type="robust")
        np.testing.assert_allclose(language.ask("influence", case, trial()), errors)
        assert language.ask("goodness_of_fit", case, trial()) >= 0
    else:
        with pytest.raises(RefusalError, match="derivative"):
            language.ask("influence", case, trial())


@pytest.mark.r
@every_model
def test_the_residuals(case):
    types = languages.language("R").ask("residual_types", case, trial())
    assert tuple(np.atleast_1d(types)) == case.declaration.residuals


def test_the_manuals_example_is_a_poisson_regression_of_the_event(language):
    weibull, data = MODELS["weibull"].but(shape=1.5), trial()
    poisson = replace(MODELS["glm"], outcome="died").but(family="poisson", offset="shift")
    expected = language.ask("numbers", poisson, data.assign(shift=1.5 * np.log(data["stop"])))
    assert_same(usual(language, weibull), expected, without={"residuals"})
