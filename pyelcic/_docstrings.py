"""Docstrings whose shared arguments are described once."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
ENTRY = re.compile(r"^(\w+)\n(?: {4}.*\n)+", re.MULTILINE)


def with_shared(shared: str) -> Callable[[Function], Function]:
    """A decorator that lists every parameter. A docstring's own entry overrides the shared one."""

    def complete(function: Function) -> Function:
        if function.__doc__ is None:  # python -OO
            return function
        summary, rest = inspect.cleandoc(function.__doc__).split("Returns\n", 1)
        summary, _, own = summary.partition("Parameters\n----------\n")
        entries = {entry[1]: entry[0] for entry in ENTRY.finditer(shared + own)}
        listed = "".join(entries[name] for name in inspect.signature(function).parameters)
        function.__doc__ = f"{summary}Parameters\n----------\n{listed}\nReturns\n{rest}"
        return function

    return complete
