"""The rows of the table: which coefficients of each model belong to which term and level."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from pyelcic._inputs.formulas import Term
from pyelcic._report.context import Levels
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record

SMOOTH = re.compile(r"(\w+::)?(curve|ns|nsk|bs|cr|cs|cc|rcs|poly)\(")
LINE_OF_CURVE = re.compile(r"curve\((.*)\)")


@dataclass
class Row:
    """For each model, by its position: the coefficient that it `estimates` here, those that it
    `tests` together, that this is among its `references`, or why it has none of these in a term
    that it holds. `name` is the coefficient's.
    """

    term: str
    level: str
    estimates: dict[int, int] = field(default_factory=dict)
    tests: dict[int, list[int]] = field(default_factory=dict)
    references: set[int] = field(default_factory=set)
    absences: dict[int, str] = field(default_factory=dict)
    name: str | None = None
    is_contrast: bool = False


class TermRows:
    """`fits` may lack a model that has no estimates. The first to hold a term decides its order."""

    def __init__(self, record: Record, fits: Mapping[int, Estimates], levels: Levels) -> None:
        self._record, self._fits, source = record, fits, record.require_source()
        self._levels = {_bare(factor): own for factor, own in levels.items()}
        self._owners = source.column_terms
        known = {t.name: t for own in source.formulas.formulas[::-1] for t in own.terms}
        held = [self._owners[column] for fit in fits.values() for column in fit.columns]
        self.terms = {
            name: known.get(name) or Term(name, name, tuple(name.split(":")), ())
            for name in dict.fromkeys([*source.full.terms, *filter(None, held)])
        }

    def __iter__(self) -> Iterator[Row]:
        for term in self.terms.values():
            yield from [self._curve(term)] if self._is_smooth(term) else self._levels_of(term)

    def _is_smooth(self, term: Term) -> bool:
        return any(SMOOTH.match(factor) for factor in term.factors)

    def curves_of(self, name: str) -> list[str]:
        """The terms that bend this one."""
        return [own.name for own in self.terms.values() if name in self._lines(own)]

    def containing(self, name: str) -> list[str]:
        """The curves and interactions beside which its coefficients mean something else."""
        own = self.terms[name]
        return [
            other.name
            for other in self.terms.values()
            if _straight(own) < _straight(other) or name in self._lines(other)
        ]

    def _lines(self, term: Term) -> list[str]:
        """The terms that have a line in place of one or more of its curves."""
        if not self._is_smooth(term):
            return []
        return [
            other.name
            for other in self.terms.values()
            if other is not term
            and _straight(other) == _straight(term)
            and set(filter(LINE_OF_CURVE.fullmatch, other.factors)) < set(term.factors)
        ]

    def _positions(self, fit: Estimates, *terms: str) -> list[int]:
        return [n for n, column in enumerate(fit.columns) if self._owners[column] in terms]

    def _holding(self, term: Term) -> dict[int, Estimates]:
        """The models in which its coefficients mean something: not where it is part of a curve."""
        curves = self.curves_of(term.name)
        return {
            model: fit
            for model, fit in self._fits.items()
            if self._positions(fit, term.name) and not self._positions(fit, *curves)
        }

    def _curve(self, term: Term) -> Row:
        parts = term.name, *self._lines(term)
        tests = {model: self._positions(fit, *parts) for model, fit in self._holding(term).items()}
        return Row(term.name, "", tests=tests)

    def _levels_of(self, term: Term) -> list[Row]:
        levels = self._indicated(term)
        rows = {level: Row(term.name, level) for level in levels}
        meanings: dict[str, int] = {}
        for column in self._record.require_source().full.columns:
            if self._owners[column] == term.name and self._record.origins[column][0] == 0:
                self._row_for(term, column, rows, meanings)
        for model, fit in self._holding(term).items():
            for position in self._positions(fit, term.name):
                self._row_for(term, fit.columns[position], rows, meanings).estimates[model] = (
                    position
                )
            absent = [rows[level] for level in levels if model not in rows[level].estimates]
            if len(absent) == 1:
                absent[0].references.add(model)
        for model, fit in self._fits.items():
            if term.name in fit.candidate.terms:
                why = (
                    "in curve" if self._positions(fit, *self.curves_of(term.name)) else "redundant"
                )
                for row in rows.values():
                    row.absences[model] = why
        return list(rows.values())

    def _indicated(self, term: Term) -> list[str]:
        """A factor's levels, if its columns are their indicators."""
        levels = self._levels.get(_bare(term.name), {})
        names = (
            n
            for n, owner in zip(self._record.column_names, self._owners, strict=True)
            if owner == term.name
        )
        return list(levels) if any(self._label(term, name)[0] in levels for name in names) else []

    def _row_for(
        self, term: Term, column: int, rows: dict[str, Row], meanings: dict[str, int]
    ) -> Row:
        """Columns share a row only if they have the same values."""
        label, is_contrast = self._label(term, self._record.column_names[column])
        coordinates, floors = self._record.columns.coordinates, self._record.columns.floors
        first = meanings.setdefault(label, column)
        if np.linalg.norm(coordinates[first] - coordinates[column]) > floors[column]:
            label = f"{label} (another coding)".strip()
        row = rows.setdefault(label, Row(term.name, label, is_contrast=is_contrast))
        row.name = row.name or self._record.column_names[column]
        return row

    def _label(self, term: Term, name: str) -> tuple[str, bool]:
        """A column's levels, and whether it is some other contrast of a factor's."""
        factors = list(map(_bare, term.factors))
        match = re.fullmatch(
            ":".join(f"{re.escape(own)}(.*)" for own in factors), _bare(name), re.S
        )
        if match is None:
            return name * (name != term.name), False
        parts, is_contrast = [], False
        for factor, ending in zip(factors, match.groups(), strict=True):
            levels = self._levels.get(factor, {})
            level = next(
                (level for level, own in levels.items() if ending in map(_bare, own)), None
            )
            if ending:
                parts.append(factor + ending if level is None else level)
                is_contrast |= bool(levels) and level is None
        return ":".join(parts), is_contrast


def _bare(code: str) -> str:
    """The two languages quote an awkward name in different places."""
    return code.replace("`", "")


def _straight(term: Term) -> set[str]:
    return {LINE_OF_CURVE.sub(r"\1", factor) for factor in term.factors}
