"""Fits that rpy2's pandas2ri or numpy2ri turned into Python containers, on their way back to R.

The conversion drops the class, names and attributes, but keeps the terms, the call and every
number. `converted.R` rebuilds the fit from those, and it is then checked like any other.
"""

from typing import Any

import numpy as np
import pandas as pd

CONTAINERS = {"OrdDict", "NamedList"}


def is_converted(value: Any) -> bool:
    return type(value).__module__.startswith("rpy2.") and type(value).__name__ in CONTAINERS


def describe_converted(value: Any) -> dict[str, Any]:
    """The value as a tree of plain parts, each with its `kind`."""
    if is_converted(value):
        is_dict = isinstance(value, dict)
        pairs = list(value.items()) if is_dict else [(i.name, i.value) for i in value.items()]
        return _parts("list", pairs)
    if isinstance(value, pd.DataFrame):
        return _parts("frame", list(value.items())) | {"rows": list(map(str, value.index))}
    if isinstance(value, np.ndarray) and value.dtype.names:
        return _parts("frame", [(name, value[name]) for name in value.dtype.names])
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        labels = pd.Categorical(value)
        return {
            "kind": "ordered" if labels.ordered else "factor",
            "values": np.where(labels.codes < 0, np.nan, labels.codes + 1.0),
            "labels": list(map(str, labels.categories)),
        }
    if isinstance(value, np.ndarray | pd.Series):
        return _array(np.asarray(value))
    return {"kind": "object", "values": value if hasattr(value, "typeof") else None}


def _parts(kind: str, pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    return {
        "kind": kind,
        "labels": [str(name or "") for name, _ in pairs],
        "values": [describe_converted(part) for _, part in pairs],
    }


def _array(values: Any) -> dict[str, Any]:
    kinds = {"f": "double", "i": "integer", "u": "integer", "b": "logical"}
    if values.dtype.kind in kinds:
        return {"kind": kinds[values.dtype.kind], "values": values.T.astype(float)}
    if values.dtype.kind == "M":
        seconds = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return {"kind": "double", "values": seconds}
    texts = [str(item) if isinstance(item, str) else None for item in values.ravel()]
    return {"kind": "text", "values": texts}
