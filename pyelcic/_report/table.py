"""The winner's estimates beside the full model's, as the columns of a paper's table."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._errors import ElcicError
from pyelcic._report.resamples import Resamples
from pyelcic._report.rows import Levels, Row, Rows
from pyelcic._results.effects import inference_for
from pyelcic._results.estimates import Estimates
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record

SELECTED, FULL = 0, 1
PREFIXES = {SELECTED: "", FULL: "full_"}
ON_CURVES = "A curve has no coefficient to read. Its p-value tests the whole of it, line and bend."
ON_INTERACTIONS = (
    "Beside an interaction, a main effect is the effect where the other covariate is zero, or at "
    "its reference level."
)
ON_CONTRASTS = (
    "Some rows are contrasts of a factor, such as a trend. For a row for each level, give it "
    "treatment contrasts."
)
ON_NO_INTERCEPT = (
    "Without an intercept, a factor that has no reference stands in for it. Its rows are the "
    "levels' own values, and no comparisons."
)


@dataclass(frozen=True)
class Table:
    """`measure` names the estimates in words. `columns` are what the user's data frame holds."""

    measure: str
    is_exponentiated: bool
    has_full: bool
    rows: list[Row]
    columns: dict[str, Any]
    notes: list[str] = field(default_factory=list)

    def numbers(self, model: int) -> Array:
        """Rows × the estimate, its two limits and its p-value."""
        return np.column_stack([self.columns[name] for name in _names(self.measure, model)])


def tabulate(
    best: Estimates, levels: Levels, exponentiate: bool | None, resamples: Resamples | None
) -> Table:
    record, fits, notes = best.record, {SELECTED: best}, []
    try:
        full = estimates_of(record, "full", best.cov_type)
        full.covariance  # noqa: B018 (it may not exist)
        fits[FULL] = full
    except ElcicError as error:
        notes.append(f"The full model has no estimates. {error}")
    layout = Rows(record, fits, levels)
    rows, ratio = list(layout), record.model.ratio
    exponentiate = bool(ratio) if exponentiate is None else exponentiate
    measure = (ratio or "exp estimate") if exponentiate else "estimate"
    shown: Any = np.exp if exponentiate else np.asarray

    columns: dict[str, Any] = {"term": [row.term for row in rows], "level": list(map(_level, rows))}
    with numerics():
        for model in PREFIXES:
            *estimates, p_value = _numbers(rows, model, fits.get(model))
            columns |= zip(_names(measure, model), [*shown(estimates), p_value], strict=True)
        importance = record.importance()
        columns["importance"] = np.array([importance.get(row.term, np.nan) for row in rows])
        if resamples:
            limits = [_resampled(row, layout, resamples) for row in rows]
            columns["frequency"] = np.array([resamples.terms.get(row.term, 0.0) for row in rows])
            columns["bootstrap_low"], columns["bootstrap_high"] = shown(
                np.reshape(limits, (-1, 2)).T
            )
    return Table(
        measure, exponentiate, FULL in fits, rows, columns, notes + _footnotes(record, layout, rows)
    )


def _names(measure: str, model: int) -> list[str]:
    names = measure.replace(" ", "_"), "conf_low", "conf_high", "p_value"
    return [PREFIXES[model] + name for name in names]


def _level(row: Row) -> str:
    is_reference = row.references and not row.estimates
    return f"{row.level} (reference)" if is_reference else row.level


def _numbers(rows: list[Row], model: int, fit: Estimates | None) -> Array:
    numbers = np.full((4, len(rows)), np.nan)
    if fit is None or not len(fit.params):
        return numbers
    each = np.eye(len(fit.params))
    estimate, _, _, p_value, low, high = inference_for(fit, each)
    for own, row in zip(numbers.T, rows, strict=True):
        if model in row.estimates:
            own[:] = [values[row.estimates[model]] for values in (estimate, low, high, p_value)]
        elif model in row.tests:
            own[3] = fit.wald(each[row.tests[model]])[2]
        elif model in row.references:
            own[0] = 0.0
    return numbers


def _resampled(row: Row, layout: Rows, resamples: Resamples) -> Array:
    """A line has none if some resample bent it: its coefficient meant something else there."""
    if row.name is None or any(map(resamples.terms.get, layout.curves_of(row.term))):
        return np.full(2, np.nan)
    return resamples.interval(row.term, row.name)


def _footnotes(record: Record, layout: Rows, rows: list[Row]) -> list[str]:
    applies = {
        ON_CURVES: any(row.tests for row in rows),
        ON_INTERACTIONS: any(len(term.factors) > 1 for term in layout.terms.values()),
        ON_CONTRASTS: any(row.is_contrast for row in rows),
        ON_NO_INTERCEPT: not record.require_source().formulas.full.intercept,
    }
    return [note for note, holds in applies.items() if holds]
