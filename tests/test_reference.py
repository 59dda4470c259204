"""Values from the method's authors' R package, and the two headline analyses."""

import pytest
from statsmodels.datasets import randhie

import pyelcic
from tests.support import RESPIRATORY, RESPIRATORY_OPTIONS, load, quietly

ROWS = [
    pytest.param(
        row, id=f"{row.Index}-{row.method}", marks=[pytest.mark.r] * (row.data == "respiratory")
    )
    for row in load("elcic_values").itertuples()
]


def test_every_reference_row_is_collected():
    assert len(ROWS) == 108


@pytest.mark.parametrize("row", ROWS)
def test_reference_value(row):
    options = {"family": row.family, "candidates": [row.candidate]}
    if row.method != "glm":
        groups = ["center", "id"] if row.data == "respiratory" else "id"
        options |= {"groups": groups, "time": "visit", "corstr": row.corstr, "joint": row.joint}
    if row.method == "wgee":
        options["dropout"] = row.dropout
    with quietly():
        selection = getattr(pyelcic, f"select_{row.method}")(row.full, load(row.data), **options)
    assert selection.best.elcic == pytest.approx(row.elcic, rel=1e-6)


@pytest.mark.r
@pytest.mark.parametrize("days_per_unit", [1, 365.25])
def test_respiratory(days_per_unit):
    data = load("respiratory")
    data["age"] *= days_per_unit
    selection = pyelcic.select_gee(RESPIRATORY, data, **RESPIRATORY_OPTIONS)
    assert len(selection.table) == 192
    assert (selection.best.terms, selection.best.corstr) == (("treat", "baseline"), "exchangeable")
    assert selection.best.elcic == pytest.approx(26.573212, abs=5e-7)


def test_randhie():
    selection = pyelcic.select_glm("mdvis ~ .", randhie.load_pandas().data, family="poisson")
    assert len(selection.table) == 512
    assert selection.best.formula == "mdvis ~ lncoins + idp + lpi + fmde + physlm + disea"
    assert selection.best.elcic == pytest.approx(78.9399, abs=5e-5)
