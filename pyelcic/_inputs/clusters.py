"""Rows arranged by subject and visit, and what kind of visits they are."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from pyelcic._core.data.panel import Panel
from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics
from pyelcic._inputs import visits
from pyelcic._inputs.losses import note_dropped_units
from pyelcic._inputs.sample import Data, Sample, Schedule, empty_rows, sample_of
from pyelcic._inputs.variables import Variable, warn_of_lookalikes


class Order(Enum):
    """Whether a cluster's rows count as visits. Without `time`, equal sizes make that evident."""

    IRRELEVANT = auto()
    IF_EVIDENT = auto()
    NEEDED = auto()


def arrange_clusters(
    data: Data, usable: Array, order: Order, allow_irregular: bool, diagnostics: Diagnostics
) -> Sample:
    """The sample of the usable rows, by cluster and visit."""
    groups, time = list(data.groups), data.time
    identified = np.flatnonzero(~np.logical_or.reduce([column.missing for column in groups]))
    everyone = visits.subject_codes([column.take(identified) for column in groups])
    kept = usable[identified]
    rows, subjects = identified[kept], everyone[kept]
    groups, time = [column.take(rows) for column in groups], time and time.take(rows)
    for column in groups:
        if column.is_labelled:
            warn_of_lookalikes(column.name, column.present()[0], diagnostics)
    uneven = time is None and np.ptp(np.bincount(everyone)) > 0
    ordered = order is Order.NEEDED or (order is Order.IF_EVIDENT and not uneven)

    # Without `time`, a row of missing values still holds its visit's place.
    clock = time or Variable("", visits.order_within_subjects(everyone)[kept])
    positions = visits.visit_positions(clock, ordered)
    sorting, panel = visits.arrange(subjects, positions, groups, time)
    unit = "subject" if ordered or time else "cluster"
    if (
        lost := len(np.unique(everyone[~empty_rows(data, len(usable))[identified]]))
        - panel.n_subjects
    ):
        note_dropped_units(lost, unit, "with no usable row", diagnostics)
    if not ordered:
        within = visits.order_within_subjects(panel.subjects)
        unordered = Panel(panel.bounds, within, int(panel.sizes.max()))
        return sample_of(data, rows[sorting], unordered, Schedule.UNORDERED)

    row_counts = None if data.frequencies is None else data.frequencies[rows[sorting]]
    if time and not allow_irregular:
        visits.check_shared_visits(panel, time, row_counts)
    elif uneven:
        diagnostics.warn(
            "Subjects have unequal numbers of rows and `time` is not given, so each subject's rows "
            "count as consecutive visits from the first. Give `time`, or for clusters without an "
            "order leave out `joint` and `corstr`."
        )
    elif not time:
        diagnostics.note("No `time` was given: visits follow the order of each subject's rows.")
    is_shared = not time or visits.are_shared(panel, row_counts)
    schedule = Schedule.SHARED if is_shared else Schedule.IRREGULAR
    if time and schedule is Schedule.SHARED and visits.are_interleaved(panel):
        diagnostics.note(
            f"Lags count the distinct values of '{time.name}', and subjects seem to follow "
            "different schedules. If they only started on different dates, give the visit number "
            "as `time`."
        )
    panel = replace(panel, times=visits.visit_times(clock, positions))
    return sample_of(data, rows[sorting], panel, schedule)
