"""Every candidate's criterion, as one fit of the full model predicts it. It is ours.

With the full model's estimates b and robust covariance V, the statistic of a candidate that omits
the columns O is about Wald's, b_O' (V_OO)⁻¹ b_O. Once b and the columns are whitened by V, that
is a residual sum of squares. So one solve gives the guesses of all of a candidate's neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from pyelcic._core.data.terms import Hierarchy, Layout, by_width, members
from pyelcic._core.linalg import dot, invert, plus_diagonal, solve_each
from pyelcic._core.models.base import Estimate, Model, members_for
from pyelcic._core.models.rubin import Rubin
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.scoring import Problem, Scores
from pyelcic._core.types import Array

JITTER = 1e-11  # lets a candidate hold redundant columns
SPREAD = 1e4  # bounds a variance that vanishes, as a ratio to a typical one


@dataclass(frozen=True)
class Quadratic:
    """The Wald statistics under one working correlation.

    `gram` and `products` are those of the whitened columns, scaled to length one, with each other
    and with the whitened estimates. `total` is the statistic of the model without any column.
    """

    gram: Array
    products: Array
    total: float
    n_other_params: int

    def around(
        self, held: Array, terms: Sequence[tuple[Array, Array]], n_terms: int
    ) -> tuple[Array, Array]:
        """The statistic of each row of `held` columns, and that with each term added or removed."""
        identity, rows = np.eye(len(self.gram)), held[:, :, None]
        inner = plus_diagonal(self.gram * (rows & held[:, None]), np.where(held, JITTER, 1.0))
        solved = solve_each(inner, np.where(held[:, None], identity, self.gram) * rows)
        # As in the sweep operator: the inverse for held columns, and the residuals for the others.
        swept = np.where(rows, solved, self.gram + JITTER * identity - self.gram @ solved)
        slopes = solve_each(inner, (self.products * held)[..., None])[..., 0]
        scores = np.where(held, slopes, self.products - slopes @ self.gram)
        own = self.total - slopes @ self.products
        changes = np.zeros((len(held), n_terms))
        for numbers, columns in terms:
            block, score = swept[:, columns[:, None], columns[..., None]], scores[:, columns]
            size = dot(score, np.linalg.solve(block, score[..., None])[..., 0])
            changes[:, numbers] = np.where(held[:, columns[:, 0]], size, -size)
        return own, own[:, None] + changes


@dataclass(frozen=True)
class Guesses:
    """Guesses the criterion of any set of `terms`, at its best working correlation.

    `owners` gives each column's position in `terms`, and `sizes` each term's parameters.
    """

    criterion: Criterion
    terms: list[int]
    owners: Array
    sizes: Array
    quadratics: list[Quadratic]

    @classmethod
    def of(
        cls,
        problems: Sequence[Problem],
        layout: Layout,
        hierarchy: Hierarchy,
        full: Scores,
        criterion: Criterion,
    ) -> "Guesses | None":
        """There is a problem for each imputation, and `full` has the full model's scores."""
        pool, terms, first = (
            problems[0].columns,
            list(members(hierarchy.full)),
            len(layout.intercept),
        )
        independent = list(pool.spans([layout.columns(hierarchy.full)]).columns_of(0)[first:])
        own = [layout.own[term] + layout.spare[term] for term in terms]
        columns = pool.coordinates[list(chain(*own)), first:]
        divisor = criterion.correction if criterion.definition.needs_correction else 1.0
        has_ridge = criterion.definition.needs_ridge
        statistics, quadratics = criterion.definition.statistic(criterion, full), []
        for row in np.flatnonzero(np.isfinite(statistics)):
            corstr = problems[0].model.corstrs[full.corstr[row]]
            if pooled := _pooled_slopes(problems, corstr, independent, first, has_ridge):
                estimates, whitened = _whitened(pooled[0], divisor * pooled[1], columns)
                total = estimates @ estimates + statistics[row]
                n_others = full.n_params[row] - len(independent)
                quadratics.append(
                    Quadratic(whitened @ whitened.T, whitened @ estimates, total, n_others)
                )
        # A redundant column is never paid for, so that no guess has too high a penalty.
        sizes = np.array([np.isin(columns, independent).sum() for columns in own])
        owners = np.repeat(np.arange(len(own)), list(map(len, own)))
        return cls(criterion, terms, owners, sizes, quadratics) if quadratics else None

    @cached_property
    def _by_width(self) -> list[tuple[Array, Array]]:
        numbers = range(len(self.terms))
        return by_width((n, tuple(np.flatnonzero(self.owners == n))) for n in numbers)

    def around(self, masks: Sequence[int]) -> tuple[list[float], list[dict[int, float]]]:
        """Each set's guess, and its neighbours', by the term that is added or removed."""
        held = np.array([[mask >> term & 1 for term in self.terms] for mask in masks], dtype=bool)
        size = members_for(len(self.owners) ** 2)
        parts = [self._around(held[first : first + size]) for first in range(0, len(held), size)]
        own, others = map(np.concatenate, zip(*parts, strict=True))
        return own.tolist(), [dict(zip(self.terms, row, strict=True)) for row in others.tolist()]

    def _around(self, held: Array) -> tuple[Array, Array]:
        steps = np.column_stack([np.zeros(len(held), int), np.where(held, -1, 1)])
        n_terms = held.sum(axis=1)[:, None] + steps
        n_slopes = (held @ self.sizes)[:, None] + steps * np.append(0, self.sizes)
        values = np.full(steps.shape, np.inf)
        for quadratic in self.quadratics:
            statistics = np.column_stack(
                quadratic.around(held[:, self.owners], self._by_width, len(self.terms))
            )
            penalty = self.criterion.penalty(n_slopes + quadratic.n_other_params, n_terms)
            values = np.fmin(values, statistics + penalty)
        return values[:, 0], values[:, 1:]


