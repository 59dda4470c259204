"""A report, from what R knows of a selection's factors and of its bootstrap."""

from dataclasses import replace
from typing import Any

from pyelcic._bridge.dialect import in_r
from pyelcic._diagnostics import Code, Note
from pyelcic._report.bootstrap import BootstrapSummary
from pyelcic._report.context import Context
from pyelcic._report.paper import write_up
from pyelcic._results.migration import read_note
from pyelcic._results.record import Record
from pyelcic._wire import strings, vector


def report_for_r(record: Record, request: dict[str, Any]) -> dict[str, Any]:
    levels = {
        factor["name"]: {own["level"]: strings(own["endings"]) for own in factor["levels"]}
        for factor in request["factors"]
    }
    resamples = _read_resamples(request["bootstrap"]) if request.get("bootstrap") else None
    versions = {"R": request["r_version"]} if request.get("r_version") else {}
    n_given = int(request["n_given"]) if request.get("n_given") else None
    n_imputed = {name: int(count) for name, count in (request.get("n_imputed") or {}).items()}
    context = Context(levels, versions, request.get("condition"), n_given, n_imputed)
    paper = write_up(record, context, request.get("exponentiate"), resamples, request["cov_type"])
    shown = replace(paper.display, notes=list(map(in_r, paper.display.notes)))
    return {
        "table": paper.columns,
        "effect": paper.effect,
        "methods": paper.methods,
        "display": vars(shown) | {"lines": shown.lines(paper.methods)},
    }


def _read_notes(fields: dict[str, Any]) -> list[Note]:
    notes = strings(fields["notes"])
    if fields.get("note_codes") is None:  # stored before format 4
        return list(map(read_note, notes))
    codes = (Code(code) if code else None for code in strings(fields["note_codes"]))
    return [Note(text, code=code) for text, code in zip(notes, codes, strict=True)]


def _read_resamples(fields: dict[str, Any]) -> BootstrapSummary:
    origin, effect = fields.get("origin") or {}, fields.get("effect_limits")
    return BootstrapSummary(
        names=list(strings(fields["names"])),
        params=vector(fields["params"]),
        limits=vector(fields["limits"]).reshape(2, -1).T,
        effect_limits=None if effect is None else vector(effect).reshape(2, -1).T,
        terms=dict(zip(strings(fields["terms"]), vector(fields["frequencies"]), strict=True)),
        n_winners=int(fields["n_winners"]),
        n_failures=int(fields["n_failures"]),
        notes=_read_notes(fields),
        seed=int(origin["seed"]) if origin else None,
        fingerprint=origin.get("fingerprint"),
    )
