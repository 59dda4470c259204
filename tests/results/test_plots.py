import numpy as np
import pandas as pd
import pytest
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
