"""The full model's estimating equations: the mean block, then one for each lag or pair."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.panel import Panel
from pyelcic._core.el.stacks import Dense, Factored, Stack
from pyelcic._core.linalg import transposed
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.types import Array

MIN_SUBJECTS = 20


@dataclass(frozen=True, eq=False)
class Moments:
    """The correlation equations. A lag m is held as the pair of visits (0, m)."""

    first: Array
    second: Array
    pairwise: bool = False

    @classmethod
    def none(cls) -> Moments:
        return cls(np.zeros(0, dtype=int), np.zeros(0, dtype=int))

    def __len__(self) -> int:
        return len(self.first)

    def products(self, panel: Panel, earlier: Array, later: Array) -> Array:
        """Each subject's sum of products for each equation, shaped (members, equations, n)."""
        left = np.ascontiguousarray(transposed(panel.grid(earlier)))
        right = left if later is earlier else np.ascontiguousarray(transposed(panel.grid(later)))
        if self.pairwise:
            return left[:, self.first] * right[:, self.second]
        sums = np.empty((len(left), len(self), panel.n_subjects))
        for position, lag in enumerate(self.second):
            np.einsum("btn,btn->bn", left[:, :-lag], right[:, lag:], out=sums[:, position])
        return sums


def choose_moments(design: Design, pairwise: bool, max_lag: int | None) -> Moments:
    """The lags, or pairs, that are short enough and that enough subjects have."""
    assert design.panel is not None
    first, second = np.triu_indices(design.panel.n_visits, 1)
    longest = max(2, design.n_units // 10) if max_lag is None else max_lag
    wanted = (second - first <= longest) & (pairwise | (first == 0))
    moments = Moments(first[wanted], second[wanted], pairwise)

    subjects = np.zeros(len(moments))
    for block in design.blocks:
        assert block.panel is not None
        seen = np.ones((1, block.n_rows))
        if block.inverse_probability is not None:
            seen *= block.inverse_probability > 0
        attending = moments.products(block.panel, seen, seen)[0] > 0
        subjects += attending @ block.row_counts[block.panel.bounds[:-1]]
    common = subjects >= min(MIN_SUBJECTS, design.n_units)
    return Moments(moments.first[common], moments.second[common], pairwise)


def mean_equation_size(plugins: PlugIns) -> Array:
    """The size that a mean equation has under independence, whatever the outcome's units."""
    return np.sqrt(plugins.scale * plugins.mean_square_slope)


def full_equations(plugins: PlugIns, moments: Moments) -> Stack:
    """The full model's estimating equations g at the plug-ins, on one common scale."""
    design, gain = plugins.design, 1 / mean_equation_size(plugins)[:, None]
    if design.panel is None:
        factors = np.concatenate([factors for _, factors in plugins.row_factors()], axis=1)
        factors *= gain if design.frequencies is None else gain / design.frequencies
        return Factored(factors, design.rows)
    g = np.empty((len(plugins.theta), design.rank + len(moments), design.n_distinct))
    plugins.unit_scores(g[:, : design.rank], gain)
    if not moments:
        return Dense(g)

    start = 0
    for part in plugins.parts:
        panel = part.block.panel
        assert panel is not None
        expected = _expected_products(plugins, moments, panel)
        observed = part.block.per_copy(moments.products(panel, part.pearson, part.weighted))
        stop = start + panel.n_subjects
        g[:, design.rank :, start:stop] = observed / plugins.scale[:, None, None] - expected
        start = stop
    return Dense(g)


def _expected_products(plugins: PlugIns, moments: Moments, panel: Panel) -> Array:
    """The correlations of a subject's pairs, summed, less its share of the lost freedom."""
    structure, design, ones = plugins.structure, plugins.design, np.ones((1, len(panel.visits)))
    lost_freedom = 0.0 if moments.pairwise else design.rank / design.n_units
    if moments.pairwise or structure.is_stationary:
        rho = structure.between(plugins.correlation, moments.first, moments.second)
        return rho[..., None] * (moments.products(panel, ones, ones) - lost_freedom)
    attended, sums = panel.grid(ones[0]).T, []
    for lag in moments.second:
        first = np.arange(panel.n_visits - lag)
        rho = structure.between(plugins.correlation, first, first + lag)
        sums.append(rho @ (attended[:-lag] * attended[lag:] - lost_freedom / len(first)))
    return np.stack(sums, axis=1)
