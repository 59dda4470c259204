"""Conditional screening: forward selection by the score statistic. It is ours."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import orthogonalize
from pyelcic._core.data.terms import Hierarchy, Layout, mask_of, members
from pyelcic._core.linalg import TILE_CELLS, dot, matvec, transposed
from pyelcic._core.models.base import Model
from pyelcic._core.models.tangent import Tangent
from pyelcic._core.types import Array

PATIENCE = 3  # additions in a row that may fall short
# Shares of a column's variance that the chosen terms leave unexplained.
DUPLICATE, NEAR_DUPLICATE = 1e-10, 1e-2


# The model on a design whose basis spans the chosen terms.
ModelOn = Callable[[Design], Model]


def screen_conditionally(
    model_on: ModelOn, design: Design, layout: Layout, hierarchy: Hierarchy, room: int
) -> int:
    """The mask of the survivors, which have at most `room` columns besides the intercept.

    `design.basis` holds every raw column.
    """
    statistics, chosen = _ScoreStatistics(design, layout, hierarchy), hierarchy.smallest
    n_offered = len(hierarchy.margins) - chosen.bit_count()
    current = _tangent(model_on, design, layout.columns(chosen))
    n_added = n_short = 0
    while current and n_short < PATIENCE and n_added < n_offered:
        threshold = _threshold(design, n_offered, n_added)
        statistic, df, novelty = statistics(current, chosen)
        merit = statistic - (df - 1)
        used = len(orthogonalize(design.basis[list(layout.columns(chosen))])[0])
        eligible = (df > 0) & (df <= room + len(layout.intercept) - used)
        # A near copy of a chosen term gets in only where it alone explains something.
        novel, strong = novelty > NEAR_DUPLICATE, merit >= threshold
        eligible &= novel if (eligible & novel & strong).any() else novel | strong
        current = None
        # Rounding, so that of two copies the first is taken on any machine.
        for term in np.argsort(-np.where(eligible, merit.round(8), -np.inf), kind="stable")[:10]:
            trial = hierarchy.closure(chosen | 1 << int(term))
            if eligible[term] and (current := _tangent(model_on, design, layout.columns(trial))):
                n_added += (trial ^ chosen).bit_count()
                chosen, n_short = trial, 0 if strong[term] else n_short + 1
                break
    return chosen


def strong_terms(model_on: ModelOn, design: Design, layout: Layout, hierarchy: Hierarchy) -> int:
    """The mask of those that pass the threshold beside the kept terms alone, whether or not they
    would leave the model a fit.
    """
    kept = hierarchy.smallest
    current = _tangent(model_on, design, layout.columns(kept))
    if current is None:
        return 0
    statistic, df, _ = _ScoreStatistics(design, layout, hierarchy)(current, kept)
    threshold = _threshold(design, len(hierarchy.margins), 0)
    return mask_of(np.flatnonzero(statistic - (df - 1) >= threshold).tolist())


def _threshold(design: Design, n_offered: int, n_added: int) -> float:
    return float(np.log(design.n_units) + 2 * np.log(n_offered / (n_added + 1)))


def _tangent(model_on: ModelOn, design: Design, columns: tuple[int, ...]) -> Tangent | None:
    """None where the estimates diverge: such a full model would have no equations to offer."""
    basis = orthogonalize(design.basis[list(columns)])[0]
    return model_on(replace(design, basis=basis)).tangent()


class _ScoreStatistics:
    """U'V⁻¹U for adding each term, with any margins that it lacks, to the current fit.

    It is divided by the design effect of any clusters and sampling weights. Without that, noise
    that is constant within clusters looks strong, and floods the full model.
    """

    def __init__(self, design: Design, layout: Layout, hierarchy: Hierarchy) -> None:
        self.design, self.layout, self.hierarchy, columns = design, layout, hierarchy, design.basis
        # Centring keeps the digits of a column far from zero; the intercept makes it harmless.
        self.centres = columns.mean(axis=1) if layout.intercept else np.zeros(len(columns))
        self.nested = [term for term, margins in enumerate(hierarchy.margins) if margins]
        self.plain = _by_width(
            (term, own + spare)
            for term, (own, spare) in enumerate(zip(layout.own, layout.spare, strict=True))
            if not hierarchy.margins[term]
        )

    def __call__(self, current: Tangent, chosen: int) -> Array:
        """Each term's statistic, its degrees of freedom, and the most that it adds to the span."""
        margins, skipped = self.hierarchy.margins, len(self.layout.intercept)
        nested = _by_width(
            (term, self.layout.columns((margins[term] | 1 << term) & ~chosen)[skipped:])
            for term in self.nested
        )
        result = np.zeros((3, len(margins)))
        correlation = _intraclass_correlation(current.standardized, self.design)
        for terms, columns in self.plain + nested:
            height = max(TILE_CELLS // (columns.shape[1] * len(current.slope)), 1)
            parts = [
                self._moments(columns[first : first + height], current)
                for first in range(0, len(terms), height)
            ]
            grams, absorbed, products, alike = map(np.concatenate, zip(*parts, strict=True))
            floors = (1e-13 * self.centres[columns]) ** 2 * (current.slope @ current.slope)
            result[:, terms] = _statistics(grams, absorbed, products, floors)
            result[0, terms] /= 1 + correlation * np.maximum(alike - 1, 0)
        if self.design.is_sampled:
            scores = current.slope * current.residuals
            result[0] /= scores**2 @ (1 / self.design.copies) / (current.slope @ current.slope)
        result[:, list(members(chosen))] = 0
        return result

    def _moments(self, columns: Array, current: Tangent) -> tuple[Array, ...]:
        """For terms × columns: D'D, and what the model absorbs of it; D' times the residuals and
        the current directions; and the effective cluster size, from 1 for a term that varies freely
        to m for a cluster's own.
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
    return float(np.clip(products / (panel.total(design.copies) @ (panel.sizes - 1)), 0, 1))


def _by_width(terms: Iterator[tuple[int, tuple[int, ...]]]) -> list[tuple[Array, Array]]:
    """Terms with equally many columns, and those columns, so that they can go together."""
    groups = defaultdict(list)
    for term, columns in terms:
        if columns:
            groups[len(columns)].append((term, *columns))
    return [(table[:, 0], table[:, 1:]) for table in map(np.array, groups.values())]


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
