from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pyelcic
from pyelcic import simulate
from pyelcic.simulate._copula import _hermite_coefficients, _latent_correlation


@pytest.mark.parametrize("corstr", ["independence", "exchangeable", "ar1"])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_panels_have_their_mean_and_correlation_on_the_outcomes_scale(family, corstr):
    n = 12_000
    data = simulate.panel(n, beta=(-1, 1, 0.3), family=family, corstr=corstr, rho=0.4, seed=0)
    eta = (-1 + data["x1"] + 0.3 * data["x2"]).to_numpy()
    mu = {"gaussian": eta, "binomial": expit(eta), "poisson": np.exp(eta)}[family]
    variance = {"gaussian": 1, "binomial": mu * (1 - mu), "poisson": mu}[family]
    e = ((data["y"].to_numpy() - mu) / np.sqrt(variance)).reshape(n, 3)
    near, far = {"independence": (0, 0), "exchangeable": (0.4, 0.4), "ar1": (0.4, 0.16)}[corstr]
    moments = np.column_stack([e, e**2 - 1, e[:, :2] * e[:, 1:] - near, e[:, 0] * e[:, 2] - far])
    assert (np.abs(moments.mean(axis=0)) < 4 * moments.std(axis=0) / np.sqrt(n)).all()


def test_the_latent_correlation_of_fair_coins_is_sheppards():
    coefficients = _hermite_coefficients(np.zeros((1, 2, 1))) / 0.5
    latent = _latent_correlation(coefficients, np.array([[1, 0.6], [0.6, 1]]))
    assert latent[0, 0, 1] == pytest.approx(np.sin(np.pi * 0.6 / 2), abs=1e-7)


def test_over_dispersion_and_covariates():
    data = simulate.glm(200_000, size=2, seed=0)
    mu = np.exp(0.5 + 0.5 * data["x1"] + 0.5 * data["x2"])
    assert ((data["y"] - mu) ** 2 / (mu + mu**2 / 2)).mean() == pytest.approx(1, abs=0.02)
    np.testing.assert_allclose(data[["x1", "x2", "x3"]].cov().iloc[0], [1, 0.5, 0.25], atol=0.015)
    assert simulate.wide(10, p=40, seed=0).shape == (10, 41)


def test_dropout_is_monotone_at_its_rate():
    seen = (
        simulate.dropout(20_000, staying=(1, 0, 0), seed=0)["y"].notna().to_numpy().reshape(-1, 4)
    )
    assert (np.diff(seen.astype(int)) <= 0).all()
    np.testing.assert_allclose(seen.mean(axis=0), expit(1) ** np.arange(4), atol=0.015)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"family": "binomial", "beta": (-4, 0, 4), "rho": 0.8},
            "cannot be given this correlation",
        ),
        ({"rho": -0.9}, "gives no correlation matrix"),
        ({"beta": "big"}, "`beta` must be"),
    ],
)
def test_impossible_designs(options, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        simulate.panel(20, **options)


def test_a_study_gives_rates_and_errors_whatever_the_workers():
    def analyse(data):
        return {"positive": data["x1"][0] > 0, "sign": "plus" if data["x1"][0] > 0 else "minus"}

    run = partial(simulate.study, partial(simulate.glm, 5), analyse, runs=100, seed=3)
    rates = run()
    pd.testing.assert_frame_equal(run(n_jobs=2), rates, check_exact=True)
    rate = rates.loc["positive", "mean"]
    assert 0.3 < rate < 0.7
    assert list(rates["mean"]) == pytest.approx([rate, 1 - rate, rate])
    np.testing.assert_allclose(rates["mc_error"], np.sqrt(rate * (1 - rate) / 99))


def test_a_flag_that_some_runs_lack_is_averaged_over_the_others():
    flags = iter([{"hit": True}, {}, {"hit": np.False_}, {"hit": True}])
    rates = simulate.study(lambda seed: None, lambda _: next(flags), runs=4)
    assert rates.loc["hit", ["mean", "runs"]].tolist() == pytest.approx([2 / 3, 3])
