"""The notes that say which rows were dropped, and finding them again among a result's notes."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from pyelcic._core.types import Array
from pyelcic._errors import Diagnostics, counted

MANY_LOST = 0.1  # the share of rows beyond which each column's cost is given
MOST_REASONS, MOST_COSTS = 8, 20
# Stored results hold only the notes, so these openings must not change. R's print.R has them too.
COUNTS_ROWS = re.compile(r"Dropped [\d,]+ of ")
TELLS_OF_LOSS = re.compile(r"Dropped \d|Over a tenth of the rows")
TRUNCATION = "Ending each subject"


def list_reasons(reasons: Mapping[str, Array]) -> str:
    return _first([f"{why}: {rows.sum():,}" for why, rows in reasons.items()], MOST_REASONS)


def _first(counts: list[str], most: int) -> str:
    return "; ".join(counts[:most]) + "; ..." * (len(counts) > most)


def note_losses(
    reasons: Mapping[str, Array],
    diagnostics: Diagnostics,
    rows: str = "rows",
    can_impute: bool = False,
) -> None:
    """`reasons` are masks of the rows that each one loses. They may overlap."""
    if not reasons:
        return
    causes = np.zeros(len(next(iter(reasons.values()))), dtype=int)
    for lost in reasons.values():
        causes += lost
    n_lost = np.count_nonzero(causes)
    diagnostics.note(f"Dropped {n_lost:,} of {len(causes):,} {rows} ({list_reasons(reasons)}).")
    if n_lost <= MANY_LOST * len(causes):
        return
    has_one = causes == 1
    costs = {why: np.count_nonzero(lost & has_one) for why, lost in reasons.items()}
    dearest = [f"{why}: {costs[why]:,}" for why in sorted(costs, key=lambda why: -costs[why])]
    several = int(np.count_nonzero(causes > 1))
    diagnostics.note(
        "Over a tenth of the rows are lost, to every candidate. Each reason alone costs this many "
        f"({_first(dearest, MOST_COSTS)})"
        + (f", and several together cost {counted(several, 'row')}." if several else ".")
        + " To keep them, impute, and give the list of imputations as `data`." * can_impute
    )


def losses(notes: Sequence[str], n_dropped: int) -> list[str]:
    """How many rows were dropped and why, as far as the `notes` of any format tell."""
    if not n_dropped or any(map(COUNTS_ROWS.match, notes)):
        return [note for note in notes if TELLS_OF_LOSS.match(note)]
    reasons = [n for n in notes if TELLS_OF_LOSS.match(n) or n.startswith(TRUNCATION)]
    return [f"Dropped {counted(n_dropped, 'row')}.", *reasons]
