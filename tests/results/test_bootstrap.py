"""The bootstrap's frequencies, and the resamples that have no winner."""

import re

import numpy as np
import pandas as pd
import pytest

import pyelcic
from pyelcic import ElcicError, ElcicWarning
from tests.conformance.cases import trial, written_out
from tests.support import PANEL, load, quietly, resampled_units

N = 100
NOT_DRAWN = "A level, or a value of a column, that the winner needs was not drawn."
NO_EVENT = "No row ends in an event, so there is nothing to explain. Check `event`."


@pytest.fixture
def data():
    x, z, noise = np.random.default_rng(0).normal(size=(3, N))
    return pd.DataFrame({"x": x, "z": z, "y": x + noise})


def draws(runs, n=N, seed=0):
    return resampled_units(runs, n, seed)


def lacking(rows, runs):
    """Whether each resample has none of these rows."""
    return np.array([not np.isin(rows, drawn).any() for drawn in draws(runs)])


@quietly()
def with_rare_rows(data, rows):
    rare = data.assign(rare=data.index.isin(rows))
    return pyelcic.select_glm("y ~ x + rare", rare, keep=["x", "rare"])


def test_frequencies_and_errors_are_those_of_the_winners():
    def select(rows):
        corstrs = ["independence", "exchangeable", "ar1"]
        return pyelcic.select_gee("score ~ x1 + x2 + x3", rows, **PANEL, corstr=corstrs)

    data = load("panel").query("id <= 60")
    units = [rows for _, rows in data.groupby("id")]
    with quietly():
        selection = select(data)
        reruns = [
            select(pd.concat([units[unit].assign(id=n) for n, unit in enumerate(drawn)]))
            for drawn in draws(7, len(units), seed=5)
        ]
    bootstrap = selection.bootstrap(runs=7, seed=5)
    winners = pd.DataFrame([rerun.table.iloc[0] for rerun in reruns])
    for shares, column in ((bootstrap.models, "model"), (bootstrap.corstrs, "corstr")):
        assert shares.to_dict() == pytest.approx(dict(winners[column].value_counts(normalize=True)))
        assert shares.is_monotonic_decreasing
    params = pd.DataFrame([rerun.best.params for rerun in reruns]).fillna(0)
    np.testing.assert_allclose(bootstrap.bse, params.std()[bootstrap.bse.index], rtol=1e-6)
    assert bootstrap.failures.empty
    assert bootstrap.notes == ()


def test_a_term_that_never_wins_is_listed_and_rows_have_no_correlation(data):
    with quietly():
        selection = pyelcic.select_glm("y ~ x + z", data, candidates=["~ x"])
    bootstrap = selection.bootstrap(runs=2)
    assert bootstrap.terms.to_dict() == {"x": 1, "z": 0}
    assert bootstrap.corstrs.empty


@pytest.mark.parametrize(
    ("options", "message"), [({"runs": 1}, "`runs` .* 2"), ({"seed": -1}, "`seed` .* 0")]
)
def test_too_few_runs_or_a_negative_seed(data, options, message):
    with pytest.raises(ElcicError, match=message):
        pyelcic.select_glm("y ~ x", data).bootstrap(**options)


def test_failed_resamples_are_left_out_of_every_figure(data):
    lost = lacking([0], 12)
    with pytest.warns(ElcicWarning, match=f"^{lost.sum()} of 12 resamples failed") as caught:
        bootstrap = with_rare_rows(data, [0]).bootstrap(runs=12)
    assert bootstrap.notes == tuple(str(warning.message) for warning in caught)
    assert bootstrap.failures.to_dict() == {NOT_DRAWN: lost.sum()}
    assert bootstrap.terms.to_dict() == {"x": 1, "rare": 1}
    assert bootstrap.models.tolist() == [1]
    x, y = np.column_stack([np.ones(N), data["x"], data.index == 0]), data["y"].to_numpy()
    params = [np.linalg.lstsq(x[rows], y[rows], rcond=None)[0] for rows in np.array(draws(12))]
    np.testing.assert_allclose(bootstrap.bse, np.std(np.array(params)[~lost], axis=0, ddof=1))


def test_one_failure_in_twenty_is_a_note_and_more_is_a_warning(data):
    """The rare rows are a pair that exactly one of the resamples lacks, and not the last."""
    absent = np.array([~np.isin(range(N), drawn) for drawn in draws(20)], dtype=int)
    pair = np.argwhere((absent.T @ absent == 1) & (absent[:19].T @ absent[:19] == 1))[0]
    selection = with_rare_rows(data, pair)
    (note,) = selection.bootstrap(runs=20).notes
    assert note.startswith("1 of 20 resamples failed")
    with pytest.warns(ElcicWarning, match="^1 of 19 resamples failed"):
        selection.bootstrap(runs=19)


def test_two_winners_are_the_least(data):
    """The rare row is one that the second resample lacks, and the first and third have."""
    first, second, third = map(set, draws(3))
    selection = with_rare_rows(data, [min(first & third - second)])
    with pytest.raises(ElcicError, match=f"Hardly any resample could be analysed. {NOT_DRAWN}"):
        selection.bootstrap(runs=2)
    with pytest.warns(ElcicWarning, match="^1 of 3 resamples failed"):
        selection.bootstrap(runs=3)


def test_a_refusal_is_counted_by_its_reason(data):
    with quietly():
        selection = pyelcic.select_cox(
            "t ~ x", data.assign(t=1 + data.index, e=data.index == 50), event="e"
        )
    with pytest.warns(ElcicWarning, match=f"The commonest reason: {re.escape(NO_EVENT)}$"):
        bootstrap = selection.bootstrap(runs=12)
    assert bootstrap.failures.to_dict() == {NO_EVENT: lacking([50], 12).sum()}


