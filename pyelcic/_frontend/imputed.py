"""A list of imputed data frames, and the knots and centres that they share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyelcic._errors import Diagnostics, InputError
from pyelcic._frontend.columns import InputFrame
from pyelcic._inputs.imputations import check_shape, in_imputation, warn_of_one_imputation


def read_tables(data: Any, diagnostics: Diagnostics) -> list[InputFrame]:
    if isinstance(data, dict) and data and all(np.ndim(own) == 2 for own in data.values()):
        raise InputError("`data` is a dict of data frames. Give imputations as a list.")
    if not isinstance(data, list | tuple):
        return [InputFrame(data)]
    if not data:
        raise InputError("`data` is an empty list. Give a data frame, or a list of imputations.")
    if len(data) == 1:
        warn_of_one_imputation(diagnostics)
    tables = [InputFrame(data[0])]
    for number, frame in enumerate(data[1:], 2):
        with in_imputation(number, diagnostics):
            first, table = tables[0], InputFrame(frame)
            check_shape((len(first), first.names), (len(table), table.names))
            _check_index(first, table)
            # A column's alias is its position.
            same_order = table.names == first.names
            order = [table.names.index(name) for name in first.names]
            tables.append(table if same_order else InputFrame(table.frame.iloc[:, order]))
    return tables


def _check_index(first: InputFrame, table: InputFrame) -> None:
    """Pieces of one long frame share no label, and are matched by position."""
    if ".id" in first.names and list(table.series(".id")) != list(first.series(".id")):
        raise InputError("'.id' differs from the first's. Sort both by it.")
    ours, theirs = table.frame.index, first.frame.index
    if not ours.equals(theirs) and ours.nlevels == theirs.nlevels and ours.isin(theirs).any():
        row = int(np.argmax(ours != theirs))
        raise InputError(
            f"Row {row + 1} is labelled '{ours[row]}', but '{theirs[row]}' in the first. Give "
            "the same rows in the same order."
        )


def pool_states(states: Sequence[Any]) -> Any:
    """Each knot or centre is the mean of the imputations' own."""
    first = states[0]
    if isinstance(first, dict):
        pooled = {key: pool_states([state[key] for state in states]) for key in first}
        if "knots" in first and "cyclic" not in first:
            pooled |= _covering_bounds(states, pooled)
        return pooled
    if all(np.array_equal(state, first) for state in states):
        return first
    if len(set(map(np.shape, states))) > 1:
        raise InputError(
            "A spline has fewer distinct knots in some imputations than in others. Give its knots."
        )
    mean = np.mean(states, axis=0)
    return mean.tolist() if isinstance(first, list) else mean


def _covering_bounds(states: Sequence[Any], pooled: dict[str, Any]) -> dict[str, Any]:
    """A B-spline stops at its boundary knots. Moving them outwards does not change its span."""
    bounds = {
        "lower_bound": min(state["lower_bound"] for state in states),
        "upper_bound": max(state["upper_bound"] for state in states),
    }
    knots = np.array(pooled["knots"])
    for name, bound in bounds.items():
        knots[np.equal(states[0]["knots"], states[0][name])] = bound
    return bounds | {"knots": knots.tolist()}
