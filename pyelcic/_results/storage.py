"""A record as plain data with a format version.

The keys are the records' field names. To rename or add a field, raise FORMAT and migrate the older
dictionary here. A field whose default suits the older results needs no migration.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pyelcic._core.data.spans import Spans
from pyelcic._core.parallel import numerics
from pyelcic._core.search.criterion import Criterion
from pyelcic._errors import ElcicError
from pyelcic._results.estimates import Estimates
from pyelcic._results.plain import flatten, rebuild
from pyelcic._results.record import Record

FORMAT = 4


def dump(record: Record, row: int | str = 0) -> dict[str, Any]:
    # Standard errors that need a user's functions are worked out while those are at hand.
    with numerics():
        for part in record.parts:
            part.model.resampled_errors(Estimates(part, row).estimate)
    return {"format": FORMAT, **flatten(record)}


def check_format(stored: dict[str, Any]) -> None:
    if stored["format"] > FORMAT:
        raise ElcicError(
            f"This result was stored in format {stored['format']}, and this pyelcic reads up to "
            f"format {FORMAT}. Upgrade pyelcic."
        )


def load(stored: dict[str, Any]) -> Record:
    check_format(stored)
    if stored["format"] == 2:
        stored = _from_format_2(stored)
    if stored["format"] in {2, 3}:
        stored = _with_new_keys(stored)
    return _load_format_1(stored) if stored["format"] == 1 else rebuild(Record, stored)


def _with_new_keys(stored: dict[str, Any]) -> dict[str, Any]:
    names = {
        "companions": "other_criteria",
        "carriers": "representatives",
        "repeats": "frequencies",
    }
    own = {names.get(key, key): value for key, value in stored.items()}
    for key in {"model", "design", "scores"} & own.keys():
        own[key] = _with_new_keys(own[key]) if "(array)" not in own[key] else own[key]
    for key in {"parts", "other_imputations"} & own.keys():
        own[key] = tuple(map(_with_new_keys, own[key]))
    return own


def _from_format_2(stored: dict[str, Any]) -> dict[str, Any]:
    """Its `car1` had no floor under the gaps, and its quantile was any of the equally good lines.

    A model or method passes over the keys that are not its own.
    """
    earlier, source = {"gap_floor": 0.0, "takes_lowest": False}, stored["source"]
    if source and source["plan"]:
        source = source | {"plan": source["plan"] | {"method": earlier | source["plan"]["method"]}}
    return stored | {"model": earlier | stored["model"], "source": source}


def _load_format_1(stored: dict[str, Any]) -> Record:
    """It knew one kind of model, and ranked by `elcic`. The correction follows from its data."""
    renamed = {"model": "candidate", "criteria": "other_criteria", "correlation": "auxiliary"}
    scores = {renamed.get(name, name): value for name, value in stored["scores"].items()}
    state = stored | {
        "model": {"kind": "marginal", **{n: stored[n] for n in ("design", "corstrs", "moments")}},
        "scores": scores | {"message": np.full(len(stored["elcic"]), "", object)},
        "other_criteria": stored["criteria"],
        "values": stored["elcic"],
        "criterion": None,
    }
    record: Record = rebuild(Record, state)
    with numerics():
        correction = record.model.correction(Spans.whole(record.design.rank))
    return replace(record, criterion=Criterion("elcic", record.design.n_units, correction))
