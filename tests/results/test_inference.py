"""From the winner to a paper: residuals, tests, covariances, averages and the bootstrap."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import linalg, stats

import pyelcic
from pyelcic import simulate
from tests.support import DATA, PANEL, load, quietly, rich_panel

FORMULA = "count ~ x1 + x2 + arm"
POISSON = {**PANEL, "family": "poisson"}


@pytest.fixture(scope="module")
def data():
    return rich_panel(incomplete=True).query("id <= 60").sample(frac=1, random_state=0)


@pytest.fixture(scope="module")
def selection(data):
    return pyelcic.select_gee(FORMULA, data, **POISSON, joint=False, corstr="independence")


@pytest.fixture(scope="module")
def peer(data):
    model = smf.gee("count ~ x1 + x2 + arm", "id", data.dropna(), family=sm.families.Poisson())
    return model.fit(ctol=1e-12), model.fit(ctol=1e-12, cov_type="bias_reduced")


def test_the_attributes_are_statsmodels(selection, peer, data):
    fit, theirs, close = selection.full, peer[0], np.testing.assert_allclose
    for name in ("params", "bse", "tvalues", "pvalues"):
        close(getattr(fit, name), getattr(theirs, name)[fit.params.index], rtol=1e-6)
    for name in ("fittedvalues", "resid", "resid_pearson"):
        assert getattr(fit, name).index.equals(data.dropna().index)
        close(getattr(fit, name), getattr(theirs, name), rtol=1e-6)
    assert fit.nobs == theirs.nobs
    new = data.dropna().head()
    close(
        fit.get_prediction(new).summary_frame(0.1),
        theirs.get_prediction(new).summary_frame(0.1),
        1e-6,
    )
    close(fit.get_prediction().summary_frame().head(), fit.get_prediction(new).summary_frame())
    terms = theirs.wald_test_terms(scalar=True).table.loc[["x1", "x2", "arm"]]
    close(fit.term_tests(), terms[["statistic", "df_constraint", "pvalue"]].astype(float), 1e-6)
    hypothesis = "arm[T.mid] = arm[T.top], 2 * x1 = 1"
    test, expected = fit.wald_test(hypothesis), theirs.wald_test(hypothesis, scalar=True)
    close([test.statistic, test.pvalue], [expected.statistic, expected.pvalue], rtol=1e-6)
    ratios = fit.tidy(exponentiate=True, alpha=0.1)
    close(ratios[["conf_low", "conf_high"]], np.exp(theirs.conf_int(0.1).loc[ratios.index]), 1e-6)
    close(selection.fit("full", "bias_reduced").bse, peer[1].bse[fit.params.index], rtol=1e-6)


@pytest.mark.parametrize(
    "hypothesis",
    ["x1 = x2 = 0", "x1 = x2 = arm[T.top], Intercept", "x1 = 1e-3, 2.5E+1 * x2 = .5e1"],
)
def test_hypotheses_are_read_as_statsmodels_reads_them(selection, peer, hypothesis):
    test, expected = (
        selection.full.wald_test(hypothesis),
        peer[0].wald_test(hypothesis, scalar=True),
    )
    np.testing.assert_allclose(
        [test.statistic, test.pvalue], [expected.statistic, expected.pvalue], rtol=1e-6
    )


@pytest.mark.parametrize("hypothesis", ["x9 = 0", "x1 * x2 = 0", np.eye(2), [0, 0, 0, 0, 0]])
def test_a_bad_hypothesis_lists_the_coefficients(selection, hypothesis):
    with pytest.raises(pyelcic.ElcicError, match="each of the 5 coefficients: 'Intercept'"):
        selection.full.wald_test(hypothesis)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-03-01", periods=200, freq="D", tz="Europe/Paris", name="day"),
        pd.period_range("2000-01", periods=200, freq="M"),
        pd.MultiIndex.from_product([list("ab"), range(100)], names=["site", None]),
        pd.Index(["same"] * 200),
    ],
)
def test_rows_keep_the_index_through_a_pickle(cross_section, index):
    cross_section.loc[3, "x1"] = np.nan
    best = pyelcic.select_glm("score ~ x1", cross_section.set_axis(index)).best
    restored = pickle.loads(pickle.dumps(best)).resid.index
    assert (list(restored), restored.names) == (list(index.delete(3)), index.names)


def dense(fit, data, weights):
    """Each subject's D, V⁻¹W and residuals, for an exchangeable Gaussian or Poisson fit."""
    mu = fit.predict(data)
    variance = mu if "count" in fit.formula else 0 * mu + 1
    residuals = (data[fit.formula.split()[0]] - mu).fillna(0)
    for _, own in data.groupby("id"):
        v = variance[own.index].to_numpy()
        r = fit.correlation[0] + (1 - fit.correlation[0]) * np.eye(len(own))
        d = own.assign(Intercept=1.0)[fit.params.index].to_numpy() * v[:, None]
        precision = np.linalg.inv(np.sqrt(np.outer(v, v)) * r) * weights[own.index].to_numpy()
        yield d, precision, residuals[own.index].to_numpy()


