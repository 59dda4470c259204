"""The table as text for a reader: rounded cells, with a title and notes."""

from dataclasses import dataclass
from itertools import count
from textwrap import fill
from unicodedata import category, east_asian_width

import numpy as np

from pyelcic._report.table import FULL, SELECTED, ReportTable
from pyelcic._report.titles import titles_of
from pyelcic._results import effects
from pyelcic._results.estimates import Estimates

WIDTH = 100
ABSENT = "-"
KEY = (
    "A dash is a term that the model lacks. Importance is the summed weight of the candidates that "
    "hold a term."
)
FREQUENCY_KEY = " Frequency is the share of the resamples that selected it."
N_LABELS = 2  # the columns that are aligned to the left


@dataclass(frozen=True)
class Display:
    """The report as text. `lead` are aligned lines that come first; `cells` has the header too."""

    lead: list[str]
    title: str
    cells: list[list[str]]
    notes: list[str]

    def lines(self, methods: str) -> list[str]:
        """Lay the report out for a terminal."""
        prose = (fill(text, WIDTH, break_on_hyphens=False) for text in (*self.notes, "", methods))
        return [*self.lead, self.title, "", *_aligned(self.cells), "", *prose]


def _aligned(cells: list[list[str]]) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(place: int, cell: str) -> str:
        gap = " " * (widths[place] - _width(cell))
        return cell + gap if place < N_LABELS else gap + cell

    return ["  ".join(map(padded, count(), row)).rstrip() for row in cells]


def _width(text: str) -> int:
    """The columns of a terminal that it fills: none for an accent, and two for an ideograph."""
    return sum(1 + (east_asian_width(own) in "WF") for own in text if category(own) != "Mn")


def display(table: ReportTable, best: Estimates, notes: list[str]) -> Display:
    columns, terms = table.columns, table.columns["term"]
    is_first = [term != earlier for term, earlier in zip(terms, [None, *terms], strict=False)]

    def once(cells: list[str]) -> list[str]:
        return [cell if first else "" for cell, first in zip(cells, is_first, strict=True)]

    levels = [row.level for row in table.rows]
    shown = [
        ["Term", *once(titles_of(best.record, [row.term for row in table.rows]))],
        ["Level" if any(levels) else "", *levels],
    ]
    for model, header in ((SELECTED, "Selected model"), (FULL, "Full model")):
        numbers = table.numbers(model)
        shown += [[header, *_estimates(table, model)], ["p", *map(_p_value, numbers[:, 3])]]
    shown.append(["Importance", *once([f"{value:.2f}" for value in columns["importance"]])])
    if "frequency" in columns:
        limits = zip(columns["bootstrap_low"], columns["bootstrap_high"], strict=True)
        shown.append(["Frequency", *once([f"{value:.0%}" for value in columns["frequency"]])])
        shown.append(["Bootstrap", *(_interval(*own, table.is_exponentiated) for own in limits)])
    key, ratio = KEY + FREQUENCY_KEY if "frequency" in columns else KEY, best.record.ratio
    if table.is_exponentiated:
        measure = ratio or "exponentiated estimate"
    else:
        measure = f"log {ratio}" if ratio else "estimate"
    cells = [list(map(_on_one_line, row)) for row in zip(*shown, strict=True)]
    title, notes = f"{measure.capitalize()} (95% interval)", [key, *table.notes, *notes]
    return Display(_lead(table, best, measure), title, cells, notes)


def _on_one_line(label: str) -> str:
    return " ".join(label.splitlines())


def _lead(table: ReportTable, best: Estimates, measure: str) -> list[str]:
    if table.effect is None:
        return []
    cells = [
        [
            _on_one_line(term),
            model,
            _estimate(value, low, high, table.is_exponentiated),
            _p_value(p_value),
        ]
        for term, model, value, low, high, p_value in zip(*table.effect.values(), strict=True)
    ]
    title = f"Effect of {effects.exposure_name(best.record)}: {measure} (95% interval) and p"
    has_gaps = any(estimate == ABSENT for _, _, estimate, _ in cells)
    return [title, *_aligned(cells), *effects.remarks(best, has_gaps), ""]


def _estimate(value: float, low: float, high: float, is_ratio: bool) -> str:
    if np.isnan(value):
        return ABSENT
    if np.isinf(value) or (is_ratio and value == 0):
        return effects.NOT_ESTIMABLE
    return f"{_rounded(value, low, high, is_ratio)} {_interval(low, high, is_ratio)}".strip()


def _estimates(table: ReportTable, model: int) -> list[str]:
    cells = []
    for row, (value, low, high, _) in zip(table.rows, table.numbers(model), strict=True):
        if model in row.diverging:
            cells.append(effects.NOT_ESTIMABLE)
        elif model in row.estimates:
            cells.append(_estimate(value, low, high, table.is_exponentiated))
        elif model in row.references:
            cells.append("reference")
        else:
            cells.append("curve" if model in row.tests else row.absences.get(model, ABSENT))
    return cells


def _interval(low: float, high: float, is_ratio: bool) -> str:
    if np.isnan(low) or low == np.inf or high == (0 if is_ratio else -np.inf):
        return ""
    return f"({' to '.join(_rounded(limit, low, high, is_ratio) for limit in (low, high))})"


def _rounded(value: float, low: float, high: float, is_ratio: bool) -> str:
    """Round to two digits of the interval's width. A ratio keeps two of its own as well."""
    width = high - low or 1.0  # a term that no resample selected has a point
    if np.isinf(value):
        return "∞" if value > 0 else "-∞"
    size = min(width, value) if is_ratio else width
    if not 1e-6 < size < 1e6 or abs(value) >= 1e7:
        return f"{value:.3g}"
    scale = value if is_ratio else width
    least = int(scale < 10) + int(scale < 100)
    return f"{value:.{max(1 - int(np.floor(np.log10(size))), least)}f}"


def _p_value(value: float) -> str:
    if np.isnan(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.{3 if value < 0.1 else 2}f}"
