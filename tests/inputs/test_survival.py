"""Events, times and strata as people store them."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import pyelcic
from pyelcic import ElcicError, ElcicWarning
from pyelcic._core.data.panel import Panel
from pyelcic._inputs.strata import relabel_copies
from pyelcic._inputs.visits import order_within_subjects
from tests.support import assert_same_table, quietly

N = 240


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=N), "z": rng.normal(size=N)})
    data["t"] = np.ceil(rng.exponential(300 * np.exp(-0.7 * data["x"])))
    data["e"] = (rng.random(N) < 0.7) * 1
    data["start"] = pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(0, 3000, N), "D")
    return data.assign(end=data["start"] + pd.to_timedelta(data["t"], "D"))


def select(data, formula="t ~ x + z", **options):
    return pyelcic.select_cox(formula, data, **{"event": "e"} | options)


@pytest.mark.parametrize("dtype", [None, "category"])
@pytest.mark.parametrize(
    ("censored", "event"),
    [
        (0, 1), (False, True), (1, 2), ("0", "1"), ("1", "2"), ("No", "Yes"), ("n", " Y"),
        ("FALSE", "TRUE"), ("Alive", "Dead"), ("survived", "died"), ("censored", "a relapse"),
    ],
)  # fmt: skip
def test_an_event_with_one_meaning_is_read(data, censored, event, dtype):
    coded = data["e"].map({0: censored, 1: event})
    selection = select(data.assign(e=coded.astype(dtype) if dtype else coded))
    assert_same_table(selection, select(data))
    if dtype or isinstance(event, str):
        assert f"The event is e = '{event}', and '{censored}' is censoring." in selection.notes
    else:
        assert any("The event is e = 2, and 1 is" in n for n in selection.notes) == (event == 2)


@pytest.mark.parametrize(
    "labels",
    [("A", "D"), ("No", "Unknown"), ("yes", "Yes"), ("dead", "died"), ("censored", "n/a"), (0, 2)],
)
def test_any_other_event_needs_its_cause(data, labels):
    with pytest.raises(ElcicError, match=f"values .*'{labels[1]}'.* with `cause`"):
        select(data.assign(e=data["e"].map(dict(enumerate(labels)))))


@pytest.mark.parametrize("labels", [(0, 0), ("No", "censored")])
def test_no_event_at_all(data, labels):
    with pytest.raises(ElcicError, match="No row ends in an event"):
        select(data.assign(e=data["e"].map(dict(enumerate(labels)))))


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ((0, 1, 2), 2), ((0, 1, 2), np.int64(2)), ((0, 1, 2), "2"), ((2, 1, 0), 0),
        (("0", "1", "2"), 2), (("alive", "transplant", "dead"), "dead"),
    ],
)  # fmt: skip
def test_a_cause_makes_the_rest_censoring_and_leaves_missing_missing(data, labels, cause):
    status = data["e"] * (1 + (data.index % 3 > 0))
    selection = select(data.assign(e=status.map(dict(enumerate(labels)))[5:]), cause=cause)
    assert_same_table(selection, select(data.assign(e=status == 2)[5:]))
    assert selection.n_dropped == 5
    assert any("So competing events are censored" in note for note in selection.notes)
    assert np.isfinite(selection.bootstrap(runs=2).bse).all()


def test_the_note_lists_the_kinds_of_censoring(data):
    notes = " ".join(select(data.assign(e=data.index % 8), cause=7).notes)
    assert "The event is e = 7, and 0, 1, 2, 3, 4, 5 and 6 are censoring." in notes


def test_a_column_of_censoring_flags_takes_its_cause(data):
    selection = select(data.assign(e=data["e"] == 0), cause=False)
    assert_same_table(selection, select(data))
    assert "The event is e = False, and True is censoring." in selection.notes


@pytest.mark.parametrize(
    ("labels", "cause", "message"),
    [
        ((0, 1), 2, "`cause` is '2', but the event 'e' has only the values '0', '1'"),
        (("a", "b"), 1, "`cause` is '1'"),
        ((0, 1), "dead", "`cause` is 'dead'"),
        ((0, 1), [1], "must be the one value"),
        (("Dead", "dead "), "Dead", "spelt in several ways: 'Dead', 'dead '"),
    ],
)
def test_a_cause_that_cannot_be_meant(data, labels, cause, message):
    with pytest.raises(ElcicError, match=message):
        select(data.assign(e=data["e"].map(dict(enumerate(labels)))), cause=cause)


def test_the_coding_is_that_of_the_whole_column(data):
    """The rows in use are all 1, which here is censoring."""
    with pytest.raises(ElcicError, match="No row ends in an event"):
        select(data.assign(e=data["e"] + 1, x=data["x"].where(data["e"] == 0)))
    stray = data.assign(e=data["e"].mask(data.index == 0, 9), x=data["x"][1:])
    assert_same_table(select(stray), select(data[1:]))


@pytest.mark.parametrize(("event", "blank"), [(1, np.nan), ("Yes", ""), (True, None)])
def test_an_event_or_a_blank_draws_a_warning(data, event, blank):
    lost = (data["e"] == 0).sum()
    with pytest.warns(ElcicWarning, match=f"is {event} or missing.* so {lost} rows were dropped"):
        select(data.assign(e=data["e"].map({0: blank, 1: event})))
    assert select(data.assign(e=event)).warnings == ()


@pytest.mark.parametrize(
    "outcome", ["end - start", "I(end - start)", "(end - start) / 7", "log(t)"]
)
def test_a_difference_of_dates_is_a_time(data, outcome):
    selection = select(data.assign(t=data["t"] / 100), f"{outcome} ~ x + z")
    assert_same_table(selection, select(data), labels=False)
    assert_same_table(select(data.assign(t=data["end"] - data["start"])), select(data))


@pytest.mark.parametrize("outcome", ["t - z", "-t", "t / 2", "t * z", "t - 1", "t^2"])
def test_any_outcome_is_arithmetic(data, outcome):
    selection = pyelcic.select_glm(f"{outcome} ~ x", data, candidates=[f"{outcome} ~ x"])
    expected = data.eval(outcome.replace("^", "**"))
    np.testing.assert_allclose(selection.best.fittedvalues + selection.best.resid, expected)


def test_dates_read_as_text_are_named(data):
    with pytest.raises(ElcicError, match="Column 'end' holds text: convert it"):
        select(data.astype({"end": str}), "end - start ~ x + z")


def test_dates_are_already_days(data):
    with pytest.raises(ElcicError, match="dates and durations are already days"):
        select(data, "I((end - start).dt.days) ~ x + z")


@pytest.mark.parametrize(
    ("argument", "advice"),
    [
        ("cluster", "Did you mean `groups`"),
        ("status", "Did you mean `event`"),
        ("offset", r"Write offset\(\) in the formula"),
        ("link", "It belongs to `select_ordinal`"),
        ("ties", "help lists what it takes"),
    ],
)
def test_an_unknown_argument_gets_advice(data, argument, advice):
    with pytest.raises(TypeError, match=advice):
        select(data, **{argument: "x"})


def test_dates_need_an_entry(data):
    with pytest.warns(ElcicWarning, match="'end' is a date.*subtract the starting date"):
        select(data, "end ~ x + z")
    days = data.assign(**{n: (data[n] - data["start"].min()).dt.days for n in ("start", "end")})
    assert_same_table(*(select(own, "end ~ x + z", entry="start") for own in (data, days)))
    with pytest.warns(ElcicWarning, match="only one is a date"):
        select(data.assign(start=days["start"]), "end ~ x + z", entry="start")


def test_negative_times_draw_a_warning_unless_there_is_an_entry(data):
    data.loc[[3, 7], "t"], data.loc[8, "t"] = -99, 0
    with pytest.warns(ElcicWarning, match="negative in 2 rows, such as -99 in row 4"):
        select(data)
    assert select(data.assign(start=-100), entry="start").warnings == ()


@pytest.mark.parametrize(
    "clock",
    [lambda t: t + 1.7e9, lambda t: t * 1e-12, lambda t: t / 1000 + 1.7e9, lambda t: t / 365.25],
)
def test_times_origin_and_unit_make_no_ties(data, clock):
    assert_same_table(select(data.assign(t=clock(data["t"]))), select(data))


def test_a_time_that_stands_for_never_makes_no_ties(data):
    never = data["t"].mask(data["t"] == data["t"].max(), 1e15)
    assert_same_table(select(data.assign(t=never)), select(data))


@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_times_that_differ_by_rounding_are_tied(data, origin):
    exact = origin + data["t"] / 10
    rounded = exact.mask(data.index % 2 == 0, np.nextafter(exact, np.inf))
    assert_same_table(select(data.assign(t=rounded)), select(data))
    elapsed = (data["t"] / 10 + 1000 * data["z"]) - 1000 * data["z"]
    assert_same_table(select(data.assign(t=elapsed)), select(data))


@pytest.mark.parametrize(
    ("start", "stop", "ending"),
    [(0.3, 0.1 + 0.2, ", but for rounding "), (0.3, 0.3, " "), (0.3, 0.2, " ")],
)
def test_an_interval_of_no_length_is_named(data, start, stop, ending):
    data["start"] = 0.0
    data.loc[6, ["start", "t"]] = start, stop
    message = rf"Row 7 ends at {stop:.1f}, which is not after its entry at 0.3{ending}\(1 row in"
    with pytest.raises(ElcicError, match=message):
        select(data, entry="start")


def test_the_notes_count_the_events_and_ask_for_the_subjects_of_intervals(data):
    data = data.assign(start=0, id=data.index)
    ask = "Each row counts as a subject. If a subject has several, give `groups`."
    assert ask in select(data, entry="start").notes
    assert ask not in select(data, entry="start", groups="id").notes
    assert select(data).notes[0] == f"{data['e'].sum()} of {N} rows end in an event."
    assert ask not in select(data).notes


def test_five_events_for_each_equation_are_enough(data):
    assert select(data.assign(e=data.index < 10)).warnings == ()
    with pytest.warns(ElcicWarning, match="There are 9 events for 2 equations"):
        select(data.assign(e=data.index < 9))


def test_text_as_the_entry_is_refused(data):
    with pytest.raises(ElcicError, match="entry time 'start' must be numeric"):
        select(data.assign(start="soon"), entry="start")


@pytest.mark.parametrize(
    ("formula", "term"),
    [("t ~ x + x:t", "x:t"), ("t ~ x + log(t)", r"log\(t\)"), ("end - start ~ x + end", "end")],
)
def test_the_follow_up_time_in_a_term_draws_a_warning(data, formula, term):
    with quietly():
        warnings = select(data, formula, candidates=["~ x", "~ 1"]).warnings
    assert pd.Series(warnings).str.contains(f"The term '{term}' is made from the follow-up").any()


def test_what_is_known_at_the_start_may_be_in_a_term(data):
    assert select(data, "end - start ~ x + start").warnings == ()
    data["age"] = 20_000 + 1000 * data["z"]
    assert select(data, "I(age + t) ~ x + age", entry="age").warnings == ()


def test_the_end_of_a_row_is_sound_only_if_rows_are_split_at_every_event(data):
    data = data.assign(t=np.ceil(data["t"] / 300).clip(upper=4), id=data.index)
    pieces = [
        data[data["t"] >= k].assign(start=k - 1, e=lambda d, k=k: d["e"] * (d["t"] == k), t=k)
        for k in range(1, 5)
    ]
    assert select(pd.concat(pieces), "t ~ x + x:t", entry="start", groups="id").warnings == ()
    with pytest.warns(ElcicWarning, match="'x:t' is made from the follow-up"):
        select(data.assign(start=0), "t ~ x + x:t", entry="start", candidates=["~ x", "~ x + x:t"])


def in_strata(data, count):
    return data.assign(s=data.index % count)


@pytest.mark.parametrize("right", ["s + x + z", "x + s + z", "x + z + s"])
def test_a_column_without_a_hazard_ratio_is_named_wherever_it_stands(data, right):
    with pytest.raises(ElcicError, match="Column 's', alone or with others"):
        select(in_strata(data, 3), f"t ~ {right}", strata="s")


def test_only_a_stratum_within_one_unit_is_new_in_each_copy():
    """Over every assignment of strata to three units, of two rows and one and one."""
    units, rows = np.array([0, 0, 1, 2]), np.array([0, 1, 0, 1, 2, 2, 3])
    copies = np.array([0, 0, 1, 1, 2, 3, 4])
    panel, drawn = (Panel.from_sorted(u, order_within_subjects(u)) for u in (units, copies))
    for strata in map(np.array, product(range(4), repeat=4)):
        keys = [
            (stratum, copy if len(set(units[strata == stratum])) == 1 else None)
            for stratum, copy in zip(strata[rows], copies, strict=True)
        ]
        labels = relabel_copies(strata, panel, rows, drawn)
        assert len(set(keys)) == len(set(labels)) == len(set(zip(keys, labels, strict=True)))


def test_many_small_strata_are_the_units(data):
    data = in_strata(data, 40).assign(s=lambda d: "set " + d["s"].astype(str))
    selection, expected = select(data, strata="s"), select(data, strata="s", groups="s")
    assert_same_table(selection, expected)
    pd.testing.assert_frame_equal(selection.best.dfbeta, expected.best.dfbeta)
    pd.testing.assert_series_equal(selection.best.resid, expected.best.resid)
    assert "40 strata, 240 rows" in repr(selection)
    assert any("40 strata of 6.0 rows on average are the units" in n for n in selection.notes)


def test_few_or_large_strata_leave_the_rows_as_units(data):
    assert select(in_strata(data, 39), strata="s").n_units == N
    large = pd.concat([data] * 4, ignore_index=True)
    assert select(in_strata(large[:800], 40), strata="s").n_units == 800
    assert select(in_strata(large[:799], 40), strata="s").n_units == 40


@pytest.mark.parametrize(("extra", "n_units"), [(6, 40), (7, N)])
def test_strata_are_the_units_only_with_five_for_each_equation(data, extra, n_units):
    noise = np.random.default_rng(1).normal(size=(N, extra))
    wide = in_strata(data, 40).join(pd.DataFrame(noise).add_prefix("n"))
    formula = "t ~ x + z + I(2 * z) + " + " + ".join(f"n{number}" for number in range(extra))
    with pytest.warns(ElcicWarning, match="collinear"):
        selection = select(wide, formula, strata="s", candidates="forward")
    assert selection.n_units == len(selection.best.el_weights) == n_units


def test_tiny_strata_that_cannot_be_the_units_draw_a_warning(data):
    with pytest.warns(ElcicWarning, match="rows are the units, because the 30 strata of 4.0 rows"):
        select(in_strata(data[:120], 30), strata="s")
    assert select(in_strata(data[:150], 30), strata="s").warnings == ()
    lopsided = data.assign(s=np.minimum(data.index // 2, 60))
    with pytest.warns(ElcicWarning, match="too few or too uneven"):
        assert select(lopsided, strata="s").n_units == N


@pytest.mark.parametrize(("rows", "count"), [(N, 40), (120, 30)])
def test_given_groups_win_with_a_warning_if_they_split_small_strata(data, rows, count):
    data = in_strata(data[:rows], count).assign(id=lambda d: d.index, pair=lambda d: d["s"] // 2)
    with pytest.warns(ElcicWarning, match=f"`groups` splits the {count} strata"):
        assert select(data, strata="s", groups="id").n_units == rows
    assert select(data, strata="s", groups="pair").warnings == ()
    assert select(in_strata(data, 4), strata="s", groups="id").warnings == ()


def test_a_constant_time_needs_some_censoring(data):
    with pytest.raises(ElcicError, match="Every row ends in an event, at the same time"):
        select(data.assign(t=0, e=1))
    with pytest.warns(ElcicWarning, match="1 of 1 sets have several cases.*towards zero"):
        select(data.assign(t=0))


def test_matched_pairs_are_a_logistic_regression_of_the_differences(data):
    pairs = data.assign(s=data.index // 2, e=data.index % 2, t=1)
    pairs["x"] += pairs["e"] / 2
    columns = pairs[["x", "z"]].to_numpy()
    sign = np.resize([1, -1], N // 2)
    differences = pd.DataFrame((columns[1::2] - columns[::2]) * sign[:, None], columns=["x", "z"])
    expected = pyelcic.select_glm(
        "y ~ 0 + x + z", differences.assign(y=sign > 0), family="binomial"
    )
    selection = select(pairs, strata="s")
    np.testing.assert_allclose(selection.table["elcic"], expected.table["elcic"])
    pd.testing.assert_frame_equal(selection.full.tidy(), expected.full.tidy())
