import copyreg
import inspect
import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pyelcic
from pyelcic._results.forest import forest
from tests.conformance.cases import imputations, trial
from tests.public import CLASSES
from tests.support import DATA, PANEL, assert_same_table, load, quietly, rich_panel


def selections():
    """One of each kind. The stored fixture holds these, with what each showed when it was made."""
    data, dropout = rich_panel().query("id <= 80"), load("dropout").query("id <= 80")
    formula = "count ~ bs(x1, df=3) + arm + scale(x2) + offset(log(exposure))"
    return {
        "glm": (
            pyelcic.select_glm(formula, data, family="poisson", keep=["arm", "bs(x1, df=3)"]),
            data,
        ),
        "gee": (
            pyelcic.select_gee("score ~ x1 + x2", data, **PANEL, corstr=["ar1", "unstructured"]),
            data,
        ),
        "wgee": (pyelcic.select_wgee("score ~ x1 + x2", dropout, **PANEL, dropout="~ x1"), dropout),
        "aipw": (
            pyelcic.select_aipw("score ~ x2", dropout, propensity="~ x1", outcome="~ x2"),
            dropout,
        ),
        "penalized": (pyelcic.select_penalized("score ~ x1 + x2 + x3", data, screen=2, cv=3), data),
        "compare": (
            pyelcic.compare([smf.ols(f"score ~ {x}", data).fit() for x in ("x2", "x2 + arm")]),
            data,
        ),
    }


def later_selections():
    """The kinds that format 2 added."""
    data = rich_panel().query("id <= 80")
    data = data.assign(
        wait=np.exp(data["score"]), ended=data["x3"] > -1, grade=data["count"].clip(0, 2)
    )
    irregular = data.assign(visit=data["visit"] + data["id"] / 100)
    options = {"groups": "id", "criterion": "elcicc"}
    return {
        "car1": (pyelcic.select_gee("score ~ x1 + x2", irregular, **PANEL), data),
        "cox": (pyelcic.select_cox("wait ~ x1 + x2", data, event="ended", **options), data),
        "ordinal": (pyelcic.select_ordinal("grade ~ x1 + arm", data, **options), data),
        "quantile": (pyelcic.select_quantile("score ~ x1 + x2", data, candidates="window"), data),
    }


def latest_selections():
    """What format 3 added."""
    data, imputed = trial().query("id < 60"), [own.query("id < 60") for own in imputations()]
    right, died = "x1 + x2 + arm", {"event": "died"}
    counted = {"weights": "count", "weights_type": "frequency"}
    with quietly():
        made = {
            "exposure": pyelcic.select_glm("score ~ arm * x1 + x2", data, exposure="arm"),
            "curves": pyelcic.select_cox(f"stop ~ {right}", data, curves="x1", **died),
            "frequency": pyelcic.select_quantile(f"score ~ {right}", data, **counted),
            "sampling": pyelcic.select_ordinal(f"grade ~ {right}", data, groups="id", weights="w"),
            "screened": pyelcic.select_cox(f"stop ~ {right}", data, screen=2, strata="id", **died),
            "same span": pyelcic.select_glm("score ~ x1 + bs(x1, df=3)", data),
            "imputed": pyelcic.select_gee(f"score ~ {right}", imputed, **PANEL),
        }
    return {name: (selection, data) for name, selection in made.items()}


def sparse_selections():
    """What format 4 added."""
    data, imputed = trial().query("id < 60"), [own.query("id < 60") for own in imputations()]
    data = data.assign(rare=1 * (data["id"] % 7 == 0))
    data = data.assign(
        died=data["died"] * (1 - data["rare"]),
        grade=data["grade"].mask(data["rare"] == 1, data["grade"].min()),
    )
    data.attrs["column_names_to_labels"] = {"x1": "The first covariate"}
    right, kept = "x1 + x2 + rare", {"keep": "rare"}
    with quietly():
        made = {
            "glm": pyelcic.select_glm(f"died ~ {right}", data, family="binomial", **kept),
            "gee": pyelcic.select_gee(f"died ~ {right}", data, **PANEL, family="binomial", **kept),
            "cox": pyelcic.select_cox(f"stop ~ {right}", data, event="died", **kept),
            "ordinal": pyelcic.select_ordinal(f"grade ~ {right}", data, **kept),
            "guided": pyelcic.select_glm("score ~ x1 * x2 + arm", data, candidates="guided"),
            "imputed": pyelcic.select_glm("score ~ x1 + x2", imputed, criterion="elcicr"),
        }
    return {f"{name}, format 4": (selection, data) for name, selection in made.items()}


