"""What the user must know before trusting the winner."""

from collections import Counter

import numpy as np
from scipy.special import chdtri

from pyelcic._core.models.base import Model
from pyelcic._core.search.criterion import CRITERIA
from pyelcic._core.search.ranking import rank
from pyelcic._core.types import Status
from pyelcic._diagnostics import Diagnostics, Severity, texts
from pyelcic._errors import NoCandidateError, counted
from pyelcic._inputs.pool import UNITS_PER_EQUATION
from pyelcic._results.record import Record

POOR_FIT_LEVEL = 1e-5
ADVICE = {
    Status.SEPARATED: "Remove or merge the terms that predict the outcome perfectly.",
    Status.NOT_CONVERGED: "Try fewer terms, or another link where the model has one.",
    Status.NOT_POSITIVE_DEFINITE: "Try another `corstr`; 'independence' is always valid.",
    Status.ILL_CONDITIONED: (
        "Rounding would decide the estimates. Look for a wild value, or try another link where "
        "the model has one."
    ),
    Status.PERFECT_FIT: "The covariates reproduce the outcome exactly; remove the one that does.",
}


def check_ranking(record: Record, diagnostics: Diagnostics) -> None:
    model, scores = record.model, record.scores
    _warn_of_few_units(record, diagnostics)
    failures = scores.status[scores.status != Status.OK]
    counts = Counter(map(Status, failures.tolist())).items()
    reasons = list(dict.fromkeys(filter(None, scores.message)))[:1]
    if len(failures) == len(scores):
        advice = reasons + [ADVICE[status] for status in ADVICE if status in failures]
        if Status.OUTSIDE_HULL in failures:
            advice.insert(0, f"The data contradict their equations. {_remedy(model)}")
        if record.other_imputations:
            advice.insert(0, _where_all_fail(record))
        if earlier := texts(diagnostics.notes, Severity.WARNING):
            advice.append(f"An earlier warning may be the cause: {earlier[0]}")
        summary = ", ".join(f"{n:,} {status.label}" for status, n in counts)
        raise NoCandidateError(f"No candidate has a finite ELCIC ({summary}). {' '.join(advice)}")

    is_poor = fits_badly(record)
    evidence = record.evidence
    doubtful = is_poor or (model.lags and evidence and evidence.is_rejected(model.design.n_units))
    count = f"{len(failures):,} of {len(scores):,} candidates"
    if len(failures) and (failures == Status.OUTSIDE_HULL).all() and not doubtful:
        diagnostics.note(
            f"The data rule out {count} altogether (status outside_hull), as is usual when an "
            "effect is strong."
        )
    elif len(failures):
        remedies = [
            ADVICE[s] for s in (Status.PERFECT_FIT, Status.NOT_POSITIVE_DEFINITE) if s in failures
        ]
        summary = "; ".join(f"{n:,} {status.in_words}" for status, n in counts)
        finding = f"{count} have no finite ELCIC, and cannot be chosen ({summary})."
        diagnostics.warn(" ".join([finding, "The rest are ranked.", *reasons, *remedies]))
    if is_poor:
        diagnostics.warn(
            f"No candidate suits the data: the best has a statistic of {scores.statistic[0]:.0f} "
            f"on {model.n_equations} equations, so it is only the least bad. {_remedy(model)}"
        )
    _note_same_spans(record, diagnostics)
    _note_disagreement(record, diagnostics)


def _warn_of_few_units(record: Record, diagnostics: Diagnostics) -> None:
    n_units, n_equations = record.design.n_units, record.model.n_equations
    if n_units >= UNITS_PER_EQUATION * n_equations:
        return
    remedies = ["a smaller full model"]
    remedies += ["a lower `max_lag`", "`joint=False`"] if record.model.lags else []
    if other := record.criterion.definition.for_few_units:
        remedies.append(f"`criterion='{other}'`")
    diagnostics.warn(
        f"There are {counted(n_units, 'unit')} for {counted(n_equations, 'equation')}: fewer "
        f"than {UNITS_PER_EQUATION} units per equation, where empirical likelihood is "
        f"unreliable. Use {', or '.join(remedies)}."
    )


def fits_badly(record: Record) -> bool:
    """Whether the winner misfits by more than chance, and than its saved parameters are worth."""
    q, criterion = record.model.n_equations, record.criterion
    statistic = criterion.definition.statistic(criterion, record.scores)[0]
    saved = max(q - record.scores.n_params[0], 0) * criterion.dearest_parameter
    return bool(statistic > chdtri(q, POOR_FIT_LEVEL) + saved)


def _note_same_spans(record: Record, diagnostics: Diagnostics) -> None:
    if record.representatives is None:
        return
    rows = np.flatnonzero(record.representatives != np.arange(len(record.representatives)))
    diagnostics.note(
        f"Candidates with the same span are one model, and count once: "
        f"{record.describe(record.representatives[rows[0]])} carries the weight of "
        f"{record.describe(rows[0])}. That gives {counted(len(rows), 'row')} a weight of 0."
    )


def _note_disagreement(record: Record, diagnostics: Diagnostics) -> None:
    """Name the winner of the criterion's second opinion, where it is another model."""
    other = record.criterion.definition.second_opinion
    if other is None:
        return
    row = rank(record.criteria[other], record.scores, record.representatives)[0][0]
    if (rival := record.describe(row)) != record.describe(0):
        diagnostics.note(CRITERIA[other].disagreement.format(rival))


def _where_all_fail(record: Record) -> str:
    parts = enumerate(record.parts, 1)
    numbers = [str(m) for m, own in parts if (own.scores.status != Status.OK).all()]
    where = f", and none has in imputation {', '.join(numbers)}" if numbers else ""
    return f"A candidate must have one in every imputation{where}."


def _remedy(model: Model) -> str:
    if model.lags:
        return "Try `joint=False`, a lower `max_lag`, another `corstr`, or a richer model."
    return "Try richer candidates, the full model among them."
