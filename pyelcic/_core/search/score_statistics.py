"""The score test of adding each term to a fit, for thousands of terms at once."""

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.terms import Hierarchy, Layout, by_width, members
from pyelcic._core.linalg import TILE_CELLS, dot, matvec, transposed
from pyelcic._core.models.tangent import Tangent
from pyelcic._core.types import Array

DUPLICATE = 1e-10  # the share of a column's variance that the chosen terms leave unexplained


class ScoreStatistics:
    """U'V⁻¹U for adding each term, with any margins that it lacks, to the current fit.

    It is divided by the design effect of any clusters and sampling weights. Without that, noise
    that is constant within clusters looks strong, and floods the full model. `inflation` is any
    further design effect.
    """

    def __init__(
        self, design: Design, layout: Layout, hierarchy: Hierarchy, inflation: float = 1.0
    ) -> None:
        self.inflation = inflation
        self.design, self.layout, self.hierarchy, columns = design, layout, hierarchy, design.basis
        # Centring keeps the digits of a column far from zero; the intercept makes it harmless.
        self.centres = columns.mean(axis=1) if layout.intercept else np.zeros(len(columns))
        self.nested = [term for term, margins in enumerate(hierarchy.margins) if margins]
        self.plain = by_width(
            (term, own + spare)
            for term, (own, spare) in enumerate(zip(layout.own, layout.spare, strict=True))
            if not hierarchy.margins[term]
        )

    def __call__(self, current: Tangent, chosen: int) -> Array:
        """Each term's statistic, its degrees of freedom, the most that it adds to the span, and the
        design effect by which it was divided.
        """
        margins, skipped = self.hierarchy.margins, len(self.layout.intercept)
        nested = by_width(
            (term, self.layout.columns((margins[term] | 1 << term) & ~chosen)[skipped:])
            for term in self.nested
        )
        result = np.zeros((4, len(margins)))
        result[3] = 1.0
        correlation = _intraclass_correlation(current.standardized, self.design)
        for terms, columns in self.plain + nested:
            height = max(TILE_CELLS // (columns.shape[1] * len(current.slope)), 1)
            parts = [
                self._moments(columns[first : first + height], current)
                for first in range(0, len(terms), height)
            ]
            grams, absorbed, products, alike = map(np.concatenate, zip(*parts, strict=True))
            floors = (1e-13 * self.centres[columns]) ** 2 * (current.slope @ current.slope)
            result[:3, terms] = _statistics(grams, absorbed, products, floors)
            result[3, terms] += correlation * np.maximum(alike - 1, 0)
        if self.design.is_sampled:
            scores = current.slope * current.residuals
            result[3] *= scores**2 @ (1 / self.design.row_counts) / (current.slope @ current.slope)
        result[3] *= self.inflation
        result[0] /= result[3]
        result[:3, list(members(chosen))] = 0
        return result

    def _moments(self, columns: Array, current: Tangent) -> tuple[Array, ...]:
        """The sums that the score tests of terms × columns need.

        They are D'D, and what the model absorbs of it; D' times the residuals and the directions;
        and the effective cluster size, from 1 for a term that varies freely to m for a cluster's
        own.
        """
        d, panel = self.design.basis[columns], self.design.panel
        d -= self.centres[columns][..., None]
        absorbed = np.zeros((*columns.shape, 0))
        if current.absorbed:
            absorbed = current.absorbed(d.reshape(columns.size, -1)).reshape(*columns.shape, -1)
        d *= current.slope
        flat = d.reshape(-1, d.shape[-1])
        products = np.column_stack([flat @ current.residuals, flat @ current.directions.T])
        grams, alike = _grams(d), np.ones(len(d))
        if panel:
            totals, sizes = panel.total(d), np.diagonal(grams, axis1=1, axis2=2)
            alike = np.where(sizes > 0, dot(totals, totals) / sizes, 1.0).mean(axis=1)
        return grams, _grams(absorbed), products.reshape(*columns.shape, -1), alike


def _grams(columns: Array) -> Array:
    return np.einsum("tin,tjn->tij", columns, columns)


def _intraclass_correlation(residuals: Array, design: Design) -> float:
    """The mean product of two standardised residuals of one cluster, within 0 and 1."""
    panel = design.panel
    if not panel or panel.sizes.max() == 1:
        return 0.0
    totals = panel.total(residuals)
    products = totals @ totals - residuals @ residuals
    return float(np.clip(products / (panel.total(design.row_counts) @ (panel.sizes - 1)), 0, 1))


def _statistics(grams: Array, absorbed: Array, products: Array, floors: Array) -> Array:
    sizes = np.diagonal(grams, axis1=1, axis2=2)
    scaling = np.where(sizes > floors, 1 / np.sqrt(sizes), 0.0)
    score, explained = products[..., 0] * scaling, products[..., 1:]
    variance = (grams - absorbed - _grams(explained)) * scaling[:, None] * scaling[..., None]
    if grams.shape[-1] == 1:
        shares = variance[..., 0]
    else:
        shares, axes = np.linalg.eigh(variance)
        score = matvec(transposed(axes), score)
    real = shares > DUPLICATE
    statistic = dot(score**2, np.where(real, 1 / shares, 0.0))
    return np.array([statistic, real.sum(axis=1), shares[:, -1]])
