"""`Fit.refit` beyond the crossing in tests/conformance; listed formulas; extreme predictions."""

import pickle
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import pyelcic
from pyelcic._errors import DependencyError, InputError
from pyelcic._native import rows
from pyelcic._results.native_fitters import write_out
from tests.conformance.cases import trial
from tests.support import DATA, PANEL, load, quietly, rich_panel

LINKS = sm.families.links


def only(select, formula, data, **arguments):
    with quietly():
        return select(formula, data, candidates=[formula], **arguments)


def assert_twin(fit, twin):
    names = fit.params.index
    np.testing.assert_allclose(twin.params[names], fit.params, rtol=0, atol=1e-5 * fit.bse.min())
    np.testing.assert_allclose(twin.bse[names], fit.bse, rtol=1e-6)


def falls_back(twin):
    return any("our columns" in note for note in twin.elcic_notes)


@pytest.mark.parametrize(
    "right",
    [
        "1",
        "0 + arm + x1",
        "on / x1",
        "spare * x1",
        "C(spare, contr.sum)",
        "I(on + (x1 > 0))",
        "center(x1):arm + poly(x2, 3, raw=True)",
        "cr(x1, df=3, constraints='center') + bs(x2, knots=[0, 1], degree=2)",
        "C(arm, contr.treatment(base='b')) + C(visit, contr.poly)",
        "C(arm, Treatment('c')) + C(visit, Sum)",
        "scale(when) + poly(when, 2):x1",
        "Q('it\"s') + log(`a.b`) + scale",
    ],
)
def test_a_formula_is_written_for_statsmodels(right):
    data = trial().assign(on=lambda d: d["w"] > 1, scale=lambda d: d["x1"])
    data["when"] = pd.Timestamp("2020-03-01", tz="Asia/Tokyo") + pd.to_timedelta(data["stop"], "D")
    data["spare"] = pd.Categorical(data["arm"], ["unused", "c", "b", "a"])
    data['it"s'], data["a.b"] = data["x2"], data["w"]
    fit = only(pyelcic.select_glm, f"score ~ {right}", data).best
    twin = fit.refit()
    assert twin.elcic_notes == ()
    assert_twin(fit, twin)
    np.testing.assert_allclose(twin.predict(data[5:9]), fit.predict(data[5:9]), rtol=1e-8)


@pytest.mark.parametrize("term", ["I(x2 - x2.mean())", "x2.shift(1)"])
def test_a_term_that_depends_on_other_rows_cannot_be_predicted_wrongly(term):
    data = trial()
    fit = only(pyelcic.select_glm, f"score ~ x1 + {term}", data).best
    twin = fit.refit(data=data)
    assert_twin(fit, twin)
    assert "depends on the other rows" in twin.elcic_notes[0]
    with pytest.raises(Exception, match="no data named"):
        twin.predict(data[["score", "x1", "x2"]])


def test_periods_are_not_read_as_other_dates():
    data = trial()
    data["month"] = (pd.Timestamp("2020") + pd.to_timedelta(data["row"], "D")).dt.to_period("M")
    fit = only(pyelcic.select_glm, "score ~ x1 + month", data).best
    assert_twin(fit, fit.refit())
    with pytest.raises(Exception, match="no data named 'month in days'"):
        fit.refit().predict(data)


@pytest.mark.parametrize(
    ("outcome", "family"),
    [
        ("died", sm.families.Binomial(LINKS.CLogLog())),
        ("fate", sm.families.Binomial(LINKS.Cauchy())),
        ("I(status == 2)", "binomial"),
        ("score", "gamma"),
        ("score", "inverse_gaussian"),
        ("grade", "quasipoisson"),
        ("grade", sm.families.NegativeBinomial(alpha=0.3)),
        ("score", sm.families.Tweedie(LINKS.Power(0.3), var_power=1.4)),
    ],
)
@pytest.mark.parametrize("groups", [None, "id"])
def test_families_and_links(outcome, family, groups):
    data = trial().assign(fate=lambda d: np.where(d["died"], "died", "alive"))
    select = pyelcic.select_gee if groups else pyelcic.select_glm
    clustered = {"groups": groups, "corstr": "exchangeable"} if groups else {}
    fit = only(select, f"{outcome} ~ x2 + arm", data, family=family, **clustered).best
    twin = fit.refit()
    assert_twin(fit, twin)
    np.testing.assert_allclose(twin.predict(data), fit.predict(data), rtol=1e-6)


@pytest.mark.parametrize("corstr", ["exchangeable", "ar1", "stationary", "unstructured"])
@pytest.mark.parametrize("incomplete", [False, True])
def test_a_gee_keeps_its_visits(corstr, incomplete):
    data = rich_panel(incomplete=incomplete)
    data = data.sample(frac=1, random_state=0) if incomplete else data
    options = {**PANEL, "family": "poisson", "corstr": corstr}
    fit = only(pyelcic.select_gee, "count ~ x1 + x2", data, **options).best
    twin = fit.refit()
    assert_twin(fit, twin)
    assert any("held at our estimate" in n for n in twin.elcic_notes) == (corstr != "exchangeable")


