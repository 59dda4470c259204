"""Other programs' fits as the candidates of an analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from pyelcic._analysis.interfaces import PreparedDesign, Procedure, SearchResult
from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import Spans, locate
from pyelcic._core.models.base import OTHER_FITS, Model
from pyelcic._core.models.marginal.correlation import Structure
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.models.marginal.solver import Solutions
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.scoring import Scores, at_limit, score
from pyelcic._core.types import Array, Status
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, listing
from pyelcic._foreign.alignment import variable_versions
from pyelcic._foreign.description import Dependence, ForeignFit
from pyelcic._foreign.guard import check_reading
from pyelcic._foreign.reported_correlation import check_visit_order, reported_moments
from pyelcic._foreign.rowwise_fits import score_fit
from pyelcic._inputs.pool import ColumnPool
from pyelcic._results.record import Candidate

# Such a fit has no solution to check, and gets no criterion.
UNSOLVED = {
    Status.NOT_CONVERGED,
    Status.SEPARATED,
    Status.PERFECT_FIT,
    Status.NOT_POSITIVE_DEFINITE,
}


@dataclass(frozen=True)
class GivenFits(Procedure):
    """Scores fits that are aligned with one another, and hold every row that they were given."""

    labels: Sequence[Any]
    fits: Sequence[ForeignFit]

    def _on_sample(self, prepared: PreparedDesign) -> list[ForeignFit]:
        return [fit.take(prepared.frame.sample.rows) for fit in self.fits]

    def add_candidates(self, prepared: PreparedDesign) -> list[Candidate]:
        fits = self._on_sample(prepared)
        return [
            _add_fit(fit, label, versions, prepared.pool, prepared.design)
            for fit, label, versions in zip(fits, self.labels, variable_versions(fits), strict=True)
        ]

    def search(
        self,
        designs: Sequence[PreparedDesign],
        models: Sequence[Model],
        criterion: Criterion,
        diagnostics: Diagnostics,
    ) -> SearchResult:
        (prepared,), (model,) = designs, models
        fits, candidates, pool = self._on_sample(prepared), list(prepared.listed), prepared.pool
        parts, estimated, panel = [], [], model.design.panel
        for number, (fit, candidate) in enumerate(zip(fits, candidates, strict=True)):
            spans = pool.columns.spans([candidate.columns])
            if spans.ranks[0] < len(candidate.columns):
                diagnostics.warn(
                    f"The fit '{candidate.label}' has constant or collinear columns, which add "
                    "nothing to its parameter count."
                )
            for remark in fit.remarks:
                diagnostics.note(f"The fit '{candidate.label}' {remark}")
            if limit := _scored_at_limit(model, number, fit, candidate, spans):
                parts.append(limit)
                continue
            if fit.equations:
                theta, label = _theta(model.design, fit, candidate), candidate.label
                parts.append(score_fit(model, number, fit, label, theta, spans, pool.columns))
                continue
            if fit.dependence and panel:
                check_visit_order(fit.dependence, panel, candidate.label)
            parts.append(_score_fit(cast(MarginalModel, model), number, fit, candidate, spans))
            if parts[-1].status[0] not in UNSOLVED:
                check_reading(self.fits[number], candidate.label)
            if panel and reported_moments(fit.dependence, panel) is None:
                estimated.append(candidate.label)
        if inexact := [
            candidate.label
            for fit, candidate in zip(fits, candidates, strict=True)
            if fit.evidence.approximated_quantile
        ]:
            diagnostics.note(
                f"The program of {listing(inexact)} only approaches a regression quantile. The "
                "criterion and the coefficients here are those of the exact solution."
            )
        if estimated:
            diagnostics.note(
                f"The scale and correlation of {listing(estimated)} were estimated from the "
                "residuals, because the fit's own scale is fixed or on another normalisation, or "
                "its lags are not numbers of visits."
            )
        return SearchResult(models, candidates, Scores.join(parts), criterion)


def _add_fit(
    fit: ForeignFit, label: Any, versions: dict[str, int], pool: ColumnPool, design: Design
) -> Candidate:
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
    foreign = {"penalized": fit.penalized, "shift": located.coordinates[0], "versions": versions}
    return Candidate(label, fit.formula, fit.active_terms, columns, foreign)


def _theta(design: Design, fit: ForeignFit, candidate: Candidate) -> Array:
    assert candidate.foreign is not None
    return design.basis @ fit.predictor() / design.n_rows + candidate.foreign["shift"]


def _scored_at_limit(
    model: Model, number: int, fit: ForeignFit, candidate: Candidate, spans: Spans
) -> Scores | None:
    """Score a separated fit at its limit, and not where its program happened to stop."""
    limit = model.limit(spans) if model.is_regularised and candidate.solves_its_span else None
    if limit is None:
        return None
    corstr = fit.dependence.corstr if fit.dependence else "independence"
    batch = next(batch for batch in limit.fit(spans) if batch.corstr == corstr)
    return score(model, np.array([number]), at_limit(limit, batch, spans), spans)


def _score_fit(
    model: MarginalModel, number: int, fit: ForeignFit, candidate: Candidate, spans: Spans
) -> Scores:
    design, dependence = model.design, fit.dependence
    structure = model.structures[dependence.corstr if dependence else "independence"]
    theta = _theta(design, fit, candidate)[None]
    plugins = _plugins(structure, theta, dependence)
    independent = model.solver.solve_independent(spans, theta)
    status = Status.OK if fit.converged else Status.NOT_CONVERGED
    if independent.status[0] in {Status.SEPARATED, Status.PERFECT_FIT} and not fit.penalized:
        status = Status(independent.status[0])  # programs often call a diverging fit converged
    solutions = Solutions(plugins, np.array([status], np.int8), OTHER_FITS)
    scores = score(model, np.array([number]), model.evaluate(spans, solutions, independent), spans)
    if dependence and dependence.reach is not None and model.moments:
        unused = np.count_nonzero(structure.counts[dependence.reach :])
        scores = replace(scores, n_params=scores.n_params - unused)
    return scores


def _plugins(structure: Structure, theta: Array, dependence: Dependence | None) -> PlugIns:
    if own := reported_moments(dependence, structure.design.panel):
        return PlugIns(structure, theta, *own)
    plugins = PlugIns(structure, theta)
    if dependence is None or dependence.reach is None:
        return plugins
    within_reach = np.arange(structure.width) < dependence.reach
    return PlugIns(structure, theta, correlation=plugins.correlation * within_reach)
