"""From fitted candidates to rows of the table: the one place where a candidate is scored."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol

import numpy as np

from pyelcic._core.data.spans import Columns, Spans
from pyelcic._core.el.dual import el_ratios
from pyelcic._core.el.regularised import lower_bounds, regularised_ratios
from pyelcic._core.el.stacks import Stack
from pyelcic._core.models.base import Batch, Estimate, Model, realign
from pyelcic._core.models.cone import Cone
from pyelcic._core.parallel import Workers
from pyelcic._core.types import Array, Status

ONE_SIDED = 1e-12  # as a share of the largest value; anything below zero by less is rounding


@dataclass(frozen=True)
class Scores:
    """The scores of the table's rows, each with the plug-in that gave it.

    `candidate` numbers the mean structure, and `corstr` is a position in the model's `corstrs`.
    `regularised` is that statistic if the model `is_regularised`, and otherwise a bound under it.
    Pooled scores have each imputation's own as `parts`.
    """

    candidate: Array
    corstr: Array
    n_params: Array
    statistic: Array
    status: Array
    other_criteria: Array
    theta: Array
    scale: Array
    auxiliary: Array
    message: Array
    regularised: Array
    parts: tuple[Scores, ...] = ()

    @classmethod
    def join(cls, parts: Sequence[Scores]) -> Scores:
        each = zip(*(part._columns for part in parts), strict=True)
        columns: list[Any] = list(map(np.concatenate, each))
        imputations = zip(*(part.parts for part in parts), strict=True)
        return replace(cls(*columns), parts=tuple(map(cls.join, imputations)))

    @property
    def _columns(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self) if field.name != "parts"]

    def __len__(self) -> int:
        return len(self.candidate)

    def __getitem__(self, rows: Array) -> Scores:
        taken = Scores(*(column[rows] for column in self._columns))
        return replace(taken, parts=tuple(part[rows] for part in self.parts))

    @property
    def order(self) -> Array:
        """The rows by correlation, and then as the candidates were given."""
        return np.lexsort((self.candidate, self.corstr))

    def ridges(self, model: Model) -> Array:
        """Each row's P."""
        ridges = np.empty((len(self), *model.ridges[model.corstrs[0]].matrix.shape))
        for code in np.unique(self.corstr):
            rows = self.corstr == code
            ridges[rows] = model.ridges_at(model.corstrs[code], self.auxiliary[rows])
        return ridges

    def estimate(self, model: Model, span: Spans, row: int = 0) -> Estimate:
        """One row's plug-in."""
        corstr = model.corstrs[self.corstr[row]]
        auxiliary = self.auxiliary[row, : model.n_auxiliary(corstr)]
        return Estimate(corstr, self.theta[row], float(self.scale[row]), auxiliary, span)


def fit_batches(model: Model, spans: Spans) -> Iterator[tuple[Array, Batch]]:
    """Fit the spans, and say which each batch holds. A regularised model takes limits."""
    if not (model.is_regularised and model.full_cone):
        yield from ((np.arange(len(spans.used)), batch) for batch in model.fit(spans))
        return
    groups: dict[bytes, tuple[Cone | None, list[int]]] = {}
    for member in range(len(spans.used)):
        cone = model.cone_of(spans[[member]])
        key = ((cone.axes.T @ cone.axes).round(9) + 0.0).tobytes() if cone else b""
        groups.setdefault(key, (cone, []))[1].append(member)
    for cone, members in groups.values():
        own = model.at_limit(cone) if cone else model
        for batch in own.fit(spans[members]):
            yield np.array(members), at_limit(own, batch, spans[members]) if cone else batch


def at_limit(limit: Model, batch: Batch, spans: Spans) -> Batch:
    """A limit's batch as its candidates', whose diverging parameters still count."""
    assert limit.cone is not None
    n_params = batch.n_params + len(limit.cone.axes)
    return replace(limit.unrescaled(batch, spans), n_params=n_params, at_limit=True)