@pytest.mark.parametrize("cov_type", ["bias_reduced", "kauermann_carroll"])
def test_a_small_sample_covariance_goes_with_it(cov_type):
    fit = only(pyelcic.select_glm, "score ~ x1 + arm", trial()).fit(0, cov_type)
    twin, names = fit.refit(), fit.params.index
    np.testing.assert_allclose(twin.conf_int().loc[names], fit.conf_int())
    np.testing.assert_allclose(twin.pvalues[names], fit.pvalues)
    fit = only(pyelcic.select_gee, "score ~ x1 + arm", trial(), **PANEL).fit(0, cov_type)
    assert_twin(fit, fit.refit())


def test_a_difference_without_a_reason_is_a_warning(monkeypatch):
    fit = only(pyelcic.select_glm, "score ~ x1", trial(), weights="w").best
    with monkeypatch.context() as patch:
        patch.setattr(rows, "write_out", lambda record: replace(write_out(record), weights=None))
        with pytest.warns(pyelcic.ElcicWarning, match="GLM gives .* standard errors apart"):
            fit.refit()
    assert fit.refit().elcic_notes == ()


def test_a_quantile_that_is_not_unique_is_a_note_and_a_failed_iteration_a_warning():
    data = trial().assign(half=lambda d: d["row"] < 100)
    (note,) = only(pyelcic.select_quantile, "score ~ half", data).best.refit().elcic_notes
    assert "need not be unique" in note
    # QuantReg takes residuals below 1e-6 for equal, and so gives least squares here.
    tiny = only(pyelcic.select_quantile, "I(score / 1e9) ~ x1", data, q=0.2).best
    with pytest.warns(pyelcic.ElcicWarning, match="extreme units"):
        tiny.refit()


def test_times_that_differ_by_rounding_stay_tied():
    data = trial()
    exact = only(pyelcic.select_cox, "stop ~ x1", data, event="died", entry="start").best
    data["stop"] = data["stop"] * 0.1 + data["w"] - data["w"]
    data["start"] *= 0.1
    fit = only(pyelcic.select_cox, "stop ~ x1", data, event="died", entry="start").best
    np.testing.assert_allclose(fit.refit().params, exact.params)


@pytest.mark.parametrize("strata", [None, "arm", ["arm", "site"]])
def test_lifelines_curves_allow_for_entry(strata):
    pytest.importorskip("lifelines")
    data = trial()
    options = {"event": "died", "entry": "start", "strata": strata}
    fit = only(pyelcic.select_cox, "stop ~ x1", data, **options).best
    person = data.iloc[[7]]
    curve = fit.refit("lifelines").predict_survival_function(person).iloc[:, 0]

    for name in np.atleast_1d(strata or []):
        data = data[data[name] == person[name].item()]
    risk = np.exp(fit.params["x1"] * (data["x1"] - person["x1"].item()))
    deaths = data.groupby("stop")["died"].sum()
    at_risk = [risk[(data["start"] < time) & (time <= data["stop"])].sum() for time in deaths.index]
    np.testing.assert_allclose(curve[deaths.index], np.exp(-np.cumsum(deaths / at_risk)), 1e-6)


@pytest.mark.parametrize("index", [["id", "visit"], "id", "row"])
@pytest.mark.parametrize("program", ["statsmodels", "lifelines"])
def test_an_index_that_repeats_or_names_a_column(index, program):
    pytest.importorskip(program)
    data = trial().set_index(index, drop=False)
    options = {"event": "died", "groups": "id", "strata": "arm"}
    fit = only(pyelcic.select_cox, "stop ~ x1 + x1:arm + row", data, **options).best
    twin = fit.refit(program)
    params = twin.params_ if program == "lifelines" else twin.params
    np.testing.assert_allclose(np.sort(params), np.sort(fit.params), rtol=1e-6)
    assert not falls_back(twin)


def test_models_without_covariates():
    with quietly():
        cox = pyelcic.select_cox("stop ~ x1", trial(), event="died", candidates=["~ 1"]).best
        ordinal = pyelcic.select_ordinal("grade ~ x1", trial(), candidates=["~ 1"]).best
    with pytest.raises(InputError, match="needs a covariate"):
        cox.refit()
    shares = trial()["grade"].value_counts(normalize=True).sort_index()
    np.testing.assert_allclose(ordinal.refit().predict()[0], shares)


def test_refusals(monkeypatch):
    data = trial()
    fit = only(pyelcic.select_cox, "I(stop - 5) ~ x1", data, event="died").best
    with pytest.raises(InputError, match="takes no negative times"):
        fit.refit()
    with pytest.raises(InputError, match="statsmodels"):
        fit.refit("R")
    monkeypatch.delitem(sys.modules, "pyelcic._native.lifelines_fits", raising=False)
    monkeypatch.setitem(sys.modules, "lifelines", None)
    with pytest.raises(DependencyError, match="pip install lifelines"):
        fit.refit("lifelines")
    with quietly():
        compared = pyelcic.compare([smf.glm(f, data).fit() for f in ("score ~ x1", "score ~ 1")])
    with pytest.raises(InputError, match="another program's fits already"):
        compared.best.refit()


