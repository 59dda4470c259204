import numpy as np
import pandas as pd
import pytest

import pyelcic
from pyelcic import simulate
from pyelcic._core.search.sirs import sirs_utilities
from tests.support import PANEL, assert_same_table, quietly, rich_panel, run_r

X = ["x1", "x2", "x3", "x4", "x5", "x6"]
RIGHT = " + ".join(X)
OUTCOMES = {"gaussian": "score", "binomial": "event", "poisson": "count"}
SLOPES = {
    "lasso": lambda size, level: level + 0 * size,
    "mcp": lambda size, level: np.maximum(level - size / 3, 0),
    "scad": lambda size, level: np.where(
        size <= level, level, np.maximum(3.7 * level - size, 0) / 2.7
    ),
}


def mean_score(panel, family, corstr, params):
    """Σ D'R⁻¹e / N for standardised columns, with dense matrices."""
    x, y = panel[X].to_numpy(), panel[OUTCOMES[family]].to_numpy()
    eta = params[0] + x @ params[1:]
    mu = {"gaussian": eta, "binomial": 1 / (1 + np.exp(-eta)), "poisson": np.exp(eta)}[family]
    root = np.sqrt({"gaussian": 1 + 0 * mu, "binomial": mu * (1 - mu), "poisson": mu}[family])
    e = ((y - mu) / root).reshape(-1, 4)
    alpha = (e.T @ e)[np.triu_indices(4, 1)].mean() / len(e) / np.mean(e**2)
    correlation = np.eye(4) if corstr is None else np.full((4, 4), alpha) + (1 - alpha) * np.eye(4)
    factor = root * (e @ np.linalg.inv(correlation)).ravel()
    return factor.mean(), factor @ ((x - x.mean(axis=0)) / x.std(axis=0)) / len(y)


@pytest.mark.parametrize("corstr", [None, "exchangeable"])
@pytest.mark.parametrize("penalty", SLOPES)
@pytest.mark.parametrize("family", OUTCOMES)
def test_solutions_meet_their_optimality_conditions(panel, family, penalty, corstr):
    options = {**PANEL, "corstr": corstr} if corstr else {}
    with quietly():
        selection = pyelcic.select_penalized(
            f"{OUTCOMES[family]} ~ {RIGHT}",
            panel,
            family=family,
            penalty=penalty,
            keep="x6",
            **options,
        )
    assert (selection.path["status"] == "ok").all()
    assert (selection.path_params.iloc[0][X[:5]] == 0).all()
    assert selection.path["n_terms"].iloc[1] > 1
    for level, params in zip(
        selection.path["lambda"], selection.path_params.to_numpy(), strict=True
    ):
        intercept, score = mean_score(panel, family, corstr, params)
        beta = params[1:] * panel[X].std(ddof=0).to_numpy()
        slopes = SLOPES[penalty](np.abs(beta), level) * (np.array(X) != "x6")
        assert abs(intercept) < 1e-8
        np.testing.assert_allclose(score[beta != 0], (slopes * np.sign(beta))[beta != 0], atol=1e-8)
        assert (np.abs(score[beta == 0]) <= level + 1e-8).all()


@pytest.mark.parametrize("corstr", ["ar1", "unstructured"])
def test_no_penalty_gives_the_unpenalised_fit(corstr):
    data, formula = rich_panel(incomplete=True), "count ~ x1 * arm + x2"
    options = {**PANEL, "family": "poisson", "corstr": corstr, "weights": "w"}
    with quietly():
        plain = pyelcic.select_gee(formula, data, candidates=[formula], **options).best
        for level in (0, 1e-10):
            best = pyelcic.select_penalized(
                formula, data, lambdas=[level], refit=False, **options
            ).best
            np.testing.assert_allclose(best.params, plain.params, rtol=1e-7)
            assert best.elcic == pytest.approx(plain.elcic, rel=1e-7)


@pytest.mark.r
def test_the_lasso_agrees_with_glmnet():
    data, lambdas = rich_panel(), [0.3, 0.1, 0.03, 0.01, 0.001]
    expected = run_r(
        f"""Map(function(family, y) t(as.matrix(coef(glmnet::glmnet(
          as.matrix(d[paste0("x", 1:6)]), d[[y]], family, weights = d$w, offset = log(d$exposure),
          lambda = c({str(lambdas)[1:-1]}), thresh = 1e-20
        )))), c({str(list(OUTCOMES))[1:-1]}), c({str(list(OUTCOMES.values()))[1:-1]}))""",
        d=data,
    )
    for family, outcome in OUTCOMES.items():
        formula = f"{outcome} ~ {RIGHT} + offset(log(exposure))"
        options = {"family": family, "penalty": "lasso", "lambdas": lambdas, "weights": "w"}
        actual = pyelcic.select_penalized(formula, data, **options).path_params.to_numpy()
        np.testing.assert_allclose(actual, expected[family], atol=1e-7)
        np.testing.assert_array_equal(actual == 0, np.array(expected[family]) == 0)


