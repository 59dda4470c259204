"""A record as plain data with a format version.

The keys are the records' field names. To rename or add a field, raise FORMAT and migrate the older
dictionary in `migration.py`. A field whose default suits the older results needs no migration.
"""

from typing import Any, TypeVar

from pyelcic._core.parallel import numerics
from pyelcic._errors import ElcicError
from pyelcic._results import migration
from pyelcic._results.estimates import Estimates
from pyelcic._results.plain import flatten, rebuild
from pyelcic._results.record import Record

FORMAT = 4
Combined = TypeVar("Combined")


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
    return rebuild(Record, stored) if stored["format"] == FORMAT else migration.load(stored)


def load_combined(kind: type[Combined], stored: dict[str, Any]) -> Combined:
    """Rebuild the average or the bootstrap that was stored with a record."""
    is_current = stored["format"] == FORMAT
    return rebuild(kind, stored["result"] if is_current else migration.combined(stored["result"]))
