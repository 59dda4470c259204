"""Formulas and model matrices as either language's front end hands them over."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod

from pyelcic._core.data.terms import Hierarchy, find_margins, mask_of, members
from pyelcic._core.types import Array
from pyelcic._declarations import Declaration
from pyelcic._errors import InputError, listing
from pyelcic._limits import MAX_EQUATIONS, MAX_INTERACTIONS


def too_many_terms(count: str) -> InputError:
    return InputError(
        f"The formula has {count} terms. A search takes at most "
        f"{MAX_EQUATIONS:,}; `select_penalized`, `select_cox` and `select_ordinal` screen any "
        f"number of columns, and up to {MAX_INTERACTIONS:,} interactions. Use fewer columns, or "
        "interactions of a lower order."
    )


@dataclass(frozen=True)
class Term:
    """One term of a formula. `code` spells it, `factors` are its parts, and `variables` the data's
    columns that it reads. It `is_column` if it is one of those, untransformed.

    `curves` are the factors that bend, such as a spline. Where a column has a curve, `underlying`
    gives the factors with that column's name in place of each line or curve of it.
    """

    name: str
    code: str
    factors: tuple[str, ...]
    variables: tuple[str, ...]
    is_column: bool = False
    curves: tuple[str, ...] = ()
    underlying: tuple[str, ...] = ()

    @property
    def key(self) -> frozenset[str]:
        """What two spellings of one term, such as a:b and b:a, have in common."""
        return frozenset(self.factors)

    @property
    def subject(self) -> frozenset[str]:
        """What a line and its curves have in common."""
        return frozenset(self.underlying or self.factors)

    def contains(self, other: Term) -> bool:
        """Whether it is an interaction with `other`, or a curve of it."""
        is_within = other.subject <= self.subject and set(other.curves) <= set(self.curves)
        return is_within and (other.subject, other.curves) != (self.subject, self.curves)


@dataclass(frozen=True)
class Formula:
    """One formula. `declared` are the variables that it makes factors, and `specials` R's strata()
    and cluster(). `curves` gives the line of each curve() factor: x for curve(x).

    A `fitted` formula stands for the union of other programs' fits, whose columns may repeat.
    For a survival time, `end_variables` are the outcome's columns but for a subtracted start.
    """

    text: str
    response: str
    intercept: bool
    terms: tuple[Term, ...]
    offsets: tuple[str, ...] = ()
    response_variables: tuple[str, ...] = ()
    offset_variables: tuple[str, ...] = ()
    declared: frozenset[str] = frozenset()
    fitted: bool = False
    curves: Mapping[str, str] = field(default_factory=dict)
    specials: tuple[str, ...] = ()
    has_dot: bool = False
    has_log_outcome: bool = False
    end_variables: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @cached_property
    def covariates(self) -> list[str]:
        names = [name for term in self.terms for name in term.variables]
        return list(dict.fromkeys([*names, *self.offset_variables]))

    @cached_property
    def positions(self) -> dict[frozenset[str], int]:
        return {term.key: index for index, term in enumerate(self.terms)}

    @cached_property
    def margins(self) -> tuple[int, ...]:
        """For each term, the mask of those that it needs. A curve() needs its line."""
        return find_margins([term.key | self._lines_in(term.factors) for term in self.terms])

    def _lines_in(self, factors: Iterable[str]) -> set[str]:
        return {self.curves[factor] for factor in factors if factor in self.curves}

    @property
    def curve_terms(self) -> int:
        """The mask of the terms that hold a curve."""
        return mask_of(i for i, term in enumerate(self.terms) if self._lines_in(term.factors))

    @property
    def is_regular(self) -> bool:
        """Whether a term's columns are the same in every smaller model that holds it."""
        return self.intercept and all(
            margins.bit_count() == prod(3 if own in self.curves else 2 for own in term.factors) - 2
            for term, margins in zip(self.terms, self.margins, strict=True)
        )

    def with_transforms(self, columns: Mapping[str, str], splines: Collection[str]) -> Formula:
        """Tell each term which of its factors bend.

        `columns` gives the column behind each factor that is a numeric function of one, and
        `splines` are those of them that make several columns.
        """
        if not (splines or self.curves):
            return self
        columns = {t.code: t.variables[0] for t in self.terms if t.is_column} | dict(columns)
        columns |= {curve: columns.get(line, line) for curve, line in self.curves.items()}
        curves = {*splines, *self.curves}
        bent = {columns[curve] for curve in curves}
        columns = {factor: column for factor, column in columns.items() if column in bent}
        terms = (
            replace(
                term,
                curves=tuple(sorted(term.key & curves)),
                underlying=tuple(columns.get(factor, factor) for factor in term.factors),
            )
            for term in self.terms
        )
        return replace(self, terms=tuple(terms))

    def check_curves(self) -> None:
        for term in map(self.terms.__getitem__, members(self.curve_terms)):
            if self._lines_in(term.factors) & set(term.factors):
                raise InputError(
                    f"The term '{term.name}' crosses a curve with its own line. Subtract it, or "
                    "write only the curve, which brings its line."
                )

    def spell(self, mask: int) -> str:
        """The formula of a set of terms."""
        codes = [self.terms[term].code for term in members(mask)]
        if not self.intercept or not codes:
            codes.insert(0, str(int(self.intercept)))
        return f"{self.response} ~ {' + '.join([*codes, *self.offsets, *self.specials])}"

    def subset(self, other: Formula) -> int | None:
        """The mask of the terms of `other`, if it is one of the models that they generate."""
        found = [self.positions.get(factors, -1) for factors in other.positions]
        if -1 in found or other.intercept != self.intercept:
            return None
        mask = mask_of(found)
        return mask if Hierarchy(self.margins).closure(mask) == mask else None

    def mask_named(self, names: Iterable[str]) -> int:
        wanted = set(names)
        return mask_of(number for number, term in enumerate(self.terms) if term.name in wanted)

    def find(self, wanted: Formula | None, argument: str) -> int:
        """The mask of the terms that an argument names."""
        if wanted is None:
            return 0
        for term in wanted.terms:
            if term.key not in self.positions:
                raise InputError(
                    f"`{argument}` names '{term.name}', which is not a term of the formula. "
                    f"Its terms are {listing(self.names)}."
                )
        return mask_of(self.positions[factors] for factors in wanted.positions)


