"""A list of imputed data frames, and the knots and centres that they share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError
from pyelcic._frontend.columns import InputFrame
from pyelcic._inputs.imputations import (
    ROW_ID,
    check_imputation_count,
    check_same_rows,
    each_imputation,
    pool_knots,
    warn_of_one_imputation,
)

BOUNDS = "lower_bound", "upper_bound"


def read_tables(data: Any, diagnostics: Diagnostics) -> list[InputFrame]:
    """Read `data` as a list of imputations, with their columns in one order."""
    if isinstance(data, dict) and data and all(np.ndim(own) == 2 for own in data.values()):
        raise InputError("`data` is a dict of data frames. Give imputations as a list.")
    if not isinstance(data, list | tuple):
        return [InputFrame(data)]
    if not data:
        raise InputError("`data` is an empty list. Give a data frame, or a list of imputations.")
    check_imputation_count(len(data))
    if len(data) == 1:
        warn_of_one_imputation(diagnostics)
    tables = each_imputation(lambda frame, _: InputFrame(frame), data, diagnostics)
    check_same_rows(
        [(t.names, t.frame.index, t.variable(ROW_ID) if t.has(ROW_ID) else None) for t in tables]
    )
    names = tables[0].names  # a column's alias is its position
    return [
        own if own.names == names else InputFrame(own.frame.iloc[:, [*map(own.names.index, names)]])
        for own in tables
    ]


def pool_states(states: Sequence[Any]) -> Any:
    """Pool what each imputation's transforms have learnt, number by number."""
    first = states[0]
    if not isinstance(first, dict):
        if all(np.array_equal(state, first) for state in states):
            return first
        return pool_knots(states).tolist() if isinstance(first, list) else pool_knots(states)
    pooled = {key: pool_states([state[key] for state in states]) for key in first}
    if "knots" in first and "cyclic" not in first:  # a B-spline, whose knots repeat its bounds
        bounds = pool_knots([[state[end] for end in BOUNDS] for state in states], is_boundary=True)
        knots = np.array(pooled["knots"])
        for end, bound in zip(BOUNDS, bounds.tolist(), strict=True):
            pooled[end] = knots[np.equal(first["knots"], first[end])] = bound
        pooled["knots"] = knots.tolist()
    return pooled
