"""The sentences that describe a result, shared by both languages."""

from collections.abc import Iterable

import numpy as np

from pyelcic._errors import counted
from pyelcic._inputs.losses import losses
from pyelcic._results import effects
from pyelcic._results.ensemble import Averaged, BootstrapRuns
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record
from pyelcic._results.separation import why_separated

FEW_UNITS = 40
ERRORS = {
    "robust": "Standard errors are robust",
    "bias_reduced": "Standard errors are Mancl and DeRouen's",
    "kauermann_carroll": "Standard errors are Kauermann and Carroll's",
}
PENALTY_NAMES = {"scad": "SCAD", "mcp": "MCP", "lasso": "lasso"}


def model_kind(record: Record) -> str:
    if not record.path:
        return record.model.title
    refitted = " refitted" if record.path.refit else ""
    return f"{record.model.title}, {PENALTY_NAMES[record.path.penalty]} path{refitted}"


def sample_size(record: Record) -> str:
    sizes = [record.units_in_words] if record.design.panel else []
    sizes.append(counted(record.n_rows, "row"))
    if record.other_imputations:
        sizes.append(f"{record.n_imputations} imputations")
    return ", ".join(sizes)


def heading(record: Record) -> list[str]:
    facts = [
        sample_size(record),
        counted(record.model.n_equations, "equation"),
        counted(len(record.scores), "candidate"),
        record.criterion.definition.heading.format(c=record.criterion.correction),
    ]
    return [f"ELCIC selection: {model_kind(record)}", ", ".join(filter(None, facts))]


def facts(estimates: Estimates) -> str:
    text, values = f"ELCIC {estimates.criteria['elcic']:.3f}", estimates.correlation
    if estimates.model.is_regularised:
        criterion = estimates.record.criterion
        text += f", {criterion.definition.label} {estimates.criteria[criterion.name]:.3f}"
    if np.isfinite(estimates.scale):
        text += f", scale {estimates.scale:.4g}"
    if not estimates.model.has_correlation:
        return text
    corstr = estimates.estimate.corstr
    shown = _first([f"{value:.3f}" for value in values], 6)
    shown = f"{values[0]:.6g} per unit of time" if corstr == "car1" else shown
    return f"{text}, {corstr} correlation {shown}".rstrip()


def combined(record: Record, result: Averaged | BootstrapRuns) -> tuple[list[str], list[str]]:
    """The lines above and below the coefficients of an average or a bootstrap."""
    count = int(np.count_nonzero(result.ensemble.weights))
    notes = losses(record.notes)
    notes += [f"Note: {note.text}" for note in result.ensemble.notes]
    context = f"{model_kind(record)}; {sample_size(record)}"
    if isinstance(result, Averaged):
        title = f"Average of {counted(count, 'model')}, weighted by {record.criterion.name}"
        return [title, context], ["A term's coefficient is zero where it is absent.", *notes]
    shares = [f"{term} {share:.0%}" for term, share in result.terms.items()]
    model, share = next(iter(result.models.items()))
    above = [f"Bootstrap of the whole selection: {counted(count, 'resample')}", context]
    if table := effects.tabulate_resampled(record, result.effects):
        above += ["", *effects.describe_effects(record, table)]
    return above, [
        "The estimates are the winner's, and the intervals are percentiles.",
        f"Selected: {_first(shares, 12)}",
        f"Most often the winner: {model} ({share:.0%})",
        *notes,
    ]


def caveat(estimates: Estimates) -> str:
    """What to know before reading the coefficients: the rows dropped, and the errors' limits."""
    record = estimates.record
    sentences = [ERRORS[estimates.cov_type]]
    if (errors := record.model.resampled_errors(estimates.estimate)) is not None:
        sentences = ["Standard errors come from a bootstrap of `fit`"]
        if np.isnan(errors).any():
            sentences[0] += ", and are missing because it failed on too many resamples"
    if record.other_imputations:
        sentences[0] += ", and are pooled by Rubin's rules"
    elif estimates.cov_type != "robust":
        sentences[0] += f", with t on {estimates.reference.df} degrees of freedom"
    if record.design.nuisance:
        sentences[0] += " and allow for the estimated missing-data models"
    sentences[0] += "."
    if estimates.row != "full":
        ignored = "the selection and the shrinkage" if estimates.is_shrunk else "the selection"
        remedies = (
            "`bootstrap()` and `average()` allow" if record.is_repeatable else "`average()` allows"
        )
        subject = "These"
        if record.effect and estimates.row == 0 and not effects.is_modified(estimates):
            sentences.append("The exposure's interval allows for the selection.")
            subject = "The other"
        sentences.append(
            f"{subject} intervals and p-values ignore {ignored}, so they are optimistic. "
            f"{remedies} for the selection, and `.full` is free of it."
        )
    elif record.screened_out:
        sentences.append("Screening chose these terms, so the intervals are optimistic.")
    if record.design.n_units < FEW_UNITS and estimates.cov_type == "robust":
        sentences.append(_few_units(estimates))
    if estimates.is_separated:
        reason = why_separated(record, estimates.candidate)
        sentences.insert(0, f"Some coefficients are not estimable, because {reason}.")
    return " ".join([*losses(record.notes), *sentences])


def _few_units(fit: Estimates) -> str:
    n_units = fit.record.design.n_units
    if others := [name for name in fit.model.declaration.covariances if name != "robust"]:
        remedies = " or ".join(f"`cov_type='{name}'`" for name in others)
        return f"With {n_units} units robust errors are too small: use {remedies}."
    if fit.record.other_imputations:  # their intervals take t already
        return f"With {n_units} units robust errors can be too small."
    return (
        f"With {n_units} units robust errors can be too small: widen the intervals, with t on "
        f"{n_units - len(fit.params)} degrees of freedom in place of the normal."
        + (" `bootstrap()` helps less." if fit.record.is_repeatable else "")
    )


def _first(items: list[str], most: int) -> str:
    return ", ".join(items if len(items) <= most else [*items[:most], "..."])


def shorten(label: str, width: int) -> str:
    """Cut a label from the middle: names that share a long start differ at the end."""
    if len(label) <= width:
        return label
    half = (width - 5) // 2
    return f"{label[:half]} ... {label[-half:]}"


def model_labels(models: Iterable[object], width: int) -> list[str]:
    """Label formulas, best first. If any is too long, give each by its difference from the best."""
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
