"""Which sets of terms make a model. A set is a bit mask over the full model's terms."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from pyelcic._core.types import Array


def members(mask: int) -> Iterator[int]:
    if mask.bit_count() > 64:  # clearing each bit in turn would copy a long mask every time
        yield from (term for term, bit in enumerate(bin(mask)[:1:-1]) if bit == "1")
        return
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def mask_of(terms: Iterable[int]) -> int:
    return sum(1 << term for term in set(terms))


def find_margins(factors: Sequence[frozenset[str]]) -> tuple[int, ...]:
    """The mask of the terms that each term contains."""
    position = {own: term for term, own in enumerate(factors)}

    def contained(own: frozenset[str]) -> Iterable[int]:
        if 2 ** len(own) > len(factors):
            return (term for term, other in enumerate(factors) if other < own)
        parts = (frozenset(c) for size in range(1, len(own)) for c in combinations(own, size))
        return (position[part] for part in parts if part in position)

    return tuple(mask_of(contained(own)) if len(own) > 1 else 0 for own in factors)


@dataclass(frozen=True)
class Hierarchy:
    """The allowed models: each has the `kept` terms, no `excluded` one, and its terms' margins."""

    margins: tuple[int, ...]
    kept: int = 0
    excluded: int = 0

    @cached_property
    def full(self) -> int:
        return (1 << len(self.margins)) - 1 & ~self.excluded

    def within(self, mask: int) -> "Hierarchy":
        """The models that hold no other terms, besides those that are kept."""
        return replace(self, excluded=(1 << len(self.margins)) - 1 & ~mask & ~self.smallest)

    @cached_property
    def smallest(self) -> int:
        return self.closure(self.kept)

    def closure(self, mask: int) -> int:
        for term in members(mask):
            mask |= self.margins[term]
        return mask

    def subsets(self, limit: int) -> list[int] | None:
        """Every model, smallest first, or None as soon as there are more than `limit`."""
        masks = [self.smallest]
        free = list(members(self.full & ~self.smallest))
        if sum(not self.margins[term] for term in free) > limit.bit_length():
            return None
        for term in sorted(free, key=lambda term: self.margins[term].bit_count()):
            needed = self.margins[term]
            masks += [mask | 1 << term for mask in masks if mask & needed == needed]
            if len(masks) > limit:
                return None
        return sorted(masks, key=int.bit_count)

    def neighbours(self, mask: int) -> list[int]:
        return self.additions(mask) + self.removals(mask)

    def additions(self, mask: int) -> list[int]:
        absent = members(self.full & ~mask)
        return [mask | 1 << term for term in absent if not self.margins[term] & ~mask]

    def removals(self, mask: int) -> list[int]:
        needed = self.smallest
        for term in members(mask):
            needed |= self.margins[term]
        return [mask ^ 1 << term for term in members(mask & ~needed)]


@dataclass(frozen=True)
class Layout:
    """The columns of the intercept and of each term.

    A factor's contrasts assume the terms before it. Where a formula lacks an intercept or a
    margin, its `spare` indicator columns make up the rank that a smaller model would miss.
    """

    intercept: tuple[int, ...]
    own: tuple[tuple[int, ...], ...]
    spare: tuple[tuple[int, ...], ...]

    def columns(self, mask: int) -> tuple[int, ...]:
        terms, columns = list(members(mask)), list(self.intercept)
        for source in (self.own, self.spare):
            for term in terms:
                columns += source[term]
        return tuple(columns)


def by_width(terms: Iterable[tuple[int, tuple[int, ...]]]) -> list[tuple[Array, Array]]:
    """Terms with equally many columns, and those columns, so that they can go together."""
    groups = defaultdict(list)
    for term, columns in terms:
        if columns:
            groups[len(columns)].append((term, *columns))
    return [(table[:, 0], table[:, 1:]) for table in map(np.array, groups.values())]
