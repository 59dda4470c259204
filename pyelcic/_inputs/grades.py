"""The order of an ordinal outcome's levels, and levels that are no grades."""

import re

import numpy as np

from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, listing
from pyelcic._inputs.variables import PLAIN_NUMBER, Variable, means_missing
from pyelcic._inputs.visits import natural_keys

# As in "2 - mild", "2=mild", "2. mild" and "[2] mild". In "2 weeks" the number has no such `mark`.
NUMBERED = re.compile(r"\s*[\[(]?(?P<number>[-+]?\d+)(?P<mark>[\])]|\s*[-–=:._])?\s*(?P<words>\D+)")
MISSING_NUMBER = re.compile(r"-\d+|9+[78]?|8+|77+")
UNIT = re.compile(r"(sec|min|hour|hr|day|week|wk|month|mo|year|yr)(ond|ute)?s?\b|[mkc]?[gml]$")
ROMAN = ["0", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"]


def order_grades(outcome: Variable, diagnostics: Diagnostics) -> tuple[Array, tuple[str, ...]]:
    """Each row's level, counted from zero, and the levels' names."""
    distinct, position = np.unique(outcome.values, return_inverse=True)
    labels = [outcome.show(value) for value in distinct]
    numbers = _numbers_in(labels) if outcome.is_labelled else distinct
    order = np.arange(len(labels))
    if outcome.kind in {"text", "category"}:
        if numbers is None:
            raise InputError(
                f"The outcome '{outcome.name}' has the labels {listing(labels)}, in no clear "
                "order. Make it an ordered category, or numbers."
            )
        order = np.argsort(numbers)
    elif numbers is not None and len(set(np.sign(np.diff(numbers)))) > 1:
        diagnostics.warn(
            f"The levels of '{outcome.name}' are ordered {' < '.join(labels)}, against their "
            "numbers. If that came from sorting them as text, order them again."
        )
    _warn_of_missing_codes(outcome.name, labels, numbers, diagnostics)
    return np.argsort(order)[position], tuple(labels[level] for level in order)


def _numbers_in(labels: list[str]) -> Array | None:
    """The grade that each label carries, where those are distinct and in one unit."""
    numbered = [NUMBERED.fullmatch(label) for label in labels]
    keys, endings = natural_keys(labels), [text.strip().rpartition(" ")[::2] for text in labels]
    if keys and len(keys[0]) == 1:
        numbers = np.array(keys)[:, 0]
    elif len({words for words, _ in endings}) == 1 and all(last in ROMAN for _, last in endings):
        numbers = np.array([ROMAN.index(last) for _, last in endings])
    elif all(n or PLAIN_NUMBER.fullmatch(text) for n, text in zip(numbered, labels, strict=True)):
        numbers = np.array(
            [float(n["number"] if n else text) for n, text in zip(numbered, labels, strict=True)]
        )
        is_marked = all(n["mark"] for n in numbered if n)
        has_units = any(UNIT.match(n["words"].lower()) for n in numbered if n)
        if not is_marked and (has_units or (np.diff(np.sort(numbers)) != 1).any()):
            return None
    else:
        return None
    return numbers if len(set(numbers)) == len(numbers) else None


def _warn_of_missing_codes(
    name: str, labels: list[str], numbers: Array | None, diagnostics: Diagnostics
) -> None:
    words = [found["words"] if (found := NUMBERED.fullmatch(text)) else text for text in labels]
    suspect = np.array(list(map(means_missing, words)))
    if numbers is not None:
        suspect |= _stand_apart(numbers)
    if suspect.any():
        diagnostics.warn(
            f"Level {listing(np.array(labels)[suspect])} of the outcome '{name}' looks like a code "
            "for a missing value, but counts as a grade. If it is none, set it to missing."
        )


def _stand_apart(numbers: Array) -> Array:
    """The usual codes for a missing value, where they lie well outside the other grades."""
    coded = np.array([bool(MISSING_NUMBER.fullmatch(f"{number:g}")) for number in numbers])
    grades = np.sort(numbers[~coded])
    if len(grades) < 2:
        return np.zeros(len(numbers), dtype=bool)
    # A scale that runs on through such numbers, as -2 to 2 and 1 to 9 do, takes them in.
    step, ordered = np.diff(grades).max(), np.sort(numbers)
    gaps = np.diff(ordered) > np.where(ordered[:-1] < 0, 1, 2) * step
    run = np.concatenate([[0], np.cumsum(gaps)])[np.searchsorted(ordered, numbers)]
    return coded & ~np.isin(run, run[~coded])
