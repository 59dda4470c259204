"""What the user must know before trusting the winner."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from pyelcic._analysis.interfaces import PreparedDesign
from pyelcic._analysis.sparse_advice import (
    advice_on_bounds,
    give_second_opinion,
    tell_of_rare_values,
    tell_of_sparse_data,
)
from pyelcic._analysis.sparse_levels import Level
from pyelcic._core.models.base import Model
from pyelcic._core.types import Status
from pyelcic._diagnostics import Diagnostics, Severity, texts
from pyelcic._errors import NoCandidateError, counted
from pyelcic._inputs.pool import UNITS_PER_EQUATION
from pyelcic._results.record import Record

POOR_FIT_LEVEL = 1e-5
ADVICE = {
    Status.NOT_CONVERGED: "Try fewer terms, or another link where the model has one.",
    Status.NOT_POSITIVE_DEFINITE: "Try another `corstr`; 'independence' is always valid.",
    Status.ILL_CONDITIONED: (
        "Rounding would decide the estimates. Look for a wild value, or try another link where "
        "the model has one."
    ),
    Status.PERFECT_FIT: "The covariates reproduce the outcome exactly; remove the one that does.",
}


def check_ranking(
    record: Record,
    designs: Sequence[PreparedDesign],
    obstacles: Sequence[Level],
    diagnostics: Diagnostics,
) -> None:
    """Refuse a table without a winner, and advise on one with. `obstacles` are any rare levels
    that left no candidate a finite `elcic`.
    """
    options = designs[0].frame.options
    if not options.advised:
        if np.isinf(record.values[0]):
            raise NoCandidateError("No candidate has a finite ELCIC.")
        return
    tell_of_rare_values(record, diagnostics)
    _warn_of_few_units(record, diagnostics)
    sparse = tell_of_sparse_data(record, designs, obstacles, diagnostics)
    sparse = f"{advice_on_bounds(record, designs)} {sparse}".strip()
    if np.isinf(record.values[0]):
        raise _refusal(record, sparse, diagnostics)
    is_forced = give_second_opinion(record, designs, diagnostics)
    _tell_of_failures(record, sparse, is_forced, diagnostics)
    if fits_badly(record):
        statistic = (
            record.scores.regularised if record.model.is_regularised else record.scores.statistic
        )
        diagnostics.warn(
            f"No candidate suits the data: the best has a statistic of {statistic[0]:.0f} on "
            f"{record.model.n_equations} equations, so it is only the least bad. "
            f"{sparse or _remedy(record.model)}"
        )
    _note_same_spans(record, diagnostics)


def _failures(record: Record) -> tuple[Counter[Status], list[str]]:
    """The statuses of the candidates that cannot be chosen, and a user's own first reason."""
    status = record.scores.status[np.isinf(record.values)]
    reasons = list(dict.fromkeys(filter(None, record.scores.message)))[:1]
    return Counter(map(Status, status.tolist())), reasons


def _refusal(record: Record, sparse: str, diagnostics: Diagnostics) -> NoCandidateError:
    counts, advice = _failures(record)
    advice += [ADVICE[status] for status in ADVICE if status in counts]
    if sparse:
        advice.insert(0, sparse)
    elif Status.OUTSIDE_HULL in counts:
        advice.insert(0, f"The data contradict their equations. {_remedy(record.model)}")
    if record.other_imputations:
        advice.insert(0, _where_all_fail(record))
    if earlier := texts(diagnostics.notes, Severity.WARNING):
        advice.append(f"An earlier warning may be the cause: {earlier[0]}")
    summary = ", ".join(f"{n:,} {status.label}" for status, n in counts.items())
    return NoCandidateError(f"No candidate has a finite ELCIC ({summary}). {' '.join(advice)}")


def _tell_of_failures(
    record: Record, sparse: str, is_forced: bool, diagnostics: Diagnostics
) -> None:
    (counts, reasons), evidence = _failures(record), record.evidence
    is_rejected = record.model.lags and evidence and evidence.is_rejected(record.design.n_units)
    count = f"{counts.total():,} of {len(record.values):,} candidates"
    if set(counts) == {Status.OUTSIDE_HULL} and not (sparse or is_rejected or fits_badly(record)):
        if not is_forced:
            diagnostics.note(
                f"The data rule out {count} altogether (status outside_hull), as is usual when an "
                "effect is strong."
            )
    elif counts:
        remedies = [
            ADVICE[s] for s in (Status.PERFECT_FIT, Status.NOT_POSITIVE_DEFINITE) if s in counts
        ]
        summary = "; ".join(f"{n:,} {status.in_words}" for status, n in counts.items())
        finding = f"{count} have no finite ELCIC, and cannot be chosen ({summary})."
        diagnostics.warn(
            " ".join([finding, "The rest are ranked.", *reasons, *remedies, sparse]).strip()
        )


def _warn_of_few_units(record: Record, diagnostics: Diagnostics) -> None:
    n_units, model = record.design.n_units, record.model
    if n_units >= UNITS_PER_EQUATION * model.n_equations or model.is_regularised:
        return
    remedies = [f"`criterion='{'elcicc' if model.declaration.without_ridge else 'elcicr'}'`"]
    remedies = [*(remedies if record.criterion.name == "elcic" else []), "a smaller full model"]
    remedies += ["a lower `max_lag`", "`joint=False`"] if model.lags else []
    diagnostics.warn(
        f"There are {counted(n_units, 'unit')} for {counted(model.n_equations, 'equation')}: fewer "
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


def _where_all_fail(record: Record) -> str:
    parts = enumerate(record.parts, 1)
    numbers = [str(m) for m, own in parts if (own.scores.status != Status.OK).all()]
    where = f", and none has in imputation {', '.join(numbers)}" if numbers else ""
    return f"A candidate must have one in every imputation{where}."


def _remedy(model: Model) -> str:
    if model.lags:
        return "Try `joint=False`, a lower `max_lag`, another `corstr`, or a richer model."
    return "Try richer candidates, the full model among them."
