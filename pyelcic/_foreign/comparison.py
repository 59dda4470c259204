"""Score foreign fits on one full design. Both languages' `compare` end here."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyelcic._core.correlation import Structure
from pyelcic._core.design import Design
from pyelcic._core.fitting import OTHER_FITS, Fits
from pyelcic._core.plugins import PlugIns
from pyelcic._core.scoring import Problem, Scores, score
from pyelcic._core.spans import locate
from pyelcic._core.types import Array, Status
from pyelcic._errors import InputError, Report, listing
from pyelcic._foreign.alignment import align
from pyelcic._foreign.fit import Dependence, ForeignFit
from pyelcic._inputs import build, visits
from pyelcic._inputs.build import Pool
from pyelcic._inputs.covariates import warn_of_rare_columns
from pyelcic._inputs.families import read_outcome
from pyelcic._inputs.formulas import Matrix
from pyelcic._inputs.options import Clustering
from pyelcic._inputs.sample import Data, Sample, arrange_clusters
from pyelcic._inputs.variables import Variable
from pyelcic._results.ranking import conclude
from pyelcic._results.record import Candidate, Record

# Gives the user's full design and visit times, either of them None, on one fit's rows.
Context = Callable[[int], tuple[Matrix | None, Variable | None]]


def compare_fits(
    labels: Sequence[Any],
    fits: Sequence[ForeignFit],
    context: Context,
    joint: bool,
    max_lag: Any,
    report: Report,
) -> tuple[Record, Sample]:
    """The record, and the sample as positions among the rows of the `leading` fit."""
    first = leading(fits)
    fits = [
        align(fit, label, fits[first], labels[first])
        for fit, label in zip(fits, labels, strict=True)
    ]
    full, time = context(first)
    clustering = _read_clustering(fits, joint, max_lag, time, report)
    sample = _draw_sample(fits, first, clustering, time, report)
    fits = [fit.take(sample.rows) for fit in fits]
    lead = fits[first]

    family = replace(lead.family, quasi=any(fit.family.quasi for fit in fits))
    read_outcome(Variable(lead.response, lead.y), None, family, report)
    full = _union(fits) if full is None else replace(full, values=full.values[:, sample.rows])
    build.check_columns(full)
    warn_of_rare_columns(_indicators(fits), sample, report)
    pool = Pool(full, None, Report(silent=True))
    design = Design(pool.basis, lead.y, family, lead.offset, lead.weights, sample.panel)
    candidates = [_enrol(fit, label, pool, design) for fit, label in zip(fits, labels, strict=True)]
    moments = build.read_moments(design, clustering, report)
    problem = build.make_problem(design, pool.columns, clustering, moments, lead.trials, report)

    parts, estimated = [], []
    for model, (fit, candidate) in enumerate(zip(fits, candidates, strict=True)):
        parts.append(_score_fit(problem, model, fit, candidate, report))
        if design.panel and _own_moments(fit.dependence, design) is None:
            estimated.append(candidate.label)
    if estimated:
        report.note(
            f"The scale and correlation of {listing(estimated)} were estimated from the residuals, "
            "because the fit's own scale is fixed or on another normalisation."
        )
    if lead.event:
        report.note(f"The event is {lead.response} = '{lead.event}'.")
    record = conclude("compare", problem, pool, candidates, Scores.join(parts), report)
    terms = list(dict.fromkeys(term for fit in fits for term in fit.terms))
    return replace(record, terms=terms, event=lead.event, n_dropped=sample.n_dropped), sample


def leading(fits: Sequence[ForeignFit]) -> int:
    """The fit whose rows and clusters the others must match."""
    if not fits:
        raise InputError("`fits` is empty. Give at least one fitted model.")
    return next((position for position, fit in enumerate(fits) if fit.dependence), 0)


def _read_clustering(
    fits: Sequence[ForeignFit], joint: bool, max_lag: Any, time: Variable | None, report: Report
) -> Clustering | None:
    if not any(fit.dependence for fit in fits):
        if time or max_lag is not None:
            raise InputError("`time` and `max_lag` apply to clustered fits, and there is none.")
        return None
    corstrs = [fit.dependence.corstr if fit.dependence else "independence" for fit in fits]
    if not joint and len(set(corstrs)) > 1:
        report.note("With `joint=False` the table ranks mean structures, not their correlations.")
    return replace(Clustering.read(corstrs, True, max_lag), joint=joint)


def _draw_sample(
    fits: Sequence[ForeignFit],
    first: int,
    clustering: Clustering | None,
    time: Variable | None,
    report: Report,
) -> Sample:
    lead = fits[first]
    usable = np.ones(len(lead.y), dtype=bool) if lead.weights is None else lead.weights > 0
    n_dropped = int((~usable).sum())
    if n_dropped:
        report.note(f"Dropped {n_dropped:,} of {len(usable):,} rows (zero weight).")
    if clustering is None or lead.dependence is None:
        return Sample(np.flatnonzero(usable), n_dropped)

    if time is None:
        own = [fit.dependence.time for fit in fits if fit.dependence and fit.dependence.time]
        orders = {visits.visit_positions(t, clustering.needs_order).tobytes() for t in own}
        if len(orders) > 1 and clustering.needs_order:
            raise InputError("The fits have different visits. Refit them alike, or give `time`.")
        time = own[0] if own else None
    if time and time.missing.any():
        raise InputError(f"'{time.name}' is missing in a row that the fits use. Fill it in.")
    data = Data({}, (Variable("id", lead.dependence.subjects.astype(float)),), time)
    rows, panel = arrange_clusters(data, usable, clustering.needs_order, report)
    return Sample(rows, n_dropped, panel)


def _union(fits: Sequence[ForeignFit]) -> Matrix:
    columns: dict[bytes, tuple[str, Array]] = {}
    for fit in fits:
        for name, column in zip(fit.matrix.names, fit.matrix.values, strict=True):
            columns.setdefault(column.tobytes(), (name, column))
    names, values = zip(*columns.values(), strict=True)
    build.check_limit(len(names))
    return Matrix(np.array(values), list(names), [0] * len(names))


def _indicators(fits: Sequence[ForeignFit]) -> dict[str, Array]:
    """Each column, and each level of each factor whatever its contrasts."""
    columns: dict[str, Array] = {}
    for fit in fits:
        columns |= dict(zip(fit.matrix.names, fit.matrix.values, strict=True))
        for name, variable in fit.variables.items():
            if variable.is_labelled:
                for label, code in zip(*variable.present(), strict=True):
                    columns[f"{name} = {label}"] = (variable.values == code) * 1.0
    return columns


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
    problem: Problem, model: int, fit: ForeignFit, candidate: Candidate, report: Report
) -> Scores:
    assert candidate.foreign is not None
    design, dependence = problem.design, fit.dependence
    structure = problem.structures[dependence.corstr if dependence else "independence"]
    theta = (design.basis @ fit.predictor() / design.n_rows + candidate.foreign["shift"])[None]
    spans = problem.columns.spans([candidate.columns])
    if spans.ranks[0] < len(candidate.columns):
        report.warn(
            f"The fit '{candidate.label}' has constant or collinear columns, which add nothing to "
            "its parameter count."
        )

    plugins = _plugins(structure, theta, dependence)
    independent = problem.fitter.fit_independent(spans, theta)
    status = Status.OK if fit.converged else Status.NOT_CONVERGED
    if independent.status[0] in {Status.SEPARATED, Status.PERFECT_FIT} and not fit.penalized:
        status = Status(independent.status[0])  # programs often call a diverging fit converged
    scores = score(
        problem,
        np.array([model]),
        spans,
        Fits(plugins, np.array([status], np.int8), OTHER_FITS),
        independent,
    )
    if dependence and dependence.reach is not None and problem.moments:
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
