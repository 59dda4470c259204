"""Finds the levels that separate a model or force themselves in, and names them as the data do."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pyelcic._analysis.interfaces import PreparedDesign
from pyelcic._core.data.terms import members
from pyelcic._core.linalg import NULL, refined
from pyelcic._core.models.base import Model
from pyelcic._core.types import Array, Status
from pyelcic._errors import counted, in_words
from pyelcic._inputs.variables import Variable
from pyelcic._results.record import Record

RARE_UNITS, RARE_SHARE = 50, 0.25


@dataclass(frozen=True)
class Level:
    """A level of a term, or a cell of an interaction. `rows` is the mask of its observed rows."""

    term: str
    rows: Array
    label: str
    count: str
    n_units: int

    def __str__(self) -> str:
        return f"the {self.count} with {self.label}"


def levels_of(prepared: PreparedDesign, number: int, among: Array) -> Iterator[Level]:
    """One term's levels `among` some rows. A term that lacks a parameter for each has none."""
    frame, sample = prepared.frame, prepared.frame.sample
    columns = list(prepared.layout.columns(frame.formulas.hierarchy.closure(1 << number)))
    codes = np.zeros(len(sample.rows), dtype=np.intp)
    for values in prepared.pool.columns.coordinates[columns] @ prepared.design.basis:
        codes = refined(codes, values, NULL * np.abs(values).max())
    if codes.max() >= max(len(columns), 2):
        return
    term = frame.formulas.full.terms[number]
    variables = [sample.take(sample.variables[n]) for n in term.variables if n in sample.variables]
    seen = np.ones(len(codes), dtype=bool) if sample.observed is None else sample.observed
    for code in np.unique(codes[seen & among]):
        whole = (codes == code) & seen
        label = in_words(_values(own, whole) for own in variables) or f"one value of {term.name}"
        label += "" if among[whole].all() else " that are not otherwise separated"
        rows = whole & among
        count = counted(int(sample.row_counts @ rows), "row")
        n_units = sample.count_units(rows)
        if n_units < sample.row_counts @ rows:
            count += f" ({counted(n_units, 'unit')})"
        yield Level(term.name, rows, label, count, n_units)


def _values(variable: Variable, rows: Array) -> str:
    values = np.unique(variable.values[rows])
    if len(values) == 1 or variable.is_labelled:
        return f"{variable.name} = {in_words(map(variable.show, values), 'or', 6)}"
    return f"{variable.name} from {variable.show(values[0])} to {variable.show(values[-1])}"


def _all_levels(prepared: PreparedDesign, among: Array) -> Iterator[Level]:
    """Each term's levels, with main effects before their interactions."""
    margins = prepared.frame.formulas.hierarchy.margins
    for number in sorted(members(prepared.terms), key=lambda own: margins[own].bit_count()):
        yield from levels_of(prepared, number, among)


def extreme_levels(
    record: Record, designs: Sequence[PreparedDesign], at_infinity: bool = True
) -> dict[str, list[str]]:
    """For each term, phrases such as "no events in the 3 rows with site = Case".

    They are of the outcomes that the link puts `at_infinity`, or else of those that it does not.
    """
    each: dict[tuple[str, str], list[str]] = defaultdict(list)
    for part, prepared in zip(record.parts, designs, strict=True):
        own = (
            _extreme(part.model, prepared, at_infinity)
            if part.model.full_cone or not at_infinity
            else ()
        )
        for level, phrase in dict(own).items():
            each[level].append(phrase)
    found = defaultdict(list)
    for (term, _), phrases in each.items() if len(designs) == 1 else sorted(each.items()):
        is_common = phrases == phrases[:1] * len(designs)
        where = "" if is_common else f" (or the like, in {len(phrases)} of the imputations)"
        found[term].append(max(phrases) + where)
    return dict(found)


def _extreme(
    model: Model, prepared: PreparedDesign, at_infinity: bool
) -> Iterator[tuple[tuple[str, str], str]]:
    """Each extreme level's term and label, with its phrase. Without its rows, others may be so."""
    left = np.ones(prepared.design.n_rows, dtype=bool)
    for _ in range(1 + at_infinity):
        named: list[tuple[Level, str]] = []
        for level in _all_levels(prepared, left):
            if edge := model.edge(level.rows, at_infinity):
                # A cell inside a level that has been named needs no words of its own.
                wider = (own for own in named if _holds(own[0], level, prepared))
                named.append(next(wider, (level, edge)))
                yield (level.term, named[-1][0].label), f"{named[-1][1]} in {named[-1][0]}"
        left = left & ~np.any([level.rows for level, _ in named], axis=0)
        if not named:
            return


def _holds(wider: Level, level: Level, prepared: PreparedDesign) -> bool:
    full = prepared.frame.formulas.full
    outer, inner = (full.terms[full.names.index(own.term)] for own in (level, wider))
    return outer.contains(inner) and bool(wider.rows[level.rows].all())


def one_sided_levels(record: Record, row: int, designs: Sequence[PreparedDesign]) -> list[Level]:
    """The rare levels whose units all lie on one side of a candidate's fit, beyond the hull."""
    found = []
    for part, prepared in zip(record.parts, designs, strict=True):
        model, design = part.model, part.design
        if part.scores.status[row] != Status.OUTSIDE_HULL:
            continue
        span = part.columns.spans([part.candidates[part.scores.candidate[row]].columns])
        scores = model.row_scores(part.scores.estimate(model, span, row))
        for level in _all_levels(prepared, design.is_observed):
            own = design.panel.total(scores * level.rows) if design.panel else scores * level.rows
            is_rare = level.n_units <= min(RARE_UNITS, RARE_SHARE * design.n_units)
            size = NULL * np.abs(scores).max()
            if is_rare and (own.max() > size) != (own.min() < -size):
                found.append(level)
    return sorted(
        {str(own): own for own in found}.values(), key=lambda own: (own.n_units, str(own))
    )


def rare_obstacles(record: Record, designs: Sequence[PreparedDesign]) -> list[Level]:
    """The rare levels that leave no candidate a finite criterion, if that is so."""
    if (record.scores.status != Status.OUTSIDE_HULL).any() or np.isfinite(record.values[0]):
        return []
    closest = int(record.scores.scale.argmin())
    return (
        [] if record.model.declaration.without_ridge else one_sided_levels(record, closest, designs)
    )
