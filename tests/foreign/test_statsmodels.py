"""`compare` on statsmodels' results."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import pyelcic
from tests.support import PANEL, assert_same_table, quietly, rich_panel

POISSON = sm.families.Poisson()
FORMULAS = ["count ~ x1 + x2", "count ~ x2 + arm", "count ~ x2"]


@pytest.fixture
def data():
    return rich_panel()


def glm(formula, data, family=POISSON, **options):
    return smf.glm(formula, data, family=family, **options).fit(tol=1e-13)


def gee(formula, data, structure=sm.cov_struct.Exchangeable, groups="id", **options):
    model = smf.gee(formula, groups, data, family=POISSON, cov_struct=structure(), **options)
    return model.fit(ctol=1e-10)


def test_glm_fits_score_as_our_own_on_the_union_of_their_designs(data):
    fits = [glm(f, data, exposure=data["exposure"], var_weights=data["w"]) for f in FORMULAS]
    options = {"family": "poisson", "offset": np.log(data["exposure"]), "weights": "w"}
    expected = pyelcic.select_glm("count ~ x1 + x2 + arm", data, candidates=FORMULAS, **options)
    selection = pyelcic.compare(fits)
    assert_same_table(selection, expected, rtol=1e-7)
    np.testing.assert_allclose(selection.best.params, fits[0].params)
    predicted = selection.best.predict(data, offset=options["offset"])
    np.testing.assert_allclose(predicted, fits[0].fittedvalues)


def test_ols_arrays_and_a_given_full_model(data):
    by_array = sm.OLS(
        data["score"].to_numpy(), sm.add_constant(data[["x1", "x2"]].to_numpy())
    ).fit()
    fits = {"array": by_array, "formula": smf.ols("score ~ x2", data).fit()}
    full = "score ~ x1 + x2 + x3"
    expected = pyelcic.select_glm(full, data, candidates=["score ~ x1 + x2", "score ~ x2"])
    for given in ({"full": full, "data": data}, {"full": smf.ols(full, data).fit()}):
        selection = pyelcic.compare(dict(reversed(fits.items())), **given)
        assert list(selection.table["model"]) == ["array", "formula"]
        assert_same_table(selection, expected, labels=False)


def test_gee_and_glm_mix_and_other_normalisations_are_replaced(data):
    fits = {"exchangeable": gee(FORMULAS[0], data), "glm": glm(FORMULAS[0], data)}
    selection = pyelcic.compare(fits, data=data, time="visit")
    options = {
        "family": "poisson",
        "corstr": ["exchangeable", "independence"],
        "candidates": FORMULAS[:1],
    }
    expected = pyelcic.select_gee(FORMULAS[0], data, **PANEL, **options)
    assert list(selection.table["corstr"]) == ["exchangeable", "independence"]
    assert selection.table["elcic"][1] == pytest.approx(expected.table["elcic"][1], rel=1e-7)
    # statsmodels corrects α for degrees of freedom, so its coefficients are only close to ours.
    assert selection.best.elcic == pytest.approx(expected.best.elcic, rel=1e-3)
    assert "estimated from the residuals" in selection.notes[-1]


def test_rows_in_another_order_and_other_units_are_matched(data):
    shuffled = data.sample(frac=1, random_state=0).assign(x2=lambda d: d["x2"] * 1000 + 5)
    shuffled["id"] = shuffled["id"].map("s{}".format)
    fits = [gee(FORMULAS[0], data), gee(FORMULAS[1], data)]
    moved = [gee(FORMULAS[0], shuffled, time=shuffled["visit"].to_numpy()), fits[1]]
    assert_same_table(pyelcic.compare(moved), pyelcic.compare(fits), rtol=1e-7)


def test_an_offset_can_compete_with_its_free_coefficient(data):
    fits = {
        "free": glm("count ~ x1 + x2", data),
        "fixed": glm("count ~ x1", data, offset=data["x2"] / 2),
    }
    full = sm.add_constant(data[["x1", "x2"]]).to_numpy()
    expected = pyelcic.elcic(full * fits["fixed"].resid_response.to_numpy()[:, None], 2)
    for order in (fits, dict(reversed(fits.items()))):
        best = pyelcic.compare(order).best
        assert best.elcic == pytest.approx(expected)
        np.testing.assert_allclose(best.params, fits["fixed"].params)


def test_an_unconverged_fit_gets_a_status(data):
    stopped = smf.glm(FORMULAS[0], data, family=POISSON).fit(maxiter=1)
    with pytest.warns(pyelcic.ElcicWarning, match="1 not fitted, as the iterations did not"):
        table = pyelcic.compare({"stopped": stopped, "done": glm(FORMULAS[0], data)}).table
    assert dict(zip(table["model"], table["status"], strict=True)) == {
        "done": "ok",
        "stopped": "not_converged",
    }


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda d: gee(FORMULAS[0], d[4:]), r"different rows \(600 and 596\)"),
        (lambda d: gee("event ~ x1", d), r"different outcomes \('count' and 'event'\)"),
        (lambda d: gee(FORMULAS[0], d.assign(x2=d["x3"])), "different values of 'x2'"),
        (lambda d: gee(FORMULAS[0], d, groups=d["id"] // 2), "different clusters"),
        (
            lambda d: glm(FORMULAS[0], d.sample(frac=1, random_state=0, ignore_index=True)),
            "different orders",
        ),
        (lambda d: glm(FORMULAS[0], d, sm.families.Gaussian()), "different families"),
        (lambda d: glm(FORMULAS[0], d, var_weights=d["w"]), "different weights"),
        (lambda d: glm(FORMULAS[0], d, freq_weights=d["visit"]), "frequency or case weights"),
        (lambda d: glm(FORMULAS[0], d, exposure=d["exposure"]), "offset of 'b' differs"),
        (lambda d: smf.poisson(FORMULAS[0], d).fit(disp=0), "'b' is a PoissonResultsWrapper"),
    ],
)
def test_fits_that_cannot_be_compared(data, other, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        pyelcic.compare({"a": gee(FORMULAS[0], data), "b": other(data)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda d: {"full": "count ~ x1", "data": d}, "term 'x2' .* outside the span"),
        (lambda d: {"full": "count ~ x1 + x2"}, "give `data` too"),
        (lambda d: {"full": "count ~ x1 + x2", "data": d.assign(x1=0.0)}, "does not hold the rows"),
        (
            lambda d: {"full": "count ~ x1 + x2 + t", "data": d.assign(t=d["x3"].astype(str))},
            "read as text",
        ),
        (lambda d: {"time": d["visit"] // 2}, "more than one row"),
        (lambda d: {"time": d["id"] * 4 + d["visit"]}, "Give a visit number"),
        (lambda d: {"time": d["visit"].map(dict(enumerate("zabcd")))}, "no natural order"),
    ],
)
def test_bad_context(data, options, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        pyelcic.compare([gee(FORMULAS[0], data)], **options(data))


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_the_designs_warnings_apply_to_fits(data):
    few = data.head(16).assign(twice=lambda d: 2 * d["x2"], site=["a"] * 2 + ["b"] * 7 + ["c"] * 7)
    with quietly():
        selection = pyelcic.compare([smf.ols("score ~ x2 + twice + site", few).fit()])
    said = " ".join(selection.warnings)
    assert all(
        part in said for part in ("'site = a'", "collinear", "fewer than 5 units per equation")
    )
    assert selection.table["n_params"][0] == 4
    pd.testing.assert_series_equal(
        selection.best.predict(few), smf.ols("score ~ x2 + site", few).fit().fittedvalues
    )


def test_cluster_robust_fits_keep_their_clusters(data):
    model = smf.ols("score ~ x1 + x2", data)
    fit = model.fit(cov_type="cluster", cov_kwds={"groups": data["id"], "use_correction": False})
    selection = pyelcic.compare([fit], joint=False)
    assert selection.n_units == 150
    np.testing.assert_allclose(selection.best.bse, fit.bse)
    with pytest.raises(pyelcic.ElcicError, match="needs independent units"):
        pyelcic.compare([model.fit(cov_type="HAC", cov_kwds={"maxlags": 2})])


def test_the_event_that_statsmodels_chose_is_named(data):
    fit = glm("event ~ x2", data.astype({"event": bool}), sm.families.Binomial())
    selection = pyelcic.compare([fit], data=data.astype({"event": bool}), full="event ~ x2 + x3")
    assert selection.event == "False"
    assert selection.best.params["x2"] < 0


def test_fits_and_formulas_draw_the_same_warnings(data):
    data["region"] = data["id"].mod(3).map({0: "North", 1: "north", 2: "NA"})
    with quietly():
        selected = pyelcic.select_glm("score ~ region", data, candidates=["score ~ region"])
        compared = pyelcic.compare([smf.ols("score ~ region", data).fit()])
    assert "differ only in case" in selected.warnings[0]
    assert compared.warnings == selected.warnings
