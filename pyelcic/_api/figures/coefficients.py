"""Plots of what was estimated: coefficients, residuals, and a bootstrap's frequencies."""

from typing import Any

import numpy as np

from pyelcic._api.figures.canvas import (
    COLOURS,
    SHAPES,
    canvas,
    draw_shares,
    label_models,
    label_rows,
    literal,
)
from pyelcic._core.data.weighted import quantiles
from pyelcic._core.types import Array
from pyelcic._inputs.options import choose_among, whole_number
from pyelcic._results.ensemble import BootstrapRuns
from pyelcic._results.forest import forest
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record


def draw_coefficients(record: Record, top: int, ax: Any) -> None:
    effects = forest(record)
    shown = effects.labels[:top]
    ax.axvline(0, color="0.4", linewidth=1)
    for style, (label, values) in enumerate(effects.sources.items()):
        estimate, lower, upper = values[: len(shown)].T
        rows = np.arange(len(shown)) + 0.24 * (style - (len(effects.sources) - 1) / 2)
        ax.hlines(rows, lower, upper, color=COLOURS[style])
        ax.plot(estimate, rows, SHAPES[style], color=COLOURS[style], markersize=5, label=label)
        for row, value in zip(rows[np.isinf(estimate)], estimate[np.isinf(estimate)], strict=True):
            edge = {"transform": ax.get_yaxis_transform(), "clip_on": False}
            ax.plot(int(value > 0), row, ">" if value > 0 else "<", color=COLOURS[style], **edge)
    ax.set_xlabel(literal("\n".join(effects.axis)))
    ax.legend(fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    label_rows(ax, shown or ["(no terms)"], "Coefficients", len(effects.labels))


def draw_residuals(record: Record, top: int, ax: Any) -> None:
    best = estimates_of(record, 0)
    kind, residuals = next(iter(best.residuals().items()))
    known = ~np.isnan(residuals) & np.isfinite(best.predictor)
    if not known.any():
        raise best.refusal("The plot of residuals")
    eta, residuals = best.predictor[known], residuals[known]
    ax.axhline(0, color="0.4", linewidth=1)
    opacity = float(np.clip(30 / np.sqrt(len(eta)), 0.05, 0.6))
    ax.scatter(
        eta, residuals, 10, COLOURS[0], alpha=opacity, linewidths=0, rasterized=len(eta) > 5000
    )
    # Bins show a trend where a discrete outcome hides it. Equal predictors share a bin.
    slack = 1e-9 * np.abs(eta).max()
    weights, tau = record.trend_weights[known], record.model.residual_quantile
    bins = np.searchsorted(quantiles(eta, np.arange(1, 10) / 10, weights) + slack, eta)
    trend = [
        (np.average(eta[own], weights=weights[own]), _centre(residuals[own], weights[own], tau))
        for own in (bins == number for number in np.unique(bins))
    ]
    label = f"{'mean' if tau is None else f'{tau:g} quantile'} by tenth"
    ax.plot(*np.transpose(trend), color=COLOURS[1], marker="s", markersize=4, label=label)
    ax.set(
        xlabel="Linear predictor",
        ylabel=f"{kind.capitalize()} residual",
        title="The winner's residuals",
    )
    ax.legend(fontsize=9, frameon=False)


def _centre(residuals: Array, weights: Array, tau: float | None) -> float:
    if tau is None:
        return float(np.average(residuals, weights=weights))
    return float(quantiles(residuals, [tau], weights / min(weights.min(), 1))[0])


def draw_frequencies(record: Record, result: BootstrapRuns, kind: str, top: int, ax: Any) -> Any:
    kind, top = choose_among(kind, "kind", ["terms", "models"]), whole_number(top, "top", 1)
    shares = result.terms if kind == "terms" else result.models
    labels, runs = list(shares)[:top], np.count_nonzero(result.ensemble.weights)
    with canvas(ax) as ax:
        draw_shares(ax, [shares[label] for label in labels], f"Share of {runs:,} resamples")
        if kind == "terms":
            label_rows(ax, labels or ["(no terms)"], "How often a term is selected", len(shares))
        else:
            label_models(ax, labels, "How often a model wins", len(shares))
    return ax
