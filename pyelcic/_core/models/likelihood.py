"""Models whose equations are the score of a concave log-likelihood."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyelcic._core.data.spans import Spans
from pyelcic._core.models.base import Estimate, Linearization
from pyelcic._core.models.cone import Cone
from pyelcic._core.models.flatness import equivalent_equations
from pyelcic._core.models.newton import Maxima, maximize
from pyelcic._core.models.rescaled import RescaledModel
from pyelcic._core.models.separation import rising_direction
from pyelcic._core.types import Array, Status


@dataclass(frozen=True, eq=False)
class LikelihoodModel(RescaledModel):
    """A model fitted by maximum likelihood: a `newton.Likelihood` of its `parameters`."""

    @abstractmethod
    def derivatives(self, points: Array) -> tuple[Array, Array, Array]: ...

    @abstractmethod
    def information_root(self, point: Array) -> Array: ...

    @abstractmethod
    def worst_margin(self, direction: Array) -> Array:
        """The margin (linear function that raises the likelihood) that `direction` lowers most."""

    @abstractmethod
    def margin_sum(self) -> Array:
        """The sum of all the margins, with any positive weights."""

    @property
    @abstractmethod
    def null_point(self) -> Array:
        """The parameters with no covariate, or near those."""

    def _maximize(self, directions: Spans) -> Maxima:
        """Maximise, starting from the full model's quadratic approximation. Failures restart."""
        total = self.design.total_weight
        if self._full_maximum is None:
            return maximize(self, directions, self.null_point[None], total)
        point, information = self._full_maximum
        inverses = directions.inverse(information)
        starts = self._improved(inverses @ (information @ point), inverses)
        found = maximize(self, directions, starts, total)
        if (failed := np.flatnonzero(found.status != Status.OK)).size:
            again = maximize(self, directions[failed], self.null_point[None], total)
            for name, values in vars(found).items():
                values[failed] = getattr(again, name)
        return found

    def _improved(self, starts: Array, inverses: Array) -> Array:
        """Better starting points. A model whose gradient is cheap may `approach` the maxima."""
        return starts

    @property
    def _full_maximum(self) -> tuple[Array, Array] | None:
        """The full model's estimate and information, or None if it fails or the latter is flat."""
        return None if self.cone else self._whole_maximum

    @cached_property
    def _whole_maximum(self) -> tuple[Array, Array] | None:
        """The same, but also for a limit, whose information is completed along its cone."""
        whole = Spans.whole(self.n_equations)
        whole = whole.without(self.cone.axes) if self.cone else whole
        found = maximize(self, whole, self.null_point[None], self.design.total_weight)
        if found.status[0] != Status.OK or self._is_flat(found.information)[0]:
            return None
        return found.points[0], found.information[0] + self._along_cone

    @property
    def _along_cone(self) -> Array | float:
        return self.design.total_weight * self.cone.axes.T @ self.cone.axes if self.cone else 0.0

    def _estimate_at(self, point: Array) -> Estimate:
        slopes, cutpoints = np.split(point, [self.design.rank - 1])
        whole = Spans.whole(self.design.rank)
        return Estimate("independence", np.append(0.0, slopes), np.nan, cutpoints, whole)

    def full_estimate(self, corstr: str) -> Estimate | None:
        known = self._full_maximum
        return self._estimate_at(known[0]) if known else super().full_estimate(corstr)

    def null_scores(self) -> Array:
        is_exact = self.design.offset is None
        return (
            self.row_scores(self._estimate_at(self.null_point))
            if is_exact
            else super().null_scores()
        )

    def is_separated(self, vectors: Array) -> bool:
        return self._full_model_is_separated and self._rising_direction(vectors) is not None

    @cached_property
    def _full_model_is_separated(self) -> bool:
        return not self.cone and self._rising_direction(np.eye(self.n_equations)) is not None

    def _rising_direction(self, vectors: Array) -> Array | None:
        return rising_direction(self.worst_margin, self.margin_sum(), vectors)

    @cached_property
    def full_cone(self) -> Cone | None:
        may_diverge = self.n_equations and self._full_maximum is None
        return self._find_cone() if may_diverge and self._full_model_is_separated else None

    @abstractmethod
    def _find_cone(self) -> Cone | None: ...

    def _is_flat(self, sums_of_squares: Array) -> Array:
        """A limit has no information along its cone, and needs none."""
        return super()._is_flat(sums_of_squares + self._along_cone)

    def information(self, estimate: Estimate) -> Array:
        return self.derivatives(self.parameters(estimate)[None])[2][0]

    def _has_flat_maximum(self, found: Maxima) -> Array:
        return (found.status == Status.OK) & self._is_flat(found.information)

    def _on_common_scale(self, scores: Array, found: Maxima, directions: Spans) -> Array:
        """Rescale, in place, the `scores` (members × equations × rows) of each flat maximum."""
        for member in np.flatnonzero(self._has_flat_maximum(found)):
            root = self.information_root(found.points[member])
            own = directions.vectors[member, directions.used[member]]
            scores[member] = self._equivalent(scores[member], root, own)[0]
        return scores

    def _equivalent(self, scores: Array, root: Array, own: Array) -> tuple[Array, Array]:
        spread = np.sqrt(
            self.design.row_counts
        )  # so that their squares add up as the copies' would
        scores, information = equivalent_equations(scores / spread, root, own)
        return scores * spread, information

    def _unit_equations(self, estimate: Estimate) -> Array:
        return self.linearize(estimate).scores

    def linearize(self, estimate: Estimate) -> Linearization:
        """The scores and information, rescaled if that is flat, to keep the sandwich's digits."""
        scores, information = self.row_equations(estimate), self.information(estimate)
        if np.isfinite(information).all() and self._is_flat(information[None])[0]:
            root = self.information_root(self.parameters(estimate))
            directions = self.directions(estimate.span)
            own = directions.vectors[0, directions.used[0]]
            scores, information = self._equivalent(scores, root, own)
        return Linearization(self._by_unit(scores), information)
