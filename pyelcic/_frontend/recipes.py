"""What a result keeps, as plain data, to build its columns on new rows."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._errors import InputError, listing
from pyelcic._frontend.columns import InputFrame, to_variable
from pyelcic._frontend.expressions import as_frame, evaluate
from pyelcic._frontend.matrices import Blueprint, Encoder
from pyelcic._frontend.parsing import Parser
from pyelcic._inputs.variables import Variable, blanks_as_missing, check_finite, check_numeric


class Recipe(TypedDict):
    """`examples` hold each variable's kind, labels in use and one value. That of a derived column
    also has its `code`, which is None where it depends on the other rows.

    `offset` is the column given as that argument, or True where it was given as values.
    """

    names: list[str]
    examples: dict[str, dict[str, Any]]
    matrices: list[Blueprint]
    assign: list[list[int]]
    offsets: Blueprint
    offset: str | bool


def describe(names: Iterable[str], lookup: Callable[[str], Variable]) -> dict[str, dict[str, Any]]:
    examples = {}
    for name in names:
        variable = lookup(name)
        labels = [variable.labels[c] for c in variable.present()[1]] if variable.is_labelled else []
        value = 0.0 if labels else float(variable.values[0])
        examples[name] = {"kind": variable.kind, "labels": labels, "value": value}
    return examples


def design_rows(
    recipe: Recipe, origins: list[tuple[int, int]], table: InputFrame, offset: Any
) -> tuple[Array, Array]:
    """Columns × the rows of `table`, and the offset. Both are NaN where a variable is missing."""
    parser = Parser(recipe["names"])
    used = [(recipe["matrices"][m], recipe["assign"][m][column]) for m, column in origins]
    used += [(recipe["offsets"], term) for term in range(len(recipe["offsets"]["terms"]))]
    code = [plan["terms"][term] for plan, term in used if term >= 0]
    if contextual := [plan["terms"][term] for plan, term in used if term in plan["contextual"]]:
        raise _depends_on_other_rows(parser.restore(contextual[0]))

    def read(name: str) -> Variable:
        example = recipe["examples"][name]
        if "code" not in example:
            return _conform(table.variable(name), example)
        if example["code"] is None:
            raise _depends_on_other_rows(name)
        frame = as_frame(example["code"], parser, read, pd.RangeIndex(len(table)))
        value = pd.Series(evaluate(example["code"], frame, parser))
        return _conform(to_variable(name, value), example)

    needed = {name: read(name) for name in parser.variables(" ".join(code))}
    complete = np.ones(len(table), dtype=bool)
    for variable in needed.values():
        complete &= ~variable.missing
    n_rows = int(complete.sum())

    def lookup(name: str) -> Variable:
        if name in needed:
            return needed[name].take(complete)
        example = recipe["examples"][name]  # any value serves: its columns are not read
        return Variable(name, np.full(n_rows, example["value"]), example["kind"], example["labels"])

    x, shift = np.full((len(origins), len(table)), np.nan), np.full(len(table), np.nan)
    if n_rows:
        encoder = Encoder(parser, lookup, n_rows)
        matrices = {
            m: encoder.matrix(recipe["matrices"][m]).values for m in {m for m, _ in origins}
        }
        shift[complete] = encoder.column(recipe["offsets"])
        for values, (matrix, column) in zip(x, origins, strict=True):
            values[complete] = matrices[matrix][column]
    return x, shift + _offset(recipe["offset"], table, offset)


def _depends_on_other_rows(term: str) -> InputError:
    return InputError(
        f"'{term}' depends on the other rows, so it would mean something else in new data. "
        "Compute it as a column, or use center(), scale() or fixed numbers, and refit."
    )


def _offset(fitted: str | bool, table: InputFrame, given: Any) -> Array | float:
    if given is None and fitted is True:
        raise InputError("The model was fitted with `offset` values. Give `offset` for these rows.")
    if given is not None and fitted is False:
        raise InputError(
            "The model was not fitted with the `offset` argument. An offset() in its formula is "
            "read from the data's columns, so set those."
        )
    variable = table.role(fitted or None if given is None else given, "offset")
    if variable is None:
        return 0.0
    check_numeric(variable, "offset")
    return variable.values


def _conform(variable: Variable, example: dict[str, Any]) -> Variable:
    """Put a new column on the codes that the model was fitted with."""
    variable = blanks_as_missing(variable)
    check_finite(variable)
    if not example["labels"]:
        check_numeric(variable, "covariate")
        if (variable.kind == "date") != (example["kind"] == "date") and not variable.missing.all():
            raise InputError(
                f"Column '{variable.name}' holds {variable.kind}s, but the model was fitted to "
                f"{example['kind']}s. Convert it."
            )
        return variable
    distinct, position = np.unique(variable.values[~variable.missing], return_inverse=True)
    shown = [variable.show(value) for value in distinct]
    known = {str(label).removesuffix(".0"): code for code, label in enumerate(example["labels"])}
    known |= {str(label): code for code, label in enumerate(example["labels"])}
    if unseen := [label for label in shown if label not in known]:
        raise InputError(
            f"Column '{variable.name}' has the level {listing(unseen)}, which the model has not "
            f"seen. It knows {listing(example['labels'])}."
        )
    values = variable.values.copy()
    values[~variable.missing] = np.array([known[label] for label in shown])[position]
    return replace(variable, values=values, kind=example["kind"], labels=example["labels"])
