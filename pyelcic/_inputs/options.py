"""The options of an analysis, checked once for both languages."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from pyelcic._core.parallel import Workers
from pyelcic._core.penalties import PENALTIES
from pyelcic._core.types import Array
from pyelcic._errors import InputError, listing

DEFAULT_CORSTRS = ("independence", "exchangeable", "ar1")
SEARCHES = ("all", "forward", "backward", "both")
CORSTR_SPELLINGS = {
    "independence": ("independent", "indep", "ind", "identity"),
    "exchangeable": ("exch", "exc", "ex", "cs", "compoundsymmetry", "compoundsymmetric"),
    "ar1": ("ar", "autoregressive", "autoregressive1"),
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
    """One name, or any number of them."""
    if value is None:
        return []
    if isinstance(value, str):
        return [value]
    if not isinstance(value, Iterable):
        raise InputError(f"`{argument}` must be a name or a list of names, not {value!r}.")
    return list(value)


def flag(value: Any, argument: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{argument}` must be `True` or `False`, not {value!r}.")
    return bool(value)


def whole_number(value: Any, argument: str, least: float) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        bound = f" of at least {least}" if np.isfinite(least) else ""
        raise InputError(f"`{argument}` must be a whole number{bound}, not {value!r}.")
    return int(value)


def read_workers(n_jobs: Any, progress: Any) -> Workers:
    if n_jobs is not None and whole_number(n_jobs, "n_jobs", -np.inf) == 0:
        raise InputError("`n_jobs` must not be 0. Use 1 for no workers, or -1 for every core.")
    return Workers(
        None if n_jobs is None else int(n_jobs),
        None if progress is None else flag(progress, "progress"),
    )


@dataclass(frozen=True)
class Clustering:
    """What to select besides the mean."""

    corstrs: tuple[str, ...]
    joint: bool
    max_lag: int | None

    @classmethod
    def read(cls, corstr: Any, joint: Any, max_lag: Any) -> Clustering:
        joint = flag(joint, "joint")
        names = [choose(name, "corstr", CORSTR_SPELLINGS) for name in as_list(corstr, "corstr")]
        if corstr is not None and not names:
            raise InputError(f"`corstr` is empty. Choose from {listing(CORSTR_SPELLINGS)}.")
        corstrs = tuple(dict.fromkeys(names)) or (DEFAULT_CORSTRS if joint else ("exchangeable",))
        if not joint and len(corstrs) > 1:
            raise InputError(
                f"`joint=False` selects only the mean, under one `corstr`, not {listing(corstrs)}."
            )
        return cls(corstrs, joint, None if max_lag is None else whole_number(max_lag, "max_lag", 1))

    @classmethod
    def read_if(
        cls, clustered: bool, time: Any, corstr: Any, joint: Any, max_lag: Any
    ) -> Clustering | None:
        """For a function whose `groups` are optional."""
        if clustered:
            return cls.read(corstr, joint, max_lag)
        for argument, value in (("time", time), ("corstr", corstr), ("max_lag", max_lag)):
            if value is not None:
                raise InputError(f"`{argument}` applies to clustered data. Give `groups` too.")
        return None

    @property
    def needs_order(self) -> bool:
        return self.joint or not set(self.corstrs) <= {"independence", "exchangeable"}


@dataclass(frozen=True, eq=False)
class Penalization:
    """`screen` is "auto", a flag, or the number of columns to keep."""

    penalty: str
    lambdas: Array | None
    refit: bool
    screen: str | bool | int
    cv: int | None
    seed: int

    @classmethod
    def read(
        cls, penalty: Any, lambdas: Any, refit: Any, screen: Any, cv: Any, seed: Any
    ) -> Penalization:
        if isinstance(screen, str) and screen != "auto":
            raise InputError(
                f"`screen` must be 'auto', `True`, `False` or a number, not {screen!r}."
            )
        if not isinstance(screen, str | bool):
            screen = whole_number(screen, "screen", 1)
        return cls(
            choose_among(penalty, "penalty", PENALTIES),
            None if lambdas is None else _read_lambdas(lambdas),
            flag(refit, "refit"),
            screen,
            None if cv is None else whole_number(cv, "cv", 2),
            whole_number(seed, "seed", 0),
        )


def _read_lambdas(lambdas: Any) -> Array:
    try:
        values = np.unique(np.asarray(lambdas, dtype=float))[::-1]
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.size == 0 or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"`lambdas` must be finite numbers, none negative, not {lambdas!r}.")
    return values


@dataclass(frozen=True)
class Options:
    """`method` is glm, gee, wgee, aipw, penalized or compare; `search` may also be "list"."""

    method: str
    search: str = "all"
    clustering: Clustering | None = None
    penalization: Penalization | None = None
    lags: int = 1
    engine: str = "native"
    workers: Workers = field(default_factory=Workers)
