"""Data as pandas reads them from SPSS, Stata and SAS, and dates as people write them."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import pyelcic
from pyelcic import ElcicError, ElcicWarning
from pyelcic._inputs.dates import read_date
from tests.conformance.cases import imputations, trial
from tests.support import PANEL, assert_same_table, quietly

IN_EVERY_ROLE = {
    "gee": ("score ~ x1 + arm", PANEL | {"weights": "w", "offset": "shift"}),
    "cox": ("stop ~ x1 + arm", {"event": "died", "strata": "site", "groups": "id"}),
}


@pytest.mark.parametrize("function", IN_EVERY_ROLE)
def test_the_missing_values_of_stata_are_missing_in_every_role(function):
    data = trial()[["score", "x1", "w", "shift", "visit", "stop", "died", "site", "id", "arm"]]
    for row, name in enumerate(data.columns[:-2]):
        data[name] = data[name].astype(float).mask(data.index == 5 * row)
    data.to_stata(file := io.BytesIO(), write_index=False)
    read = pd.read_stata(io.BytesIO(file.getvalue()), convert_missing=True)
    assert read["x1"].dtype == object
    (formula, options), select = IN_EVERY_ROLE[function], getattr(pyelcic, f"select_{function}")
    ours, plain = (select(formula, own, **options) for own in (read, data))
    assert_same_table(ours, plain)
    pd.testing.assert_series_equal(ours.full.predict(read), plain.full.predict(data))


@pytest.mark.parametrize("kind", [object, "category"])
def test_bytes_are_text(kind):
    data = trial()
    data["arm"] = data["arm"].astype(str).map({"a": "Zürich", "b": "東京", "c": ""})
    read = data.assign(arm=data["arm"].map(str.encode).astype(kind))
    ours, plain = (pyelcic.select_glm("score ~ arm", own).full for own in (read, data))
    pd.testing.assert_series_equal(ours.params, plain.params)
    pd.testing.assert_series_equal(plain.predict(read), plain.predict(data))


def test_a_report_stays_aligned_in_any_script():
    data = trial().assign(arm=lambda own: own["arm"].map({"a": "a", "b": "東京", "c": "e\u0301"}))
    lines = repr(pyelcic.select_glm("score ~ arm", data).report()).splitlines()
    wide, accented = (next(line for line in lines if text in line) for text in ("東京", "e\u0301"))
    assert len(wide) + 2 == len(accented) - 1


def as_from_spss():
    data = trial().assign(region=lambda own: own["id"] % 3 - 1.0)
    data.attrs = {
        "variable_value_labels": {"region": {-1.0: "Refused", 0.0: "north", 1.0: "south"}},
        "column_names_to_labels": {"region": "Region", "x1": "Age at entry", "x2": None},
    }
    return data


def test_value_labels_get_a_note_and_a_code_for_missing_a_warning():
    data = as_from_spss()
    for formula, options in [("score ~ region", {}), ("score ~ x1", {"offset": "region"})]:
        with pytest.warns(ElcicWarning, match="'region' has -1 = 'Refused', which counts as data"):
            pyelcic.select_glm(formula, data, **options)
    (note,) = pyelcic.select_glm("score ~ region", data.query("region >= 0")).notes
    assert "as numbers, in 'region' (0 = 'north' and 1 = 'south')" in note
    assert not pyelcic.select_glm("score ~ C(region)", data).notes


def test_declared_missing_values_that_are_still_in_the_frame_are_missing():
    data = as_from_spss()
    data["x2"] = data["x2"].astype(object).mask(data["id"] == 1, "b")
    data.attrs["missing_ranges"] = {"region": [{"lo": -9, "hi": -1}]}
    data.attrs["missing_user_values"] = {"x2": ["b"]}
    kept = trial().assign(region=data["region"]).query("region >= 0 and id != 1")
    assert_same_table(*(pyelcic.select_glm("score ~ region + x2", own) for own in (data, kept)))


def test_a_report_prints_the_labels_of_the_columns_also_after_storage():
    data = as_from_spss()
    data.attrs["column_names_to_labels"] |= dict.fromkeys(["w", "shift"], "How often " * 9)
    selection = pyelcic.select_glm("score ~ C(region) * x1 + x2 + w + shift", data)
    lines = repr(pickle.loads(pickle.dumps(selection)).report()).split("\n\n")[1].splitlines()
    shown = [line.split("  ")[0] for line in lines[1:] if line[0] != " "]
    long = [f"How often How often How often How often… ({name})" for name in ("w", "shift")]
    assert shown == ["Region", "Age at entry", "x2", *long, "Region × Age at entry"]
    assert "x1" in set(selection.report().table["term"])


@pytest.mark.parametrize("name", ["Imputation_", "imputation_", "_Imputation_", "_mi_m", "_mj"])
def test_other_programs_stacks_warn_and_their_pieces_are_imputations(name):
    frames = [own[["score", "x1", "x2"]] for own in imputations()]
    stacked = pd.concat([own.assign(**{name: m}) for m, own in enumerate([frames[0], *frames])])
    with pytest.warns(ElcicWarning, match=f"{name}' says that these are {len(frames)} imputations"):
        pyelcic.select_glm("score ~ x1", stacked)
    pieces = [own for m, own in stacked.groupby(name) if m]
    assert_same_table(*(pyelcic.select_glm("score ~ .", own) for own in (pieces, frames)))


FORMS = [
    *("%Y/%m/%d", "%Y/%-m/%-d", "%Y.%m.%d %H:%M", "%d %b %Y", "%-d %B %Y", "%d%^b%Y"),
    *("%d-%^b-%Y %H:%M:%S", "%d%^b%Y:%H:%M:%S", "%b %-d, %Y", "%Y-%b-%d"),
]


@pytest.mark.parametrize("form", FORMS)
def test_a_written_date_is_read_back(form):
    for day in pd.Timestamp("1950-01-01") + pd.to_timedelta(np.arange(200) * 173, "D"):
        assert read_date(day.strftime(form)) == day


@pytest.mark.parametrize("text", ["2025-11", "2025/11", "Nov 2025", "2025 November"])
def test_a_month_is_its_first_day(text):
    assert read_date(text) == pd.Timestamp("2025-11-01")


def visits_written(form):
    data = trial()
    days = pd.Timestamp("2019-11-09") + pd.to_timedelta(data["visit"] ** 2 * 33, "D")
    return data.assign(day=days, text=days.dt.strftime(form))


@pytest.mark.parametrize("form", ["%Y/%-m/%-d", "%d %b %Y"])
@pytest.mark.parametrize("corstr", ["ar1", "car1"])
def test_written_dates_are_the_visits_times(form, corstr):
    data, options = visits_written(form), {"groups": "id", "corstr": corstr, "joint": False}
    with quietly():
        each = [pyelcic.select_gee("score ~ x1", data, time=t, **options) for t in ("text", "day")]
    assert_same_table(*each, rtol=1e-6)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%y/%m/%d", "%d-%b-%y", "%B"])
def test_an_ambiguous_date_is_refused(form):
    with pytest.raises(ElcicError, match="no natural order"):
        pyelcic.select_gee("score ~ x1", visits_written(form), groups="id", time="text")
