"""What the plots share: colours, a figure to draw on, and labelled rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill
from typing import Any

from pyelcic._errors import DependencyError
from pyelcic._results.text import model_labels, shorten

# Okabe and Ito's colours, which colour-blind readers can tell apart; shapes repeat the message.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
SHAPES = "os^DvP"
LABEL_WIDTH = 52


def new_figure(width: float, height: float) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise DependencyError("Plots need matplotlib: pip install matplotlib") from None
    return pyplot.figure(figsize=(width, height), layout="constrained")


@contextmanager
def canvas(ax: Any, row_height: float | None = 0.26) -> Iterator[Any]:
    """The user's axes, or a new figure that ends as tall as its rows need."""
    own_figure = ax is None
    if own_figure:
        ax = new_figure(8, 4.5).add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    yield ax
    if own_figure and row_height:
        ax.figure.set_figheight(1.6 + row_height * max(len(ax.get_yticks()), 4))


def label_rows(ax: Any, labels: Iterable[Any], title: str, total: int) -> None:
    shown = [literal(shorten(str(label), LABEL_WIDTH)) for label in labels]
    ax.set_yticks(range(len(shown)), shown, fontsize=9)
    ax.set_ylim(len(shown) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.set_title(f"{title} ({len(shown)} of {total:,})" if len(shown) < total else title)


def label_models(
    ax: Any, models: Iterable[Any], title: str, total: int, suffixes: Sequence[str] = ()
) -> None:
    """Where models are given by their difference from the best, the axis says what that is."""
    bare = [re.sub("^[^~]*~ *", "~", str(model)) for model in models]
    labels = [label.removeprefix("~") for label in model_labels(bare, LABEL_WIDTH)]
    if labels[0] == "best" != bare[0]:
        key = fill(shorten(f"best = {bare[0].removeprefix('~')}", 180), 45)
        ax.set_xlabel(f"{ax.get_xlabel()}\n{literal(key)}".strip())
    suffixes = suffixes or [""] * len(labels)
    label_rows(ax, map(str.__add__, labels, suffixes), title, total)


def draw_shares(ax: Any, shares: Sequence[float], label: str) -> None:
    bars = ax.barh(range(len(shares)), shares, height=0.7, color=COLOURS[0])
    ax.bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
    ax.set(xlim=(0, 1.1), xlabel=label)


def plain_numbers(axis: Any) -> None:
    """Label a log axis 0.5, 1, 2 and not in powers of ten; a short one, in even steps."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    is_short, multiples = high < 10 * low, (1, 2, 5) if high < 1e4 * low else (1,)
    axis.set_major_locator(
        ticker.MaxNLocator(6, steps=[1, 2, 5]) if is_short else ticker.LogLocator(subs=multiples)
    )
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def literal(label: str) -> str:
    return label.replace("$", r"\$")  # a dollar sign would start mathematics
