"""Expressions that must see the data as they were given, and so become columns of their own.

A formula is evaluated after rows are dropped and sorted by subject. That would change a lag or a
running sum, and would drop the rows that `x.fillna(0)` is there to keep.
"""

import ast
import re
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._errors import InputError
from pyelcic._frontend.columns import InputFrame, to_variable
from pyelcic._frontend.expressions import ROW_WISE, as_frame, evaluate
from pyelcic._frontend.parsing import Parser
from pyelcic._inputs.variables import Variable, blanks_as_missing

# Their results are not plain columns, so it is their first argument that becomes one.
ENCODINGS = {"C", "factor", "bs", "cr", "cc", "cs", "curve", "poly", "scale", "center", "offset"}
# NumPy takes NaN > 0 for False, so a value in such a row does not show that it was meant.
HANDLES_MISSING = re.compile(r"\b(fillna|isna|isnull|notna|notnull|isnan|isfinite|nan\w+)\(")


class DerivedColumns:
    """A table's columns, and those that `parser` derives from them.

    `recipes` holds each derived column's code, or None where it depends on the other rows.
    """

    def __init__(self, table: InputFrame, parser: Parser) -> None:
        self.table, self.parser = table, parser
        self.recipes: dict[str, str | None] = {}
        self._derived: dict[str, Variable] = {}
        self._rewritten: dict[str, str] = {}

    def variable(self, name: str) -> Variable:
        return self._derived.get(name) or self.table.variable(name)

    def rewrite(self, code: str) -> str:
        """A factor's code, with an alias in place of what must be computed first."""
        if code not in self._rewritten:
            self._rewritten[code] = code if ROW_WISE.fullmatch(code) else self._rewrite(code)
        return self._rewritten[code]

    def _rewrite(self, code: str) -> str:
        call = ast.parse(code, mode="eval").body
        if isinstance(call, ast.Call) and call.args and ast.unparse(call.func) in ENCODINGS:
            call.args[0] = ast.parse(self.rewrite(ast.unparse(call.args[0])), mode="eval").body
            return ast.unparse(call)
        frame = as_frame(
            code, self.parser, lambda n: blanks_as_missing(self.variable(n)), self.table.frame.index
        )
        complete = frame.dropna()
        if complete.empty:
            return code
        follows = self._follows_rows(code, complete.reset_index(drop=True))
        if follows and not (len(complete) < len(frame) and HANDLES_MISSING.search(code)):
            return code
        value, name = evaluate(code, frame, self.parser), self.parser.restore(code)
        if np.shape(value) != (len(frame),):
            raise InputError(
                f"'{name}' does not give one value for each row. Compute it as columns of the data."
            )
        alias = self.parser.derive(name)
        self._derived[name] = to_variable(name, pd.Series(value))
        self.recipes[name] = code if follows and not self._is_contextual(code, frame) else None
        return alias

    def _follows_rows(self, code: str, frame: pd.DataFrame) -> bool:
        """Whether reordering the rows only reorders the values."""
        # One cycle through all rows, so that none stays in its place.
        cycle = np.random.default_rng(0).permutation(len(frame))
        order = np.roll(cycle, 1)[np.argsort(cycle)]
        try:
            values = np.asarray(evaluate(code, frame, self.parser))
            moved = evaluate(code, frame.iloc[order].reset_index(drop=True), self.parser)
            shorter = evaluate(code, frame.iloc[:-1], self.parser)
        except InputError:
            return False
        lengths = values.shape[:1], np.shape(shorter)[:1]
        return lengths == ((len(frame),), (len(frame) - 1,)) and _same(values[order], moved)

    def _is_contextual(self, code: str, frame: pd.DataFrame) -> bool:
        values = np.asarray(evaluate(code, frame, self.parser))
        incomplete = frame.isna().any(axis=1).to_numpy()
        try:
            return not all(
                _same(values[rows], evaluate(code, frame[rows], self.parser))
                for rows in (incomplete, ~incomplete, np.arange(len(frame)) % 2 == 0)
            )
        except InputError:
            return True


def _same(first: Any, second: Any) -> bool:
    first, second = np.asarray(first), np.asarray(second)
    if first.shape != second.shape:
        return False
    if first.dtype.kind == second.dtype.kind == "f":
        size = np.abs(first[np.isfinite(first)]).max(initial=0)
        return np.allclose(first, second, rtol=0, atol=1e-9 * size, equal_nan=True)
    return bool((first.astype(str) == second.astype(str)).all())
