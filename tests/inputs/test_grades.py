"""Ordinal outcomes as people store them."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pyelcic
from pyelcic import ElcicError, ElcicWarning
from tests.support import assert_same_table


def graded(labels):
    data = pyelcic.simulate.glm(200, family="gaussian", seed=0)
    return data.assign(y=pd.qcut(data["y"], len(labels), labels=list(labels)))


def select(data):
    return pyelcic.select_ordinal("y ~ x1 + x2", data)


def check(data, labels):
    selection, expected = select(data), select(graded(range(len(labels))))
    assert_same_table(selection, expected)
    np.testing.assert_allclose(selection.best.params, expected.best.params)
    assert f"The outcome's order is {' < '.join(map(str, labels))}." in selection.notes


@pytest.mark.parametrize(
    "convert",
    [
        pa.Table.from_pandas,
        lambda data: pa.Table.from_pandas(data).to_pandas(types_mapper=pd.ArrowDtype),
        lambda data: pl.from_pandas(data).cast({"y": pl.Enum(data["y"].cat.categories)}),
    ],
)
def test_an_order_survives_every_container(convert):
    check(convert(graded(["low", "mid", "high"])), ["low", "mid", "high"])


@pytest.mark.parametrize("dtype", [str, "category"])
@pytest.mark.parametrize(
    "labels",
    [
        ["2", "10", "11"],
        ["Grade 2", "Grade 10", "Grade 11"],
        ["0 - none", "5 - mild", "10 - bad"],
        ["[2] mild", "[4] bad", "[10] awful"],
        ["9=none", "10", "12=bad"],
        ["9 none", "10 mild", "11 bad"],
        ["-1: worse", "0: same", "1: better"],
        ["-1 worse", "0 same", "+1 better"],
        ["Stage II", "Stage V", "Stage IX"],
    ],
)
def test_numbered_labels_follow_their_numbers(labels, dtype):
    check(graded(labels).astype({"y": str}).astype({"y": dtype}), labels)


@pytest.mark.parametrize(
    "labels",
    [
        ["6 months", "1 year", "2 years"],
        ["2 days", "1 week", "3 months"],
        ["Stage I", "Grade II", "Stage III"],
        ["1 - a", "1 - b", "2 - c"],
        ["none", "1 - mild", "2 - bad"],
    ],
)
def test_numbers_that_give_no_order_are_refused(labels):
    with pytest.raises(ElcicError, match="no clear order"):
        select(graded(labels).astype({"y": str}))


def test_a_declared_order_stands_but_one_sorted_as_text_draws_a_warning():
    check(graded(["3", "2", "1"]), ["3", "2", "1"])
    with pytest.warns(ElcicWarning, match="ordered 1 < 10 < 2, against their numbers"):
        check(graded(["1", "10", "2"]), ["1", "10", "2"])


@pytest.mark.parametrize(
    ("labels", "named"),
    [
        ([1, 2, 3, 4, 5, 99], "'99'"),
        ([1, 2, 3, 4, 5, 8, 9], "'8', '9'"),
        ([-9, 0, 1, 2], "'-9'"),
        ([-1, 1, 2, 3], "'-1'"),
        (["1 - low", "2 - high", "3 - Don't know"], "'3 - Don't know'"),
        (["low", "high", "Unknown"], "'Unknown'"),
    ],
)
def test_a_code_for_missing_draws_a_warning(labels, named):
    data = graded(labels)
    with pytest.warns(ElcicWarning, match=f"Level {named} of the outcome 'y' looks like a code"):
        check(data if isinstance(labels[0], str) else data.astype({"y": int}), labels)


@pytest.mark.parametrize(
    "labels",
    [
        range(1, 10),
        range(-2, 3),
        [1, 3, 5, 7, 9],
        [5, 6, 7, 9],
        [0, 50, 99],
        [-2, -1, 0],
        [1, 2, 6],
    ],
)
def test_a_scale_may_run_through_such_numbers(labels):
    check(graded(labels).astype({"y": int}), list(labels))


def test_a_scale_may_skip_one_step_upwards_from_zero():
    assert select(graded([-4.5, 0, 9]).astype({"y": float})).warnings == ()
    with pytest.warns(ElcicWarning, match="Level '9' of the outcome 'y' looks like a code"):
        select(graded([-3.5, 0, 9]).astype({"y": float}))


def test_a_rare_level_draws_a_warning():
    data = graded(range(3)).astype({"y": int})
    top = data["x1"].nlargest(10).index[::2]
    assert select(data.assign(y=data["y"].mask(data.index.isin(top), 3))).warnings == ()
    with pytest.warns(ElcicWarning, match="Level '3' of the outcome has fewer than 5 rows"):
        select(data.assign(y=data["y"].mask(data.index.isin(top[1:]), 3)))
