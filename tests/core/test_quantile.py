"""The quantile model's programme, bandwidth, statuses and warnings."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pyelcic
from pyelcic import ElcicError, ElcicWarning
from pyelcic._core.models import quantile_programme
from pyelcic._core.models.quantile_programme import exact_step
from tests.support import quietly

N = 200


@pytest.fixture
def data():
    x, z, noise = np.random.default_rng(0).normal(size=(3, N))
    return pd.DataFrame({"x": x, "z": z, "y": x + noise})


def primal_fit(x, y, q):
    """The textbook programme, in the coefficients and each residual's two parts."""
    n, k = x.shape
    costs = np.repeat([0, q, 1 - q], [k, n, n])
    bounds = [(None, None)] * k + [(0, None)] * (2 * n)
    parts = np.hstack([x, np.eye(n), -np.eye(n)])
    return optimize.linprog(costs, A_eq=parts, b_eq=y, bounds=bounds).x[:k]


@pytest.mark.parametrize("q", [0.13, 0.5, 0.81])
@pytest.mark.parametrize("start", [(0, 0, 0), (0, 1, 0.5), (0, -3, 2), (40, 1, 0)])
def test_the_step_is_exact_from_any_start(data, q, start):
    """From a poor one, rows that were left out of the programme change their signs."""
    x, y = np.column_stack([np.ones(N), data["x"], data["z"]]), data["y"].to_numpy()
    step = exact_step(x.T, y - x @ start, np.ones(N), q, np.full(N, 1e-9), 50.0)
    np.testing.assert_allclose(start + step, primal_fit(x, y, q), atol=1e-8)


@pytest.mark.parametrize(("q", "halvings"), [(0.3, 0), (0.5, 0), (0.011, 1), (0.989, 1)])
@pytest.mark.parametrize("tails", ["light", "heavy"])
def test_the_errors_are_powells_with_a_bandwidth_that_stays_within_the_tail(
    data, q, halvings, tails
):
    noise = data["y"] - data["x"]
    y = (data["x"] + (noise**3 if tails == "heavy" else stats.norm.cdf(noise))).to_numpy()
    x = np.column_stack([np.ones(N), data["x"]])
    residuals = y - x @ primal_fit(x, y, q)
    psi, on_fit = q - (residuals < 0), np.abs(residuals) < 1e-9
    psi[on_fit] = np.linalg.solve(x[on_fit].T, -psi[~on_fit] @ x[~on_fit])
    z = stats.norm.ppf(q)
    shape = 1.5 * stats.norm.pdf(z) ** 2 / (2 * z**2 + 1)
    reach = np.cbrt(stats.norm.ppf(0.975) ** 2 * shape / N) / 2**halvings
    spread = min(residuals.std(ddof=1), stats.iqr(residuals) / 1.34)
    width = (stats.norm.ppf(q + reach) - stats.norm.ppf(q - reach)) * spread
    influence = np.linalg.solve(x.T * stats.norm.pdf(residuals, scale=width) @ x, x.T * psi)
    with quietly():
        fit = pyelcic.select_quantile("y ~ x", data.assign(y=y), q=q, keep="x").best
    np.testing.assert_allclose(fit.bse, np.linalg.norm(influence, axis=1))


@pytest.mark.parametrize("q", [0.31, 0.5])
def test_bic_is_that_of_the_asymmetric_laplace(data, q):
    selection = pyelcic.select_quantile("y ~ x", data, q=q, keep="x")
    residuals = selection.best.resid
    loss = np.mean(residuals * (q - (residuals < 0)))
    density = stats.laplace_asymmetric(np.sqrt(q / (1 - q)), scale=loss / np.sqrt(q * (1 - q)))
    expected = -2 * density.logpdf(residuals).sum() + 2 * np.log(N)
    assert selection.table["bic"][0] == pytest.approx(expected)


def test_with_no_coefficient_an_outcome_of_zero_has_no_sign(data):
    data.loc[:4, "y"] = 0.0
    with quietly():
        table = pyelcic.select_quantile("y ~ 0 + x + z", data, candidates=["~ 0", "~ 0 + x"]).table
    equations = data[["x", "z"]].mul(np.sign(data["y"]) / 2, axis=0)
    assert table.set_index("n_params").loc[0, "elcic"] == pytest.approx(pyelcic.elcic(equations, 0))


def test_an_outcome_on_a_line_is_a_perfect_fit(data):
    with quietly(), pytest.raises(ElcicError, match=r"\(2 perfect_fit\)"):
        pyelcic.select_quantile("y ~ x + z", data.assign(y=1 + 2 * data["x"]), keep="x")


def test_a_programme_that_the_solver_gives_up_is_no_fit(data, monkeypatch):
    monkeypatch.setattr(quantile_programme, "PIVOTS", 0)
    monkeypatch.setattr(optimize, "linprog", lambda *_, **__: optimize.OptimizeResult(status=4))
    with pytest.raises(ElcicError, match=r"\(2 not_converged\)"):
        pyelcic.select_quantile("y ~ x", data)


@pytest.mark.parametrize("q", [0.125, 0.875])
def test_five_rows_beyond_the_quantile_for_each_equation_are_enough(data, q):
    assert pyelcic.select_quantile("y ~ x + z", data[:120], q=q, keep="x").warnings == ()
    with pytest.warns(ElcicWarning, match="About 14 rows lie beyond this quantile, for 3 equa"):
        pyelcic.select_quantile("y ~ x + z", data[:112], q=q, keep="x")


def test_ties_on_the_fit_draw_a_warning_past_a_twentieth_of_the_rows(data):
    """One row is on the fit in any case, for its one coefficient."""

    def select(ties):
        y = np.arange(float(N))
        y[95 : 95 + ties] = 100
        return pyelcic.select_quantile("y ~ 1", data.assign(y=y))

    assert select(11).warnings == ()
    with pytest.warns(ElcicWarning, match="12 of 200 outcomes lie exactly on the full model's fit"):
        select(12)


@pytest.mark.parametrize("q", [0, 1, np.nan, "0.5", [0.25, 0.75]])
def test_the_level_is_one_number_strictly_between_zero_and_one(data, q):
    with pytest.raises(ElcicError, match="`q` must be one number between 0 and 1"):
        pyelcic.select_quantile("y ~ x", data, q=q)


@pytest.mark.parametrize("outlier", [-1e5, -1e16, 1e16])
@pytest.mark.parametrize("rare", ["a", "z"])
def test_among_equal_fits_none_goes_to_an_outlier(outlier, rare):
    """Any value between a level's two rows is its median."""
    y, level = [*range(41), 7.0, outlier], ["common"] * 41 + [rare] * 2
    data = pd.DataFrame({"y": y, "level": level})
    with quietly():
        fit = pyelcic.select_quantile("y ~ level", data, keep="level").best
    np.testing.assert_allclose(fit.fittedvalues, [20] * 41 + [7] * 2, atol=1e-9)


@pytest.mark.parametrize("q", [0.13, 0.437, 0.81])
def test_the_pivots_reach_what_highs_does(q, monkeypatch):
    data = pyelcic.simulate.glm(301, family="gaussian", seed=1)
    with monkeypatch.context() as patch:
        patch.setattr(quantile_programme, "PIVOTS", 0)
        expected = pyelcic.select_quantile("y ~ .", data, q=q).table
    monkeypatch.setattr(optimize, "linprog", None)
    pd.testing.assert_frame_equal(pyelcic.select_quantile("y ~ .", data, q=q).table, expected)
