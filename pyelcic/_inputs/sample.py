"""One common sample for all candidates: which rows are used, and in what order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import chain
from typing import Any

import numpy as np

from pyelcic._core.data.panel import Panel
from pyelcic._core.types import Array
from pyelcic._declarations import FREQUENCY, PRECISION, Declaration
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import InputError, counted, listing
from pyelcic._inputs.dropout import Needs, restore_visits
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.losses import list_reasons, note_losses
from pyelcic._inputs.variables import Variable, blanks_as_missing, check_finite, check_numeric

IMPUTE = "To keep them, impute, and give the list of imputations as `data`."


class Schedule(Enum):
    """Whether the rows of a cluster are visits, and whether their times are common to all."""

    SHARED = "shared"
    IRREGULAR = "irregular"
    UNORDERED = "unordered"


@dataclass(frozen=True)
class Data:
    """The formulas' variables, and the columns with a role of their own.

    `trials` are the row totals of a two-column outcome. `extra` holds the columns of the arguments
    that only one method has. Those of its role "complete" only decide which rows are complete.
    `imputation` numbers the imputations, where they are stacked in one frame.
    """

    declaration: Declaration
    variables: Mapping[str, Variable]
    groups: tuple[Variable, ...] = ()
    time: Variable | None = None
    weights: Variable | None = None
    offset: Variable | None = None
    trials: Variable | None = None
    extra: Mapping[str, tuple[Variable, ...]] = field(default_factory=dict)
    imputation: Variable | None = None
    weights_type: str = PRECISION

    @property
    def frequencies(self) -> Array | None:
        return self.weights.values if self.weights and self.weights_type == FREQUENCY else None

    @property
    def roles(self) -> dict[str, tuple[str, ...]]:
        """The names of each argument's columns."""
        single = {"time": self.time, "weights": self.weights, "offset": self.offset}
        given = {"groups": self.groups, **{r: (c,) for r, c in single.items() if c}, **self.extra}
        return {role: tuple(column.name for column in own) for role, own in given.items() if own}

    @property
    def in_roles(self) -> list[Variable]:
        """The columns of all the arguments."""
        columns = (*self.groups, self.time, self.weights, self.offset, *chain(*self.extra.values()))
        return [column for column in columns if column]

    @classmethod
    def of(cls, declaration: Declaration, given: Mapping[str, tuple[Variable, ...]]) -> Data:
        """Sort the columns `given` for each declared argument. The variables are added later."""
        for name, column in declaration.columns.items():
            if column.required and not given.get(name):
                raise InputError(f"`{name}` must give {column.meaning}.")
        extra = {name: columns for name, columns in given.items() if columns}
        time, weights, offset = (extra.pop(n, [None])[0] for n in ("time", "weights", "offset"))
        return cls(declaration, {}, extra.pop("groups", ()), time, weights, offset, extra=extra)


@dataclass(frozen=True, eq=False)
class Sample:
    """The design's rows as positions in the data.

    Where the outcome is not `observed`, a variable may borrow its value from another row;
    `sources` then overrides `rows`. `factors` are the variables whose levels have been counted.
    `units_from` names the argument whose columns made the `panel`. A resample holds each unit once,
    with the number of its `draws`. `roles` has the names of each argument's columns. The data's
    `variables` are at hand during the analysis, to name levels; their `titles` stay for a report.
    """

    rows: Array
    n_dropped: int
    panel: Panel | None = None
    observed: Array | None = None
    sources: Mapping[str, Array] = field(default_factory=dict)
    weights: Array | None = None
    offset: Array | None = None
    factors: frozenset[str] = frozenset()
    schedule: Schedule = Schedule.SHARED
    extra: Mapping[str, Array] = field(default_factory=dict)
    units_from: str = "groups"
    weights_type: str = PRECISION
    draws: Array | None = None
    roles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    variables: Mapping[str, Variable] = field(default_factory=dict, metadata={"stored": False})
    titles: Mapping[str, str] = field(default_factory=dict)
    weights_may_count: bool = False  # they were given as whole numbers

    @property
    def frequencies(self) -> Array | None:
        """How many copies there are of each row, where the weights or the draws say that."""
        return self.weights if self.weights_type == FREQUENCY else self.draws

    @property
    def summed_weights(self) -> Array | None:
        """Each row's weight, summed over its draws."""
        if self.weights is None or self.draws is None:
            return self.draws if self.weights is None else self.weights
        return self.weights * self.draws

    @property
    def row_counts(self) -> Array:
        """The `frequencies`, or ones where there are none."""
        return np.ones(len(self.rows)) if self.frequencies is None else self.frequencies

    @property
    def unit_counts(self) -> Array:
        return self.row_counts[self.panel.bounds[:-1]] if self.panel else self.row_counts

    def at(self, positions: Array, panel: Panel | None) -> Sample:
        """Some of the design's rows, in any order and perhaps repeated."""
        optional = {n: getattr(self, n) for n in ("observed", "weights", "offset", "draws")}
        taken: dict[str, Any] = {
            n: None if v is None else v[positions] for n, v in optional.items()
        }
        for name in ("sources", "extra"):
            taken[name] = {key: values[positions] for key, values in getattr(self, name).items()}
        return replace(self, rows=self.rows[positions], panel=panel, **taken)

    def take(self, variable: Variable) -> Variable:
        return variable.take(self.sources.get(variable.name, self.rows))

    def count_units(self, rows: Array) -> int:
        """The number of units with an observed row in a mask."""
        if self.observed is not None:
            rows = rows & self.observed
        if self.panel:
            rows = np.logical_or.reduceat(rows, self.panel.bounds[:-1])
        return int(self.unit_counts @ rows)


