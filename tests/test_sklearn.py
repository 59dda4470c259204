import doctest
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import pyelcic
import pyelcic.sklearn
from pyelcic.sklearn import ElcicSelector
from tests.support import assert_same_table, load, quietly

PERFECT = "Its features reproduce its outcome exactly, and a perfect fit has no criterion."
EXPECTED_FAILURES = {
    "check_sample_weights_shape": PERFECT,
    "check_sample_weights_not_overwritten": PERFECT,
    "check_sample_weight_equivalence_on_dense_data": f"It has 30 features for 15 rows. {PERFECT}",
}
FEATURES = ["x1", "x2", "x3", "x4"]


@pytest.fixture
def visits():
    return load("panel")


def selected(selector):
    return tuple(selector.get_feature_names_out())


def test_scikit_learns_own_checks():
    """The tests of weights below repeat the three that fail, on data that can be ranked."""
    with quietly():
        results = check_estimator(
            ElcicSelector(), expected_failed_checks=EXPECTED_FAILURES, on_skip=None
        )
    failed = {own["check_name"]: own["exception"] for own in results if own["status"] == "xfail"}
    assert failed.keys() == EXPECTED_FAILURES.keys()
    assert all("perfect_fit" in str(error) for error in failed.values())


@pytest.mark.parametrize(
    ("outcome", "options"),
    [
        ("score", {}),
        ("count", {"family": "poisson", "candidates": "guided", "keep": ["x3"]}),
        ("event", {"family": "binomial", "criterion": "elcicr"}),
    ],
)
def test_it_selects_what_the_functions_do(visits, outcome, options):
    formula, X = f"y ~ {' + '.join(FEATURES)}", visits[FEATURES]
    data, selector = visits.assign(y=visits[outcome]), ElcicSelector(**options)
    for groups, expected in [
        (None, pyelcic.select_glm(formula, data, **options)),
        (data["id"], pyelcic.select_gee(formula, data, groups="id", joint=False, **options)),
    ]:
        assert_same_table(selector.fit(X, data["y"], groups).selection_, expected)
        assert selected(selector) == expected.best.terms


def test_every_container_gives_the_same_features(visits):
    X, y = visits[FEATURES], visits["score"]
    for own in (X.to_numpy(), X.to_numpy().tolist(), pd.DataFrame(X.to_numpy()), pl.from_pandas(X)):
        selector = ElcicSelector().fit(own, y.tolist())
        np.testing.assert_array_equal(selector.transform(own), X[["x1", "x2"]])
    for keep in ("x3", 3, [1, 3], np.array([3])):
        assert selected(ElcicSelector(keep=keep).fit(X.to_numpy(), y)) == ("x0", "x1", "x3")
    for keep in ("age", [4], [True, False]):
        with pytest.raises(ValueError, match="the features are 'x0'"):
            ElcicSelector(keep=keep).fit(X.to_numpy(), y)


@pytest.mark.parametrize("output", ["pandas", "polars"])
def test_numbers_stay_numbers_beside_text_in_polars(visits, output):
    X = pl.from_pandas(visits[FEATURES].assign(site=["a", "b", "c"] * 200))
    kept = ElcicSelector(keep="site").set_output(transform=output).fit_transform(X, visits["score"])
    assert pl.DataFrame(kept).equals(X["x1", "x2", "site"])


def test_a_frame_may_have_factors_any_names_and_any_index(visits):
    X = visits[FEATURES].set_axis(["y", "body mass (kg)", "y_", "a`b"], axis=1)
    X = X.assign(site=np.array(list("abc"))[visits["id"] % 3], coin=visits["x5"] > 0)
    X, y = X.set_axis(visits.index[::-1]), visits["score"] + 2 * (X["site"] == "b")
    before = X.copy()
    output = (
        ElcicSelector(keep=pd.Index(["body mass (kg)", "y_"]))
        .set_output(transform="pandas")
        .fit_transform(X, y)
    )
    pd.testing.assert_frame_equal(output, X[["y", "body mass (kg)", "y_", "site"]])
    pd.testing.assert_frame_equal(X, before)


