"""How the tables show a choice."""

from collections.abc import Iterable, Sequence

import pyelcic


def as_code(terms: Iterable[str]) -> str:
    return ", ".join(f"`{term}`" for term in terms)


def kept_and_dropped(selection: pyelcic.Selection) -> list[str]:
    kept = selection.best.terms
    return [as_code(kept), as_code(t for t in selection.importance().index if t not in kept)]


def changes(kept: Sequence[str], other: Sequence[str]) -> str:
    removed = [f"- {term}" for term in kept if term not in other]
    return as_code([*removed, *(f"+ {term}" for term in other if term not in kept)])


def warnings_in_brief(selection: pyelcic.Selection) -> str:
    starts = (
        warning.split(": ")[0].split(" (")[0].split(", and cannot")[0]
        for warning in selection.warnings
    )
    return "; ".join(start.split(", so ")[0] for start in starts)