@dataclass(frozen=True)
class Formulas:
    """The formulas of one analysis. `auxiliary` holds the missing-data models, by argument.

    `confounders` is the mask of the terms that were found to predict the `exposure`.
    """

    full: Formula
    keep: Formula | None = None
    listed: tuple[Formula, ...] = ()
    auxiliary: Mapping[str, Formula] = field(default_factory=dict)
    exposure: Formula | None = None
    confounders: int = 0

    @property
    def formulas(self) -> list[Formula]:
        return [self.full, *self.listed, *self.auxiliary.values()]

    def with_transforms(self, columns: Mapping[str, str], splines: Collection[str]) -> Formulas:
        full, *listed = (own.with_transforms(columns, splines) for own in (self.full, *self.listed))
        return replace(self, full=full, listed=tuple(listed))

    @cached_property
    def hierarchy(self) -> Hierarchy:
        named = self.full.find(self.keep, "keep") | self.full.find(self.exposure, "exposure")
        return Hierarchy(self.full.margins, named | self.confounders)

    @cached_property
    def own_matrix(self) -> list[int]:
        """The listed candidates that the full model's columns cannot express."""
        return [i for i, model in enumerate(self.listed) if self.full.subset(model) is None]

    def check_size(self, can_screen: bool) -> None:
        """Refuse more terms than there can be equations, unless they can be screened out."""
        if not can_screen and len(self.full.terms) > MAX_EQUATIONS:
            raise too_many_terms(f"{len(self.full.terms):,}")

    def check(self, declaration: Declaration) -> None:
        full = self.full
        for formula in self.formulas:
            formula.check_curves()
        if full.offsets and declaration.without_offset:
            raise InputError(declaration.without_offset)
        for formula in (full, *self.listed):
            if declaration.in_place_of_intercept and not formula.intercept:
                raise InputError(
                    f"'{formula.text}' removes the intercept, but "
                    f"{declaration.in_place_of_intercept} stands in its place, and cannot be "
                    "removed. Leave out the 0 or the - 1."
                )
        if not (full.terms or full.intercept):
            raise InputError(f"The formula '{full.text}' has no terms. Give the full model.")
        for formula in (full, *self.listed):
            for term in formula.terms:
                if term.code == full.response:
                    raise InputError(f"The outcome '{term.name}' is also a term. Remove the term.")
        for argument, formula in self.auxiliary.items():
            if formula.response or formula.offsets:
                raise InputError(
                    f"`{argument}` takes covariates alone, as in '~ a + b', not '{formula.text}'."
                )
            if outcome := set(formula.covariates) & set(full.response_variables) - set(
                full.covariates
            ):
                raise InputError(
                    f"`{argument}` has the outcome {listing(outcome)}, which is unknown just where "
                    "it is needed. Remove it; for dropout, `lags` adds the previous outcomes."
                )
        mask = full.find(self.keep, "keep")
        kept = {full.terms[term].key for term in members(mask)}
        for candidate in self.listed:
            if candidate.response not in {"", full.response}:
                raise InputError(
                    f"The candidate '{candidate.text}' has the outcome '{candidate.response}', "
                    f"but the full model has '{full.response}'. Criteria compare one outcome only."
                )
            if candidate.offsets and set(candidate.offsets) != set(full.offsets):
                raise InputError(
                    f"The candidate '{candidate.text}' has {listing(candidate.offsets)}, unlike "
                    "the full model. Every candidate takes the full model's offset."
                )
            if absent := kept - set(candidate.positions):
                raise InputError(
                    f"The candidate '{candidate.text}' lacks "
                    f"'{full.terms[full.positions[absent.pop()]].name}', which `keep` names. "
                    "Add the term, or drop `keep`."
                )


@dataclass(frozen=True, eq=False)
class Matrix:
    """A model matrix. `values` is columns × rows; `assign` gives each one's term, or -1."""

    values: Array
    names: list[str]
    assign: list[int]