def _whitened(estimates: Array, covariance: Array, columns: Array) -> tuple[Array, Array]:
    variances, axes = np.linalg.eigh(covariance)
    whitening = axes / np.sqrt(np.maximum(variances, np.median(variances) / SPREAD))
    whitened = columns @ whitening
    lengths = np.sqrt(dot(whitened, whitened))[:, None]
    return estimates @ whitening, whitened / np.where(lengths > 0, lengths, 1.0)


def _pooled_slopes(
    problems: Sequence[Problem], corstr: str, columns: list[int], n_intercepts: int, has_ridge: bool
) -> tuple[Array, Array] | None:
    """The slopes and their covariance by Rubin's rules, on the first imputation's basis."""
    common, estimates, covariances = problems[0].columns.coordinates[columns, n_intercepts:], [], []
    for problem in problems:
        if not (found := _slopes(problem.model, corstr, n_intercepts, has_ridge)):
            return None
        change = np.linalg.solve(problem.columns.coordinates[columns, n_intercepts:], common)
        estimates.append(found[0] @ change)
        covariances.append(change.T @ found[1] @ change)
    if len(problems) == 1:
        return estimates[0], covariances[0]
    rubin = Rubin(np.array(estimates), np.mean(covariances, axis=0), np.inf)
    return rubin.estimates.mean(axis=0), rubin.total


def _slopes(
    model: Model, corstr: str, n_intercepts: int, has_ridge: bool
) -> tuple[Array, Array] | None:
    """The full model's slopes, and their covariance as the criterion sees it."""
    estimate, first = model.full_fit(corstr)[1], int(model.absorbs_intercept)
    slopes = slice(n_intercepts - first, model.design.rank - first)
    if estimate is not None and model.full_cone:
        estimate = _drawn_back(estimate, model.full_cone.axes, slopes, first)
    if estimate is None or (at := model.linearize(estimate)) is None:
        return None
    meat = model.design.cross_products(at.scores)
    if has_ridge:
        meat += model.ridges[corstr].matrix
    bread = invert(at.information)[slopes]
    covariance = bread @ meat @ bread.T
    step = bread @ at.scores @ model.design.unit_counts if model.full_cone else 0.0
    is_usable = np.isfinite(covariance).all() and np.trace(covariance) > 0
    return (estimate.theta[n_intercepts:] + step, covariance) if is_usable else None


def _drawn_back(limit: Estimate, axes: Array, slopes: slice, first: int) -> Estimate:
    """A limit's estimate, with no effect along its cone.

    One Newton step from there turns a diverging term's Wald statistic into its score statistic.
    """
    parameters = np.concatenate([limit.theta[first:], limit.auxiliary])
    shift = np.linalg.lstsq(axes[:, slopes].T, parameters[slopes], rcond=None)[0] @ axes
    parameters[: len(shift)] -= shift
    theta, auxiliary = np.split(np.append(limit.theta[:first], parameters), [len(limit.theta)])
    return replace(limit, theta=theta, auxiliary=auxiliary)
