"""Pickles that name a class by its public name, so that its module is free to move."""

import copyreg
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)
_CLASSES: dict[str, Any] = {}


def pickled_by_name(kind: Class) -> Class:
    _CLASSES[kind.__name__] = kind
    copyreg.pickle(kind, _reduce)
    return kind


def _reduce(value: Any) -> tuple[Any, ...]:
    state = value.__getstate__() if hasattr(value, "__getstate__") else vars(value)
    return _reopen, (type(value).__name__,), state


def _reopen(name: str) -> Any:
    """Make the empty instance that a pickle then fills. Stored results call `pyelcic._reopen`."""
    return object.__new__(_CLASSES[name])


_reopen.__module__ = "pyelcic"
