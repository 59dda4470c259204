"""Cox, ordinal, quantile and a user's equations: invariances, bad input, and shared machinery."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pyelcic
from pyelcic import simulate
from tests.support import assert_same_table, quietly

RIGHT = "x1 + x2 + x3"


def poisson_fit(x, y, data):
    return sm.GLM(y, x, family=sm.families.Poisson()).fit(tol=1e-13).params


def poisson_score(x, y, eta, data):
    return x * (y - np.exp(eta))[:, None]


def least_squares(x, y, data):
    return np.linalg.lstsq(x, y, rcond=None)[0]


def normal_equations(x, y, eta, data):
    return x * (y - eta)[:, None]


@pytest.fixture
def data():
    rng, data = np.random.default_rng(0), simulate.glm(240, family="gaussian", seed=0)
    return data.assign(
        id=np.arange(240) // 3,
        days=np.ceil(30 * rng.exponential(np.exp(-0.6 * (data["x1"] + data["x2"])))),
        died=rng.random(240) < 0.8,
        grade=pd.qcut(data["y"], 4, labels=list("dcba")),
    )


SELECTORS = {
    "cox": lambda data, right=RIGHT, **k: pyelcic.select_cox(
        f"days ~ {right}", data, **{"event": "died"} | k
    ),
    "ordinal": lambda data, right=RIGHT, **k: pyelcic.select_ordinal(f"grade ~ {right}", data, **k),
    "quantile": lambda data, right=RIGHT, **k: pyelcic.select_quantile(
        f"y ~ {right}", data, **{"q": 0.3} | k
    ),
    "equations": lambda data, right=RIGHT, **k: pyelcic.select_equations(
        f"y ~ {right}", data, **{"fit": least_squares, "equations": normal_equations} | k
    ),
}


@pytest.fixture(params=SELECTORS)
def select(request):
    return SELECTORS[request.param]


@pytest.mark.parametrize("groups", [None, "id"])
def test_order_units_and_search_make_no_difference(select, data, groups):
    expected = select(data, groups=groups)
    assert expected.best.terms == ("x1", "x2")
    assert (expected.joint, expected.best.corstr, "corstr" in expected.table) == (None, None, False)
    moved = data.assign(x1=1e4 * data["x1"] + 300).sample(frac=1, random_state=0)
    assert_same_table(select(moved, groups=groups), expected, rtol=1e-6)
    for search in ("window", "both"):
        assert select(data, groups=groups, candidates=search).best.elcic == pytest.approx(
            expected.best.elcic
        )


def test_they_have_all_that_a_selection_has(select, data):
    data.loc[5, "x3"] = np.nan
    selection = select(data.set_index(data.index + 1000), criterion="extended", groups="id")
    best, complete = selection.best, data.drop(5).set_axis(data.index.drop(5) + 1000)
    assert selection.n_dropped == 1
    np.testing.assert_allclose(best.fittedvalues, best.predict(complete))
    assert best.resid.index.equals(complete.index)
    assert selection.full.terms == ("x1", "x2", "x3")
    assert selection.bootstrap(runs=6).terms["x1"] > 0.5
    np.testing.assert_allclose(
        selection.average().predict(complete), best.fittedvalues, rtol=0.2, atol=0.05
    )
    restored = pickle.loads(pickle.dumps(selection))
    assert_same_table(restored, selection, rtol=0)
    assert restored.best.summary() == best.summary()
    for kind in ("ranking", "coefficients", "residuals"):
        assert selection.plot(kind).has_data()


@pytest.mark.parametrize("name", ["cox", "ordinal", "quantile"])
def test_an_offset_fixes_a_coefficient(name, data):
    whole = SELECTORS[name](data, "x1 + x2", keep=["x1", "x2"]).best.params
    data["known"] = whole["x2"] * data["x2"]
    part = SELECTORS[name](data, "x1 + offset(known)", keep="x1").best.params
    np.testing.assert_allclose(part, whole.drop("x2"), atol=1e-7)


@pytest.mark.parametrize("name", ["cox", "ordinal"])
def test_a_diverging_estimate_gets_a_status(name, data):
    data["oracle"] = (~data["died"] if name == "cox" else data["grade"] == "a") * 1.0
    with pytest.raises(pyelcic.ElcicError, match=r"\(2 separated\)"):
        SELECTORS[name](data, "x1 + oracle", keep="oracle", criterion="elcic")


def test_splitting_the_follow_up_changes_nothing(data):
    data["subject"] = data.index
    first = data.assign(start=0.0, days=data["days"] / 2 - 0.25, died=False)
    split = pd.concat([first, data.assign(start=first["days"])])
    assert_same_table(
        SELECTORS["cox"](split, entry="start", groups="subject"), SELECTORS["cox"](data)
    )


def test_two_levels_are_logistic_regression(data):
    data["grade"] = data["y"] > 0.5
    binary = pyelcic.select_glm(f"grade ~ {RIGHT}", data, family="binomial")
    ordinal = SELECTORS["ordinal"](data)
    np.testing.assert_allclose(ordinal.table[["elcic", "bic"]], binary.table[["elcic", "bic"]])
    np.testing.assert_allclose(ordinal.best.predict(data)["True"], binary.best.predict(data))
    assert ordinal.best.goodness_of_fit().p_value == pytest.approx(
        binary.best.goodness_of_fit().p_value
    )


@pytest.mark.parametrize("q", [0.07, 0.5, 0.75])
def test_the_quantile_fit_is_the_best_vertex(q):
    data = simulate.glm(60, family="gaussian", seed=1)
    with quietly():
        residuals = pyelcic.select_quantile("y ~ x1", data, q=q, keep="x1").best.resid
    x, y = data["x1"].to_numpy(), data["y"].to_numpy()
    lines = np.array(
        [
            y - y[i] - (y[j] - y[i]) / (x[j] - x[i]) * (x - x[i])
            for i, j in combinations(range(60), 2)
        ]
    )
    assert residuals @ (q - (residuals < 0)) == pytest.approx(
        (lines * (q - (lines < 0))).sum(axis=1).min()
    )


@pytest.mark.parametrize("seed", range(12))
def test_of_equally_good_quantiles_the_lowest_is_reported_in_any_coding(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"a": np.arange(120) % 3, "b": np.arange(120) // 60})
    data = data.assign(y=rng.normal(size=120) + data["a"], x=rng.normal(size=120))

    def fitted(formula, data):
        return pyelcic.select_quantile(formula, data, candidates=[formula]).best.fittedvalues

    expected = data.groupby("a")["y"].transform("quantile", 0.5, interpolation="lower")
    np.testing.assert_allclose(fitted("y ~ C(a)", data), expected)
    recoded = data.assign(a=(data["a"] + 1) % 3, b=1 - data["b"], x=-5 * data["x"])
    for formula in ("y ~ C(a) + b", "y ~ C(a) + b + x"):
        np.testing.assert_allclose(fitted(formula, recoded), fitted(formula, data), atol=1e-10)


def test_tied_outcomes_are_treated_alike_in_any_order():
    counts = simulate.glm(300, seed=0).assign(x2=lambda d: (d["x2"] > 0) * 1)
    with pytest.warns(pyelcic.ElcicWarning, match="exactly on the full model's fit"):
        pyelcic.select_quantile("y ~ x2", counts)
    with quietly():
        expected = pyelcic.select_quantile(f"y ~ {RIGHT}", counts)
        shuffled = pyelcic.select_quantile(
            "y ~ x3 + x2 + x1", counts.sample(frac=1, random_state=0)
        )
    assert_same_table(shuffled, expected, labels=False)
    y, median = counts["y"], counts["y"].median()
    psi = np.sign(y - median) / 2
    psi[y == median] = -psi.sum() / (y == median).sum()
    empty = expected.table.set_index("model").loc["y ~ 1", "elcic"]
    assert empty == pytest.approx(pyelcic.elcic(counts.assign(y=1.0).mul(psi, axis=0), 1))


def test_the_poisson_score_gives_the_table_of_select_glm():
    counts = simulate.glm(200, size=2, seed=0).assign(
        arm=lambda d: np.array(list("abc"))[d.index % 3]
    )
    formula = "y ~ x1 * arm + x2"
    own = pyelcic.select_equations(formula, counts, fit=poisson_fit, equations=poisson_score)
    glm = pyelcic.select_glm(formula, counts, family="poisson")
    assert_same_table(own, glm.table.drop(columns=["aic", "bic", "gic"]), rtol=1e-7)
    np.testing.assert_allclose(own.best.bse, glm.best.bse, rtol=0.2)  # 200 resamples: ±5%


def test_the_functions_get_the_same_rows_as_the_data(data):
    def fit(x, y, rows):
        assert np.array_equal(y, rows["y"]) and np.array_equal(x[:, 1], rows["x1"])  # noqa: PT018
        return least_squares(x, y, rows)

    data.loc[3, "x2"] = np.nan
    selection = SELECTORS["equations"](
        data.sample(frac=1, random_state=0), fit=fit, groups="id", keep="x1"
    )
    assert selection.bootstrap(runs=3).failures.empty


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (lambda x: 1 / 0, "`fit` failed: ZeroDivisionError"),
        (lambda x: np.full(2, np.nan), "`fit` returned the value `nan`"),
        (lambda x: np.array([9.0, 9.0]), "solve none"),
    ],
)
def test_one_failing_candidate_does_not_stop_the_rest(data, broken, message):
    def fit(x, y, rows):
        return broken(x) if x.shape[1] == 2 else least_squares(x, y, rows)

    with pytest.warns(pyelcic.ElcicWarning, match=f"3 not fitted.*{message}"):
        table = SELECTORS["equations"](data, fit=fit).table
    assert list(table["status"] == "failed") == list(table["n_params"] == 2)
    assert list(table["message"].str.contains(message)) == list(table["n_params"] == 2)


@quietly()
def test_resamples_that_lack_a_rare_level_are_passed_over(data):
    """One row's own coefficient is y less the others' mean, so it has that mean's error."""
    data = data.assign(rare=np.arange(len(data)) == 0, y=data["x1"])
    full = pyelcic.select_equations(
        "y ~ rare",
        data,
        keep="rare",
        fit=lambda x, y, _: np.linalg.solve(x.T @ x, x.T @ y),
        equations=lambda x, y, eta, _: x * (y - eta)[:, None],
    ).full
    np.testing.assert_allclose(full.bse, data["y"][1:].sem(), rtol=0.15)