def test_two_classes_may_have_any_labels(visits):
    event = visits["event"]
    expected = pyelcic.select_glm(f"event ~ {' + '.join(FEATURES)}", visits, family="binomial")
    labels = pd.Series(pd.Categorical.from_codes(event, ["well", "dead"]), name="event")
    for y in (labels, 2 * event - 1, event + 1, event == 1):
        selection = ElcicSelector("binomial").fit(visits[FEATURES], y).selection_
        assert_same_table(selection, expected)
        np.testing.assert_allclose(selection.best.params, expected.best.params)


@pytest.mark.parametrize("is_grouped", [False, True])
def test_whole_weights_are_repeated_rows(visits, is_grouped):
    weights = np.random.default_rng(0).integers(4, size=len(visits))
    repeated, given = visits.loc[visits.index.repeat(weights)], weights.copy()
    selector = ElcicSelector().fit(
        visits[FEATURES], visits["score"], visits["id"] if is_grouped else None, given
    )
    data = repeated[FEATURES].assign(y=repeated["score"])
    if is_grouped:
        expected = pyelcic.select_gee(
            "y ~ .", data, groups=repeated["id"].to_numpy(), corstr="independence", joint=False
        )
    else:
        expected = pyelcic.select_glm("y ~ .", data)
    np.testing.assert_allclose(selector.selection_.table["elcic"], expected.table["elcic"])
    np.testing.assert_array_equal(given, weights)


def test_other_weights_are_sampling_weights(visits):
    X, weights = visits[FEATURES], np.exp(visits["x5"] / 3)
    selector = ElcicSelector().fit(X, visits["score"].to_numpy(), sample_weight=weights)
    data = X.assign(y=visits["score"])
    expected = pyelcic.select_glm("y ~ .", data, weights=weights, weights_type="sampling")
    assert_same_table(selector.selection_, expected)


def test_bad_input_is_refused(visits):
    X, y = visits[FEATURES], visits["score"]
    for arguments, message in [
        ((X.assign(x3=X["x3"].shift()), y), "NaN in 'x3'"),
        ((X.assign(site=["a", "b", None] * 200), y), "NaN in 'site'"),
        ((X, y.shift()), "NaN in the outcome"),
        ((X, y[1:]), "inconsistent numbers"),
        ((X, y, None, np.ones(3)), "one value for each"),
        ((X, y, None, np.ones((600, 2))), "one value for each"),
        ((X, y, None, y.shift() ** 2), "NaN in `sample_weight`"),
    ]:
        with pytest.raises(ValueError, match=message):
            ElcicSelector().fit(*arguments)


def test_a_pipeline_routes_groups_to_each_fold(visits):
    X, y, groups = visits[FEATURES], visits["score"], visits["id"]
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(ElcicSelector().set_fit_request(groups=True), LinearRegression())
        folds = cross_validate(
            pipeline, X, y, cv=GroupKFold(3), params={"groups": groups}, return_estimator=True
        )
    assert [own[0].selection_.n_units for own in folds["estimator"]] == [100] * 3


def test_it_survives_cloning_and_pickling(visits):
    selector = ElcicSelector(keep=["x4"]).fit(visits[FEATURES], visits["score"])
    assert selected(pickle.loads(pickle.dumps(selector))) == ("x1", "x2", "x4")
    assert vars(clone(selector)) == selector.get_params()


def test_the_examples_run():
    result = doctest.testmod(pyelcic.sklearn, extraglobs={"pyelcic": pyelcic})
    assert (result.failed, result.attempted > 0) == (0, True)


def test_only_this_module_needs_scikit_learn():
    code = "import sys, pyelcic; print('sklearn' in sys.modules); sys.modules['sklearn'] = None"
    code += "; import pyelcic.sklearn"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "False\n"
    assert "DependencyError: This needs scikit-learn" in done.stderr
