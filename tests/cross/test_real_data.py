"""Default arguments on real data sets, read as a statistician would."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyelcic
from tests.support import PANEL, assert_same_table, quietly, rich_panel, run_r
from validation.rdata import r_data
from validation.sweep.clustered import ANALYSES

pytestmark = pytest.mark.r


@pytest.mark.parametrize(
    ("name", "joint", "p_value", "corstr", "dropped"),
    [
        ("respiratory", True, "0.4", "exchangeable", {"center", "sex", "age", "visit"}),
        ("epil", True, "0.6", "ar1", set()),
        ("Males", False, "1e-26", "exchangeable", {"ethn", "health"}),
        ("Milk", False, "8e-28", "ar1", {"Time:Diet"}),
        ("Sitka", False, "0.001", "ar1", set()),
        ("dietox", False, "3e-07", "ar1", {"Cu", "Evit"}),
        ("Exam", False, "nan", "exchangeable", {"schgend"}),
        ("pbcseq", False, "nan", "exchangeable", {"trt", "age"}),
    ],
)
def test_the_default_gives_the_model_without_a_warning(name, joint, p_value, corstr, dropped):
    selection = ANALYSES[name]()
    assert (selection.joint, selection.best.corstr) == (joint, corstr)
    assert f"{selection.correlations['p_value'].max():.1g}" == p_value
    assert set(selection.importance().index) - set(selection.best.terms) == dropped
    assert ("in stages" in " ".join(selection.notes)) == (not joint)
    named = {"joint": True} if joint else {"joint": False, "corstr": corstr}
    pd.testing.assert_frame_equal(selection.table, ANALYSES[name](**named).table, check_exact=True)


def test_the_correction_drops_a_doubtful_term_and_the_default_gives_a_second_opinion():
    corrected = ANALYSES["epil"](criterion="elcicc")
    assert set(corrected.best.terms) == {"lbase", "trt", "lage", "lbase:trt"}
    assert any("+ V4" in note for note in corrected.notes)
    regularised = ANALYSES["epil"](criterion="elcicr", corstr="ar1").best.formula
    assert f"would choose '{regularised}'" in repr(ANALYSES["epil"]())


def test_fifteen_herds_give_the_period_effect():
    with pytest.warns(pyelcic.ElcicWarning, match="15 units for 4 equations"):
        best = ANALYSES["cbpp"]().best
    expected = run_r("unname(coef(glm(incidence / size ~ period, binomial, lme4::cbpp, size)))")
    np.testing.assert_allclose(best.params, expected, rtol=1e-7)
    assert "Warning: There are 15 units" in best.summary()


def test_no_order_of_pupils_changes_anything():
    exam, data = ANALYSES["Exam"], r_data("mlmRev::Exam")
    shuffled = data.sample(frac=1, random_state=0)
    assert_same_table(pyelcic.select_gee(exam.formula, shuffled, groups="school"), exam())


def test_truncated_toenail_is_the_analysis_of_the_truncated_data():
    data = r_data("HSAUR3::toenail")
    options = {
        "groups": "patientID",
        "time": "visit",
        "family": "binomial",
        "dropout": "~treatment",
    }
    formula = "outcome ~ treatment * visit"
    with pytest.raises(pyelcic.ElcicError, match=r"44 subjects.*intermittent='truncate'"):
        pyelcic.select_wgee(formula, data, **options)
    selection = pyelcic.select_wgee(formula, data, **options, intermittent="truncate")
    monotone = data[data.groupby("patientID").cumcount() + 1 == data["visit"]]
    assert_same_table(selection, pyelcic.select_wgee(formula, monotone, **options))
    assert selection.n_dropped == len(data) - len(monotone)
    assert f"dropped {selection.n_dropped} of 1,908 outcomes" in selection.notes[0]
    assert selection.best.terms == ("visit",)


@pytest.mark.parametrize(("outcome", "family"), [("score", "gaussian"), ("count", "poisson")])
def test_the_evidence_and_the_correction_are_those_of_plain_r(outcome, family):
    data = rich_panel(incomplete=True).dropna().assign(y=lambda d: d[outcome], w=1.0)
    expected = run_r(
        'source("tests/cross/plain_elcic.R")\n'
        f"plain_evidence(data, model.matrix(~ x1 + x2 + x3, data), {family}())",
        data=data,
    )
    options = {"formula": "y ~ x1 + x2 + x3", "data": data, "family": family, **PANEL}
    joint = pyelcic.select_gee(**options, joint=True)
    for ours, theirs in (("neg2_log_ratio", "statistic"), *((n, n) for n in TESTED)):
        np.testing.assert_allclose(joint.correlations[ours], expected[theirs], rtol=1e-6)
    assert joint.correction == pytest.approx(expected["correction"], rel=1e-8)

    staged = pyelcic.select_gee(**options, joint=False, corstr=list(joint.correlations["corstr"]))
    closest = np.argmin(expected["pseudo_likelihood"])
    assert set(staged.table["corstr"]) == {joint.correlations["corstr"][closest]}
    assert staged.correction == pytest.approx(expected["mean_correction"][closest], rel=1e-8)
    assert staged.best.goodness_of_fit().correction == pytest.approx(staged.correction)


TESTED = ("p_value", "pseudo_likelihood")


def test_r_makes_the_same_choices():
    results = run_r("""
    library(pyelcic)
    lapply(list(
      elcic_gee(weight ~ Time * Diet, ChickWeight, Chick, Time),
      elcic_gee(y ~ lbase * trt + lage + V4, MASS::epil, subject, period, poisson,
        criterion = "elcicc"),
      elcic_gee(log(bili) ~ day + trt + age + sex + edema, survival::pbcseq, id, day)
    ), function(s) {
      c(s[c("joint", "correction", "criterion")], s$table[c("elcicc", "weight")],
        list(pseudo = s$correlations$pseudo_likelihood))
    })""")
    with pytest.warns(pyelcic.ElcicWarning, match="forced in"):
        chicks = ANALYSES["ChickWeight"]()
    assert (chicks.joint, chicks.best.corstr, len(chicks.best.terms)) == (False, "ar1", 3)
    ours = chicks, ANALYSES["epil"](criterion="elcicc"), ANALYSES["pbcseq"]()
    for r, python in zip(results, ours, strict=True):
        assert (r["joint"], r["criterion"]) == (python.joint, python.criterion)
        assert r["correction"] == pytest.approx(python.correction, rel=1e-8)
        np.testing.assert_allclose(r["elcicc"], python.table["elcicc"], rtol=1e-7)
        np.testing.assert_allclose(r["weight"], python.table["weight"], atol=1e-7)
        np.testing.assert_allclose(r["pseudo"], python.correlations["pseudo_likelihood"], 1e-7)


def unshipped(name):
    """Data whose licences keep them out of this repository: see tests/data/README.md."""
    folder = os.environ.get("PYELCIC_DATA")
    if not folder:
        pytest.skip("PYELCIC_DATA is not set")
    return pd.read_csv(Path(folder, name))


def test_the_schizophrenia_trial():
    best = pyelcic.select_wgee(
        "Y ~ Time * Drug + Sex",
        unshipped("imps.csv"),
        groups="ID",
        time="Week",
        dropout="~ Time + Drug + Sex",
        family="binomial",
    ).best
    assert (best.terms, best.corstr) == (("Time", "Drug"), "ar1")
    assert best.elcic == pytest.approx(33.778, abs=5e-4)


def test_the_yeast_cell_cycle():
    data = unshipped("yeast_g1.csv.gz")
    with quietly():
        best = pyelcic.select_penalized(
            "y ~ .", data, groups="id", time="time", keep="time", screen="sirs", joint=True
        ).best
    factors = ("FKH2", "MBP1", "NDD1", "RGM1", "RLM1", "SMP1", "SWI4")
    assert (best.terms, best.corstr) == (("time", *factors), "ar1")
    assert best.elcic == pytest.approx(131.252, abs=5e-4)
