"""The paragraph of methods, as each part of an analysis adds to it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from pyelcic._results.record import Record

MOST_LISTED = 20


@dataclass
class MethodsText:
    """`ours` names the steps that go beyond the paper."""

    record: Record
    sentences: list[str] = field(default_factory=list)
    ours: list[str] = field(default_factory=list)

    def say(self, sentence: str, ours: str | None = None) -> None:
        self.sentences.append(sentence)
        if ours and ours not in self.ours:
            self.ours.append(ours)

    def quote(self, *openings: str) -> None:
        """Say the first sentence of each note or warning that begins so."""
        for note in (*self.record.notes, *self.record.warnings):
            if note.startswith(openings):
                self.say(note.split(". ")[0].removesuffix(".") + ".")

    def list_candidates(self) -> None:
        each = (f"({in_words(own.terms) or 'no covariate'})" for own in self.record.candidates)
        self.say(f"Their terms were {in_words(each)}.")

    def columns(self, role: str) -> str:
        """The names of an argument's columns in brackets, unless it was given as values."""
        names = self.record.require_source().sample.roles.get(role, ())
        return f" ({in_words(names)})" if set(names) - {role} else ""

    def count(self, counts: Iterable[float], noun: str) -> str:
        """From the count in each imputation."""
        distinct = set(counts := list(counts))
        mean = round(sum(counts) / len(counts))
        return f"{mean:,} {noun}{'s' * (mean != 1)}{' on average' * (len(distinct) > 1)}"


def in_words(items: Iterable[str], last: str = "and") -> str:
    names = list(items)
    if len(names) > MOST_LISTED:
        names[MOST_LISTED - 1 :] = [f"{len(names) - MOST_LISTED + 1:,} others"]
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
