"""A formula means what it does in statsmodels, and is expanded as formulaic would."""

import pickle

import formulaic
import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pyelcic
from pyelcic._frontend.columns import InputFrame
from pyelcic._frontend.parsing import Parser
from tests.support import quietly

OUTCOMES = ["y", "np.abs(y)", "I(y - y.shift(1))", "y.fillna(0)"]
TERMS = [
    ["on", "on/x", "on:x", "x + on:x", "on*x", "on:g", "g/on", "on:off", "I(x > 0)/x", "I(on):x"],
    ["g", "g:z", "C(visit)", "z", "z.fillna(0) + z.isna()", "np.where(np.isnan(z), 1, z)"],
    [
        *("u", "np.cumsum(u)", "u.shift(1)", "I(u.groupby(id).shift(1))", "I(u - u.iloc[0])"),
        *("I(u - u[0])", "u.diff()", "C(np.arange(len(u)) % 3)", "u:e", "I(u**2)"),
    ],
]


def shuffled_panel(seed):
    rng, n = np.random.default_rng(seed), 480
    data = pd.DataFrame(rng.normal(size=(n, 4)), columns=list("xzuy"))
    data = data.assign(id=np.arange(n) // 4, visit=np.arange(n) % 4, e=rng.uniform(1, 3, n))
    data = data.assign(on=rng.random(n) < 0.5, off=rng.random(n) < 0.5)
    data["g"] = rng.choice(list("abc"), n)
    data["y"] += data["x"] * np.where(data["on"], 2, 1)
    for name in "yzg":
        data.loc[rng.choice(n, 12), name] = np.nan
    return data.iloc[rng.permutation(n)]


def only(formula, data, select=pyelcic.select_glm, **options):
    with quietly():
        return select(formula, data, candidates=[formula], **options)


@pytest.mark.parametrize("seed", range(50))
def test_random_formulas_give_statsmodels_fit(seed):
    rng, data = np.random.default_rng(seed), shuffled_panel(seed)
    terms = [rng.choice(["0", "1"]), *rng.permutation([rng.choice(group) for group in TERMS])]
    formula = f"{rng.choice(OUTCOMES)} ~ {' + '.join(terms)}"
    expected = smf.wls(formula, data, weights=data["e"]).fit()
    clusters = {"groups": "id", "time": "visit", "corstr": "independence", "joint": False}
    options = {"select": pyelcic.select_gee, **clusters} if seed % 2 else {}
    selection = pickle.loads(pickle.dumps(only(formula, data, weights="e", **options)))

    assert selection.n_dropped == len(data) - expected.nobs, formula
    assert selection.table["n_params"].iloc[0] == np.linalg.matrix_rank(expected.model.wexog)
    found = np.sort(selection.best.params)
    if len(found) == len(expected.params):  # the same coding
        np.testing.assert_allclose(found, np.sort(expected.params), atol=1e-7, err_msg=formula)
    rows = expected.fittedvalues.index[[9, 2, 40]]
    if any(word in " ".join(terms) for word in ("cumsum", "shift", "[0]", "diff", "arange")):
        with pytest.raises(pyelcic.ElcicError, match="depends on the other rows"):
            selection.best.predict(data.loc[rows])
    else:
        predicted = selection.best.predict(data.loc[rows])
        np.testing.assert_allclose(predicted, expected.fittedvalues[rows], atol=1e-7)


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("y ~ on * x", ["Intercept", "on", "x", "on:x"]),
        ("y ~ I(x > 0)", ["Intercept", "I(x > 0)"]),
        ("y ~ on / x", ["Intercept", "on", "on[False]:x", "on[True]:x"]),
        ("y ~ 0 + on + x", ["on[False]", "on[True]", "x"]),
    ],
)
def test_a_boolean_keeps_its_name_unless_both_values_have_a_column(formula, names):
    data = shuffled_panel(0)
    params = only(formula, data).best.params
    assert list(params.index) == names
    np.testing.assert_allclose(params, smf.ols(formula, data).fit().params, atol=1e-9)


