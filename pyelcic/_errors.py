"""Errors, warnings, and the record of what an analysis told its user.

Messages put data in 'quotes' and arguments in `backticks`; the R bridge respells the latter.
"""

import inspect
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field


class ElcicError(Exception):
    """Base class of every error that pyelcic raises."""


class InputError(ElcicError, ValueError):
    """The data or an argument cannot be used."""


class UnknownArgumentError(InputError, TypeError):
    """The function does not take an argument of that name."""


class NoCandidateError(InputError):
    """No candidate has a finite criterion."""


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


@dataclass
class Diagnostics:
    """Notes and warnings, kept with the result. R raises the warnings itself, hence `silent`."""

    silent: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        if not self.silent:
            warn(message)


def listing(items: Iterable[object], most: int = 6) -> str:
    """Quote the first few items for a message."""
    quoted = [f"'{item}'" for item in items]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
