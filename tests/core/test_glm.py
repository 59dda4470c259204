"""GLM fits against statsmodels, and their criteria against R."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.genmod.families import links

import pyelcic
from pyelcic._core.models.marginal.identical_rows import merge_identical_rows
from tests.support import assert_same_table, quietly, rich_panel, run_r

F = sm.families
FAMILIES = [
    ("score", F.Gaussian()),
    ("cost", F.Gaussian(links.Log())),
    ("cost", F.Gaussian(links.InversePower())),
    ("event", F.Binomial()),
    ("event", F.Binomial(links.Probit())),
    ("event", F.Binomial(links.CLogLog())),
    ("event", F.Binomial(links.LogLog())),
    ("event", F.Binomial(links.Cauchy())),
    ("event", F.Binomial(links.CDFLink(stats.t(5)), check_link=False)),
    ("rare", F.Binomial(links.Log())),
    ("count", F.Poisson()),
    ("count", F.Poisson(links.Sqrt())),
    ("cost", F.Poisson(links.Identity())),
    ("cost", F.Gamma()),
    ("cost", F.Gamma(links.Log())),
    ("cost", F.Gamma(links.Power(0.25), check_link=False)),
    ("cost", F.InverseGaussian()),
    ("cost", F.InverseGaussian(links.Log())),
    ("count", F.NegativeBinomial(alpha=0.4)),
    ("rare", F.NegativeBinomial(links.NegativeBinomial(0.4), alpha=0.4)),
    ("count", F.Tweedie(var_power=1.5)),
]


@pytest.mark.filterwarnings("ignore")  # statsmodels warns of links and of its own steps
@pytest.mark.parametrize(("outcome", "family"), FAMILIES)
def test_fit_and_criterion_match_statsmodels(outcome, family):
    data = rich_panel()
    data["rare"] = data["event"] * (data["visit"] == 1)
    data["shift"] = 0.01 * data["x4"]
    options = {"family": family, "weights": "w", "offset": "shift"}
    best = pyelcic.select_glm(
        f"{outcome} ~ x1 + x3 + x5", data, candidates=[f"{outcome} ~ x1 + x3"], **options
    ).best

    full = sm.add_constant(data[["x1", "x3", "x5"]]).to_numpy()
    model = sm.GLM(data[outcome], full[:, :3], family, offset=data["shift"], var_weights=data["w"])
    theirs = model.fit(tol=1e-14, tol_criterion="params", maxiter=500)
    np.testing.assert_allclose(best.params, theirs.params, rtol=1e-7)
    np.testing.assert_allclose(best.predict(data), theirs.mu, rtol=1e-7)

    factor = np.asarray(model.score_factor(theirs.params.to_numpy(), scale=1))[:, None]
    bread = np.linalg.inv(model.hessian(theirs.params.to_numpy(), scale=1, observed=False))
    influence = (full[:, :3] * factor) @ bread
    np.testing.assert_allclose(best.cov_params(), influence.T @ influence, rtol=1e-6)
    assert best.elcic == pytest.approx(pyelcic.elcic(full * factor, 3), rel=1e-8)


@pytest.mark.r
def test_aic_and_bic_are_those_of_r():
    data = rich_panel().assign(
        trials=lambda d: d["count"] + 3, share=lambda d: d["count"] / d["trials"]
    )
    cases = {
        "gaussian(), w": ("score", "gaussian", "w"),
        "poisson(), w": ("count", "poisson", "w"),
        "binomial('probit'), NULL": ("event", F.Binomial(links.Probit()), None),
        "binomial(), trials": ("share", "binomial", "trials"),
        "Gamma(), w": ("cost", "gamma", "w"),
        "inverse.gaussian('log'), w": ("cost", F.InverseGaussian(links.Log()), "w"),
        "MASS::negative.binomial(2.5), w": ("count", F.NegativeBinomial(alpha=0.4), "w"),
    }
    fits = ", ".join(
        f"glm({outcome} ~ x1 + arm, data = d, control = list(epsilon = 1e-14), {arguments})"
        for arguments, (outcome, _, _) in cases.items()
    )
    expected = run_r(f"lapply(list({fits}), function(fit) c(AIC(fit), BIC(fit)))", d=data)
    for (outcome, family, weights), values in zip(cases.values(), expected, strict=True):
        formula = f"{outcome} ~ x1 + arm"
        table = pyelcic.select_glm(
            formula, data, family=family, weights=weights, candidates=[formula]
        ).table
        np.testing.assert_allclose(table.loc[0, ["aic", "bic"]].astype(float), values, rtol=1e-9)


def test_gic_is_the_trace_formula(cross_section):
    x = sm.add_constant(cross_section[["x1", "x2"]]).to_numpy()
    poisson = sm.Poisson(cross_section["count"], x).fit(disp=0, tol=1e-12)
    scores = poisson.model.score_obs(poisson.params)
    trace = np.trace(np.linalg.solve(-poisson.model.hessian(poisson.params), scores.T @ scores))
    table = pyelcic.select_glm("count ~ x1 + x2", cross_section, family="poisson").table
    assert table["gic"][0] == pytest.approx(-2 * poisson.llf + 2 * trace, rel=1e-9)

    linear = sm.OLS(cross_section["score"], x).fit()
    z = linear.resid / np.sqrt(np.mean(linear.resid**2))
    trace = z**2 @ linear.get_influence().hat_matrix_diag + (np.mean(z**4) - 1) / 2
    table = pyelcic.select_glm("score ~ x1 + x2", cross_section).table
    assert table["gic"][0] == pytest.approx(-2 * linear.llf + 2 * trace, rel=1e-9)


def test_no_likelihood_leaves_aic_missing(cross_section):
    usual = pyelcic.select_glm("count ~ x1 + x2", cross_section, family="poisson").table
    quasi = pyelcic.select_glm("count ~ x1 + x2", cross_section, family="quasipoisson").table
    halved = pyelcic.select_glm("I(count / 2) ~ x1 + x2", cross_section, family="poisson").table
    for table in (quasi, halved):
        assert table[["aic", "bic", "gic"]].isna().all(axis=None)
        np.testing.assert_allclose(table["elcic"], usual["elcic"], rtol=1e-9)


def test_an_exposure_is_an_offset_or_a_weighted_rate():
    data = rich_panel()
    options = {"data": data, "family": "quasipoisson"}
    in_formula = pyelcic.select_glm("count ~ x1 + x2 + offset(log(exposure))", **options)
    as_argument = pyelcic.select_glm("count ~ x1 + x2", offset=np.log(data["exposure"]), **options)
    as_rate = pyelcic.select_glm("I(count / exposure) ~ x1 + x2", weights="exposure", **options)
    assert_same_table(as_argument, in_formula, labels=False)
    assert_same_table(as_rate, in_formula, labels=False)


def test_a_rare_event_common_in_one_group_is_fitted():
    """The first Newton step is hundreds of logits too long."""
    group = np.repeat([0, 1], [20_000, 20])
    y = np.zeros(len(group))
    y[:10] = y[-18:] = 1
    with quietly():
        best = pyelcic.select_glm(
            "y ~ g", pd.DataFrame({"y": y, "g": group}), family="binomial"
        ).best
    np.testing.assert_allclose(best.params, [np.log(10 / 19_990), np.log(9 * 1999)], rtol=1e-9)


def test_an_extreme_but_finite_fit_is_not_called_separated():
    rng = np.random.default_rng(0)
    x = np.append(rng.normal(size=300), [60, -80])
    data = pd.DataFrame({"x": x, "y": x + rng.logistic(size=302) > 0})
    for link in (links.Logit(), links.Probit(), links.CLogLog()):
        with quietly():
            table = pyelcic.select_glm("y ~ x", data, family=F.Binomial(link)).table
        assert (table["model"][0], table["status"][0]) == ("y ~ x", "ok")


def test_an_exact_fit_gets_a_status(cross_section):
    cross_section["y"] = 3 + cross_section["x1"] - cross_section["x2"]
    with pytest.raises(pyelcic.ElcicError, match="reproduce the outcome exactly"):
        pyelcic.select_glm("y ~ x1 + x2", cross_section)


@pytest.mark.parametrize(
    ("outcome", "family"), [("count", "poisson"), ("event", F.Binomial(links.Probit()))]
)
def test_merging_repeated_rows_changes_nothing(monkeypatch, outcome, family):
    data = rich_panel().assign(w=lambda d: 1.0 + d["id"] % 2, once=np.arange(600) < 3)
    data.loc[:2, ["x1", "visit", "w", outcome]] = [0.5, 1, 1, 1]
    data = pd.concat([data, data[3:], data[3:200]]).assign(shift=lambda d: d["visit"] / 10)
    formula = f"{outcome} ~ x1 + arm + once" if family == "poisson" else f"{outcome} ~ x1 + arm"

    def select():
        with quietly():
            return pyelcic.select_glm(formula, data, family=family, weights="w", offset="shift")

    merged = select()
    assert merge_identical_rows(merged._record.design).n_rows < 600
    monkeypatch.setattr("pyelcic._core.models.marginal.identical_rows.WORTHWHILE", 0)
    assert_same_table(merged, select(), rtol=1e-9)


@pytest.mark.parametrize("link", [sm.families.links.Identity, sm.families.links.Log])
def test_a_mean_pressed_against_a_finite_edge_has_not_converged(link):
    """Whatever the other candidates. Separation is for edges that the link puts at infinity."""
    x = np.linspace(0, 1, 300)
    rng = np.random.default_rng(0)
    if link is sm.families.links.Log:
        y, family = rng.random(300) < np.minimum(0.1 + 2 * x, 1), sm.families.Binomial
    else:
        y, family = rng.poisson(np.maximum(20 * x - 8, 0)), sm.families.Poisson
    data = pd.DataFrame({"y": y * 1, "x": x, "z": rng.normal(size=300)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = pyelcic.select_glm("y ~ x + z", data, family=family(link())).table
        with pytest.raises(pyelcic.ElcicError, match=r"\(2 not_converged\)"):
            pyelcic.select_glm("y ~ x + z", data, family=family(link()), keep="x")
    assert set(table["status"][table["model"].str.contains("x")]) == {"not_converged"}
