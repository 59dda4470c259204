"""Models whose equations are the score of a concave log-likelihood."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyelcic._core.el.stacks import Dense, Stack
from pyelcic._core.models import separation
from pyelcic._core.models.base import Estimate, Linearization
from pyelcic._core.models.flatness import is_flat, natural_scales, on_common_scale
from pyelcic._core.models.newton import Maxima
from pyelcic._core.models.rowwise import RowwiseModel
from pyelcic._core.types import Array, Status


@dataclass(frozen=True, eq=False)
class LikelihoodModel(RowwiseModel):
    """It is a `newton.Likelihood` of its `parameters`."""

    @abstractmethod
    def derivatives(self, points: Array) -> tuple[Array, Array, Array]: ...

    @abstractmethod
    def information_root(self, point: Array) -> Array: ...

    @abstractmethod
    def worst_margin(self, direction: Array) -> Array:
        """Of the linear functions with which the likelihood rises, the one that falls most."""

    @abstractmethod
    def margin_sum(self) -> Array:
        """All those functions added up, with any positive weights."""

    def is_separated(self, vectors: Array) -> bool:
        return self._full_model_is_separated and separation.is_separated(
            self.worst_margin, self.margin_sum(), vectors
        )

    @cached_property
    def _full_model_is_separated(self) -> bool:
        whole = np.eye(self.n_equations)
        return separation.is_separated(self.worst_margin, self.margin_sum(), whole)

    def information(self, estimate: Estimate) -> Array:
        return self.derivatives(self.parameters(estimate)[None])[2][0]

    def _is_flat(self, information: Array) -> Array:
        return is_flat(information / self.design.n_rows)

    def _on_common_scale(self, scores: Array, found: Maxima) -> Array:
        """Overwrites `scores`, which is members × equations × rows."""
        for member in np.flatnonzero(
            (found.status == Status.OK) & self._is_flat(found.information)
        ):
            root = self.information_root(found.points[member])
            scores[member] = on_common_scale(root, scores[member])
        return scores

    def equations(self, estimate: Estimate, mean_only: bool = False) -> Stack:
        scores = self.row_equations(estimate)
        if self._is_flat(self.information(estimate)[None])[0]:
            scores = on_common_scale(self.information_root(self.parameters(estimate)), scores)
        return Dense(self._by_unit(scores)[None])

    def linearize(self, estimate: Estimate) -> Linearization:
        """Where the information is flat, of equivalent equations that keep the sandwich's digits.

        They are on a common scale, and turned so that the candidate's span still picks its own.
        """
        scores, information = self.row_equations(estimate), self.information(estimate)
        if self._is_flat(information[None])[0]:
            root = self.information_root(self.parameters(estimate))
            directions = self.directions(estimate.span)
            own = directions.vectors[0, directions.used[0]].T
            combinations, scales = natural_scales(root, scores)
            rescale = combinations / scales[:, None]
            old = np.linalg.qr(own, mode="complete")[0]
            new = np.linalg.qr(scales[:, None] * (combinations @ own), mode="complete")[0]
            turn = old @ new.T
            scores, information = turn @ (rescale @ scores), turn @ (rescale @ root.T @ root)
        return Linearization(self._by_unit(scores), information)
