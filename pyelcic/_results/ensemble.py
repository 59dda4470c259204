"""Many fits at once: a table's rows under their weights, or a bootstrap's winners."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyelcic._core.types import Array
from pyelcic._errors import listing
from pyelcic._results.estimates import Estimates, Reference, check_alpha
from pyelcic._results.record import CUTPOINT, Record

NEGLIGIBLE = 1e-10  # the weight that an average may leave out
WORTH_A_NOTE = 0.01


@dataclass(frozen=True)
class Member:
    """One fit's coefficients, with the (matrix, column) that each multiplies.

    `widths` counts each term's columns, and `has_level` is whether there is an intercept.
    """

    terms: tuple[str, ...]
    names: list[str]
    origins: list[tuple[int, int]]
    params: Array
    widths: Counter[str]
    has_level: bool

    @classmethod
    def of(cls, fit: Estimates) -> Member:
        source = fit.record.source
        widths = Counter(source.column_terms[column] for column in fit.columns if source)
        has_level = fit.model.absorbs_intercept or "" in widths
        return cls(fit.candidate.terms, fit.names, fit.origins, fit.params, widths, has_level)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`draws` is members × columns, with zero where a member lacks a column.

    Columns of different matrices may share a name, and are then reported as one coefficient.
    """

    origins: list[tuple[int, int]]
    column_names: list[str]
    draws: Array
    weights: Array
    notes: list[str]

    @classmethod
    def of(cls, members: Sequence[Member], weights: Array) -> Ensemble:
        named = {
            o: n for member in members for o, n in zip(member.origins, member.names, strict=True)
        }
        origins = sorted(named, key=lambda origin: (origin[0] == CUTPOINT, origin))
        position = {origin: column for column, origin in enumerate(origins)}
        draws = np.zeros((len(members), len(origins)))
        for draw, member in zip(draws, members, strict=True):
            draw[[position[origin] for origin in member.origins]] = member.params
        weights = weights / weights.sum()
        notes = _changing_meanings([set(member.terms) for member in members], weights)
        notes += _changing_codings(members, weights)
        return cls(origins, [named[origin] for origin in origins], draws, weights, notes)

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.column_names))

    @cached_property
    def coefficients(self) -> Array:
        """Members × `names`."""
        merged = np.zeros((len(self.names), len(self.draws)))
        np.add.at(merged, self.positions(self.column_names), self.draws.T)
        return merged.T

    def positions(self, names: Sequence[str]) -> Array:
        position = {name: number for number, name in enumerate(self.names)}
        return np.array([position[name] for name in names], dtype=int)

    def spread(self) -> Array:
        """The weighted covariance of the members' coefficients."""
        deviations = self.coefficients - self.weights @ self.coefficients
        return deviations.T * self.weights @ deviations


def _changing_meanings(models: list[set[str]], weights: Array) -> list[str]:
    """A main effect is an overall slope without its interaction, and a slope at zero with it."""
    terms, unclear = sorted(set().union(*models)), []
    for interaction in (term for term in terms if ":" in term):
        parts = set(interaction.split(":"))
        for margin in (term for term in terms if set(term.split(":")) < parts):
            held = np.array([(margin in own, interaction in own) for own in models])
            shares = weights @ held.all(axis=1), weights @ (held[:, 0] & ~held[:, 1])
            unclear += [margin] if min(shares) > WORTH_A_NOTE else []
    if not unclear:
        return []
    return [
        f"The models hold {listing(dict.fromkeys(unclear))} both with and without an interaction, "
        "where the coefficient means different things. Combining those coefficients has no "
        "meaning; the predictions are sound."
    ]


def _changing_codings(members: Sequence[Member], weights: Array) -> list[str]:
    """A factor has more columns where a model lacks the intercept, or an interaction's margin."""
    matrices = {matrix for member in members for matrix, _ in member.origins} - {CUTPOINT}
    if len(matrices) == 1 and all(member.has_level for member in members):
        return []  # a resample's lack of a rare level is no other coding
    widths: dict[str, set[int]] = defaultdict(set)
    for member, weight in zip(members, weights, strict=True):
        for term, width in member.widths.items():
            widths[term] |= {width} if weight else set()
    unclear = [term for term, own in widths.items() if len(own) > 1]
    if not unclear:
        return []
    return [
        f"The models code {listing(unclear)} in different ways, as some lack the intercept or a "
        "main effect. Combining those coefficients has no meaning; the predictions are sound."
    ]


@dataclass(frozen=True, eq=False)
class Averaged:
    """Each model's estimate under its weight, with the variance Σ w (se² + (b - b̄)²)."""

    ensemble: Ensemble
    params: Array
    covariance: Array

    @classmethod
    def of(cls, record: Record) -> Averaged:
        weights = record.weights
        count = int(np.searchsorted(np.cumsum(weights), 1 - NEGLIGIBLE)) + 1
        fits = (Estimates(record, row) for row in range(min(count, int(np.count_nonzero(weights)))))
        members, covariances = zip(*((Member.of(fit), fit.covariance) for fit in fits), strict=True)
        ensemble = Ensemble.of(members, weights[: len(members)])
        covariance = ensemble.spread()
        for weight, member, own in zip(ensemble.weights, members, covariances, strict=True):
            place = ensemble.positions(member.names)
            covariance[np.ix_(place, place)] += weight * own
        return cls(ensemble, ensemble.weights @ ensemble.coefficients, covariance)

    def interval(self, alpha: float) -> Array:
        margin = Reference().quantile(alpha) * np.sqrt(np.diag(self.covariance))
        return np.column_stack([self.params - margin, self.params + margin])


@dataclass(frozen=True, eq=False)
class Resampled:
    """A bootstrap of the whole selection. `params` are the original winner's.

    The frequencies are shares of the runs that ended in a winner; `failures` counts the others.
    """

    ensemble: Ensemble
    params: Array
    terms: dict[str, float]
    models: dict[str, float]
    corstrs: dict[str, float]
    failures: dict[str, int]

    @property
    def covariance(self) -> Array:
        count = int(np.count_nonzero(self.ensemble.weights))
        return self.ensemble.spread() * count / max(count - 1, 1)

    def interval(self, alpha: float) -> Array:
        tail = check_alpha(alpha) / 2
        runs = self.ensemble.coefficients[self.ensemble.weights > 0]
        return np.quantile(runs, [tail, 1 - tail], axis=0).T
