"""From fitted candidates to rows of the table: the one place where a candidate is scored."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol

import numpy as np

from pyelcic._core.data.spans import Columns, Spans
from pyelcic._core.el.dual import el_ratios
from pyelcic._core.models.base import Batch, Estimate, Model, realign
from pyelcic._core.parallel import Workers
from pyelcic._core.types import Array, Status


@dataclass(frozen=True)
class Scores:
    """The scores of the table's rows, each with the plug-in that gave it.

    `candidate` numbers the mean structure, and `corstr` is a position in the model's `corstrs`.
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

    def estimate(self, model: Model, span: Spans) -> Estimate:
        """The first row's plug-in."""
        corstr = model.corstrs[self.corstr[0]]
        auxiliary = self.auxiliary[0, : model.n_auxiliary(corstr)]
        return Estimate(corstr, self.theta[0], float(self.scale[0]), auxiliary, span)


def score(model: Model, candidates: Array, batch: Batch) -> Scores:
    """Solve the empirical likelihood of each member that was fitted."""
    status, g, frequencies = batch.status.copy(), batch.g, model.design.unit_frequencies
    gram = g.gram(model.unit_counts(len(status))) if batch.gram is None else batch.gram
    status[(status == Status.OK) & ~np.isfinite(gram).all(axis=(1, 2))] = Status.NOT_CONVERGED
    fitted = status == Status.OK
    statistic = np.full(len(status), np.inf)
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
    )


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
        candidates = first + np.arange(len(columns))
        batches = self.model.fit(self.columns.spans(columns))
        return Scores.join([score(self.model, candidates, batch) for batch in batches])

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