def test_each_smaller_model_is_coded_as_its_own_formula():
    data = shuffled_panel(0).dropna()
    with quietly():
        table = pyelcic.select_glm("y ~ 0 + g + on + on:x", data).table
    for model, n_params in zip(table["model"], table["n_params"], strict=True):
        if model != "y ~ 0":
            assert n_params == np.linalg.matrix_rank(smf.ols(model, data).exog), model


def test_terms_come_in_formulaics_order():
    rng = np.random.default_rng(0)

    def compose(depth):
        if not depth:
            return rng.choice(list("abcde"))
        operator = rng.choice(["+", "+", "*", ":", "/", "%in%", "-", "**"])
        if operator == "**":
            return f"({compose(depth - 1)} + e)**{rng.integers(1, 4)}"
        left = compose(depth - 1)
        if operator == "-":
            return f"({left} + log(a) - {compose(depth - 1)} + b)"
        return f"({left} {operator} {compose(depth - 1)})"

    for _ in range(150):
        code = compose(3) + rng.choice(["", " - 1", " + 0"])
        parsed = Parser(list("abcde")).parse(code, "formula").formula
        assert ["1"] * parsed.intercept + parsed.names == list(map(str, formulaic.Formula(code)))


@pytest.mark.parametrize(
    ("select", "formula", "width", "message"),
    [
        (pyelcic.select_glm, "y ~ (.)**2", 200, "20,100 terms.*at most 1,000"),
        (pyelcic.select_penalized, "y ~ (.)**6", 40, "more than 50,000 terms"),
        (pyelcic.select_glm, "y ~ " + "*".join(f"x{i}" for i in range(40)), 40, "more than 50,000"),
    ],
)
def test_oversized_formulas_are_refused(select, formula, width, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        select(formula, pd.DataFrame(np.eye(width)).add_prefix("x").assign(y=1.0))


def test_a_float_column_is_read_without_a_copy():
    data = pd.DataFrame(np.ones((5, 3))).assign(text="a")
    assert np.shares_memory(InputFrame(data).variable("1").values, data[1].to_numpy())


def test_the_levels_of_an_index_serve_as_columns():
    data = shuffled_panel(0).assign(site=lambda d: d["id"] % 2, id=lambda d: d["id"] // 2)
    expected = pyelcic.select_gee("y ~ x + visit", data, groups=["site", "id"], time="visit")
    panel = data.set_index(["site", "id", "visit"])[["y", "x"]]
    for groups in (["site", "id"], panel.index.droplevel("visit")):
        found = pyelcic.select_gee("y ~ . + visit", panel, groups=groups, time="visit")
        pd.testing.assert_frame_equal(found.table, expected.table)
    np.testing.assert_array_equal(found.best.predict(panel), expected.best.predict(data))
    with pytest.raises(pyelcic.ElcicError, match="one level of an index"):
        pyelcic.select_gee("y ~ x", panel, groups=["site", "id"], time=panel.index)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_an_ordinal_outcome_is_named(family):
    data = shuffled_panel(0).astype({"g": pd.CategoricalDtype(list("abc"), ordered=True)})
    with pytest.raises(pyelcic.ElcicError, match=r"'g' is ordinal.*`select_ordinal`"):
        pyelcic.select_glm("g ~ x", data, family=family)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_joblibs_multiprocessing_backend_gives_the_same_table():
    data = shuffled_panel(0)
    with quietly():
        expected = pyelcic.select_glm("y ~ x + z", data)
        with joblib.parallel_config(backend="multiprocessing"):
            found = pyelcic.select_glm("y ~ x + z", data, n_jobs=2)
    pd.testing.assert_frame_equal(found.table, expected.table)


def test_rs_two_column_outcome_is_told_what_to_write():
    data = pd.DataFrame({"k": [1, 2, 3], "f": [3, 2, 1], "x": [0, 1, 3]})
    with pytest.raises(pyelcic.ElcicError, match="proportions, with the trials as `weights`"):
        pyelcic.select_glm("cbind(k, f) ~ x", data, family="binomial")
