"""A formula and a data frame that give another program our columns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._errors import ElcicError
from pyelcic._frontend.kept import unpack
from pyelcic._frontend.parsing import DECLARED_FACTOR
from pyelcic._native.rows import NativeRows, is_same, unused_name
from pyelcic._native.spelling import Formulaic


@dataclass(frozen=True)
class Written:
    """The right-hand side of a formula, and its variables.

    With a `fallback`, which says why, the variables are our columns.
    """

    right: str
    frame: pd.DataFrame
    fallback: str | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        rest = "so this is fitted to our columns. To predict, it needs those by name."
        return (f"{self.fallback}, {rest}",) if self.fallback else ()


def write(
    rows: NativeRows, language: type[Formulaic], columns_of: Callable[[Written], Array]
) -> tuple[Written, Array]:
    """Write the formula, and find the position among ours of each column that the program makes.

    `columns_of` asks that program, and gives rows × columns.
    """
    variables = rows.variables(" ".join(rows.terms))
    if rows.is_contextual:
        reason = "A term depends on the other rows"
    elif variables is None:
        reason = "This result did not keep its variables, which `data` can give"
    else:
        try:
            written = _as_written(rows, language(rows.recipe, rows.parser, variables))
            positions = _positions(rows.x, columns_of(written))
        except Exception:  # the formula is the user's code, and may raise anything there
            positions = None
        if positions is not None:
            return written, positions
        reason = "The other program cannot make the same columns from the formula"
    written = _as_columns(rows, language, reason)
    positions = _positions(rows.x, columns_of(written))
    if positions is None:
        raise ElcicError("The other program does not take the model's columns as they are.")
    return written, positions


def _as_written(rows: NativeRows, language: Formulaic) -> Written:
    declared = {rows.parser.names[int(n)] for n in DECLARED_FACTOR.findall(" ".join(rows.terms))}
    frame = {name: unpack(column) for name, column in language.columns.items()}
    frame |= {name: whole(frame[name]) for name in declared & frame.keys()}
    return Written(_right(rows, list(map(language.term, rows.terms))), _frame(frame, rows))


def _as_columns(rows: NativeRows, language: type[Formulaic], reason: str) -> Written:
    frame: dict[str, Array] = {}
    for name, values, (matrix, column) in zip(rows.names, rows.x, rows.origins, strict=True):
        if rows.recipe["assign"][matrix][column] >= 0:
            # Under its own name, a duration in new data would be read in other units.
            kept = rows.kept["columns"].get(name)
            name += " in days" if kept and (kept["held_as"] or kept["kind"] == "date") else ""
            frame[unused_name(name, {"Q", "Intercept", *frame})] = values
    return Written(_right(rows, list(map(language.quote, frame))), _frame(frame, rows), reason)


def _frame(columns: dict[str, Any], rows: NativeRows) -> pd.DataFrame:
    return pd.DataFrame(columns, index=pd.RangeIndex(len(rows.index))).set_axis(rows.index)


def _right(rows: NativeRows, terms: list[str]) -> str:
    return " + ".join(terms if rows.has_intercept else ["0", *terms]) or "1"


def whole(values: Any) -> Any:
    """Convert whole floats to integers, since levels read better as 2 than as 2.0."""
    is_whole = (
        values.dtype.kind == "f" and ((values == np.rint(values)) & (abs(values) < 2**53)).all()
    )
    return values.astype(np.int64) if is_whole else values


def _positions(ours: Array, theirs: Array) -> Array | None:
    """The position among ours of each of their columns (patsy reorders), or None if they differ."""
    theirs = np.asarray(theirs, dtype=float).T
    if theirs.shape != ours.shape:
        return None
    probes = np.random.default_rng(0).normal(size=(ours.shape[1], 4))
    marks = ours @ probes
    positions = np.array([np.abs(marks - own).sum(axis=1).argmin() for own in theirs @ probes], int)
    is_order = len(set(positions)) == len(ours)
    return positions if is_order and all(map(is_same, ours[positions], theirs)) else None
