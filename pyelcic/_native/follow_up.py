"""A Cox model's times and strata, as other programs need them."""

from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.data.event_times import rank_times
from pyelcic._core.types import Array
from pyelcic._frontend.kept import unpack
from pyelcic._native.formulas import whole
from pyelcic._native.rows import NativeRows


def times(rows: NativeRows) -> tuple[Array, Array | None]:
    """The end and entry times, with those that we count as tied made equal for other programs."""
    entry = rows.written.extra.get("entry")
    start, stop = rank_times(rows.y, entry, np.zeros(len(rows.y)))
    earliest = np.full(max(start.max(), stop.max()) + 1, np.inf)
    np.minimum.at(earliest, stop, rows.y)
    if entry is None:
        return earliest[stop], None
    np.minimum.at(earliest, start, entry)
    return earliest[stop], earliest[start]


def events(rows: NativeRows) -> Array:
    return rows.written.extra["event"].astype(int)


def strata(rows: NativeRows) -> dict[str, Any]:
    """The strata's columns as they were given or, failing that, one column of our codes."""
    codes = rows.written.extra.get("strata")
    if codes is None:
        return {}
    names = rows.kept["roles"].get("strata", [])
    columns = {
        "stratum" if name == "(strata)" else name: whole(unpack(rows.kept["columns"][name]))
        for name in names
    }
    # Long ids merge as floats, and several columns of values share one name.
    is_complete = len(pd.DataFrame(columns).drop_duplicates()) == len(np.unique(codes))
    return columns if is_complete else {"stratum": codes}