def complete_rows(
    data: Data, formulas: Formulas, diagnostics: Diagnostics, *, needs_outcome: bool = True
) -> Array:
    """The mask of the rows that have every variable, and a positive weight."""
    outcomes, others = _needed(data, formulas)
    _check_ids(data.groups, outcomes + others)
    is_empty = empty_rows(data, len((outcomes + others)[0].values))
    return _usable_rows(data, outcomes if needs_outcome else [], others, is_empty, diagnostics)


def empty_rows(data: Data, n_rows: int) -> Array:
    """The mask of the rows with a weight of zero, or no trials."""
    is_empty = np.zeros(n_rows, dtype=bool)
    for column in filter(None, (data.weights, data.trials)):
        is_empty |= column.values == 0
    return is_empty


def sample_of(
    data: Data, rows: Array, panel: Panel | None = None, schedule: Schedule = Schedule.SHARED
) -> Sample:
    n_given = len(next(iter(data.variables.values())).values)
    return Sample(
        rows,
        n_given - len(rows),
        panel,
        weights=data.weights.values[rows] if data.weights else None,
        offset=data.offset.values[rows] if data.offset else None,
        schedule=schedule,
        weights_type=data.weights_type,
    )


def _needed(data: Data, formulas: Formulas) -> tuple[list[Variable], list[Variable]]:
    """The variables that make the outcome, and the others that decide which rows are complete."""
    deciding = [formulas.full, *formulas.auxiliary.values()]
    covariates = dict.fromkeys(name for formula in deciding for name in formula.covariates)
    outcomes = [data.variables[n] for n in formulas.full.response_variables if n not in covariates]
    roles = [column for column in (data.time, data.weights, data.offset) if column]
    roles += [column for columns in data.extra.values() for column in columns]
    return outcomes, [data.variables[name] for name in covariates] + roles


def tidy(data: Data) -> Data:
    """Refuse impossible values, and read blank text as missing."""
    for column in (*data.variables.values(), *data.in_roles):
        check_finite(column)
    for role, variable in (("weight", data.weights), ("offset", data.offset)):
        if variable:
            check_numeric(variable, role)
    if data.weights and (data.weights.values < 0).any():
        raise InputError(
            f"The weight '{data.weights.name}' has the negative value "
            f"{np.nanmin(data.weights.values):g}. Correct it, or set it to zero to drop the row."
        )
    return replace(
        data,
        variables={n: blanks_as_missing(v) if v.labels else v for n, v in data.variables.items()},
        groups=tuple(map(blanks_as_missing, data.groups)),
        time=data.time and blanks_as_missing(data.time),
        extra={role: tuple(map(blanks_as_missing, own)) for role, own in data.extra.items()},
    )


def _any_missing(variables: Sequence[Variable], n_rows: int) -> Array:
    missing = np.zeros(n_rows, dtype=bool)
    for variable in variables:
        missing |= variable.missing
    return missing


