"""What the user is told of rare levels, separation, and the regularised criterion's choice."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from pyelcic._analysis.interfaces import PreparedDesign
from pyelcic._analysis.sparse_levels import Level, extreme_levels, one_sided_levels
from pyelcic._core.search.ranking import rank
from pyelcic._core.search.scoring import Problem
from pyelcic._core.search.second_opinion import regularised_values
from pyelcic._core.types import Array, Status
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import in_words, listing
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record
from pyelcic._results.separation import diverging_terms, why_separated

USE_IT = "Use `criterion='elcicr'` to rank that way."


def tell_of_rare_values(record: Record, diagnostics: Diagnostics) -> None:
    found = [note for note in diagnostics.notes if note.code is Code.RARE_VALUE]
    diagnostics.withdraw(Code.RARE_VALUE)
    other = "" if record.model.declaration.without_ridge else ", or use `criterion='elcicr'`"
    for note in found:
        if record.model.is_regularised:
            diagnostics.note(f"{note.text}, so its estimate and error are fragile.", note.code)
        else:
            diagnostics.warn(
                f"{note.text}, and can force itself into the model. Merge it with another "
                f"level{other}."
            )


def tell_of_sparse_data(
    record: Record,
    designs: Sequence[PreparedDesign],
    obstacles: Sequence[Level],
    diagnostics: Diagnostics,
) -> str:
    """Say why the criterion was regularised. Where it was not, return the advice that it be."""
    options = designs[0].frame.options
    if any(part.model.full_cone for part in record.parts):
        diagnostics.record(Code.SEPARATED, cells=(cells := extreme_levels(record, designs)))
        record, full = replace(record, notes=diagnostics.notes), designs[0].full
        by_terms = f" by {listing(diverging_terms(record, full) or cells)}" if cells else ""
        finding = f"The full model is separated{by_terms}: {why_separated(record, full)}."
        reason = "the full model was separated"
    elif obstacles:
        finding = (
            f"Every candidate leaves a rare level on one side of its fit: {_named(obstacles)}."
        )
        reason = "a rare level left no candidate a finite value"
    else:
        return ""
    if not record.model.is_regularised:
        use = "Leave out `joint`, and use" if options.without_ridge else "Use"
        return f"{finding} {use} `criterion='elcicr'`, which can score such data."
    if options.criterion:
        diagnostics.note(finding)
    else:
        diagnostics.warn(
            f"{finding} The paper's criterion cannot score that, so the ranking is by our "
            "regularised one. Give `criterion='elcicr'` to have it without this warning.",
            Code.REGULARISED_BY_DEFAULT,
            values={"reason": reason},
        )
    _note_independence(record, diagnostics)
    _warn_of_shrunken_limits(record, diagnostics)
    return ""


def advice_on_bounds(record: Record, designs: Sequence[PreparedDesign]) -> str:
    """Name the levels that press a mean against its bound, as a risk of 1 does under a log link."""
    # Rounding decides in which of these two ways such a fit ends.
    has_failed = np.isin(record.scores.status, [Status.NOT_CONVERGED, Status.ILL_CONDITIONED]).any()
    cells = extreme_levels(record, designs, at_infinity=False) if has_failed else {}
    if not cells:
        return ""
    return (
        f"There are {in_words(dict.fromkeys(chain(*cells.values())), most=6)}, which puts a mean "
        "on its bound under this link, where it cannot be fitted. Merge levels, or use the "
        "family's default link. The Poisson family gives risk ratios too."
    )


def _warn_of_shrunken_limits(record: Record, diagnostics: Diagnostics) -> None:
    if record.path is None or np.isinf(record.values[0]):
        return
    fit = Estimates(record, 0)
    held = np.isfinite(fit.params) & ~fit.has_error(np.eye(len(fit.params)))
    if held.any():
        diagnostics.warn(
            f"Only the penalty keeps {listing(np.array(fit.names)[held])} finite, so those "
            "estimates depend on λ alone, and have no standard error. Use `refit=True`."
        )


def _named(levels: Sequence[Level]) -> str:
    return in_words((f"'{own.term}' in {own}" for own in levels), most=6)


def _note_independence(record: Record, diagnostics: Diagnostics) -> None:
    corstr = record.model.corstrs[record.scores.corstr[0]]
    if corstr == "independence" or np.isinf(record.values[0]):
        return
    if any(Estimates(part, 0).estimate.corstr != corstr for part in record.parts):
        diagnostics.note(
            f"The rows that the winner does not separate give no valid {corstr} correlation, so "
            "it was fitted under independence.",
            Code.CORRELATION_INVALID,
            values={"corstr": corstr},
        )


def give_second_opinion(
    record: Record, designs: Sequence[PreparedDesign], diagnostics: Diagnostics
) -> bool:
    """Name another criterion's winner, if it differs. Return whether terms were forced in."""
    name = record.criterion.name
    if name == "elcicc" and (row := _rival(record, record.criteria["elcic"])):
        diagnostics.note(
            "Without the small-sample correction, the best in the table would be "
            f"{record.describe(row)}."
        )
    elif name == "elcic" and record.model.declaration.without_ridge:
        if row := _rival(record, record.criteria["elcicc"]):
            diagnostics.note(
                "Corrected for the small sample, the best in the table would be "
                f"{record.describe(row)}. Use `criterion='elcicc'` to rank that way."
            )
    elif name == "elcic" and record.model.ridges and (row := _rival(record, _regularised(record))):
        label = record.candidates[record.scores.candidate[row]].label
        opinion = (
            "Our regularised criterion, which is safer with few units or rare categories, would "
            f"choose '{label}' from this table. {USE_IT}"
        )
        if record.scores.status[row] == Status.OUTSIDE_HULL:
            diagnostics.warn(f"{_forced_in(record, row, designs)} {opinion}")
            return True
        diagnostics.note(opinion)
    return False


def _rival(record: Record, values: Array) -> int:
    """The row that these values put first, or 0 if that is the winner's model."""
    row = int(rank(values, record.scores, record.representatives)[0][0])
    return row if record.describe(row) != record.describe(0) else 0


def _regularised(record: Record) -> Array:
    """The regularised criterion, as far as its winner needs, under the correlation chosen."""
    scores, values = record.scores, np.full(len(record.values), np.inf)
    rows = np.flatnonzero((scores.corstr == scores.corstr[0]) | (not record.model.lags))
    values[rows] = regularised_values(
        [Problem(part.model, part.columns) for part in record.parts],
        scores[rows],
        [own.columns for own in record.candidates],
        scores.n_params[rows] * np.log(record.design.n_units),
    )
    return values


def _forced_in(record: Record, row: int, designs: Sequence[PreparedDesign]) -> str:
    winner, rival = (record.candidates[record.scores.candidate[own]].terms for own in (0, row))
    finite = np.unique(record.scores.candidate[np.isfinite(record.values)])
    lacking = {term for own in finite for term in set(winner) - set(record.candidates[own].terms)}
    extra = [term for term in winner if term not in {*rival, *lacking}]
    levels = [own for own in one_sided_levels(record, row, designs) if own.term in extra]
    if not extra:
        return "A model that fits about as well as the winner has an infinite ELCIC."
    terms = list(dict.fromkeys(own.term for own in levels) or extra)
    subject = "The term {} was" if len(terms) == 1 else "The terms {} were"
    cause = "a few units decide the equations"
    if levels:
        cause = f"the fit then lies to one side of {in_words(map(str, levels), most=6)}"
    return (
        f"{subject.format(listing(terms))} forced in: in this table ELCIC is otherwise infinite, "
        f"because {cause}."
    )
