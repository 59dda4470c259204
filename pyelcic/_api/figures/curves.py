"""The plot of the winner's shapes: a panel for each numeric covariate."""

from textwrap import fill
from typing import Any

import numpy as np

from pyelcic._api.figures.canvas import COLOURS, canvas, literal, new_figure, plain_numbers
from pyelcic._api.figures.shapes import Shape, Shapes
from pyelcic._core.parallel import numerics
from pyelcic._errors import InputError
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record
from pyelcic._results.text import shorten

DASHES = ("-", "--", "-.", ":", (0, (7, 2)), (0, (3, 1, 1, 1, 1, 1)))
MOST_TICKS = 1000


def draw_curves(record: Record, top: int, ax: Any) -> Any:
    """Draw a panel for each numeric covariate, but no more than there are of any given axes."""
    with numerics():
        shapes = Shapes(estimates_of(record, 0))
        if not shapes.numbers:
            raise InputError(
                "The winner has no numeric covariate with more than two values, so it has no shape "
                'to draw. Use the plot "coefficients".'
            )
        count = top if ax is None else min(top, np.size(ax))
        shown = list(map(shapes.shape, shapes.numbers[:count]))
    axes = _new_panels(len(shown)) if ax is None else np.ravel(ax)[: len(shown)]
    for shape, panel in zip(shown, axes, strict=True):
        with canvas(panel):
            _draw_shape(shapes, shape, panel)
    title = "The winner's shapes, with 95% bands"
    if len(shown) < len(shapes.numbers):
        title += f" ({len(shown)} of {len(shapes.numbers):,})"
    if ax is None:
        figure = axes[0].figure
        figure.suptitle(title)
        if held := _held(shapes, shown):
            figure.supxlabel(fill(held, int(14 * figure.get_figwidth())), fontsize=9)
    else:
        axes[0].set_title(title, fontsize=10)
        for shape, panel in zip(shown, axes, strict=True):
            panel.set_xlabel(f"{panel.get_xlabel()}\n{fill(_held(shapes, [shape]), 45)}".strip())
    return axes[0] if len(axes) == 1 else axes


def _new_panels(count: int) -> Any:
    n_columns = 2 if count == 4 else min(count, 3)
    n_rows = -(-count // n_columns)
    figure = new_figure(max(3.6 * n_columns, 6), 1.1 + 2.9 * n_rows)
    return np.array([figure.add_subplot(n_rows, n_columns, n + 1) for n in range(count)])


def _draw_shape(shapes: Shapes, shape: Shape, ax: Any) -> None:
    covariate, (scale, transform) = shape.covariate, shapes.scale

    def placed(values: Any) -> Any:
        return covariate.as_given(values) if covariate.column["kind"] == "date" else values

    for style, (label, (estimate, lower, upper)) in enumerate(shape.lines.items()):
        colour, grid = COLOURS[style], placed(shape.grid)
        ax.plot(grid, estimate, color=colour, linestyle=DASHES[style], label=literal(label))
        ax.fill_between(grid, lower, upper, color=colour, alpha=0.18, linewidth=0)
    name = shorten(covariate.name, 40)
    if shapes.is_relative:
        name += f", against {covariate.show(covariate.typical)}"
        ax.axhline(transform(np.zeros(1))[0], color="0.4", linewidth=1, zorder=0)
        if transform is np.exp:
            ax.set_yscale("log")
            plain_numbers(ax.yaxis)
    ticks = np.unique(covariate.values)
    ticks = ticks[np.unique(np.linspace(0, len(ticks) - 1, MOST_TICKS).astype(int))]
    ax.vlines(placed(ticks), 0, 0.03, "0.2", linewidth=0.5, transform=ax.get_xaxis_transform())
    ax.set(xlabel=literal(name), ylabel=literal(shorten(scale, 40)))
    if covariate.column["kind"] == "date":
        ax.tick_params(axis="x", labelrotation=30)
    if "" not in shape.lines:
        ax.legend(fontsize=8, frameon=False)


def _held(shapes: Shapes, shown: list[Shape]) -> str:
    names = {name for shape in shown for name in shape.held}
    held = [f"{n} = {own.show(own.typical)}" for n, own in shapes.covariates.items() if n in names]
    if shapes.has_offset and not shapes.is_relative:
        held.append("offset = 0")
    return literal(shorten(f"Others held at {', '.join(held)}", 300)) if held else ""