def _check_ids(groups: tuple[Variable, ...], others: list[Variable]) -> None:
    for column in groups:
        stray = column.missing
        if stray.any():
            stray = stray & ~np.logical_and.reduce([variable.missing for variable in others])
        if stray.any():
            raise InputError(
                f"The id '{column.name}' is missing in row {stray.argmax() + 1} "
                f"({counted(int(stray.sum()), 'row')} in all). Fill it in, or remove those rows."
            )


def _usable_rows(
    data: Data,
    outcomes: list[Variable],
    others: list[Variable],
    is_empty: Array,
    diagnostics: Diagnostics,
) -> Array:
    """The mask of the complete rows. An empty row holds no one, so it is not counted as lost."""
    holes = {v.name: v.missing[~is_empty] for v in outcomes + others if not v.is_plainly_finite}
    holes = {name: rows for name, rows in holes.items() if rows.any()}
    reasons, usable = {f"missing '{name}'": rows for name, rows in holes.items()}, ~is_empty
    if reasons:
        usable[~is_empty] = ~np.logical_or.reduce(list(reasons.values()))
    if not usable.any():
        causes = reasons | ({"zero weight or no trials": is_empty} if is_empty.any() else {})
        raise InputError(
            f"No row is complete ({list_reasons(causes) or 'the data are empty'}). "
            "Leave out or impute the columns that are mostly missing."
        )
    _note_empty_rows(data, is_empty, diagnostics)
    advice = "" if data.declaration.without_imputations else IMPUTE
    if holes.keys() <= {outcome.name for outcome in outcomes}:
        advice = f"Only outcomes are missing. {data.declaration.for_missing_outcomes}"
    counts = None if data.frequencies is None else data.frequencies[~is_empty]
    rows = "non-empty rows" if is_empty.any() else "rows"
    note_losses(reasons, diagnostics, rows, advice, counts)
    return usable


def _note_empty_rows(data: Data, is_empty: Array, diagnostics: Diagnostics) -> None:
    count = int(is_empty.sum())
    share = f"{count:,} of {len(is_empty):,} rows"
    if data.weights and data.frequencies is None and (data.weights.values == 0).any():
        text = f"Left out {share}, for a weight of zero."
        diagnostics.note(text, Code.ZERO_WEIGHTS, values={"count": count})
    elif count:
        diagnostics.note(f"Left out {share} as empty cells, which count no one.")


def draw_with_missing_outcomes(data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
    usable = complete_rows(data, formulas, diagnostics, needs_outcome=False)
    sample, outcomes = sample_of(data, np.flatnonzero(usable)), _needed(data, formulas)[0]
    observed = ~_any_missing(outcomes, len(usable))[sample.rows]
    names = listing(variable.name for variable in outcomes)
    if observed.all():
        raise InputError("No outcome is missing, so there is nothing to weight. Use `select_glm`.")
    if not observed.any():
        raise InputError(f"The outcome {names} is missing in every complete row.")
    borrowed = np.where(observed, sample.rows, sample.rows[observed][0])
    return replace(sample, observed=observed, sources={v.name: borrowed for v in outcomes})


def draw_with_dropout(
    data: Data, formulas: Formulas, truncate: bool, diagnostics: Diagnostics
) -> Sample:
    assert data.time is not None
    outcomes, others = _needed(data, formulas)
    _check_ids(data.groups, outcomes + others)
    observed = ~_any_missing(outcomes, len(data.time.values))
    roles = {role: c for role, c in (("weights", data.weights), ("offset", data.offset)) if c}
    everywhere = [data.variables[name] for name in formulas.full.covariates] + [*roles.values()]
    at_risk = [
        data.variables[name]
        for name in formulas.auxiliary["dropout"].covariates
        if name not in formulas.full.covariates
    ]
    needs = Needs(everywhere, at_risk, data.extra.get("complete", ()))
    grid = restore_visits(data.groups, data.time, observed, needs, truncate, diagnostics)
    values = {role: c.values[grid.sources[c.name]] for role, c in roles.items()}
    if "weights" in values and not values["weights"].all():
        raise InputError(
            "`weights` has zeros, which would pass for dropout. Remove those subjects."
        )
    n_dropped = int(observed.sum() - grid.observed.sum())
    return Sample(
        grid.rows,
        n_dropped,
        grid.panel,
        grid.observed,
        grid.sources,
        values.get("weights"),
        values.get("offset"),
    )
