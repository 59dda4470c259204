"""Changes to the data that must leave the table as it is."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pyelcic
from tests.support import assert_same_table, quietly

LAYOUTS = {
    "shuffled": lambda d: d.sample(frac=1, random_state=0),
    "by visit": lambda d: d.sort_values("visit"),
    "repeated index": lambda d: d.set_index(d["visit"].to_numpy()),
    "text index": lambda d: d.set_index(d.index.map("r{}".format)),
    "columns reversed": lambda d: d[d.columns[::-1]],
    "days": lambda d: d.assign(x1=d["x1"] * 365.25, x2=d["x2"] * 1e9),
    "calendar year": lambda d: d.assign(x1=d["x1"] + 2020, x2=d["x2"] - 1e5),
    "reference level": lambda d: d.assign(
        arm=pd.Categorical(d["arm"], ["top", "unused", "low", "mid"])
    ),
    "nullable": lambda d: d.convert_dtypes(),
    "arrow columns": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda d: d.astype(object),
    "decimals": lambda d: d.assign(x2=d["x2"].map(lambda v: Decimal(str(v)))),
    "polars": lambda d: pl.from_pandas(d).with_columns(pl.col("arm").cast(pl.Categorical)),
    "arrow table": pa.Table.from_pandas,
    "dict": lambda d: d.to_dict("list"),
    "empty rows": lambda d: d.reindex(range(-3, len(d) + 3)),
}


@pytest.fixture(scope="module")
def clean():
    """Each method's table on the clean data."""
    tables = {}
    return lambda method: (
        tables.get(method.name) or tables.setdefault(method.name, method(method.data()))
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(method, clean, layout):
    assert_same_table(method(LAYOUTS[layout](method.data())), clean(method))


IDS = {
    "text": lambda d: (d.assign(id=d["id"].map("s{}".format)), "id"),
    "floats": lambda d: (d.assign(id=-d["id"] / 7), "id"),
    "categories": lambda d: (d.assign(id=pd.Categorical(d["id"], range(500, 0, -1))), "id"),
    "too long for floats": lambda d: (d.assign(id=d["id"] + 10**18), "id"),
    "two columns": lambda d: (d.assign(site=d["id"] % 4, id=d["id"] // 4), ["site", "id"]),
    "an array": lambda d: (d, d["id"].to_numpy()),
    "the index": lambda d: (d.set_index("id"), "id"),
}


@pytest.mark.parametrize("ids", IDS)
def test_ids(clustered, clean, ids):
    data, groups = IDS[ids](clustered.data())
    assert_same_table(clustered(data, groups=groups), clean(clustered))


TIMES = {
    "dates": pd.to_datetime(["2019-12-30", "2020-01-05", "2020-11-01", "2021-01-01"]),
    "date objects": pd.date_range("2020-01-01", periods=4).date,
    "iso text": ["2019-12-30", "2020-01-05", "2020-11-01", "2021-01-01"],
    "durations": pd.to_timedelta([0, 7, 14, 100], "D"),
    "ordered": pd.Categorical(*[["screen", "base", "mid", "end"]] * 2, ordered=True),
    "labels": ["V1", "V2", "V10", "V11"],
    "unordered labels": pd.Categorical(["V1", "V2", "V10", "V11"]),
    "hyphens": ["V-1", "V-2", "V-10", "V-11"],
    "signs": ["day -14", "day -7", "day 0", "day 7"],
    "cycles": ["C1D1", "C1D8", "C1D15", "C2D1"],
    "fractions": ["week 0", "week 0.25", "week 0.5", "week 10"],
}


@pytest.mark.parametrize("times", TIMES)
def test_times(clustered, clean, times):
    data = clustered.data().sample(frac=1, random_state=1)
    data["visit"] = pd.Series(TIMES[times]).array[data["visit"].to_numpy() - 1]
    assert_same_table(clustered(data), clean(clustered))


@pytest.mark.parametrize("seed", range(3))
def test_random_relabelling_and_affine_maps_together(method, clean, seed):
    rng, data = np.random.default_rng(seed), method.data()
    for name in ("x1", "x2", "x3", "x4"):
        data[name] = (
            (data[name] + rng.uniform(-1e3, 1e3)) * rng.choice([-1, 1]) * 10 ** rng.uniform(-6, 6)
        )
    data["id"] = rng.permutation(201)[data["id"]]
    data["arm"] = data["arm"].map(
        dict(zip(["low", "mid", "top"], rng.permutation(list("abc")), strict=True))
    )
    assert_same_table(method(data.sample(frac=1, random_state=seed)), clean(method))


@pytest.mark.parametrize(
    "contrast", ["contr.sum", "contr.helmert", "contr.poly", "contr.treatment('mid')"]
)
def test_contrasts(method, clean, contrast):
    recoded = method(method.data(), f"score ~ x1 * C(arm, {contrast}) + x2")
    assert_same_table(recoded, clean(method), labels=False)


@pytest.mark.parametrize(("factor", "shift"), [(1e6, 0), (1e-9, 0), (1, 1e5)])
def test_a_gaussian_outcome_in_other_units(method, clean, factor, shift):
    data = method.data()
    actual, expected = (
        method(data.assign(score=data["score"] * factor + shift)).table,
        clean(method).table,
    )
    shared = list(
        expected.columns[: expected.columns.get_loc("status") + 1]
    )  # AIC and λ have units
    assert_same_table(actual[shared], expected[shared])


def test_float32_and_boolean_columns(method):
    data = method.data().assign(x1=lambda d: d["x1"] > 0.5, x2=lambda d: d["x2"].astype("float32"))
    expected = method(data.astype({"x1": float, "x2": float}))
    assert_same_table(method(data), expected)
    assert_same_table(method(data.astype({"x1": "boolean"})), expected)


@pytest.mark.parametrize(
    "name",
    [
        "body mass",
        "x.1",
        "âge",
        "it's",
        'a"b',
        "class",
        "C",
        "np",
        "1 + 1",
        "__import__('os').abort()",
    ],
)
def test_any_column_name_is_only_a_name(searching, clean, name):
    data = searching.data().rename(columns={"x1": name})
    data["arm"] = data["arm"].replace("low", "'); raise SystemExit('")
    selection = searching(data, f"score ~ I(`{name}`) * C(arm) + x2")
    assert_same_table(selection, clean(searching), labels=False)
    plain = searching(data, f"score ~ `{name}` + x2", keep=name).best
    assert name in plain.terms
    assert name in plain.params
    again = searching(data, plain.formula, keep=plain.terms).best
    pd.testing.assert_series_equal(again.params, plain.params)


@pytest.mark.parametrize(
    ("recode", "event"),
    [
        (lambda y: y.map({0: False, 1: True}), "True"),
        (lambda y: y.map({0: "no", 1: "Yes"}), "Yes"),
        (lambda y: pd.Categorical(y.map({0: "well", 1: "ill"}), ["well", "ill"]), "ill"),
    ],
)
def test_a_binary_outcome_as_labels(method, recode, event):
    data, options = method.data(), {"formula": "event ~ x1 + x2", "family": "binomial"}
    selection, expected = (
        method(data.assign(event=recode(data["event"])), **options),
        method(data, **options),
    )
    assert_same_table(selection, expected)
    pd.testing.assert_series_equal(selection.best.params, expected.best.params)
    assert selection.event == event
    assert f"The event is event = '{event}'" in repr(selection)


def test_other_spellings_of_options(clustered):
    data = clustered.data()
    expected = clustered(data, "count ~ x1 + x2", family="poisson", corstr=["ar1", "exchangeable"])
    for family, corstr in (
        ("Poisson", ["AR-1", "exch"]),
        ("quasipoisson", ["autoregressive", "CS"]),
    ):
        assert_same_table(
            clustered(data, "count ~ x1 + x2", family=family, corstr=corstr), expected
        )


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("Gamma", "gamma"),
        ("inverse.gaussian", "inverse_gaussian"),
        ("NegativeBinomial", "negative_binomial"),
        ("normal", "gaussian"),
    ],
)
def test_family_spellings(cross_section, spelling, name):
    cross_section["y"] = np.exp(cross_section["score"] / 8)
    selection = pyelcic.select_glm("y ~ x1", cross_section, family=spelling)
    assert f"GLM, {name}" in repr(selection)


def test_missing_values_leave_one_sample_for_all_candidates(method):
    data = method.data()
    holed = data.assign(
        x2=data["x2"].mask(data["id"] <= 3), arm=data["arm"].mask(data["id"] == 4, "")
    )
    selection = method(holed, "score ~ bs(x1, df=4) + arm + x2")
    assert_same_table(selection, method(data[data["id"] > 4], "score ~ bs(x1, df=4) + arm + x2"))
    assert (
        selection.n_dropped
        == ((data["id"] <= 4) & (data["score"].notna() | (method.name == "aipw"))).sum()
    )
    assert all(f"missing '{name}'" in " ".join(selection.notes) for name in ("x2", "arm"))


def test_a_zero_weight_drops_its_row(cross_section):
    weights = np.arange(200) >= 10
    weighted = pyelcic.select_glm("score ~ x1 + x2", cross_section, weights=weights)
    assert_same_table(weighted, pyelcic.select_glm("score ~ x1 + x2", cross_section[weights]))


@pytest.mark.parametrize("select", [pyelcic.select_gee, pyelcic.select_penalized])
def test_missed_visits_as_missing_or_absent_rows(panel, select):
    missed = (np.random.default_rng(0).random(600) < 0.25) | (
        (panel["id"] <= 10) & (panel["visit"] > 1)
    )
    holed, formula = panel.assign(score=panel["score"].mask(missed)), "score ~ x1 + x2"
    expected = select(formula, panel[~missed], groups="id", time="visit")
    assert_same_table(select(formula, holed, groups="id", time="visit"), expected)
    assert_same_table(select(formula, holed, groups="id"), expected)
    with pytest.warns(
        pyelcic.ElcicWarning, match="unequal numbers of rows and `time` is not given"
    ):
        closed = select(formula, panel[~missed], groups="id", joint=True)
    assert closed.best.elcic != pytest.approx(expected.best.elcic, rel=1e-3)


def test_dropout_as_absent_rows_is_restored(wgee):
    data = wgee.data().assign(week=lambda d: d["visit"] ** 2)
    options = {"formula": "score ~ x1 * week + arm", "dropout": "~ x3 + C(visit)"}
    with quietly():
        expected = wgee(data, **options)
        at_risk = data.groupby("id")["score"].shift(fill_value=0).notna()
        assert_same_table(wgee(data[at_risk].sample(frac=1, random_state=0), **options), expected)
        options["dropout"] = "~ x1"
        assert_same_table(wgee(data.dropna(subset="score"), **options), wgee(data, **options))


def test_the_callers_data_are_neither_changed_nor_shared(method):
    data = method.data().sample(frac=1, random_state=0).assign(w=1.5)
    before = data.copy(deep=True)
    selection = method(data, weights="w")
    pd.testing.assert_frame_equal(data, before)
    data.loc[:, ["score", "x1", "w"]] = 0.5
    pd.testing.assert_series_equal(selection.best.bse, method(before, weights="w").best.bse)


def test_dot_leaves_out_the_outcome_ids_and_weights(panel):
    data = panel[["id", "visit", "x1", "x2", "score"]].assign(w=2.0)
    selection = pyelcic.select_gee("score ~ .", data, groups="id", time="visit", weights="w")
    assert set(selection.importance().index) == {"visit", "x1", "x2"}


def test_comparisons_add_up_to_a_count(cross_section):
    x1, x2, x3 = (cross_section[name] > 0 for name in ("x1", "x2", "x3"))
    cross_section["points"] = 1 * x1 + 1 * (x2 & x3) + 1 * x3
    written = pyelcic.select_glm(
        "score ~ I((x1 > 0) + ((x2 > 0) & (x3 > 0)) + (x3 > 0))", cross_section
    )
    assert_same_table(written, pyelcic.select_glm("score ~ points", cross_section), labels=False)
