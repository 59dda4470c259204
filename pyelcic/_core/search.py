"""Exhaustive and stepwise search over mean structures."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from pyelcic._core.parallel import Workers
from pyelcic._core.repeats import merge_repeats
from pyelcic._core.scoring import Engine, Problem, Scores, fit_and_score
from pyelcic._core.terms import Hierarchy, Layout
from pyelcic._core.types import Array

ColumnSets = Sequence[Sequence[int]]
# Scores column sets, numbering them from a given model.
Scorer = Callable[[ColumnSets, int], Scores]


@contextmanager
def scorer(
    problem: Problem, workers: Workers, engine: Engine | None, n_models: int | None
) -> Iterator[Scorer]:
    """Yields a scorer that shares one pool of workers and one progress bar over its calls."""
    total = None if n_models is None else n_models * len(problem.corstrs)
    problem = replace(problem, design=merge_repeats(problem.design))
    with (
        workers.bar(total, " candidates") as advance,
        workers.pool(partial(_score_batch, engine=engine), problem) as spread,
    ):

        def score_all(columns: ColumnSets, first: int) -> Scores:
            size, parts = problem.batch_size, []
            starts = range(0, len(columns), size)
            for part in spread((first + start, columns[start : start + size]) for start in starts):
                parts.append(part)
                advance(len(part.model))
            return Scores.join(parts)

        yield score_all


def _score_batch(problem: Problem, job: tuple[int, ColumnSets], engine: Engine | None) -> Scores:
    first, columns = job
    return fit_and_score(problem, first + np.arange(len(columns)), columns, problem.corstrs, engine)


def stepwise(
    direction: str, hierarchy: Hierarchy, layout: Layout, score_all: Scorer, n_units: int
) -> tuple[list[int], Scores]:
    """Move to the best neighbour while it improves. A model counts at its best correlation."""
    masks: list[int] = []
    parts: list[Scores] = []
    merit: dict[int, tuple[float, float]] = {}

    def visit(wanted: list[int]) -> None:
        new = [mask for mask in wanted if mask not in merit]
        if not new:
            return
        scores = score_all([layout.columns(mask) for mask in new], len(masks))
        values = scores.elcic(n_units)
        for model, mask in enumerate(new, len(masks)):
            own = scores.model == model
            # Among infinite criteria, the residual scale still points towards finite ones.
            merit[mask] = (values[own].min(), np.nan_to_num(scores.scale[own], nan=np.inf).min())
        masks.extend(new)
        parts.append(scores)

    current = hierarchy.smallest if direction == "forward" else hierarchy.full
    trail = {current}
    visit([current])
    while True:
        neighbours = hierarchy.additions(current) if direction != "backward" else []
        neighbours += hierarchy.removals(current) if direction != "forward" else []
        visit(neighbours)
        untrodden = [mask for mask in neighbours if mask not in trail]
        if not untrodden:
            break
        best, value = min(untrodden, key=merit.__getitem__), merit[current][0]
        if np.isfinite(value) and merit[best][0] >= value - 1e-9:
            break
        if np.isinf(merit[best][0]) and len(trail) > len(hierarchy.margins):
            break
        current = best
        trail.add(best)
    return masks, Scores.join(parts)


def rank(values: Array, scores: Scores) -> tuple[Array, Array]:
    """The order of the table, and its criteria with ties made exact.

    Values equal but for rounding are ordered by size and then as they were generated, so that the
    ranking is the same on any machine.
    """
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    tied = (ordered[1:] == ordered[:-1]) | (np.diff(ordered) <= 1e-11 * ordered[:-1])
    starts = np.concatenate([[True], ~tied])
    group = np.cumsum(starts) - 1
    within = np.lexsort((scores.corstr[order], scores.model[order], scores.n_params[order], group))
    return order[within], ordered[starts][group]
