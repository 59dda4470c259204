"""The sentences that describe a result, shared by both languages."""

from collections.abc import Iterable

from pyelcic._errors import counted
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record

PENALTY_NAMES = {"scad": "SCAD", "mcp": "MCP", "lasso": "lasso"}


def model_kind(record: Record) -> str:
    if not record.path:
        return record.model.title
    path = f"{PENALTY_NAMES[record.path.penalty]} path{' refitted' * record.path.refit}"
    return record.model.title.replace(", ", f", {path}, ", 1)


def sample_size(record: Record) -> str:
    design = record.design
    rows = design.n_rows
    if design.inverse_probability is not None:
        rows = int((design.inverse_probability > 0).sum())
    subjects = f"{counted(design.n_units, 'subject')}, " if design.panel else ""
    return subjects + counted(rows, "row")


def heading(record: Record) -> list[str]:
    equations = counted(record.model.n_equations, "equation")
    criterion = record.criterion
    ranked_by = f", ranked by {criterion.name} (c = {criterion.correction:.3f})"
    ranked_by = "" if criterion.name == "elcic" else ranked_by
    candidates = counted(len(record.scores), "candidate")
    return [
        f"ELCIC selection: {model_kind(record)}",
        f"{sample_size(record)}, {equations}, {candidates}{ranked_by}",
    ]


def caveat(estimates: Estimates) -> str:
    text = "Standard errors are robust"
    if estimates.record.design.nuisance:
        text += " and allow for the estimated missing-data models"
    ignored = "the selection and the shrinkage" if estimates.is_shrunk else "the selection"
    return f"{text}. These intervals and p-values ignore {ignored}, so they are optimistic."


def shorten(label: str, width: int) -> str:
    """Cut from the middle: names that share a long start differ at the end."""
    if len(label) <= width:
        return label
    half = (width - 5) // 2
    return f"{label[:half]} ... {label[-half:]}"


def model_labels(models: Iterable[object], width: int) -> list[str]:
    """Formulas, best first. If any is too long, each is given by how it differs from the best."""
    labels = [str(model) for model in models]
    if max(map(len, labels)) <= width or not all("~" in label for label in labels):
        return [shorten(label, width) for label in labels]
    best, *_ = terms = [
        [t.strip() for t in label.split("~", 1)[1].split(" + ")] for label in labels
    ]
    relative = []
    for own in terms:
        changes = [("+", t) for t in own if t not in best] + [
            ("-", t) for t in best if t not in own
        ]
        changes = [(sign, term) for sign, term in changes if term != "1"]
        room = max((width - 4) // max(len(changes), 1) - 3, 13)
        words = [f"{sign} {shorten(term, room)}" for sign, term in changes]
        relative.append(shorten(" ".join(["best", *words]), width))
    return relative