def test_errors_that_cannot_be_resampled_say_so(data):
    def fit(x, y, rows):
        assert not rows.duplicated().any()
        return least_squares(x, y, rows)

    summary = SELECTORS["equations"](data, fit=fit).best.summary()
    assert "failed on too many resamples" in " ".join(summary.split())


def test_a_pickle_says_that_it_lacks_the_functions(data):
    restored = pickle.loads(
        pickle.dumps(SELECTORS["equations"](data, fit=lambda *a: least_squares(*a)))
    )
    assert (restored.best.bse > 0).all()
    with pytest.raises(pyelcic.ElcicError, match="needs your `fit` and `equations`"):
        restored.bootstrap()


@pytest.mark.parametrize(
    ("name", "change", "options", "message"),
    [
        ("cox", {"died": np.arange(240) % 3}, {}, "has the values '0', '1', '2'"),
        ("cox", {"died": "relapse"}, {}, "give 1 or true for the event"),
        ("cox", {"died": 0}, {}, "No row ends in an event"),
        ("cox", {"start": 2}, {"entry": "start"}, "not after its entry at 2"),
        ("cox", {"x3": np.arange(240) % 2}, {"strata": "x3"}, "Column 'x3'.*also in `strata`"),
        ("cox", {}, {"right": "0 + x1"}, "baseline hazard stands in its place"),
        ("cox", {}, {"right": "1"}, "needs a covariate"),
        ("ordinal", {"grade": np.tile(["low", "mid", "high"], 80)}, {}, "no clear order"),
        ("ordinal", {"grade": np.arange(240)}, {}, "240 levels; the limit is 50"),
        ("ordinal", {}, {"link": "cauchit"}, "Unknown `link`"),
        ("quantile", {}, {"q": 50}, "between 0 and 1, not 50"),
        ("quantile", {"x1": np.inf}, {}, "infinite value"),
        ("equations", {}, {"fit": "ols"}, "`fit` must be a function"),
        ("equations", {}, {"fit": lambda *_: [0.0]}, "one coefficient for each of the 4 columns"),
        ("equations", {}, {"fit": lambda *_: None}, "must return numbers, not a NoneType"),
        ("equations", {}, {"equations": lambda x, *_: x.T}, r"240 rows × equations.*\(4, 240\)"),
        ("equations", {}, {"equations": lambda *_: 1 / 0}, "full model cannot be scored.*Zero"),
        ("equations", {}, {"right": "x1 + offset(x2)"}, "could not see the formula's offset"),
    ],
)
def test_bad_input(data, name, change, options, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        SELECTORS[name](data.assign(**change), **options)


def test_few_events_draw_a_warning(data):
    with pytest.warns(pyelcic.ElcicWarning, match="12 events for 3 equations"):
        SELECTORS["cox"](data.assign(died=data.index % 20 == 0))
