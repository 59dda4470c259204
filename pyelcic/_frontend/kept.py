"""The columns that a result keeps, as plain data, so that another program can fit them again."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._frontend.columns import InputFrame
from pyelcic._frontend.parsing import Parser
from pyelcic._frontend.recipes import Recipe
from pyelcic._inputs.labels import factors_of
from pyelcic._inputs.variables import Variable, blanks_as_missing


class KeptColumn(TypedDict):
    """A variable on the rows analysed, in the data's order. Labels' `values` are -1 if missing.

    `held_as` marks what the front end converts in new data too: a "duration" to days, and
    "intervals" or other "objects" to text or dates. An interval is labelled (left, right, closed).
    """

    values: Array
    kind: Any
    labels: list[Any]
    held_as: str | None


class Kept(TypedDict):
    """`outcome` is aliased code. `roles` name the columns of arguments, such as `strata`.

    `columns` lack the numbers that are only ever plain terms, which the basis holds already.
    """

    outcome: str
    roles: dict[str, list[str]]
    columns: dict[str, KeptColumn]


def terms_of(recipe: Recipe, origins: Iterable[tuple[int, int]]) -> list[str]:
    """The aliased terms that some columns come from."""
    terms = [(matrix, recipe["assign"][matrix][column]) for matrix, column in origins]
    return list(dict.fromkeys(recipe["matrices"][m]["terms"][t] for m, t in terms if t >= 0))


def with_inputs(recipe: Recipe, parser: Parser, names: Iterable[str]) -> list[str]:
    """The variables, with a derived one replaced by those that it can be computed from."""
    found: list[str] = []
    for name in names:
        code = recipe["examples"].get(name, {}).get("code")
        found += with_inputs(recipe, parser, parser.variables(code)) if code else [name]
    return list(dict.fromkeys(found))


def keep_columns(
    recipe: Recipe,
    origins: list[tuple[int, int]],
    outcome: str,
    roles: Mapping[str, tuple[Variable, ...]],
    table: InputFrame,
    lookup: Callable[[str], Variable],
    rows: Array,
) -> Kept:
    """Only the terms with `origins` count, so the columns that screening removed cost nothing."""
    parser, terms = Parser(recipe["names"]), terms_of(recipe, origins)
    truths = {code for plan in recipe["matrices"] for code in plan["truths"] or ()}
    plain = parser.columns.keys() & set(terms) - truths
    others = [code for term in terms for code in factors_of(term) if code not in plain]
    others += [] if outcome in parser.columns else [outcome]
    names = list(parser.variables(" ".join(others)))
    names += [
        name
        for name in map(parser.columns.__getitem__, sorted(plain))
        if recipe["examples"][name]["kind"] not in {"number", "boolean"}
        or "code" in recipe["examples"][name]
        or _held_as(table, name)
    ]
    variables = [*map(lookup, with_inputs(recipe, parser, names)), *roles.get("strata", ())]
    return Kept(
        outcome=outcome,
        roles={role: [column.name for column in own] for role, own in roles.items() if own},
        columns={variable.name: pack(variable, table, rows) for variable in variables},
    )


def pack(variable: Variable, table: InputFrame, rows: Array) -> KeptColumn:
    values = blanks_as_missing(variable.take(rows)).values
    if variable.is_labelled:
        smallest = np.min_scalar_type(-len(variable.labels) - 1)
        values = np.nan_to_num(values, nan=-1).astype(smallest)
    held_as, labels = _held_as(table, variable.name), list(variable.labels)
    if held_as == "intervals":
        own = table.series(variable.name).dtype.categories
        labels = [
            (*ends, own.closed) for ends in zip(own.left.tolist(), own.right.tolist(), strict=True)
        ]
    return KeptColumn(values=values, kind=variable.kind, labels=labels, held_as=held_as)


def unpack(column: KeptColumn) -> Any:
    """The values as a data frame would hold them."""
    values, kind, labels = column["values"], column["kind"], column["labels"]
    if column["held_as"] == "intervals":
        labels = [pd.Interval(*label) for label in labels]
    if labels:
        return pd.Categorical.from_codes(
            values, labels, kind == "ordered"
        ).remove_unused_categories()
    if kind == "date" or column["held_as"] == "duration":
        elapsed = np.rint(values * 86400e6).astype("timedelta64[us]")
        return elapsed + np.datetime64(0, "us") if kind == "date" else elapsed
    return values.astype(bool) if kind == "boolean" and not np.isnan(values).any() else values


def _held_as(table: InputFrame, name: str) -> str | None:
    if not table.has(name):
        return None
    series = table.series(name)
    if isinstance(series.dtype, pd.CategoricalDtype):
        labels = series.dtype.categories
        if isinstance(labels, pd.IntervalIndex) and labels.left.dtype.kind in "iuf":
            return "intervals"
        plain = all(isinstance(label, str | int | float) for label in labels)
        return None if plain else "objects"
    inferred = pd.api.types.infer_dtype(series)
    if inferred.startswith("timedelta"):
        return "duration"
    return (
        "objects" if inferred in {"mixed", "mixed-integer", "period", "interval", "time"} else None
    )
