"""The cumulative-link model, P(Y ≤ j) = F(ζⱼ - η). A row's equations are its score."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pyelcic._core.data.spans import Spans
from pyelcic._core.el.stacks import SharedRows
from pyelcic._core.linalg import indicator, transposed
from pyelcic._core.models.base import Estimate, Model
from pyelcic._core.models.cone import Cone
from pyelcic._core.models.flatness import root_of
from pyelcic._core.models.intervals import INTERVALS, Intervals
from pyelcic._core.models.likelihood import LikelihoodModel
from pyelcic._core.models.ridge import WorkingRows
from pyelcic._core.models.rowwise import Solved
from pyelcic._core.models.separation import lowest
from pyelcic._core.models.tangent import Tangent
from pyelcic._core.types import Array
from pyelcic._declarations import ORDINAL


@dataclass(frozen=True, eq=False, kw_only=True)
class OrdinalModel(LikelihoodModel):
    """A cumulative-link model, with slopes and then cuts. `design.y` numbers `levels` from zero."""

    kind = "ordinal"
    declaration = ORDINAL

    levels: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"ordinal model, cumulative {self.design.family.link_name}"

    @property
    def cutpoints(self) -> tuple[str, ...]:
        return tuple(map("{}|{}".format, self.levels, self.levels[1:]))

    @property
    def outcomes(self) -> tuple[str, ...]:
        return self.levels

    @property
    def n_equations(self) -> int:
        return self.design.rank + len(self.levels) - 2

    @property
    def other_criteria(self) -> tuple[str, ...]:
        return ("bic",)

    def n_auxiliary(self, corstr: str) -> int:
        return len(self.levels) - 1

    @cached_property
    def _level(self) -> Array:
        return self.design.y.astype(np.intp)

    @cached_property
    def _rows(self) -> SharedRows:
        return SharedRows(self.design.basis[1:])

    @cached_property
    def _by_level(self) -> sparse.csr_array:
        """The matrix that sums a weight, and that weight times each covariate, by level."""
        by_level = self.design.weighted(indicator(self._level, len(self.levels)))
        return sparse.vstack([by_level, *(by_level * x for x in self._rows.matrix)], format="csr")

    def _intervals(self, points: Array) -> Intervals:
        return INTERVALS[self.design.family.link_name](*self._bounds(points))

    def _bounds(self, points: Array) -> tuple[Array, Array, Array]:
        """The latent error's bounds in each row, and their narrowness."""
        beta, cuts = np.split(points, [self.design.rank - 1], axis=1)
        eta = beta @ self._rows.matrix + (0.0 if self.design.offset is None else self.design.offset)
        cuts = np.pad(cuts, ((0, 0), (1, 1)), constant_values=((0, 0), (-np.inf, np.inf)))
        below, above = (cuts.take(self._level + side, axis=1) - eta for side in (0, 1))
        narrowness = (1 / np.expm1(np.diff(cuts))).take(self._level, axis=1)
        if self.cone:
            is_open = self._is_open.reshape(2, -1)
            above[:, is_open[0]], below[:, is_open[1]] = np.inf, -np.inf
            narrowness[:, is_open.any(axis=0)] = 0.0
        return below, above, narrowness

    def derivatives(self, points: Array) -> tuple[Array, Array, Array]:
        at, p, weighted = self._intervals(points), self.design.rank - 1, self.design.weighted

        def by_level(weights: Array) -> Array:
            return (self._by_level @ weights.T).T.reshape(len(points), p + 1, -1)

        def plain(weights: Array) -> Array:
            return (self._by_level[: len(self.levels)] @ weights.T).T

        above, below = by_level(at.upper_curvature), by_level(at.lower_curvature)
        cuts, neighbours = np.arange(p, self.n_equations), plain(at.upper * at.lower)
        information = np.zeros((len(points), self.n_equations, self.n_equations))
        if p:
            information[:, :p, :p] = self._rows.gram(
                weighted(at.upper_curvature + at.lower_curvature)
            )
        shared = above[..., :-1] + below[..., 1:]
        information[:, :p, p:] = -shared[:, 1:]
        information[:, p:, :p] = -transposed(shared[:, 1:])
        information[:, cuts, cuts] = shared[:, 0] + neighbours[:, :-1] + neighbours[:, 1:]
        information[:, cuts[1:], cuts[:-1]] = -neighbours[:, 1:-1]
        information[:, cuts[:-1], cuts[1:]] = -neighbours[:, 1:-1]
        gradient = [
            weighted(at.lower - at.upper) @ self._rows.matrix.T,
            plain(at.upper)[:, :-1] - plain(at.lower)[:, 1:],
        ]
        return weighted(at.log_chance).sum(axis=1), np.hstack(gradient), information

    @cached_property
    def _margins(self) -> Array:
        """Each row's cut point above less its η, and then each row's η less its cut point below."""
        x, cuts = self._rows.matrix.T, np.eye(len(self.levels) + 1)[:, 1:-1]
        above, below = np.hstack([-x, cuts[self._level + 1]]), np.hstack([x, -cuts[self._level]])
        above[self._level == len(self.levels) - 1] = below[self._level == 0] = 0.0
        return np.vstack([above, below])

    def worst_margin(self, direction: Array) -> Array:
        return lowest(self._margins, direction)

    def _find_cone(self) -> Cone | None:
        return Cone.find(self._margins, np.eye(self.n_equations))

    def edge(self, rows: Array, at_infinity: bool) -> str | None:
        seen = np.unique(self._level[rows]).tolist()
        is_edge = at_infinity and seen in ([0], [len(self.levels) - 1])
        return f"only outcomes of '{self.levels[seen[0]]}'" if is_edge else None

    def at_limit(self, cone: Cone) -> Model:
        """In the limit, each row keeps the cut points that stay finite for it."""
        return replace(self, cone=cone)

    @cached_property
    def _is_open(self) -> Array:
        assert self.cone is not None
        return self.cone.moves(self._margins)

    def margin_sum(self) -> Array:
        return self._margins.sum(axis=0)

    def information_root(self, point: Array) -> Array:
        at, weighted = self._intervals(point[None]), self.design.weighted
        curvatures = np.append(weighted(at.upper_curvature), weighted(at.lower_curvature))
        widths = np.diff(np.eye(self.n_equations)[self.design.rank - 1 :], axis=0)
        width_curvatures = np.bincount(self._level, weighted(at.upper * at.lower)[0])[1:-1]
        roots = np.sqrt(np.maximum(np.append(curvatures, width_curvatures), 0.0))
        return root_of(roots[:, None] * np.vstack([self._margins, widths]))

    def _scores(self, at: Intervals) -> Array:
        p, rows = self.design.rank - 1, np.arange(self.design.n_rows)
        cuts = np.zeros((len(at.upper), len(self.levels) + 1, len(rows)))
        cuts[:, self._level + 1, rows], cuts[:, self._level, rows] = at.upper, -at.lower
        scores = np.empty((len(cuts), self.n_equations, len(rows)))
        np.multiply((at.lower - at.upper)[:, None], self._rows.matrix, out=scores[:, :p])
        scores[:, p:] = cuts[:, 1:-1]
        return self.design.weighted(scores)

    @cached_property
    def null_point(self) -> Array:
        design = self.design
        shares = np.cumsum(np.bincount(self._level, design.weights))[:-1] / design.total_weight
        level = 0.0 if design.offset is None else design.offset.mean()
        return np.append(np.zeros(design.rank - 1), design.family.link.predictor(shares) + level)

    def solve(self, spans: Spans) -> Solved:
        design, directions, n = self.design, self.directions(spans), self.design.total_weight
        found = self._maximize(directions)
        at = self._intervals(found.points)
        deviance = -2 * design.weighted(at.log_chance).sum(axis=1)
        return Solved(
            theta=np.pad(found.points[:, : design.rank - 1], ((0, 0), (1, 0))),
            status=found.status,
            n_params=directions.ranks,
            rows=self._on_common_scale(self._scores(at), found, directions),
            misfit=deviance / n,
            other_criteria=(deviance + directions.ranks * np.log(n))[:, None],
            auxiliary=found.points[:, design.rank - 1 :],
            rescaled=self._has_flat_maximum(found),
        )

    def tangent(self) -> Tangent | None:
        if self._whole_maximum is None:
            return None
        point, information = self._whole_maximum
        at, weighted = self._intervals(point[None]), self.design.weighted
        above, below = weighted(at.upper_curvature[0]), weighted(at.lower_curvature[0])
        cuts = np.eye(len(self.levels) + 1)[1:-1]
        cross = np.vstack([
            (above + below) * self._rows.matrix,
            -above * cuts[:, self._level + 1] - below * cuts[:, self._level],
        ])  # fmt: skip
        scores = weighted(at.lower - at.upper)[0]
        value = float(self.derivatives(point[None])[0][0])
        return Tangent.of(scores, above + below, cross, information, self.design.row_counts, value)

    def row_equations(self, estimate: Estimate) -> Array:
        return self._scores(self._intervals(self.parameters(estimate)[None]))[0]

    def row_scores(self, estimate: Estimate) -> Array:
        at = self._intervals(self.parameters(estimate)[None])
        return self.design.weighted(at.lower - at.upper)[0]

    def _working_rows(self, scores: Array) -> WorkingRows:
        rows = super()._working_rows(scores)
        means = np.average(rows.x[1:], 1, rows.weights * self.design.row_counts, keepdims=True)
        return replace(rows, x=np.vstack([rows.x[:1], rows.x[1:] - means]))

    def residuals(self, estimate: Estimate, y: Array) -> dict[str, Array]:
        """P(Y < y) - P(Y > y), the probability-scale residual (Li and Shepherd 2012)."""
        below, above = map(
            self.design.family.link.mean, self._bounds(self.parameters(estimate)[None])[:2]
        )
        return {"probability": (below + above - 1)[0]}
