"""A record as plain data with a format version: built-in containers and NumPy arrays only.

To rename or add a field of a record, raise FORMAT and migrate the older dictionary in `load`.
"""

from dataclasses import fields, is_dataclass
from typing import Any

from pyelcic._core.data.design import Design, Nuisance
from pyelcic._core.data.family import Family
from pyelcic._core.data.panel import Panel
from pyelcic._core.data.spans import Columns
from pyelcic._core.models.marginal.equations import Moments
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.search.scoring import Scores
from pyelcic._errors import ElcicError
from pyelcic._results.record import Candidate, PathRecord, Record

FORMAT = 1
STORED_AS = {"candidate": "model", "companions": "criteria", "auxiliary": "correlation"}


def dump(record: Record) -> dict[str, Any]:
    state = _plain(record)
    model = state.pop("model")
    state |= {name: model[name] for name in ("design", "corstrs", "moments")}
    kinds = {"weighted GEE": "wgee", "AIPW": "aipw"}
    state["method"] = kinds.get(record.model.title.split(",")[0], "gee")
    return {"format": FORMAT, **state, "candidates": list(map(_plain, record.candidates))}


def _plain(value: Any) -> Any:
    if not is_dataclass(value):
        return value
    return {STORED_AS.get(f.name, f.name): _plain(getattr(value, f.name)) for f in fields(value)}


def load(stored: dict[str, Any]) -> Record:
    state = dict(stored)
    version = state.pop("format")
    if version > FORMAT:
        raise ElcicError(
            f"This result was stored in format {version}, and this pyelcic reads up to format "
            f"{FORMAT}. Upgrade pyelcic."
        )
    design = dict(state.pop("design"))
    for name, kind in (("family", Family), ("panel", Panel), ("nuisance", Nuisance)):
        design[name] = design[name] and kind(**design[name])
    moments = Moments(**state.pop("moments"))
    state["model"] = MarginalModel(Design(**design), state.pop("corstrs"), moments)
    state["companions"] = state.pop("criteria")
    del state["method"]
    scores = state["scores"]
    state["scores"] = Scores(*(scores[STORED_AS.get(f.name, f.name)] for f in fields(Scores)))
    for name, part in {"columns": Columns, "path": PathRecord}.items():
        state[name] = state[name] and part(**state[name])
    state["candidates"] = [Candidate(**candidate) for candidate in state["candidates"]]
    return Record(**state)
