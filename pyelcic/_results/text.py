"""The sentences that describe a result, shared by both languages."""

from pyelcic._errors import counted
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record

METHODS = {"wgee": "weighted GEE", "aipw": "AIPW"}
PENALTY_NAMES = {"scad": "SCAD", "mcp": "MCP", "lasso": "lasso"}


def model_kind(record: Record) -> str:
    kind = METHODS.get(record.method, "GEE" if record.design.panel else "GLM")
    if record.path:
        kind += f", {PENALTY_NAMES[record.path.penalty]} path"
        kind += " refitted" if record.path.refit else ""
    return f"{kind}, {record.design.family}"


def sample_size(record: Record) -> str:
    design = record.design
    rows = design.n_rows
    if design.inverse_probability is not None:
        rows = int((design.inverse_probability > 0).sum())
    subjects = f"{counted(design.n_units, 'subject')}, " if design.panel else ""
    return subjects + counted(rows, "row")


def heading(record: Record) -> list[str]:
    equations = counted(record.design.rank + len(record.moments), "equation")
    return [
        f"ELCIC selection: {model_kind(record)}",
        f"{sample_size(record)}, {equations}, {counted(len(record.elcic), 'candidate')}",
    ]


def caveat(estimates: Estimates) -> str:
    text = "Standard errors are robust"
    if estimates.record.design.nuisance:
        text += " and allow for the estimated missing-data models"
    ignored = "the selection and the shrinkage" if estimates.is_shrunk else "the selection"
    return f"{text}. These intervals and p-values ignore {ignored}, so they are optimistic."


def shorten(label: str, width: int) -> str:
    """Cut from the middle: formulas that share a long start differ at the end."""
    if len(label) <= width:
        return label
    half = (width - 5) // 2
    return f"{label[:half]} ... {label[-half:]}"
