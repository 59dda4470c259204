"""Multiple imputations must be one sample: the same rows, units, levels and columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from pyelcic._core.types import Array
from pyelcic._errors import Diagnostics, InputError, counted, listing
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable

# The columns that mice's long format adds.
STACKED, BOOKKEEPING = ".imp", (".imp", ".id")


@contextmanager
def in_imputation(number: int, diagnostics: Diagnostics) -> Iterator[Diagnostics]:
    """Yields the report for one imputation. Of a later one, only new kinds of warning are told."""
    if number == 1:
        yield diagnostics
        return
    own = Diagnostics(silent=True)
    try:
        yield own
    except InputError as error:
        raise type(error)(f"In imputation {number}: {error}") from None
    for warning in own.warnings:
        if _kind(warning) not in map(_kind, diagnostics.warnings):
            diagnostics.warn(f"In imputation {number}: {warning}")


def _kind(warning: str) -> str:
    return re.sub(r"^In imputation \d+: |[\d.,]+s?|s\b", "", warning)


def warn_of_stacking(imputation: Variable | None, sample: Sample, diagnostics: Diagnostics) -> None:
    count = 0 if imputation is None else len(np.unique(imputation.values[sample.rows]))
    if count > 1:
        diagnostics.warn(
            f"The column '{STACKED}' says that these are {count} imputations, stacked. As one "
            f"sample they count each unit {count} times, so noise gets in and the errors are too "
            f"small. Split them by '{STACKED}', without the original rows at 0, and give the list."
        )


def warn_of_one_imputation(diagnostics: Diagnostics) -> None:
    diagnostics.warn(
        "`data` is a list of one data frame, which is analysed as it is. If it was imputed, the "
        "errors ignore that. Give several imputations, such as 20."
    )


def check_shape(first: tuple[int, Sequence[str]], own: tuple[int, Sequence[str]]) -> None:
    """Each is a number of rows, and the columns' names."""
    if own[0] != first[0]:
        raise InputError(f"There are {counted(own[0], 'row')}, but {first[0]:,} in the first.")
    if odd := [name for name in (*first[1], *own[1]) if (name in first[1]) != (name in own[1])]:
        raise InputError(f"Column {listing(odd)} is in only one of it and the first.")


def aligned(first: tuple[Data, Sample], data: Data, sample: Sample) -> Sample:
    """A later imputation's sample, in the order of the first one's."""
    first_data, first_sample = first
    if (odd := np.setxor1d(first_sample.rows, sample.rows)).size:
        raise InputError(
            f"Row {odd[0] + 1} is used in only one of it and the first imputation. Impute every "
            "value, and leave the original data out of the list. A subset, or a weight of zero, "
            "must not depend on imputed values."
        )
    rows = first_sample.rows
    for role in ("groups", "time"):
        for ours, theirs in zip(_role(data, role), _role(first_data, role), strict=True):
            if (differs := _shown(ours, rows) != _shown(theirs, rows)).any():
                raise InputError(
                    f"'{ours.name}' differs from the first imputation's in row "
                    f"{rows[differs].min() + 1}. The units and their visits must be the same."
                )
    positions = np.argsort(sample.rows)[np.searchsorted(np.sort(sample.rows), rows)]
    if (differs := sample.row_counts[positions] != first_sample.row_counts).any():
        raise InputError(
            f"The frequency differs from the first imputation's in row {rows[differs].min() + 1}. "
            "The units must be the same."
        )
    for name in sorted(first_sample.factors | sample.factors):
        _check_levels(first_data.variables[name], data.variables[name], rows)
    if not _same_partition(_units(sample)[positions], _units(first_sample)):
        raise InputError("Its strata make other units than the first imputation's. Give `groups`.")
    return sample.at(positions, first_sample.panel)


def _role(data: Data, role: str) -> tuple[Variable, ...]:
    return data.groups if role == "groups" else (data.time,) if data.time else ()


def _units(sample: Sample) -> Array:
    return sample.panel.subjects if sample.panel else np.arange(len(sample.rows))


def _same_partition(first: Array, second: Array) -> bool:
    pairs = np.unique(np.column_stack([first, second]), axis=0)
    return bool(len(pairs) == first.max() + 1 == second.max() + 1)


def _shown(variable: Variable, rows: Array) -> Array:
    """The values, in a form that does not depend on how labels were numbered."""
    values = variable.values[rows]
    if not variable.is_labelled:
        return np.nan_to_num(values, nan=np.inf)
    labels = np.array([*map(str, variable.labels), ""])
    return labels[np.nan_to_num(values, nan=-1).astype(int)]


def _check_levels(first: Variable, own: Variable, rows: Array) -> None:
    ours, theirs = ([v.show(value) for value in np.unique(v.values[rows])] for v in (own, first))
    if odd := sorted(set(ours) ^ set(theirs)):
        raise InputError(
            f"Level {listing(odd)} of '{own.name}' occurs in only one of it and the first "
            "imputation, so it has no pooled coefficient. Merge it with another level."
        )
    if ours != theirs:
        raise InputError(
            f"The levels of '{own.name}' are in another order than in the first imputation."
        )


def imputed_variables(first: Data, data: Data, rows: Array) -> set[str]:
    """The variables whose values differ between two imputations."""
    return {
        name
        for name, own in data.variables.items()
        if (_shown(own, rows) != _shown(first.variables[name], rows)).any()
    }


def refuse_contextual(term: str) -> InputError:
    return InputError(
        f"'{term}' depends on the other rows, so it would mean something else in each imputation. "
        "Use fixed numbers, or one transform such as scale() on the column itself."
    )
