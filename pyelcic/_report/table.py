"""The winner's estimates beside the full model's, as the columns of a paper's table."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._errors import ElcicError, NoEstimatesError
from pyelcic._report.bootstrap import BootstrapSummary
from pyelcic._report.context import Levels
from pyelcic._report.rows import BEND, WHOLE_CURVE, Row, TermRows
from pyelcic._results.codings import numbered
from pyelcic._results.effects import effects_under, inference_for
from pyelcic._results.ensemble import WORTH_A_NOTE
from pyelcic._results.estimates import Estimates
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record
from pyelcic._results.separation import why_separated

SELECTED, FULL = 0, 1
PREFIXES = {SELECTED: "", FULL: "full_"}
ON_CURVES = (
    "A curve has no coefficient to read. The p-value of the whole curve is a Wald test of any "
    "effect of that covariate, with its interactions, and says nothing of its shape."
)
ON_BENDS = "The p-value of a non-linear part tests whether a straight line would do."
ON_INTERACTIONS = (
    "Beside an interaction, a main effect is the effect where the other covariate is zero or at "
    "its reference level. If the other is a factor with contrasts such as a trend, it is the mean "
    "over that one's levels."
)
ON_RESAMPLES = (
    "A coefficient has no bootstrap interval where the resamples differ on a curve or an "
    "interaction, which changes its meaning."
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
class ReportTable:
    """The report's table. `columns` are what the user's data frame holds, with the estimates named
    for their `measure`, and `effect` the same for an exposure.
    """

    measure: str
    is_exponentiated: bool
    has_full: bool
    rows: list[Row]
    columns: dict[str, Any]
    effect: dict[str, Any] | None
    notes: list[str] = field(default_factory=list)

    def numbers(self, model: int) -> Array:
        """One model's numbers, as rows × the estimate, its two limits and its p-value."""
        return np.column_stack([self.columns[name] for name in _names(self.measure, model)])


def tabulate(
    best: Estimates, levels: Levels, exponentiate: bool | None, resamples: BootstrapSummary | None
) -> ReportTable:
    record, fits, notes = best.record, {SELECTED: best}, []
    try:
        full = estimates_of(record, "full", best.cov_type)
        full.covariance  # noqa: B018 (it may not exist)
        fits[FULL] = full
    except NoEstimatesError as error:
        notes.append(f"The full model has no estimates: it was {error.reason}.")
    except ElcicError as error:
        notes.append(f"The full model has no estimates. {error}")
    layout = TermRows(record, fits, levels)
    rows, ratio = list(layout), record.model.ratio
    exponentiate = bool(ratio) if exponentiate is None else exponentiate
    measure = (ratio or "exp estimate") if exponentiate else "estimate"
    shown: Any = np.exp if exponentiate else np.asarray

    columns: dict[str, Any] = {
        "term": [row.term.replace("`", "") for row in rows],
        "level": list(map(_level, rows)),
    }
    with numerics():
        for model in PREFIXES:
            *estimates, p_value = _numbers(rows, model, fits.get(model))
            columns |= zip(_names(measure, model), [*shown(estimates), p_value], strict=True)
        importance = record.importance()
        columns["importance"] = np.array([importance.get(row.term, np.nan) for row in rows])
        if resamples:
            plain = (name for name, term in layout.terms.items() if not term.curves)
            mixed = {name for name in plain if _is_mixed(name, best, layout, resamples)}
            names = _bootstrap_names(best)
            limits = [
                resamples.interval(row.term, names[row.column])
                if row.column in names and row.term not in mixed
                else np.full(2, np.nan)
                for row in rows
            ]
            if mixed:
                notes.append(ON_RESAMPLES)
            columns["frequency"] = np.array([resamples.terms.get(row.term, 0.0) for row in rows])
            columns["bootstrap_low"], columns["bootstrap_high"] = shown(
                np.reshape(limits, (-1, 2)).T
            )
        effect = _effect(best, resamples, measure, shown) if record.effect else None
    notes += _separation(rows, fits) + _footnotes(record, layout, rows)
    return ReportTable(measure, exponentiate, FULL in fits, rows, columns, effect, notes)


