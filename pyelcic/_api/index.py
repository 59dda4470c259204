"""The data's index on the rows analysed, as plain data."""

from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.types import Array


def describe_index(index: pd.Index) -> dict[str, Any]:
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    return {"names": list(index.names), "levels": list(map(_describe_level, levels))}


def _describe_level(level: pd.Index) -> dict[str, Any]:
    if isinstance(level.dtype, pd.CategoricalDtype):
        return _describe_level(pd.Index(np.asarray(level)))
    if isinstance(level, pd.DatetimeIndex) and level.tz:
        return {"values": level.tz_convert(None).to_numpy(), "zone": str(level.tz)}
    if isinstance(level, pd.PeriodIndex):
        return {"values": level.asi8, "period": level.freqstr}
    values: Array = level.to_numpy()
    return {"values": values}


def restore_index(described: dict[str, Any]) -> pd.Index:
    levels = []
    for level in described["levels"]:
        values = pd.Index(level["values"], tupleize_cols=False)
        if "zone" in level:
            values = values.tz_localize("UTC").tz_convert(level["zone"])
        if "period" in level:
            dtype = pd.PeriodDtype(level["period"])
            values = pd.PeriodIndex(pd.arrays.PeriodArray(level["values"], dtype=dtype))
        levels.append(values)
    if len(levels) == 1:
        return levels[0].rename(described["names"][0])
    return pd.MultiIndex.from_arrays(levels, names=described["names"])
