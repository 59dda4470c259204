"""A stored result keeps the rules that it was computed under."""

import pickle

import numpy as np
import pytest

import pyelcic
from tests.support import DATA, PANEL, rich_panel


def selections():
    """The fixture holds these, from before `car1` had a floor and `extended` a ceiling."""
    data = rich_panel().query("id <= 60")
    close = data.assign(visit=np.random.default_rng(0).exponential(size=len(data)).cumsum())
    uneven = data.assign(visit=data["visit"] ** 5)
    formula = "score ~ x1 + x2 + x3"
    return {
        "staged": pyelcic.select_gee(formula, close, **PANEL, corstr="car1", joint=False),
        "joint": pyelcic.select_gee(formula, uneven, **PANEL, corstr="car1"),
        "extended": pyelcic.select_glm(formula, data, criterion="extended"),
    }


def shown(selection):
    numbers = [selection.table.select_dtypes("number").to_numpy().ravel(), selection.average().bse]
    for fit in (selection.best, selection.full, selection.fit(0, "bias_reduced")):
        numbers += [fit.params, fit.bse, fit.el_weights, [fit.elcic]]
    return np.concatenate([*numbers, [selection.best.goodness_of_fit().p_value]]).tolist()


@pytest.mark.parametrize("name", ["staged", "joint", "extended"])
def test_an_old_result_keeps_its_numbers_however_often_it_is_stored(name):
    old, numbers = pickle.loads((DATA / "earlier_rules_format2.pickle").read_bytes())[name]
    for selection in (old, pickle.loads(pickle.dumps(old))):
        np.testing.assert_allclose(shown(selection), numbers, rtol=1e-6, atol=1e-8)
    assert not np.allclose(shown(selections()[name]), numbers, rtol=1e-3, equal_nan=True)
    assert np.isfinite(old.bootstrap(5).bse).all()


def test_a_new_result_keeps_its_floor():
    selection = selections()["staged"]
    np.testing.assert_array_equal(shown(pickle.loads(pickle.dumps(selection))), shown(selection))
