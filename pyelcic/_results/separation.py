"""Which of a candidate's terms diverge, and why, in the words of the data."""

import numpy as np

from pyelcic._core.parallel import numerics
from pyelcic._diagnostics import Code, find
from pyelcic._errors import in_words, listing
from pyelcic._results.coefficients import Coefficients
from pyelcic._results.record import Candidate, Record


def diverging_terms(record: Record, candidate: Candidate) -> tuple[str, ...]:
    """The terms with an infinite coefficient in some imputation, or else with a missing one."""
    infinite, missing = set(), set()
    with numerics():
        for part in record.parts:
            own = Coefficients.of(part, candidate)
            if cone := part.model.cone_of(own.span):
                owners = part.source.column_terms if part.source else part.column_names
                drift = cone.mapped(own.map).drift(np.eye(len(own.columns), len(own.map)))
                infinite |= {owners[own.columns[n]] for n in np.flatnonzero(np.isinf(drift))}
                missing |= {owners[own.columns[n]] for n in np.flatnonzero(np.isnan(drift))}
    held = (infinite - {""}) or missing
    return tuple(term for term in candidate.terms if term in held)


def why_separated(record: Record, candidate: Candidate) -> str:
    """A clause such as "there are no events in the 3 rows with site = Case"."""
    note, glossary = find(record.notes, Code.SEPARATED), record.glossary
    cells = note.values["cells"] if note else {}
    diverging = diverging_terms(record, candidate)

    def covers(outer: str, inner: str) -> bool:
        return outer == inner or glossary[outer].contains(glossary[inner])

    explained = [t for t in candidate.terms if t in cells and any(covers(t, d) for d in diverging)]
    phrases = dict.fromkeys(phrase for term in explained for phrase in cells[term])
    others = [term for term in diverging if not any(covers(own, term) for own in explained)]
    clauses = [f"there are {in_words(phrases, most=6)}"] if phrases else []
    if others or not phrases:
        subject = listing(others) or "its columns"
        verb = "predicts" if len(others) == 1 else "together predict"
        clauses.append(f"{subject} {verb} some or all of the outcomes perfectly")
    return ", and ".join(clauses)
