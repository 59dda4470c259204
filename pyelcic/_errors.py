"""Errors, warnings, and the pieces of their messages.

Messages put data in 'quotes' and arguments in `backticks`; the R bridge respells the latter.
"""

import inspect
import warnings
from collections.abc import Iterable


class ElcicError(Exception):
    """Base class of every error that pyelcic raises."""


class InputError(ElcicError, ValueError):
    """The data or an argument cannot be used."""


class UnknownArgumentError(InputError, TypeError):
    """The function does not take an argument of that name."""


class NoCandidateError(InputError):
    """No candidate has a finite criterion."""


class NoEstimatesError(ElcicError):
    """A model has no estimates. `reason` says why without naming a status."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class DependencyError(ElcicError, ImportError):
    """An optional package is missing or does not load."""


class ElcicWarning(UserWarning):
    """Base class of every warning that pyelcic gives."""


def warn(message: str) -> None:
    """Warn at the first line of the user's own code."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("pyelcic.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ElcicWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 6) -> str:
    """Quote the first few items for a message."""
    quoted = [f"'{item}'" for item in items]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def in_words(items: Iterable[str], last: str = "and", most: int = 20) -> str:
    """Join items as in "a, b and c"."""
    names = list(items)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} others"]
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def literal(value: object) -> str:
    """Show an argument's value. Those that R spells differently go in backticks."""
    shown = str(value) if isinstance(value, float) else repr(value)
    return f"`{shown}`" if shown in {"True", "False", "None", "nan"} else shown


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