def _effect(
    best: Estimates, resamples: BootstrapSummary | None, measure: str, shown: Any
) -> dict[str, Any]:
    """Tabulate the effect in each model, and the winner's again with the bootstrap's interval."""
    own = effects_under(best)
    terms, models = list(own["term"]), list(own["model"])
    numbers = np.array([own[name] for name in ("estimate", "conf_low", "conf_high", "p_value")])
    if resamples and resamples.effect_limits is not None:
        selected = [place for place, model in enumerate(models) if model == "selected"]
        added = numbers[:, selected]
        added[1:3], added[3] = resamples.effect_limits.T, np.nan
        numbers = np.hstack([numbers, added])
        terms, models = terms + [terms[n] for n in selected], models + ["bootstrap"] * len(selected)
    values = [*shown(numbers[:3]), numbers[3]]
    return {
        "term": terms,
        "model": models,
        **dict(zip(_names(measure, SELECTED), values, strict=True)),
    }


def _names(measure: str, model: int) -> list[str]:
    names = measure.replace(" ", "_"), "conf_low", "conf_high", "p_value"
    return [PREFIXES[model] + name for name in names]


def _level(row: Row) -> str:
    is_reference = row.references and not row.estimates
    return f"{row.level} (reference)" if is_reference else row.level


def _bootstrap_names(best: Estimates) -> dict[int, str]:
    """Each column's name in a bootstrap. Of equal names, only the winner's have a known number."""
    record = best.record
    counts = Counter(
        n for n, o in zip(record.column_names, record.origins, strict=True) if not o[0]
    )
    names = {c: name for c, name in enumerate(record.column_names) if counts[name] < 2}
    return names | dict(zip(best.columns, numbered(best.names), strict=False))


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
            own[3] = fit.wald(row.tests[model])[2]
        elif model in row.references:
            own[0] = 0.0
    return numbers


def _is_mixed(term: str, best: Estimates, layout: TermRows, resamples: BootstrapSummary) -> bool:
    """Whether its coefficients mean something else in some resamples than in the winner."""
    bent = set(layout.curves_of(term)) & set(best.candidate.terms)
    return bool(bent) or any(
        abs(resamples.terms.get(other.name, 0.0) - (other.name in best.candidate.terms))
        > WORTH_A_NOTE
        for other in layout.containing(term)
    )


def _separation(rows: list[Row], fits: dict[int, Estimates]) -> list[str]:
    """Mark the cells that diverge, and say why they do."""
    reasons: dict[str, list[str]] = {}
    for model, fit in fits.items():
        each = np.eye(len(fit.params))
        for row in rows:
            own = each[[row.estimates[model]]] if model in row.estimates else row.tests.get(model)
            if own is not None and fit.drift(own).any():
                row.diverging.add(model)
        if fit.is_separated:
            reason = why_separated(fit.record, fit.candidate)
            reasons.setdefault(reason, []).append("selected" if model == SELECTED else "full")
    return [
        f"Not estimable in the {' or '.join(models)} model: {reason}."
        for reason, models in reasons.items()
    ]


def _footnotes(record: Record, layout: TermRows, rows: list[Row]) -> list[str]:
    applies = {
        ON_CURVES: any(row.level == WHOLE_CURVE and row.tests for row in rows),
        ON_BENDS: any(row.level == BEND and row.tests for row in rows),
        ON_INTERACTIONS: any(len(term.factors) > 1 for term in layout.terms.values()),
        ON_CONTRASTS: any(row.is_contrast for row in rows),
        ON_NO_INTERCEPT: not record.require_source().formulas.full.intercept,
    }
    return [note for note, holds in applies.items() if holds]
