"""curve(x), `curves` and `knots`. The expected fits use patsy's natural spline, or R's ns()."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pyelcic
from tests.support import quietly, run_r
from validation.rdata import r_data

HARRELL = {3: [0.1, 0.5, 0.9], 4: [0.05, 0.35, 0.65, 0.95], 5: [0.05, 0.275, 0.5, 0.725, 0.95]}


def bent(seed=0, n=240):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.standard_normal((n, 2)), columns=["x", "z"])
    data = data.assign(g=rng.choice(["a", "b"], n), dose=rng.lognormal(size=n), id=data.index // 3)
    data["y"] = data["x"] ** 2 + 0.5 * data["z"] + rng.standard_normal(n)
    return data.assign(
        few=rng.integers(0, 4, n),
        zeros=data["dose"] * (rng.random(n) < 0.3),
        grade=np.digitize(data["y"], [0, 1, 2]),
        time=rng.exponential(np.exp(-0.5 * data["x"] ** 2)),
        died=rng.random(n) < 0.8,
        copies=rng.integers(1, 4, n) + 5 * (data["x"] > 0.5),
    )


@pytest.fixture
def data():
    return bent()


def spline(code, knots):
    first, *inner, last = map(float, knots)
    return f"cr({code}, knots={inner}, lower_bound={first}, upper_bound={last})"


def assert_least_squares(fit, right, data):
    expected = smf.ols(f"y ~ 0 + {right}", data).fit()
    np.testing.assert_allclose(fit.predict(data), expected.fittedvalues, atol=1e-8)


def models(selection):
    return {model.split("~ ")[1] for model in selection.table["model"]}


@pytest.mark.parametrize("count", HARRELL)
def test_a_curve_is_the_natural_spline_on_harrells_knots_of_the_rows_analysed(data, count):
    data.loc[data["x"] > 1.2, "z"] = np.nan
    with quietly():
        full = pyelcic.select_glm("y ~ x + z", data, curves="x", knots=count).full
    used = data.dropna()
    assert len(full.params) == count + 1
    assert_least_squares(full, f"{spline('x', used['x'].quantile(HARRELL[count]))} + z", used)


def test_the_column_is_harrells(data):
    fit = pyelcic.select_glm("y ~ curve(x)", data).full
    a, b, c = data["x"].quantile(HARRELL[3])
    cubes = np.maximum(data[["x"]].to_numpy() - [a, b, c], 0) ** 3
    data["bend"] = cubes @ [1, -(c - a) / (c - b), (b - a) / (c - b)] / (c - a) ** 2
    np.testing.assert_allclose(fit.params, smf.ols("y ~ x + bend", data).fit().params)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_stored_curve_is_linear_far_beyond_its_knots(data, side):
    fit = pickle.loads(pickle.dumps(pyelcic.select_glm("y ~ curve(x)", data, knots=5))).full
    x = side * np.array([3, 4, 1e3, 1e9, 1e14])
    predicted = fit.predict(pd.DataFrame({"x": x})).to_numpy()
    slopes = np.diff(predicted) / np.diff(x)
    np.testing.assert_allclose(slopes, slopes[0], rtol=1e-10)


def test_the_choice_is_out_line_or_curve(data):
    assert models(pyelcic.select_glm("y ~ curve(x)", data)) == {"1", "x", "x + curve(x)"}
    kept = pyelcic.select_glm("y ~ x + z", data, curves="x", keep="curve(x)")
    assert models(kept) == {"x + curve(x)", "x + curve(x) + z"}


def test_a_curves_interaction_has_four_margins(data):
    selection = pyelcic.select_glm("y ~ curve(x) * g", data)
    assert models(selection) == {
        *("1", "x", "g", "x + g", "x + curve(x)", "x + curve(x) + g", "x + g + x:g"),
        *("x + curve(x) + g + x:g", "x + curve(x) + g + x:g + curve(x):g"),
    }
    formula = selection._record.source.formulas.full
    assert (formula.is_regular, formula.curve_terms) == (True, 0b10010)
    assert_least_squares(selection.full, f"{spline('x', data['x'].quantile(HARRELL[3]))}:g", data)


def test_a_curve_within_groups_needs_no_common_one(data):
    selection = pyelcic.select_glm("y ~ g / curve(x)", data)
    assert_least_squares(selection.full, f"{spline('x', data['x'].quantile(HARRELL[3]))}:g", data)


def test_listed_candidates(data):
    listed = ["~ . - curve(x)", "~ curve(x)"]
    with quietly():
        selection = pyelcic.select_glm("y ~ x + z", data, curves="x", candidates=listed)
    assert {selection.fit(row).terms for row in (0, 1)} == {("x", "z"), ("x", "curve(x)")}


def test_all_takes_the_numbers_with_ten_values(data):
    data["nine"], data["ten"] = data.index % 9, data.index % 10
    formula = "y ~ x + z + log(dose) + nine + ten + g + bs(zeros, df=3) + C(few) - curve(z)"
    selection = pyelcic.select_glm(formula, data, curves="all", exposure="x", candidates="backward")
    added = [term for term in selection.full.terms if term.startswith("curve")]
    assert added == ["curve(log(dose))", "curve(ten)"]
    data.loc[data["ten"] == 9, "y"] = np.nan
    with quietly():
        selection = pyelcic.select_glm("y ~ ten", data, curves="all", knots=4)
    assert selection.full.terms == ("ten",)
    assert "adds no curve" in " ".join(selection.notes)


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("log(dose)", lambda data: np.log(data["dose"])),
        ("scale(x)", lambda data: data["x"]),
        ("`a dose`", lambda data: data["dose"]),
        ("curve", lambda data: data["x"]),
        ("day", lambda data: data.index),
        ("gaps.fillna(0)", lambda data: data["x"].where(data["z"] < 1, 0)),
    ],
)
def test_what_a_curve_can_hold(data, line, values):
    data["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(data.index, "D")
    data = data.assign(**{"a dose": data["dose"]}, curve=data["x"], own=values)
    data["gaps"] = data["x"].where(data["z"] < 1)
    fit = pyelcic.select_glm(f"y ~ curve({line})", data).full
    assert_least_squares(fit, spline("own", data["own"].quantile(HARRELL[3])), data)
    np.testing.assert_allclose(fit.predict(data[:3]), fit.fittedvalues[:3])
    np.testing.assert_allclose(fit.refit().predict(data[:3]), fit.fittedvalues[:3])


def test_a_tied_value_counts_once_where_it_would_merge_knots(data):
    selection = pyelcic.select_glm("y ~ zeros", data, curves="all")
    knots = np.quantile(data["zeros"].unique(), HARRELL[3])
    assert_least_squares(selection.full, spline("zeros", knots), data)
    assert "Ties would merge knots of 'zeros'" in " ".join(selection.notes)


def test_values_too_close_for_a_curve(data):
    data["x"] = np.where(data.index % 3, 1e-12 * data["x"], data["dose"])
    selection = pyelcic.select_glm("y ~ x + z", data, curves="all")
    assert selection.full.terms == ("x", "z", "curve(z)")
    assert "'x' stays a line" in " ".join(selection.notes)
    with pytest.raises(pyelcic.ElcicError, match="too close together"):
        pyelcic.select_glm("y ~ curve(x)", data)


@pytest.mark.parametrize(
    ("right", "options", "message"),
    [
        ("x", {"curves": "xx"}, "no such column"),
        ("log(dose)", {"curves": "dose"}, r"not a main effect.*'log\(dose\)'"),
        ("g", {"curves": "g"}, "is a factor"),
        ("curve(C(few))", {}, "is a factor"),
        ("curve(poly(x, 2))", {}, "several columns"),
        ("few", {"curves": "few", "knots": 5}, "4 distinct values.*fewer `knots`"),
        ("curve(log(zeros))", {}, "evaluates to -inf"),
        ("curve(xx)", {}, "no column 'xx'"),
        ("x", {"knots": 4}, "there is no curve"),
        *(("curve(x)", {"knots": odd}, "3, 4 or 5") for odd in (2, 3.5, "3", [0, 1, 2], True)),
        ("curve(x, 4)", {}, "takes one column"),
        ("curve(x + z)", {}, r"in I\(\)"),
        ("I(2 * curve(x))", {}, "must be a term"),
        ("curve(x) + scale(curve(x))", {}, "must be a term"),
        ("x * curve(x)", {}, "its own line"),
        ("curve(x)", {"candidates": ["~ . - x"]}, "Subtract the curve too"),
        ("x - curve(x)", {"curves": "x"}, "subtracts"),
        ("x", {"candidates": ["~ curve(x)"]}, "outside the span"),
    ],
)
def test_bad_input(data, right, options, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        pyelcic.select_glm(f"y ~ {right}", data, **options)


def test_each_knot_is_the_mean_of_the_imputations_own(data):
    frames = [data.assign(x=data["x"].where(data.index % 4 > 0, bent(m)["x"])) for m in (1, 2, 3)]
    fit = pyelcic.select_glm("y ~ x", frames, curves="all").full
    knots = np.mean([frame["x"].quantile(HARRELL[3]) for frame in frames], axis=0)
    each = [smf.ols(f"y ~ 0 + {spline('x', knots)}", own).fit().predict(data) for own in frames]
    np.testing.assert_allclose(fit.predict(data), np.mean(each, axis=0))
    np.testing.assert_allclose([native.predict(data) for native in fit.refit()], each)


@pytest.mark.parametrize(
    "right",
    ["curve(x) + curve(zeros)", "bs(x, df=5) + poly(z, 2)", "curve(scale(x)) + cr(z, df=3)"],
)
def test_knots_and_centres_are_those_of_the_copies(data, right):
    with quietly():  # cr() spans the intercept
        weighted = pyelcic.select_glm(
            f"y ~ {right}", data, weights="copies", weights_type="frequency"
        )
        repeated = pyelcic.select_glm(f"y ~ {right}", data.loc[data.index.repeat(data["copies"])])
    np.testing.assert_allclose(weighted.full.params, repeated.full.params, rtol=1e-8)


def test_terms_that_cannot_learn_from_the_copies_are_named(data):
    options = {"weights": "copies", "weights_type": "frequency"}
    with pytest.warns(pyelcic.ElcicWarning, match=r"'I\(x - x.mean\(\)\)' depends on the other"):
        pyelcic.select_glm("y ~ I(x - x.mean())", data, **options)
    few = pyelcic.select_glm("y ~ curve(x)", data, **options)
    data["copies"] *= 100_000
    with pytest.warns(pyelcic.ElcicWarning, match=r"so 'scale\(z\)' takes its knots or centre"):
        pyelcic.select_glm("y ~ curve(x) + scale(z)", data, **options)
    many = pyelcic.select_glm("y ~ curve(x)", data, **options)
    np.testing.assert_allclose(many.full.params, few.full.params, rtol=0.02)


@pytest.mark.parametrize("count", [3, 4, 5])
def test_the_native_fits_predict_from_raw_data(data, count):
    new, options = bent(1, 5).assign(x=[-9, -1, 0, 1, 9]), {"knots": count}
    fit = pyelcic.select_glm("y ~ curve(x) * g", data, **options).full
    np.testing.assert_allclose(fit.refit().predict(new), fit.predict(new))
    fit = pyelcic.select_ordinal("grade ~ curve(x)", data, **options).full
    np.testing.assert_allclose(fit.refit().predict(new), fit.predict(new), atol=1e-6)
    fit = pyelcic.select_cox("time ~ curve(x) * g", data, event="died", **options).full
    theirs = fit.refit("lifelines").predict_log_partial_hazard(new)
    np.testing.assert_allclose(np.diff(theirs), np.diff(fit.predict(new, which="linear")), 1e-6)


def test_an_average_and_a_bootstrap_keep_the_knots(data):
    selection = pyelcic.select_glm("y ~ x + z", data, curves="all")
    new = bent(1, 5)
    each = [selection.fit(row).predict(new) for row in selection.table.index]
    np.testing.assert_allclose(
        selection.average().predict(new), selection.table["weight"] @ np.array(each)
    )
    resampled = selection.bootstrap(10)
    assert resampled.terms["curve(x)"] == resampled.terms["x"] == 1
    assert selection.best.term_tests().loc["curve(x)", "p_value"] < 1e-6


def test_a_penalised_path_never_has_a_curve_without_its_line(data):
    selection = pyelcic.select_penalized("y ~ curve(x) + z", data)
    assert selection.best.terms == ("x", "curve(x)", "z")
    assert all(" x + " in model for model in selection.path["model"] if "curve" in model)


@pytest.mark.r
def test_r_gives_the_same_numbers_and_the_span_of_ns(data):
    formula = "y ~ curve(x) * g + log(dose) + zeros"
    theirs = run_r(
        f"""
        s <- pyelcic::elcic_glm({formula}, d, curves = "all", knots = 4)
        k <- quantile(d$x, c(0.05, 0.35, 0.65, 0.95))
        list(
          model = s$table$model, elcic = s$table$elcic, notes = s$notes,
          full = unname(coef(pyelcic::elcic_fit(s, "full"))),
          ns = unname(fitted(lm(y ~ ns(x, knots = k[2:3], Boundary.knots = k[c(1, 4)]), d)))
        )
        """,
        d=data,
    )
    ours = pyelcic.select_glm(formula, data, curves="all", knots=4)
    assert (list(ours.table["model"]), list(ours.notes)) == (theirs["model"], theirs["notes"])
    np.testing.assert_allclose(ours.table["elcic"], theirs["elcic"], rtol=1e-9)
    np.testing.assert_allclose(ours.full.params, theirs["full"], rtol=1e-9)
    alone = pyelcic.select_glm("y ~ curve(x)", data, knots=4).full
    np.testing.assert_allclose(alone.fittedvalues, theirs["ns"], atol=1e-9)


@pytest.mark.r
@pytest.mark.slow
def test_gbsg_gets_curves_for_nodes_and_pgr():
    formula = "rfstime ~ age + size + nodes + pgr + er + meno + hormon + grade"
    selection = pyelcic.select_cox(formula, r_data("survival::gbsg"), event="status", curves="all")
    assert len(selection.table) == 2**3 * 3**5
    assert selection.best.terms == ("nodes", "curve(nodes)", "pgr", "curve(pgr)", "hormon")
