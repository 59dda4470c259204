"""The rows of the table: which coefficients of each model belong to which term and level."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from pyelcic._core.types import Array
from pyelcic._inputs.formulas import Term
from pyelcic._report.context import Levels
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record

WHOLE_CURVE, BEND = "whole curve", "non-linear part"


@dataclass
class Row:
    """One row of the table, for a `column` of the pool or for a test.

    For each model, by its position: the coefficient that it `estimates` here, the contrasts that
    it `tests` together, that this is among its `references`, or why it has none of these in a
    term that it holds. Its estimate or test may be `diverging`.
    """

    term: str
    level: str
    column: int | None = None
    estimates: dict[int, int] = field(default_factory=dict)
    tests: dict[int, Array] = field(default_factory=dict)
    references: set[int] = field(default_factory=set)
    absences: dict[int, str] = field(default_factory=dict)
    diverging: set[int] = field(default_factory=set)
    is_contrast: bool = False


class TermRows:
    """Lays out the rows of each term. `fits` may lack a model that has no estimates."""

    def __init__(self, record: Record, fits: Mapping[int, Estimates], levels: Levels) -> None:
        self._record, self._fits, source = record, fits, record.require_source()
        self._levels = {_bare(factor): own for factor, own in levels.items()}
        self._owners = [record.spelling.get(name, name) for name in source.column_terms]
        held = [column for fit in fits.values() for column in fit.columns]
        for column in (*source.full.columns, *held):
            if not self._owners[column] and not record.is_constant(column):
                self._owners[column] = self._adopted(column)
        names = [*map(record.spelling.get, source.full.terms), *map(self._owners.__getitem__, held)]
        self.terms = {
            name: record.glossary.get(name) or Term(name, name, (name,), ())
            for name in filter(None, names)
        }

    def _adopted(self, column: int) -> str:
        """Find a term for a column that a comparison's `full` model gave without one."""
        owned = [other for other, owner in enumerate(self._owners) if owner]
        same = self._equal_to(column, owned)
        return self._record.column_names[column] if same is None else self._owners[same]

    def __iter__(self) -> Iterator[Row]:
        for term in self.terms.values():
            yield from [self._curve(term)] if term.curves else self._levels_of(term)

    def containing(self, name: str) -> list[Term]:
        """The curves and interactions beside which a term's coefficients mean something else."""
        return [other for other in self.terms.values() if other.contains(self.terms[name])]

    def curves_of(self, name: str) -> list[str]:
        subject = self.terms[name].subject
        return [other.name for other in self.containing(name) if other.subject == subject]

    def _alike(self, term: Term) -> list[Term]:
        """The lines and curves that together make a term's whole curve."""
        return [other for other in self.terms.values() if other.subject == term.subject]

    def _positions(self, fit: Estimates, *terms: str) -> list[int]:
        return [n for n, column in enumerate(fit.columns) if self._owners[column] in terms]

    def _holds(self, fit: Estimates, *terms: str) -> bool:
        return any(self._record.spelling[name] in terms for name in fit.candidate.terms)

    def _line_of(self, curve: Term) -> Term | None:
        """The term that a curve bends: that of curve(), or one that a spline's columns hold."""
        record, source = self._record, self._record.require_source()
        named = {n: line for own in source.formulas.formulas for n, line in own.curves.items()}
        columns = self._columns(curve.name) + self._columns("")
        for line in self._alike(curve):
            spans = record.columns.spans([columns, columns + self._columns(line.name)])
            is_held = spans.ranks[0] == spans.ranks[1] and not line.curves
            if named.get(curve.factors[0]) == line.factors[0] or is_held:
                return line
        return None

    def _columns(self, term: str) -> list[int]:
        return [column for column, owner in enumerate(self._owners) if owner == term]

    def _is_bent(self, fit: Estimates, term: Term) -> bool:
        """Whether a covariate that has a curve in the table has more than one slope in a fit."""
        parts = self._alike(term)
        curves = [part.name for part in parts if part.curves]
        n_slopes = len(self._positions(fit, *(part.name for part in parts)))
        return bool(curves and (self._positions(fit, *curves) or n_slopes > 1))

    def _whole_curve(self, term: Term) -> dict[int, Array]:
        """Test all of a covariate's coefficients, with its interactions', wherever it bends."""
        names = [other.name for other in self.terms.values() if term.subject <= other.subject]
        return {
            model: np.eye(len(fit.params))[self._positions(fit, *names)]
            for model, fit in self._fits.items()
            if self._is_bent(fit, term)
        }

    def _curve(self, term: Term) -> Row:
        """Make a curve's row. Where its line is a term too, that one has the whole curve's test."""
        if (line := self._line_of(term)) is None:
            held = {model for model, fit in self._fits.items() if self._holds(fit, term.name)}
            tests = {model: own for model, own in self._whole_curve(term).items() if model in held}
            return Row(term.name, WHOLE_CURVE, tests=tests)
        row = Row(term.name, BEND)
        modifiers = [other.name for other in self.containing(term.name)]
        for model, fit in self._fits.items():
            if self._holds(fit, term.name) and self._holds(fit, *modifiers):
                row.absences[model] = "in interaction"
            elif self._holds(fit, term.name):
                row.absences[model] = "redundant"
                if len(contrasts := self._bend(fit, line)):
                    row.tests[model] = contrasts
        return row

    def _bend(self, fit: Estimates, line: Term) -> Array:
        """The contrasts that are zero if the fit needs no more of a covariate than its line.

        A spline may hold the line itself, so they are not just its own coefficients.
        """
        columns, parts = self._record.columns, [part.name for part in self._alike(line)]
        others = [column for column in fit.candidate.columns if self._owners[column] not in parts]
        rest = columns.spans([others + self._columns(line.name)])
        own, vectors = columns.coordinates[fit.columns], rest.vectors[0]
        outside = own - own @ vectors.T @ vectors
        sizes = np.maximum(np.linalg.norm(outside, axis=1), columns.floors[fit.columns])
        outside[sizes <= columns.floors[fit.columns]] = 0.0
        n_bends = max(fit.estimate.span.ranks[0] - rest.ranks[0], 0)
        directions = np.linalg.svd(outside / sizes[:, None], full_matrices=False)[0][:, :n_bends]
        return np.pad(directions.T * sizes, ((0, 0), (0, len(fit.cutpoints))))

    def _levels_of(self, term: Term) -> list[Row]:
        labels = self._labels(term)
        levels = self._indicated(term, labels)
        rows = [Row(term.name, level) for level in levels]
        placed: dict[int, Row] = {}

        def row_for(column: int) -> Row:
            if column not in placed:
                placed[column] = self._place(term, column, labels, rows)
            return placed[column]

        for column in self._record.require_source().full.columns:
            if self._owners[column] == term.name and self._record.origins[column][0] == 0:
                row_for(column)
        for model, fit in self._fits.items():
            # Beside its curve, a line's coefficient is only the slope below the first knot.
            positions = [] if self._is_bent(fit, term) else self._positions(fit, term.name)
            for position in positions:
                row_for(fit.columns[position]).estimates[model] = position
            absent = [row for row in rows[: len(levels)] if model not in row.estimates]
            if positions and len(absent) == 1:
                absent[0].references.add(model)
        for model, fit in self._fits.items():
            if self._holds(fit, term.name):
                for row in rows:
                    row.absences[model] = "in curve" if self._is_bent(fit, term) else "redundant"
        if any(part.curves and self._line_of(part) is term for part in self._alike(term)):
            if len(rows) != 1 or rows[0].level:
                rows.insert(0, Row(term.name, ""))
            rows[0].level, rows[0].tests = WHOLE_CURVE, self._whole_curve(term)
        return rows

    def _labels(self, term: Term) -> dict[str, str]:
        """The levels that each of a term's columns would stand for, by the name it would have."""
        choices = []
        for factor in map(_bare, term.factors):
            levels = self._levels.get(factor, {})
            own = [(factor + _bare(end), level) for level, ends in levels.items() for end in ends]
            choices.append([(factor, ""), *reversed(own)])
        return {
            ":".join(name for name, _ in parts): ":".join(level for _, level in parts if level)
            for parts in product(*choices)
        }

    def _indicated(self, term: Term, labels: Mapping[str, str]) -> list[str]:
        """A factor's levels, if its columns are their indicators."""
        levels = self._levels.get(_bare(term.code), {})
        pairs = zip(self._record.column_names, self._owners, strict=True)
        names = (_bare(name) for name, owner in pairs if owner == term.name)
        return list(levels) if any(labels.get(name) in levels for name in names) else []

    def _place(self, term: Term, column: int, labels: Mapping[str, str], rows: list[Row]) -> Row:
        """Find or add a column's row. Columns share one only if they have the same values."""
        origins, name = self._record.origins, _bare(self._record.column_names[column])
        elsewhere = {
            row.column: row
            for row in rows
            if row.column is not None and origins[row.column][0] != origins[column][0]
        }
        if (same := self._equal_to(column, list(elsewhere))) is not None:
            return elsewhere[same]
        label = labels.get(name, name)
        namesakes = [row for row in rows if row.level == label]
        if namesakes and namesakes[0].column is None:
            namesakes[0].column = column
            return namesakes[0]
        if namesakes:
            is_recoded = namesakes[0].column in elsewhere
            label = f"{label} ({'another coding' if is_recoded else f'column {len(rows) + 1}'})"
        has_levels = any(_bare(factor) in self._levels for factor in term.factors)
        rows.append(Row(term.name, label.strip(), column))
        rows[-1].is_contrast = has_levels and name not in labels
        return rows[-1]

    def _equal_to(self, column: int, others: list[int]) -> int | None:
        """The first of the `others` with a column's values."""
        columns = self._record.columns
        gaps = np.linalg.norm(columns.coordinates[others] - columns.coordinates[column], axis=1)
        return next((others[n] for n in np.flatnonzero(gaps <= columns.floors[column])), None)


def _bare(code: str) -> str:
    """Remove a name's backticks, which the two languages put in different places."""
    return code.replace("`", "")
