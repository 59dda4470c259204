"""Rank the scores, and say what the user must know before trusting the winner."""

from collections import Counter

import numpy as np
from scipy.special import chdtri

from pyelcic._core.scoring import Problem, Scores
from pyelcic._core.search import rank
from pyelcic._core.types import Status
from pyelcic._errors import NoCandidateError, Report
from pyelcic._inputs.build import Pool
from pyelcic._results.record import Candidate, Record, status_labels

POOR_FIT_LEVEL = 1e-5
ADVICE = {
    Status.SEPARATED: "Remove or merge the terms that predict the outcome perfectly.",
    Status.NOT_CONVERGED: "Try another link, or fewer terms.",
    Status.NOT_POSITIVE_DEFINITE: "Try another `corstr`.",
    Status.ILL_CONDITIONED: "The fitted variances differ too widely; try another link.",
    Status.PERFECT_FIT: "The covariates reproduce the outcome exactly; remove the one that does.",
}


def conclude(
    method: str,
    problem: Problem,
    pool: Pool,
    candidates: list[Candidate],
    scores: Scores,
    report: Report,
) -> Record:
    order, elcic = rank(scores.elcic(problem.design.n_units), scores)
    scores = scores[order]
    failures = scores.status[scores.status != Status.OK]
    summary = ", ".join(f"{n:,} {label}" for label, n in Counter(status_labels(failures)).items())
    if len(failures) == len(order):
        advice = [ADVICE[status] for status in ADVICE if status in failures]
        if Status.OUTSIDE_HULL in failures:
            advice.insert(0, f"The data contradict their equations. {_remedy(problem)}")
        if report.warnings:
            advice.append(f"An earlier warning may be the cause: {report.warnings[0]}")
        raise NoCandidateError(f"No candidate has a finite ELCIC ({summary}). {' '.join(advice)}")
    if len(failures):
        report.warn(
            f"{len(failures):,} of {len(order):,} candidates have no finite ELCIC ({summary}) and "
            "cannot be chosen; see the table's status column. The rest are ranked."
            + (f" {ADVICE[Status.PERFECT_FIT]}" if Status.PERFECT_FIT in failures else "")
        )
    _warn_of_poor_fit(problem, scores, report)
    return Record(
        method=method,
        design=problem.design,
        columns=pool.columns,
        column_names=pool.names,
        origins=pool.origins,
        corstrs=problem.corstrs,
        moments=problem.moments,
        criteria=problem.criteria.names,
        candidates=candidates,
        scores=scores,
        elcic=elcic,
        notes=report.notes,
        warnings=report.warnings,
    )


def _warn_of_poor_fit(problem: Problem, scores: Scores, report: Report) -> None:
    """A winner may rightly give up log n of fit for each parameter that it saves."""
    q, statistic = problem.n_equations, scores.statistic[0]
    saved = max(q - scores.n_params[0], 0) * np.log(problem.design.n_units)
    if statistic > chdtri(q, POOR_FIT_LEVEL) + saved:
        report.warn(
            f"No candidate suits the data: the best has a statistic of {statistic:.0f} on {q} "
            f"equations, so it is only the least bad. {_remedy(problem)}"
        )


def _remedy(problem: Problem) -> str:
    if problem.moments:
        return "Try `joint=False`, a lower `max_lag`, another `corstr`, or a richer model."
    return "Try richer candidates, the full model among them."
