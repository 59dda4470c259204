"""Formulas and model matrices as either language's front end hands them over."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import prod

from pyelcic._core.data.terms import Hierarchy, find_margins, mask_of, members
from pyelcic._core.types import Array
from pyelcic._declarations import Declaration
from pyelcic._errors import InputError, listing
from pyelcic._limits import MAX_EQUATIONS, MAX_INTERACTIONS


def too_many_terms(count: str) -> InputError:
    return InputError(
        f'The formula has {count} terms. A search such as `candidates="window"` takes at most '
        f"{MAX_EQUATIONS:,}; `select_penalized`, `select_cox` and `select_ordinal` screen any "
        f"number of columns, and up to {MAX_INTERACTIONS:,} interactions. Use fewer columns, or "
        "interactions of a lower order."
    )


@dataclass(frozen=True)
class Term:
    """`code` is the term as a formula spells it, `factors` its parts, `variables` its columns."""

    name: str
    code: str
    factors: tuple[str, ...]
    variables: tuple[str, ...]


@dataclass(frozen=True)
class Formula:
    """`declared` are the variables that the formula itself makes factors.

    A `fitted` formula stands for the union of other programs' fits, whose columns may repeat.
    `curves` gives the line of each factor that is a curve: x for curve(x).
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

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @cached_property
    def covariates(self) -> list[str]:
        names = [name for term in self.terms for name in term.variables]
        return list(dict.fromkeys([*names, *self.offset_variables]))

    @cached_property
    def positions(self) -> dict[frozenset[str], int]:
        return {frozenset(term.factors): index for index, term in enumerate(self.terms)}

    @cached_property
    def margins(self) -> tuple[int, ...]:
        """A curve contains its line."""
        return find_margins([own | self._lines_in(own) for own in self.positions])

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
        return f"{self.response} ~ {' + '.join([*codes, *self.offsets])}"

    def subset(self, other: Formula) -> int | None:
        """`other` as a mask of these terms, if it is one of the models that they generate."""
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
            if frozenset(term.factors) not in self.positions:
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

    @cached_property
    def hierarchy(self) -> Hierarchy:
        named = self.full.find(self.keep, "keep") | self.full.find(self.exposure, "exposure")
        return Hierarchy(self.full.margins, named | self.confounders)

    @cached_property
    def own_matrix(self) -> list[int]:
        """The listed candidates that the full model's columns cannot express."""
        return [i for i, model in enumerate(self.listed) if self.full.subset(model) is None]

    def check_size(self, can_screen: bool) -> None:
        """Each term is at least one equation, unless it can be screened out."""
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
        kept = {frozenset(full.terms[term].factors) for term in members(mask)}
        for candidate in self.listed:
            if candidate.response not in {"", full.response}:
                raise InputError(
                    f"The candidate '{candidate.text}' has the outcome '{candidate.response}', "
                    f"but the full model has '{full.response}'. Criteria compare one outcome only."
                )
            # R lists strata() and cluster() here too, and has checked those.
            offsets = [code for code in candidate.offsets if code.startswith("offset(")]
            if offsets and set(candidate.offsets) != set(full.offsets):
                raise InputError(
                    f"The candidate '{candidate.text}' has {listing(offsets)}, unlike "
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
    """`values` is columns × rows; `assign` gives each column's term, -1 for the intercept."""

    values: Array
    names: list[str]
    assign: list[int]
