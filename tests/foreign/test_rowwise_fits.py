"""Cox, ordinal and quantile fits of statsmodels and lifelines, against the same models of ours."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from lifelines import CoxPHFitter, CoxTimeVaryingFitter
from scipy import stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

import pyelcic
from tests.support import assert_same_table

SIDES = ["x", "x + g", "x + g + z"]
close = np.testing.assert_allclose


@pytest.fixture
def data():
    rng, n = np.random.default_rng(0), 240
    d = pd.DataFrame({"x": rng.normal(size=n), "z": rng.normal(5, 1, n)}, rng.permutation(n) + 7)
    d["g"], d["site"] = rng.choice(["a", "b", "c"], n), rng.choice(["p", "q"], n)
    d["id"], d["e"] = np.arange(n) // 2, rng.binomial(1, 0.8, n)
    d["exact"] = rng.exponential(10 * np.exp(-0.6 * d["x"]))
    d["t"] = np.ceil(d["exact"])
    d["start"] = np.floor(d["t"] * rng.uniform(0, 0.6, n))
    d["late"] = d["start"] + 0.25
    d["y"] = d["x"] + rng.logistic(size=n)
    return d.assign(grade=2 * np.digitize(d["y"], [-1, 0, 1.5]) + 1)


def native(select, outcome, data, **options):
    formulas = [f"{outcome} ~ {side}" for side in SIDES]
    return select(formulas[-1], data, candidates=formulas, **options)


def assert_same(selection, expected, data, tolerance):
    assert_same_table(selection, expected, tolerance, labels=False)
    close(np.sort(selection.best.params), np.sort(expected.best.params), atol=tolerance)
    close(np.sort(selection.best.bse), np.sort(expected.best.bse), rtol=tolerance)
    close(selection.average().predict(data), expected.average().predict(data), 10 * tolerance)
    close(selection.best.resid, expected.best.resid, atol=10 * tolerance)
    assert selection.best.resid.index.equals(expected.best.resid.index)


def phreg(side, data, outcome="t", ties="efron", groups=None, **options):
    return smf.phreg(f"{outcome} ~ {side}", data, status="e", ties=ties, **options).fit(groups)


@pytest.mark.parametrize("options", [{}, {"strata": "site", "entry": "late"}, {"strata": "id"}])
def test_phreg(data, options):
    selection = pyelcic.compare([phreg(side, data, **options) for side in SIDES])
    assert_same(selection, native(pyelcic.select_cox, "t", data, event="e", **options), data, 1e-7)
    unit = "stratum of row" if options == {"strata": "id"} else "row"
    assert selection.best.el_weights.index[0] == f"{unit} {data.index[0]}"


def test_phreg_with_clusters_an_offset_and_missing_rows(data):
    data.loc[data.index[:6], "x"] = np.nan
    groups = data.dropna()["id"]
    selection = pyelcic.compare([phreg("x + g", data, offset="z", strata="site", groups=groups)])
    options = {"event": "e", "strata": "site", "groups": "id"}
    expected = pyelcic.select_cox("t ~ x + g + offset(z)", data, **options).full
    close(selection.best.bse[expected.bse.index], expected.bse, rtol=1e-7)
    assert any("clustered errors" in note for note in selection.notes)
    assert "Dropped 6 of 240" in selection.best.summary()


def test_phreg_is_at_risk_at_its_own_entry(data):
    selection = pyelcic.compare([phreg(side, data, entry="start") for side in SIDES])
    earlier = data.eval("start = start - 0.5")
    expected = native(pyelcic.select_cox, "t", earlier, event="e", entry="start")
    assert_same(selection, expected, data, 1e-7)
    assert any("time of entry" in note for note in selection.notes)


def test_breslows_rule_matters_only_with_ties(data):
    with pytest.raises(pyelcic.ElcicError, match='ties="efron"'):
        pyelcic.compare([phreg("x", data, ties="breslow")])
    selection = pyelcic.compare([phreg(side, data, "exact", "breslow") for side in SIDES])
    assert_same(selection, native(pyelcic.select_cox, "exact", data, event="e"), data, 1e-7)


def test_phregs_weights_are_ignored_aloud(data):
    fit = sm.PHReg(data["exact"], data[["x"]], data["e"], weights=data["z"]).fit()
    assert any("`weights`, which PHReg ignores" in note for note in pyelcic.compare([fit]).notes)


@pytest.mark.parametrize(
    ("distr", "link"), [("logit", "logit"), ("probit", "probit"), (stats.gumbel_l, "cloglog")]
)
def test_ordered_model(data, distr, link):
    if link == "probit":
        data["grade"] = pd.Categorical(data["grade"], ordered=True).rename_categories(list("dcba"))
    models = [OrderedModel.from_formula(f"grade ~ {side}", data, distr=distr) for side in SIDES]
    fits = [model.fit(method="newton", disp=0) for model in models]
    expected = native(pyelcic.select_ordinal, "grade", data, link=link)
    assert_same(pyelcic.compare(fits, data=data, full=f"grade ~ {SIDES[-1]}"), expected, data, 1e-5)


def test_an_ordered_model_without_slopes_keeps_its_weight(data):
    models = {
        "none": OrderedModel(data["grade"], None),
        "z": OrderedModel(data["grade"], data[["z"]]),
    }
    fits = {name: model.fit(disp=0) for name, model in models.items()}
    selection = pyelcic.compare(fits)
    weights = selection.table.set_index("model")["weight"]
    expected = weights["none"] * fits["none"].predict() + weights["z"] * fits["z"].predict()
    close(selection.average().predict(data), expected)


def test_an_ordered_model_with_an_offset_and_a_hidden_constant_predicts(data):
    x = pd.get_dummies(data[["g"]], dtype=float)
    fit = OrderedModel(data["grade"], x, data["x"], hasconst=False).fit(method="bfgs", disp=0)
    with pytest.warns(pyelcic.ElcicWarning, match="collinear"):
        best = pyelcic.compare([fit]).best
    close(best.predict(x, offset=data["x"]), fit.predict())


def test_an_unfinished_ordered_model_gets_a_status(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        models = [OrderedModel.from_formula(f"grade ~ {side}", data) for side in SIDES[:2]]
        fits = [models[0].fit(disp=0), models[1].fit(disp=0, maxiter=5)]
        assert list(pyelcic.compare(fits).table["status"]) == ["ok", "not_converged"]


@pytest.mark.parametrize("q", [0.5, 0.8])
def test_quantreg_is_scored_at_the_exact_solution(data, q):
    selection = pyelcic.compare([smf.quantreg(f"y ~ {side}", data).fit(q) for side in SIDES])
    assert_same(selection, native(pyelcic.select_quantile, "y", data, q=q), data, 1e-8)
    assert any("exact solution" in note for note in selection.notes)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({}, {}),
        ({"strata": ["site"], "cluster_col": "id"}, {"strata": "site", "groups": "id"}),
        ({"entry_col": "start"}, {"entry": "start"}),
    ],
)
def test_lifelines(data, theirs, ours):
    fits = [CoxPHFitter().fit(data, "t", "e", formula=side, **theirs) for side in SIDES]
    expected = native(pyelcic.select_cox, "t", data, event="e", **ours)
    assert_same(pyelcic.compare(fits, data=data), expected, data, 1e-4)


def test_lifelines_time_varying_on_the_complete_rows(data):
    data.loc[data.index[:6], "x"] = np.nan
    roles = {"start_col": "start", "stop_col": "t", "id_col": "id", "strata": "site"}
    fits = [CoxTimeVaryingFitter().fit(data.dropna(), "e", formula=s, **roles) for s in SIDES]
    options = {"event": "e", "entry": "start", "groups": "id", "strata": "site"}
    expected = native(pyelcic.select_cox, "t", data, **options)
    assert_same(pyelcic.compare(fits, data=data), expected, data, 1e-4)


def test_two_programs_fits_of_a_subset_are_compared(data):
    part = data.query("site == 'p'")
    fits = [CoxPHFitter().fit(part[["t", "e", "x"]], "t", "e"), phreg("x + z", part)]
    expected = pyelcic.select_cox("t ~ x + z", part, event="e", candidates=["t ~ x", "t ~ x + z"])
    assert_same(pyelcic.compare(fits, data=data), expected, data, 1e-4)


def cox(data, fitter=None, **options):
    return (fitter or CoxPHFitter()).fit(data, "t", "e", formula="x", **options)


def shuffled(data, name):
    return data.assign(**{name: np.roll(data[name], 1)})


def changed(fit):
    fit.model.exog = np.roll(fit.model.exog, 1, axis=0)
    return fit


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda d: (cox(d), None), "keeps no covariates"),
        (lambda d: (CoxPHFitter(), d), "has not been fitted"),
        (lambda d: (cox(d), d.drop(columns="x")), "lacks 'x'"),
        (lambda d: (cox(d), d.eval("x = x + 1")), "have changed"),
        (lambda d: (cox(d), shuffled(d, "e")), "have changed"),
        (lambda d: (cox(d, cluster_col="id"), shuffled(d, "id")), "have changed"),
        (lambda d: (cox(d), shuffled(d, "x")), "do not solve"),
        (lambda d: (cox(d, CoxPHFitter(penalizer=0.001)), d), "penalised"),
        (lambda d: (cox(d, weights_col="z"), d), "has weights"),
        (lambda d: (changed(phreg("x", d)), None), "do not solve"),
        (lambda d: (changed(smf.quantreg("y ~ x", d).fit()), None), "do not solve"),
        (lambda d: (smf.quantreg("t ~ x", d).fit(0.9, max_iter=1), None), "do not solve"),
        (lambda d: (smf.phreg("t ~ x", d).fit_regularized(alpha=0.1), None), "regularised"),
        (
            lambda d: (OrderedModel(d["grade"], d[["x"]], distr=stats.cauchy).fit(disp=0), None),
            "`distr`",
        ),
    ],
)
def test_refusals_give_the_reason(data, make, reason):
    fit, given = make(data)
    with pytest.raises(pyelcic.ElcicError, match=reason):
        pyelcic.compare([fit], data=given)
