"""A column of either language's data frame, and the checks that it needs on its own."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any, Literal
from unicodedata import normalize

import numpy as np

from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, listing
from pyelcic._limits import MAX_LEVELS, MAX_TEXT_LEVELS

Kind = Literal["number", "boolean", "date", "text", "category", "ordered"]

PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
DRESSED_NUMBER = re.compile(
    r"\s*[<>≤≥~(]?=?\s*[-+−]?[$€£¥]?\s*[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?\s*[-%$€£)]?\s*"
)
BAND = re.compile(r"\d+\s*[-–]\s*\d+")
MISSING_CODES = frozenset({".", "-", "?", "na", "n/a", "nan", "null", "#n/a"})
MISSING_WORDS = MISSING_CODES - {"-"} | {
    *("missing", "unknown", "refused", "don't know", "don’t know", "dont know", "do not know"),
    *("no answer", "not applicable", "not assessed", "not done", "not evaluable", "not known"),
    *("not ascertained", "not asked", "not answered", "not recorded", "not stated", "no response"),
    *("refusal", "refused to answer", "declined to answer", "prefer not to say", "dk"),
}


@dataclass(frozen=True, eq=False)
class Variable:
    """One column. `values` are numbers (days, for dates) or positions in `labels`; NaN if missing.

    `identity` tells apart integers too long for a float to hold. `meanings` are the value labels
    that SPSS and Stata put on numbers, and `title` is their label of the column. An expression of R
    has the columns that are its `inputs`, and one such as status == 2 has the column it `tested`.
    """

    name: str
    values: Array
    kind: Kind = "number"
    labels: Sequence[Any] = ()
    identity: Array | None = None
    meanings: Mapping[float, str] | None = None
    inputs: tuple[str, ...] = ()
    tested: Variable | None = None
    title: str | None = None

    @property
    def is_labelled(self) -> bool:
        return self.kind in {"text", "category", "ordered"}

    @property
    def missing(self) -> Array:
        return np.isnan(self.values)

    @property
    def is_plainly_finite(self) -> bool:
        """Whether a test that is quick for thousands of columns shows every value finite."""
        return isfinite(self.values.dot(self.values))

    def take(self, rows: Array | slice) -> Variable:
        identity = None if self.identity is None else self.identity[rows]
        return Variable(self.name, self.values[rows], self.kind, self.labels, identity)

    def show(self, value: float) -> str:
        """One of the values, as the user knows it."""
        if self.is_labelled:
            return str(self.labels[int(value)])
        if self.kind == "date":
            return str(np.datetime64(round(value * 86400), "s")).removesuffix("T00:00:00")
        return str(bool(value)) if self.kind == "boolean" else f"{value:.15g}"

    def present(self) -> tuple[list[str], Array]:
        """The labels in use, and their positions."""
        codes = np.flatnonzero(np.bincount(self.values[~self.missing].astype(int)))
        return [str(self.labels[code]) for code in codes.tolist()], codes


def means_missing(label: str) -> bool:
    return label.strip().casefold() in MISSING_WORDS


def blanks_as_missing(variable: Variable) -> Variable:
    """Set empty labels to missing: readers of text files make those of empty cells."""
    blank = [code for code, label in enumerate(variable.labels) if not str(label).strip()]
    if not blank:
        return variable
    values = np.where(np.isin(variable.values, blank), np.nan, variable.values)
    return replace(variable, values=values)


def check_finite(variable: Variable) -> None:
    if variable.is_plainly_finite:
        return
    infinite = np.isinf(variable.values)
    if infinite.any():
        raise InputError(
            f"Column '{variable.name}' has the infinite value {variable.values[infinite][0]} in "
            f"row {infinite.argmax() + 1}. Correct it, or set it to missing."
        )


def check_numeric(variable: Variable, role: str) -> None:
    if variable.is_labelled:
        raise InputError(
            f"The {role} '{variable.name}' must be numeric, but holds text such as "
            f"{listing(_least_numeric(variable.present()[0]), 1)}. Convert it to numbers."
        )


def check_factor(
    variable: Variable, declared: bool, diagnostics: Diagnostics, fitted: bool = False
) -> None:
    """Check a labelled covariate. A `declared` one was made a factor in the formula itself.

    Where another program has already `fitted` it as a factor, a suspicion is only a warning.
    """
    labels, codes = variable.present()
    if not declared and (suspicion := _not_a_factor(variable, labels, codes)):
        if not fitted:
            raise InputError(suspicion)
        diagnostics.warn(suspicion)
    check_level_count(variable.name, len(labels))
    warn_of_lookalikes(variable.name, labels, diagnostics)
    coded = [label for label in labels if label.strip().casefold() in MISSING_CODES]
    if coded and variable.kind == "text" and not declared:
        diagnostics.warn(
            f"Column '{variable.name}' has the label {listing(coded)}, which counts as a level. "
            "If it stands for a missing value, set it to missing."
        )


def check_level_count(name: str, n_levels: int) -> None:
    if n_levels > MAX_LEVELS:
        raise InputError(
            f"The factor '{name}' has {n_levels:,} levels; the limit is {MAX_LEVELS:,}. "
            "Merge levels, or leave it out."
        )


def warn_of_lookalikes(name: str, labels: Sequence[str], diagnostics: Diagnostics) -> None:
    spellings = defaultdict(list)
    for label in labels:
        spellings["".join(normalize("NFKC", label).split()).casefold()].append(label)
    alike = next((group for group in spellings.values() if len(group) > 1), None)
    if alike:
        diagnostics.warn(
            f"Column '{name}' has labels that differ only in case, spaces or encoding: "
            f"{listing(alike)}. They count as different; recode them if they are the same."
        )


def _are_bands(labels: list[str]) -> bool:
    """Whether the labels are ranges with at most two open ends, as "<25", "25-29" and ">29"."""
    others = [label for label in labels if not BAND.fullmatch(label.strip())]
    return len(others) <= min(2, len(labels) - 1) and not any(map(PLAIN_NUMBER.fullmatch, others))


def _not_a_factor(variable: Variable, labels: list[str], codes: Array) -> str | None:
    """Why the column is probably no factor, if it is not."""
    numeric = np.array([bool(DRESSED_NUMBER.fullmatch(label)) for label in labels])
    if variable.kind == "text":
        share_of_rows = np.isin(variable.values, codes[numeric]).mean()
        suspect = (numeric.mean() >= 0.5 or share_of_rows >= 0.5) and not _are_bands(labels)
    else:  # a factor with numbers for labels is usual; a long one with a stray word was misread
        stray = not all(PLAIN_NUMBER.fullmatch(label) for label in labels)
        suspect = len(labels) > 20 and numeric.mean() >= 0.5 and stray
    if suspect:
        return (
            f"Column '{variable.name}' looks like numbers read as text, such as "
            f"'{_least_numeric(labels)[0]}'. Convert it to numbers, with missing values as "
            "missing; if it is a factor, store it as a category or wrap it in `C()`."
        )
    if variable.kind == "text" and len(labels) > MAX_TEXT_LEVELS:
        return (
            f"Column '{variable.name}' is text with {len(labels):,} distinct values, such as "
            f"'{labels[0]}'. Convert it to numbers or dates, or leave it out; if it is "
            "a factor, store it as a category or wrap it in `C()`."
        )
    return None


def _least_numeric(labels: list[str]) -> list[str]:
    """Sort the labels so that those which kept a reader from seeing numbers come first."""
    return sorted(labels, key=lambda label: bool(PLAIN_NUMBER.fullmatch(label)))
