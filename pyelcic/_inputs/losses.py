"""The notes that say which rows were left out, and why."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, Diagnostics, Note
from pyelcic._errors import ElcicError, counted

MANY_LOST = 0.1  # the share of rows beyond which each column's cost is given
MOST_REASONS, MOST_COSTS = 8, 20
LOSSES = {Code.ZERO_WEIGHTS, Code.DROPPED_ROWS, Code.DROPPED_UNITS, Code.MANY_LOST, Code.TRUNCATED}


def list_reasons(reasons: Mapping[str, Array]) -> str:
    return _first([f"{why}: {rows.sum():,}" for why, rows in reasons.items()], MOST_REASONS)


def _first(counts: list[str], most: int) -> str:
    return "; ".join(counts if len(counts) <= most else [*counts[:most], "..."])


def note_losses(
    reasons: Mapping[str, Array],
    diagnostics: Diagnostics,
    rows: str = "rows",
    advice: str = "",
    frequencies: Array | None = None,
) -> None:
    """Count the rows that are lost. `reasons` are masks of those, and may overlap."""
    if not reasons:
        return
    causes = np.zeros(len(next(iter(reasons.values()))), dtype=int)
    for lost in reasons.values():
        causes += lost
    n_lost = int(np.count_nonzero(causes))
    told = list_reasons(reasons)
    if frequencies is not None and np.isfinite(frequencies).all():
        told += f"; they count {frequencies[causes > 0].sum():,.0f} of {frequencies.sum():,.0f}"
    note_dropped_rows(n_lost, len(causes), told, diagnostics, rows)
    if n_lost <= MANY_LOST * len(causes):
        return
    has_one = causes == 1
    costs = {why: np.count_nonzero(lost & has_one) for why, lost in reasons.items()}
    dearest = [f"{why}: {costs[why]:,}" for why in sorted(costs, key=lambda why: -costs[why])]
    several = int(np.count_nonzero(causes > 1))
    together = f", and several together cost {counted(several, 'row')}" if several else ""
    diagnostics.note(
        "Over a tenth of the rows are lost, to every candidate. Each reason alone costs this many "
        f"({_first(dearest, MOST_COSTS)}){together}. {advice}".rstrip(),
        Code.MANY_LOST,
    )


def note_dropped_rows(
    count: int, total: int, reasons: str, diagnostics: Diagnostics, rows: str = "rows"
) -> None:
    diagnostics.note(
        f"Dropped {count:,} of {total:,} {rows} ({reasons}).",
        Code.DROPPED_ROWS,
        values={"count": count, "total": total, "rows": rows, "reasons": reasons},
    )


def note_dropped_units(count: int, unit: str, reason: str, diagnostics: Diagnostics) -> None:
    diagnostics.note(
        f"Dropped {counted(count, unit)} {reason}.",
        Code.DROPPED_UNITS,
        values={"count": count, "unit": unit, "reason": reason},
        subject=reason,
    )


def losses(notes: Iterable[Note]) -> list[str]:
    """The texts of the notes on what was left out."""
    return [note.text for note in notes if note.code in LOSSES]


@contextmanager
def telling_of_losses(diagnostics: Diagnostics) -> Iterator[None]:
    """Add the count of dropped rows to a refusal: its user never sees the notes."""
    try:
        yield
    except ElcicError as error:
        if told := before_refusal(diagnostics):
            error.args = (f"{error} {told}",)
        raise


def before_refusal(diagnostics: Diagnostics) -> str:
    told = losses(note for note in diagnostics.notes if note.code is not Code.MANY_LOST)
    return " ".join(["Before that:", *told]) if told else ""
