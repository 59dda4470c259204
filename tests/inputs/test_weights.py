"""Weights as people give them, and at their extremes."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import pyelcic
from pyelcic._core.parallel import numerics
from tests.conformance.cases import imputations, trial, written_out
from tests.support import assert_same_table, quietly

COUNTED = {"weights": "count", "weights_type": "frequency"}
MODELS = {
    "glm": (pyelcic.select_glm, "died", {"family": "binomial"}),
    "cox": (pyelcic.select_cox, "stop", {"event": "died"}),
    "ordinal": (pyelcic.select_ordinal, "grade", {}),
    "quantile": (pyelcic.select_quantile, "score", {}),
}
every_model = pytest.mark.parametrize("model", MODELS)


def select(model, data, **options):
    function, outcome, own = MODELS[model]
    return function(f"{outcome} ~ x1 + x2 + arm", data, **own | options)


def with_count(row, value):
    data = trial().astype({"count": float})
    data.loc[row, "count"] = value
    return data


@every_model
@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (with_count(4, -1), COUNTED, "negative value -1"),
        (with_count(4, np.inf), COUNTED, "infinite value"),
        (with_count(4, 2.5), COUNTED, "is 2.5 in row 5.*weights_type='sampling'"),
        (with_count(4, 1e15), COUNTED, "the limit is"),
        (trial(), {"weights_type": "frequency"}, "Give those too"),
        (trial(), {"weights": "w", "weights_type": "survey"}, "Unknown `weights_type`"),
    ],
)
def test_bad_weights_are_named(model, data, options, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        select(model, data, **options)


@every_model
@pytest.mark.parametrize("kind", ["frequency", "sampling"])
@pytest.mark.parametrize(("value", "reason"), [(0, "Left out 1 of 270"), (np.nan, "'count': 1")])
def test_a_row_without_a_weight_is_dropped_and_counted(model, kind, value, reason):
    options = {"weights": "count", "weights_type": kind}
    selection = select(model, with_count(4, value), **options)
    assert_same_table(selection, select(model, trial().drop(4), **options))
    assert reason in selection.notes[0]


@every_model
def test_whole_numbers_without_a_type_get_a_note(model):
    def is_noted(**options):
        return any("weights_type='frequency'" in n for n in select(model, trial(), **options).notes)

    assert is_noted(weights="count")
    assert not is_noted(weights="w")
    assert not is_noted(weights="count", weights_type="sampling")


@every_model
def test_a_few_weights_that_carry_the_sample_draw_a_warning(model):
    weights = np.where(trial().index < 20, 100.0, 1.0)
    kish = weights.sum() ** 2 / (weights**2).sum()
    with quietly():
        selection = select(model, trial(), weights=weights, weights_type="sampling")
    assert any(f"effective size is {kish:.0f}, of 270" in w for w in selection.warnings)


def test_a_frequency_must_be_constant_within_a_unit():
    with pytest.raises(pyelcic.ElcicError, match=r"`groups` as the units.*constant within one"):
        select("ordinal", trial(), groups="id", **COUNTED)
    with pytest.raises(pyelcic.ElcicError, match=r"`strata` as the units.*constant within one"):
        select("cox", trial(), strata="id", **COUNTED)


def test_a_frequency_is_not_imputed():
    first, second, _ = imputations()
    with pytest.raises(pyelcic.ElcicError, match="imputation 2: The frequency differs"):
        select("glm", [first, second.assign(count=second["count"] + 1)], **COUNTED)


def test_a_table_of_matched_pairs_gives_mcnemars_odds_ratio():
    exposed, counts = [1, 1, 1, 0, 0, 1, 0, 0], np.repeat([40, 30, 12, 55], 2)
    pairs = pd.DataFrame({"pair": np.repeat(range(4), 2), "x": exposed, "case": [1, 0] * 4})
    selection = pyelcic.select_cox(
        "time ~ x", pairs.assign(time=1, count=counts), event="case", strata="pair", **COUNTED
    )
    assert selection.n_units == 137
    np.testing.assert_allclose(selection.full.params, np.log(30 / 12))
    np.testing.assert_allclose(selection.full.bse, np.sqrt(1 / 30 + 1 / 12))


def test_counts_on_the_cox_models_careful_path():
    """A covariate that grows with time defeats the running sums."""
    data = trial().assign(start=lambda own: own["stop"] - 3)
    data["x1"] += 2 * data["start"]
    repeated = data.loc[data.index.repeat(data["count"])]
    with quietly():
        counted = select("cox", data, entry="start", **COUNTED)
        expected = select("cox", repeated, entry="start")
    fit = counted.full._estimates
    with numerics():
        assert fit.model._at(fit.estimate).pooled
    assert_same_table(counted, expected)
    np.testing.assert_allclose(counted.full.bse, expected.full.bse, 1e-7)


@every_model
def test_counts_of_ten_million_take_no_memory(model):
    data = trial().assign(count=lambda own: 7_500 * own["count"])
    select(model, trial(), **COUNTED)  # so that imports are not counted
    tracemalloc.start()
    with quietly():
        selection = select(model, data, **COUNTED)
        errors, resampled = selection.full.bse, selection.bootstrap(runs=2).bse
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert selection.n_units == data["count"].sum() > 10_000_000 > peak / 5
    assert (selection.table["status"] == "ok").all()
    assert (errors > 0).all()
    assert (resampled < 0.05).all()
    with pytest.raises(pyelcic.ElcicError, match="written out; the limit is 1,000,000"):
        selection.best.refit()


@every_model
def test_the_twin_of_a_counted_fit_has_the_repeated_rows(model):
    fit = select(model, trial(), **COUNTED).full
    native = fit.refit()  # it warns if the coefficients differ
    assert len(native.model.endog) == trial()["count"].sum()
    x1 = native.model.exog_names.index("x1")
    np.testing.assert_allclose(np.asarray(native.bse)[x1], fit.bse["x1"])


@pytest.mark.parametrize("corstr", ["exchangeable", "ar1"])
def test_the_twin_of_a_counted_gee_has_each_copy_as_a_subject(corstr):
    data, options = trial(), {"groups": "id", "time": "visit", "corstr": corstr}
    counted = pyelcic.select_gee(
        "score ~ x1", data, weights="copies", weights_type="frequency", **options
    )
    repeated = written_out(data, "id", np.repeat(range(90), data["copies"][::3]))
    expected = pyelcic.select_gee("score ~ x1", repeated, **options).full
    np.testing.assert_allclose(counted.full.refit().bse, expected.bse, 1e-6)


def test_twins_under_sampling_weights():
    sampled = {"weights": "w", "weights_type": "sampling"}
    fit = select("cox", trial(), entry="start", **sampled).full
    np.testing.assert_allclose(fit.refit("lifelines").params_[fit.params.index], fit.params, 1e-5)
    with pytest.raises(pyelcic.ElcicError, match=r"takes no sampling weights.*'lifelines'"):
        fit.refit()
    fit = select("glm", trial(), **sampled).full
    np.testing.assert_allclose(fit.refit().params[fit.params.index], fit.params, 1e-7)
