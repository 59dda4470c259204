"""From plug-ins to criteria: the one place where candidates are scored, whoever fitted them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from pyelcic._core.correlation import STRUCTURES, Structure
from pyelcic._core.criteria import Criteria
from pyelcic._core.design import BLOCK_ROWS, Design
from pyelcic._core.equations import Moments, full_equations, mean_equation_size
from pyelcic._core.fitting import OWN_FITS, Fits, Fitter
from pyelcic._core.likelihood import el_ratios
from pyelcic._core.linalg import eigenvalues, transposed
from pyelcic._core.spans import Columns, Spans
from pyelcic._core.types import Array, Status

BATCH_CELLS = 2**19

# Fits spans under a structure, given their fits under independence.
Engine = Callable[[Structure, Spans, Fits], Fits]


@dataclass(frozen=True)
class Scores:
    """One entry for each candidate: a row of the table, and the plug-in that gave it."""

    model: Array
    corstr: Array
    n_params: Array
    statistic: Array
    status: Array
    criteria: Array
    theta: Array
    scale: Array
    correlation: Array

    @classmethod
    def join(cls, parts: Sequence[Scores]) -> Scores:
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def __getitem__(self, rows: Array) -> Scores:
        return Scores(*(getattr(self, field.name)[rows] for field in fields(self)))

    def elcic(self, n_units: int) -> Array:
        return self.statistic + self.n_params * np.log(n_units)


@dataclass(frozen=True, eq=False)
class Problem:
    """All that scoring needs. With no `moments` only the mean is selected."""

    design: Design
    columns: Columns
    corstrs: tuple[str, ...]
    moments: Moments
    criteria: Criteria

    @cached_property
    def fitter(self) -> Fitter:
        return Fitter(self.design)

    @cached_property
    def structures(self) -> dict[str, Structure]:
        return {name: STRUCTURES[name](self.design) for name in self.corstrs}

    @property
    def n_equations(self) -> int:
        return self.design.rank + len(self.moments)

    @cached_property
    def batch_size(self) -> int:
        """Set by the data alone, so that the table does not depend on the number of workers."""
        design = self.design
        cells = max(3 * design.n_rows, 16 * design.rank**2, BLOCK_ROWS // 8)
        if design.panel:
            visits, patterned = design.panel.n_visits, {"stationary", "unstructured"}
            depth = max(design.rank, visits if patterned & set(self.corstrs) else 0)
            cells = max(cells, design.n_rows * depth, design.n_units * self.n_equations)
            if self.moments or "ar1" in self.corstrs:
                cells = max(cells, visits * max(design.n_units, visits))
        return max(1, BATCH_CELLS // cells)

    @cached_property
    def correlation_width(self) -> int:
        return max(structure.width for structure in self.structures.values())

    def __getstate__(self) -> dict[str, Any]:
        """Workers get the data without the caches, whose views would be copied."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        design = {field.name: getattr(self.design, field.name) for field in fields(self.design)}
        return state | {"design": Design(**design)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Dask can deliver arrays off their alignment, and NumPy then bypasses BLAS."""
        for record in (state["design"], state["columns"]):
            for name, value in vars(record).items():
                if isinstance(value, np.ndarray):
                    vars(record)[name] = np.require(value, requirements="A")
        vars(self).update(state)


def fit_and_score(
    problem: Problem,
    models: Array,
    columns: Sequence[Sequence[int]],
    corstrs: Sequence[str],
    engine: Engine | None = None,
) -> Scores:
    """Score a batch of mean structures under each working correlation.

    One independence fit starts every other structure and serves QIC.
    """
    spans = problem.columns.spans(columns)
    independent = problem.fitter.fit_independent(spans)
    parts = []
    for corstr in corstrs:
        structure = problem.structures[corstr]
        if engine:
            fits = engine(structure, spans, independent)
        elif corstr == "independence":
            fits = independent
        else:
            start = independent.plugins.theta
            fits = problem.fitter.fit(structure, spans, start, independent.status)
        parts.append(score(problem, models, spans, fits, independent))
    return Scores.join(parts)


def score(problem: Problem, models: Array, spans: Spans, fits: Fits, independent: Fits) -> Scores:
    plugins, status = fits.plugins, fits.status.copy()
    g = full_equations(plugins, problem.moments)
    repeats, rank = problem.design.repeats, problem.design.rank
    gram = g.gram(np.ones((len(models), g.shape[-1])) * (1.0 if repeats is None else repeats))
    meat = gram[:, :rank, :rank] * mean_equation_size(plugins)[:, None, None] ** 2
    criteria = problem.criteria(plugins, spans, meat, independent.plugins)

    status[(status == Status.OK) & ~np.isfinite(gram).all(axis=(1, 2))] = Status.NOT_CONVERGED
    status[(status == Status.OK) & ~plugins.valid] = Status.NOT_POSITIVE_DEFINITE
    # Rows whose variances differ by many orders make real equations as small as noise.
    spectrum = eigenvalues(plugins.information + transposed(plugins.information))
    lopsided = np.abs(spectrum).min(axis=1) < OWN_FITS.real**2 * spectrum[:, -1]
    status[(status == Status.OK) & lopsided] = Status.ILL_CONDITIONED
    fitted = status == Status.OK
    criteria[~fitted] = np.nan
    statistic = np.full(len(models), np.inf)
    if fitted.any():
        ratios = el_ratios(g if fitted.all() else g[fitted], fits.rule, gram[fitted], repeats)
        statistic[fitted], status[fitted] = ratios.statistic, ratios.status

    correlation = np.zeros((len(models), problem.correlation_width))
    correlation[:, : plugins.correlation.shape[1]] = plugins.correlation
    return Scores(
        model=models,
        corstr=np.full(len(models), problem.corstrs.index(plugins.structure.name)),
        n_params=spans.ranks + (plugins.structure.n_params if problem.moments else 0),
        statistic=statistic,
        status=status,
        criteria=criteria,
        theta=plugins.theta,
        scale=plugins.scale,
        correlation=correlation,
    )
