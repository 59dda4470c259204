"""A user's own estimator and estimating equations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np

from pyelcic._core.data.spans import Spans
from pyelcic._core.linalg import dot
from pyelcic._core.models.base import Estimate
from pyelcic._core.models.rowwise import RowwiseModel, Solved
from pyelcic._core.types import Array, Status
from pyelcic._declarations import EQUATIONS

UNSOLVED = 3.0  # standard errors, by which every equation must miss for a fit to be disbelieved
RESAMPLES = 200


class CandidateError(Exception):
    """The user's function failed for one candidate, which need not stop the others."""


@dataclass(frozen=True)
class UserFunctions:
    """The user's estimator `fit` and estimating `equations`.

    Both take columns × rows, the columns' names, y, and the rows' positions in the data.
    `equations` also takes η, and returns rows × equations.
    """

    fit: Callable[[Array, list[str], Array, Array], Array]
    equations: Callable[[Array, list[str], Array, Array, Array], Array]


@dataclass(frozen=True, eq=False, kw_only=True)
class UserModel(RowwiseModel):
    """A model that the user's own functions fit and evaluate.

    `raw` holds the pool's columns as the formulas made them, and `full` the full model's. `sizes`
    puts the equations on a common scale. `errors` keeps each bootstrap that was run.
    """

    kind = "user"
    declaration = EQUATIONS

    raw: Array
    names: list[str]
    full: tuple[int, ...]
    rows: Array
    sizes: Array
    errors: dict[tuple[int, ...], Array] = field(default_factory=dict)
    functions: UserFunctions | None = field(default=None, metadata={"stored": False})

    @property
    def title(self) -> str:
        return "your own estimating equations"

    @property
    def n_equations(self) -> int:
        return len(self.sizes)

    @property
    def is_runnable(self) -> bool:
        return self.functions is not None

    @property
    def functions_in_use(self) -> UserFunctions | None:
        return self.functions

    def with_functions(self, functions: UserFunctions) -> "UserModel":
        return replace(self, functions=functions)

    def full_estimate(self, corstr: str) -> Estimate | None:
        whole = Spans.whole(self.design.rank)
        return self.fit_one(replace(whole, numbers=np.array([self.full])), corstr)

    def rebased(self, change: Array) -> Array:
        """The map that restores the equations' own sizes. They do not depend on the basis."""
        return np.diag(self.sizes)

    def raw_columns(self, coordinates: Array) -> Array:
        return self.raw

    def estimate_on(self, columns: tuple[int, ...], rows: Array | slice = slice(None)) -> Array:
        """The user's coefficients, as a linear predictor on every row."""
        assert self.functions is not None
        x, names = self.raw[list(columns)], [self.names[column] for column in columns]
        if not columns:
            return np.zeros(self.design.n_rows)
        return self.functions.fit(x[:, rows], names, self.design.y[rows], self.rows[rows]) @ x

    def equations_at(self, eta: Array) -> Array:
        assert self.functions is not None
        names = [self.names[column] for column in self.full]
        return self.functions.equations(self._full, names, self.design.y, self.rows, eta).T

    @cached_property
    def _full(self) -> Array:
        return self.raw[list(self.full)]

    def solve(self, spans: Spans) -> Solved:
        design, size = self.design, len(spans.used)
        theta, rows = (
            np.zeros((size, design.rank)),
            np.zeros((size, self.n_equations, design.n_rows)),
        )
        messages = np.full(size, "", dtype=object)
        for member in range(size):
            try:
                eta = self.estimate_on(spans.columns_of(member))
                theta[member] = design.basis @ eta / design.n_rows
                rows[member] = self.equations_at(eta) / self.sizes[:, None]
            except CandidateError as error:
                messages[member] = str(error)
        units = self._by_unit(rows)
        spread = np.maximum(np.sqrt(dot(units, units)), 1e-6)
        misses = np.abs(units.sum(axis=-1)) / spread
        own = np.array([self._own_equations(spans.columns_of(member)) for member in range(size)])
        unsolved = ~(own & (misses <= UNSOLVED)).any(axis=1) & (spans.ranks > 0)
        messages[unsolved] = "`fit` gave estimates that solve none of `equations`."
        status = np.where(messages == "", Status.OK, Status.FAILED).astype(np.int8)
        misfit = np.where(status == Status.OK, np.mean(misses**2, axis=1), np.inf)
        return Solved(theta, status, spans.ranks, rows, misfit, np.zeros((size, 0)), None, messages)

    def _own_equations(self, columns: tuple[int, ...]) -> Array:
        """The mask of a candidate's own equations if each column has one, and otherwise of all."""
        paired = self.n_equations == len(self.full) and set(columns) <= set(self.full)
        return np.isin(self.full, columns) if paired else np.ones(self.n_equations, dtype=bool)

    def row_equations(self, estimate: Estimate) -> Array:
        return self.equations_at(estimate.theta @ self.design.basis) / self.sizes[:, None]

    def resampled_errors(self, estimate: Estimate) -> Array | None:
        """Deviations from a seeded bootstrap, since which equations `fit` solves is unknown."""
        columns, design = estimate.span.columns_of(0), self.design
        if columns not in self.errors and self.functions is not None:
            draws = []
            for rows in islice(self._resamples(estimate.span), RESAMPLES):
                try:
                    draws.append(design.basis @ self.estimate_on(columns, rows))
                except CandidateError:
                    continue
            if len(draws) < 0.9 * RESAMPLES:
                return np.full((design.rank, 1), np.nan)
            deviations = (draws - np.mean(draws, axis=0)).T / design.n_rows
            self.errors[columns] = deviations / np.sqrt(len(draws) - 1)
        return self.errors.get(columns)

    def _resamples(self, span: Spans) -> Iterator[Array]:
        """Yield resamples that determine every coefficient, unlike one that lacks a rare level."""
        rng, x = np.random.default_rng(0), span.vectors[0, span.used[0]] @ self.design.basis
        for _ in range(10 * RESAMPLES):
            rows = self.design.resample(rng).rows
            if (np.linalg.eigvalsh(x[:, rows] @ x[:, rows].T) > 1e-10 * len(rows)).all():
                yield rows
