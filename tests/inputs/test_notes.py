"""A result says how its data were read, and a refusal says what had been dropped."""

import numpy as np
import pandas as pd
import pytest

import pyelcic
from pyelcic._inputs.trials import ONE_ROW_FOR_EACH_OUTCOME
from tests.conformance.cases import trial
from tests.support import PANEL, assert_same_table, quietly


def notes(selection):
    return " ".join(selection.notes)


def test_weights_without_a_type_are_said_to_be_read_as_the_default():
    data, cox = trial(), {"event": "died", "weights": "w"}
    assert "read as precisions" in notes(pyelcic.select_glm("score ~ x1", data, weights="w"))
    assert "read as sampling weights" in notes(pyelcic.select_cox("stop ~ x1", data, **cox))
    typed = pyelcic.select_cox("stop ~ x1", data, weights_type="sampling", **cox)
    assert "read as" not in notes(typed)


def test_the_lines_in_the_note_on_grouped_trials_make_each_trial_a_unit():
    people = trial()
    data = people.groupby(["arm", "site", "visit"], as_index=False)["died"].agg(
        ["mean", "size", "sum"]
    )
    grouped = pyelcic.select_glm("mean ~ arm + site", data, family="binomial", weights="size")
    assert "The units are the 27 rows, and not the 270 trials" in notes(grouped)
    assert ONE_ROW_FOR_EACH_OUTCOME in notes(grouped)
    names = {"pd": pd, "data": data, "successes": data["sum"], "failures": data.eval("size - sum")}
    exec(ONE_ROW_FOR_EACH_OUTCOME, names)
    counted = pyelcic.select_glm(
        "y ~ arm + site", names["long"], family="binomial", weights="n", weights_type="frequency"
    )
    expected = pyelcic.select_glm("died ~ arm + site", people, family="binomial")
    assert_same_table(counted, expected, labels=False)
    assert "lost" not in notes(counted)


def test_the_empty_cells_of_a_table_are_not_lost_data():
    data = trial().assign(count=lambda own: own["count"].mask(own.index % 2 == 0, 0))
    selection = pyelcic.select_glm("score ~ x1", data, weights="count", weights_type="frequency")
    assert selection.best.nobs == data["count"].sum()
    assert "lost" not in notes(selection)
    assert "missing" not in selection.report().methods


def test_several_groups_are_one_id():
    selection = pyelcic.select_gee("score ~ x1", trial(), groups=["site", "id"])
    assert "90 combinations of 'site' and 'id'. That is one id" in notes(selection)


@pytest.mark.parametrize(
    ("select", "options", "remedy"),
    [(pyelcic.select_glm, {}, "select_aipw"), (pyelcic.select_gee, PANEL, "select_wgee")],
)
def test_missing_outcomes_point_to_the_model_for_them(select, options, remedy):
    with quietly():
        assert remedy in notes(select("partial ~ x1", trial(), **options))
        assert remedy not in notes(select("x2 ~ partial", trial(), **options))


def test_a_refusal_counts_the_rows_that_had_been_dropped():
    data = trial().assign(x1=lambda own: own["x1"].mask(own.index > 2))
    with quietly(), pytest.raises(pyelcic.ElcicError, match="Dropped 267 of 270 rows"):
        pyelcic.select_glm("score ~ x1 + x2 + w", data)


def test_columns_whose_names_differ_by_a_digit_each_get_their_warning():
    data, rows = trial(), np.arange(270)
    frames = [
        data.assign(z1=1 * (rows < a), z2=1 * (rows[::-1] < b)) for a, b in ((2, 50), (50, 2))
    ]
    with quietly():
        said = " ".join(pyelcic.select_glm("score ~ z1 + z2", frames).warnings)
    assert "'z1'" in said
    assert "'z2'" in said
