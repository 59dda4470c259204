"""Multiple imputations must be one sample: the same rows, units, levels and columns."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, counted, listing
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable
from pyelcic._limits import MAX_IMPUTATIONS

# The columns that number stacked imputations: mice's, SPSS's, SAS's, and Stata's for mi and ice.
# R's readers put an X before an underscore, and names are often put in lower case.
STACKED = r"(?i)\.imp|(x?_)?imputation_|x?_(mi_m|mj)"
BOOKKEEPING = rf"{STACKED}|\.id|x?_mi(_id|_miss)?"
ROW_ID = ".id"
ORIGINAL = {"0", "Original data"}

# A data frame's column names, its row labels, and any column of mice's row ids.
Outline = tuple[Sequence[str], pd.Index, Variable | None]
Item = TypeVar("Item")
Result = TypeVar("Result")


@contextmanager
def in_imputation(number: int) -> Iterator[None]:
    """Say in a refusal which imputation it is about, unless the first has the fault already."""
    try:
        yield
    except InputError as error:
        if number > 1:
            error.args = (f"In imputation {number}: {error}",)
        raise


def each_imputation(
    step: Callable[[Item, Diagnostics], Result], items: Iterable[Item], diagnostics: Diagnostics
) -> list[Result]:
    """Run a step on every imputation, and merge what it finds. Ordinary data are one imputation."""
    results, found = [], []
    for number, item in enumerate(items, 1):
        found.append(Diagnostics(silent=True))
        try:
            with in_imputation(number):
                results.append(step(item, found[-1]))
        except InputError:
            diagnostics.merge(found[-1:])
            raise
    diagnostics.merge(found)
    return results


def warn_of_stacking(imputation: Variable | None, sample: Sample, diagnostics: Diagnostics) -> None:
    if imputation and len(numbers := np.unique(imputation.values[sample.rows])) > 1:
        count = len({imputation.show(number) for number in numbers if number >= 0} - ORIGINAL)
        diagnostics.warn(
            f"The column '{imputation.name}' says that these are {counted(count, 'imputation')}, "
            "stacked. As one sample they count units several times, so noise gets in and the "
            "errors are too small. Split them by that column, without the original rows at 0, and "
            "give the list."
        )


def check_imputation_count(count: int) -> None:
    if count > MAX_IMPUTATIONS:
        raise InputError(
            f"`data` is a list of {count:,}; the limit is {MAX_IMPUTATIONS:,} imputations. If you "
            "split a long data frame, split it by the number of the imputation."
        )


def named_like(pattern: str, names: Iterable[str]) -> list[str]:
    return list(filter(re.compile(pattern).fullmatch, names))


def warn_of_one_imputation(diagnostics: Diagnostics) -> None:
    diagnostics.warn(
        "`data` is a list of one data frame, which is analysed as it is. If it was imputed, the "
        "errors ignore that. Give several imputations, such as 20."
    )


def check_same_rows(frames: Sequence[Outline]) -> None:
    """Refuse a list of data frames that cannot be imputations of the same data."""
    for number, own in enumerate(frames[1:], 2):
        with in_imputation(number):
            _check_outline(frames[0], own)


def _check_outline(first: Outline, own: Outline) -> None:
    (their_names, theirs, their_ids), (names, ours, ids) = first, own
    if len(ours) != len(theirs):
        raise InputError(
            f"There are {counted(len(ours), 'row')}, but {len(theirs):,} in the first."
        )
    if odd := sorted(set(names) ^ set(their_names)):
        raise InputError(f"Column {listing(odd)} is in only one of it and the first.")
    if ids and their_ids and (_shown(ids, slice(None)) != _shown(their_ids, slice(None))).any():
        raise InputError(f"'{ROW_ID}' differs from the first's. Sort both by it.")
    # Pieces of one long frame share no label, and are matched by position.
    if not ours.equals(theirs) and ours.nlevels == theirs.nlevels and ours.isin(theirs).any():
        row = int(np.argmax(ours != theirs))
        raise InputError(
            f"Row {row + 1} is labelled '{ours[row]}', but '{theirs[row]}' in the first. Give "
            "the same rows in the same order."
        )


def pool_knots(each: Sequence[Any], is_boundary: bool = False) -> Array:
    """The knots or centres that all imputations share: the mean of their own.

    A B-spline stops at its boundary knots, so those cover every imputation. Moving them outwards
    does not change its span.
    """
    if len(set(map(np.shape, each))) > 1:
        raise InputError(
            "A spline has fewer distinct knots in some imputations than in others. Give its knots."
        )
    return np.array([np.min(each), np.max(each)]) if is_boundary else np.mean(each, axis=0)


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


def _shown(variable: Variable, rows: Array | slice) -> Array:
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


def count_imputed(imputations: Sequence[Data], rows: Array) -> dict[str, int]:
    """For each column, how many of its values differ between the imputations, if any do.

    Weights are left out: they may have been estimated anew in each.
    """

    def columns(data: Data) -> dict[str, Variable]:
        others = [data.offset, *chain(*data.extra.values())]
        return {**data.variables, **{(v.tested or v).name: v.tested or v for v in others if v}}

    first, *later = map(columns, imputations)
    counts = {}
    for name in sorted(first):
        theirs = _shown(first[name], rows)
        differs = np.logical_or.reduce([_shown(own[name], rows) != theirs for own in later])
        counts[name] = int(differs.sum())
    return {name: count for name, count in counts.items() if count}


def refuse_contextual(term: str) -> InputError:
    return InputError(
        f"'{term}' depends on the other rows, so it would mean something else in each imputation. "
        "Use fixed numbers, or one transform such as scale() on the column itself."
    )