@pytest.mark.parametrize(("cov_type", "power"), [("bias_reduced", 1), ("kauermann_carroll", 0.5)])
def test_small_sample_covariances_are_the_dense_formula(data, cov_type, power):
    few = data.query("id <= 16").dropna()
    selection = pyelcic.select_gee("count ~ x1 + x2", few, **POISSON, joint=False)
    fit = selection.fit("full", cov_type)
    units = list(dense(fit, few, few["id"] * 0 + 1))
    bread = np.linalg.inv(sum(d.T @ p @ d for d, p, _ in units))
    scores = np.array([
        d.T @ p @ linalg.fractional_matrix_power(np.eye(len(e)) - d @ bread @ d.T @ p, -power) @ e
        for d, p, e in units
    ]).real  # fmt: skip
    np.testing.assert_allclose(fit.cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-7)
    np.testing.assert_allclose(fit.pvalues, 2 * stats.t.sf(abs(fit.tvalues), 13))
    np.testing.assert_allclose(
        fit.conf_int()["upper"], fit.params + stats.t.ppf(0.975, 13) * fit.bse
    )
    assert "cov_type='bias_reduced'" in selection.best.summary()
    assert "t on 13 degrees of freedom" in fit.summary()


def test_without_clusters_they_are_hc3_and_hc2(cross_section):
    selection, ols = (
        pyelcic.select_glm("score ~ x1", cross_section),
        smf.ols("score ~ x1", cross_section).fit(),
    )
    np.testing.assert_allclose(selection.fit("full", "bias_reduced").bse, ols.HC3_se)
    np.testing.assert_allclose(selection.fit("full", "kauermann_carroll").bse, ols.HC2_se)
    np.testing.assert_allclose(
        selection.fit("full", "bias_reduced").dfbeta, ols.get_influence().dfbeta
    )


def test_a_leverage_of_one_is_refused(cross_section):
    with quietly():
        selection = pyelcic.select_glm(
            "score ~ x1 + lone", cross_section.assign(lone=np.eye(200)[0])
        )
    with pytest.raises(pyelcic.ElcicError, match="One unit alone determines"):
        selection.fit("full", "bias_reduced").summary()