def test_a_factor_is_one_group_with_a_group_lassos_solution():
    data = rich_panel()
    data["score"] += 0.5 * (data["arm"] == "top")
    selection = pyelcic.select_penalized("score ~ arm", data, penalty="lasso", refit=False)
    effects = data.groupby("arm")["score"].transform("mean") - data["score"].mean()
    shrinkage = np.maximum(1 - selection.path["lambda"] * np.sqrt(2) / effects.std(ddof=0), 0)
    means = data.groupby("arm")["score"].mean()
    expected = np.outer(shrinkage, (means - means["low"])[["mid", "top"]])
    np.testing.assert_allclose(selection.path_params.iloc[:, 1:], expected, atol=1e-9)


def test_refitted_rows_are_rows_of_the_exhaustive_search(panel):
    formula = "count ~ x1 * x2 + x3 + x4"
    everything = pyelcic.select_gee(formula, panel, **PANEL, family="poisson").table
    table = pyelcic.select_penalized(formula, panel, **PANEL, family="poisson").table
    both = table.merge(everything, on=["model", "corstr"])
    assert len(both) == len(table) == len(table.drop_duplicates(["model", "corstr"]))
    np.testing.assert_allclose(both["elcic_x"], both["elcic_y"], rtol=1e-9)


def test_without_refitting_the_penalised_estimate_is_scored(cross_section):
    options = {"penalty": "lasso", "lambdas": [0.15], "refit": False}
    best = pyelcic.select_penalized("score ~ x1 + x2 + x3", cross_section, **options).best
    full = np.column_stack([np.ones(200), cross_section[["x1", "x2", "x3"]]])
    residuals = (cross_section["score"] - best.predict(cross_section)).to_numpy()
    assert best.elcic == pytest.approx(pyelcic.elcic(full * residuals[:, None], len(best.params)))
    assert "shrinkage" in best.summary()
    with pytest.raises(pyelcic.ElcicError, match="needs unpenalised estimates"):
        best.goodness_of_fit()


def test_cross_validation_holds_out_whole_subjects(panel):
    few = panel[panel["id"] <= 30]
    options = {"corstr": "independence", "joint": False, "lambdas": [0.0], "cv": 30}
    path = pyelcic.select_penalized("score ~ x1 + x2", few, **PANEL, **options).path
    x, y, errors = np.column_stack([np.ones(120), few[["x1", "x2"]]]), few["score"].to_numpy(), []
    for own in (few["id"].to_numpy() == subject for subject in range(1, 31)):
        errors += list(y[own] - x[own] @ np.linalg.lstsq(x[~own], y[~own], rcond=None)[0])
    assert path["cv_error"][0] == pytest.approx(np.mean(np.square(errors)), rel=1e-4)


def test_sirs_is_its_definition_with_ties():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(5, 60)), rng.poisson(2, 60)
    expected = ((x @ (y[:, None] < y[None]) / 60) ** 2).mean(axis=1)
    np.testing.assert_allclose(sirs_utilities(x, y), expected, rtol=1e-12)


def test_more_columns_than_rows_are_screened():
    with quietly():
        selection = pyelcic.select_penalized(
            "y ~ .", simulate.wide(500, seed=0), family="poisson", keep="x900", screen="sirs"
        )
    assert {"x1", "x2", "x5", "x900"} <= set(selection.best.terms)
    assert len(selection.screened_out) == 1500 - 22
    assert not set(selection.screened_out) & set(selection.importance().index)
    assert "kept 22 of 1,500 terms" in selection.notes[0]


def test_clustered_data_are_screened_and_the_survivors_are_the_full_model():
    beta = (0, 1, 0, 0, 1, *[0] * 400)
    data = simulate.panel(120, beta=beta, family="gaussian", covariates="normal", seed=0)
    with quietly():
        selection = pyelcic.select_penalized("y ~ . - visit", data, **PANEL, screen=8)
        survivors = [name for name in data.columns[3:] if name not in selection.screened_out]
        again = pyelcic.select_penalized(
            f"y ~ {' + '.join(survivors)}", data, **PANEL, screen=False
        )
    assert len(survivors) == 8
    assert {"x1", "x4"} <= set(selection.best.terms)
    assert_same_table(selection, again)
    pd.testing.assert_series_equal(selection.best.predict(data), again.best.predict(data))
