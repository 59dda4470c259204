"""What an analysis finds out about its data, kept as values beside the words for the user."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, unique
from typing import Any

from pyelcic._errors import warn


class Severity(Enum):
    """A fact is kept for the report, and is not shown with the result."""

    FACT = "fact"
    NOTE = "note"
    WARNING = "warning"


@unique
class Code(Enum):
    """The kinds of note that other code looks for, with the values that each has. Results store
    these strings.
    """

    DROPPED_ROWS = "dropped_rows"  # count, total, rows, reasons
    DROPPED_UNITS = "dropped_units"  # count, unit, reason
    MANY_LOST = "many_lost"
    ZERO_WEIGHTS = "zero_weights"  # count
    TRUNCATED = "truncated"  # count, total
    IMPUTATIONS = "imputations"  # counts: how many values of each column differ
    WEIGHTS_READ = "weights_read"
    GROUPED_TRIALS = "grouped_trials"
    CODES_AS_NUMBERS = "codes_as_numbers"
    EVENT_CODING = "event_coding"  # column, events, censored
    KNOTS = "knots"  # knots: each line's, as they are shown
    CORRELATION_REJECTED = "correlation_rejected"
    CORRELATION_UNTESTED = "correlation_untested"  # reason
    CORRELATION_INVALID = "correlation_invalid"  # corstr
    IN_STAGES = "in_stages"
    POOR_OVERLAP = "poor_overlap"  # has_model, unproven: terms kept as a precaution
    SEPARATED = "separated"  # cells: for each term, phrases on its levels with extreme outcomes
    REGULARISED_BY_DEFAULT = "regularised_by_default"  # reason
    SIRS = "sirs"
    WINDOW = "window"
    GUIDED = "guided"
    CHANGES_MEANING = "changes_meaning"
    CANNOT_PREDICT = "cannot_predict"
    # These have numbers that can differ between imputations, so their words cannot match them up.
    EFFECTIVE_SIZE = "effective_size"
    RARE_VALUE = "rare_value"
    N_EVENTS = "n_events"
    FEW_EVENTS = "few_events"
    NEGATIVE_TIMES = "negative_times"
    SEVERAL_CASES = "several_cases"
    SMALL_STRATA = "small_strata"
    TIES = "ties"


@dataclass(frozen=True)
class Note:
    """One finding. Its `text` is for the user alone: code reads its `code` and `values`.

    Across imputations, notes with the same `code` and `subject` are one finding, and the one with
    the most `gravity` speaks for it.
    """

    text: str
    severity: Severity = Severity.NOTE
    code: Code | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    subject: str = ""
    gravity: float = 0.0

    @property
    def finding(self) -> tuple[str, str]:
        return (self.code.value, self.subject) if self.code else ("", self.text)


@dataclass
class Diagnostics:
    """Collects the notes of one analysis. R raises the warnings itself, hence `silent`."""

    silent: bool = False
    notes: list[Note] = field(default_factory=list)

    def note(self, text: str, code: Code | None = None, **details: Any) -> None:
        self.add(Note(text, Severity.NOTE, code, **details))

    def warn(self, text: str, code: Code | None = None, **details: Any) -> None:
        self.add(Note(text, Severity.WARNING, code, **details))

    def record(self, code: Code, **values: Any) -> None:
        """Keep a fact without telling the user."""
        self.add(Note("", Severity.FACT, code, values))

    def add(self, note: Note) -> None:
        if note not in self.notes:
            self.notes.append(note)
            if note.severity is Severity.WARNING and not self.silent:
                warn(note.text)

    def withdraw(self, code: Code) -> None:
        self.notes = [note for note in self.notes if note.code is not code]

    def withdraw_notes_since(self, before: Sequence[Note]) -> None:
        """Forget an attempt that was given up. Its warnings have been given, and stay."""
        self.notes = [n for n in self.notes if n in before or n.severity is Severity.WARNING]

    def merge(self, imputations: Sequence["Diagnostics"]) -> None:
        """Add each finding of the imputations once, in a way that their order cannot change."""
        findings: dict[tuple[str, str], list[Note]] = {}
        for own in imputations:
            for finding, note in {note.finding: note for note in own.notes}.items():
                findings.setdefault(finding, []).append(note)
        count = len(imputations)
        in_all = [finding for finding, notes in findings.items() if len(notes) == count]
        for finding in [*in_all, *sorted(findings.keys() - set(in_all))]:
            self.add(_worst(findings[finding], count))


def _worst(notes: list[Note], n_imputations: int) -> Note:
    """The gravest of one finding's notes, saying how many imputations have it."""
    notes = [note for note in notes if note.severity is Severity.WARNING] or notes
    worst = max(notes, key=lambda note: (note.gravity, note.text))
    differ = any(note.text != worst.text for note in notes)
    if len(notes) == n_imputations and not differ:
        return worst
    where = f"In {len(notes)} of {n_imputations} imputations{', at worst' if differ else ''}"
    return replace(worst, text=f"{where}: {worst.text}")


def texts(notes: Iterable[Note], severity: Severity = Severity.NOTE) -> list[str]:
    return [note.text for note in notes if note.severity is severity]


def find(notes: Iterable[Note], code: Code) -> Note | None:
    return next((note for note in notes if note.code is code), None)
