"""One set of coefficients for models that code their terms in different ways.

Columns are matched by their values, which the pool holds as coordinates, and never by name. Where
some of a model's columns span the same space as some that are already listed, its coefficients are
converted to those. Its other columns join the list. So the first model keeps its coding.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from pyelcic._core.data.spans import COLLINEAR, Columns
from pyelcic._core.types import Array
from pyelcic._inputs.formulas import Term
from pyelcic._results.estimates import Estimates
from pyelcic._results.predictor import Predictor
from pyelcic._results.record import CUTPOINT

Origin = tuple[int, int]
INVOLVED = 1e-6  # of a column's spread: the least share that makes another column a part of it


@dataclass(frozen=True, eq=False)
class Meanings:
    """The pool's columns by origin. With `absorbs_intercept`, a constant makes no difference."""

    columns: Columns
    origins: list[Origin]
    absorbs_intercept: bool


@dataclass(frozen=True, eq=False)
class Member:
    """One fit's coefficients, with the (matrix, column) that each multiplies, and that one's term.

    `meanings` is None where the analysis has one matrix, and so one coding.
    """

    terms: tuple[str, ...]
    names: list[str]
    origins: list[Origin]
    coefficients: Predictor
    column_terms: list[str]
    meanings: Meanings | None
    glossary: dict[str, Term]

    @classmethod
    def of(cls, fit: Estimates) -> Member:
        record, meanings = fit.record, None
        if record.origins[-1][0] > 0:
            meanings = Meanings(record.columns, record.origins, fit.model.absorbs_intercept)
        labels = record.source.column_terms if record.source else record.column_names
        terms = [labels[column] for column in fit.columns]
        glossary = {name: record.glossary[name] for name in terms if name in record.glossary}
        return cls(
            fit.candidate.terms, fit.names, fit.origins, fit.coefficients, terms, meanings, glossary
        )


@dataclass(frozen=True, eq=False)
class Conversion:
    """Turns a member's coefficients into those of the `origins`, by any `matrix`.

    `terms` gives the listed term for each of its own, and `recoded` are those that changed.
    """

    origins: list[Origin]
    matrix: Array | None
    terms: dict[str, str]
    recoded: tuple[str, ...] = ()

    @property
    def contrasts(self) -> Array:
        return np.eye(len(self.origins)) if self.matrix is None else self.matrix


def numbered(names: Sequence[str]) -> list[str]:
    """Tell equal names apart, by numbering those after the first."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


class CommonCoding:
    """The members' common columns. Their meanings are the first's: the rest may be resamples."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.term_of = {
            o: t for m in members for o, t in zip(m.origins, m.column_terms, strict=False)
        }
        name_of = {o: n for m in members for o, n in zip(m.origins, m.names, strict=True)}
        self.glossary = {name: term for m in members for name, term in m.glossary.items()}
        meanings = members[0].meanings
        self._space = _Space(meanings, {o: name_of[o] for o in self.term_of}) if meanings else None
        self._listed: list[Origin] = []
        known: dict[tuple[Origin, ...], Conversion] = {}
        for member in members:
            if tuple(member.origins) not in known:
                known[tuple(member.origins)] = self._convert(member)
        self.conversions = [known[tuple(member.origins)] for member in members]

        listed = list(dict.fromkeys(o for own in known.values() for o in own.origins))
        names = [name_of[origin] for origin in listed]
        self.name_of = dict(zip(listed, numbered(names), strict=True))
        self.homonyms = [name for name, count in Counter(names).items() if count > 1]
        cutpoints = sorted(origin for origin in listed if origin[0] == CUTPOINT)
        self.origins = self._in_order([o for o in listed if o[0] != CUTPOINT]) + cutpoints
        self.names = [self.name_of[origin] for origin in self.origins]
        self._position = {origin: number for number, origin in enumerate(self.origins)}

    def _in_order(self, origins: list[Origin]) -> list[Origin]:
        """Sort columns as the pool first has their values, with each term's together."""
        if self._space is None:
            return sorted(origins)
        origins = sorted(origins, key=self._space.first_like)
        terms = list(dict.fromkeys(["", *(self.term_of[origin] for origin in origins)]))
        return sorted(origins, key=lambda origin: terms.index(self.term_of[origin]))

    def positions(self, conversion: Conversion) -> Array:
        return np.array([self._position[origin] for origin in conversion.origins], dtype=int)

    def overlapping(self) -> list[str]:
        """The terms with listed columns that are combinations of one another."""
        origins = self._space.dependent(self._listed) if self._space else []
        return list(dict.fromkeys(self.term_of[o] or self.name_of[o] for o in origins))

    def _convert(self, member: Member) -> Conversion:
        space, terms = self._space, {term: term for term in member.column_terms}
        if space is None:
            return Conversion(member.origins, None, terms)
        own, cutpoints = np.split(np.arange(len(member.origins)), [len(member.column_terms)])
        columns = [member.origins[position] for position in own]
        equals = {column: space.same_as(column, self._listed) for column in columns}
        target = [same_as for same_as in equals.values() if same_as]
        if len(target) < len(columns):
            shared, theirs = space.common(columns, self._listed)
            if len(replacing := space.independent([*target, *theirs])) != len(shared):
                shared, replacing = [c for c in columns if equals[c]], target  # too near to tell
            added = [column for column in columns if column not in shared]
            target = replacing + added
            self._listed += added
        matrix = np.eye(len(member.origins))
        matrix[: len(own), : len(own)] = weights = space.express(columns, target)
        # The constant that recoding takes out of the linear predictor moves the cut points.
        matrix[np.ix_(cutpoints, own)] = space.levels(target) @ weights - space.levels(columns)

        unclaimed, recoded = np.ones(len(target), dtype=bool), []
        for column, parts in zip(columns, space.parts(columns, target, weights).T, strict=True):
            term = self.term_of[column]
            if (new := np.flatnonzero(parts & unclaimed)).size:
                terms[term] = self.term_of[target[new[-1]]]
            unclaimed &= ~parts
            if not equals[column] and column not in target:
                recoded.append(term)
        names = tuple(terms[term] or "Intercept" for term in recoded)
        return Conversion([*target, *member.origins[len(own) :]], matrix, terms, names)


