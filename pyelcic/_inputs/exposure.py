"""An exposure among a formula's terms: its columns, its kind, and the terms that hold it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyelcic._core.data.contrasts import averaged_slopes
from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import orthogonalize
from pyelcic._core.data.terms import mask_of, members
from pyelcic._core.types import Array
from pyelcic._errors import InputError, listing
from pyelcic._inputs.formulas import Formulas, Matrix
from pyelcic._inputs.pool import Encoded


def check_exposure(formulas: Formulas) -> None:
    if formulas.exposure is None:
        return
    terms = formulas.exposure.terms
    if len(terms) != 1 or len(terms[0].factors) != 1:
        given = listing(term.name for term in terms) or "none"
        raise InputError(
            f"`exposure` must be one term that is no interaction, not {given}. Analyse one "
            "exposure at a time, and `keep` any other terms."
        )
    formulas.full.find(formulas.exposure, "exposure")
    if formulas.listed:
        raise InputError(
            "`exposure` adds the terms that predict it to every candidate, so it needs a search, "
            "and not a list of `candidates`. For your own list, `keep` the exposure."
        )


@dataclass(frozen=True, eq=False)
class Exposure:
    """The exposure in one imputation. It reads the raw columns, before they become a basis."""

    formulas: Formulas
    encoded: Encoded

    @cached_property
    def term(self) -> int:
        return next(members(self.formulas.full.find(self.formulas.exposure, "exposure")))

    @property
    def name(self) -> str:
        return self.formulas.full.terms[self.term].name

    @cached_property
    def covariates(self) -> int:
        """The mask of the terms that do not contain it."""
        full = self.formulas.full
        holding = mask_of(filter(self._is_in, range(len(full.terms))))
        return (
            mask_of(term for term, margins in enumerate(full.margins) if not margins & holding)
            & ~holding
        )

    def _is_in(self, number: int) -> bool:
        """Whether a term holds the exposure, as log(dose) holds dose and the reverse.

        I(dose > 5) is not in dose, which decides it.
        """
        full = self.formulas.full
        own, term = full.terms[self.term], full.terms[number]
        if not set(own.variables) <= set(term.variables):
            return False
        is_column = own.is_column or set(own.variables) <= full.declared
        if is_column or any(own.code in factor for factor in term.factors):
            return True
        n_values = [
            np.unique(self.columns(terms), axis=1).shape[1]
            for terms in (1 << self.term, 1 << self.term | 1 << number)
        ]
        return n_values[0] == n_values[1]

    def columns(self, terms: int) -> Array:
        """A constant, and the columns of a mask of terms."""
        wanted = list(members(terms))
        parts = [matrix.values[np.isin(matrix.assign, wanted)] for matrix in self._matrices]
        return np.vstack([np.ones(len(self.encoded.response.values)), *parts])

    @property
    def _matrices(self) -> list[Matrix]:
        return [matrix for matrix in (self.encoded.full, self.encoded.spare) if matrix]

    @cached_property
    def _own(self) -> list[int]:
        """Its columns in the full matrix. If it has one for every level, the first is left out."""
        full = self.encoded.full
        own = np.flatnonzero(np.equal(full.assign, self.term))[::-1]
        stacked = np.vstack([np.ones(full.values.shape[1]), full.values[own]])
        return np.delete(own, np.array(orthogonalize(stacked)[2], int) - 1)[::-1].tolist()

    @cached_property
    def levels(self) -> Array | None:
        """Each row's level, where it is a factor or has two values."""
        values = self.encoded.full.values[self._own]
        levels = np.unique(values, axis=1, return_inverse=True)[1].ravel()
        return levels if levels.max() == len(values) else None

    def outcomes(self) -> list[Array]:
        """What the first step explains: its numbers, or each level against the rest."""
        if self.levels is None:
            return list(self.encoded.full.values[self._own])
        levels = range(self.levels.max() + 1) if self.levels.max() > 1 else [1]
        return [1.0 * (self.levels == level) for level in levels]

    def check_identified(self, covariates: int) -> None:
        if not self._own:
            raise InputError(f"The exposure '{self.name}' is the same in every row used.")
        others = self.columns(covariates)
        stacked = np.vstack([others, self.encoded.full.values[self._own]])
        if max(orthogonalize(stacked)[2], default=0) >= len(others):
            raise InputError(
                f"The exposure '{self.name}' is collinear with the covariates, as when whole sites "
                "are treated and the site is a term, so its effect cannot be told from theirs. "
                "Remove the terms that determine it. Clusters belong in `groups`."
            )

    @property
    def compares_levels(self) -> bool:
        """Whether each effect compares a level with a reference, or the exposure is a number."""
        values = self.encoded.full.values[self._own]
        is_plain = bool(np.isin(values, (0, 1)).all() and values.sum(axis=0).max() == 1)
        return self.levels is None or is_plain or self.name.strip("`") == self._names[0].strip("`")

    @property
    def _names(self) -> list[str]:
        return [self.encoded.full.names[column] for column in self._own]

    def contrasts(self, design: Design) -> tuple[list[str], dict[tuple[int, int], Array]]:
        """The effects' names, and what each (matrix, column) that holds it adds to each effect."""
        full, margins = self.encoded.full, self.formulas.full.margins
        is_spline = self.levels is None and len(self._own) > 1
        names = [self.name] if is_spline else self._names
        # A binomial row's precision is its number of trials, which are members of the sample.
        counts_weights = design.is_sampled or design.family.name == "binomial"
        weights = design.weights if counts_weights else design.frequencies
        contrasts: dict[tuple[int, int], Array] = {}
        for term in members(self.formulas.hierarchy.full & ~self.covariates):
            modifiers = self.columns(margins[term] & self.covariates)
            for number, matrix in enumerate(self._matrices):
                own = np.flatnonzero(np.equal(matrix.assign, term))
                slopes = np.full((len(own), 1), np.nan)
                if len(own) and not is_spline:
                    exposure = full.values[self._own]
                    slopes = averaged_slopes(matrix.values[own], exposure, modifiers, weights)
                contrasts |= {(number, c): s for c, s in zip(own.tolist(), slopes, strict=True)}
        return names, contrasts
