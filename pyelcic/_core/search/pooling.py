"""One statistic from multiple imputations: Rubin's total variance, applied to the equations.

    ℓ = mean(ℓₘ) · Ū' T⁻¹ Ū / mean(Uₘ' Wₘ⁻¹ Uₘ),     T = mean(Wₘ) + (1 + 1/M) cov(Uₘ)

Uₘ and Wₘ are the sum and the cross-products of imputation m's equations. The regularised statistic
is pooled alike, with its ridge added to Wₘ. It is ours.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyelcic._core.el.regularised import ridge_solve
from pyelcic._core.linalg import dot, matvec, transposed
from pyelcic._core.models.base import Model
from pyelcic._core.search.scoring import ColumnSets, Problem, Scorable, Scores, fit_batches, score
from pyelcic._core.types import Array, Status

NO_EQUATION = 1e-14  # an eigenvalue of the equations' correlations, below which it is rounding


@dataclass(frozen=True, eq=False)
class PooledProblem:
    """The same candidates in each imputation. `full` are the full model's columns."""

    parts: tuple[Problem, ...]
    full: tuple[int, ...]

    @property
    def model(self) -> Model:
        return self.parts[0].model

    def compacted(self) -> PooledProblem:
        return replace(self, parts=tuple(part.compacted() for part in self.parts))

    def score(self, first: int, columns: ColumnSets) -> Scores:
        """Score the candidates in each imputation in turn, and pool their statistics."""
        plain, ridged = _Totals(_squared_distance), _Totals(_ridged_distance)
        full = list(self.parts[0].columns.spans([self.full]).columns_of(0))
        common, scores = self.parts[0].columns.coordinates[full], []
        for part in self.parts:
            own, sums, products = _with_moments(part, first, columns)
            scores.append(own)
            change = part.model.rebased(np.linalg.solve(common, part.columns.coordinates[full]))
            plain.add(sums, products, own.status == Status.OK, change)
            if part.model.ridges:
                ridges = own.ridges(part.model)
                q, is_fitted = ridges.shape[-1], np.isfinite(own.regularised)
                products = products[:, :q, :q] + ridges
                ridged.add(sums[:, :q], products, is_fitted, change[:q, :q])
        return _pool(scores, plain.shrinkage(), ridged.shrinkage() if ridged.sums else 1.0)


def _with_moments(problem: Problem, first: int, columns: ColumnSets) -> tuple[Scores, Array, Array]:
    """The scores, with each row's Σ g and Σ g g', of the equations as they are defined."""
    model, spans = problem.model, problem.columns.spans(columns)
    parts, sums, products = [], [], []
    for members, batch in fit_batches(model, spans):
        own, sizes = (
            model.unrescaled(batch, spans[members]),
            np.ones(batch.g.shape[:2]) * batch.sizes,
        )
        assert own.gram is not None
        sums.append(own.g.total(model.unit_counts(len(members))) * sizes)
        products.append(own.gram * sizes[:, None] * sizes[..., None])
        parts.append(score(model, first + members, batch, spans[members]))  # it overwrites g
    scores = Scores.join(parts)
    return scores[scores.order], np.vstack(sums)[scores.order], np.vstack(products)[scores.order]


def pooled(parts: Sequence[Problem], full: tuple[int, ...]) -> Scorable:
    """The imputations' problems as one. A single imputation has nothing to pool."""
    return parts[0] if len(parts) == 1 else PooledProblem(tuple(parts), full)


class _Totals:
    """The equations' moments over the imputations, on the first one's basis."""

    def __init__(self, distance: Callable[[Array, Array], Array]) -> None:
        self._distance = distance
        self.sums: list[Array] = []
        self.distances: list[Array] = []
        self.products: Array | float = 0.0

    def add(self, sums: Array, products: Array, fitted: Array, to_common: Array) -> None:
        sums = np.where(fitted[:, None], sums, 0.0) @ to_common.T
        products = to_common @ np.where(fitted[:, None, None], products, 0.0) @ to_common.T
        self.sums.append(sums)
        self.distances.append(self._distance(sums, products))
        self.products = self.products + products

    def shrinkage(self) -> Array:
        """The ratio in ℓ. By convexity it is at most 1, and it is 1 for identical imputations."""
        count, mean = len(self.sums), np.mean(self.sums, axis=0)
        deviations = np.stack(self.sums, axis=-1) - mean[..., None]
        between = deviations @ transposed(deviations) / (count - 1)
        pooled = self._distance(mean, self.products / count + (1 + 1 / count) * between)
        apart = np.mean(self.distances, axis=0)
        return np.where(apart > 0, np.minimum(pooled / apart, 1.0), 1.0)


def _squared_distance(sums: Array, products: Array) -> Array:
    """U' W⁻¹ U for each member. Equations that repeat one another count once."""
    sizes = np.sqrt(np.einsum("bii->bi", products))
    sizes[sizes == 0] = np.inf
    variances, directions = np.linalg.eigh(products / (sizes[:, None] * sizes[..., None]))
    along = matvec(transposed(directions), sums / sizes)
    return np.where(variances > NO_EQUATION, along**2 / variances, 0.0).sum(axis=1)


def _ridged_distance(sums: Array, products: Array) -> Array:
    return dot(sums, ridge_solve(products, sums))


def _pool(parts: Sequence[Scores], shrinkage: Array, ridged: Array | float) -> Scores:
    """Combine the scores. The plug-ins are the first imputation's; `parts` has every one's."""

    def stacked(name: str) -> Array:
        return np.array([getattr(part, name) for part in parts])

    status = stacked("status").max(axis=0)  # a failure to fit outranks `outside_hull`
    return replace(
        parts[0],
        n_params=stacked("n_params").max(axis=0),
        statistic=np.where(status == Status.OK, stacked("statistic").mean(0) * shrinkage, np.inf),
        regularised=stacked("regularised").mean(axis=0) * ridged,
        status=status,
        other_criteria=stacked("other_criteria").mean(axis=0),
        scale=stacked("scale").mean(axis=0),
        message=stacked("message").max(axis=0),
        parts=tuple(parts),
    )