def derived(selection):
    """What format 2 can give besides."""
    best, repeats = selection.best, selection._record.is_repeatable
    numbers = [
        selection.table["elcicc"], best.resid, best.term_tests()["statistic"], selection.full.bse,
        selection.average().bse, selection.bootstrap(5).bse if repeats else [],
    ]  # fmt: skip
    return np.concatenate(numbers).tolist()


def shown(selection, data):
    best = selection.best
    numbers = [
        selection.table["elcic"], best.params, best.bse, best.el_weights,
        np.ravel(best.predict(data.head())),
        selection.fit(1).bse, selection.importance(),
        [] if selection.n_imputations > 1 or best.separated else [best.goodness_of_fit().statistic],
        [] if selection.path is None else selection.path_params.to_numpy().ravel(),
    ]  # fmt: skip
    words = [
        *selection.table["model"],
        *selection.notes,
        *selection.screened_out,
        *best.params.index,
    ]
    return np.concatenate(numbers).tolist(), words


class PlainUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        assert (module, name) == ("pyelcic", "_reopen")
        return super().find_class(module, name)


def test_a_pickle_holds_plain_data_and_a_version():
    made = selections() | later_selections() | latest_selections() | sparse_selections()
    for selection, data in made.values():
        expected = shown(selection, data)
        restored = PlainUnpickler(io.BytesIO(pickle.dumps(selection))).load()
        assert selection.__getstate__()["format"] == 4
        assert_same_table(restored, selection, rtol=0)
        np.testing.assert_equal(shown(restored, data), expected)


@pytest.mark.parametrize(("number", "size"), [(1, 6), (2, 10), (3, 17), (4, 12)])
def test_every_format_still_opens(number, size):
    stored = pickle.loads((DATA / f"selections_format{number}.pickle").read_bytes())
    assert len(stored) == size
    for name, (selection, columns, (numbers, words), *later) in stored.items():
        actual = shown(selection, pd.DataFrame(columns))
        np.testing.assert_allclose(actual[0], numbers, rtol=1e-8, atol=1e-10, err_msg=name)
        assert actual[1] == words
        assert selection.best.formula in selection.best.summary()
        assert forest(selection._record).labels
        for expected in later:
            np.testing.assert_allclose(derived(selection), expected, 1e-6, 1e-8, err_msg=name)


@pytest.mark.parametrize("number", [2, 3, 4])
def test_stored_averages_and_bootstraps_still_open(number):
    stored = pickle.loads((DATA / f"ensembles_format{number}.pickle").read_bytes())
    for result, columns, expected in stored:
        actual = [*result.params, *result.bse, *result.predict(pd.DataFrame(columns))]
        np.testing.assert_allclose(actual, expected, rtol=1e-8)
        assert "x1" in repr(result)


@pytest.mark.parametrize("number", [3, 4])
def test_a_stored_report_still_opens_and_can_be_made_again(number):
    stored = pickle.loads((DATA / f"report_format{number}.pickle").read_bytes())
    selection, resampled, report, table, effect = stored
    for own in (report, selection.report(bootstrap=resampled)):
        pd.testing.assert_frame_equal(own.table[list(table)], pd.DataFrame(table))
        pd.testing.assert_frame_equal(own.effect[list(effect)], pd.DataFrame(effect))
        assert f"pyelcic 0.{number}.0" in own.methods
        assert "Effect of arm" in repr(own)


def test_a_later_format_is_refused(cross_section):
    state = pyelcic.select_glm("score ~ x1", cross_section).__getstate__() | {"format": 99}
    with pytest.raises(pyelcic.ElcicError, match=r"format 99.*Upgrade"):
        pyelcic.Selection.__new__(pyelcic.Selection).__setstate__(state)


@pytest.mark.parametrize("kind", [own for name, own in CLASSES.items() if "Elcic" not in name])
def test_a_public_class_has_its_source_and_is_pickled_without_its_module(kind):
    assert f"class {kind.__name__}" in inspect.getsource(kind)
    assert copyreg.dispatch_table[kind] is copyreg.dispatch_table[pyelcic.Selection]