class _Space:
    """The geometry of columns. One that only a resample's screening kept goes by its name."""

    def __init__(self, meanings: Meanings, wanted: dict[Origin, str]) -> None:
        self._row = {origin: row for row, origin in enumerate(meanings.origins)}
        self._pool = meanings.origins
        known, floors = meanings.columns.coordinates, meanings.columns.floors
        unknown = {origin: name for origin, name in wanted.items() if origin not in self._row}
        names = list(dict.fromkeys(unknown.values()))
        self._row |= {origin: len(known) + names.index(name) for origin, name in unknown.items()}
        coordinates = np.pad(known, (0, len(names)))
        coordinates[len(known) :, known.shape[1] :] = np.eye(len(names))
        self._levels = coordinates[:, 0] / coordinates[0, 0] if meanings.absorbs_intercept else None
        self._columns = Columns(
            coordinates[:, int(meanings.absorbs_intercept) :],
            np.append(floors, np.full(len(names), INVOLVED)),
        )

    def _rows(self, origins: Sequence[Origin]) -> list[int]:
        return [self._row[origin] for origin in origins]

    def _at(self, origins: Sequence[Origin]) -> Array:
        return self._columns.coordinates[self._rows(origins)]

    def _floors(self, origins: Sequence[Origin]) -> Array:
        return self._columns.floors[self._rows(origins)]

    def levels(self, origins: Sequence[Origin]) -> Array:
        """The columns' means, where the intercept is absorbed."""
        return np.zeros(len(origins)) if self._levels is None else self._levels[self._rows(origins)]

    def same_as(self, origin: Origin, among: Sequence[Origin]) -> Origin | None:
        """The first column with the same values."""
        gaps = np.hypot(
            np.linalg.norm(self._at(among) - self._at([origin]), axis=1),
            self.levels(among) - self.levels([origin]),
        )
        same = np.flatnonzero(gaps <= self._floors([origin]))
        return among[int(same[0])] if same.size else None

    def first_like(self, origin: Origin) -> Origin:
        return self.same_as(origin, self._pool) or origin

    def independent(self, origins: Sequence[Origin]) -> list[Origin]:
        used = self._columns.spans([self._rows(origins)]).used[0]
        return list(compress(origins, used))

    def _within(self, origins: Sequence[Origin], others: Sequence[Origin]) -> list[Origin]:
        vectors, points = self._columns.spans([self._rows(others)]).vectors[0], self._at(origins)
        remainders = np.linalg.norm(points - points @ vectors.T @ vectors, axis=1)
        return list(compress(origins, remainders <= self._floors(origins)))

    def common(self, left: list[Origin], right: list[Origin]) -> tuple[list[Origin], list[Origin]]:
        """The most columns of each side that span one space."""
        while True:
            right = self._within(right, left)
            if len(fewer := self._within(left, right)) == len(left):
                return left, right
            left = fewer

    def express(self, origins: Sequence[Origin], basis: Sequence[Origin]) -> Array:
        """Write each column as a combination, `basis` × `origins`. Equal ones match exactly."""
        weights = np.zeros((len(basis), len(origins)))
        equals = [self.same_as(origin, basis) for origin in origins]
        if None in equals:
            vectors = self._columns.spans([self._rows(basis)]).vectors[0]
            weights = np.linalg.solve(
                np.triu(vectors @ self._at(basis).T), vectors @ self._at(origins).T
            )
        for column, same_as in zip(weights.T, equals, strict=True):
            if same_as:
                column[:] = [other == same_as for other in basis]
        return weights

    def parts(self, origins: Sequence[Origin], basis: Sequence[Origin], weights: Array) -> Array:
        """Which of the `weights` are more than rounding."""
        sizes = np.abs(weights) * np.linalg.norm(self._at(basis), axis=1)[:, None]
        return sizes > INVOLVED / COLLINEAR * self._floors(origins)

    def dependent(self, origins: list[Origin]) -> list[Origin]:
        """The columns that take part in a linear dependence."""
        basis = self.independent(origins)
        others = [origin for origin in origins if origin not in basis]
        parts = self.parts(others, basis, self.express(others, basis)).any(axis=1)
        return [basis[position] for position in np.flatnonzero(parts)] + others
