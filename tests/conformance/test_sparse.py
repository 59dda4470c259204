"""The regularised criterion and separation, for every model that has them, in both languages."""

from dataclasses import replace

import numpy as np
import pytest

from tests.conformance import languages
from tests.conformance.cases import MODELS, imputations, trial
from tests.conformance.checks import assert_same
from tests.conformance.languages import RefusalError
from tests.conformance.test_invariance import CHANGES
from tests.conformance.test_weights import counted, repeated

PYTHON = languages.language("Python")
WORDS = {"criterion", "separated", "warnings"}
REGULARISED = [
    case.but(criterion="elcicr") for case in MODELS.values() if not case.declaration.without_ridge
]
SEPARABLE = [
    replace(
        case, outcome={"score": "event", "partial": "seen"}.get(case.outcome, case.outcome)
    ).but(keep="arm", **({"family": "binomial"} if case.declaration.has_scale else {}))
    for case in MODELS.values()
    if case.function not in {"quantile", "equations", "weibull"}
]
ROWS = {"x1": [-3.0, 0.1, 2.0, 0.0], "x2": [0.0, 1.0, -1.0, 0.5], "arm": ["a", "b", "c", "a"]}


def sparse(data, level="c"):
    """No row of one arm has an event, or a grade above the lowest."""
    data = data.assign(event=1 * (data["score"] > 1))
    data.loc[data["arm"] == level, ["event", "died", "grade"]] = 0
    return data.assign(seen=data["event"].where(data["partial"].notna()))


def decided(data):
    """`x1` orders the outcomes perfectly."""
    data = data.assign(event=1 * (data["x1"] > 0.2), grade=np.digitize(data["x1"], [-0.5, 0.5]))
    return data.assign(stop=10 - data["x1"], seen=data["event"].where(data["partial"].notna()))


def limits(language, case, data):
    return language.ask("limits", case, data, rows=ROWS)


def assert_bounded(table):
    least = table["n_params"] * np.log(table["n_units"])
    assert (least - 1e-9 <= table["values"]).all()
    assert (table["values"] <= table["paper"]).all()
    assert np.isfinite(table["values"]).all()


@pytest.mark.parametrize("case", REGULARISED, ids=str)
def test_the_statistic_lies_between_zero_and_the_papers(case):
    table = limits(PYTHON, case, trial().query("id < 30"))
    assert_bounded(table)
    assert (table["values"] < table["paper"] - 0.1).any()


@pytest.mark.parametrize("level", ["a", "c"])
@pytest.mark.parametrize("case", SEPARABLE, ids=str)
def test_the_default_names_the_level_and_fits_the_limit(case, level):
    answer = limits(PYTHON, case, sparse(trial(), level))
    assert_bounded(answer)
    assert (answer["criterion"], answer["separated"]) == (["elcicr"], ["arm"])
    assert any(f"with arm = {level}." in warning for warning in answer["warnings"])
    estimate, *others = answer["estimates"].T
    assert np.isinf(estimate).any()
    assert (np.isfinite(others) == np.isfinite(estimate)).all()
    assert (np.abs(estimate[np.isfinite(estimate)]) < 5).all()
    if case.function != "cox" or level == "c":  # a hazard is relative to the reference
        predicted = answer["predicted"][np.equal(ROWS["arm"], level)]
        assert (predicted == ([1, 0, 0, 0] if case.function == "ordinal" else 0)).all()


@pytest.mark.r
@pytest.mark.parametrize("change", [sparse, lambda data: sparse(data, "a"), decided])
@pytest.mark.parametrize("case", SEPARABLE, ids=str)
def test_r_equals_python(case, change):
    data = change(trial().query("id < 40"))
    python, r = (limits(languages.language(name), case, data) for name in ("Python", "R"))
    assert_same(r, python, 1e-8, without=WORDS)
    assert (r["criterion"], r["separated"]) == (python["criterion"], python["separated"])


@pytest.mark.parametrize("case", SEPARABLE, ids=str)
def test_what_must_change_nothing(case):
    data = sparse(trial())
    expected = limits(PYTHON, case, data)["values"]
    for change in CHANGES:
        data = change(data, case)
    actual = PYTHON.ask("itself", case, data).table["elcicr"]
    np.testing.assert_allclose(actual, expected, 1e-6)


@pytest.mark.parametrize(
    "case", [own for own in SEPARABLE if "frequency" in own.declaration.weights_types], ids=str
)
def test_frequencies_give_the_repeated_rows(case):
    data = sparse(trial())
    actual, expected = (
        limits(PYTHON, counted(case), data),
        limits(PYTHON, case, repeated(case, data)),
    )
    assert_same(actual, expected, 1e-7, without=WORDS | {"fitted", "percentiles", "resampled"})
    assert actual["warnings"] == expected["warnings"]


@pytest.mark.parametrize(
    "case", [own for own in REGULARISED if own.declaration.weights_types], ids=str
)
def test_the_scales_of_the_weights_and_the_outcome_change_nothing(case):
    data, case = trial(), case.but(weights="w")
    scaled = data.assign(
        w=1e3 * data["w"], score=1e-4 * data["score"], partial=1e-4 * data["partial"]
    )
    first, second = (PYTHON.ask("itself", case, own).table["elcicr"] for own in (data, scaled))
    np.testing.assert_allclose(first, second, 1e-6)


@pytest.mark.parametrize(
    "case", [own for own in SEPARABLE if not own.declaration.without_imputations], ids=str
)
def test_separation_in_one_imputation_counts(language, case):
    frames = [sparse(own) for own in imputations()]
    frames[1].loc[frames[1].query("arm == 'c'").index[:3], ["event", "died", "grade"]] = 1
    answer = limits(language, case, frames)
    assert answer["separated"] == ["arm"]
    assert np.isnan(np.array(answer["estimates"], float)[:, 0]).sum() == 1
    assert any("in 2 of the imputations" in warning for warning in answer["warnings"])


@pytest.mark.parametrize("case", [MODELS["equations"], MODELS["gee"].but(joint=True)], ids=str)
def test_what_has_no_ridge_is_refused_by_name(language, case):
    with pytest.raises(RefusalError, match=r"elcicr.` does not apply here"):
        language.ask("numbers", case.but(criterion="elcicr"), trial())
