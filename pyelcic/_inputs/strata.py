"""Small strata, such as matched sets, whose rows are not independent units."""

import numpy as np

from pyelcic._core.data.panel import Panel
from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._inputs.sample import Sample

SMALL, TINY = 20, 5  # rows in a stratum, on average
ENOUGH = 40  # strata, for them to be the units


def could_be_units(strata: Array, row_counts: Array) -> bool:
    """Whether the strata are small and many enough to be the units.

    A frequency that is constant in each stratum counts strata. Any other counts rows.
    """
    sizes, totals = np.bincount(strata), np.bincount(strata, row_counts)
    counts, once = totals / sizes, np.ones(len(sizes))
    if (row_counts != counts[strata]).any():
        return _are_small_and_many(totals, once)
    # One frequency for every row does not show which of the two it counts.
    return _are_small_and_many(sizes, counts if np.ptp(counts) else once)


def _are_small_and_many(sizes: Array, counts: Array) -> bool:
    """Whether they are so, without a few large ones holding most of the rows."""
    rows, count = counts @ sizes, counts.sum()
    return bool(rows < SMALL * count and count >= ENOUGH <= 2 * rows**2 / (counts @ sizes**2))


def _within_one_unit(strata: Array, panel: Panel | None) -> Array:
    """For each row, whether its whole stratum belongs to its unit."""
    units = panel.subjects if panel else np.arange(len(strata))
    some_unit = np.empty(strata.max() + 1, dtype=np.intp)
    some_unit[strata] = units
    return (np.bincount(strata, units != some_unit[strata]) == 0)[strata]


def copied_with_units(sample: Sample) -> Array | None:
    """For each row, whether a copy of its unit brings a copy of its stratum, as for a pair."""
    if "own_strata" in sample.extra or "strata" not in sample.extra or not sample.panel:
        return sample.extra.get("own_strata")
    return _within_one_unit(sample.extra["strata"], sample.panel)


def note_units(strata: Array, sample: Sample, diagnostics: Diagnostics) -> None:
    panel, row_counts, are_units = sample.panel, sample.row_counts, sample.units_from == "strata"
    count = int(sample.unit_counts.sum() if are_units else strata.max() + 1)
    size = row_counts.sum() / count
    described = f"{count:,} strata of {size:.1f} rows on average"
    if are_units:
        diagnostics.note(
            f"The {described} are the units, because the rows of a small stratum are not "
            "independent. Give `groups` to choose other units.",
            Code.SMALL_STRATA,
        )
    elif _within_one_unit(strata, panel).all():
        return
    elif panel and (size < TINY or could_be_units(strata, row_counts)):
        diagnostics.warn(
            f"`groups` splits the {described}. The rows of a small stratum are not independent, so "
            "the errors are too small and noise gets in. Give the strata as `groups`.",
            Code.SMALL_STRATA,
        )
    elif size < TINY:
        diagnostics.warn(
            f"The rows are the units, because the {described} are too few or too uneven for that. "
            "But the rows of so small a stratum are not independent, so the errors are too small "
            "and noise gets in. Give the strata as `groups`, with `criterion='elcicr'`.",
            Code.SMALL_STRATA,
        )


def relabel_copies(strata: Array, panel: Panel | None, rows: Array, drawn: Panel | None) -> Array:
    """The strata of a resample's `rows`. One that lies within a unit is new in each copy of it."""
    copies = drawn.subjects if drawn else np.arange(len(rows))
    own = _within_one_unit(strata, panel)[rows]
    return np.unique(strata[rows] + own * (copies + 1) * (strata.max() + 1), return_inverse=True)[1]
