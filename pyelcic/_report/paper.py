"""A whole report, as plain values."""

from dataclasses import dataclass
from typing import Any

from pyelcic._core.parallel import numerics
from pyelcic._inputs.options import flag
from pyelcic._report.display import Display, display
from pyelcic._report.methods import write_methods
from pyelcic._report.resamples import Resamples
from pyelcic._report.rows import Levels
from pyelcic._report.table import tabulate
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record


@dataclass(frozen=True)
class Paper:
    columns: dict[str, Any]
    methods: str
    display: Display


def write_up(
    record: Record,
    levels: Levels,
    exponentiate: Any,
    resamples: Resamples | None,
    cov_type: str,
    versions: dict[str, str],
) -> Paper:
    record.require_source()
    exponentiate = None if exponentiate is None else flag(exponentiate, "exponentiate")
    best = estimates_of(record, 0, cov_type)
    if resamples:
        resamples.check_is_of(best)
    notes = [f"Bootstrap: {note}" for note in resamples.notes] if resamples else []
    notes += [f"Warning: {warning}" for warning in record.warnings]
    with numerics():
        table = tabulate(best, levels, exponentiate, resamples)
        methods = write_methods(best, table.has_full, resamples, versions)
        return Paper(table.columns, methods, display(table, best, notes))
