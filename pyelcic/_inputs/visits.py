"""The order of visits, and the panel that subjects and visits make."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pyelcic._core.data.panel import Panel
from pyelcic._core.types import Array
from pyelcic._errors import InputError, listing
from pyelcic._inputs.dates import read_date
from pyelcic._inputs.variables import PLAIN_NUMBER, Variable

# A hyphen is a sign in "day -7", and only a separator in "V-1".
NUMBER_IN_LABEL = re.compile(r"((?:(?<![^\s(=:])-)?\d+(?:\.\d+)?)")
ESCAPED_BYTE = re.compile(r"<[0-9a-f]{2}>|\\x[0-9a-f]{2}")  # a letter of an unknown encoding


def subject_codes(groups: Sequence[Variable]) -> Array:
    """One integer for each combination of the id columns."""
    codes, *others = (_ranks(g.values if g.identity is None else g.identity) for g in groups)
    for ranks in others:
        codes = _ranks(codes * (ranks.max() + 1) + ranks)
    return codes


def _ranks(values: Array) -> Array:
    if (values[1:] >= values[:-1]).all():
        return np.concatenate([[0], np.cumsum(values[1:] != values[:-1])])
    return np.searchsorted(np.unique(values), values)


def order_within_subjects(subjects: Array) -> Array:
    """Each row's position among its subject's rows, as they come."""
    order = np.argsort(subjects, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(subjects))])
    positions = np.empty(len(subjects), dtype=np.intp)
    positions[order] = np.arange(len(subjects)) - starts[subjects[order]]
    return positions


def visit_positions(time: Variable, ordered: bool) -> Array:
    """Each row's rank among the distinct times; any ranking will do unless it must be `ordered`."""
    if not ordered or time.kind not in {"text", "category"}:
        return _ranks(time.values)
    labels, codes = time.present()
    keys = natural_keys(labels)
    if keys is None or len(set(keys)) < len(keys):
        raise InputError(
            f"The labels of '{time.name}' have no natural order: {listing(labels)}. "
            "Give `time` as numbers, dates or an ordered factor."
        )
    rank_of = np.zeros(len(time.labels), dtype=np.intp)
    rank_of[codes[sorted(range(len(keys)), key=keys.__getitem__)]] = np.arange(len(keys))
    return rank_of[time.values.astype(int)]


def visit_times(time: Variable, positions: Array) -> Array | None:
    """Each visit's time: the value, or the one number in its label. None if there is neither."""
    values = time.values
    if time.is_labelled:
        labels, codes = time.present()
        keys = natural_keys(labels)
        if keys is None or len(keys[0]) != 1:
            return None
        values = np.array(keys)[np.searchsorted(codes, values), 0]
    times = np.empty(positions.max() + 1)
    times[positions] = values
    return times if (np.diff(times) > 0).all() else None


def natural_keys(labels: list[str]) -> list[tuple[float, ...]] | None:
    """Sort keys for numbers, unambiguous dates, or one pattern of words around numbers."""
    labels = [ESCAPED_BYTE.sub("?", label).strip() for label in labels]
    if all(PLAIN_NUMBER.fullmatch(label) for label in labels):
        return [(float(label),) for label in labels]
    with suppress(ValueError, TypeError):
        moments = list(map(read_date, labels))
        return [((moment - moments[0]).total_seconds(),) for moment in moments]
    pieces = [NUMBER_IN_LABEL.split(label) for label in labels]
    patterns = {tuple(word.strip().casefold() for word in piece[::2]) for piece in pieces}
    if len(patterns) > 1:
        return None
    # Several numbers may be a date, whose fields have no fixed order.
    if len(pieces[0]) > 3 and not _is_cycle_and_day(patterns.pop()):
        return None
    if any(re.search(r"\d[A-Za-z]?-\d", label) for label in labels):
        return None
    numbers = [piece[1::2] for piece in pieces]
    # "V1.10" follows "V1.9" as a version, and precedes it as a decimal.
    if any(re.search(r"\.\d+0$", number) for row in numbers for number in row):
        return None
    return [tuple(map(float, row)) for row in numbers]


def _is_cycle_and_day(words: tuple[str, ...]) -> bool:
    return len(words) == 3 and words[0] in {"c", "cycle"} and words[1] in {"d", "day"}


def arrange(
    subjects: Array, visits: Array, groups: Sequence[Variable], time: Variable | None
) -> tuple[Array, Panel]:
    """The order that sorts rows by subject and visit, and their panel. Repeats are refused."""
    cells = subjects * (visits.max() + 1) + visits
    order = np.argsort(cells, kind="stable")
    repeated = np.flatnonzero(np.diff(cells[order]) == 0)
    if repeated.size and time is not None:
        row = order[repeated[0]]
        subject = ", ".join(f"'{g.name}' = {g.show(g.values[row])}" for g in groups)
        raise InputError(
            f"Subject {subject} has more than one row at '{time.name}' = "
            f"{time.show(time.values[row])} ({repeated.size:,} repeats in all). If ids are reused "
            "across sites, give both, as in `groups=[site, subject]`; otherwise remove the repeats."
        )
    return order, Panel.from_sorted(subjects[order], visits[order])


def are_shared(panel: Panel, row_counts: Array | None = None) -> bool:
    """Whether subjects share their visit times, without which a lag in ranks means nothing."""
    rarely_shared = np.median(np.bincount(panel.visits, row_counts)) < 2
    return bool(panel.n_visits <= (2 if rarely_shared else 5) * panel.sizes.max())


def are_interleaved(panel: Panel) -> bool:
    """Whether subjects span two adjacent visits of which nobody has both, as under staggering."""
    within = np.diff(panel.subjects) == 0
    earlier, later = panel.visits[:-1][within], panel.visits[1:][within]
    steps = np.bincount(earlier, minlength=panel.n_visits) - np.bincount(
        later, minlength=panel.n_visits
    )
    adjacent = np.bincount(earlier[later == earlier + 1], minlength=panel.n_visits)
    return bool(((np.cumsum(steps) > 0) & (adjacent == 0)).any())


def check_shared_visits(panel: Panel, time: Variable, row_counts: Array | None = None) -> None:
    if not are_shared(panel, row_counts):
        most = int(panel.sizes.max())
        raise InputError(
            f"'{time.name}' has {panel.n_visits:,} distinct values, such as "
            f"{time.show(time.values[0])}, but no subject has more than {most:,} rows, so hardly "
            "any visit is shared. Give a visit number as `time`, or use `select_gee` without "
            "`joint` and `corstr`, which takes irregular times."
        )
