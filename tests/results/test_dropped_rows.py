"""Every summary says how many rows were dropped, and why."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import pyelcic
from pyelcic._declarations import WEIGHTED_GEE
from pyelcic._diagnostics import Diagnostics
from pyelcic._inputs.formulas import Formula, Formulas, Term
from pyelcic._inputs.sample import Data, draw_with_dropout
from pyelcic._inputs.variables import Variable
from tests.support import PANEL


def flat(summary):
    return " ".join(str(summary).split())


@pytest.fixture
def holes(cross_section):
    cross_section.loc[:19, "x1"] = np.nan
    cross_section.loc[15:39, "x2"] = np.nan
    return cross_section.assign(wait=np.exp(cross_section["score"]), ended=1)


@pytest.mark.parametrize(
    "select",
    [
        lambda d: pyelcic.select_glm("score ~ x1 + x2", d),
        lambda d: pyelcic.select_cox("wait ~ x1 + x2", d, event="ended"),
    ],
)
def test_each_summary_gives_the_count_and_each_columns_cost(holes, select):
    selection = pickle.loads(pickle.dumps(select(holes)))
    for summary in (selection.best.summary(), selection.average(), selection.bootstrap(3)):
        assert "Dropped 40 of 200 rows (missing 'x1': 20; missing 'x2': 25)" in flat(summary)
        costs = "(missing 'x2': 20; missing 'x1': 15), and several together cost 5 rows"
        assert costs in flat(summary)
    assert not selection.warnings


def test_a_tenth_is_not_yet_costed(holes):
    summary = flat(pyelcic.select_glm("score ~ x1", holes).best.summary())
    assert "Dropped 20 of 200" in summary
    assert "costs" not in summary
    assert "Dropped" not in pyelcic.select_glm("score ~ x3", holes).best.summary()


def test_weighted_gee_counts_rows_with_an_outcome(dropout):
    seen = dropout.dropna(subset="score")
    first, second = seen.groupby("id").size().nlargest(2).index
    n_visits = int((seen["id"] == first).sum())
    dropout.loc[seen.index[seen["id"] == first][0], "x2"] = np.nan
    dropout.loc[seen.index[seen["id"] == second][1], "score"] = np.nan
    selection = pyelcic.select_wgee(
        "score ~ x2", dropout, **PANEL, dropout="~ x1", intermittent="truncate"
    )
    assert (
        f"Dropped {2 * n_visits - 2} of {len(seen) - 1:,} rows with an outcome (subject missing "
        f"'x2': {n_visits}; after a missed visit: {n_visits - 2})"
    ) in flat(selection.best.summary())

    # Release 0.2.0 counted only the subjects in its notes.
    notes = [note for note in selection.notes if "rows with an outcome" not in note]
    older = pyelcic.Selection.__new__(pyelcic.Selection)
    state = selection.__getstate__()
    state["source"]["plan"] = state["source"]["options"]
    older.__setstate__(state | {"format": 3, "notes": notes, "warnings": []})
    older = flat(older.best.summary())
    assert f"Dropped {2 * n_visits - 2} rows. Dropped 1 subject missing 'x2'" in older
    assert "Ending each subject" in older


def test_compared_fits_say_what_their_program_dropped(holes):
    by_arrays = sm.OLS(holes["score"], sm.add_constant(holes[["x1"]]), missing="drop").fit()
    for fit in (smf.ols("score ~ x1", holes).fit(), by_arrays):
        assert "Dropped 20 of 200 rows before" in flat(pyelcic.compare([fit]).best.summary())
    chosen = smf.ols("score ~ x3", holes, subset=holes.index > 50).fit()
    assert "Dropped" not in pyelcic.compare([chosen]).best.summary()


def test_a_column_that_only_decides_completeness_drops_its_subjects():
    """It is unknown after dropout too, where nothing needs it."""
    nan = np.nan
    y = Variable("y", np.array([1, 2, 3, nan, 5, 6, 7, 8]))
    extra = Variable("u", np.array([1, 2, 3, nan, 5, nan, 7, 8]))
    time = Variable("t", np.tile([0.0, 1.0], 4))
    ids = Variable("id", np.repeat(np.arange(4.0), 2))
    data = Data(WEIGHTED_GEE, {"y": y, "t": time}, (ids,), time, extra={"complete": (extra,)})
    full = Formula("y ~ t", "y", True, (Term("t", "t", ("t",), ("t",)),), (), ("y",))
    formulas = Formulas(full, auxiliary={"dropout": Formula("~ 1", "", True, ())})
    sample = draw_with_dropout(data, formulas, False, Diagnostics())
    assert sample.rows[sample.observed].tolist() == [0, 1, 2, 6, 7]
    assert sample.n_dropped == 2
