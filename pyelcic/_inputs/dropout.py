"""The complete subject-by-visit grid that weighted GEE needs, from data with dropout."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyelcic._core.data.panel import Panel
from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import InputError, counted, listing
from pyelcic._inputs import visits
from pyelcic._inputs.losses import note_dropped_units, note_losses
from pyelcic._inputs.variables import Variable, warn_of_lookalikes
from pyelcic._limits import MAX_VISITS

MANY_ABSENT = 0.1  # the share of subjects whose loss at the first visit draws a warning
OWN_CALENDARS = "If subjects only started on different dates, give the visit number as `time`."


@dataclass(frozen=True)
class Grid:
    """Every subject at every visit. `rows` has a cell's row, or its subject's first if unseen."""

    rows: Array
    panel: Panel
    observed: Array
    sources: dict[str, Array]


@dataclass(frozen=True)
class Needs:
    """The variables needed at every visit, up to dropout, and only at visits with an outcome."""

    everywhere: Sequence[Variable]
    at_risk: Sequence[Variable]
    with_outcome: Sequence[Variable] = ()


def restore_visits(
    groups: Sequence[Variable],
    time: Variable,
    observed: Array,
    needs: Needs,
    truncate: bool,
    diagnostics: Diagnostics,
) -> Grid:
    if (observed & time.missing).any():
        raise InputError(
            f"'{time.name}' is missing in row {(observed & time.missing).argmax() + 1}, which has "
            "an outcome. Fill it in, or remove that subject."
        )
    covariates = [*needs.everywhere, *needs.with_outcome]
    rows, reasons = _drop_incomplete_subjects(groups, observed, covariates, diagnostics)
    cells, times = _cells(groups, time, (rows, observed[rows]))
    seen = (cells >= 0) & observed[cells]
    for column in groups:
        if column.is_labelled:
            warn_of_lookalikes(column.name, column.present()[0], diagnostics)
    if truncate:
        cells, seen = _truncate(cells, seen, diagnostics)
    _check_monotone(seen, cells, groups)

    first = np.broadcast_to(cells[:, :1], cells.shape)
    exposed = np.zeros(seen.shape, dtype=bool)
    exposed[:, 1:] = seen[:, :-1]
    wanted = [(variable, np.ones_like(seen)) for variable in needs.everywhere]
    wanted += [(variable, exposed) for variable in needs.at_risk]
    sources = {variable.name: _sources(variable, cells, needed) for variable, needed in wanted}

    truncated = np.zeros(len(observed), dtype=bool)
    truncated[rows] = True
    truncated[cells[seen]] = False
    reasons["after a missed visit"] = truncated
    lost = {why: mask[observed] for why, mask in reasons.items() if mask[observed].any()}
    note_losses(lost, diagnostics, "rows with an outcome")

    n, n_visits = cells.shape
    times = None if times is None else times[:n_visits]
    panel = Panel(np.arange(n + 1) * n_visits, np.tile(np.arange(n_visits), n), n_visits, times)
    diagnostics.note(f"{(~seen[:, -1]).sum():,} of {n:,} subjects dropped out.")
    return Grid(np.where(seen, cells, first).ravel(), panel, seen.ravel(), sources)


def _drop_incomplete_subjects(
    groups: Sequence[Variable],
    observed: Array,
    covariates: Sequence[Variable],
    diagnostics: Diagnostics,
) -> tuple[Array, dict[str, Array]]:
    """The rows of the subjects who stay, and a mask of those that each covariate loses.

    Dropping one row for a missing covariate would look like a missed visit, so its subject goes.
    """
    rows = np.flatnonzero(~np.logical_or.reduce([column.missing for column in groups]))
    if not observed[rows].any():
        raise InputError("No row has both an id and an outcome.")
    subjects = visits.subject_codes([column.take(rows) for column in groups])
    usable = np.bincount(subjects, observed[rows]) > 0
    if not usable.all():
        note_dropped_units(int((~usable).sum()), "subject", "with no outcome", diagnostics)
    reasons = {}
    for variable in covariates:
        lacking = np.bincount(subjects, (observed & variable.missing)[rows]) > 0
        if lacking.any():
            lost = reasons[f"subject missing '{variable.name}'"] = np.zeros(len(observed), bool)
            lost[rows] = lacking[subjects]
        if (incomplete := usable & lacking).any():
            usable &= ~incomplete
            reason = f"missing '{variable.name}' at a visit with an outcome"
            note_dropped_units(int(incomplete.sum()), "subject", reason, diagnostics)
        if not usable.any():
            raise InputError(
                f"No subject is left once those missing '{variable.name}' are dropped."
            )
    return rows[usable[subjects]], reasons


def _cells(
    groups: Sequence[Variable], time: Variable, chosen: tuple[Array, Array]
) -> tuple[Array, Array | None]:
    """The row at each subject and visit, or -1, and the times. A visit counts if attended."""
    rows, observed = chosen
    rows = rows[np.isin(time.values[rows], time.values[rows[observed]])]
    groups, time = [column.take(rows) for column in groups], time.take(rows)
    positions = visits.visit_positions(time, ordered=True)
    order, panel = visits.arrange(visits.subject_codes(groups), positions, groups, time)
    visits.check_shared_visits(panel, time)
    if panel.n_visits > MAX_VISITS:
        raise InputError(
            f"'{time.name}' has {panel.n_visits:,} visits; the limit is {MAX_VISITS}. Merge visits."
        )
    cells = np.full((panel.n_subjects, panel.n_visits), -1)
    cells[panel.subjects, panel.visits] = rows[order]
    return cells, visits.visit_times(time, positions)


def _truncate(cells: Array, seen: Array, diagnostics: Diagnostics) -> tuple[Array, Array]:
    """End each subject at the first missed visit. Later rows can still lend their covariates."""
    kept = np.logical_and.accumulate(seen, axis=1)
    if not kept[:, 1:].any():
        raise InputError("No subject has both of the first two visits. Check `time`.")
    lost = seen & ~kept
    if lost.any():
        absent = int((~kept[:, 0]).sum())
        tell = diagnostics.warn if absent > MANY_ABSENT * len(kept) else diagnostics.note
        tell(
            f"Ending each subject at the first missed visit dropped {lost.sum():,} of "
            f"{seen.sum():,} outcomes, from {counted(int(lost.any(axis=1).sum()), 'subject')}"
            + (
                f"; {absent:,} of those missed the first visit, and are left out. {OWN_CALENDARS}"
                if absent
                else "."
            ),
            Code.TRUNCATED,
            values={"count": int(lost.sum()), "total": int(seen.sum())},
        )
    remaining = np.ix_(kept[:, 0], kept.any(axis=0))
    return cells[remaining], kept[remaining]


def _check_monotone(seen: Array, cells: Array, groups: Sequence[Variable]) -> None:
    returning = (seen[:, 1:] & ~seen[:, :-1]).any(axis=1)
    if returning.any():
        rows = cells[returning].max(axis=1)
        names = [", ".join(g.show(g.values[row]) for g in groups) for row in rows]
        raise InputError(
            f"{counted(len(names), 'subject')} came after missing a visit ({listing(names, 3)}), "
            "but the weights need monotone dropout from the first visit. Use "
            "`intermittent='truncate'` to end each subject at the first missed visit, or use "
            f"`select_gee`. {OWN_CALENDARS}"
        )
    if seen.all():
        raise InputError("No subject dropped out, so there is nothing to weight. Use `select_gee`.")


def _sources(variable: Variable, cells: Array, needed: Array) -> Array:
    """The row that gives each cell its value: its own, its subject's, or its visit's."""
    values = np.where(cells >= 0, variable.values[cells], np.nan)
    known = ~np.isnan(values)
    if known.any() and known[needed].all():
        return np.where(known, cells, cells[known][0]).ravel()
    for axis in (1, 0):
        donor = known.argmax(axis=axis, keepdims=True)
        fixed = np.take_along_axis(values, donor, axis)
        if ((values == fixed) | ~known).all() and not (np.isnan(fixed) & needed).any():
            rows = np.where(known, cells, np.take_along_axis(cells, donor, axis))
            return np.where(np.isnan(fixed), cells[known][0], rows).ravel()
    raise InputError(
        f"'{variable.name}' is unknown at {counted(int((needed & ~known).sum()), 'visit')} that "
        "the weighted equations need, and is fixed by neither the subject nor the visit. Supply it "
        "there, on rows with a missing outcome, or leave it out."
    )
