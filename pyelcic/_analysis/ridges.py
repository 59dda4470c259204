"""Gives each model the ridge of the regularised criterion, to rank by or for a second opinion."""

from collections.abc import Sequence

from pyelcic._analysis.interfaces import Options
from pyelcic._core.models.base import Model
from pyelcic._core.search.correlations import CorrelationEvidence
from pyelcic._core.search.criterion import Criterion
from pyelcic._diagnostics import Diagnostics


def with_ridges(
    models: Sequence[Model],
    criterion: Criterion,
    evidence: CorrelationEvidence | None,
    options: Options,
    diagnostics: Diagnostics,
) -> Sequence[Model]:
    corstrs, is_needed = models[0].corstrs, criterion.definition.needs_ridge
    has_opinion = (
        criterion.name == "elcic" and options.advised and not options.declaration.without_ridge
    )
    if not is_needed and not (has_opinion and not any(model.full_cone for model in models)):
        return models
    if len(corstrs) == 1 or models[0].lags:
        return [m.with_ridges({c: m.ridge(c) for c in corstrs}, is_needed) for m in models]
    # Compared fits keep their own correlations, but one ridge must serve them all.
    chosen = (evidence and evidence.closest) or "independence"
    if is_needed:
        diagnostics.note(
            "Each fit is scored on its own equations of the mean, so the table does not rank their "
            f"correlations. The ridge has the full model's {chosen} correlation."
        )
    return [m.with_ridges(dict.fromkeys(corstrs, m.ridge(chosen)), is_needed) for m in models]
