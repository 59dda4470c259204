"""A Griffe extension for the site's Python reference.

Griffe reads the source. This adds what only an import can tell: the shared parameters'
descriptions, and the values behind an option's type.
"""

import inspect
import pkgutil
import re
from collections.abc import Iterator, Sequence
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import griffe

LISTS = re.compile(r"^(See Also|References)\n-+\n((?:.+\n?)+)", re.MULTILINE)


class Reference(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        if pkg.name != "pyelcic":
            return
        for member in dict.fromkeys(_public(pkg)):
            if isinstance(member, griffe.Function):
                _complete(member)
            if member.docstring:
                member.docstring.value = LISTS.sub(_as_list, member.docstring.value)


def _public(parent: griffe.Object) -> Iterator[griffe.Object]:
    for name, member in parent.all_members.items():
        if not name.startswith("_") and (parent.is_class or member.is_exported):
            target = member.final_target if isinstance(member, griffe.Alias) else member
            yield target
            yield from _public(target)


def _complete(function: griffe.Function) -> None:
    imported = pkgutil.resolve_name(function.path)
    if function.docstring:
        function.docstring.value = inspect.getdoc(imported) or ""
    for name, hint in get_type_hints(imported).items():
        if name != "return" and "Literal" in repr(hint):
            function.parameters[name].annotation = _spelt_out(hint)


def _spelt_out(hint: Any) -> str:
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Literal:
        return " | ".join(f'"{value}"' for value in parts)
    if origin in {Union, UnionType}:
        return " | ".join(dict.fromkeys(map(_spelt_out, parts)))
    if origin is Sequence:
        return "Sequence[str]"
    if origin is type:
        return _spelt_out(parts[0])
    return "None" if hint is NoneType else hint.__name__


def _as_list(section: re.Match[str]) -> str:
    """Markdown would run the entries together. A strict build fails on a name that has no page."""
    title, body = section.groups()
    entries = re.sub(r"\n +", " ", body).splitlines()
    if title == "See Also":
        entries = [re.sub(r"^(\S+) :", r"[`\1`][pyelcic.\1]:", entry) for entry in entries]
    return "\n".join([title, "-" * len(title), *(f"- {entry}" for entry in entries), ""])
