"""Times to an event, right-censored or as (start, stop] rows."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from pyelcic._analysis.interfaces import PreparedDesign
from pyelcic._analysis.methods.grouped import Grouped
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.data.panel import Panel
from pyelcic._core.data.spans import orthogonalize
from pyelcic._core.models.base import Model
from pyelcic._core.models.cox import CoxModel
from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, Diagnostics, find
from pyelcic._errors import InputError, counted, in_words
from pyelcic._inputs import follow_up, visits
from pyelcic._inputs.events import Cause, read_cause, read_events
from pyelcic._inputs.families import Outcome, numeric_outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import option, optional
from pyelcic._inputs.pool import UNITS_PER_EQUATION, ColumnPool, Encoded, check_columns
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.strata import copied_with_units, could_be_units, note_units, relabel_copies
from pyelcic._inputs.variables import check_numeric, warn_of_lookalikes
from pyelcic._limits import MAX_EQUATIONS
from pyelcic._results.methods_text import MethodsText

HAZARD_RATIO = Family("poisson", "log")


@dataclass(frozen=True)
class Survival(Grouped):
    cause: Cause | None = option(optional(read_cause), None)

    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        sample = super().draw(data, formulas, diagnostics)
        rows = sample.rows
        extra = {"event": read_events(data.extra["event"][0], rows, self.cause, diagnostics)}
        for entry in data.extra.get("entry", ()):
            check_numeric(entry, "entry time")
            extra["entry"] = entry.values[rows]
        if columns := [column.take(rows) for column in data.extra.get("strata", ())]:
            for column in columns:
                if column.is_labelled:
                    warn_of_lookalikes(column.name, column.present()[0], diagnostics)
            extra["strata"] = visits.subject_codes(columns)
        sample = replace(sample, extra=extra)
        _check_outcome_columns(data, formulas, sample, diagnostics)
        if columns and not sample.panel and could_be_units(extra["strata"], sample.row_counts):
            return _by_stratum(sample)
        return sample

    def describe(self, methods: MethodsText) -> None:
        models = [cast(CoxModel, part.model) for part in methods.record.parts]
        events = methods.count((model.n_events for model in models), "event")
        coding = find(methods.record.notes, Code.EVENT_CODING)
        methods.say(
            f"We fitted Cox models, with Efron's method for ties, to {events}"
            f"{'' if coding else methods.columns('event')}.",
            "the criterion for Cox models",
        )
        if coding:
            column, events, censored = (coding.values[n] for n in ("column", "events", "censored"))
            competing = ", so the hazards are cause-specific" if len(censored) > 1 else ""
            methods.say(
                f"The event was {column} = {in_words(events, 'or')}, and "
                f"{in_words(censored)} counted as censoring{competing}."
            )
        if models[0].is_matched:
            methods.say("With one time in each stratum, that is conditional logistic regression.")
        if models[0].entry is not None:
            methods.say(f"Rows were at risk from their entry time{methods.columns('entry')}.")
        if n_strata := int(models[0].strata.max()):
            strata = f"{n_strata + 1:,} strata{methods.columns('strata')}"
            methods.say(f"Each of {strata} had its own baseline hazard.")

    def resolve_units(self, sample: Sample, encoded: Encoded) -> Sample:
        """Keep the strata as the units only if there are enough of them for the equations."""
        if sample.units_from != "strata" or sample.panel is None:
            return sample
        most = sample.unit_counts.sum() // UNITS_PER_EQUATION + 1  # the intercept is no equation
        check_columns(encoded.full)
        columns = encoded.full.values
        is_narrow = len(columns) <= MAX_EQUATIONS
        if len(columns) <= most or (is_narrow and len(orthogonalize(columns.copy())[0]) <= most):
            return sample
        return replace(sample, panel=None, units_from="groups")

    def resample(self, sample: Sample, rows: Array, panel: Panel | None) -> Sample:
        drawn = sample.at(rows, panel)
        if "strata" not in sample.extra:
            return drawn
        extra = {"strata": relabel_copies(sample.extra["strata"], sample.panel, rows, panel)}
        # A stratum of several units is still shared by the copies of the only one drawn.
        if (own := copied_with_units(sample)) is not None:
            extra["own_strata"] = own[rows]
        return replace(drawn, extra={**drawn.extra, **extra})

    def read_outcome(self, encoded: Encoded, diagnostics: Diagnostics) -> Outcome:
        """Read the time, which may be constant, as in a matched case-control study."""
        return numeric_outcome(encoded.response, encoded.failures, HAZARD_RATIO, must_vary=False)

    def bare_model(self, design: Design, sample: Sample) -> CoxModel:
        event, entry = sample.extra["event"], sample.extra.get("entry")
        if not event.any():
            raise InputError(
                "No row ends in an event, so there is nothing to explain. Check `event`."
            )
        own = None if design.frequencies is None else copied_with_units(sample)
        return CoxModel(design, event=event, entry=entry, strata=_strata(sample), own_strata=own)

    def n_further_equations(self, design: Design, sample: Sample) -> int:
        return -1  # the intercept has none

    def build(self, prepared: PreparedDesign, diagnostics: Diagnostics) -> Model:
        design, frame = prepared.design, prepared.frame
        sample, time, formulas = frame.sample, frame.encoded.response, frame.formulas
        entry = sample.extra.get("entry")
        if entry is not None:
            follow_up.check_intervals(time, entry, sample.rows)
        elif not formulas.full.has_log_outcome:
            follow_up.warn_of_negative_times(time, sample.rows, diagnostics)
        model = self.bare_model(design, sample)
        if design.rank == 1:
            raise InputError("A Cox model needs a covariate. Add one to the formula.")
        _check_matched_sets(model, diagnostics)
        _check_identified(model, prepared.pool)

        diagnostics.note(
            f"{model.n_events:,} of {design.n_observations:,} rows end in an event.",
            Code.N_EVENTS,
            gravity=-model.n_events,
        )
        if model.n_events < UNITS_PER_EQUATION * model.n_equations:
            diagnostics.warn(
                f"There are {counted(model.n_events, 'event')} for "
                f"{counted(model.n_equations, 'equation')}: fewer than {UNITS_PER_EQUATION} events "
                "per equation, where the choice is unreliable. Use a smaller full model.",
                Code.FEW_EVENTS,
                gravity=-model.n_events,
            )
        if "strata" in sample.extra:
            note_units(model.strata, sample, diagnostics)
        if entry is not None and design.panel is None:
            diagnostics.note(
                "Each row counts as a subject. If a subject has several, give `groups`."
            )
        is_split = entry is not None and design.n_distinct < design.n_rows
        if is_split and (formulas.exposure or formulas.full.curves):
            diagnostics.note(
                "Knots, the model of an exposure and its mean effect count each (start, stop] row, "
                "so they depend on how follow-up is split. Split it only where a covariate changes."
            )
        return model


def _strata(sample: Sample) -> Array:
    return sample.extra.get("strata", np.zeros(len(sample.rows), dtype=np.intp))


def _by_stratum(sample: Sample) -> Sample:
    order = np.argsort(_strata(sample), kind="stable")
    strata = _strata(sample)[order]
    panel = Panel.from_sorted(strata, visits.order_within_subjects(strata))
    return replace(sample.at(order, panel), units_from="strata")


def _check_outcome_columns(
    data: Data, formulas: Formulas, sample: Sample, diagnostics: Diagnostics
) -> None:
    """Warn of a date as the time, and of terms that know how a row ends."""
    full, event = formulas.full, data.extra["event"][0]
    entry = next(iter(data.extra.get("entry", ())), None)
    time, *others = (data.variables[name] for name in full.response_variables)
    follow_up.warn_of_calendar_time([time, *others], entry, diagnostics)
    unknown = set(full.end_variables)
    if entry and not others:
        times = time.values[sample.rows], sample.extra["entry"]
        if follow_up.is_split_at_events(*times, sample.extra["event"], _strata(sample)):
            unknown = set()
    unknown |= {event.name, *event.inputs}
    known = {entry.name, *entry.inputs} if entry else set()
    follow_up.warn_of_looking_ahead(full, unknown - known, diagnostics)


def _check_matched_sets(model: CoxModel, diagnostics: Diagnostics) -> None:
    """Check a conditional logistic regression, which is where each stratum has one time."""
    if not model.is_matched:
        return
    if model.event.all():
        raise InputError(
            "Every row ends in an event, at the same time as all who are at risk with it, so "
            "there is nothing to explain. Check the time and the event."
        )
    if several := len(model.risk_sets.tied):
        diagnostics.warn(
            f"All rows of a stratum have one time, as in a matched case-control study, and "
            f"{several:,} of {model.strata.max() + 1:,} sets have several cases. Efron's rule only "
            "approximates their conditional likelihood, and biases the estimates towards zero. For "
            "the chosen model's estimates, use exact conditional logistic regression.",
            Code.SEVERAL_CASES,
            gravity=several,
        )


def _check_identified(model: CoxModel, pool: ColumnPool) -> None:
    """Refuse a column that never differs among those at risk together."""
    direction = model.unidentified_direction()
    if direction is None:
        return
    columns = pool.columns.coordinates[1:, 1:]
    likeness = np.abs(columns @ direction) / np.linalg.norm(columns, axis=1)
    raise InputError(
        f"Column '{pool.names[1 + int(np.nanargmax(likeness))]}', alone or with others, is "
        "the same for all who are at risk together, so it has no hazard ratio. That happens to a "
        "variable that is also in `strata`, and with very few events. Remove it."
    )
