"""The floor that `car1` puts under the gaps between visits, against dense matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from scipy.optimize import minimize_scalar

import pyelcic
from tests.support import PANEL, assert_same_table

FORMULA = "y ~ x + z"
CAR1 = PANEL | {"corstr": "car1", "joint": False}


def visits_at(times, seed=0):
    """A row of `times` for each subject. The process is `car1`, and is measured with error."""
    rng = np.random.default_rng(seed)
    x, z, process, error = rng.normal(size=(4, *times.shape))
    for visit in range(1, times.shape[1]):
        rho = 0.7 ** (times[:, visit] - times[:, visit - 1])
        process[:, visit] = rho * process[:, visit - 1] + np.sqrt(1 - rho**2) * process[:, visit]
    columns = {"id": np.indices(times.shape)[0], "visit": times, "x": x, "z": z}
    columns["y"] = x + process + 0.3 * error
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def random_times(n=80):
    return np.random.default_rng(1).exponential(size=(n, 5)).cumsum(axis=1)


def scheduled(days, n=200):
    return visits_at(np.tile(days, (n, 1)) / 30)


def dense(fit, data, least):
    """Each subject's columns, working correlation and residuals, with no gap below `least`."""
    for _, own in data.groupby("id"):
        t = own["visit"].diff().clip(lower=least).fillna(0).cumsum().to_numpy()
        x = own.assign(Intercept=1.0)[fit.params.index].to_numpy()
        yield x, fit.correlation[0] ** np.abs(t[:, None] - t), own["y"].to_numpy() - x @ fit.params


def quarter_of_median(data):
    return data.groupby("id")["visit"].diff().median() / 4


def pseudo_likelihood(fit, data, least):
    units = list(dense(fit, data, least))
    density = sum(stats.multivariate_normal(cov=fit.scale * r).logpdf(e) for _, r, e in units)
    return -2 * density - len(data) * np.log(2 * np.pi) + np.log(len(units))


@pytest.mark.parametrize("data", [visits_at(random_times()), scheduled([0, 1, 30, 60])])
def test_estimates_errors_and_pseudo_likelihood_share_the_floor(data):
    selection, least = pyelcic.select_gee(FORMULA, data, **CAR1), quarter_of_median(data)
    units = [(x, np.linalg.inv(r), e) for x, r, e in dense(selection.full, data, least)]
    np.testing.assert_allclose(sum(x.T @ p @ e for x, p, e in units), 0, atol=1e-6)

    bread = np.linalg.inv(sum(x.T @ p @ x for x, p, _ in units))
    for cov_type, power in {"robust": 0, "kauermann_carroll": 0.5, "bias_reduced": 1}.items():
        scores = []
        for x, p, e in units:
            remaining = np.eye(len(e)) - x @ bread @ x.T @ p
            scores.append(x.T @ p @ linalg.fractional_matrix_power(remaining, -power).real @ e)
        expected = bread @ np.transpose(scores) @ scores @ bread
        np.testing.assert_allclose(selection.fit("full", cov_type).cov_params(), expected, 1e-7)
    assert selection.correlations["pseudo_likelihood"][0] == pytest.approx(
        pseudo_likelihood(selection.full, data, least)
    )


def test_the_correlation_and_its_equations_keep_the_true_times():
    data = scheduled([0, 1, 30, 60])
    selection = pyelcic.select_gee(FORMULA, data, **PANEL, corstr="car1", joint=True)
    fit, times = selection.full, data["visit"].to_numpy()[:4]
    first, second = np.triu_indices(4, 1)
    lags, e = times[second] - times[first], fit.resid.to_numpy().reshape(-1, 4)
    products = e[:, first] * e[:, second] / fit.scale
    alpha = minimize_scalar(
        lambda a: np.sum((products - a**lags) ** 2), bounds=(0, 1), options={"xatol": 1e-10}
    ).x
    assert fit.correlation[0] == pytest.approx(alpha, abs=1e-6)

    g = [x.T @ np.linalg.solve(r, own) for x, r, own in dense(fit, data, 29 / 30 / 4)]
    for apart in (1, 2, 3):
        pairs = second - first == apart
        rho = fit.correlation[0] ** lags[pairs]
        g = np.column_stack([g, (products[:, pairs] - rho).sum(axis=1) + rho.mean() * 3 / len(e)])
    assert fit.elcic == pytest.approx(pyelcic.elcic(g, 4), rel=1e-7)


def test_under_dropout_the_floor_is_that_of_the_visits_observed():
    data = scheduled([0, 1, 13, 43, 103], n=400)
    stays = np.random.default_rng(2).random((400, 5)) > [0, 0.2, 0.2, 0.2, 0.2]
    seen = stays.cumprod(axis=1).ravel() > 0
    selection = pyelcic.select_wgee(
        FORMULA, data.assign(y=data["y"].where(seen)), **CAR1, dropout="~ 1", lags=0
    )
    least = quarter_of_median(data[seen])
    assert least == pytest.approx(12 / 30 / 4)  # the schedule's own median is 21 days

    grid = seen.reshape(400, 5)
    staying = grid[:, 1:].sum() / grid[:, :-1].sum()
    units = zip(dense(selection.full, data, least), grid / staying ** np.arange(5), strict=True)
    total = sum(x.T @ np.linalg.solve(r, weights * e) for (x, r, e), weights in units)
    np.testing.assert_allclose(total, 0, atol=1e-5)
    assert selection.correlations["pseudo_likelihood"][0] == pytest.approx(
        pseudo_likelihood(selection.full, data[seen], least)
    )


def test_blocks_with_different_spacing_share_one_floor(monkeypatch):
    data = visits_at(random_times() * np.repeat([0.1, 1], 40)[:, None])
    expected = pyelcic.select_gee(FORMULA, data, **CAR1)
    monkeypatch.setattr("pyelcic._core.data.design.BLOCK_ROWS", 70)
    assert_same_table(pyelcic.select_gee(FORMULA, data, **CAR1), expected)


def test_the_time_between_subjects_is_no_gap():
    data = visits_at(random_times())
    staggered = data.assign(visit=data["visit"] + 50 * data["id"])
    assert_same_table(*(pyelcic.select_gee(FORMULA, d, **CAR1) for d in (staggered, data)))


@pytest.mark.parametrize("gap", [1e-7, 1e-13])
def test_it_hardly_matters_how_close_one_close_pair_is(gap):
    def fit(apart):
        times = random_times()
        times[0, 1] = times[0, 0] + apart
        return pyelcic.select_gee(FORMULA, data.assign(visit=times.ravel()), **CAR1)

    data = visits_at(random_times())
    # Only α sees the pair's true lag, in one product of 800.
    assert_same_table(fit(gap), fit(1e-6), rtol=1e-6)


def test_a_correlation_of_one_is_still_refused():
    data = visits_at(random_times())
    data["y"] = (-1.0) ** data["id"]  # every product of a subject's residuals equals the scale
    with pytest.raises(pyelcic.ElcicError, match="not_positive_definite"):
        pyelcic.select_gee("y ~ x", data, **CAR1, candidates=["y ~ 1"])
