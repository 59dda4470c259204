"""A whole report, as plain values."""

from dataclasses import dataclass
from typing import Any

from pyelcic._core.parallel import numerics
from pyelcic._diagnostics import Code
from pyelcic._inputs.options import flag
from pyelcic._report.bootstrap import BootstrapSummary
from pyelcic._report.context import Context
from pyelcic._report.display import Display, display
from pyelcic._report.methods import write_methods
from pyelcic._report.table import tabulate
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record

ON_THE_READING = {Code.WEIGHTS_READ, Code.GROUPED_TRIALS, Code.RARE_VALUE, Code.CODES_AS_NUMBERS}


@dataclass(frozen=True)
class Paper:
    columns: dict[str, Any]
    effect: dict[str, Any] | None
    methods: str
    display: Display


def write_up(
    record: Record,
    context: Context,
    exponentiate: Any,
    resamples: BootstrapSummary | None,
    cov_type: str,
) -> Paper:
    record.require_source()
    exponentiate = None if exponentiate is None else flag(exponentiate, "exponentiate")
    best = estimates_of(record, 0, cov_type)
    if resamples:
        resamples.check_is_of(best)
    notes = [f"Note: {note.text}" for note in record.notes if note.code in ON_THE_READING]
    if resamples:  # the table has its own note on coefficients that change their meaning
        own = (note for note in resamples.notes if note.code is not Code.CHANGES_MEANING)
        notes += [f"Bootstrap: {note.text}" for note in own]
    notes += [f"Warning: {warning}" for warning in record.warnings]
    with numerics():
        table = tabulate(best, context.levels, exponentiate, resamples)
        methods = write_methods(best, table.has_full, resamples, context)
        return Paper(table.columns, table.effect, methods, display(table, best, notes))
