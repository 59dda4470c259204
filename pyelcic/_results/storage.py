"""A record as plain data with a format version: built-in containers and NumPy arrays only.

The keys are the records' field names. To rename or add a field, raise FORMAT and migrate the older
dictionary in `load`.
"""

from dataclasses import fields, is_dataclass
from typing import Any

from pyelcic._core.design import Design, Nuisance
from pyelcic._core.equations import Moments
from pyelcic._core.family import Family
from pyelcic._core.panel import Panel
from pyelcic._core.scoring import Scores
from pyelcic._core.spans import Columns
from pyelcic._errors import ElcicError
from pyelcic._results.record import Candidate, PathRecord, Record

FORMAT = 1


def dump(record: Record) -> dict[str, Any]:
    candidates = [_plain(candidate) for candidate in record.candidates]
    return {"format": FORMAT, **_plain(record), "candidates": candidates}


def _plain(value: Any) -> Any:
    if not is_dataclass(value):
        return value
    return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}


def load(stored: dict[str, Any]) -> Record:
    state = dict(stored)
    version = state.pop("format")
    if version > FORMAT:
        raise ElcicError(
            f"This result was stored in format {version}, and this pyelcic reads up to format "
            f"{FORMAT}. Upgrade pyelcic."
        )
    design = dict(state["design"])
    for name, kind in (("family", Family), ("panel", Panel), ("nuisance", Nuisance)):
        design[name] = design[name] and kind(**design[name])
    state["design"] = Design(**design)
    parts = {"columns": Columns, "moments": Moments, "scores": Scores, "path": PathRecord}
    for name, part in parts.items():
        state[name] = state[name] and part(**state[name])
    state["candidates"] = [Candidate(**candidate) for candidate in state["candidates"]]
    return Record(**state)
