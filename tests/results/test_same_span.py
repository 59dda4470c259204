"""Candidates with the same span are one model."""

import pickle

import numpy as np
import pytest

import pyelcic
from tests.conformance.cases import imputations, trial
from tests.support import quietly

SPLINE = "cr(x1, df=3, constraints='center')"


def select(right, data=None, **options):
    with quietly():
        return pyelcic.select_glm(f"score ~ {right}", trial() if data is None else data, **options)


@pytest.mark.parametrize("criterion", ["elcic", "extended"])
@pytest.mark.parametrize("data", [trial, imputations])
def test_a_spline_beside_its_line_is_out_line_or_curve(data, criterion):
    selection = select(f"x1 + {SPLINE} + x2", data(), criterion=criterion)
    table = selection.table
    is_twin = table["model"].str.contains("cr(", regex=False) & ~table["model"].str.contains("~ x1")
    assert is_twin.sum() == 2
    assert (table["weight"][is_twin] == 0).all()
    assert (table["weight"][~is_twin] > 0).all()
    relative = np.exp(-table[criterion][~is_twin] / 2)
    np.testing.assert_allclose(table["weight"][~is_twin], relative / relative.sum())
    assert (table["delta"][is_twin].to_numpy() == table["delta"].shift()[is_twin]).all()
    assert any("same span" in note for note in selection.notes)
    assert pickle.loads(pickle.dumps(selection)).table.equals(table)


@pytest.mark.parametrize("candidates", ["all", "window", "both"])
def test_a_copy_of_a_column_changes_no_weight(candidates):
    data = trial().assign(inches=lambda own: own["w"] / 2.54 + 1000)
    plain, doubled = (select(f"x2 + w{more}", data) for more in ("", " + inches"))
    assert select("x2 + w + inches", data, candidates=candidates).table["weight"][0] > 0
    np.testing.assert_allclose(doubled.importance()["inches"], plain.importance()["w"])
    np.testing.assert_allclose(doubled.average().predict(data), plain.average().predict(data))


def test_a_formula_that_is_listed_twice():
    table = select("x1 + x2", candidates=["~ x1 + x2", "~ x2 + x1", "~ x1"]).table
    assert table["weight"][1] == 0
    once = select("x1 + x2", candidates=["~ x1 + x2", "~ x1"]).table
    np.testing.assert_allclose(table["weight"][[0, 2]], once["weight"])


def test_each_correlation_has_its_own_weight():
    with quietly():
        table = pyelcic.select_gee("score ~ x1 + I(2 * x1)", trial(), groups="id", joint=True).table
    assert table[table["weight"] > 0].groupby("corstr").size().eq(2).all()


def test_a_column_that_a_resample_lacks_is_not_thereby_selected():
    data = trial().assign(rare=lambda own: 1 * (own.index == own["score"].sub(1).abs().idxmin()))
    result = select("x1 + rare", data).bootstrap(runs=20)
    assert result.failures.empty
