"""The cumulative-link model, P(Y ≤ j) = F(ζⱼ - η). A row's equations are its score."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pyelcic._core.data.links import Function
from pyelcic._core.data.spans import Spans
from pyelcic._core.el.stacks import SharedRows
from pyelcic._core.linalg import indicator, transposed
from pyelcic._core.models.base import Estimate
from pyelcic._core.models.newton import maximize
from pyelcic._core.models.rowwise import RowwiseModel, Solved
from pyelcic._core.types import Array
from pyelcic._declarations import ORDINAL

# f'/f for each link's density f.
DENSITY_SLOPES: dict[str, Function] = {
    "logit": lambda x: -np.tanh(x / 2),
    "probit": np.negative,
    "cloglog": lambda x: -np.expm1(x),
}


@dataclass(frozen=True)
class _Bounds:
    """A row's chance p of its own level, and f/p and f'/p at the cut points above and below it."""

    chance: Array
    upper: Array
    lower: Array
    upper_slope: Array
    lower_slope: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class OrdinalModel(RowwiseModel):
    """`design.y` numbers the `levels` from zero. The parameters are the slopes, then the cuts."""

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
    def companions(self) -> tuple[str, ...]:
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
        """Sums within each level: of a weight alone, and of it times each covariate."""
        by_level = indicator(self._level, len(self.levels))
        return sparse.vstack([by_level, *(by_level * x for x in self._rows.matrix)], format="csr")

    def _bounds(self, point: Array) -> _Bounds:
        link, slope = self.design.family.link, DENSITY_SLOPES[self.design.family.link_name]
        assert link.complement is not None
        beta, cuts = np.split(point, [self.design.rank - 1], axis=1)
        eta = beta @ self._rows.matrix + (0.0 if self.design.offset is None else self.design.offset)
        # The outer cut points are infinite. Past ±700 every link has reached 0 or 1.
        cuts = np.pad(cuts, ((0, 0), (1, 1)), constant_values=((0, 0), (-np.inf, np.inf)))
        below = np.clip(cuts.take(self._level, axis=1) - eta, -700, 700)
        above = np.clip(cuts.take(self._level + 1, axis=1) - eta, -700, 700)
        if self.design.family.link_name == "logit":
            return _logistic_bounds(below, above)
        tails = link.complement(below) - link.complement(above)
        chance = np.where(below > 0, tails, link.mean(above) - link.mean(below))
        upper, lower = link.slope(above) / chance, link.slope(below) / chance
        return _Bounds(chance, upper, lower, upper * slope(above), lower * slope(below))

    def _objective(self, point: Array) -> tuple[Array, Array, Array]:
        at, p = self._bounds(point), self.design.rank - 1
        crossed = at.upper * at.lower
        curved_above, curved_below = at.upper**2 - at.upper_slope, at.lower**2 + at.lower_slope

        def by_level(weights: Array) -> Array:
            return (self._by_level @ weights.T).T.reshape(len(point), p + 1, -1)

        def plain(weights: Array) -> Array:
            return (self._by_level[: len(self.levels)] @ weights.T).T

        above, below = by_level(curved_above - crossed), by_level(curved_below - crossed)
        cuts, neighbours = np.arange(p, self.n_equations), plain(crossed)
        information = np.zeros((len(point), self.n_equations, self.n_equations))
        if p:
            information[:, :p, :p] = self._rows.gram(curved_above + curved_below - 2 * crossed)
        shared = above[..., :-1] + below[..., 1:]
        information[:, :p, p:] = -shared[:, 1:]
        information[:, p:, :p] = -transposed(shared[:, 1:])
        information[:, cuts, cuts] = shared[:, 0] + neighbours[:, :-1] + neighbours[:, 1:]
        information[:, cuts[1:], cuts[:-1]] = -neighbours[:, 1:-1]
        information[:, cuts[:-1], cuts[1:]] = -neighbours[:, 1:-1]
        gradient = [
            (at.lower - at.upper) @ self._rows.matrix.T,
            plain(at.upper)[:, :-1] - plain(at.lower)[:, 1:],
        ]
        return np.log(at.chance).sum(axis=1), np.hstack(gradient), information

    def _scores(self, at: _Bounds) -> Array:
        p, rows = self.design.rank - 1, np.arange(self.design.n_rows)
        cuts = np.zeros((len(at.chance), len(self.levels) + 1, len(rows)))
        cuts[:, self._level + 1, rows], cuts[:, self._level, rows] = at.upper, -at.lower
        scores = np.empty((len(cuts), self.n_equations, len(rows)))
        np.multiply((at.lower - at.upper)[:, None], self._rows.matrix, out=scores[:, :p])
        scores[:, p:] = cuts[:, 1:-1]
        return scores

    def solve(self, spans: Spans) -> Solved:
        design, directions = self.design, self.directions(spans)
        shares = np.cumsum(np.bincount(self._level))[:-1] / design.n_rows
        cuts = design.family.link.predictor(shares) + np.mean(
            0 if design.offset is None else design.offset
        )
        start = np.tile(np.concatenate([np.zeros(design.rank - 1), cuts]), (len(spans.used), 1))
        point, status = maximize(self._objective, directions, start, design.n_rows / 10)
        at = self._bounds(point)
        deviance = -2 * np.log(at.chance).sum(axis=1)
        return Solved(
            theta=np.pad(point[:, : design.rank - 1], ((0, 0), (1, 0))),
            status=status,
            n_params=directions.ranks,
            rows=self._scores(at),
            misfit=deviance / design.n_rows,
            companions=(deviance + directions.ranks * np.log(design.n_rows))[:, None],
            auxiliary=point[:, design.rank - 1 :],
        )

    def row_equations(self, estimate: Estimate) -> Array:
        return self._scores(self._bounds(self.parameters(estimate)[None]))[0]

    def information(self, estimate: Estimate) -> Array:
        return self._objective(self.parameters(estimate)[None])[2][0]

    def residuals(self, estimate: Estimate, y: Array) -> dict[str, Array]:
        """P(Y < y) - P(Y > y), the probability-scale residual (Li and Shepherd 2012)."""
        chances = self.response(self.design.predictor(estimate.theta), estimate.auxiliary)
        signs = np.sign(self._level[:, None] - np.arange(len(self.levels)))
        return {"probability": (signs * chances).sum(axis=1)}


def _logistic_bounds(below: Array, above: Array) -> _Bounds:
    """The usual link needs only two exponentials, and no difference of near-equal chances."""
    odds_below, odds_above = np.exp(below), np.exp(above)
    beyond_below, beyond_above = 1 / (1 + odds_below), 1 / (1 + odds_above)
    within_below, within_above = odds_below * beyond_below, odds_above * beyond_above
    chance = within_above * beyond_below - within_below * beyond_above
    upper, lower = within_above * beyond_above / chance, within_below * beyond_below / chance
    slopes = upper * (beyond_above - within_above), lower * (beyond_below - within_below)
    return _Bounds(chance, upper, lower, *slopes)
