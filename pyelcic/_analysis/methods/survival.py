"""Times to an event, right-censored or as (start, stop] rows."""

from dataclasses import dataclass, replace

import numpy as np

from pyelcic._analysis.interfaces import Setting, Space, Study
from pyelcic._analysis.methods.grouped import Grouped, require_intercepts
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.models.cox import CoxModel
from pyelcic._core.types import Array
from pyelcic._errors import InputError, Report, counted, listing
from pyelcic._inputs import visits
from pyelcic._inputs.families import Outcome, numeric_outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.pool import UNITS_PER_EQUATION, Encoded
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable, check_numeric, warn_of_lookalikes

HAZARD_RATIO = Family("poisson", "log")


@dataclass(frozen=True)
class Survival(Grouped):
    columns = ("event", "entry")
    column_sets = ("strata",)

    def draw(self, data: Data, formulas: Formulas, report: Report) -> Sample:
        require_intercepts(formulas, "the baseline hazard stands")
        if "event" not in data.extra:
            raise InputError(
                "`event` must say which rows end in the event, and which are censored."
            )
        sample = super().draw(data, formulas, report)
        taken = {role: [c.take(sample.rows) for c in own] for role, own in data.extra.items()}
        extra = {"event": _read_event(taken["event"][0], report)}
        if "entry" in taken:
            check_numeric(taken["entry"][0], "entry time")
            extra["entry"] = taken["entry"][0].values
        if "strata" in taken:
            for column in taken["strata"]:
                if column.is_labelled:
                    warn_of_lookalikes(column.name, column.present()[0], report)
            extra["strata"] = visits.subject_codes(taken["strata"])
        return replace(sample, extra=extra)

    def read_outcome(self, encoded: Encoded, report: Report) -> Outcome:
        return numeric_outcome(encoded.response, encoded.failures, HAZARD_RATIO)

    def build(self, design: Design, outcome: Outcome, space: Space, study: Study) -> Setting:
        extra, report = study.sample.extra, study.report
        event, entry = extra["event"], extra.get("entry")
        _check_times(design.y, entry, study)
        if not event.any():
            raise InputError(
                "No row ends in an event, so there is nothing to explain. Check `event`."
            )
        if design.rank == 1:
            raise InputError("A Cox model needs a covariate. Add one to the formula.")
        strata = np.unique(extra.get("strata", np.zeros(design.n_rows)), return_inverse=True)[1]
        model = CoxModel(design, event=event, entry=entry, strata=strata)
        _check_identified(model, space)

        report.note(f"{event.sum():,} of {len(event):,} rows end in an event.")
        if event.sum() < UNITS_PER_EQUATION * model.n_equations:
            report.warn(
                f"There are {counted(int(event.sum()), 'event')} for "
                f"{counted(model.n_equations, 'equation')}: fewer than {UNITS_PER_EQUATION} events "
                "per equation, where the choice is unreliable. Use a smaller full model."
            )
        if entry is not None and design.panel is None:
            report.note("Each row counts as a subject. If a subject has several, give `groups`.")
        return Setting(model)


def _read_event(event: Variable, report: Report) -> Array:
    present = np.unique(event.values)
    if not event.is_labelled and set(present) <= {0, 1}:
        return event.values == 1
    if not event.is_labelled and set(present) == {1, 2}:
        report.note(f"The event is {event.name} = 2, and 1 is censoring.")
        return event.values == 2
    raise InputError(
        f"The event '{event.name}' has the values {listing(map(event.show, present))}. Give 1 or "
        "true for the event, and 0 or false for censoring."
    )


def _check_times(time: Array, entry: Array | None, study: Study) -> None:
    if entry is not None and (entry >= time).any():
        first = int(np.argmax(entry >= time))
        raise InputError(
            f"Row {study.sample.rows[first] + 1} ends at {time[first]:g}, which is not after its "
            f"`entry` at {entry[first]:g} ({counted(int((entry >= time).sum()), 'row')} in all). "
            "Correct or remove those rows."
        )


def _check_identified(model: CoxModel, space: Space) -> None:
    """Refuse a column that never differs among those at risk together."""
    values, directions = np.linalg.eigh(model.null_information)
    if values[0] > 1e-9 * model.event.sum():
        return
    columns = space.pool.columns.coordinates[1:, 1:]
    likeness = np.abs(columns @ directions[:, 0]) / np.linalg.norm(columns, axis=1)
    raise InputError(
        f"Column '{space.pool.names[1 + int(np.nanargmax(likeness))]}', alone or with others, is "
        "the same for all who are at risk together, so it has no hazard ratio. That happens to a "
        "variable that is also in `strata`, and with very few events. Remove it."
    )
