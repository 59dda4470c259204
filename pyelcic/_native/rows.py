"""The rows that a fit used, in the data's order, with the variables of its formula."""

from collections.abc import Collection
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from pyelcic._core.data.rounding import without_rounding
from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._frontend.columns import InputFrame
from pyelcic._frontend.kept import Kept, KeptColumn, pack, terms_of, with_inputs
from pyelcic._frontend.matrices import blueprint
from pyelcic._frontend.parsing import Parser
from pyelcic._frontend.recipes import Recipe, design_rows
from pyelcic._results.estimates import Estimates
from pyelcic._results.native_fitters import write_out

ROUNDING = 1e-13  # what the way through the basis may cost a column, as a share of its largest


class NativeRows:
    """A fit's rows, with our columns `x` and their `names`. `data` supplies what was not kept."""

    def __init__(self, fit: Estimates, index: pd.Index, data: Any) -> None:
        self.fit, self.record, self.source = fit, fit.record, fit.record.require_source()
        self.written = write_out(self.record)
        self.order, self.index = self.written.order, index[self.written.positions]
        self.recipe = cast(Recipe, self.record.recipe)
        self.parser = Parser(self.recipe["names"])
        self.names = fit.names[: len(fit.columns)]
        self.origins = fit.origins[: len(fit.columns)]
        self.x = self._columns(fit.columns)
        self.y = self.record.design.y[self.order]

        own = [self.record.origins[column] for column in fit.candidate.columns]
        self.terms = terms_of(self.recipe, own)
        self.has_intercept = any(self.recipe["assign"][m][column] < 0 for m, column in own)
        self.needed = with_inputs(
            self.recipe, self.parser, self.parser.variables(" ".join(self.terms))
        )
        self.is_contextual = any("code" in self.recipe["examples"][n] for n in self.needed) or any(
            plan["terms"][term] in self.terms
            for plan in self.recipe["matrices"]
            for term in plan["contextual"]
        )
        self.response = self.source.rest.response.name
        nothing = Kept(outcome=self.parser.aliases.get(self.response, ""), roles={}, columns={})
        kept: Kept = cast(dict[str, Any], self.recipe).get("kept", nothing)
        self.kept: Kept = kept | {
            "columns": {
                name: column | {"values": column["values"][self.written.positions]}
                for name, column in kept["columns"].items()
            }
        }
        self.given = {} if data is None else self._read(InputFrame(data))

    def _columns(self, columns: list[int]) -> Array:
        x = self.record.columns.coordinates[columns] @ self.record.design.basis
        return np.array([without_rounding(row) for row in x]).reshape(x.shape)[:, self.order]

    def take(self, values: Array | None) -> Array | None:
        """Reorder values from the design's order to the data's."""
        return None if values is None else values[self.order]

    def variables(self, code: str) -> dict[str, KeptColumn] | None:
        """The variables that aliased code needs, or None if one is not available."""
        found = {}
        for name in with_inputs(self.recipe, self.parser, self.parser.variables(code)):
            column = self.kept["columns"].get(name) or self.given.get(name) or self._plain(name)
            if column is None:
                return None
            found[name] = column
        return found

    def _plain(self, name: str) -> KeptColumn | None:
        """A numeric variable rebuilt from the basis, or None unless it is a term of its own."""
        if name not in self._plain_columns:
            return None
        values = self._columns([self._plain_columns[name]])[0]
        kind = self.recipe["examples"][name]["kind"]
        return KeptColumn(values=values, kind=kind, labels=[], held_as=None)

    @cached_property
    def _plain_columns(self) -> dict[str, int]:
        return {
            name: column
            for column, name in enumerate(self.record.column_names)
            if terms_of(self.recipe, [self.record.origins[column]])
            == [self.parser.aliases.get(name)]
            and not self.recipe["examples"][name]["labels"]
        }

    def _read(self, table: InputFrame) -> dict[str, KeptColumn]:
        sample = self.source.sample
        if len(table) != (expected := len(sample.rows) + sample.n_dropped):
            raise InputError(
                f"`data` has {len(table):,} rows, but the selection was given {expected:,}. Give "
                "the same data, with the rows that were dropped."
            )
        rows = sample.rows[self.order]
        if self.is_contextual:
            return {}  # our own columns will serve, since these cannot be computed row by row
        bare = Recipe(**{**self.recipe, "offsets": blueprint([], False), "offset": False})
        x = design_rows(bare, self.origins, InputFrame(table.frame.iloc[rows]), None)[0]
        for name, own, other in zip(self.names, self.x, x, strict=True):
            if name != "Intercept" and not is_same(own, other):
                raise InputError(
                    f"`data` does not give the column '{name}' that was analysed. Give the same "
                    "data, with the rows in the same order."
                )
        return {name: pack(table.variable(name), table, rows) for name in self.needed}

    def role_name(self, role: str, default: str) -> str:
        """The name of an argument's one column, where it was given by name."""
        names = self.kept["roles"].get(role, [])
        return names[0] if len(names) == 1 and names[0] in self.parser.aliases else default

    @cached_property
    def groups(self) -> Array | None:
        """Each row's unit, by its label if those are distinct. None where each row is a unit."""
        groups, labels = self.written.groups, self.record.units
        if groups is None or labels is None or len(np.unique(labels)) <= groups.max():
            return groups
        return labels[groups]


def is_same(ours: Array, theirs: Array) -> bool:
    allowed = 1e-7 * ours.std() + 100 * ROUNDING * np.abs(ours).max()
    return bool((np.abs(theirs - ours) <= allowed).all())


def unused_name(name: str, taken: Collection[str]) -> str:
    return unused_name(f"{name}_", taken) if name in taken else name
