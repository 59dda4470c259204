"""Many fits at once: a table's rows under their weights, or a bootstrap's winners."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyelcic._core.models.cone import Cone
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, Diagnostics, Note, find
from pyelcic._errors import counted, listing
from pyelcic._inputs.formulas import Term
from pyelcic._results.codings import CommonCoding, Conversion
from pyelcic._results.codings import Member as Member
from pyelcic._results.estimates import Reference, check_alpha
from pyelcic._results.pooled import estimates_of
from pyelcic._results.predictor import Predictor
from pyelcic._results.record import CUTPOINT, Candidate, Record

NEGLIGIBLE = 1e-10  # the weight that an average may leave out
WORTH_A_NOTE = 0.01


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Weighted fits. `draws`, which predict, are members × columns, zero where one lacks a column.

    `converted` is members × `common_names`, in one coding. Results stored without it went by name.
    If any member is separated, each has its `cones`, and its draw is only the finite part.
    """

    origins: list[tuple[int, int]]
    column_names: list[str]
    draws: Array
    weights: Array
    notes: list[Note]
    common_names: list[str] | None = None
    converted: Array | None = None
    cones: list[list[Cone | None]] | None = None

    @classmethod
    def of(
        cls, members: Sequence[Member], weights: Array, coding: CommonCoding | None = None
    ) -> Ensemble:
        coding = coding or CommonCoding(members)
        named = {
            o: n for member in members for o, n in zip(member.origins, member.names, strict=True)
        }
        origins = sorted(named, key=lambda origin: (origin[0] == CUTPOINT, origin))
        position = {origin: column for column, origin in enumerate(origins)}
        draws = np.zeros((len(members), len(origins)))
        converted = np.zeros((len(members), len(coding.names)))
        cones = []
        for row, (member, own) in enumerate(zip(members, coding.conversions, strict=True)):
            placed = np.eye(len(origins))[:, [position[origin] for origin in member.origins]]
            draws[row] = placed @ member.coefficients.finite
            converted[row, coding.positions(own)] = member.coefficients.estimates(own.contrasts)
            cones.append([cone and cone.mapped(placed) for cone in member.coefficients.cones])
        weights = weights / weights.sum()
        notes = _changing_meanings(coding, weights) + _changing_codings(coding)
        names = [named[origin] for origin in origins]
        if coding.names == names and (converted == draws).all():
            return cls(origins, names, draws, weights, notes)
        return cls(
            origins,
            names,
            draws,
            weights,
            notes,
            coding.names,
            converted,
            cones if any(cones) else None,
        )

    def members(self) -> Iterator[tuple[float, Predictor]]:
        """Each fit that has weight, with that weight."""
        for row in np.flatnonzero(self.weights):
            yield (
                self.weights[row],
                Predictor(self.draws[row], self.cones[row] if self.cones else ()),
            )

    @property
    def counted(self) -> Array:
        """The `coefficients` of the members that have weight."""
        return self.coefficients[self.weights > 0]

    def mean(self) -> Array:
        with numerics():
            return self.weights[self.weights > 0] @ self.counted

    @cached_property
    def names(self) -> list[str]:
        return self.common_names or list(dict.fromkeys(self.column_names))

    @cached_property
    def coefficients(self) -> Array:
        """The coefficients, as members × `names`."""
        if self.converted is not None:
            return self.converted
        position = {name: number for number, name in enumerate(self.names)}
        merged = np.zeros((len(self.names), len(self.draws)))
        np.add.at(merged, np.array([position[n] for n in self.column_names], int), self.draws.T)
        return merged.T

    @property
    def obstacle(self) -> str | None:
        """Why it cannot predict, if it cannot."""
        return note.text if (note := find(self.notes, Code.CANNOT_PREDICT)) else None

    def spread(self) -> Array:
        """The weighted covariance of the members' coefficients."""
        with numerics():
            deviations = np.where(np.isfinite(self.mean()), self.counted - self.mean(), np.nan)
            return deviations.T * self.weights[self.weights > 0] @ deviations


def note_divergence(ensemble: Ensemble, member: str, diagnostics: Diagnostics) -> None:
    diverges = ~np.isfinite(ensemble.counted)
    if diverges.any():
        diagnostics.note(
            f"Separation in {diverges.any(axis=1).sum():,} of {counted(len(diverges), member)} "
            f"leaves {listing(np.array(ensemble.names)[diverges.any(axis=0)])} without a finite "
            "mean or a standard error."
        )


def percentiles(runs: Array, alpha: float) -> Array:
    """Each column's limits, as columns × 2. A missing estimate could lie anywhere, so it counts
    against both.
    """
    tail, limits = check_alpha(alpha) / 2, []
    for level, side in ((tail, -1), (1 - tail, 1)):
        # NumPy cannot interpolate towards ∞, so huge numbers stand in. The outward one outweighs.
        runs_out = np.nan_to_num(side * runs, nan=1e300, posinf=1e300, neginf=-1e200)
        limits.append(np.quantile(side * runs_out, level, axis=0))
    return np.where(np.abs(limits) > 1e150, np.copysign(np.inf, limits), limits).T