def test_qicw_is_the_dense_formula():
    data = load("dropout")
    previous = data.groupby("id")["score"].shift()
    risk = data.assign(previous=previous, stays=data["score"].notna() * 1)[previous.notna()]
    staying = smf.logit("stays ~ x1 + previous", risk).fit(disp=0, tol=1e-12).predict(risk)
    u = (
        data["score"].notna()
        / staying.reindex(data.index, fill_value=1).groupby(data["id"]).cumprod()
    )
    options = {**PANEL, "dropout": "~ x1", "joint": False, "keep": ["x1", "x2"]}
    selection = pyelcic.select_wgee("score ~ x1 + x2", data, **options)
    x = data.assign(Intercept=1.0)[selection.best.params.index]
    independent = sm.WLS(data["score"].fillna(0), x, weights=u).fit()
    information = x.T @ x.mul(u, axis=0) / np.mean(u * independent.resid**2)
    misfit = (u * (data["score"] - selection.best.predict(data)) ** 2).sum()
    expected = misfit + 2 * np.trace(information @ selection.best.cov_params())
    assert selection.table["qicw"][0] == pytest.approx(expected, rel=1e-8)
    assert selection.best.resid.index.equals(data["score"].dropna().index)


def test_aipw_has_residuals_only_where_it_has_outcomes():
    data = simulate.aipw(300, seed=0)
    best = pyelcic.select_aipw("y ~ x1 + x2", data, propensity="~ s1 + s2", outcome="~ x1").best
    pd.testing.assert_series_equal(best.resid, data["y"] - best.predict(data), check_names=False)


def test_the_average_is_its_formula(selection, data):
    rows = selection.table.query("weight > 0")
    fits, w = [selection.fit(row) for row in rows.index], rows["weight"].to_numpy()
    average = selection.average()
    b, se = (
        pd.DataFrame([getattr(fit, name) for fit in fits]).fillna(0)[average.params.index]
        for name in ("params", "bse")
    )
    np.testing.assert_allclose(average.params, w @ b, atol=1e-9)
    np.testing.assert_allclose(average.bse**2, w @ (se**2 + (b - w @ b) ** 2), atol=1e-9)
    np.testing.assert_allclose(
        average.conf_int()["lower"], average.params - 1.959964 * average.bse, 1e-6
    )
    new = data.dropna()
    np.testing.assert_allclose(average.predict(new), w @ [fit.predict(new) for fit in fits])
    assert average.notes == ()
    assert "<table" in average._repr_html_()
    assert "<table" in selection.best.summary()._repr_html_()


def test_averaging_over_an_interaction_is_flagged(cross_section):
    average = pyelcic.select_glm("score ~ x1 * x2", cross_section).average()
    assert "'x1', 'x2' both with and without an interaction" in average.notes[0]


def test_averaging_over_codings_is_flagged(cross_section):
    data = cross_section.assign(
        a=np.where(cross_section["x3"] > 0, "u", "v"), b=np.where(cross_section["x2"] > 0, "u", "v")
    )

    def notes(formula, **options):
        return " ".join(pyelcic.select_glm(formula, data, **options).average().notes)

    assert "code 'b', 'a' in different ways, which overlap" in notes("score ~ 0 + a + b + x1")
    nested = ["score ~ a * b + x1", "score ~ a + a:b + x1 + x3"]
    assert "converted to the coding" in notes("score ~ a * b + x1 + x3", candidates=nested)
    assert not notes("score ~ a + b + x1")


def by_hand(data, select, runs, unit):
    """The same resamples, each analysed from its own data frame."""
    units = [rows for _, rows in data.groupby(unit or data.index)]
    for seed in np.random.SeedSequence(0).spawn(runs):
        drawn = np.sort(np.random.default_rng(seed).integers(len(units), size=len(units)))
        yield select(
            pd.concat([units[u].assign(**{unit or "_": n}) for n, u in enumerate(drawn)]).drop(
                columns="_", errors="ignore"
            )
        ).best


BOOTSTRAPS = {
    "gee": (
        lambda: rich_panel().query("id <= 70"),
        "id",
        lambda d: pyelcic.select_gee(
            "count ~ 0 + arm + x3 + offset(log(exposure))", d, **POISSON, weights="w"
        ),
    ),
    "wgee": (
        lambda: load("dropout").query("id <= 90"),
        "id",
        lambda d: pyelcic.select_wgee("score ~ x1 + x3", d, **PANEL, dropout="~ x1"),
    ),
    "aipw": (
        lambda: simulate.aipw(150, seed=0),
        None,
        lambda d: pyelcic.select_aipw(
            "y ~ x1 + s3", d, propensity="~ s1", outcome="~ x1", candidates=["~ I(x1 + s3)", "~ x1"]
        ),
    ),
    "screened": (
        lambda: simulate.wide(100, p=60, seed=0),
        None,
        lambda d: pyelcic.select_penalized("y ~ .", d, family="poisson"),
    ),
}


