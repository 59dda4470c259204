"""Dataclasses and arrays as built-in containers, so that a pickle names no module's classes."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from pyelcic._core.models.base import Model
from pyelcic._core.models.kinds import KINDS

ARRAY = "(array)"
ATOMS = {int, float, str, bool, bytes, NoneType}


def flatten(value: Any) -> Any:
    """Turn a value into built-in containers. A user's own object, such as a link, stays whole."""
    if type(value) in ATOMS:
        return value
    if isinstance(value, np.ndarray):
        data = value.ravel().tolist() if value.dtype == object else value.tobytes()
        return {ARRAY: (value.dtype.str, value.shape, data)}
    if isinstance(value, np.generic):
        return value.item()
    if type(value) in {list, tuple}:
        return type(value)(item if type(item) in ATOMS else flatten(item) for item in value)
    if isinstance(value, dict):
        return {flatten(key): flatten(item) for key, item in value.items()}
    if not any(base.__module__.startswith("pyelcic") for base in type(value).__mro__):
        return value
    if isinstance(value, Enum):
        return value.value
    kind: Any = type(value)
    stored = {name: flatten(getattr(value, name)) for name in _hints(kind)}
    return stored | {"kind": value.kind} if isinstance(value, Model) else stored


def rebuild(hint: Any, value: Any) -> Any:
    """The inverse of `flatten`. The type hints say which dictionaries were dataclasses."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in {UnionType, Union} and value is not None:
        return rebuild(arguments[0], value)
    if isinstance(hint, type) and not origin and issubclass(hint, Enum):
        return hint(value)
    if type(value) in {list, tuple}:
        inner = arguments[0] if arguments else Any
        return type(value)(item if type(item) in ATOMS else rebuild(inner, item) for item in value)
    if not isinstance(value, dict):
        return value
    if ARRAY in value:
        dtype, shape, data = value[ARRAY]
        flat = np.frombuffer(data, dtype) if isinstance(data, bytes) else data
        return np.array(flat, dtype).reshape(shape)
    if isinstance(hint, type) and is_dataclass(hint):
        kind = KINDS[value["kind"]] if issubclass(hint, Model) else hint
        return kind(**{n: rebuild(h, value[n]) for n, h in _hints(kind).items() if n in value})
    inner = arguments[1] if origin in {dict, Mapping} else Any
    return {key: rebuild(inner, item) for key, item in value.items()}


@cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {f.name: hints[f.name] for f in fields(kind) if f.metadata.get("stored", True)}
