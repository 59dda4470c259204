"""The guided search: score the candidates in the order of their guesses. It is ours."""

from collections.abc import Container
from heapq import heappop, heappush

import numpy as np

from pyelcic._core.data.terms import Hierarchy
from pyelcic._core.search.guesses import Guesses
from pyelcic._core.search.strategies import WINDOW, ScoredModels
from pyelcic._limits import GUESS_BUDGET, WINDOW_BUDGET

LEAST_BATCH = 8
FEW_SCORES = 256  # too few to be worth a change of search
SAFETY, SLACK = 1.5, 2.0


class Listing:
    """The guesses so far, with the sets of terms that wait to be scored in their order.

    A set is listed once a neighbour has been expanded, so the listing grows only as it is used.
    """

    def __init__(self, guesses: Guesses, hierarchy: Hierarchy, scored: Container[int]) -> None:
        self._guesses, self._hierarchy, self._scored = guesses, hierarchy, scored
        self.guess: dict[int, float] = {}
        self._expanded: set[int] = set()
        self._waiting: list[tuple[float, int]] = []

    def expand(self, masks: list[int]) -> None:
        """List these sets and their neighbours."""
        if not (masks := [mask for mask in dict.fromkeys(masks) if mask not in self._expanded]):
            return
        self._expanded.update(masks)
        for mask, own, by_term in zip(masks, *self._guesses.around(masks), strict=True):
            self._list(mask, own)
            for other in self._hierarchy.neighbours(mask):
                self._list(other, by_term[(other ^ mask).bit_length() - 1])

    def _list(self, mask: int, guess: float) -> None:
        if mask not in self.guess:
            self.guess[mask] = guess
            heappush(self._waiting, (guess, mask))

    def favourite(self) -> int:
        """The best guess on the way down from the full model, which sees joint effects too."""
        current = self._hierarchy.full
        self.expand([current])
        while smaller := self._hierarchy.removals(current):
            current = min(smaller, key=self.guess.__getitem__)
            self.expand([current])
        while (best := self._waiting[0][1]) not in self._expanded:
            self.expand([best])
        return best

    def has_any_under(self, limit: float) -> bool:
        while self._waiting and self._waiting[0][1] in self._scored:
            heappop(self._waiting)
        return bool(self._waiting) and self._waiting[0][0] < limit

    def take(self, count: int, limit: float) -> list[int]:
        """The next sets, as far as their guesses stay under `limit`."""
        taken: list[int] = []
        while len(taken) < count and self.has_any_under(limit):
            taken.append(heappop(self._waiting)[1])
        return taken


def guided(
    scored: ScoredModels,
    hierarchy: Hierarchy,
    guesses: Guesses,
    rival: Guesses | None,
    width: float,
) -> bool:
    """Score every set that may be within `width` of the best, and all the winner's neighbours.

    The favourite of a `rival` criterion is scored too, because a second opinion needs it.
    It returns False as soon as the guesses prove useless: no model has a finite criterion, or
    they have asked for more scores than the window search would.
    """
    listing = Listing(guesses, hierarchy, scored.merit)
    n_free, favourite = (hierarchy.full & ~hierarchy.smallest).bit_count(), listing.favourite()
    batch = [favourite, *hierarchy.neighbours(favourite)]
    batch += [Listing(rival, hierarchy, ()).favourite()] if rival else []
    while batch:
        listing.expand(batch)
        scored.visit(batch)
        exact = np.array([value for value, _ in scored.merit.values()])
        best, excess = exact.min(), [listing.guess[mask] for mask in scored.merit] - exact
        n_near = np.count_nonzero(exact < best + WINDOW)
        if np.isinf(best) or len(exact) > FEW_SCORES + n_free * (n_free + n_near) / 2:
            return False
        # A guess's error far from the best says nothing of those near it.
        error = excess[exact < best + width + SLACK].max(initial=0.0)
        limit = best + width + SAFETY * error + SLACK

        count = max(LEAST_BATCH, len(exact) // 2)
        is_spent = len(listing.guess) > GUESS_BUDGET or len(exact) > WINDOW_BUDGET
        batch = [] if is_spent else listing.take(count, limit)
        if len(batch) < count:
            batch += [m for m in hierarchy.neighbours(scored.winner) if m not in scored.merit]
    scored.is_complete = not listing.has_any_under(limit)
    return True
