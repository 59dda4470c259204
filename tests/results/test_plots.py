import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib import pyplot

import pyelcic
from tests.support import PANEL, load, quietly

LONG = "a $very$ long name of a covariate, as a registry would export it to a spreadsheet"


@pytest.fixture(scope="module")
def selection():
    data = load("panel").rename(columns={"x1": LONG})
    yield pyelcic.select_penalized(
        f"count ~ `{LONG}` + x2 + x3 + x4", data, **PANEL, family="poisson"
    )
    pyplot.close("all")


@pytest.mark.parametrize("kind", ["ranking", "grid", "importance", "path", "weights"])
def test_labels_stay_inside_the_figure_and_apart(selection, kind):
    ax = selection.plot(kind)
    ax.figure.canvas.draw()
    assert ax.get_tightbbox().x0 >= 0
    assert ax.get_tightbbox().x1 <= ax.figure.bbox.x1
    assert ax.get_position().width > 0.4
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    if kind == "grid":
        assert len({label.get_text() for label in ax.get_yticklabels()}) == len(boxes)


def test_plots_show_the_selections_numbers(selection):
    drawn = np.concatenate([line.get_xdata() for line in selection.plot(top=4).lines])
    np.testing.assert_allclose(sorted(drawn), selection.table["delta"][:4])
    bars = selection.plot("importance").patches
    np.testing.assert_allclose([bar.get_width() for bar in bars], selection.importance())
    assert selection.plot("grid").texts[0].get_text() == f"{selection.best.elcic:.1f}"
    farthest = np.abs(np.log(selection.best.el_weights * 150)).idxmax()
    assert selection.plot("weights", top=1).get_yticklabels()[0].get_text() == str(farthest)


@pytest.mark.parametrize(
    ("kind", "message"),
    [("grid", "has none"), ("path", "select_penalized"), ("pie", "Choose from")],
)
def test_a_plot_that_does_not_apply(cross_section, kind, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        pyelcic.select_glm("score ~ x1", cross_section).plot(kind)


@pytest.mark.parametrize("q", [0.1, 0.9])
def test_a_quantile_models_residual_trend_is_that_quantile(q):
    data = pyelcic.simulate.glm(1000, family="gaussian", seed=0)
    selection = pyelcic.select_quantile("y ~ x1 + x2", data, q=q)
    trend = selection.plot("residuals").lines[-1]
    tenths = pd.qcut(selection.best.fittedvalues, 10)
    expected = selection.best.resid.groupby(tenths, observed=True).quantile(q)
    np.testing.assert_allclose(trend.get_ydata(), expected)
    assert trend.get_label() == f"{q} quantile by tenth"


@pytest.mark.parametrize("formula", ["score ~ x1 + x2", "count ~ x1 + x2 + x3"])
def test_the_weights_have_a_readable_scale(cross_section, formula):
    for candidates in ("all", ["~ x1"]):
        with quietly():
            ax = pyelcic.select_glm(formula, cross_section, candidates=candidates).plot("weights")
        low, high = ax.get_xlim()
        assert 3 <= sum(low <= tick <= high for tick in ax.get_xticks()) <= 10


def effects_drawn(selection):
    """By the row's label, with a column for the winner, the average and the full model."""
    ax = selection.plot("coefficients")
    points = {line.get_label(): line.get_xdata() for line in ax.lines[1:]}
    return pd.DataFrame(points, [label.get_text() for label in ax.get_yticklabels()])


@pytest.fixture(scope="module")
def cohort():
    rng = np.random.default_rng(0)
    age, arm, dose = rng.normal(60, 12, 400), rng.integers(2, size=400), rng.uniform(0, 4, 400)
    y = 0.05 * age + arm + (dose - 2) ** 2 + rng.normal(size=400)
    site = rng.choice(list("abc"), 400)
    return pd.DataFrame({"y": y, "age": age, "arm": 5 + 10 * arm, "dose": dose, "site": site})


def test_an_effect_is_drawn_over_two_standard_deviations_or_between_two_values(cohort):
    formula = "y ~ age * site + arm + age:arm"
    step, slopes = round(2 * cohort["age"].std()), smf.ols(formula, cohort).fit().params
    expected = {
        f"age, per {step}": step * slopes["age"],
        "arm, per 10": 10 * slopes["arm"],
        f"age:arm, per {10 * step}": 10 * step * slopes["age:arm"],
        **{f"site[T.{s}]": slopes[f"site[T.{s}]"] for s in "bc"},
        **{f"age:site[T.{s}], per {step}": step * slopes[f"age:site[T.{s}]"] for s in "bc"},
    }
    assert effects_drawn(pyelcic.select_glm(formula, cohort))["full"].to_dict() == pytest.approx(
        expected
    )


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_the_units_change_only_the_labels(cohort, scale):
    plain, other = (
        effects_drawn(pyelcic.select_glm("y ~ site + age + arm", own))
        for own in (cohort, cohort.assign(age=scale * (cohort["age"] + 1e4)))
    )
    np.testing.assert_allclose(other, plain, rtol=1e-6)
    assert plain["winner"].notna().tolist() == [True, True, False, False]
    assert abs(plain["winner"].iloc[0]) > abs(plain["winner"].iloc[1])


@pytest.mark.parametrize(
    "curve", ["curve(dose)", "bs(dose, df=3)", "dose + poly(dose, 2)", "dose + I(dose ** 2)"]
)
def test_a_curve_is_left_to_its_own_plot_with_its_line(cohort, curve):
    with quietly():
        selection = pyelcic.select_glm(f"y ~ {curve} + curve(age) + arm", cohort)
    drawn = effects_drawn(selection).sort_index()
    assert [label.split(",")[0] for label in drawn.index] == ["age", "arm"]
    # The winner holds age as a line, and the full model as a curve.
    assert drawn.iloc[0][["winner", "full"]].notna().tolist() == [True, False]
    assert "Any curve in dose or age" in selection.plot("coefficients").get_xlabel()


def test_a_main_effect_is_not_averaged_over_its_two_meanings(cohort):
    selection = pyelcic.select_glm("y ~ age * arm + site", cohort)
    assert 0.01 < selection.importance()["age:arm"] < 0.99
    averaged = effects_drawn(selection)["averaged"].dropna()
    assert {label.split(",")[0] for label in averaged.index} == {
        "age:arm",
        "site[T.b]",
        "site[T.c]",
    }
    assert "a main effect is that at zero" in selection.plot("coefficients").get_xlabel()