@pytest.mark.parametrize("name", BOOTSTRAPS)
def test_the_bootstrap_repeats_the_whole_procedure(name):
    make, unit, select = BOOTSTRAPS[name]
    with quietly():
        selection, winners = select(make()), list(by_hand(make(), select, 6, unit))
    bootstrap = selection.bootstrap(runs=6)
    params = (
        pd.DataFrame([fit.params for fit in winners])
        .reindex(columns=bootstrap.params.index)
        .fillna(0)
    )
    np.testing.assert_allclose(bootstrap.conf_int(0.2), params.quantile([0.1, 0.9]).T, atol=1e-6)
    for term, share in bootstrap.terms.items():
        assert share == pytest.approx(np.mean([term in fit.terms for fit in winners]))
    np.testing.assert_allclose(bootstrap.params[selection.best.params.index], selection.best.params)


def test_the_bootstrap_is_seeded_and_survives_workers_and_pickles(selection, data):
    expected = selection.bootstrap(runs=12, seed=3)
    stored = pickle.loads(pickle.dumps(selection))
    for other in (stored.bootstrap(12, 3, n_jobs=2), pickle.loads(pickle.dumps(expected))):
        pd.testing.assert_frame_equal(other.conf_int(), expected.conf_int(), check_exact=True)
        pd.testing.assert_series_equal(
            other.predict(data), expected.predict(data), check_exact=True
        )
    assert not selection.bootstrap(runs=12, seed=4).conf_int().equals(expected.conf_int())
    assert expected.models.sum() == pytest.approx(1)


def test_failed_resamples_are_counted(cross_section):
    with quietly():
        data = cross_section.assign(rare=cross_section.index < 2)
        selection = pyelcic.select_glm("score ~ x1 + rare", data, keep="rare")
    with pytest.warns(pyelcic.ElcicWarning, match="of 40 resamples failed"):
        bootstrap = selection.bootstrap(runs=40)
    seeds = np.random.SeedSequence(0).spawn(40)
    absent = sum(np.random.default_rng(seed).integers(200, size=200).min() >= 2 for seed in seeds)
    assert bootstrap.failures.filter(like="not drawn").tolist() == [absent]


def test_other_programs_fits_average_but_are_not_refitted(data):
    data = data.dropna()
    fits = [
        smf.ols(f"score ~ {right}", data).fit()
        for right in ("x1 + x2", "x1 + x2 + C(arm, Sum)", "x2 + x1 + x3")
    ]
    compared = pyelcic.compare(fits[::2])
    weights = compared.table.set_index("model")["weight"]
    expected = sum(weights[fit.model.formula] * fit.fittedvalues for fit in fits[::2])
    np.testing.assert_allclose(compared.average().predict(data), expected)
    pd.testing.assert_series_equal(compared.best.resid, fits[0].resid)
    with pytest.raises(pyelcic.ElcicError, match="cannot be repeated"):
        compared.bootstrap()


def test_format_1_says_what_it_cannot_do():
    selection = pickle.loads((DATA / "selections_format1.pickle").read_bytes())["gee"][0]
    assert selection.fit(0, "bias_reduced").bse.gt(selection.best.bse).all()
    assert len(selection.average().params) == 3
    assert (selection.table["elcicc"] <= selection.table["elcic"]).all()
    for needs_rows in (lambda: selection.best.resid, selection.bootstrap, lambda: selection.full):
        with pytest.raises(pyelcic.ElcicError, match="stored in format 1"):
            needs_rows()