def test_a_result_without_its_variables_takes_data():
    data = trial().assign(x2=lambda d: d["x2"].mask(d["row"] == 3))
    fit = only(pyelcic.select_glm, "score ~ x2 + log(w) + arm", data).best
    recipe = {name: value for name, value in fit._record.recipe.items() if name != "kept"}
    old = pyelcic.Fit(replace(fit._record, recipe=recipe), 0)
    assert "`data` can give" in old.refit().elcic_notes[0]
    assert_twin(fit, old.refit())
    np.testing.assert_allclose(old.refit(data=data).predict(data), fit.predict(data))
    with pytest.raises(InputError, match="269 rows, but the selection was given 270"):
        old.refit(data=data.dropna(subset="x2"))
    with pytest.raises(InputError, match="does not give the column 'x2'"):
        old.refit(data=data[::-1])


def test_results_stored_in_format_2_are_refitted():
    stored, refitted = pickle.loads((DATA / "selections_format2.pickle").read_bytes()), set()
    for selection, *_ in stored.values():
        try:
            twin = selection.best.refit()  # a difference would warn
        except InputError:
            continue
        refitted.add(type(twin.model).__name__)
    assert refitted == {"GLM", "GEE", "PHReg", "OrderedModel", "QuantReg"}


def test_plain_numbers_are_not_kept_twice_and_come_back_whole():
    data = trial()
    fit = only(pyelcic.select_glm, "score ~ x1 * died + stop + log(w) + arm", data).best
    assert set(fit._record.recipe["kept"]["columns"]) == {"w", "arm"}
    frame = fit.refit().model.data.frame
    assert (frame[["died", "stop"]] == data[["died", "stop"]]).all(axis=None)


def test_marginaleffects_takes_a_glm():
    marginaleffects = pytest.importorskip("marginaleffects")
    data = trial()
    formula = "died ~ scale(x1) + bs(x2, df=4) + poly(w, 2) + arm"
    fit = only(pyelcic.select_glm, formula, data, family="binomial").best
    effects = marginaleffects.avg_comparisons(fit.refit(), variables={"arm": ["a", "c"]})
    expected = fit.predict(data.assign(arm="c")) - fit.predict(data.assign(arm="a"))
    np.testing.assert_allclose(effects["estimate"], expected.mean(), rtol=1e-6)

    # On a few rows, a transform that learnt afresh would give other numbers.
    grid = data[:12]
    theirs = marginaleffects.predictions(fit.refit(), newdata=grid)
    ours = fit.get_prediction(grid)
    np.testing.assert_allclose(theirs["estimate"], ours.predicted_mean, rtol=1e-6)
    np.testing.assert_allclose(theirs["std_error"], ours.se_mean, rtol=1e-4)


@pytest.mark.parametrize("origin", [-1e4, 1e4])
def test_a_prediction_that_underflows_or_overflows_warns(origin):
    data = trial().assign(year=lambda d: d["x1"] + origin)
    with quietly():
        selection = pyelcic.select_cox("stop ~ year + x2", data, event="died", keep="year")
    fit, average = selection.best, selection.average()
    for predict in (fit.predict, fit.get_prediction, average.predict, lambda _: fit.fittedvalues):
        with pytest.warns(pyelcic.ElcicWarning, match='270 rows.*which="linear"'):
            predict(data)
    for predict in (fit.predict, fit.get_prediction, average.predict):
        predict(data, which="linear")
        predict(data.assign(year=[np.nan, 0.0] * 135))


def test_so_does_any_log_link_but_not_for_an_exposure_of_zero():
    data = trial()
    fit = only(pyelcic.select_glm, "score ~ x1 + offset(log(w))", data, family="poisson").best
    with pytest.warns(pyelcic.ElcicWarning, match="in 1 row"):
        fit.predict(pd.DataFrame({"x1": [0, -1e5], "w": 1}))
    assert fit.predict(pd.DataFrame({"x1": [0], "w": 0})).item() == 0


@pytest.mark.parametrize(
    ("candidate", "formula"),
    [
        ("~ x1", "count ~ x1 + offset(log(visit))"),
        ("count ~ x1 - 1", "count ~ x1 - 1 + offset(log(visit))"),
        ("~ offset(log(visit)) + x1", "count ~ offset(log(visit)) + x1"),
        ("~ . - x1", "count ~ x2 + offset(log(visit))"),
    ],
)
def test_a_listed_candidates_formula_is_the_whole_model(candidate, formula):
    data, full = load("panel"), "count ~ x1 + x2 + offset(log(visit))"
    with quietly():
        selection = pyelcic.select_glm(full, data, family="poisson", candidates=[candidate])
    assert (selection.best.formula, selection.table["model"][0]) == (formula, candidate)
    again = only(pyelcic.select_glm, formula, data, family="poisson").best
    pd.testing.assert_series_equal(again.params, selection.best.params)
