"""Checks of survival times, and of terms that know how a row ends."""

from collections.abc import Collection

import numpy as np

from pyelcic._core.data.event_times import rank_times
from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import InputError, counted, listing
from pyelcic._inputs.formulas import Formula
from pyelcic._inputs.variables import Variable


def warn_of_calendar_time(
    parts: list[Variable], entry: Variable | None, diagnostics: Diagnostics
) -> None:
    """Warn of a date as the time: just one of its `parts` is a date, as two give a difference."""
    dates = [part.name for part in parts if part.kind == "date"]
    if entry is None and len(dates) == 1:
        diagnostics.warn(
            f"The time in '{dates[0]}' is a date, so every row is taken to be at risk from before "
            "the first date. For the time on study, subtract the starting date, as in "
            "end - start. For calendar time, give that date in `entry`."
        )
    elif entry is not None and (entry.kind == "date") != (len(dates) == 1):
        diagnostics.warn(
            f"Of the time and the entry '{entry.name}', only one is a date. It counts in days "
            "since 1970. Put both on one scale."
        )


def warn_of_negative_times(time: Variable, rows: Array, diagnostics: Diagnostics) -> None:
    """Warn of times below zero, where there is no entry and the times are no logarithms."""
    negative = time.values < 0
    if negative.any() and time.kind != "date":
        first = int(negative.argmax())
        diagnostics.warn(
            f"The time in '{time.name}' is negative in {counted(int(negative.sum()), 'row')}, "
            f"such as {time.values[first]:g} in row {rows[first] + 1}. Those rows count as the "
            "earliest. If it is a code for a missing time, or a wrong date, set it to missing.",
            Code.NEGATIVE_TIMES,
            gravity=int(negative.sum()),
        )


def check_intervals(time: Variable, entry: Array, rows: Array) -> None:
    start, stop = rank_times(time.values, entry, np.zeros(len(entry)))
    if (empty := start >= stop).any():
        first = int(empty.argmax())
        end, beginning = time.values[first], entry[first]
        rounding = ", but for rounding" if beginning < end else ""
        raise InputError(
            f"Row {rows[first] + 1} ends at {time.show(end)}, which is not after its entry at "
            f"{time.show(beginning)}{rounding} ({counted(int(empty.sum()), 'row')} in all). Such "
            "a row is never at risk. Correct or remove those rows."
        )


def is_split_at_events(time: Array, entry: Array, event: Array, strata: Array) -> bool:
    """Whether all who are at risk at an event end their row there, as after `survSplit`.

    A row's end is then the current time, and says nothing of the future.
    """
    start, stop = rank_times(time, entry, strata)
    events = np.sort(stop[event])
    return bool((np.searchsorted(events, stop) <= np.searchsorted(events, start, "right")).all())


def warn_of_looking_ahead(
    formula: Formula, unknown: Collection[str], diagnostics: Diagnostics
) -> None:
    """Warn of the terms that read a column which is `unknown` when a row starts."""
    if terms := [term.name for term in formula.terms if set(term.variables) & set(unknown)]:
        diagnostics.warn(
            f"The term {listing(terms)} is made from the follow-up time or the event, which is "
            "unknown until a row ends. It will look significant even on pure noise. For an effect "
            "that changes with time, split the follow-up into (start, stop] rows, and use the "
            "start."
        )
