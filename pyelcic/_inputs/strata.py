"""Small strata, such as matched sets, whose rows are not independent units."""

import numpy as np

from pyelcic._core.data.panel import Panel
from pyelcic._core.types import Array
from pyelcic._errors import Report

SMALL, TINY = 20, 5  # rows in a stratum, on average
ENOUGH = 40  # strata, for them to be the units


def could_be_units(strata: Array) -> bool:
    """Whether the strata are small and many. A few large ones must not hold most of the rows."""
    sizes = np.bincount(strata)
    effective = sizes.sum() ** 2 / (sizes @ sizes)
    return bool(sizes.mean() < SMALL and len(sizes) >= ENOUGH and effective >= ENOUGH / 2)


def _within_one_unit(strata: Array, panel: Panel | None) -> Array:
    """For each row, whether its whole stratum belongs to its unit."""
    units = panel.subjects if panel else np.arange(len(strata))
    some_unit = np.empty(strata.max() + 1, dtype=np.intp)
    some_unit[strata] = units
    return (np.bincount(strata, units != some_unit[strata]) == 0)[strata]


def report_units(strata: Array, panel: Panel | None, are_units: bool, report: Report) -> None:
    count, size = strata.max() + 1, np.bincount(strata).mean()
    described = f"{count:,} strata of {size:.1f} rows on average"
    if are_units:
        report.note(
            f"The {described} are the units, because the rows of a small stratum are not "
            "independent. Give `groups` to choose other units."
        )
    elif _within_one_unit(strata, panel).all():
        return
    elif panel and (size < TINY or could_be_units(strata)):
        report.warn(
            f"`groups` splits the {described}. The rows of a small stratum are not independent, so "
            "the errors are too small and noise gets in. Give the strata as `groups`."
        )
    elif size < TINY:
        report.warn(
            f"The rows are the units, because the {described} are too few or too uneven for that. "
            "But the rows of so small a stratum are not independent, so the errors are too small "
            "and noise gets in. Give the strata as `groups`, with `criterion='elcicc'`."
        )


def relabel_copies(strata: Array, panel: Panel | None, rows: Array, drawn: Panel | None) -> Array:
    """The strata of a resample's `rows`. One that lies within a unit is new in each copy of it."""
    copies = drawn.subjects if drawn else np.arange(len(rows))
    own = _within_one_unit(strata, panel)[rows]
    return np.unique(strata[rows] + own * (copies + 1) * (strata.max() + 1), return_inverse=True)[1]
