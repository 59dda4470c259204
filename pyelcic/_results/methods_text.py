"""The paragraph of methods, as each part of an analysis adds to it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from pyelcic._errors import counted, in_words
from pyelcic._results.record import Record


@dataclass
class MethodsText:
    """The sentences so far. `ours` names the steps that go beyond the paper."""

    record: Record
    sentences: list[str] = field(default_factory=list)
    ours: list[str] = field(default_factory=list)

    def say(self, sentence: str, ours: str | None = None) -> None:
        self.sentences.append(sentence)
        if ours:
            self.claim(ours)

    def claim(self, *steps: str) -> None:
        self.ours += [step for step in steps if step not in self.ours]

    def list_candidates(self) -> None:
        each = (f"({in_words(own.terms) or 'no covariate'})" for own in self.record.candidates)
        self.say(f"Their terms were {in_words(each)}.")

    def is_given(self, role: str) -> bool:
        return role in self.record.require_source().sample.roles

    def columns(self, role: str) -> str:
        """The names of an argument's columns in brackets, unless it was given as values."""
        names = self.record.require_source().sample.roles.get(role, ())
        if not set(names) - {role, f"({role})"}:
            return ""
        return f" ({'each combination of ' if len(names) > 1 else ''}{in_words(names)})"

    def count(self, counts: Iterable[float], noun: str) -> str:
        """Give the mean of the imputations' counts, with its noun."""
        counts = list(counts)
        mean = counted(round(sum(counts) / len(counts)), noun)
        return mean if len(set(counts)) == 1 else f"{mean} on average"
