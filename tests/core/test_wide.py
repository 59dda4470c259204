"""Conditional screening, and the window search."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pyelcic
from pyelcic import simulate
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.data.terms import Hierarchy, members
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.parallel import numerics
from pyelcic._core.search import conditional_screening
from pyelcic._inputs.pool import make_layout
from tests.support import PANEL, assert_same_table

REAL = ("x1", "x2", "x5")


def test_pure_noise_gives_the_empty_model():
    sizes = [
        len(
            pyelcic.select_penalized(
                "y ~ .", simulate.wide(300, p=500, beta=(0, 0), family="gaussian", seed=seed)
            ).best.terms
        )
        for seed in range(10)
    ]
    assert sizes.count(0) >= 8


def test_the_statistic_is_the_quasi_score_test():
    rng = np.random.default_rng(0)
    x, offset, weights = rng.normal(size=(6, 200)), rng.normal(size=200) / 3, rng.uniform(1, 2, 200)
    x[0], x[5] = 1, x[5] + 1e6
    y = rng.poisson(np.exp(offset + 0.5 * x[1] + 0.2 * x[3])).astype(float)
    design = Design(x, y, Family("poisson", "log"), offset, weights)
    layout = make_layout(4, [-1, 0, 1, 1, 2, 3])
    with numerics():
        hierarchy = Hierarchy((0, 0, 0, 0b101))
        screening = conditional_screening.Screening(MarginalModel, design, layout, hierarchy)
        statistic, df, *_ = screening.statistics(screening.fit(1), 1)

    fit = sm.GLM(y, x[:2].T, sm.families.Poisson(), offset, var_weights=weights).fit(tol=1e-12)
    e, root = (y - fit.mu) * np.sqrt(weights / fit.mu), np.sqrt(weights * fit.mu)
    for term, columns in ((1, [2, 3]), (2, [4]), (3, [4, 5])):
        explained = sm.OLS(e, (x[[0, 1, *columns]] * root).T).fit().fittedvalues
        assert statistic[term] == pytest.approx(explained @ explained / np.mean(e**2), rel=1e-6)
        assert df[term] == len(columns)
    assert df[0] == 0


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_copies_do_not_both_get_in(family):
    data = simulate.wide(500, p=300, beta=(0, 1, 1, 0, 0, 1), family=family, seed=0)
    jitter = np.random.default_rng(0).normal(0, 1e-3, 500)
    copies = {"a1": data["x1"], "b1": 5 - 2 * data["x1"], "a2": data["x2"] + jitter, "flat": 3.0}
    data = pd.concat([data, pd.DataFrame(copies)], axis=1)
    selection = pyelcic.select_penalized("y ~ .", data, family=family)
    assert selection.criterion == "extended"
    assert sorted(term[1:] for term in selection.best.terms) == ["1", "2", "5"]
    assert {"a1", "b1", "flat"} <= set(selection.screened_out)
    assert len({"x2", "a2"} & set(selection.screened_out)) == 1


def test_factors_kept_terms_offsets_and_weights_take_part():
    rng, data = np.random.default_rng(0), simulate.wide(400, p=200, seed=0).copy()
    data["site"], data["idle"] = rng.choice(list("abcd"), (2, 400))
    data["w"] = rng.uniform(0.5, 2, 400)
    eta = data["x100"] + 0.5 * data["x1"] + 0.8 * (data["site"] == "c")
    data["y"] = rng.poisson(np.exp(eta) * data["w"]) / data["w"]
    best = pyelcic.select_penalized(
        "y ~ .", data, family="poisson", offset="x100", weights="w", keep="x50"
    ).best
    assert best.terms == ("x1", "x50", "site")


def test_an_interaction_brings_its_margins():
    data = simulate.wide(300, p=15, beta=(0, 0), family="gaussian", seed=0).eval("y = y + x3 * x9")
    assert pyelcic.select_penalized("y ~ (.)**2", data).best.terms == ("x3", "x9", "x3:x9")


def test_clustered_wide_data():
    beta = (0, 0.5, 0.5, 0, 0, 0.5, *[0] * 200)
    data = simulate.panel(150, beta=beta, family="gaussian", covariates="normal", seed=0)
    best = pyelcic.select_penalized("y ~ . - visit", data, **PANEL).best
    assert (best.terms, best.corstr) == (REAL, "exchangeable")


@pytest.mark.parametrize("seed", range(3))
def test_noise_that_is_constant_within_clusters_does_not_flood_the_screening(seed):
    """Ten rows correlated 0.5 have the design effect 5.5, so such noise would look strong."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(np.repeat(rng.standard_normal((100, 300)), 10, axis=0)).add_prefix("x")
    data["y"] = np.repeat(rng.standard_normal(100), 10) + rng.standard_normal(1000)
    selection = pyelcic.select_penalized("y ~ .", data, groups=data.index // 10)
    assert 300 - len(selection.screened_out) <= conditional_screening.PATIENCE + 2


def test_sirs_screens_only_wide_data_and_says_what_it_risks():
    wide, narrow = simulate.wide(300, p=200, seed=0), simulate.wide(300, p=30, seed=0)
    sirs = pyelcic.select_penalized("y ~ .", wide, family="poisson", screen="sirs")
    assert_same_table(sirs, pyelcic.select_penalized("y ~ .", wide, family="poisson", screen=True))
    assert sirs.criterion == "elcic"
    assert "luckiest noise" in sirs.notes[1]
    for screen in ("auto", "sirs"):
        whole = pyelcic.select_penalized("y ~ .", narrow, family="poisson", screen=screen)
        assert (whole.screened_out, whole.criterion) == ((), "elcic")


def test_long_masks_list_their_members():
    terms = sorted(np.random.default_rng(0).choice(5000, 200, replace=False).tolist())
    assert list(members(sum(1 << term for term in terms))) == terms


@pytest.mark.parametrize("formula", ["y ~ .", "y ~ (x1 + x2 + x3 + x4)**2"])
@pytest.mark.parametrize("seed", range(3))
def test_the_window_closes_round_the_exhaustive_winner(formula, seed):
    beta = (0, 0.4, -0.4, 0, 0.2, 0, 0.3, -0.2, 0, 0)
    data = simulate.glm(300, beta=beta, family="gaussian", x_correlation=0.9, seed=seed)
    everything = pyelcic.select_glm(formula, data).table.set_index("model")
    table = pyelcic.select_glm(formula, data, candidates="window").table.set_index("model")
    assert table.index[0] == everything.index[0]
    np.testing.assert_allclose(table["elcic"], everything["elcic"][table.index], rtol=1e-8)
    terms = {model: set(model[4:].split(" + ")) - {"1"} for model in everything.index}
    near = [terms[model] for model in table.index[table["delta"] < 10]]
    neighbours = {m for m, own in terms.items() if any(len(own ^ other) == 1 for other in near)}
    assert neighbours <= set(table.index)


def test_a_window_that_does_not_close_warns(monkeypatch):
    monkeypatch.setattr("pyelcic._core.search.strategies.WINDOW_BUDGET", 20)
    data = simulate.glm(200, beta=[0] * 13, family="gaussian", seed=0)
    with pytest.warns(pyelcic.ElcicWarning, match="stopped at its budget"):
        pyelcic.select_glm("y ~ .", data, candidates="window")
