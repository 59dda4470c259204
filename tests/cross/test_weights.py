"""Weights on real data: against the survey package, R's own fitters, and the repeated rows."""

import numpy as np
import pandas as pd
import pytest

import pyelcic
from tests.support import assert_same_table, quietly, run_r
from validation.rdata import r_data

pytestmark = pytest.mark.r

SURVEY = """
suppressMessages(library(survey))
fit <- {call}
list(params = coef(fit), covariance = vcov(fit))
"""


def assert_matches(selection, theirs, tolerance):
    fit, n = selection.full, selection.n_units
    errors = np.outer(fit.bse, fit.bse)
    np.testing.assert_allclose(fit.params / fit.bse, theirs["params"] / fit.bse, 0, tolerance)
    np.testing.assert_allclose(
        fit.cov_params() * n / (n - 1) / errors, theirs["covariance"] / errors, 0, tolerance
    )


@pytest.fixture(scope="module")
def schools():
    columns = "c('dnum', 'pw', 'api00', 'ell', 'meals', 'mobility')"
    data = pd.DataFrame(run_r(f"data(api, package = 'survey'); as.list(apiclus2[{columns}])"))
    return data.assign(high=1 * (data["api00"] > 700), band=np.digitize(data["api00"], [600, 750]))


DESIGN = "svydesign(~dnum, weights = ~pw, data = schools)"
SAMPLED = {"groups": "dnum", "weights": "pw", "weights_type": "sampling"}


@pytest.mark.parametrize(("y", "family"), [("api00", "gaussian"), ("high", "quasibinomial")])
def test_svyglm(schools, y, family):
    formula = f"{y} ~ ell + meals + mobility"
    call = f"svyglm({formula}, {DESIGN}, family = {family}, epsilon = 1e-14)"
    with quietly():
        selection = pyelcic.select_gee(formula, schools, family=family, **SAMPLED)
    assert_matches(selection, run_r(SURVEY.format(call=call), schools=schools), 1e-6)


def test_svyolr(schools):
    """Its Hessian is a numerical one, which is good only for covariates of moderate size."""
    schools = schools.assign(ell=schools["ell"] / 100, meals=schools["meals"] / 100)
    call = f"svyolr(factor(band) ~ ell + meals, {DESIGN}, control = list(reltol = 1e-14))"
    with quietly():
        selection = pyelcic.select_ordinal("band ~ ell + meals", schools, **SAMPLED)
    assert_matches(selection, run_r(SURVEY.format(call=call), schools=schools), 1e-3)


@pytest.mark.parametrize("strata", [None, "study"])
def test_svycoxph_in_a_case_cohort_study(strata):
    cohort = r_data("survival::nwtco")
    sample = cohort[cohort["in.subcohort"] | (cohort["rel"] == 1)]
    sample = sample.assign(
        w=np.where(sample["rel"] == 1, 1 + sample["seqno"] % 2 / 10, 6.1),
        site=sample["seqno"] % 97,
        months=sample["edrel"] // 30,  # many ties, with unequal weights
    )
    right = "histol + stage + age" + " + strata(study)" * bool(strata)
    call = f"svycoxph(Surv(months, rel) ~ {right}, svydesign(~site, weights = ~w, data = sample))"
    selection = pyelcic.select_cox(
        "months ~ histol + stage + age", sample, event="rel", weights="w", groups="site",
        strata=strata,
    )  # fmt: skip
    assert_matches(selection, run_r(SURVEY.format(call=call), sample=sample), 1e-6)


def test_rq(schools):
    code = "coef(quantreg::rq(api00 ~ ell + meals, 0.3, schools, weights = pw))"
    with quietly():
        selection = pyelcic.select_quantile("api00 ~ ell + meals", schools, q=0.3, **SAMPLED)
    np.testing.assert_allclose(selection.full.params, run_r(code, schools=schools), 1e-9)


def housing():
    data = r_data("MASS::housing")
    grade = data["Sat"].map({"Low": 1, "Medium": 2, "High": 3})
    return data.assign(grade=grade, high=grade == 3)


def tabulated(name, **columns):
    return r_data(name).assign(**columns)[list(columns)].value_counts().rename("Freq").reset_index()


def lung():
    return tabulated(
        "survival::lung",
        quarter=lambda d: d["time"] // 91, died=lambda d: d["status"] == 2,
        female=lambda d: d["sex"] - 1, ecog=lambda d: d["ph.ecog"], old=lambda d: d["age"] > 65,
    )  # fmt: skip


def births():
    return tabulated(
        "MASS::birthwt",
        weight=lambda d: d["bwt"] // 50, smokes=lambda d: d["smoke"], irritable=lambda d: d["ui"],
        heavy=lambda d: d["lwt"] // 40,
    )  # fmt: skip


@pytest.mark.parametrize(
    ("select", "formula", "data", "options"),
    [
        (pyelcic.select_glm, "high ~ Infl + Type + Cont", housing, {"family": "binomial"}),
        (pyelcic.select_ordinal, "grade ~ Infl + Type + Cont", housing, {}),
        (pyelcic.select_cox, "quarter ~ female + ecog + old", lung, {"event": "died"}),
        (pyelcic.select_quantile, "weight ~ smokes + irritable + heavy", births, {}),
    ],
)
def test_a_table_of_counts_equals_its_rows(select, formula, data, options):
    table = data()
    with quietly():
        counted = select(formula, table, weights="Freq", weights_type="frequency", **options)
        rows = select(formula, table.loc[table.index.repeat(table["Freq"])], **options)
    assert len(table) < rows.n_units == counted.n_units
    assert_same_table(counted, rows)
    assert counted.warnings == rows.warnings
    for ours, theirs in [(counted.best, rows.best), (counted.full, rows.full)]:
        np.testing.assert_allclose(ours.tidy(), theirs.tidy(), 1e-7, 1e-12)
        np.testing.assert_allclose(ours.term_tests(), theirs.term_tests(), 1e-7, 1e-12)
