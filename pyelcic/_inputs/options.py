"""Declaring and checking options, once for both languages."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, field, fields
from functools import partial
from numbers import Integral
from typing import Any, TypeVar, cast

import numpy as np

from pyelcic._core.parallel import Workers
from pyelcic._errors import InputError, listing, literal

Fields = TypeVar("Fields")
# Checks a value, given the argument's name for the message, and returns it in standard form.
Reader = Callable[[Any, str], Any]

CORSTR_SPELLINGS = {
    "independence": ("independent", "indep", "ind", "identity"),
    "exchangeable": ("exch", "exc", "ex", "cs", "compoundsymmetry", "compoundsymmetric"),
    "ar1": ("ar", "autoregressive", "autoregressive1"),
    "car1": ("car", "corcar1", "continuousar1"),
    "stationary": ("toeplitz", "toep", "stat", "sta"),
    "unstructured": ("unstr", "uns", "un"),
}


def choose(value: Any, argument: str, spellings: Mapping[str, Iterable[str]]) -> str:
    """The choice that `value` spells, whatever its case and punctuation."""
    for name, others in spellings.items():
        if isinstance(value, str) and plain(value) in {plain(name), *others}:
            return name
    raise InputError(f"Unknown `{argument}` {value!r}. Choose from {listing(spellings, 12)}.")


def choose_among(value: Any, argument: str, names: Iterable[str]) -> str:
    return choose(value, argument, dict.fromkeys(names, ()))


def plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def as_list(value: Any, argument: str) -> list[Any]:
    """Read an argument that is one name, or any number of them."""
    if value is None:
        return []
    if isinstance(value, str):
        return [value]
    if not isinstance(value, Iterable):
        raise InputError(f"`{argument}` must be a name or a list of names, not {literal(value)}.")
    return list(value)


def flag(value: Any, argument: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{argument}` must be `True` or `False`, not {literal(value)}.")
    return bool(value)


def whole_number(value: Any, argument: str, least: float) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        bound = f" of at least {least}" if np.isfinite(least) else ""
        raise InputError(f"`{argument}` must be a whole number{bound}, not {literal(value)}.")
    return int(value)


def read_workers(n_jobs: Any, progress: Any) -> Workers:
    if n_jobs is not None and whole_number(n_jobs, "n_jobs", -np.inf) == 0:
        raise InputError("`n_jobs` must not be 0. Use 1 for no workers, or -1 for every core.")
    return Workers(
        None if n_jobs is None else int(n_jobs),
        None if progress is None else flag(progress, "progress"),
    )


def read_corstrs(value: Any, argument: str) -> tuple[str, ...]:
    names = [choose(name, argument, CORSTR_SPELLINGS) for name in as_list(value, argument)]
    if not names:
        raise InputError(f"`{argument}` is empty. Choose from {listing(CORSTR_SPELLINGS)}.")
    return tuple(dict.fromkeys(names))


def one_of(names: Iterable[str]) -> Reader:
    return partial(choose_among, names=tuple(names))


def at_least(least: int) -> Reader:
    return partial(whole_number, least=least)


def optional(read: Reader) -> Reader:
    return lambda value, argument: None if value is None else read(value, argument)


def option(read: Reader, default: Any = MISSING) -> Any:
    """Declare a dataclass field as the argument of that name, with the function that checks it."""
    return field(default=default, metadata={"read": read})


def read_fields(kind: type[Fields], arguments: Mapping[str, Any]) -> Fields:
    """Build a dataclass of `option` fields from a call's arguments."""
    declared = [own for own in fields(cast(Any, kind)) if own.name in arguments]
    return kind(
        **{own.name: own.metadata["read"](arguments[own.name], own.name) for own in declared}
    )
