"""Conditional screening of Cox and ordinal models."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.miscmodels.ordinal_model import OrderedModel

import pyelcic
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.data.terms import Hierarchy
from pyelcic._core.models.cox import CoxModel
from pyelcic._core.models.ordinal import OrdinalModel
from pyelcic._core.parallel import numerics
from pyelcic._core.search import conditional_screening
from pyelcic._inputs.pool import make_layout
from tests.support import assert_same_table, quietly

REAL = ("x0", "x1", "x2")
SELECT = {
    "cox": partial(pyelcic.select_cox, "y ~ .", event="event"),
    "ordinal": partial(pyelcic.select_ordinal, "y ~ ."),
}
each_model = pytest.mark.parametrize("model", SELECT)


def covariates(n, p, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(n, p))).add_prefix("x")


def with_outcome(model, x, eta, seed=0):
    rng, eta = np.random.default_rng([seed, 1]), eta + np.zeros(len(x))
    if model == "ordinal":
        return x.assign(y=np.digitize(2 * eta + rng.logistic(size=len(x)), [-1, 0, 1]))
    time, limit = rng.exponential(np.exp(-eta)), rng.exponential(4, len(x))
    return x.assign(y=np.minimum(time, limit), event=time < limit)


def wide(model, n=300, p=400):
    x = covariates(n, p)
    return with_outcome(model, x, 0.7 * x[list(REAL)].sum(axis=1))


def statistics_beside_the_first(model_on, x, y, family):
    """Of a term of two columns, and a term of one."""
    design = Design(np.vstack([np.ones(len(y)), x.T]), y, family)
    layout = make_layout(3, [-1, 0, 1, 1, 2])
    with numerics():
        screening = conditional_screening.Screening(model_on, design, layout, Hierarchy((0, 0, 0)))
        return screening.statistics(screening.fit(1), 1)[0, 1:]


def test_the_statistic_is_coxs_score_test():
    x = covariates(200, 4)
    data = with_outcome("cox", x, x["x0"] + 0.3 * x["x1"])
    time, event, strata = np.ceil(20 * data["y"].values), data["event"].values, x.index.values % 3
    entry = np.floor(time / 3)
    model_on = partial(CoxModel, event=event, strata=strata, entry=entry)
    ours = statistics_beside_the_first(model_on, x.values, time, Family("poisson", "log"))

    def peer(columns):  # statsmodels counts a row as at risk at its entry
        return PHReg(time, x.values[:, columns], event, entry + 0.5, strata, ties="efron")

    slope = peer([0]).fit().params[0]
    for statistic, added in zip(ours, ([1, 2], [3]), strict=True):
        larger, point = peer([0, *added]), np.append(slope, np.zeros(len(added)))
        score = larger.score(point)
        assert statistic == pytest.approx(score @ np.linalg.solve(-larger.hessian(point), score))


def test_the_statistic_is_the_ordinal_score_test():
    x = covariates(200, 4)
    y = with_outcome("ordinal", x, x["x0"] + 0.3 * x["x1"])["y"].values
    model_on = partial(OrdinalModel, levels=tuple("abcd"))
    ours = statistics_beside_the_first(model_on, x.values, 1.0 * y, Family("binomial", "logit"))
    smaller = OrderedModel(y, x.values[:, :1], distr="logit").fit(method="newton", disp=False)
    for statistic, added in zip(ours, ([1, 2], [3]), strict=True):
        larger = OrderedModel(y, x.values[:, [*added, 0]], distr="logit")
        point = np.append(np.zeros(len(added)), smaller.params)
        score = larger.score(point)
        expected = score @ np.linalg.solve(-larger.hessian(point), score)
        assert statistic == pytest.approx(expected, rel=1e-4)  # its derivatives are numerical


@each_model
def test_wide_data_are_screened_by_default(model):
    data = wide(model)
    selection = SELECT[model](data)
    assert (selection.best.terms, selection.criterion) == (REAL, "extended")
    assert len(selection.screened_out) + len(selection.full.terms) == 400
    survivors = SELECT[model](data.drop(columns=list(selection.screened_out)))
    ours, theirs = (own.table.set_index("model")["elcic"] for own in (selection, survivors))
    np.testing.assert_allclose(ours, theirs[ours.index], rtol=1e-8)


@each_model
def test_pure_noise_gives_the_empty_model(model):
    sets = (with_outcome(model, covariates(200, 300, seed), 0, seed) for seed in range(10))
    assert sum(not SELECT[model](data).best.terms for data in sets) >= 8


@each_model
def test_a_call_that_can_be_searched_is_not_screened(model):
    data = wide(model, 60, 14)
    with quietly():
        selection = SELECT[model](data, candidates="forward")
        assert (selection.screened_out, selection.criterion) == ((), "elcic")
        assert len(SELECT[model](data, screen=2).full.terms) == 2


@each_model
def test_noise_that_is_constant_within_clusters_does_not_flood_the_screening(model):
    x = covariates(100, 301).loc[np.repeat(range(100), 8)].reset_index(drop=True)
    data = with_outcome(model, x.drop(columns="x300"), x["x300"])
    selection = SELECT[model](data, groups=x.index // 8)
    assert len(selection.full.terms) <= conditional_screening.PATIENCE + 2


def test_what_only_tells_the_strata_apart_is_screened_out():
    data = wide("cox")
    site = data.index % 4
    data = data.assign(y=data["y"] * 10.0**site, level=site, x9=data["x9"] + 3 * site)
    selection = SELECT["cox"](data, strata=site)
    assert selection.best.terms == REAL
    assert "level" in selection.screened_out
    assert "level" in SELECT["cox"](data).best.terms


@each_model
def test_weights_mean_what_they_mean_without_screening(model):
    data, counts = wide(model), np.random.default_rng(2).integers(1, 3, 300)
    select = partial(SELECT[model], screen=8)
    counted = select(data, weights=counts, weights_type="frequency")
    assert_same_table(counted, select(data.loc[data.index.repeat(counts)]))
    small, large = (select(data, weights=scale * counts) for scale in (0.01, 99.5))
    assert_same_table(small, large)
    assert small.best.terms == REAL


@each_model
def test_kept_terms_and_an_exposures_confounders_survive(model):
    data = wide(model)
    data["treat"] = 1.5 * data["x50"] + np.random.default_rng(3).logistic(size=300) > 0
    selection = SELECT[model](data, exposure="treat", keep="x70")
    assert selection.confounders == ("x50",)
    assert selection.best.terms == (*REAL, "x50", "x70", "treat")


@each_model
def test_what_cannot_be_screened_is_refused(model):
    data = wide(model)
    for arguments, reason in [
        ({"data": [data, data.assign(x0=-data["x0"])]}, "no pooled form"),
        ({"data": data, "screen": "sirs"}, "only `select_penalized`"),
        ({"data": data, "screen": True, "candidates": ["~ x0"]}, "needs a search"),
        ({"data": data, "screen": False}, "more units than equations"),
    ]:
        with pytest.raises(pyelcic.ElcicError, match=reason):
            SELECT[model](**arguments)


def test_a_resample_is_screened_anew():
    selection = SELECT["cox"](wide("cox"))
    assert set(selection.bootstrap(runs=8).terms.index) - set(selection.full.terms)


@each_model
def test_a_resamples_repeated_units_do_not_flood_its_screening(model):
    selection = SELECT[model](wide(model))
    resampled = selection.bootstrap(runs=12)
    assert resampled.terms.drop(list(REAL)).sum() < 3
    assert (resampled.bse / selection.best.bse)[list(REAL)].max() < 2.5


def test_a_bootstrap_that_is_flooded_warns():
    data = pyelcic.simulate.wide(200, p=600, family="gaussian", seed=0)
    with pytest.warns(pyelcic.ElcicWarning, match="do not trust these intervals"):
        pyelcic.select_penalized("y ~ .", data).bootstrap(runs=4)


def test_rare_indicators_do_not_push_real_terms_out():
    carriers = np.random.default_rng(4).random((300, 1000)) < 0.01
    x = covariates(300, 3).join(pd.DataFrame(1.0 * carriers).add_prefix("g"))
    with quietly():
        selection = SELECT["cox"](with_outcome("cox", x, 0.5 * x[list(REAL)].sum(axis=1)))
    assert selection.full.terms[:3] == REAL
    assert len(selection.full.terms) < 10


@each_model
def test_a_strong_term_that_diverges_is_named(model):
    data = wide(model)
    data["stage"] = np.where(data.pop("x0") > 0, "late", "early")
    spared = ~data["event"] if model == "cox" else data["y"] == 0
    data.loc[data.index[spared][:6], "stage"] = "none"
    with pytest.warns(pyelcic.ElcicWarning, match="passed over 'stage'.*leave out `criterion`"):
        SELECT[model](data, criterion="extended")
    with pytest.warns(pyelcic.ElcicWarning, match="6 rows with stage = none"):
        selection = SELECT[model](data)
    assert (selection.criterion, selection.best.separated) == ("extended", ("stage",))