def _margins(conversion: Conversion, glossary: Mapping[str, Term]) -> set[tuple[str, str]]:
    """Each of a member's interactions and curves with each margin, under their common names."""
    terms = [(glossary[own], common) for own, common in conversion.terms.items() if own in glossary]
    return {
        (outer, inner)
        for term, outer in terms
        if len(term.factors) > 1 or term.curves
        for margin, inner in terms
        if term.contains(margin)
    }


def _changing_meanings(coding: CommonCoding, weights: Array) -> list[Note]:
    """Note the main effects that are an overall slope in some models, and one at zero in others."""
    models = [{coding.term_of.get(o) for o in own.origins} for own in coding.conversions]
    unclear = []
    pairs = (_margins(own, coding.glossary) for own in set(coding.conversions))
    for interaction, margin in sorted(set().union(*pairs)):
        held = np.array([(margin in own, interaction in own) for own in models])
        shares = weights @ held.all(axis=1), weights @ (held[:, 0] & ~held[:, 1])
        unclear += [margin] if min(shares) > WORTH_A_NOTE else []
    if not unclear:
        return []
    text = (
        f"The models hold {listing(dict.fromkeys(unclear))} both with and without an interaction "
        "or a curve, where the coefficient means different things. Combining those coefficients "
        "has no meaning; the predictions are sound."
    )
    return [Note(text, code=Code.CHANGES_MEANING)]


def _changing_codings(coding: CommonCoding) -> list[Note]:
    notes = []
    if recoded := dict.fromkeys(term for own in coding.conversions for term in own.recoded):
        notes.append(
            f"The models code {listing(recoded)} in different ways. Each model's coefficients were "
            "converted to the coding of the best model that has the term."
        )
    if overlapping := coding.overlapping():
        notes.append(
            f"The models code {listing(overlapping)} in different ways, which overlap but cannot "
            "be converted into one another. Combining those coefficients has no meaning; the "
            "predictions are sound."
        )
    if coding.homonyms:
        notes.append(
            f"Different columns have the name {listing(coding.homonyms)}. Each has a coefficient "
            "of its own, and those after the first are numbered."
        )
    return list(map(Note, notes))


def _differing_data(candidates: Sequence[Candidate]) -> list[Note]:
    """Note where other programs' fits had other offsets, or other values under one name."""
    foreign = [candidate.foreign for candidate in candidates if candidate.foreign]
    found, versions = Diagnostics(), defaultdict(set)
    if not all(np.allclose(own["shift"], foreign[0]["shift"]) for own in foreign):
        found.note(
            "The fits have different offsets, which the coefficients leave out. Combining those of "
            "the terms concerned has no meaning; the predictions are sound."
        )
    for own in foreign:
        for name, version in own.get("versions", {}).items():
            versions[name].add(version)
    if unclear := [name for name, own in versions.items() if len(own) > 1]:
        found.note(
            f"The average cannot predict, because the fits have {listing(unclear)} in different "
            "units or under different labels, and new rows can have only one of those. Refit them "
            "to one data frame, or give each version a name of its own.",
            Code.CANNOT_PREDICT,
        )
    return found.notes


def weighty_rows(record: Record) -> list[int]:
    """The rows of the table that an average counts."""
    weights = record.weights
    count = int(np.searchsorted(np.cumsum(weights), 1 - NEGLIGIBLE)) + 1
    return np.flatnonzero(weights[:count]).tolist()


@dataclass(frozen=True, eq=False)
class Averaged:
    """Each model's estimate under its weight, with the variance Σ w (se² + (b - b̄)²)."""

    ensemble: Ensemble
    params: Array
    covariance: Array

    @classmethod
    def of(cls, record: Record) -> Averaged:
        rows = weighty_rows(record)
        fits = (estimates_of(record, row) for row in rows)
        members, covariances = zip(
            *((Member.of(fit), fit.finite_covariance) for fit in fits), strict=True
        )
        coding = CommonCoding(members)
        ensemble = Ensemble.of(members, record.weights[rows], coding)
        candidates = [record.candidates[record.scores.candidate[row]] for row in rows]
        ensemble.notes.extend(_differing_data(candidates))
        covariance = ensemble.spread()
        for weight, own, v in zip(ensemble.weights, coding.conversions, covariances, strict=True):
            place = coding.positions(own)
            covariance[np.ix_(place, place)] += weight * own.contrasts @ v @ own.contrasts.T
        note_divergence(ensemble, "model", found := Diagnostics())
        ensemble.notes.extend(found.notes)
        return cls(ensemble, ensemble.mean(), covariance)

    def interval(self, alpha: float) -> Array:
        margin = Reference().quantile(alpha) * np.sqrt(np.diag(self.covariance))
        return np.column_stack([self.params - margin, self.params + margin])


@dataclass(frozen=True, eq=False)
class BootstrapRuns:
    """A bootstrap of the whole selection. `params` are the original winner's.

    The frequencies are shares of the runs that ended in a winner; `failures` counts the others.
    `effects` is runs × an exposure's effects.
    """

    ensemble: Ensemble
    params: Array
    terms: dict[str, float]
    models: dict[str, float]
    corstrs: dict[str, float]
    failures: dict[str, int]
    effects: Array | None = None
    seed: int | None = None

    @property
    def covariance(self) -> Array:
        count = int(np.count_nonzero(self.ensemble.weights))
        return self.ensemble.spread() * count / max(count - 1, 1)

    def interval(self, alpha: float) -> Array:
        return percentiles(self.ensemble.counted, alpha)
