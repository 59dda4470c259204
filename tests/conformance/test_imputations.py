"""A list of imputations, for every model and option, from both languages."""

import numpy as np
import pytest

from tests.conformance import languages
from tests.conformance.cases import CASES, MODELS, R_CASES, imputations, trial
from tests.conformance.checks import assert_same, in_each_language, usual
from tests.conformance.languages import RefusalError
from tests.conformance.test_invariance import (
    labels_of_clusters,
    reference_level,
    units_of_covariates,
    units_of_time,
)

pytestmark = pytest.mark.slow


def takes_imputations(case):
    return not case.declaration.without_imputations


POOLED = [case for case in CASES if takes_imputations(case) and "screen" not in case.given]


def for_each_model(test):
    cases = list(filter(takes_imputations, MODELS.values()))
    return pytest.mark.parametrize("case", cases, ids=str)(test)


@in_each_language(POOLED, filter(takes_imputations, MODELS.values()))
def test_identical_copies_give_the_ordinary_table(language, case):
    is_default_gee = case.function == "gee" and not {"corstr", "joint"} & set(case.given)
    is_default_gee &= case.given.get("weights_type") != "sampling"
    staged = {"joint": False, "corstr": ["independence", "exchangeable", "ar1"]}
    expected = usual(language, case.but(**staged) if is_default_gee else case)
    assert_same(language.ask("numbers", case, [trial()] * 2), expected, 1e-8, without={"tests"})


@pytest.mark.parametrize("case", POOLED, ids=str)
def test_order_units_and_reference_levels_change_nothing(case):
    python, changed = languages.language("Python"), imputations()[::-1]
    for change in (units_of_covariates, units_of_time, reference_level, labels_of_clusters):
        changed = [change(data, case) for data in changed]
    resampled = () if case.declaration.has_derivative else {"tests"}
    assert_same(
        *(python.ask("numbers", case, d) for d in (changed, imputations())), 1e-6, resampled
    )


@pytest.mark.r
@pytest.mark.parametrize("case", [case for case in POOLED if case in R_CASES], ids=str)
def test_r_equals_python(case):
    answers = (languages.language(n).ask("pooled", case, imputations()) for n in ("R", "Python"))
    assert_same(*answers, 1e-8)


@for_each_model
def test_a_stored_result_reopens(language, case):
    assert_same(*(language.ask(q, case, imputations()) for q in ("reopened", "numbers")), 0)


@for_each_model
def test_disagreeing_imputations_widen_the_errors(language, case):
    first, pooled = (
        language.ask("errors", case.but(keep=["x1", "x2", "arm"]), data, cov_type="robust")
        for data in ([imputations()[0]] * 3, imputations())
    )
    assert np.sum(np.log(pooled)) > np.sum(np.log(first))


@for_each_model
@pytest.mark.parametrize("question", ["bootstrap", "influence"])
def test_what_has_no_pooled_form_is_refused(language, case, question):
    with pytest.raises(RefusalError, match="multiple imputations"):
        language.ask(question, case, imputations())


@pytest.mark.parametrize("case", [c for c in MODELS.values() if not takes_imputations(c)], ids=str)
def test_the_other_models_say_what_to_do_instead(language, case):
    with pytest.raises(RefusalError, match=case.declaration.without_imputations[:20]):
        language.ask("numbers", case, imputations())
