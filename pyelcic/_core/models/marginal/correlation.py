"""Working correlations and their moment estimators. Parameters are (members, parameters)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.panel import Panel
from pyelcic._core.linalg import dot, eigenvalues
from pyelcic._core.models.marginal.inverse_correlation import (
    AutoregressiveInverse,
    ExchangeableInverse,
    Inverse,
    PatternedInverse,
    among,
)
from pyelcic._core.types import Array

SINGULAR = 1e-8

# One block's panel and residuals: as the earlier, and as the later, visit of a pair.
Series = tuple[Panel, Array, Array]


class Structure:
    """The independence structure, and the interface of the others."""

    name = "independence"
    # Whether two visits a given number of places apart always have the same correlation.
    is_stationary = True

    def __init__(self, design: Design) -> None:
        self.design = design

    @property
    def n_params(self) -> int:
        return 0

    @property
    def width(self) -> int:
        """The length of a parameter vector, entries that no subject informs included."""
        return self.n_params

    @property
    def cells(self) -> int:
        """The size of one member's largest temporary, where it exceeds the design's."""
        return 0

    def fit(self, series: Sequence[Series], scale: Array) -> Array:
        return self.estimate(sum(self.products(*block) for block in series) / scale[:, None])

    def reported(self, params: Array) -> Array:
        """The parameters as users know them."""
        return params

    def products(self, panel: Panel, earlier: Array, later: Array) -> Array:
        """The sums of products of residuals that the estimator needs; they add over blocks."""
        return np.zeros((len(earlier), 0))

    def estimate(self, products: Array) -> Array:
        """Parameters from products already divided by the scale."""
        return products / np.maximum(self.counts, 1)

    def is_positive_definite(self, params: Array) -> Array:
        return np.ones(len(params), dtype=bool)

    def between(self, params: Array, first: Array, second: Array) -> Array:
        """Correlations between visits `first` and later visits `second`."""
        return np.zeros((len(params), len(first)))

    def inverse(self, params: Array, panel: Panel) -> Inverse:
        return Inverse()

    def gains(self, params: Array) -> Array:
        """The mean diagonal of R⁻¹, by which a correlation magnifies contrasts within a subject."""
        usable = np.where(self.is_positive_definite(params)[:, None], params, 0.0)
        traces = (
            (self.inverse(usable, block.panel) if block.panel else Inverse()).trace(
                block.row_counts
            )
            for block in self.design.blocks
        )
        return np.ones(len(params)) * sum(traces) / self.design.n_observations

    def matrix(self, params: Array) -> Array:
        first, second = np.triu_indices(self.panel.n_visits, 1)
        matrices = np.ones((len(params), self.panel.n_visits, self.panel.n_visits))
        matrices[:, first, second] = matrices[:, second, first] = self.between(
            params, first, second
        )
        return matrices

    @property
    def panel(self) -> Panel:
        assert self.design.panel is not None
        return self.design.panel

    @cached_property
    def counts(self) -> Array:
        """How many products each sum holds."""
        total = np.zeros(1)
        for block in self.design.blocks:
            assert block.panel is not None
            roots = np.sqrt(block.row_counts)[None]
            total = total + self.products(block.panel, roots, roots)[0]
        return np.rint(total)


class Exchangeable(Structure):
    name = "exchangeable"

    @property
    def n_params(self) -> int:
        return 1

    def products(self, panel: Panel, earlier: Array, later: Array) -> Array:
        if later is not earlier:
            return panel.lag_sums(earlier, later).sum(axis=1, keepdims=True)
        totals = panel.total(earlier)
        return (dot(totals, totals) - dot(earlier, earlier))[:, None] / 2

    def is_positive_definite(self, params: Array) -> Array:
        alpha = params[:, 0]
        return np.minimum(1 - alpha, 1 + (self._largest - 1) * alpha) > SINGULAR

    @cached_property
    def _largest(self) -> int:
        return int(self.panel.sizes.max())

    def between(self, params: Array, first: Array, second: Array) -> Array:
        return np.repeat(params, len(first), axis=1)

    def inverse(self, params: Array, panel: Panel) -> Inverse:
        return ExchangeableInverse(params, panel)


class Autoregressive(Structure):
    name = "ar1"
    GRID = np.linspace(1, -1, 33)  # descending, so that even lags alone give the positive root

    @property
    def n_params(self) -> int:
        return 1

    @property
    def cells(self) -> int:
        return self.panel.grid_cells

    def products(self, panel: Panel, earlier: Array, later: Array) -> Array:
        sums = panel.lag_sums(earlier, later)
        return sums if self.design.inverse_probability is None else sums[:, :1]

    def estimate(self, products: Array) -> Array:
        """Fit α by least squares on α^lag: the best grid point, then bracketed Newton steps."""
        counts, lags = self.counts, np.arange(1, len(self.counts) + 1)
        powers, squares = self._grid_powers
        best = np.argmin(squares - 2 * products @ powers.T, axis=1)
        alpha, spacing = self.GRID[best], self.GRID[0] - self.GRID[1]
        low, high = np.maximum(alpha - spacing, -1), np.minimum(alpha + spacing, 1)
        for _ in range(60):
            slopes = lags * alpha[:, None] ** (lags - 1)
            errors = products - counts * slopes * alpha[:, None] / lags
            descent = dot(errors, slopes)
            curvature = slopes**2 @ counts - dot(errors[:, 1:], lags[1:] * slopes[:, :-1])
            low, high = np.where(descent > 0, alpha, low), np.where(descent < 0, alpha, high)
            newton = alpha + descent / curvature
            inside = (low <= newton) & (newton <= high)
            previous, alpha = alpha, np.where(inside, newton, (low + high) / 2)
            if not (np.abs(alpha - previous) > np.where(inside, 1e-9, 1e-14)).any():
                break
        return alpha[:, None]

    @cached_property
    def _grid_powers(self) -> tuple[Array, Array]:
        powers = self.GRID[:, None] ** np.arange(1, len(self.counts) + 1)
        return powers, powers**2 @ self.counts

    def is_positive_definite(self, params: Array) -> Array:
        return 1 - np.abs(params[:, 0]) > SINGULAR

    def between(self, params: Array, first: Array, second: Array) -> Array:
        return params ** (second - first)

    def inverse(self, params: Array, panel: Panel) -> Inverse:
        gaps, gap_of = panel.gaps
        return AutoregressiveInverse(np.where(gaps > 0, params**gaps, 0.0), gap_of)


class Patterned(Structure):
    """A structure with one free correlation for each of its sums."""

    @property
    def n_params(self) -> int:
        return int(np.count_nonzero(self.counts))

    @property
    def width(self) -> int:
        return len(self.counts)

    @property
    def cells(self) -> int:
        return self.design.n_rows * self.panel.n_visits

    def is_positive_definite(self, params: Array) -> Array:
        matrices = self.matrix(params)
        valid = eigenvalues(matrices)[:, 0] > SINGULAR
        # Only the visits that some subject attended together have to form a correlation matrix.
        for member in np.flatnonzero(~valid):
            valid[member] = all(
                (eigenvalues(among(matrices[member], size.patterns))[:, 0] > SINGULAR).all()
                for block in self.design.blocks
                if block.panel
                for size in block.panel.size_classes
            )
        return valid

    def inverse(self, params: Array, panel: Panel) -> Inverse:
        return PatternedInverse(self.matrix(params), panel)


class Stationary(Patterned):
    name = "stationary"

    def products(self, panel: Panel, earlier: Array, later: Array) -> Array:
        return panel.lag_sums(earlier, later)

    def between(self, params: Array, first: Array, second: Array) -> Array:
        return params[:, second - first - 1]


class Unstructured(Patterned):
    """One correlation for each pair of visits, running over the upper triangle row by row."""

    name = "unstructured"

    def products(self, panel: Panel, earlier: Array, later: Array) -> Array:
        first, second = np.triu_indices(panel.n_visits, 1)
        return panel.pair_sums(earlier, later)[:, first, second]

    def between(self, params: Array, first: Array, second: Array) -> Array:
        before = first * self.panel.n_visits - first * (first + 1) // 2
        return params[:, before + second - first - 1]
