"""Each R function against its Python twin."""

import numpy as np
import pandas as pd
import pytest

import pyelcic
from pyelcic import simulate
from tests.support import PANEL, assert_same_table, load, quietly, r_table, rich_panel, run_r

pytestmark = pytest.mark.r

FRAMES = {
    "d": lambda: rich_panel(incomplete=True),
    "dropout": lambda: load("dropout"),
    "survey": lambda: simulate.aipw(400, seed=0),
    "wide": lambda: simulate.wide(150, p=200, seed=0),
}
# Name: the R call, the Python call, and whether the very same matrix goes in.
CALLS = {
    "glm": (
        "elcic_glm(count ~ x1 * arm + x2, d, poisson, weights = w, offset = x4)",
        lambda d, **_: pyelcic.select_glm(
            "count ~ x1 * arm + x2", d, family="poisson", weights="w", offset="x4"
        ),
        True,
    ),
    "gee": (
        "elcic_gee(event ~ x1 + x2 + arm, d, id, visit, binomial, candidates = 'both', n_jobs = 2)",
        lambda d, **_: pyelcic.select_gee(
            "event ~ x1 + x2 + arm", d, **PANEL, family="binomial", candidates="both"
        ),
        True,
    ),
    "bases": (
        "elcic_gee(score ~ poly(x1, 2) + bs(x2, df = 4) + ordered(arm), d, id, joint = FALSE)",
        lambda d, **_: pyelcic.select_gee(
            "score ~ poly(x1, 2) + bs(x2, df=4) + arm", d, groups="id", joint=False
        ),
        False,
    ),
    "no intercept": (
        "elcic_glm(score ~ 0 + arm + factor(visit) + x2, d)",
        lambda d, **_: pyelcic.select_glm("score ~ 0 + arm + factor(visit) + x2", d),
        False,
    ),
    "wgee": (
        "elcic_wgee(score ~ x1 + x2 + x3, dropout, id, visit, ~x1, lags = 2)",
        lambda dropout, **_: pyelcic.select_wgee(
            "score ~ x1 + x2 + x3", dropout, **PANEL, dropout="~ x1", lags=2
        ),
        True,
    ),
    "aipw": (
        "elcic_aipw(y ~ x1 + x2 + s3, survey, ~ s1 + s2, ~ x1 + x2 + s1)",
        lambda survey, **_: pyelcic.select_aipw(
            "y ~ x1 + x2 + s3", survey, propensity="~ s1 + s2", outcome="~ x1 + x2 + s1"
        ),
        True,
    ),
    "penalized": (
        "elcic_penalized(score ~ x1 + x2 + arm, d, id, visit, penalty = 'mcp', "
        "refit = FALSE, cv = 3)",
        lambda d, **_: pyelcic.select_penalized(
            "score ~ x1 + x2 + arm", d, **PANEL, penalty="mcp", refit=False, cv=3
        ),
        True,
    ),
    "screened": (
        "elcic_penalized(y ~ ., wide, family = poisson)",
        lambda wide, **_: pyelcic.select_penalized("y ~ .", wide, family="poisson"),
        True,
    ),
}


@pytest.fixture(scope="module")
def frames():
    return {name: make() for name, make in FRAMES.items()}


@pytest.fixture(scope="module")
def in_r(frames):
    calls = ", ".join(
        f"`{name}` = show({code}, {_data_of(code)})" for name, (code, _, _) in CALLS.items()
    )
    code = f"""
    library(pyelcic)
    show <- function(s, data) list(
      table = s$table, path = s[["path"]], bse = sqrt(diag(vcov(s))), screened = I(s$screened_out),
      predicted = predict(s, head(na.omit(data)), "response"), weights = s$best$el_weights
    )
    list({calls})"""
    return run_r(code, **frames)


def _data_of(code):
    return next(name for name in FRAMES if f", {name}," in code or f", {name})" in code)


@pytest.mark.parametrize("name", CALLS)
def test_selection(in_r, frames, name):
    code, select, same_matrix = CALLS[name]
    with quietly():
        selection = select(**frames)
    expected, best = in_r[name], selection.best
    assert_same_table(
        r_table(expected["table"]), selection, 0 if same_matrix else 1e-10, same_matrix
    )
    new = frames[_data_of(code)].dropna().head(6)
    np.testing.assert_allclose(best.predict(new), expected["predicted"], rtol=1e-9)
    np.testing.assert_allclose(best.el_weights, expected["weights"], rtol=1e-9)
    assert list(selection.screened_out) == expected["screened"]
    if same_matrix:
        np.testing.assert_array_equal(best.bse, expected["bse"])
    if selection.path is not None:
        pd.testing.assert_frame_equal(
            r_table(expected["path"]), selection.path, check_dtype=False, check_exact=True
        )


def test_your_own_equations_and_the_generators():
    code = """list(
      value = pyelcic::elcic(g, 2), outside = pyelcic::elcic(abs(g), 2),
      data = pyelcic::elcic_simulate("dropout", 30, family = "poisson", beta = 0:2 / 4, seed = 5)
    )"""
    g = pd.DataFrame(np.random.default_rng(0).normal(0.1, 1, (50, 3)))
    in_r = run_r(code, g=g)
    assert (in_r["value"], in_r["outside"]) == (pyelcic.elcic(g, 2), np.inf)
    expected = simulate.dropout(30, family="poisson", beta=(0, 0.25, 0.5), seed=5)
    np.testing.assert_array_equal(r_table(in_r["data"]), expected)
