"""What must change nothing, for every model and option, from both languages."""

from dataclasses import replace

import numpy as np
import pytest

from tests.conformance import languages
from tests.conformance.cases import CASES, MODELS, R_CASES, trial
from tests.conformance.checks import assert_same, in_each_language, usual


def order_of_rows(data, case):
    shuffled = data.sample(frac=1, random_state=0)
    if "time" in case.declaration.columns and "time" not in case.given:
        return shuffled.sort_values("visit", kind="stable")  # the order is then the visit
    return shuffled


def units_of_covariates(data, case):
    return data.assign(x1=1e6 * data["x1"] + 3e7, x2=1e-5 * data["x2"] - 0.001)


def units_of_time(data, case):
    """Minutes, in seconds since 1970."""
    return data.assign(**{name: 60 * data[name] + 1.7e9 for name in case.clock})


def reference_level(data, case):
    return data.assign(arm=data["arm"].replace("a", "z"))


def labels_of_clusters(data, case):
    return data.assign(**{n: "no. " + (7 * data[n] % 101).astype(str) for n in ("id", "site")})


CHANGES = [order_of_rows, units_of_covariates, units_of_time, reference_level, labels_of_clusters]


def check(language, case, changes):
    data = trial()
    for change in changes:
        data = change(data, case)
    actual, expected = language.ask("numbers", case, data), usual(language, case)
    # Residuals come in the data's order, and folds and resamples are dealt in the units'.
    actual["residuals"], expected = (
        np.sort(actual["residuals"]),
        expected | {"residuals": np.sort(expected["residuals"])},
    )
    dealt = {"cv_error"} | (set() if case.declaration.has_derivative else {"tests"})
    is_dealt_anew = {order_of_rows, labels_of_clusters} & set(changes)
    assert_same(actual, expected, without=dealt if is_dealt_anew else ())


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("case", MODELS.values(), ids=str)
def test_each_change_alone(language, case, change):
    check(
        language, case.but(groups="id") if "groups" in case.declaration.columns else case, [change]
    )


@in_each_language(CASES, R_CASES)
def test_all_changes_at_once(language, case):
    check(language, case, CHANGES)


@pytest.mark.r
@pytest.mark.parametrize("case", CASES, ids=str)
def test_r_equals_python(case):
    assert_same(*(usual(languages.language(name), case) for name in ("R", "Python")), 1e-9)


def rows_are_units(case):
    groups = case.declaration.columns.get("groups")
    return groups and "groups" not in case.given and case.given.get("strata") != "id"


@in_each_language(filter(rows_are_units, CASES), filter(rows_are_units, MODELS.values()))
def test_a_cluster_of_one_row_is_a_row(language, case):
    has_correlation = "time" in case.declaration.columns
    options = {"corstr": "independence", "joint": False} if has_correlation else {}
    grouped = usual(language, case.but(groups="row", **options))
    # A GEE has other companions: QIC where a GLM of fractional counts has no AIC.
    assert_same(grouped, usual(language, case), without=["n_missing"] * has_correlation)


def test_a_gee_of_single_rows_is_a_glm(language):
    gee = replace(MODELS["gee"], change={"groups": "row", "corstr": "independence", "joint": False})
    assert_same(usual(language, gee), usual(language, MODELS["glm"]))
