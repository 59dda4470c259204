"""`elcicc` and `extended`, beside the paper's criterion."""

import numpy as np
import pytest
from scipy.special import comb

import pyelcic
from pyelcic import simulate
from pyelcic._core.models.inference import weighted_chi2_tail

FORMULA = "y ~ x1 + x2 + x3 + x4 + x5"


def small(seed=0):
    return simulate.glm(40, beta=(0.5, 0.5, 0.5, 0, 0, 0), size=2, seed=seed)


def select(data, **options):
    return pyelcic.select_glm(FORMULA, data, family="poisson", **options)


def test_the_correction_is_its_formula_at_the_full_model():
    data = small()
    full = select(data, candidates=[FORMULA]).best
    g = data.drop(columns="y").assign(one=1.0).mul(data["y"] - full.predict(data), axis=0)
    leverage = np.sum(np.linalg.qr(g - g.mean())[0] ** 2, axis=1)
    expected = (1 + np.mean((40 * leverage) ** 2) / (2 * 6 * 40)) ** 2 * 40 / 34
    assert select(data).correction == pytest.approx(expected)
    rescaled = data.assign(x1=1e6 * data["x1"] + 5).sample(frac=1, random_state=0)
    assert select(rescaled).correction == pytest.approx(expected)


@pytest.mark.parametrize("criterion", ["elcic", "elcicc", "extended"])
def test_the_criterion_orders_the_table_and_elcic_stays_the_papers(criterion):
    selection = select(small(), keep="x1", criterion=criterion)
    table = selection.table.query("status == 'ok'")
    penalty = table["n_params"] * np.log(40)
    expected = {"elcic": table["neg2_log_ratio"] + penalty}
    expected["elcicc"] = table["neg2_log_ratio"] / selection.correction + penalty
    if criterion == "extended":
        choices = comb(4, np.minimum(table["n_params"] - 2, 2))
        expected["extended"] = expected["elcicc"] + 2 * np.log(choices)
    assert list(table.columns[-len(expected) + 1 :]) == list(expected)[1:]
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values)
    assert selection.criterion == criterion
    assert table[criterion].is_monotonic_increasing
    relative = np.exp(-(expected[criterion] - expected[criterion][0]) / 2)
    np.testing.assert_allclose(table["weight"], relative / relative.sum())
    assert selection.best.elcic == pytest.approx(expected["elcic"][0])


@pytest.mark.parametrize(
    ("keep", "choices"),
    [
        ([], [1, 5, 10, 10, 10, 10]),
        (["x1"], [1, 4, 6, 6, 6]),
        (["x1", "x2"], [1, 3, 3, 3]),
        (["x1", "x2", "x3"], [1, 2, 2]),
        (["x1", "x2", "x3", "x4"], [1, 1]),
    ],
)
def test_the_extended_penalty_stops_rising_at_half_the_free_terms(keep, choices):
    data = simulate.glm(300, beta=(0.5, 0.1, 0.1, 0, 0, 0), seed=0)
    table = select(data, keep=keep, criterion="extended").table
    free = table["n_params"] - 1 - len(keep)
    assert set(free) == set(range(len(choices)))
    paid = table["extended"] - table["elcicc"]
    np.testing.assert_allclose(paid, 2 * np.log(choices)[free], atol=1e-10)


def test_searches_follow_the_criterion_and_a_disagreement_is_named():
    disagreements = 0
    for seed in range(12):
        corrected = select(small(seed), candidates="backward", criterion="elcicc")
        # The search has stopped only where no term of the winner can go.
        terms = set(corrected.best.terms)
        scored = [set(model[4:].split(" + ")) - {"1"} for model in corrected.table["model"]]
        assert all(terms - {term} in scored for term in terms)
        rival = corrected.table["model"][corrected.table["elcic"].idxmin()]
        differs = rival != corrected.best.formula
        assert (f"would be '{rival}'" in repr(corrected)) == differs
        disagreements += differs
    assert disagreements > 0


def test_the_goodness_of_fit_p_value_is_corrected():
    selection = select(small(), candidates=["y ~ x1 + x2"])
    test = selection.best.goodness_of_fit()
    assert test.statistic == pytest.approx(selection.table["neg2_log_ratio"][0])
    expected = weighted_chi2_tail(test.statistic / selection.correction, test.eigenvalues)
    assert test.p_value == pytest.approx(expected)


def test_an_unknown_criterion_or_search_is_refused():
    with pytest.raises(pyelcic.ElcicError, match=r"Unknown `criterion` 'bic'.*'elcicc'"):
        select(small(), criterion="bic")
    with pytest.raises(pyelcic.ElcicError, match=r"Unknown `candidates` 'sideways'"):
        select(small(), candidates="sideways")
