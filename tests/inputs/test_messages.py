"""Input that must be refused, or that must draw a warning."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pyelcic
from pyelcic import ElcicWarning, simulate
from pyelcic._errors import InputError
from tests.support import PANEL, RESPIRATORY, assert_same_table, load, quietly


def refused(message):
    return pytest.raises(InputError, match=message)


def with_value(data, name, value, rows=(0,)):
    column = data[name].astype(object if isinstance(value, str) else float).copy()
    column.iloc[list(rows)] = value
    return data.assign(**{name: column})


@pytest.mark.parametrize("text", ["12,5", ".", "n/a", " 7 ", "<0.5"])
def test_numbers_read_as_text(method, text):
    data = with_value(method.data(), "x2", text)
    as_text = data["x2"].astype(str)
    for column in (data["x2"], as_text, as_text.astype("category")):
        with refused(rf"'x2' looks like numbers read as text, such as '{text}'.*`C\(\)`"):
            method(data.assign(x2=column))


def test_bands_are_a_factor(method):
    data = method.data()
    bands = data["arm"].map({"low": "<25", "mid": "25-29", "top": ">29"})
    assert_same_table(method(data.assign(arm=bands)), method(data))


def test_staggered_cohorts_are_pointed_out():
    data = simulate.dropout(300, seed=1)
    data["day"] = 28 * data["visit"] + 40 * (data["id"] % 2)
    advice, options = "give the visit number as `time`", {"groups": "id", "time": "day"}
    with refused(advice):
        pyelcic.select_wgee("y ~ x1", data, dropout="~ x1", **options)
    for time, is_staggered in (("day", True), ("visit", False)):
        notes = pyelcic.select_gee("y ~ x1", data, groups="id", time=time).notes
        assert any(advice in note for note in notes) == is_staggered
    data["day"] = 28 * data["visit"] + 66 * (data["id"] % 2)
    with pytest.warns(ElcicWarning, match=advice):
        pyelcic.select_wgee("y ~ x1", data, dropout="~ x1", intermittent="truncate", **options)


def test_a_declared_factor_is_respected(method):
    data = method.data()
    coded = data.assign(arm=data["arm"].map({"low": "1", "mid": "2", "top": "10"}))
    with refused("'arm' looks like numbers"):
        method(coded)
    expected = method(data)
    assert_same_table(method(coded, "score ~ x1 * factor(arm) + x2"), expected, labels=False)
    assert_same_table(method(coded.astype({"arm": "category"})), expected)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (("x2", np.inf), {}, "'x2' has the infinite value inf in row 1"),
        (("score", -np.inf), {}, "'score' has the infinite value -inf"),
        (("score", "n/a"), {}, "outcome 'score' must be numeric.*'n/a'"),
        (("count", -9), {"formula": "count ~ x1", "family": "poisson"}, "'count' has the value -9"),
        (
            ("count", 70),
            {"formula": "count ~ x1", "family": "binomial"},
            "'count' has the value 70.*`weights`",
        ),
        (("x1", -1), {"weights": "x1"}, "weight 'x1' has the negative value -1"),
        (("x1", "one"), {"offset": "x1"}, "offset 'x1' must be numeric.*'one'"),
        (("x1", 0), {"formula": "score ~ log(x1)"}, r"'log\(x1\)' evaluates to -inf"),
        (("x1", 0), {"formula": "score ~ x2 + offset(log(x1))"}, "offset evaluates to -inf"),
        (("x2", 1e200), {}, "'x2' reaches 1e.200. Rescale"),
        (None, {"formula": "score ~ x9"}, "no column 'x9'"),
        (None, {"formula": "score ~ log(x9)"}, "'x9' is not defined"),
        (None, {"formula": "score ~ x1 + x2 - X2"}, "no column 'X2'"),
        (None, {"formula": "score ~ x1 + x1^2"}, r"write I\(x1\*\*2\)"),
        (None, {"formula": "score ~ x1 +"}, "cannot be read"),
        (None, {"formula": "~ x1"}, "needs an outcome"),
        (None, {"formula": "score + event ~ x1"}, "more than one outcome"),
        (None, {"formula": "score ~ x1 + score"}, "outcome 'score' is also a term"),
        (None, {"formula": "I(0 * score) ~ x1"}, "is 0 in every row"),
        (
            None,
            {"family": "weibull"},
            "Unknown `family` 'weibull'. Choose from 'gaussian', 'binomial'",
        ),
        (None, {"keep": "x3"}, "`keep` names 'x3'"),
        (None, {"weights": [1, 2]}, "`weights` must be a column name or have one value for each"),
        (None, {"n_jobs": 0}, "`n_jobs` must not be 0"),
    ],
)
def test_bad_values_and_arguments(method, change, options, message):
    data = with_value(method.data(), *change) if change else method.data()
    with refused(message):
        method(data, **options)


def test_bad_input_is_a_value_error_and_warnings_point_at_the_caller(cross_section):
    with pytest.raises(ValueError, match="must be a data frame"):
        pyelcic.select_glm("y ~ x", [1, 2])
    with pytest.warns(ElcicWarning) as caught:
        pyelcic.select_glm("score ~ x1 + I(2 * x1)", cross_section)
    assert caught[0].filename == __file__


def test_weights_in_another_order_are_refused(cross_section):
    with refused("`weights` has the data's index in another order"):
        pyelcic.select_glm("score ~ x1", cross_section, weights=cross_section["count"][::-1])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: with_value(d, "id", np.nan, [4]), {}, "id 'id' is missing in row 5"),
        (
            lambda d: d.assign(id=d["id"] % 100),
            {},
            "'id' = 0 has more than one row at 'visit' = 1.*groups=.site, subject",
        ),
        (
            lambda d: d.assign(visit=pd.to_datetime(d["id"] * 3 + d["visit"] * 91, unit="D")),
            {"joint": True},
            "such as 1970-.*Give a visit number",
        ),
        (
            lambda d: d.assign(
                visit=d["visit"].map(dict(enumerate(["", "pre", "mid", "post", "end"])))
            ),
            {},
            "no natural order: 'end', 'mid'",
        ),
        (
            lambda d: d.assign(
                visit=d["visit"].map(dict(enumerate(["", "1 day", "1 week", "2 weeks", "1 year"])))
            ),
            {},
            "no natural order",
        ),
        (lambda d: d.assign(visit=d["visit"].map("0{}/02/2020".format)), {}, "no natural order"),
        (
            lambda d: d,
            {"corstr": "banded"},
            "Unknown `corstr` 'banded'. Choose from 'independence'",
        ),
        (lambda d: d, {"joint": "staged"}, "`joint` must be `True` or `False`"),
    ],
)
def test_bad_panels(clustered, change, options, message):
    with refused(message):
        clustered(change(clustered.data()), **options)


@pytest.mark.r
def test_respiratory_reuses_ids_across_centres():
    with refused("'id' = 1 has more than one row at 'visit' = 1.*groups=.site, subject"):
        pyelcic.select_gee(RESPIRATORY, load("respiratory"), **PANEL, family="binomial")


def test_a_varying_covariate_cannot_be_restored(wgee):
    with refused("'x2' is unknown at .* fixed by neither the subject nor the visit"):
        wgee(wgee.data().dropna(subset="score"))


def test_subjects_who_return_are_counted(wgee):
    data = wgee.data()
    completers = data.dropna().query("visit == 4")["id"].head(3)
    data.loc[data["id"].isin(completers) & (data["visit"] == 2), "score"] = np.nan
    for form in (data, data.dropna(subset="score")):
        with refused("3 subjects came after missing a visit.*'truncate'.*`select_gee`"):
            wgee(form, "score ~ x1")


def test_lookalike_labels(method):
    data = method.data()
    data["arm"] = data["arm"].mask((data["arm"] == "low") & (data["id"] > 100), "Low ")
    with pytest.warns(
        ElcicWarning, match="'arm' has labels that differ only in case.*'Low ', 'low'"
    ):
        method(data, "score ~ x1 + arm + x2")


@pytest.mark.parametrize("extra", ["7.5", "x1 - 2 * x2", "'same'"])
def test_redundant_columns_leave_the_rank_and_k(searching, extra):
    data = searching.data()
    expected = searching(data, "score ~ x1 + x2").table
    data["z"] = data.eval(extra)
    with pytest.warns(ElcicWarning, match="'z' is constant"):
        table = searching(data, "score ~ x1 + x2 + z").table
    assert table["n_params"].max() == expected["n_params"].max()
    without = table[~table["model"].str.contains("z")].reset_index(drop=True)
    assert_same_table(without.drop(columns="weight"), expected.drop(columns="weight"))
    # Of two candidates with one span, that with more terms carries the weight.
    assert list(table["model"][:2]) == [expected["model"][0] + end for end in (" + z", "")]


def test_a_penalised_path_passes_over_redundant_columns(panel):
    with pytest.warns(ElcicWarning, match="'z', 'one' is constant or collinear"):
        best = pyelcic.select_penalized(
            "score ~ x1 + x2 + z + one", panel.assign(z=panel["x2"], one=1)
        ).best
    assert best.elcic == pytest.approx(
        pyelcic.select_penalized("score ~ x1 + x2", panel).best.elcic
    )


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (
            lambda rare: np.where(rare, "a", "b"),
            "Level 'a' of 'z' is carried by fewer than 5 units",
        ),
        (lambda rare: rare * 1, "column 'z' is carried by fewer than 5 units"),
    ],
)
def test_rare_levels(method, column, message):
    data = method.data()
    rare = data["id"].isin([1, 2, 3]) & (data["visit"] <= (4 if method.clustered else 1))
    with quietly(), pytest.warns(ElcicWarning) as caught:
        method(data.assign(z=column(rare)), "score ~ x1 + x2 + z")
    assert message in str(caught[0].message)


def test_a_level_seen_once_forces_itself_in_and_adds_no_constraint(cross_section):
    cross_section["z"] = np.arange(200) == 0
    with pytest.warns(ElcicWarning):
        table = pyelcic.select_glm("score ~ x1 + x2 + z", cross_section).table.set_index("model")
    assert ((table["status"] == "ok") == table.index.str.contains("z")).all()
    others = pyelcic.select_glm("score ~ x1 + x2", cross_section[1:]).table.set_index("model")
    statistic = table.loc["score ~ x1 + z", "neg2_log_ratio"]
    assert statistic == pytest.approx(others.loc["score ~ x1", "neg2_log_ratio"], rel=1e-8)


@pytest.mark.parametrize(
    ("candidate", "message"),
    [
        ("event ~ x1", "has the outcome 'event', but the full model has 'score'"),
        ("score ~ x1 + x3", "term 'x3' of 'score ~ x1 . x3' lies outside the span"),
        ("score ~ I(x1**2)", r"term 'I\(x1 \*\* 2\)' .* outside the span"),
        ("score ~ x1 + offset(x2)", "takes the full model's offset"),
    ],
)
def test_candidates_must_belong_to_the_full_model(searching, candidate, message):
    with refused(message):
        searching(searching.data(), candidates=["score ~ x1", candidate])


@pytest.mark.parametrize("options", [{}, PANEL])
@pytest.mark.parametrize("complete", [True, False])
def test_separation_is_found_and_explained(panel, options, complete):
    panel["z"] = (panel["event"] - 0.5) * panel["x1"] * (complete | (panel["id"] <= 8))
    select = pyelcic.select_gee if options else pyelcic.select_glm
    with refused(r"No candidate has a finite ELCIC \(.*separated.*'z' predicts.*'elcicr'"):
        select("event ~ x2 + z", panel, family="binomial", criterion="elcic", **options)


def test_failed_candidates_lose_only_their_own_rows():
    """A line through the origin has negative means, and the constant is outside the hull."""
    x = np.linspace(-1, 1, 60)
    data = pd.DataFrame({"x": x, "y": 3 + 2 * x + 0.01 * np.cos(60 * x)})
    family = sm.families.Gamma(sm.families.links.Identity(), check_link=False)
    with pytest.warns(ElcicWarning, match="2 of 3 candidates have no finite ELCIC") as caught:
        selection = pyelcic.select_glm(
            "y ~ x", data, family=family, candidates=["y ~ 0 + x", "y ~ 1", "y ~ x"]
        )
    table = selection.table.set_index("model")
    assert len(caught) == 1
    assert dict(table["status"]) == {
        "y ~ x": "ok",
        "y ~ 1": "outside_hull",
        "y ~ 0 + x": "not_converged",
    }
    assert list(table["elcic"]) == pytest.approx([2 * np.log(60), np.inf, np.inf])
    assert list(table["weight"]) == [1, 0, 0]
    with pytest.raises(pyelcic.ElcicError, match="its status is 'not_converged'"):
        selection.fit(list(table.index).index("y ~ 0 + x"))


@pytest.mark.r
def test_spruce_has_no_finite_candidate_or_only_poor_ones():
    options = {"groups": "id", "time": "wave"}
    with refused("No candidate has a finite ELCIC.*`joint=False`, a lower `max_lag`.*richer model"):
        pyelcic.select_gee("logsize ~ wave + ozone", load("spruce"), **options, corstr="exch")
    with quietly():
        selection = pyelcic.select_gee(
            "logsize ~ wave + ozone", load("spruce"), **options, corstr="ar1"
        )
    assert (
        "No candidate suits the data: the best has a statistic of 523 on 10"
        in selection.warnings[-1]
    )


def test_the_poor_fit_warning_is_quiet_when_the_truth_is_a_candidate():
    for seed in range(60):
        data = simulate.panel(100, n_visits=5, seed=seed)
        with quietly():
            selection = pyelcic.select_gee("y ~ x1 + x2 + x3", data, **PANEL, family="poisson")
        assert not any("suits" in warning for warning in selection.warnings)


def test_few_units_for_the_equations(method):
    data, options = method.data(), {"screen": False} if "penalized" in method.name else {}
    complete = data.groupby("id")["score"].transform("count") == 4
    ids = [
        *data["id"][complete].unique()[: 25 if method.clustered else 4],
        data["id"][~complete].min(),
    ]
    data = data[data["id"].isin(ids)]
    with quietly():
        selection = method(data, "score ~ x1 + x2 + x3 + x2:x3", **options)
    assert any("fewer than 5 units per equation" in warning for warning in selection.warnings)
    with quietly(), refused("needs more units than equations"):
        method(data, "score ~ bs(x2, df=30)", **options)


def test_a_stray_spelling_that_sinks_every_candidate_is_named_in_the_error(panel):
    panel["arm"] = np.where(panel["id"] % 2, "pl\u00e1cebo", "active")
    panel.loc[0, "arm"] = "pla\u0301cebo"
    with quietly(), refused("No candidate.*may be the cause: Column 'arm' has labels that differ"):
        pyelcic.select_gee("event ~ x2 + arm", panel, **PANEL, family="binomial", joint=True)
