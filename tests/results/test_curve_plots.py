import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pyelcic
from tests.inputs.test_curves import bent

WHOLE = {"candidates": ["~ ."]}


@pytest.fixture
def data():
    yield bent()
    pyplot.close("all")


def band(ax, number=0):
    """The lower and upper limits along the grid."""
    corners = pd.DataFrame(ax.collections[number].get_paths()[0].vertices)
    return corners.groupby(0)[1].agg(["min", "max"]).to_numpy()


def test_a_probability_is_drawn_with_the_others_at_typical_values(data):
    data["high"], data["on"] = data["y"] > 1, (data["few"] > 0) * 1.0
    formula = "high ~ curve(x) + log(dose) + g + on + offset(z)"
    selection = pyelcic.select_glm(formula, data, family="binomial", **WHOLE)
    first, second = selection.plot("curves")
    grid, drawn = second.lines[0].get_data()
    typical = {"x": data["x"].median(), "g": data["g"].mode()[0], "on": 1, "z": 0}
    expected = selection.best.get_prediction(pd.DataFrame({"dose": grid, **typical}))
    np.testing.assert_allclose(grid[[0, -1]], data["dose"].agg(["min", "max"]))
    np.testing.assert_allclose(drawn, expected.predicted_mean)
    np.testing.assert_allclose(band(second), expected.conf_int())
    assert (first.get_xlabel(), first.get_ylabel()) == ("x", "Probability of high = True")
    assert "on = 1, offset = 0" in first.figure.get_supxlabel().replace("\n", " ")


@pytest.mark.parametrize("imputed", [False, True])
def test_a_hazard_ratio_is_against_the_median(data, imputed):
    frames = [data, data.assign(z=data["z"].where(data.index % 4 > 0, bent(1)["z"]))]
    selection = pyelcic.select_cox("time ~ z", frames if imputed else data, event="died", **WHOLE)
    ax = selection.plot("curves")
    grid, drawn = ax.lines[0].get_data()
    distance = grid - pd.concat(frames[: 1 + imputed])["z"].median()
    np.testing.assert_allclose(drawn, np.exp(selection.best.params["z"] * distance))
    limits = np.sort(np.exp(np.outer(distance, selection.best.conf_int())))
    np.testing.assert_allclose(band(ax), limits)
    assert (ax.get_ylabel(), ax.get_yscale()) == ("Hazard ratio", "log")


@pytest.mark.parametrize(("link", "undo"), [("logit", np.log), ("probit", np.positive)])
def test_an_interaction_has_a_line_for_each_level(data, link, undo):
    selection = pyelcic.select_ordinal("grade ~ curve(x) * g", data, link=link, **WHOLE)
    for line, level in zip(selection.plot("curves").lines, "ab", strict=False):
        new = pd.DataFrame({"x": np.append(line.get_xdata(), data["x"].median()), "g": level})
        eta = selection.best.predict(new, which="linear").to_numpy()
        np.testing.assert_allclose(undo(line.get_ydata()), eta[:-1] - eta[-1])
        assert line.get_label() == f"g = {level}"


def test_a_model_without_a_native_twin_has_its_shapes(data):
    data.loc[data.index % 5 == 0, "y"] = np.nan
    selection = pyelcic.select_aipw("y ~ curve(x)", data, propensity="~ z", outcome="~ curve(x)")
    grid, drawn = selection.plot("curves").lines[0].get_data()
    np.testing.assert_allclose(drawn, selection.best.predict(pd.DataFrame({"x": grid})))


def test_top_and_given_axes_limit_the_panels(data):
    data["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(data.index, "D")
    selection = pyelcic.select_quantile("y ~ curve(day) + z + dose", data, **WHOLE)
    axes = selection.plot("curves", top=2)
    axes[0].figure.canvas.draw()
    assert [ax.get_xlabel() for ax in axes] == ["day", "z"]
    assert axes[0].get_ylabel() == "0.5 quantile of y"
    own = pyplot.subplots()[1]
    assert selection.plot("curves", ax=own) is own
    assert "(1 of 3)" in own.get_title()


def test_a_winner_without_numbers_has_no_shape(data):
    with pytest.raises(pyelcic.ElcicError, match="no numeric covariate"):
        pyelcic.select_glm("y ~ g + C(few)", data, **WHOLE).plot("curves")
