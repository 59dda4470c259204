"""Lists of imputations that are awkward, and what is done with a pooled result."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from scipy import special
from statsmodels.imputation.mice import MICEData

import pyelcic
from pyelcic import ElcicError, ElcicWarning
from tests.conformance.cases import imputations, trial
from tests.support import quietly

FORMULA = "score ~ x1 + x2 + arm"


def with_second(change):
    first, second, third = imputations()
    return [first, change(second), third]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.iloc[1:], "There are 269 rows, but 270"),
        (lambda d: d.iloc[::-1], "Row 1 is labelled '269'"),
        (lambda d: d.drop(columns="x2"), "Column 'x2' is in only one"),
        (lambda d: d.assign(x1=d["x1"].mask(d.index == 4)), "Row 5 is used in only one"),
        (lambda d: d.assign(arm=d["arm"].mask(d.index < 9, "d")), "Level 'd' of 'arm'"),
        (lambda d: d.assign(id=d["id"].mask(d.index > 266, 100)), "'id' differs .* row 268"),
    ],
)
def test_the_first_difference_is_named(change, message):
    with quietly(), pytest.raises(ElcicError, match=f"In imputation 2: .*{message}"):
        pyelcic.select_gee(FORMULA, with_second(change), groups="id")


def test_columns_may_come_in_any_order():
    tables = [
        pyelcic.select_glm(FORMULA, data).table
        for data in (imputations(), with_second(lambda d: d.iloc[:, ::-1]))
    ]
    pd.testing.assert_frame_equal(*tables)


def test_a_value_missing_in_all_is_dropped():
    data = [own.assign(x2=own["x2"].mask(own.index == 0)) for own in imputations()]
    gapped, without = (pyelcic.select_glm(FORMULA, d) for d in (data, [own[1:] for own in data]))
    assert gapped.n_dropped == 1
    pd.testing.assert_frame_equal(gapped.table, without.table)


def test_one_imputation_and_stacked_ones_warn():
    with pytest.warns(ElcicWarning, match="list of one"):
        assert pyelcic.select_glm(FORMULA, [trial()]).n_imputations == 1
    long = pd.concat([own.assign(**{".imp": m}) for m, own in enumerate(imputations(), 1)])
    with pytest.warns(ElcicWarning, match="3 imputations, stacked"):
        pyelcic.select_glm(FORMULA, long)
    pieces = [own for _, own in long.reset_index(drop=True).groupby(".imp")]
    split, listed = (pyelcic.select_glm(FORMULA, data).table for data in (pieces, imputations()))
    pd.testing.assert_frame_equal(split, listed)


def test_a_centre_and_a_scale_are_the_means_of_the_imputations_own():
    data = imputations()
    centre, scale = np.mean([own["x1"].agg(["mean", "std"]) for own in data], axis=0)
    by_hand = [own.assign(z=(own["x1"] - centre) / scale) for own in data]
    ours = pyelcic.select_glm("score ~ scale(x1) + x2", data).full
    expected = pyelcic.select_glm("score ~ z + x2", by_hand).full
    np.testing.assert_allclose([ours.params, ours.bse], [expected.params, expected.bse])


@pytest.mark.parametrize(
    "term", ["scale(x1)", "bs(x1, df=5)", "cr(x1, df=3, constraints='center')", "poly(x1, 2)"]
)
def test_a_prediction_is_the_mean_of_the_native_fits(term):
    with quietly():
        fit = pyelcic.select_glm(f"score ~ {term} + arm", imputations()).full
    rows = pd.DataFrame({"x1": [-0.5, 0.3, 1.0], "arm": ["a", "b", "c"]})
    each = [twin.predict(rows) for twin in fit.refit()]
    np.testing.assert_allclose(fit.predict(rows), np.mean(each, axis=0), rtol=1e-8)


@pytest.mark.parametrize(
    "formula",
    [
        "score ~ I(x1 > np.median(x1)) + x2",
        "score ~ x1.rank() + x2",
        "score ~ x2 + offset(x1 - x1.mean())",
        "I(x1 - x1.mean()) ~ x2",
    ],
)
def test_what_depends_on_other_imputed_rows_is_refused(formula):
    with pytest.raises(ElcicError, match="something else in each imputation"):
        pyelcic.select_glm(formula, imputations())


def test_what_is_the_same_in_every_imputation_is_not():
    assert pyelcic.select_glm("scale(x1) ~ x2", imputations()).n_units == 270
    assert pyelcic.select_glm("score ~ x1 + I(x2 > np.median(x2))", imputations()).n_units == 270


@pytest.mark.parametrize(
    ("function", "outcome", "options"),
    [("glm", "score", {"family": "poisson"}), ("ordinal", "grade", {})],
)
def test_fitted_values_are_means(function, outcome, options):
    def full(data):
        return getattr(pyelcic, f"select_{function}")(f"{outcome} ~ x1 + x2", data, **options).full

    each = [full(own).fittedvalues for own in imputations()]
    np.testing.assert_allclose(full(imputations()).fittedvalues, np.mean(each, axis=0))
    with pytest.raises(ElcicError, match="no one set of covariates"):
        full(imputations()).get_prediction(which="linear")


def test_the_imputation_in_which_every_candidate_fails_is_named():
    data = with_second(lambda d: d.assign(score=2 * d["x2"]))
    with quietly(), pytest.raises(ElcicError, match="none has in imputation 2"):
        pyelcic.select_glm(FORMULA, data)


def test_a_dict_and_reordered_pieces_are_refused():
    with pytest.raises(ElcicError, match="Give imputations as a list"):
        pyelcic.select_glm(FORMULA, dict(enumerate(imputations())))
    first, second, _ = (own.assign(**{".id": own.index}) for own in imputations())
    with pytest.raises(ElcicError, match=r"'\.id' differs"):
        pyelcic.select_glm(FORMULA, [first, second[::-1].reset_index(drop=True)])


def test_residuals_are_means_and_the_test_of_fit_is_refused():
    pooled = pyelcic.select_glm(FORMULA, imputations())
    each = [pyelcic.select_glm(FORMULA, own).full.resid for own in imputations()]
    np.testing.assert_allclose(pooled.full.resid, np.mean(each, axis=0), atol=1e-12)
    with pytest.raises(ElcicError, match="goodness-of-fit test has no pooled form"):
        pooled.best.goodness_of_fit()


@pytest.mark.parametrize("kind", ["ranking", "importance", "weights", "coefficients", "residuals"])
def test_the_plots(kind):
    axes = pyelcic.select_glm(FORMULA, imputations()).plot(kind)
    assert isinstance(axes, Axes)
    assert axes.has_data()


@pytest.mark.slow
def test_workers_change_nothing():
    formula = "score ~ x1 + x2 + arm + w + shift + visit + site + start + stop + died"
    tables = (pyelcic.select_glm(formula, imputations(), n_jobs=n).table for n in (1, 2))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_statsmodels_imputations_as_the_manual_makes_them():
    data = trial()[["score", "x1", "x2"]]
    chain, drawn = MICEData(data.assign(x1=data["x1"].mask(data.index % 3 == 0))), []
    for _ in range(3):
        chain.update_all(2)
        drawn.append(chain.data.copy())
    selection = pyelcic.select_glm("score ~ .", drawn)
    assert (selection.n_imputations, selection.n_units) == (3, len(data))
    assert len({own["x1"].sum() for own in drawn}) == 3


@pytest.mark.parametrize(("function", "points"), [("glm", True), ("penalized", False)])
def test_the_note_on_lost_rows_points_here_where_it_can(function, points):
    data = trial().assign(x1=lambda d: d["x1"].mask(d.index < 60))
    notes = getattr(pyelcic, f"select_{function}")(FORMULA, data).notes
    assert any("list of imputations" in note for note in notes) == points


def test_a_count_of_imputed_events_says_whose_it_is():
    for data, varies in ((imputations(), False), (with_second(lambda d: d.assign(died=1)), True)):
        notes = pyelcic.select_cox("stop ~ x1", data, event="died").notes
        assert any("at worst" in note for note in notes) == varies


def test_an_ordinal_prediction_has_the_pooled_cut_points():
    fit = pyelcic.select_ordinal("grade ~ x1", imputations()).full
    each = [pyelcic.select_ordinal("grade ~ x1", own).full.params for own in imputations()]
    slope, *cuts = np.mean(each, axis=0)
    chances = fit.predict(pd.DataFrame({"x1": [1.0]})).to_numpy()[0]
    np.testing.assert_allclose(chances.cumsum()[:-1], special.expit(np.array(cuts) - slope))
