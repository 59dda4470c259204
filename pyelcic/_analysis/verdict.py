"""What the user must know before trusting the winner."""

from collections import Counter

import numpy as np
from scipy.special import chdtri

from pyelcic._core.models.base import Model
from pyelcic._core.search.scoring import Scores
from pyelcic._core.types import Status
from pyelcic._errors import NoCandidateError, Report, counted
from pyelcic._inputs.pool import UNITS_PER_EQUATION, check_width
from pyelcic._results.record import Record, status_labels

POOR_FIT_LEVEL = 1e-5
ADVICE = {
    Status.SEPARATED: "Remove or merge the terms that predict the outcome perfectly.",
    Status.NOT_CONVERGED: "Try another link, or fewer terms.",
    Status.NOT_POSITIVE_DEFINITE: "Try another `corstr`.",
    Status.ILL_CONDITIONED: "The fitted variances differ too widely; try another link.",
    Status.PERFECT_FIT: "The covariates reproduce the outcome exactly; remove the one that does.",
}


def check_units(model: Model, report: Report) -> None:
    n_units, n_equations = model.design.n_units, model.n_equations
    check_width(n_equations, n_units)
    if n_units < UNITS_PER_EQUATION * n_equations:
        report.warn(
            f"There are {counted(n_units, 'unit')} for {counted(n_equations, 'equation')}: fewer "
            f"than {UNITS_PER_EQUATION} units per equation, where empirical likelihood is "
            "unreliable. Use a smaller full model"
            + (", a lower `max_lag`, or `joint=False`." if model.lags else ".")
        )


def judge(record: Record, report: Report) -> None:
    model, scores = record.model, record.scores
    failures = scores.status[scores.status != Status.OK]
    summary = ", ".join(f"{n:,} {label}" for label, n in Counter(status_labels(failures)).items())
    if len(failures) == len(scores):
        advice = [ADVICE[status] for status in ADVICE if status in failures]
        if Status.OUTSIDE_HULL in failures:
            advice.insert(0, f"The data contradict their equations. {_remedy(model)}")
        if report.warnings:
            advice.append(f"An earlier warning may be the cause: {report.warnings[0]}")
        raise NoCandidateError(f"No candidate has a finite ELCIC ({summary}). {' '.join(advice)}")
    if len(failures):
        report.warn(
            f"{len(failures):,} of {len(scores):,} candidates have no finite ELCIC ({summary}) and "
            "cannot be chosen; see the table's status column. The rest are ranked."
            + (f" {ADVICE[Status.PERFECT_FIT]}" if Status.PERFECT_FIT in failures else "")
        )
    _warn_of_poor_fit(model, scores, report)


def _warn_of_poor_fit(model: Model, scores: Scores, report: Report) -> None:
    """A winner may rightly give up log n of fit for each parameter that it saves."""
    q, statistic = model.n_equations, scores.statistic[0]
    saved = max(q - scores.n_params[0], 0) * np.log(model.design.n_units)
    if statistic > chdtri(q, POOR_FIT_LEVEL) + saved:
        report.warn(
            f"No candidate suits the data: the best has a statistic of {statistic:.0f} on {q} "
            f"equations, so it is only the least bad. {_remedy(model)}"
        )


def _remedy(model: Model) -> str:
    if model.lags:
        return "Try `joint=False`, a lower `max_lag`, another `corstr`, or a richer model."
    return "Try richer candidates, the full model among them."
