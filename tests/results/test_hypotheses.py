"""`wald_test` against statsmodels, and against what follows from the restrictions themselves."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pyelcic
from tests.support import load

FORMULA = "score ~ x1 + x2 + x3 + x1:x2"


@pytest.fixture(scope="module")
def ours():
    return pyelcic.select_glm(FORMULA, load("cross_section")).full


@pytest.fixture(scope="module")
def theirs():
    return smf.ols(FORMULA, load("cross_section")).fit(cov_type="HC0")


@pytest.mark.parametrize(
    "hypothesis",
    [
        "x1 = -1",
        "-x1 = +x2",
        "x1 - -x2 = 2 * -3",
        "x1 / 2 = x2 * 3 + 1 / 4",
        "2 * (x1 - (x2 + 1)) / 5 = -(x1:x2)",
        "(x1 = 0), (x2 = 01)",
        "(x1 = x2) = x3",
        "(x1, x2)",
        ["x1 = -1e-1", "x2, x3 = 1"],
        {"x1": 1, "x1:x2": -0.5},
        {1: 0.5},
        [0, 1, -1, 0, 0],
        [[0, 1, 0, 0, 0], [0, 0, 1, 1, 0]],
        (np.eye(5)[1:3], [1, -1]),
        (np.eye(5)[1:3], np.array([[1], [-1]])),
        np.random.default_rng(0).normal(size=(5, 5)),
    ],
    ids=str,
)
def test_it_takes_what_statsmodels_takes(ours, theirs, hypothesis):
    assert list(ours.params.index) == list(theirs.params.index)
    test, expected = ours.wald_test(hypothesis), theirs.wald_test(hypothesis, scalar=True)
    assert test.df == expected.df_denom
    np.testing.assert_allclose(test.statistic, expected.statistic, rtol=1e-9)


@pytest.mark.parametrize(
    ("hypothesis", "plain"),
    [
        ("x1 = 0.1, x2 = 0.2, x1 + x2 = 0.3", "x1 = 0.1, x2 = 0.2"),
        ("x1 = 0, 3 * x1 = 0, x2 = 1e9", "x1 = 0, x2 = 1e9"),
        ("x1 + 1e-9 * x2 = 0, x1 = 0", "x1 = 0, x2 = 0"),
        ("x1 / 3 = x2 / 7, x2 = x3, 7 * x1 = 3 * x3", "7 * x1 = 3 * x2, x2 = x3"),
        (("x1 = 1", "x2"), "x1 = 1, x2"),
        (pd.Series({"x3": 1, "x1:x2": 0, "x2": 0, "x1": -2, "Intercept": 0}), "x3 = 2 * x1"),
    ],
    ids=str,
)
def test_equivalent_restrictions_give_one_test(ours, theirs, hypothesis, plain):
    test, expected = ours.wald_test(hypothesis), theirs.wald_test(plain, scalar=True)
    assert test.df == expected.df_denom
    np.testing.assert_allclose(test.statistic, expected.statistic, rtol=1e-9)


@pytest.mark.parametrize(
    ("hypothesis", "reason"),
    [
        ("x1 = 0, x1 = 1", "contradict"),
        ("x1 = 0, x1 = 1e-20, x2 = 1e9", "contradict"),
        ("x1 = x2, x2 = x3, x1 = x3 + 1", "contradict"),
        ((np.ones((2, 5)), [1, 2]), "contradict"),
        ("x1 = 1e999", "not finite"),
        ("x1 = nan", "not finite"),
        ("x1 / 0 = 1", "not finite"),
        ((np.eye(5)[1], np.inf), "not finite"),
        ([0, np.nan, 0, 0, 0], "not finite"),
        ("1 / x1 = 2", "linear"),
        ("x1 ** 2 = 0", "linear"),
        ("x1 = x1", "restrict a coefficient"),
        ("x1 x2", "Give text"),
        ("x11 = 0", "Give text"),
        ("", "Give text"),
        ([], "Give text"),
        ((np.eye(5)[:2], [1, 2, 3]), "Give text"),
    ],
    ids=str,
)
def test_impossible_hypotheses_are_refused(ours, hypothesis, reason):
    with pytest.raises(pyelcic.ElcicError, match=reason):
        ours.wald_test(hypothesis)
