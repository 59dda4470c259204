import numpy as np
import pytest
from scipy.optimize import linprog
from statsmodels.emplike.descriptive import DescStatMV

import pyelcic
from pyelcic import el_ratio, elcic


def is_interior(g):
    """Whether strictly positive weights balance g, by linear programming."""
    n, q = g.shape
    equalities = np.block([[g.T, g.sum(axis=0)[:, None]], [np.ones((1, n)), n]])
    result = linprog([0] * n + [-1], A_eq=equalities, b_eq=[0] * q + [1])
    return result.status == 0 and result.x[-1] > 1e-9


def assert_proved(g, ratio):
    assert ratio.status == "ok"
    assert (ratio.weights > 0).all()
    assert ratio.weights.sum() == pytest.approx(1, abs=1e-9)
    assert (np.abs(ratio.weights @ g) <= 1e-9 * np.abs(g).max(axis=0)).all()
    np.testing.assert_allclose(ratio.weights * len(g) * (1 + g @ ratio.multipliers), 1, rtol=1e-7)
    assert ratio.statistic == pytest.approx(-2 * np.log(len(g) * ratio.weights).sum(), abs=1e-8)


@pytest.mark.parametrize("p", [0.5, 0.1, 0.999, 1e-4, 1e-8])
def test_a_proportion_has_the_binomial_likelihood_ratio(p):
    g = np.repeat([1 - p, -p], [7, 13])
    expected = 2 * (7 * np.log(0.35 / p) + 13 * np.log(0.65 / (1 - p)))
    assert el_ratio(g).statistic == pytest.approx(expected, rel=1e-9)
    assert elcic(g, 3) == pytest.approx(expected + 3 * np.log(20), rel=1e-9)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_agrees_with_statsmodels():
    g = np.random.default_rng(0).normal(0.1, 1, (200, 4))
    expected = DescStatMV(g).mv_test_mean(np.zeros(4))[0]
    assert el_ratio(g).statistic == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_finite_values_come_with_their_proof(seed):
    rng = np.random.default_rng(seed)
    q = rng.integers(1, 8)
    g = rng.standard_t(rng.choice([1.5, 3, 30]), (rng.integers(60, 400), q))
    g += rng.normal(0, 0.3, q)
    assert_proved(g, el_ratio(g))


@pytest.mark.parametrize("seed", range(10))
def test_units_mixing_and_redundancy_change_nothing(seed):
    rng = np.random.default_rng(seed)
    g = rng.normal(0.15, 1, (80, 3))
    expected = el_ratio(g).statistic
    variants = [
        g * [1e-9, 1, 1e12],
        g * 1e-200,
        g @ rng.normal(size=(3, 3)),
        np.column_stack([g, g @ rng.normal(size=(3, 2)), np.zeros(80)]),
        np.column_stack([g[:, :2], g[:, 0] + 1e-6 * g[:, 2]]),
    ]
    for variant in variants:
        assert el_ratio(variant).statistic == pytest.approx(expected, rel=1e-8)


def test_rounding_noise_is_no_constraint():
    g = np.random.default_rng(1).normal(0.1, 1, (50, 2))
    noise = np.eye(50)[0] * 3e-17
    with pytest.warns(pyelcic.ElcicWarning, match="Column '3' .* zero but for rounding"):
        assert elcic(np.column_stack([g, noise]), 1) == pytest.approx(elcic(g, 1), rel=1e-12)


@pytest.mark.slow
def test_the_hull_verdict_agrees_with_a_linear_programme():
    rng, verdicts = np.random.default_rng(2), []
    for trial in range(450):
        q = rng.integers(1, 5)
        n = rng.integers(q + 1, 25)
        if trial % 3 == 0:
            g = rng.normal(rng.uniform(0, 1), 1, (n, q))
        else:  # small integers put zero exactly on faces, edges and vertices
            g = rng.integers(-1, 3, (n, q)).astype(float)
            if trial % 3 == 2:
                g[:, 0] = np.abs(g[:, 0]) * (rng.random(n) < 0.3)
        inside = is_interior(g)
        mixed = g @ (np.eye(q) + 0.3 * rng.normal(size=(q, q)))
        for variant in (g, mixed):
            ratio = el_ratio(variant)
            assert ratio.status == ("ok" if inside else "outside_hull"), (trial, g)
            assert np.isfinite(ratio.statistic) == inside
        verdicts.append(inside)
    assert 100 < sum(verdicts) < 350


def test_one_unit_off_a_face_of_many_is_on_the_boundary():
    g = np.random.default_rng(3).normal(size=(5000, 3))
    g[:, 2] = np.eye(5000, 1)[:, 0]
    ratio = el_ratio(g @ np.array([[1, 2, 0.3], [0.1, 1, 1], [1, 0, 1]]))
    assert (ratio.status, ratio.statistic) == ("outside_hull", np.inf)
    assert np.isnan(ratio.weights).all()


def test_the_input_is_left_alone():
    g = np.asfortranarray(np.random.default_rng(4).normal(size=(30, 2)))
    before = g.copy()
    el_ratio(g)
    np.testing.assert_array_equal(g, before)


@pytest.mark.parametrize(
    ("g", "n_params", "message"),
    [
        ([[1, 2], [np.nan, 0], [1, 1]], 1, "`nan` in row 2, column 1"),
        ([[1, np.inf], [0, 0], [1, 1]], 1, "inf in row 1, column 2"),
        ([["a", "b"]], 1, "real numbers"),
        (np.eye(3), 1, "more units than equations"),
        (np.zeros((2, 2, 2)), 1, "shape"),
        ([], 1, "shape"),
        (np.zeros((2, 1001)), 1, "the limit is 1,000"),
        ([1, -1], -1, "`n_params` must be a whole number"),
    ],
)
def test_bad_input(g, n_params, message):
    with pytest.raises(pyelcic.ElcicError, match=message) as error:
        elcic(g, n_params)
    assert isinstance(error.value, ValueError)
