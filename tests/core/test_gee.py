"""GEE fits against live geepack, and the rules for visits."""

import numpy as np
import pandas as pd
import pytest

import pyelcic
from pyelcic import simulate
from tests.support import ALL_CORSTRS, PANEL, assert_same_table, load, quietly, rich_panel, run_r

GEEGLM = """
control <- geese.control(epsilon = 1e-12, maxit = 500)
lapply(c({corstrs}), function(corstr) {{
  fit <- geeglm({formula}, {family}, d, id = id, waves = visit, corstr = corstr, control = control)
  criteria <- QIC(fit, env = environment())
  list(
    params = coef(fit), correlation = I(fit$geese$alpha), scale = fit$geese$gamma,
    bse = sqrt(diag(fit$geese$vbeta)), qic = criteria[["QIC"]], cic = criteria[["CIC"]]
  )
}})
"""


def geepack_data(name):
    data = load(name)
    if name == "respiratory":
        return data.assign(id=data["center"] * 1000 + data["id"])
    if name == "dietox":
        return data.assign(id=data["Pig"], visit=data["Time"])
    return data.assign(visit=data["occasion"]).dropna()


@pytest.mark.r
@pytest.mark.parametrize(
    ("name", "formula", "family", "corstrs"),
    [
        (
            "respiratory",
            "outcome ~ treat + age + baseline",
            "binomial",
            [*ALL_CORSTRS[:3], "unstructured"],
        ),
        ("dietox", "Weight ~ Time + Cu + Evit", "gaussian", ALL_CORSTRS[:3]),
        ("muscatine", "numobese ~ gender + age + I(age^2)", "binomial", ALL_CORSTRS[:3]),
    ],
)
def test_estimates_match_geeglm(name, formula, family, corstrs):
    data = geepack_data(name)
    code = GEEGLM.format(corstrs=str(corstrs)[1:-1], formula=formula, family=family)
    for corstr, expected in zip(corstrs, run_r(code, d=data), strict=True):
        selection = pyelcic.select_gee(
            formula, data, **PANEL, family=family, corstr=corstr, joint=False, candidates=[formula]
        )
        for quantity in ("params", "correlation", "scale", "bse"):
            actual = getattr(selection.best, quantity)
            np.testing.assert_allclose(actual, expected[quantity], rtol=1e-6, err_msg=quantity)
        row = selection.table.iloc[0]
        assert (row["qic"], row["cic"]) == pytest.approx(
            (expected["qic"], expected["cic"]), rel=1e-6
        )
        extra = (np.log(selection.n_units) - 2) * expected["cic"]
        assert row["qic_b"] == pytest.approx(expected["qic"] + extra, rel=1e-6)


@pytest.mark.r
def test_weighted_qic_matches_geeglm_under_independence():
    data = rich_panel(incomplete=True).dropna()
    code = "QIC(geeglm(count ~ x1 + x2, poisson, d, w, id = id))[c('QIC', 'CIC')]"
    options = {"family": "poisson", "weights": "w", "corstr": "independence", "joint": False}
    table = pyelcic.select_gee("count ~ x1 + x2", data, **PANEL, **options).table
    np.testing.assert_allclose(
        table.loc[0, ["qic", "cic"]].astype(float), run_r(code, d=data), 1e-6
    )


def test_parameter_counts(panel):
    options = {"corstr": ALL_CORSTRS, "candidates": ["score ~ x1 + x2"]}
    table = pyelcic.select_gee("score ~ x1 + x2", panel, **PANEL, **options).table
    assert dict(zip(table["corstr"], table["n_params"], strict=True)) == dict(
        zip(ALL_CORSTRS, [3, 4, 4, 6, 9], strict=True)
    )


def test_a_lag_that_few_subjects_have_is_left_out():
    data = simulate.panel(200, n_visits=5, family="gaussian", seed=0)
    for n_last, lags in ((19, (1, 2, 3)), (20, (1, 2, 3, 4))):
        some = data[(data["visit"] < 5) | (data["id"] <= n_last)]
        selection = pyelcic.select_gee("y ~ x1 + x2", some, **PANEL, keep=["x1", "x2"])
        assert selection.lags == lags


def test_lags_are_capped_at_a_tenth_of_the_subjects():
    data = simulate.panel(60, n_visits=12, family="gaussian", covariates="normal", seed=0)
    with quietly():
        assert pyelcic.select_gee("y ~ x1", data, **PANEL).lags == (1, 2, 3, 4, 5, 6)
        assert pyelcic.select_gee("y ~ x1", data, **PANEL, max_lag=2).lags == (1, 2)
        assert pyelcic.select_gee("y ~ x1", data, **PANEL, max_lag=99).lags[-1] == 11


def test_a_correlation_past_one_gets_a_status():
    rng = np.random.default_rng(0)
    sizes = np.repeat([1, 4], [300, 40])
    ids = np.repeat(np.arange(340), sizes)
    y = rng.normal(size=len(ids)) + np.repeat(rng.normal(size=340) * 10 * (sizes > 1), sizes)
    data = pd.DataFrame({"id": ids, "y": y}).assign(visit=lambda d: d.groupby("id").cumcount())
    for corstr in ALL_CORSTRS[1:]:
        with pytest.raises(pyelcic.ElcicError, match="1 not_positive_definite"):
            pyelcic.select_gee("y ~ 1", data, **PANEL, corstr=corstr, joint=False)


@pytest.mark.parametrize("corstrs", [ALL_CORSTRS[:4], ALL_CORSTRS])
def test_blocks_and_batches_change_nothing(monkeypatch, corstrs):
    def select():
        options = {"corstr": corstrs, "weights": "w", "family": "poisson"}
        return pyelcic.select_gee(
            "count ~ x1 + x2", rich_panel(incomplete=True), **PANEL, **options
        )

    expected = select()
    monkeypatch.setattr("pyelcic._core.data.design.BLOCK_ROWS", 70)
    monkeypatch.setattr("pyelcic._core.models.base.BATCH_CELLS", 1)
    monkeypatch.setattr("pyelcic._core.linalg.TILE_CELLS", 1)
    assert_same_table(select(), expected, rtol=1e-10)


def test_long_series_get_the_same_autocorrelation_by_fft(monkeypatch):
    data = simulate.panel(40, n_visits=60, family="gaussian", corstr="ar1", seed=1)
    data = data[np.random.default_rng(0).random(len(data)) < np.where(data["id"] % 2, 0.9, 0.3)]
    options = {"corstr": "ar1", "joint": False, "keep": "x2"}
    expected = pyelcic.select_gee("y ~ x1 + x2 + x3", data, **PANEL, **options)
    monkeypatch.setattr("pyelcic._core.data.panel.MAX_VISITS", 10)
    assert_same_table(
        pyelcic.select_gee("y ~ x1 + x2 + x3", data, **PANEL, **options), expected, 1e-10
    )
