import numpy as np
import pytest
from scipy import stats

import pyelcic
from pyelcic import simulate
from pyelcic._core.models.inference import weighted_chi2_tail
from tests.support import PANEL, quietly


@pytest.mark.parametrize("value", [0.01, 0.5, 3.0, 12.0, 60.0])
@pytest.mark.parametrize(("a", "b"), [(2.0, 0.5), (1.0, 0.01), (1.3, 1.2)])
def test_the_tail_matches_a_sum_of_exponentials(value, a, b):
    expected = (a * np.exp(-value / (2 * a)) - b * np.exp(-value / (2 * b))) / (a - b)
    assert weighted_chi2_tail(value, np.array([a, a, b, b])) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("df", [1, 3, 200])
def test_the_tail_of_nearly_equal_weights_is_chi_square(df):
    weights = np.append(np.ones(df), 1e-9)
    for level in (0.9, 0.5, 0.01):
        assert weighted_chi2_tail(stats.chi2.isf(level, df), weights) == pytest.approx(
            level, abs=1e-6
        )


def heteroscedastic(seed):
    """Here the weights are far from one, so a plain χ² would not do."""
    data = simulate.glm(400, beta=(1, 1, 0, 0), family="gaussian", x_correlation=0.8, seed=seed)
    data["y"] = (
        1 + data["x1"] + (data["y"] - 1 - data["x1"]) * (0.2 + np.abs(data["x1"] + data["x2"]))
    )
    return pyelcic.select_glm("y ~ .", data, candidates=["y ~ x1"])


def clustered(seed):
    data = simulate.panel(300, beta=(-1, 1, 0.5, 0, 0), family="gaussian", corstr="ar1", seed=seed)
    options = {"joint": False, "candidates": ["y ~ x1 + x2"]}
    return pyelcic.select_gee("y ~ x1 + x2 + x3 + x4", data, **PANEL, **options)


@pytest.mark.parametrize("select", [heteroscedastic, clustered])
@pytest.mark.slow
def test_the_test_has_its_level(select):
    runs = 400
    with quietly():
        p_values = np.array([select(seed).best.goodness_of_fit().p_value for seed in range(runs)])
    assert abs((p_values < 0.05).mean() - 0.05) < 3 * np.sqrt(0.05 * 0.95 / runs)
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_the_test_rejects_a_wrong_mean_and_has_nothing_to_say_of_the_full_model(cross_section):
    selection = pyelcic.select_glm("score ~ x1 + x2 + x3", cross_section)
    rows = {model: row for row, model in enumerate(selection.table["model"])}
    wrong = selection.fit(rows["score ~ x2 + x3"]).goodness_of_fit()
    assert (wrong.df, wrong.p_value < 1e-6) == (1, True)
    assert wrong.statistic == pytest.approx(51.9421066334152 - 3 * np.log(200))
    full = selection.fit(rows["score ~ x1 + x2 + x3"]).goodness_of_fit()
    assert full.df == 0
    assert np.isnan(full.p_value)
