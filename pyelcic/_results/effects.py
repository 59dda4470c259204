"""An exposure's effect: in the selected model, unadjusted, and in the full model."""

from contextlib import suppress
from typing import Any

import numpy as np

from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, find
from pyelcic._errors import ElcicError, listing
from pyelcic._results.ensemble import percentiles
from pyelcic._results.estimates import Estimates
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record
from pyelcic._results.separation import why_separated

MODELS: dict[str, int | str] = {"selected": 0, "crude": "crude", "full": "full"}
NOT_ESTIMABLE = "not estimable"
COLUMNS = ("estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high")


def contrasts_of(fit: Estimates) -> Array:
    """The contrasts that give the effects, as effects × the fit's coefficients."""
    assert fit.record.effect is not None
    return np.pad(fit.record.effect.contrasts[:, fit.columns], ((0, 0), (0, len(fit.cutpoints))))


def tabulate_effects(record: Record, cov_type: str = "robust") -> dict[str, Any]:
    """Tabulate the effects, on the linear predictor's scale. A model without estimates has NaN."""
    assert record.effect is not None
    names = record.effect.names
    values = np.full((len(COLUMNS), len(names), len(MODELS)), np.nan)
    for position, row in enumerate(MODELS.values()):
        with numerics(), suppress(ElcicError):
            fit = estimates_of(record, row, cov_type)
            if row != "crude" or _has_intercept(fit):
                values[..., position] = inference_for(fit, contrasts_of(fit))
    return {
        "term": [name for name in names for _ in MODELS],
        "model": [*MODELS] * len(names),
        **dict(zip(COLUMNS, values.reshape(len(COLUMNS), -1), strict=True)),
    }


def _has_intercept(fit: Estimates) -> bool:
    """Whether the fit spans a constant, without which a crude model is no comparison."""
    columns = fit.estimate.span.vectors[0] @ fit.record.design.basis
    return bool(np.sum(columns.mean(axis=1) ** 2) > 1 - 1e-9)


def tabulate_resampled(record: Record, effects: Array | None) -> dict[str, Any] | None:
    """The winner's effects, with the spread and the percentiles of the resamples'."""
    if record.effect is None or effects is None:
        return None
    low, high = percentiles(effects, 0.05).T
    return {
        "term": record.effect.names,
        "model": ["selected"] * len(low),
        "estimate": record.effect.table["estimate"][:: len(MODELS)],
        "std_error": np.where(np.isfinite(effects), effects, np.nan).std(axis=0, ddof=1),
        "conf_low": low,
        "conf_high": high,
    }


def inference_for(fit: Estimates, contrasts: Array) -> list[Array]:
    """The `COLUMNS`, for each row of `contrasts` times the coefficients."""
    estimate = fit.coefficients.estimates(contrasts)
    error, reference = fit.errors(contrasts), fit.reference_for(contrasts)
    ratio, margin = estimate / error, reference.quantile(0.05) * error
    p_value = reference.wald_tail(ratio**2, 1)
    return [estimate, error, ratio, p_value, estimate - margin, estimate + margin]


def exposure_name(record: Record) -> str:
    assert record.effect is not None
    return record.effect.crude.terms[0]


def kept_terms(record: Record) -> tuple[list[str], list[str]]:
    """The terms that were kept because they predict the exposure, and those kept without proof."""
    overlap = find(record.notes, Code.POOR_OVERLAP)
    unproven = overlap.values["unproven"] if overlap else []
    return [term for term in record.confounders if term not in unproven], unproven


def is_modified(fit: Estimates) -> bool:
    """Whether the fit holds the exposure in another term too."""
    owners, name = fit.record.require_source().column_terms, exposure_name(fit.record)
    holds = (contrasts_of(fit) != 0).any(axis=0)
    return any(own and owners[c] != name for c, own in zip(fit.columns, holds, strict=False))


def effects_under(fit: Estimates) -> dict[str, Any]:
    """The table of effects, under the fit's kind of covariance."""
    assert fit.record.effect is not None
    is_stored = fit.cov_type == "robust"
    return fit.record.effect.table if is_stored else tabulate_effects(fit.record, fit.cov_type)


def lead(fit: Estimates) -> list[str]:
    """The lines with which a summary of the winner begins."""
    if fit.record.effect is None or fit.row != 0:
        return []
    table = effects_under(fit)
    has_gaps = bool(np.isnan(table["estimate"]).any())
    return [*describe_effects(fit.record, table), *remarks(fit, has_gaps), ""]


def remarks(fit: Estimates, has_gaps: bool) -> list[str]:
    predictors, precautions = kept_terms(fit.record)
    lines = []
    if predictors or not precautions:
        lines.append(
            f"Kept because they predict the exposure: {listing(predictors, 12) or 'none'}."
        )
    if precautions:
        lines.append(f"Kept as a precaution, since overlap is poor: {listing(precautions, 12)}.")
    if is_modified(fit) and not np.isnan(contrasts_of(fit)).any():
        lines.append("The effect depends on other covariates. This is its mean over the rows.")
    if diverging := _diverging(fit):
        reason = why_separated(fit.record, diverging.candidate)
        lines.append(f"An effect that is not estimable has no finite value, because {reason}.")
    if has_gaps:
        lines.append(
            "A dash is a model with no one effect. Its exposure bends; an interaction has an empty "
            "cell or lacks a margin; it has no fit, or separation leaves even the sign open; or it "
            "is crude, and lacks an intercept."
        )
    return lines


def _diverging(best: Estimates) -> Estimates | None:
    """The first model whose effect is infinite."""
    each = np.isinf(effects_under(best)["estimate"]).reshape(-1, len(MODELS)).T
    rows = [row for row, own in zip(MODELS.values(), each, strict=True) if own.any()]
    return estimates_of(best.record, rows[0]) if rows else None


def describe_effects(record: Record, table: dict[str, Any]) -> list[str]:
    """A title, and each row's estimate and interval in aligned columns."""
    ratio = record.ratio
    shown = np.exp if ratio else np.asarray
    with numerics():
        limits = shown([table[name] for name in ("estimate", "conf_low", "conf_high")]).T
    cells = [
        (f"{term}, {model}", f"{value:.4g}", f"({low:.4g} to {high:.4g})")
        if np.isfinite(estimate)
        else (f"{term}, {model}", "-" if np.isnan(estimate) else NOT_ESTIMABLE, "")
        for term, model, estimate, (value, low, high) in zip(
            table["term"], table["model"], table["estimate"], limits, strict=True
        )
    ]
    left, middle = (max(len(cell[column]) for cell in cells) for column in (0, 1))
    return [
        f"Effect of {exposure_name(record)}: {ratio or 'coefficient'} (95% interval)",
        *(
            f"  {name:<{left}}  {value:>{middle}} {limits}".rstrip()
            for name, value, limits in cells
        ),
    ]
