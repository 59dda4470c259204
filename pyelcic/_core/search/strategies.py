"""Searches over mean structures. Each decides what a `ScoredModels` scores next."""

from collections.abc import Callable, Iterable
from functools import partial
from heapq import heappop, heappush
from itertools import islice

import numpy as np

from pyelcic._core.data.terms import Hierarchy, Layout
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.scoring import Scorer, Scores
from pyelcic._limits import WINDOW_BUDGET

WINDOW, NARROW_WINDOW = 10.0, 6.0
EXPANDED_AT_ONCE = 32
TIE = 1e-9


class ScoredModels:
    """Every set of terms scored so far. A set counts at its best working correlation."""

    def __init__(self, layout: Layout, score_all: Scorer, criterion: Criterion) -> None:
        self._layout, self._score_all, self._criterion = layout, score_all, criterion
        self._parts: list[Scores] = []
        self.merit: dict[int, tuple[float, float]] = {}
        self.is_complete = True

    @property
    def masks(self) -> list[int]:
        return list(self.merit)

    @property
    def winner(self) -> int:
        """Of the sets that tie, because they have one span, the table leads with the largest."""
        best = min(self.merit.values())[0]
        ties = (mask for mask, (value, _) in self.merit.items() if value <= best + TIE)
        return max(ties, key=int.bit_count)

    @property
    def scores(self) -> Scores:
        return Scores.join(self._parts)

    def visit(self, masks: Iterable[int]) -> None:
        new, first = [m for m in dict.fromkeys(masks) if m not in self.merit], len(self.merit)
        if not new:
            return
        scores = self._score_all([self._layout.columns(mask) for mask in new], first)
        # Among infinite criteria, the residual scale still points towards finite ones.
        value, scale = np.full((2, len(new)), np.inf)
        own, sizes = scores.candidate - first, np.array([mask.bit_count() for mask in new])
        np.fmin.at(value, own, self._criterion(scores, sizes[own]))
        np.fmin.at(scale, own, scores.scale)
        self.merit.update(zip(new, zip(value.tolist(), scale.tolist(), strict=True), strict=True))
        self._parts.append(scores)


def stepwise(scored: ScoredModels, hierarchy: Hierarchy, *, add: bool, remove: bool) -> None:
    """Move to the best neighbour while it improves, from the full model if terms can leave."""
    current, merit = hierarchy.full if remove else hierarchy.smallest, scored.merit
    trail = {current}
    scored.visit([current])
    while True:
        neighbours = hierarchy.additions(current) if add else []
        neighbours += hierarchy.removals(current) if remove else []
        scored.visit(neighbours)
        untrodden = [mask for mask in neighbours if mask not in trail]
        if not untrodden:
            return
        best, value = min(untrodden, key=merit.__getitem__), merit[current][0]
        if np.isfinite(value) and merit[best][0] >= value - TIE:
            return
        if np.isinf(merit[best][0]) and len(trail) > hierarchy.full.bit_count():
            return
        current = best
        trail.add(best)


def eliminate(scored: ScoredModels, hierarchy: Hierarchy, start: int) -> None:
    """Remove the least useful term until none is left, even where that no longer helps."""
    current = start
    scored.visit([current])
    while smaller := hierarchy.removals(current):
        scored.visit(smaller)
        current = min(smaller, key=scored.merit.__getitem__)


def window(scored: ScoredModels, hierarchy: Hierarchy) -> None:
    eliminate(scored, hierarchy, hierarchy.full)
    explore(scored, hierarchy, WINDOW)


def window_from(start: int, scored: ScoredModels, hierarchy: Hierarchy) -> None:
    """Search a narrow window from `start`, as a resample's winner is seldom far from that."""
    scored.visit([hierarchy.full, hierarchy.closure(start & hierarchy.full) | hierarchy.smallest])
    explore(scored, hierarchy, NARROW_WINDOW)


def explore(scored: ScoredModels, hierarchy: Hierarchy, width: float) -> None:
    """Score the neighbours of every model within `width` of the best.

    The best go first, so that the window narrows early and a spent budget loses the least.
    """
    budget, best = len(scored.merit) + WINDOW_BUDGET, np.inf
    waiting: list[tuple[float, int]] = []
    known = 0
    while True:
        for mask, (value, _) in islice(scored.merit.items(), known, None):
            best = min(best, value)
            if value < best + width:
                heappush(waiting, (value, mask))
        known = len(scored.merit)
        if not waiting or waiting[0][0] >= best + width:
            return
        if known >= budget:
            scored.is_complete = False
            return
        neighbours = []
        for _ in range(EXPANDED_AT_ONCE):
            if waiting and waiting[0][0] < best + width:
                neighbours += hierarchy.neighbours(heappop(waiting)[1])
        scored.visit(neighbours)


Strategy = Callable[[ScoredModels, Hierarchy], None]
STRATEGIES: dict[str, Strategy] = {
    "window": window,
    "forward": partial(stepwise, add=True, remove=False),
    "backward": partial(stepwise, add=False, remove=True),
    "both": partial(stepwise, add=True, remove=True),
}