def test_reasons_lose_their_particulars_and_the_commonest_is_named(data):
    """Without one of its two rows, a level is separated; without both, it is not there."""
    data = data.assign(
        rare=data.index < 2, y=(data["z"] > 0) & (data.index > 1) | (data.index == 0)
    )
    with quietly():
        selection = pyelcic.select_glm(
            "y ~ rare", data, family="binomial", keep="rare", criterion="elcic"
        )
    first, second = lacking([0], 40), lacking([1], 40)
    expected = pd.Series(
        {"No candidate has a finite ELCIC.": sum(first ^ second), NOT_DRAWN: sum(first & second)}
    ).sort_values(ascending=False)
    with pytest.warns(ElcicWarning, match=f"The commonest reason: {expected.index[0]}$"):
        bootstrap = selection.bootstrap(runs=40)
    assert list(bootstrap.failures.items()) == list(expected.items())
    with quietly():  # after a default call, a separated resample is regularised and not lost
        bootstrap = pyelcic.select_glm("y ~ rare", data, family="binomial", keep="rare").bootstrap(
            40
        )
    assert bootstrap.failures.to_dict() == {NOT_DRAWN: sum(first & second)}
    assert list(bootstrap.conf_int().iloc[1]) == [-np.inf, np.inf]


def test_a_resample_needs_every_level_of_an_ordinal_outcome(data):
    with quietly():
        grades = data.assign(y=np.where(data.index == 0, 1, 2 * (data["y"] > 0)))
        bootstrap = pyelcic.select_ordinal("y ~ x", grades).bootstrap(runs=12)
    expected = {"A level of the outcome was not drawn.": lacking([0], 12).sum()}
    assert bootstrap.failures.to_dict() == expected


def test_a_column_that_was_always_redundant_fails_no_resample(data):
    with quietly():
        terms = ["x", "twice"]
        selection = pyelcic.select_glm(
            "y ~ x + twice", data.assign(twice=2 * data["x"]), keep=terms
        )
    bootstrap = selection.bootstrap(runs=4)
    expected = pyelcic.select_glm("y ~ x", data, keep="x").bootstrap(runs=4)
    assert bootstrap.failures.empty
    np.testing.assert_allclose(bootstrap.bse[expected.bse.index], expected.bse)


def cox_search(**options):
    return pyelcic.select_cox("stop ~ x1 + x2 + arm + w + shift", trial(), event="died", **options)


def test_the_window_is_the_default_only_for_many_fits(monkeypatch):
    selection = cox_search()
    everything, window = (selection.bootstrap(8, search=search) for search in ("all", "window"))
    pd.testing.assert_series_equal(window.bse, everything.bse, rtol=1e-8)
    assert everything.notes == selection.bootstrap(8).notes == ()
    assert "window search" in window.notes[0]
    monkeypatch.setattr("pyelcic._analysis.bootstrap.EXHAUSTIVE_FITS", 8 * 32)
    assert selection.bootstrap(8).notes == selection.bootstrap(9, search="all").notes == ()
    assert "`search='all'` scores every one" in selection.bootstrap(9).notes[0]


def test_a_guided_search_is_the_default_after_one():
    exhaustive, guided = cox_search(), cox_search(candidates="guided")
    expected, default = exhaustive.bootstrap(8), guided.bootstrap(8)
    others = exhaustive.bootstrap(8, search="guided"), guided.bootstrap(8, search="all")
    for own in (default, *others, guided.bootstrap(8, search="window")):
        pd.testing.assert_series_equal(own.bse, expected.bse, rtol=1e-8)
    assert default.notes == ("Each resample's winner was found by a guided search.",)
    assert (others[0].notes, others[1].notes) == (default.notes, ())
    assert "near the best" in guided.report(bootstrap=default).methods


@pytest.mark.parametrize("search", ["window", "guided"])
def test_a_narrow_search_does_not_depend_on_the_workers(search):
    serial, spread = (cox_search().bootstrap(12, n_jobs=n, search=search) for n in (1, 2))
    pd.testing.assert_frame_equal(serial.conf_int(), spread.conf_int(), check_exact=True)


@pytest.mark.parametrize(
    ("candidates", "arguments", "reason"),
    [
        ("all", {"runs": 10**9}, "the limit is 100,000"),
        ("all", {"search": "forward"}, "'all'.*'window'"),
        ("forward", {"search": "window"}, "only after an exhaustive or a guided search"),
        (["~ x1"], {"search": "all"}, "only after an exhaustive or a guided search"),
    ],
)
def test_a_bootstrap_that_cannot_be_run_is_refused(candidates, arguments, reason):
    with pytest.raises(ElcicError, match=reason):
        cox_search(candidates=candidates).bootstrap(**arguments)


def test_copies_share_a_stratum_that_the_original_units_shared():
    """Even if only one of its units is drawn."""
    data = trial().query("id < 60").assign(pair=lambda rows: rows["id"] // 2)

    def select(rows):
        return pyelcic.select_cox(
            "stop ~ x1", rows, event="died", groups="id", strata="pair", keep="x1"
        )

    with quietly():
        result = select(data).bootstrap(runs=4)
        slopes = [select(written_out(data, "id", own)).best.params for own in draws(4, 60)]
    np.testing.assert_allclose(result.bse, np.std(slopes, ddof=1), rtol=1e-7)
