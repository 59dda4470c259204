"""AIPW and weighted GEE."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

import pyelcic
from pyelcic import simulate
from tests.support import PANEL, quietly

TRUTH = "y ~ x1 + x2 + x3 + x4"
RIGHT = {"propensity": "~ s1 + s2", "outcome": "~ x1 + x2 + x3 + x4 + s1"}
WRONG = {"propensity": "~ x3", "outcome": "~ s3 + x3"}


def aipw(data, wrong=(), family="gaussian"):
    models = {name: WRONG[name] if name in wrong else text for name, text in RIGHT.items()}
    with quietly():
        return pyelcic.select_aipw(TRUTH, data, **models, family=family, candidates=[TRUTH]).best


@pytest.mark.parametrize(
    ("family", "beta"),
    [
        ("gaussian", (1, 1, 2, 1, 1)),
        ("binomial", (-2, 0.4, 0.5, 0.5, -0.5)),
        ("poisson", (-1, 0.2, 0.5, 0.3, -0.3)),
    ],
)
@pytest.mark.parametrize("wrong", RIGHT)
def test_aipw_is_doubly_robust(family, beta, wrong):
    best = aipw(simulate.aipw(60_000, beta=beta, family=family, seed=0), [wrong], family)
    assert (np.abs(best.params - list(beta)) < 4 * best.bse).all()
    assert best.bse.max() < 0.3


def test_aipw_fails_with_both_models_wrong():
    best = aipw(simulate.aipw(60_000, seed=0), list(RIGHT))
    assert (np.abs(best.params - [1, 1, 2, 1, 1]) > 10 * best.bse).any()


def stacked_sandwich(equations, estimate):
    """The covariance of an M-estimator, with a numerical derivative."""
    steps = 1e-6 * np.eye(len(estimate))
    slopes = [(equations(estimate + h) - equations(estimate - h)).sum(axis=0) / 2e-6 for h in steps]
    influence = equations(estimate) @ np.linalg.inv(slopes)
    return influence.T @ influence


def test_aipw_errors_are_those_of_the_stacked_equations():
    data = simulate.aipw(400, beta=(-1, 0.2, 0.5, 0.3, -0.3), family="poisson", seed=1)
    best = aipw(data, ["outcome"], "poisson")
    r, y = data["y"].notna().to_numpy(), data["y"].fillna(0).to_numpy()
    x, z, s = (
        sm.add_constant(data[c]).to_numpy()
        for c in (["x1", "x2", "x3", "x4"], ["s1", "s2"], ["s3", "x3"])
    )

    def equations(p):
        pi, a = expit(z @ p[5:8]), np.exp(s @ p[8:])
        residual = a + r * (y - a) / pi - np.exp(x @ p[:5])
        return np.hstack([x * residual[:, None], z * (r - pi)[:, None], s * (r * (y - a))[:, None]])

    gamma = sm.Logit(r, z).fit(disp=0, tol=1e-12).params
    alpha = sm.Poisson(y[r], s[r]).fit(disp=0, tol=1e-12).params
    estimate = np.concatenate([best.params, gamma, alpha])
    assert np.abs(equations(estimate).sum(axis=0)).max() < 1e-6
    np.testing.assert_allclose(
        best.cov_params(), stacked_sandwich(equations, estimate)[:5, :5], 1e-5
    )


def test_weighted_gee_errors_are_those_of_the_stacked_equations(dropout):
    options = {"dropout": "~ x1", "corstr": "exchangeable", "candidates": ["score ~ x1 + x2"]}
    best = pyelcic.select_wgee("score ~ x1 + x2", dropout, **PANEL, **options).best
    x = sm.add_constant(dropout[["x1", "x2"]]).to_numpy().reshape(-1, 4, 3)
    r, y = (
        v.to_numpy().reshape(-1, 4) for v in (dropout["score"].notna(), dropout["score"].fillna(0))
    )
    z = np.concatenate([x[:, 1:, :2], y[:, :-1, None]], axis=2)
    inverse = np.linalg.inv(np.where(np.eye(4), 1, best.correlation[0]))

    def equations(p):
        staying = expit(z @ p[3:])
        u = r / np.column_stack([np.ones(len(r)), staying.cumprod(axis=1)])
        mean = np.einsum("ijk,ij->ik", x, (u * (y - x @ p[:3])) @ inverse)
        return np.hstack([mean, np.einsum("ijk,ij->ik", z, r[:, :-1] * (r[:, 1:] - staying))])

    gamma = sm.Logit(r[:, 1:][r[:, :-1]], z[r[:, :-1]]).fit(disp=0, tol=1e-12).params
    estimate = np.concatenate([best.params, gamma])
    assert np.abs(equations(estimate).sum(axis=0)).max() < 1e-6
    np.testing.assert_allclose(
        best.cov_params(), stacked_sandwich(equations, estimate)[:3, :3], 1e-5
    )


def test_weights_remove_the_bias_of_dropout():
    data, truth = simulate.dropout(30_000, staying=(1.5, 0.5, -0.7), seed=0), [-1, 1, 0.4]
    options = {**PANEL, "corstr": "independence", "joint": False, "candidates": ["y ~ x1 + x2"]}
    with quietly():
        weighted = pyelcic.select_wgee("y ~ x1 + x2", data, dropout="~ x1", **options).best
    naive = pyelcic.select_gee("y ~ x1 + x2", data, **options).best
    assert (np.abs(weighted.params - truth) < 4 * weighted.bse).all()
    assert (np.abs(naive.params - truth) > 10 * naive.bse).any()


def test_probabilities_near_zero_give_the_largest_weight():
    data = simulate.aipw(2000, observing=(9, -1.6, 3), seed=0)
    probability = (
        sm.Logit(data["y"].notna(), sm.add_constant(data[["s1", "s2"]])).fit(disp=0).predict()
    )
    largest = 1 / probability[data["y"].notna()].min()
    with pytest.warns(pyelcic.ElcicWarning, match=f"near zero.*largest weight is {largest:.3g}"):
        pyelcic.select_aipw(TRUTH, data, **RIGHT, candidates=[TRUTH])


def test_a_dropout_model_that_separates_warns(dropout):
    completes = dropout.groupby("id")["score"].transform("count") == 4
    dropout["loyal"] = completes & (dropout["id"] % 2 == 0)
    with pytest.warns(
        pyelcic.ElcicWarning, match=r"`dropout` model separates.*largest weight is \d"
    ):
        selection = pyelcic.select_wgee("score ~ x1 + x2", dropout, **PANEL, dropout="~ loyal")
    assert np.isfinite(selection.best.bse).all()


def test_with_nothing_missing_the_plain_function_is_named(panel):
    with pytest.raises(pyelcic.ElcicError, match="Use `select_gee`"):
        pyelcic.select_wgee("score ~ x1", panel, **PANEL, dropout="~ x1")
    with pytest.raises(pyelcic.ElcicError, match="Use `select_glm`"):
        pyelcic.select_aipw("score ~ x1", panel, propensity="~ x1", outcome="~ x1")
