import pickle

import numpy as np
import pandas as pd
import pytest

import pyelcic
from tests.support import PANEL, quietly, rich_panel, run_python


@pytest.fixture(scope="module")
def selection():
    return pyelcic.select_gee("count ~ x1 + x2 + arm", rich_panel(), **PANEL, family="poisson")


def test_the_table_has_its_columns_and_they_add_up(selection, cross_section):
    common = ["n_params", "neg2_log_ratio", "elcic", "delta", "weight", "status"]
    table = selection.table
    assert list(table) == ["model", "corstr", *common, "qic", "cic", "qic_b", "elcicc"]
    assert list(pyelcic.select_glm("score ~ x1", cross_section).table) == [
        "model",
        *common,
        "aic",
        "bic",
        "gic",
        "elcicc",
    ]
    assert table["elcic"].is_monotonic_increasing
    np.testing.assert_allclose(
        table["elcic"], table["neg2_log_ratio"] + table["n_params"] * np.log(150)
    )
    odds = np.exp(-(table["elcic"] - table["elcic"].min()) / 2)
    np.testing.assert_allclose(table["weight"], odds / odds.sum())
    for term, importance in selection.importance().items():
        assert importance == pytest.approx(table["weight"][table["model"].str.contains(term)].sum())


def test_any_row_gives_the_fit_that_it_would_have_alone(selection):
    for number in (3, -1):
        row = selection.table.iloc[number]
        options = {
            "family": "poisson",
            "corstr": row["corstr"],
            "joint": False,
            "candidates": [row["model"]],
        }
        with quietly():
            alone = pyelcic.select_gee(
                "count ~ x1 + x2 + arm", rich_panel(), **PANEL, **options
            ).best
        for fit in (selection.fit(number), selection.fit(row)):
            assert (fit.formula, fit.corstr, fit.elcic) == (
                row["model"],
                row["corstr"],
                row["elcic"],
            )
            pd.testing.assert_frame_equal(fit.conf_int(), alone.conf_int())
    with pytest.raises(pyelcic.ElcicError, match="0 to 23, not 24"):
        selection.fit(24)


def test_intervals_weights_and_text(selection):
    best = selection.best
    np.testing.assert_allclose(
        best.conf_int(0.1)["upper"], best.params + 1.6448536269514722 * best.bse
    )
    assert list(best.el_weights.index) == list(range(1, 151))
    statistic = -2 * np.log(150 * best.el_weights).sum()
    assert statistic == pytest.approx(selection.table["neg2_log_ratio"][0])
    assert "These intervals and p-values ignore the selection" in best.summary()
    assert repr(selection).splitlines()[:2] == [
        "ELCIC selection: GEE, poisson family, log link",
        "150 subjects, 600 rows, 8 equations, 24 candidates",
    ]


def test_the_notebook_view_escapes_names(cross_section):
    html = pyelcic.select_glm(
        "score ~ `<b>`", cross_section.rename(columns={"x1": "<b>"})
    )._repr_html_()
    assert "<td>score ~ `&lt;b&gt;`</td>" in html


def test_prediction_reuses_knots_centres_and_levels():
    data = rich_panel()
    formula = (
        "count ~ bs(x1, df=4) + scale(x2) * arm + poly(x3, 2) + C(visit) + offset(log(exposure))"
    )
    best = pyelcic.select_glm(formula, data, family="poisson", candidates=[formula]).best
    everywhere = best.predict(data)
    assert everywhere.sum() == pytest.approx(data["count"].sum())
    few = data.iloc[[7, 301]].drop(columns="count")
    for fit in (best, pickle.loads(pickle.dumps(best))):
        pd.testing.assert_series_equal(fit.predict(few), everywhere.iloc[[7, 301]])
    np.testing.assert_allclose(best.predict(few, which="linear"), np.log(everywhere.iloc[[7, 301]]))
    assert list(best.predict(few.assign(x2=[np.nan, 1.0])).isna()) == [True, False]


def test_prediction_needs_only_the_chosen_columns_and_refuses_what_it_cannot_know():
    data, options = rich_panel(), {"family": "poisson", "candidates": ["count ~ arm + C(visit)"]}
    with pytest.warns(pyelcic.ElcicWarning, match="suits"):
        best = pyelcic.select_glm(
            "count ~ arm + C(visit) + log(x1) + x2", data, offset=data["x4"] / 9, **options
        ).best
    new = pd.DataFrame({"arm": ["low"], "visit": [1]})
    assert best.predict(new, offset=[0.0])[0] == pytest.approx(np.exp(best.params["Intercept"]))
    for frame, offset, message in [
        (new, None, "Give `offset`"),
        (new.assign(arm="new"), [0], "'arm' has the level 'new'"),
        (new.assign(visit=9), [0], "level that the model has not seen"),
        (new.drop(columns="arm"), [0], "no column 'arm'"),
    ]:
        with pytest.raises(pyelcic.ElcicError, match=message):
            best.predict(frame, offset=offset)


def test_importing_starts_nothing_optional():
    code = "import sys, pyelcic; print(list({'rpy2', 'matplotlib', 'dask'} & set(sys.modules)))"
    assert run_python(code) == "[]\n"


@pytest.mark.parametrize(
    "term",
    ["I(x2 - x2.mean())", "I(x2 > np.median(x2))", "x1:I(x2 / x2.max())", "offset(x2 - x2.min())"],
)
def test_a_term_that_depends_on_other_rows_is_not_rebuilt_on_new_ones(cross_section, term):
    formula = f"score ~ I(x1**2) + {term}"
    best = pyelcic.select_glm(formula, cross_section, candidates=[formula]).best
    with pytest.raises(pyelcic.ElcicError, match=r"x2.* depends on the other rows"):
        best.predict(cross_section.head())


def test_offsets_are_not_doubled_unawares_nor_dates_read_as_numbers(cross_section):
    data = cross_section.assign(day=pd.to_datetime(cross_section["x1"], unit="D"))
    with pytest.warns(pyelcic.ElcicWarning, match="The two are added"):
        pyelcic.select_glm("score ~ x1 + offset(x2)", data, offset="x2")
    best = pyelcic.select_glm("score ~ day + offset(x2)", data, keep="day").best
    with pytest.raises(pyelcic.ElcicError, match="not fitted with the `offset` argument"):
        best.predict(data, offset="x2")
    with pytest.raises(pyelcic.ElcicError, match=r"'day' holds numbers, but .* dates"):
        best.predict(data.assign(day=20200501))
