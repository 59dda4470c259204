"""The plots of a selection."""

from typing import Any

import numpy as np
import pandas as pd

from pyelcic._api.figures.canvas import (
    COLOURS,
    SHAPES,
    canvas,
    draw_shares,
    label_models,
    label_rows,
    plain_numbers,
)
from pyelcic._api.figures.coefficients import draw_coefficients, draw_residuals
from pyelcic._api.figures.curves import draw_curves
from pyelcic._errors import InputError
from pyelcic._inputs.options import choose_among, whole_number
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record


def draw(record: Record, kind: str, top: int, ax: Any) -> Any:
    drawers = {
        "ranking": _ranking,
        "grid": _grid,
        "importance": _importance,
        "path": _path,
        "weights": _weights,
        "coefficients": draw_coefficients,
        "residuals": draw_residuals,
    }
    kind, top = choose_among(kind, "kind", [*drawers, "curves"]), whole_number(top, "top", 1)
    if kind == "curves":
        return draw_curves(record, top, ax)
    if kind == "grid" and not record.model.has_correlation:
        raise InputError("The grid needs working correlations, and this selection has none.")
    if kind == "path" and record.path is None:
        raise InputError("Only `select_penalized` gives a path.")
    with canvas(ax, {"path": None, "residuals": None, "coefficients": 0.42}.get(kind, 0.26)) as ax:
        drawers[kind](record, top, ax)
    return ax


def _ranking(record: Record, top: int, ax: Any) -> None:
    table = pd.DataFrame(record.table()).query("delta < inf").head(top)
    table = table.assign(corstr=table.get("corstr", "")).reset_index(drop=True)
    repeated = "lambda" in table and table.duplicated(["model", "corstr"]).any()
    levels = [f" [λ {level:.3g}]" for level in table["lambda"]] if repeated else []
    ax.hlines(table.index, 0, table["delta"], color="0.75", zorder=1)
    for style, (corstr, rows) in enumerate(table.groupby("corstr", sort=False)):
        ax.plot(rows["delta"], rows.index, SHAPES[style], color=COLOURS[style], label=corstr)
    for row, (delta, weight) in enumerate(zip(table["delta"], table["weight"], strict=True)):
        ax.annotate(f"{weight:.2f}", (delta, row), (7, -3), textcoords="offset points", fontsize=8)
    widest = max(table["delta"].max(), 1)
    ax.set_xlim(-0.03 * widest, 1.15 * widest)
    ax.set_xlabel(f"Δ: {record.criterion.definition.label} above the best (labels: weight)")
    if table["corstr"].iloc[0]:
        ax.legend(loc="upper right", fontsize=9)
    label_models(ax, table["model"], "Candidates", len(record.scores), levels)


def _grid(record: Record, top: int, ax: Any) -> None:
    table = pd.DataFrame(record.table()).drop_duplicates(["model", "corstr"])
    models = list(table.query("delta < inf")["model"].unique()[:top])
    corstrs, name = list(table["corstr"].unique()), record.criterion.name
    depth = np.full((len(models), len(corstrs)), np.nan)
    for cell in table[table["model"].isin(models)].itertuples():
        row, column = models.index(cell.model), corstrs.index(cell.corstr)
        if np.isinf(cell.delta):
            ax.text(column, row, "–", color="0.5", ha="center", va="center")
            ax.set_xlabel("–: no finite value; the table's status says why")
            continue
        depth[row, column] = min(np.log1p(cell.delta) / np.log1p(100), 1)
        ax.text(
            column,
            row,
            f"{getattr(cell, name):.1f}",
            color="white" if depth[row, column] < 0.4 else "black",
            fontweight="bold" if cell.delta == 0 else "normal",
            fontsize=9,
            ha="center",
            va="center",
        )
    ax.imshow(depth, cmap="Blues_r", vmin=0, vmax=1.05, aspect="auto")
    ax.set_xticks(range(len(corstrs)), corstrs, fontsize=9)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    label_models(
        ax,
        models,
        f"{record.criterion.definition.label} of mean structures",
        table["model"].nunique(),
    )


def _importance(record: Record, top: int, ax: Any) -> None:
    importance = pd.Series(record.importance(), dtype=float)
    shown = importance.head(top)
    draw_shares(ax, list(shown), "Summed weight")
    label_rows(
        ax, shown.index if len(shown) else ["(no terms)"], "Term importance", len(importance)
    )


def _path(record: Record, top: int, ax: Any) -> None:
    path, best = pd.DataFrame(record.path_table()), pd.DataFrame(record.table()).iloc[0]
    path = path.assign(corstr=path.get("corstr", ""))
    path = path[(path["lambda"] > 0) & np.isfinite(path[record.criterion.name])]
    name = record.criterion.name
    if path.empty:
        raise InputError("The path has no positive λ to draw.")
    corstrs = list(dict.fromkeys([best.get("corstr", ""), *path["corstr"]]))
    for style, corstr in enumerate(corstrs):
        rows = path[path["corstr"] == corstr]
        look = {"marker": SHAPES[style], "color": COLOURS[style], "markersize": 3.5}
        ax.loglog(rows["lambda"], rows[name], label=corstr, **look)
    chosen = max(best["lambda"], path["lambda"].min())
    ax.axvline(chosen, color="0.4", linestyle="--")
    ax.set(xlabel="λ", ylabel=record.criterion.definition.label)
    plain_numbers(ax.yaxis)
    if corstrs[0]:
        ax.legend(fontsize=9)

    steps = path[path["corstr"] == corstrs[0]].drop_duplicates("n_terms")
    counts = ax.secondary_xaxis("top")
    spacing = np.ptp(np.log(path["lambda"])) / 30
    marked = {chosen: str(len(record.candidates[record.scores.candidate[0]].terms))}
    for level, n_terms in zip(steps["lambda"], steps["n_terms"], strict=True):
        if all(abs(np.log(other / level)) >= spacing for other in marked):
            marked[level] = str(n_terms)
    counts.set_xticks(list(marked), list(marked.values()), fontsize=9)
    counts.minorticks_off()
    counts.set_xlabel("Terms (dashed: the choice)")


def _weights(record: Record, top: int, ax: Any) -> None:
    relative = (
        pd.Series(estimates_of(record, 0).unit_weights(), record.units) * record.design.n_units
    )
    extreme = np.argsort(-np.abs(np.log(relative.to_numpy())), kind="stable")[:top]
    shown = relative.iloc[extreme].sort_values(ascending=False)
    ax.axvline(1, color="0.4", linewidth=1)
    ax.hlines(range(len(shown)), 1, shown, color="0.75", zorder=1)
    ax.semilogx(shown.to_numpy(), range(len(shown)), SHAPES[0], color=COLOURS[0])
    limits = min(shown.min(), 0.8) / 1.1, max(shown.max(), 1.25) * 1.1
    ax.set(xlim=limits, xlabel="Weight relative to 1/n")
    plain_numbers(ax.xaxis)
    label_rows(ax, shown.index, "Units with extreme weights", len(relative))
