"""Staged selection, clusters without an order, and irregular times."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import multivariate_normal

import pyelcic
from pyelcic import simulate
from tests.support import PANEL, assert_same_table, quietly

FORMULA = "y ~ x + z"


def irregular(n=120, alpha=0.6, seed=0, times=None):
    rng, subjects = np.random.default_rng(seed), []
    for subject in range(n):
        t = np.sort(rng.uniform(0, 6, rng.integers(1, 8))) if times is None else np.array(times)
        noise = np.linalg.cholesky(alpha ** np.abs(t[:, None] - t)) @ rng.normal(size=len(t))
        x, z = rng.normal(size=(2, len(t)))
        subjects.append(pd.DataFrame({"id": subject, "visit": t, "x": x, "z": z, "y": x + noise}))
    return pd.concat(subjects, ignore_index=True)


def test_car1_solves_its_least_squares_and_its_equations():
    data = irregular()
    selection = pyelcic.select_gee(FORMULA, data, **PANEL)
    best = selection.best
    assert (best.corstr, best.terms, selection.joint) == ("car1", ("x",), False)
    data["e"] = data["y"] - best.predict(data)
    lags, z = np.transpose([
        (b.visit - a.visit, a.e * b.e / best.scale)
        for _, own in data.groupby("id")
        for a, b in combinations(own.itertuples(), 2)
    ])  # fmt: skip
    alpha = minimize_scalar(
        lambda a: np.sum((z - a**lags) ** 2), bounds=(0, 1), options={"xatol": 1e-10}
    ).x
    assert best.correlation[0] == pytest.approx(alpha, abs=1e-6)

    g, least = [], data.groupby("id")["visit"].diff().median() / 4
    for _, own in data.groupby("id"):
        t = own["visit"].diff().clip(lower=least).fillna(0).cumsum().to_numpy()
        solved = np.linalg.solve(best.correlation[0] ** np.abs(t[:, None] - t), own["e"])
        g.append(solved @ own[["x", "z"]].assign(one=1.0))
    np.testing.assert_allclose(np.sum(g, axis=0)[[0, 2]], 0, atol=1e-6)
    assert best.elcic == pytest.approx(pyelcic.elcic(g, 2), rel=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 86400.0, 1e12])
def test_car1_does_not_depend_on_the_unit_of_time(unit):
    data = irregular()
    scaled = data.assign(visit=data["visit"] * unit).sample(frac=1, random_state=0)
    assert_same_table(*(pyelcic.select_gee(FORMULA, d, **PANEL) for d in (scaled, data)))


@pytest.mark.parametrize("joint", [True, False])
@pytest.mark.parametrize("dropout", [{}, {"dropout": "~ x1"}])
def test_car1_is_ar1_on_equally_spaced_visits(joint, dropout):
    data = simulate.dropout(200, corstr="ar1", seed=0).eval("visit = 7 * visit")
    select = pyelcic.select_wgee if dropout else pyelcic.select_gee
    continuous, discrete = (
        select("y ~ x1 + x2", data, **PANEL, joint=joint, corstr=name, **dropout)
        for name in ("car1", "ar1")
    )
    assert_same_table(
        continuous.table.drop(columns="corstr"), discrete.table.drop(columns="corstr")
    )
    np.testing.assert_allclose(continuous.best.correlation**7, discrete.best.correlation)


def test_joint_selection_tells_car1_from_ar1_on_an_uneven_schedule():
    data = irregular(600, times=[0, 0.25, 0.5, 3, 6])
    selection = pyelcic.select_gee(FORMULA, data, **PANEL, corstr=["ar1", "car1"])
    assert (selection.joint, selection.best.corstr) == (True, "car1")
    assert list(selection.correlations["p_value"] < 0.001) == [True, False]


def test_negative_correlation_gives_car1_of_zero():
    data = simulate.panel(200, family="gaussian", rho=-0.3, seed=0)
    fits = [
        pyelcic.select_gee("y ~ x1 + x2", data, **PANEL, joint=False, corstr=name).best
        for name in ("car1", "independence")
    ]
    assert fits[0].correlation[0] == 0
    np.testing.assert_allclose(fits[0].params, fits[1].params)


def test_blocks_do_not_change_car1(monkeypatch):
    expected = pyelcic.select_gee(FORMULA, irregular(), **PANEL)
    monkeypatch.setattr("pyelcic._core.data.design.BLOCK_ROWS", 70)
    assert_same_table(pyelcic.select_gee(FORMULA, irregular(), **PANEL), expected)


@pytest.mark.parametrize("select", [pyelcic.select_gee, pyelcic.select_penalized])
def test_car1_stands_in_for_ar1_only_where_no_lags_are_asked_for(select):
    selection = select(FORMULA, irregular(), **PANEL, corstr="ar1")
    assert selection.best.corstr == "car1"
    assert "car1 takes the place of ar1" in selection.notes[0]
    for options in ({"joint": True}, {"corstr": "stationary"}):
        with pytest.raises(pyelcic.ElcicError, match="hardly any visit is shared"):
            select(FORMULA, irregular(), **PANEL, **options)


@pytest.mark.parametrize("corstr", ["exchangeable", "ar1", "stationary", "unstructured"])
def test_the_pseudo_likelihood_is_a_normal_density_at_the_visits_observed(corstr):
    data = simulate.dropout(200, seed=1)
    selection = pyelcic.select_wgee(
        "y ~ x1 + x2", data, **PANEL, dropout="~ x1", corstr=corstr, keep=["x1", "x2"], joint=False
    )
    best, (first, second) = selection.best, np.triu_indices(4, 1)
    values = best.correlation
    values = {
        "ar1": values[0] ** (second - first),
        "stationary": values.take(second - first - 1, mode="clip"),
    }.get(corstr, values)
    matrix = np.eye(4)
    matrix[first, second] = matrix[second, first] = values
    residuals = (data["y"] - best.predict(data)).dropna()
    density = sum(
        multivariate_normal(cov=best.scale * matrix[: len(e), : len(e)]).logpdf(e)
        for _, e in residuals.groupby(data["id"])
    )
    expected = (
        -2 * density - len(residuals) * np.log(2 * np.pi) + len(best.correlation) * np.log(200)
    )
    assert selection.correlations["pseudo_likelihood"][0] == pytest.approx(expected)


def uneven_clusters(seed):
    rng = np.random.default_rng(seed)
    ids = np.repeat(np.arange(48), [*rng.integers(2, 8, 45), 60, 90, 150])
    x = rng.normal(size=len(ids))
    y = 0.5 * x + rng.normal(size=len(ids))
    return pd.DataFrame({"id": ids, "x": x, "z": rng.normal(size=48)[ids], "y": y})


@pytest.mark.parametrize("options", [{}, {"joint": False}])
def test_an_invalid_default_correlation_gives_way_to_independence(options):
    invalid = 0
    for seed in range(25):
        selection = pyelcic.select_gee(FORMULA, uneven_clusters(seed), groups="id", **options)
        assert "x" in selection.best.terms
        if "invalid" in " ".join(selection.notes):
            invalid += 1
            assert selection.best.corstr == "independence"
    assert invalid > 0


@pytest.mark.parametrize(
    ("n", "n_visits", "reason"),
    [(6, 5, "6 subjects are too few for 6 equations"), (30, 501, "501 visits")],
)
def test_what_cannot_be_tested_is_staged(n, n_visits, reason):
    data = simulate.panel(n, n_visits=n_visits, family="gaussian", covariates="normal", seed=0)
    with quietly():
        selection = pyelcic.select_gee("y ~ x1 + x2 + x3", data, **PANEL)
    assert selection.joint is False
    assert reason in " ".join(selection.notes)


def test_penalised_selection_is_staged_where_the_variance_grows():
    data = simulate.panel(400, n_visits=5, family="gaussian", covariates="normal", rho=0, seed=0)
    data["y"] += np.random.default_rng(0).normal(size=400)[data["id"] - 1] * (data["visit"] - 3)
    staged = pyelcic.select_penalized("y ~ x1 + x2 + x3", data, **PANEL)
    assert (staged.joint, staged.best.terms) == (False, ("x1", "x2"))
    assert set(staged.path["corstr"]) == {staged.best.corstr}
