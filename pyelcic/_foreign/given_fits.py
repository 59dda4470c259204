"""Other programs' fits as the candidates of an analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pyelcic._analysis.study import Found, Procedure, Run, Space, Study
from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import Spans, locate
from pyelcic._core.models.base import OTHER_FITS, Model
from pyelcic._core.models.marginal.correlation import Structure
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.models.marginal.solver import Solutions
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.scoring import Scores, score
from pyelcic._core.types import Array, Status
from pyelcic._errors import InputError, Report, listing
from pyelcic._foreign.description import Dependence, ForeignFit
from pyelcic._inputs.pool import Pool
from pyelcic._results.record import Candidate


@dataclass(frozen=True)
class GivenFits(Procedure):
    """The fits are aligned with one another, and still hold every row that they were given."""

    labels: Sequence[Any]
    fits: Sequence[ForeignFit]

    def enrol(self, design: Design, space: Space, study: Study) -> Run:
        fits = [fit.take(study.sample.rows) for fit in self.fits]
        candidates = [
            _enrol(fit, label, space.pool, design)
            for fit, label in zip(fits, self.labels, strict=True)
        ]
        return partial(_score_fits, fits, candidates, space.pool, study.report)


def _score_fits(
    fits: list[ForeignFit],
    candidates: list[Candidate],
    pool: Pool,
    report: Report,
    model: Model,
    criterion: Criterion,
) -> Found:
    assert isinstance(model, MarginalModel)
    parts, estimated = [], []
    for number, (fit, candidate) in enumerate(zip(fits, candidates, strict=True)):
        spans = pool.columns.spans([candidate.columns])
        if spans.ranks[0] < len(candidate.columns):
            report.warn(
                f"The fit '{candidate.label}' has constant or collinear columns, which add nothing "
                "to its parameter count."
            )
        parts.append(_score_fit(model, number, fit, candidate, spans))
        if model.design.panel and _own_moments(fit.dependence, model.design) is None:
            estimated.append(candidate.label)
    if estimated:
        report.note(
            f"The scale and correlation of {listing(estimated)} were estimated from the residuals, "
            "because the fit's own scale is fixed or on another normalisation."
        )
    return Found(candidates, Scores.join(parts), criterion)


def _enrol(fit: ForeignFit, label: Any, pool: Pool, design: Design) -> Candidate:
    """Add the fit's columns to the pool. An offset of its own shifts it within the span."""
    columns = tuple(pool.add(fit.matrix, fit.terms, fit.formula, fit.active))
    shift = np.zeros(design.n_rows)
    for sign, offset in ((1, fit.offset), (-1, design.offset)):
        shift += 0 if offset is None else sign * offset
    scale = 1.0 if design.offset is None else float(np.abs(design.offset).max())
    located, outside = locate(design.basis, shift[None] * (np.abs(shift).max() > 1e-12 * scale))
    if outside:
        raise InputError(
            f"The offset of '{label}' differs from that of the other fits. Refit them with one "
            "offset, or make the difference a term of `full`."
        )
    foreign = {"penalized": fit.penalized, "shift": located.coordinates[0]}
    return Candidate(label, fit.formula, fit.active_terms, columns, foreign)


def _score_fit(
    model: MarginalModel, number: int, fit: ForeignFit, candidate: Candidate, spans: Spans
) -> Scores:
    assert candidate.foreign is not None
    design, dependence = model.design, fit.dependence
    structure = model.structures[dependence.corstr if dependence else "independence"]
    theta = (design.basis @ fit.predictor() / design.n_rows + candidate.foreign["shift"])[None]
    plugins = _plugins(structure, theta, dependence)
    independent = model.solver.solve_independent(spans, theta)
    status = Status.OK if fit.converged else Status.NOT_CONVERGED
    if independent.status[0] in {Status.SEPARATED, Status.PERFECT_FIT} and not fit.penalized:
        status = Status(independent.status[0])  # programs often call a diverging fit converged
    solutions = Solutions(plugins, np.array([status], np.int8), OTHER_FITS)
    scores = score(model, np.array([number]), model.evaluate(spans, solutions, independent))
    if dependence and dependence.reach is not None and model.moments:
        unused = np.count_nonzero(structure.counts[dependence.reach :])
        scores = replace(scores, n_params=scores.n_params - unused)
    return scores


def _own_moments(dependence: Dependence | None, design: Design) -> tuple[Array, Array] | None:
    """The fit's scale and correlation parameters, where they mean what ours do."""
    panel = design.panel
    if dependence is None or dependence.scale is None or panel is None:
        return None
    values = dependence.correlation
    if dependence.corstr == "independence" or values is None:
        values = np.zeros(0)
    elif values.ndim == 2:
        if len(values) != panel.n_visits or np.any(dependence.positions != panel.visits):
            return None
        stationary = dependence.corstr == "stationary"
        values = values[0, 1:] if stationary else values[np.triu_indices(panel.n_visits, 1)]
    return np.array([dependence.scale]), values[None]


def _plugins(structure: Structure, theta: Array, dependence: Dependence | None) -> PlugIns:
    if own := _own_moments(dependence, structure.design):
        return PlugIns(structure, theta, *own)
    plugins = PlugIns(structure, theta)
    if dependence is None or dependence.reach is None:
        return plugins
    within_reach = np.arange(structure.width) < dependence.reach
    return PlugIns(structure, theta, correlation=plugins.correlation * within_reach)
