"""Opens results that were stored in formats 1 to 3.

Those kept their findings only as sentences, and their terms only as names. This is the one place
that reads either, so the patterns here describe released wording and must never follow today's.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pyelcic._core.parallel import numerics
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.types import Status
from pyelcic._diagnostics import Code, Note, Severity, find
from pyelcic._errors import counted
from pyelcic._inputs.formulas import Formula, Term
from pyelcic._inputs.labels import factors_of, named_in, term_of_label
from pyelcic._results.plain import ARRAY, flatten, rebuild
from pyelcic._results.record import Record, Source

Stored = dict[str, Any]
RENAMED = {"companions": "other_criteria", "carriers": "representatives", "repeats": "frequencies"}
SPLINE = re.compile(r"(\w+::)?(ns|nsk|bs|cr|cs|cc|rcs|rcspline\.eval|poly)\(")


def load(stored: Stored) -> Record:
    number = stored["format"]
    stored = {1: _from_format_1, 2: _from_format_2}.get(number, dict)(stored)
    record: Record = rebuild(Record, _with_new_keys(stored) | {"notes": []})
    if number == 1:  # it ranked by `elcic`, and the correction follows from its data
        with numerics():
            correction = record.model.correction()
        record = replace(record, criterion=Criterion("elcic", record.design.n_units, correction))
    return replace(_with_its_criterion(_with_described_terms(record)), notes=_notes(stored, record))


def combined(result: Stored) -> Stored:
    """Migrate an average or a bootstrap."""
    notes = flatten(list(map(read_note, result["ensemble"]["notes"])))
    return result | {"ensemble": result["ensemble"] | {"notes": notes}}


def _from_format_1(stored: Stored) -> Stored:
    """Fill in what a format with one kind of model and one criterion had no need to keep."""
    renamed = {"model": "candidate", "criteria": "companions", "correlation": "auxiliary"}
    scores = {renamed.get(name, name): value for name, value in stored["scores"].items()}
    return stored | {
        "model": {"kind": "marginal", **{n: stored[n] for n in ("design", "corstrs", "moments")}},
        "scores": scores | {"message": np.full(len(stored["elcic"]), "", object)},
        "companions": stored["criteria"],
        "values": stored["elcic"],
        "criterion": None,
    }


def _from_format_2(stored: Stored) -> Stored:
    """Keep its rules: no floor under `car1`'s gaps, and any of a quantile's equally good lines.

    A model or method passes over the keys that are not its own.
    """
    earlier, source = {"gap_floor": 0.0, "takes_lowest": False}, stored["source"]
    if source and source["plan"]:
        source = source | {"plan": source["plan"] | {"method": earlier | source["plan"]["method"]}}
    versions = {"pyelcic": "0.2.0"}
    return stored | {"model": earlier | stored["model"], "source": source, "versions": versions}


def _with_new_keys(stored: Stored) -> Stored:
    own = {RENAMED.get(key, key): value for key, value in stored.items()}
    for key in ("model", "design", "scores"):
        if key in own and ARRAY not in own[key]:
            own[key] = _with_new_keys(own[key])
    if "statistic" in own and "message" in own:  # zero is a bound under any regularised statistic
        own["regularised"] = np.where(rebuild(Any, own["status"]) <= Status.OUTSIDE_HULL, 0, np.inf)
    for key in ("parts", "other_imputations"):
        own[key] = tuple(map(_with_new_keys, own.get(key, ())))
    if source := own.get("source"):
        has_engine = not source.get("is_native", True)
        own["source"] = source | {"options": source["plan"], "has_engine": has_engine}
    return own


def _with_its_criterion(record: Record) -> Record:
    """Name the criterion, so that no resample gives way to the regularised one."""
    if not (record.source and record.source.options):
        return record
    options = record.source.options | {"criterion": record.criterion.name}
    return replace(record, source=replace(record.source, options=options))


def _with_described_terms(record: Record) -> Record:
    if record.source is None:
        labels = [*record.terms, *(t for own in record.candidates for t in own.terms)]
        return replace(
            record, glossary={n: term_of_label(n) for n in (*labels, *record.column_names)}
        )
    source = _described_source(record.source)
    formulas, screened_out = source.formulas, set(record.screened_out)
    terms = [term for own in (*formulas.listed, formulas.full) for term in own.terms]
    others = (replace(o, source=_described_source(o.source)) for o in record.other_imputations)
    return replace(
        record,
        source=source,
        other_imputations=tuple(others),
        glossary={term.name: term for term in terms if term.name not in screened_out},
    )


def _described_source(source: Source) -> Source:
    full, *listed = map(_described_formula, (source.formulas.full, *source.formulas.listed))
    return replace(source, formulas=replace(source.formulas, full=full, listed=tuple(listed)))


def _described_formula(formula: Formula) -> Formula:
    def described(term: Term) -> Term:
        factors = tuple(factors_of(term.code)) if formula.fitted else term.factors
        return replace(term, factors=factors, is_column=term.code.strip("`") in term.variables)

    terms = tuple(map(described, formula.terms))
    splines = {
        factor: (*named_in(factor, term.variables), factor)[0]
        for term in terms
        for factor in term.factors
        if SPLINE.match(factor)
    }
    offsets = tuple(code for code in formula.offsets if code.startswith("offset("))
    return replace(
        formula,
        terms=terms,
        offsets=offsets,
        specials=tuple(code for code in formula.offsets if code not in offsets),
        has_dot=bool(re.search(r"(?<![\w.)\]`])\.(?![\w.])", formula.text)),
    ).with_transforms(splines, splines)


def _notes(stored: Stored, record: Record) -> list[Note]:
    notes = list(map(read_note, stored["notes"]))
    notes += [replace(read_note(text), severity=Severity.WARNING) for text in stored["warnings"]]
    if record.n_dropped and not (find(notes, Code.DROPPED_ROWS) or find(notes, Code.ZERO_WEIGHTS)):
        text, values = f"Dropped {counted(record.n_dropped, 'row')}.", {"count": record.n_dropped}
        notes.insert(0, Note(text, Severity.FACT, Code.DROPPED_ROWS, values))
    if others := stored.get("other_imputations"):
        names = sorted({name for own in others for name in own["source"]["sample"]["imputed"]})
        notes.append(Note("", Severity.FACT, Code.IMPUTATIONS, {"counts": dict.fromkeys(names)}))
    overlap = find(notes, Code.POOR_OVERLAP)
    if overlap and not overlap.values["has_model"]:
        unproven = [term for term in record.confounders if f"'{term}'" not in overlap.text]
        notes[notes.index(overlap)] = replace(
            overlap, values={"has_model": False, "unproven": unproven}
        )
    return notes


def _number(digits: str) -> int:
    return int(digits.replace(",", ""))


def _values_in(listed: str) -> list[str]:
    return re.findall(r"'.*?'(?=, | and |$)|\d[\d,]* more|(?!and)[^, ]+", listed, re.S)


# Each code's opening words, and the values that its groups give.
WORDING: list[tuple[Code, str, Callable[..., Stored]]] = [
    (
        Code.ZERO_WEIGHTS,
        r"Dropped ([\d,]+) of [\d,]+ rows \((?:zero weight|no trials)",
        lambda count: {"count": _number(count)},
    ),
    (
        Code.DROPPED_ROWS,
        r"Dropped ([\d,]+) of ([\d,]+) (rows[\w ]*?)(?: \(|: )(.*?)\)?\.$",
        lambda count, total, rows, reasons: {
            "count": _number(count),
            "total": _number(total),
            "rows": rows,
            "reasons": reasons,
        },
    ),
    (
        Code.DROPPED_UNITS,
        r"Dropped ([\d,]+) subjects? (.*)\.$",
        lambda count, reason: {"count": _number(count), "unit": "subject", "reason": reason},
    ),
    (Code.MANY_LOST, "Over a tenth of the rows", dict),
    (
        Code.TRUNCATED,
        r"Ending each subject at the first missed visit dropped ([\d,]+) of ([\d,]+)",
        lambda count, total: {"count": _number(count), "total": _number(total)},
    ),
    (Code.WEIGHTS_READ, "The weights are whole numbers", dict),
    (
        Code.EVENT_CODING,
        r"The event is (.*) = (.*?), and (.*) (?:is|are) censoring",
        lambda column, event, rest: {
            "column": column,
            "events": [event],
            "censored": _values_in(rest),
        },
    ),
    (
        Code.KNOTS,
        r"The curves' knots: (.*)\.$",
        lambda listed: {
            "knots": {n: k.split(", ") for n, k in re.findall(r"'(.*?)' at ([^;]*)", listed, re.S)}
        },
    ),
    (Code.CORRELATION_REJECTED, "No working correlation.*(?:Selection was|So only|The cov)", dict),
    (
        Code.CORRELATION_UNTESTED,
        r"The working correlations cannot be tested, because (.*?)\.(?: |$)",
        lambda reason: {"reason": reason},
    ),
    (
        Code.CORRELATION_INVALID,
        r"The estimated (\w+) correlation is invalid",
        lambda corstr: {"corstr": corstr},
    ),
    (
        Code.POOR_OVERLAP,
        r"The exposure .* has poor overlap\. (.*)",
        lambda rest: {"has_model": "No model of it" not in rest, "unproven": []},
    ),
    (Code.SIRS, "Screening by SIRS", dict),
    (Code.WINDOW, "Each resample's winner was found by|.* So the window search was used", dict),
    (Code.CHANGES_MEANING, "The models hold .* both with and without an interaction", dict),
    (Code.CANNOT_PREDICT, "The average cannot predict", dict),
]


def read_note(text: str) -> Note:
    for code, pattern, values in WORDING:
        if found := re.match(pattern, text, re.S):
            return Note(text, Severity.NOTE, code, values(*found.groups()))
    return Note(text)