def score(model: Model, candidates: Array, batch: Batch, spans: Spans) -> Scores:
    """Solve the empirical likelihood of each member that was fitted."""
    status, g, frequencies = batch.status.copy(), batch.g, model.design.unit_frequencies
    gram = g.gram(model.unit_counts(len(status))) if batch.gram is None else batch.gram
    status[(status == Status.OK) & ~np.isfinite(gram).all(axis=(1, 2))] = Status.NOT_CONVERGED
    fitted = status == Status.OK
    statistic, regularised = np.full(len(status), np.inf), np.where(fitted, 0.0, np.inf)
    if model.ridges and fitted.any():  # first, because the dual may overwrite g
        regularised[fitted] = _regularised(model, replace(batch, gram=gram), spans, fitted)
    status[np.broadcast_to(batch.at_limit, len(status))] = Status.SEPARATED
    if model.is_regularised and model.full_cone:
        status[(status == Status.OK) & _is_one_sided(g, model.full_cone)] = Status.OUTSIDE_HULL
    fitted = status == Status.OK
    if fitted.any():
        ratios = el_ratios(g if fitted.all() else g[fitted], batch.rule, gram[fitted], frequencies)
        statistic[fitted], status[fitted] = ratios.statistic, ratios.status

    auxiliary = np.zeros((len(status), max(map(model.n_auxiliary, model.corstrs))))
    auxiliary[:, : batch.auxiliary.shape[1]] = batch.auxiliary
    return Scores(
        candidate=candidates,
        corstr=np.full(len(status), model.corstrs.index(batch.corstr)),
        n_params=batch.n_params,
        statistic=statistic,
        status=status,
        other_criteria=np.where(
            fitted[:, None] & (not model.design.is_sampled), batch.other_criteria, np.nan
        ),
        theta=batch.theta,
        scale=batch.scale,
        auxiliary=auxiliary,
        message=np.full(len(status), "", object) if batch.messages is None else batch.messages,
        regularised=np.minimum(regularised, statistic),  # as it is, but for rounding
    )


def _is_one_sided(g: Stack, cone: Cone) -> Array:
    """Whether the equations have one sign along the cone, which the dual is slow to find out."""
    direction = np.zeros(g.shape[:2])
    direction[:, : cone.axes.shape[1]] = cone.margins.sum(axis=0) @ cone.axes
    along = g.along(direction)
    return along.min(axis=1) > -ONE_SIDED * along.max(axis=1)


def _regularised(model: Model, batch: Batch, spans: Spans, fitted: Array) -> Array:
    ridges, batch = (
        model.ridges_at(batch.corstr, batch.auxiliary[fitted]),
        model.unrescaled(batch, spans),
    )
    assert batch.gram is not None
    g, gram = batch.g if fitted.all() else batch.g[fitted], batch.gram[fitted]
    sizes = np.broadcast_to(batch.sizes, batch.g.shape[:2])[fitted, : ridges.shape[-1]]
    ridges /= sizes[:, None] * sizes[..., None]
    if model.is_regularised:
        return regularised_ratios(g, ridges, model.design.unit_counts, gram)[0]
    return lower_bounds(g, ridges, model.design.unit_counts, gram)


ColumnSets = Sequence[Sequence[int]]
# Fits and scores column sets, numbering them from a given candidate.
Scorer = Callable[[ColumnSets, int], Scores]


class Scorable(Protocol):
    """What a search needs: a `Problem`, or one for each imputation."""

    @property
    def model(self) -> Model: ...

    def compacted(self) -> Scorable: ...

    def score(self, first: int, columns: ColumnSets) -> Scores: ...


@dataclass(frozen=True, eq=False)
class Problem:
    """A model, and the columns from which its candidates are made."""

    model: Model
    columns: Columns

    def compacted(self) -> Problem:
        return replace(self, model=self.model.compacted())

    def score(self, first: int, columns: ColumnSets) -> Scores:
        model, spans = self.model, self.columns.spans(columns)
        scores = Scores.join(
            [
                score(model, first + own, batch, spans[own])
                for own, batch in fit_batches(model, spans)
            ]
        )
        return scores[scores.order]

    def __setstate__(self, state: dict[str, Any]) -> None:
        realign(state["columns"])
        vars(self).update(state)


@contextmanager
def scorer(problem: Scorable, workers: Workers, n_candidates: int | None) -> Iterator[Scorer]:
    """Yields a scorer that shares one pool of workers and one progress bar over its calls."""
    problem = problem.compacted()
    total = None if n_candidates is None else n_candidates * len(problem.model.corstrs)
    with (
        workers.bar(total, " candidates") as advance,
        workers.pool(_fit_and_score, problem) as spread,
    ):

        def score_all(columns: ColumnSets, first: int) -> Scores:
            size, parts = problem.model.batch_size, []
            starts = range(0, len(columns), size)
            for part in spread((first + start, columns[start : start + size]) for start in starts):
                parts.append(part)
                advance(len(part))
            return Scores.join(parts)

        yield score_all


def _fit_and_score(problem: Scorable, job: tuple[int, ColumnSets]) -> Scores:
    return problem.score(*job)
