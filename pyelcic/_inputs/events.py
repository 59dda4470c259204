"""Which rows end in the event, from a status column as people store it."""

from numbers import Real
from typing import Any

import numpy as np

from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import InputError, counted, in_words, listing, literal
from pyelcic._inputs.variables import MISSING_WORDS, PLAIN_NUMBER, Variable

Cause = str | float | bool

# Labels whose meaning does not depend on the study. Relapse and recovery, say, do.
EVENT_WORDS = {
    "yes",
    "y",
    "true",
    "t",
    "event",
    "dead",
    "death",
    "died",
    "deceased",
    "failed",
    "case",
}
CENSORED = {"censored", "censor", "censoring", "no event"}
CENSORING_WORDS = {"no", "n", "false", "f", "alive", "living", "survived", "control", *CENSORED}


def read_cause(value: Any, argument: str) -> Cause:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str | bool):
        return value
    if not isinstance(value, Real):
        raise InputError(
            f"`{argument}` must be the one value of `event` that is the event, not "
            f"{literal(value)}. For several, give `event` as true and false."
        )
    return float(value)


def read_events(
    status: Variable, rows: Array, cause: Cause | None, diagnostics: Diagnostics
) -> Array:
    """Whether each of `rows` ends in the event.

    The coding is read from the whole column: the rows in use may all be 1 in a coding of 1 and 2.
    """
    values = np.unique(status.values[~status.missing])
    if cause is None:
        code = _evident_code(status, values, np.unique(status.values[rows]))
    else:
        code = _code_of(cause, status, values)
    others = [status.show(value) for value in values if value != code]
    if code in values and not others and status.missing.any():
        diagnostics.warn(
            f"The event '{status.name}' is {status.show(code)} or missing, and never anything "
            f"else, so {counted(int(status.missing.sum()), 'row')} were dropped and none is "
            "censored. If a blank means censoring, fill it in."
        )
    if status.tested:
        _note_coding(status.tested, status.values, status.values == code, diagnostics)
    elif cause is not None or status.is_labelled or status.meanings or code != 1:
        _note_coding(status, status.values, status.values == code, diagnostics)
    meaning = (status.meanings or {}).get(code, "")
    if meaning.strip().casefold() in CENSORING_WORDS:
        diagnostics.warn(
            f"The event is read as {status.name} = {code:g}, but that value has the label "
            f"'{meaning}'. If another value is the event, say which, with `cause`."
        )
    return status.values[rows] == code


def _note_coding(status: Variable, known: Array, is_event: Array, diagnostics: Diagnostics) -> None:
    """Say which of a column's values are the event, and which were censored."""
    is_known = ~np.isnan(known + status.values)
    events, censored = (
        [_quoted(status, value) for value in np.unique(status.values[is_known & rows])]
        for rows in (is_event, ~is_event)
    )
    if not (events and censored):
        return
    rest = "is censoring."
    if len(censored) > 1:
        rest = "are censoring. So competing events are censored, and the hazards cause-specific."
    diagnostics.note(
        f"The event is {status.name} = {in_words(events, 'or')}, and {in_words(censored)} {rest}",
        Code.EVENT_CODING,
        values={"column": status.name, "events": events, "censored": censored},
    )


def _quoted(status: Variable, value: float) -> str:
    if status.is_labelled:
        return f"'{status.show(value)}'"
    label = (status.meanings or {}).get(value)
    return f"{status.show(value)} ('{label}')" if label else status.show(value)


def _meaning(status: Variable, value: float) -> str | float:
    """A label in lower case, or the number that it is."""
    if not status.is_labelled:
        return float(value)
    label = status.show(value).strip().casefold()
    return float(label) if PLAIN_NUMBER.fullmatch(label) else label


def _evident_code(status: Variable, values: Array, in_use: Array) -> float:
    """The value that is the event; NaN if every value is censoring."""
    if not status.is_labelled and set(in_use) == {0, 1}:
        return 1.0
    meanings = [_meaning(status, value) for value in values]
    if len(set(meanings)) == len(meanings) <= 2:
        is_event = [meaning in EVENT_WORDS or meaning == 1 for meaning in meanings]
        is_censored = [meaning in CENSORING_WORDS or meaning == 0 for meaning in meanings]
        if set(meanings) == {1, 2}:
            return float(values[meanings.index(2)])
        if all(is_censored):
            return np.nan
        if sum(is_event) == 1 and sum(is_censored) == len(values) - 1:
            return float(values[is_event.index(True)])
        if CENSORED & set(meanings) and not MISSING_WORDS & set(meanings):
            return float(values[is_censored.index(False)])
    raise InputError(
        f"The event '{status.name}' has the values {listing(map(status.show, values))}. Say "
        "which one is the event, with `cause`; every other value is then censoring. Or give 1 or "
        "true for the event, and 0 or false for censoring."
    )


def _code_of(cause: Cause, status: Variable, values: Array) -> float:
    is_number = not isinstance(cause, str) or PLAIN_NUMBER.fullmatch(cause)
    for value in values:
        if status.show(value) == str(cause) or (
            is_number and _meaning(status, value) == float(cause)
        ):
            _check_spelling(status, value, values)
            return float(value)
    shown = f"{cause:g}" if isinstance(cause, float) else cause
    raise InputError(
        f"`cause` is '{shown}', but the event '{status.name}' has only the values "
        f"{listing(map(status.show, values))}."
    )


def _check_spelling(status: Variable, code: float, values: Array) -> None:
    """Refuse a second spelling of the event, which would count as censoring."""
    alike = [status.show(v) for v in values if _meaning(status, v) == _meaning(status, code)]
    if len(alike) > 1:
        raise InputError(
            f"The event '{status.name}' is spelt in several ways: {listing(alike)}. Recode them "
            "as one."
        )
