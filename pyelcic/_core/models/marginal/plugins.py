"""Plug-in estimates, and the full model's mean equations evaluated at them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import Spans
from pyelcic._core.linalg import WIDE, dot, transposed, weighted_gram
from pyelcic._core.models.marginal.correlation import Structure
from pyelcic._core.models.marginal.inverse_correlation import Inverse
from pyelcic._core.types import Array


@dataclass(frozen=True)
class Residuals:
    """One block's √w μ'/√V and √w (y - μ)/√V; `weighted` adds inverse-probability weights."""

    block: Design
    slope: Array
    pearson: Array
    weighted: Array


class PlugIns:
    """A batch of linear predictors under one working correlation.

    The scale and the correlation are estimated from the residuals unless they are given. Where
    the correlation is not positive definite, `valid` says so and independence stands in for it.
    """

    def __init__(
        self,
        structure: Structure,
        theta: Array,
        scale: Array | None = None,
        correlation: Array | None = None,
    ) -> None:
        self.design, self.structure, self.theta = structure.design, structure, theta
        self.parts = [_residuals(block, theta) for block in self.design.blocks]
        self.mean_square: Array = np.asarray(
            sum(dot(part.pearson, part.weighted) for part in self.parts)
            / self.design.n_observations
        )
        self.scale = self.mean_square if scale is None else scale
        self.correlation = self._estimate_correlation() if correlation is None else correlation
        self.valid = structure.is_positive_definite(self.correlation)

    def _estimate_correlation(self) -> Array:
        if self.structure.n_params == 0:
            return np.zeros((len(self.theta), 0))
        series = [(p.block.panel, p.pearson, p.weighted) for p in self.parts if p.block.panel]
        return self.structure.fit(series, self.scale)

    @cached_property
    def inverses(self) -> list[tuple[Residuals, Inverse]]:
        usable = np.where(self.valid[:, None], self.correlation, 0.0)
        return [
            (part, self.structure.inverse(usable, panel) if panel else Inverse())
            for part in self.parts
            for panel in [part.block.panel]
        ]

    def row_factors(self) -> Iterator[tuple[Design, Array]]:
        """What multiplies each row of the basis in the mean equations."""
        for part, inverse in self.inverses:
            yield part.block, part.slope * inverse.apply(part.weighted[:, None])[:, 0]

    def row_scores(self) -> Array:
        """The `row_factors` of a batch of one, for all rows."""
        return np.concatenate([factors[0] for _, factors in self.row_factors()])

    def working_weights(self) -> Array:
        """Each row's w μ'² / V, for a batch of one."""
        return np.concatenate([part.slope[0] for part in self.parts]) ** 2

    def score(self) -> Array:
        """Σ D'R⁻¹e, shaped (members, rank)."""
        return np.asarray(sum(block.rows.total(factors) for block, factors in self.row_factors()))

    def unit_scores(self, out: Array | None = None, gain: Array | float = 1.0) -> Array:
        """Each unit's D'R⁻¹e times `gain`, for one copy, shaped (members, rank, units)."""
        if out is None:
            out = np.empty((*self.theta.shape, self.design.n_distinct))
        start = 0
        for block, factors in self.row_factors():
            factors *= gain if block.frequencies is None else gain / block.frequencies
            own = out[..., start : start + block.n_distinct]
            if block.panel:
                own[:] = block.panel.weighted_totals(factors, block.basis)
            else:
                np.multiply(factors[:, None], block.basis, out=own)
            start += block.n_distinct
        return out

    @cached_property
    def information(self) -> Array:
        """Σ D'R⁻¹D: minus the expected derivative of the score."""
        total = np.zeros((*self.theta.shape, self.design.rank))
        for part, inverse in self.inverses:
            basis, weights = part.block.basis, part.block.inverse_probability
            if self._shares_information:
                total += inverse.information(part.slope[:1], part.block.rows)
            elif weights is None:
                total += inverse.information(part.slope, part.block.rows)
            else:
                derivative = part.slope[:, None] * basis
                total += inverse.apply(derivative) @ transposed(derivative * weights)
        return total

    @property
    def _shares_information(self) -> bool:
        """Whether all members have one information matrix, as in an independent linear model."""
        design = self.design
        is_plain = design.inverse_probability is None and not self.structure.n_params
        return is_plain and (design.family.name, design.family.link_name) == (
            "gaussian",
            "identity",
        )

    def information_within(self, spans: Spans, members: Array) -> Array:
        """Some members' information, each on its own span. A narrow span needs only its columns."""
        rank, width = self.design.rank, spans.used.shape[1]
        is_plain = self.design.inverse_probability is None and not self.structure.n_params
        if not is_plain or self._shares_information or rank < WIDE or 4 * width > rank:
            return spans.restrict(self.information[members])
        grams = (
            weighted_gram(spans.vectors @ part.block.basis, part.slope[members] ** 2)
            for part in self.parts
        )
        return spans.padded(np.asarray(sum(grams)))

    @cached_property
    def mean_square_slope(self) -> Array:
        squares = sum(dot(part.slope, part.slope) for part in self.parts)
        return np.asarray(squares / self.design.n_observations)

    def nuisance_correction(self) -> Array:
        """What estimating the missing-data models adds to each unit's score."""
        nuisance = self.design.nuisance
        assert nuisance is not None
        sensitivity = []
        for part, inverse in self.inverses:
            solved = inverse.apply(part.slope[:, None] * part.block.basis)
            if part.block.inverse_probability is not None:
                sensitivity.append(solved * part.weighted[:, None])
            else:
                shifted = _residuals(part.block, self.theta, shift=1.0)
                sensitivity.append(solved * (shifted.pearson - part.pearson)[:, None])
        return np.concatenate(sensitivity, axis=-1) @ nuisance.gradient.T @ nuisance.influence


def _residuals(block: Design, theta: Array, shift: float = 0.0) -> Residuals:
    y = block.y + shift if shift else block.y
    slope, pearson = block.family.standardize(block.predictor(theta), y)
    if block.root_weights is not None:
        slope, pearson = slope * block.root_weights, pearson * block.root_weights
    probability = block.inverse_probability
    return Residuals(
        block, slope, pearson, pearson if probability is None else pearson * probability
    )
