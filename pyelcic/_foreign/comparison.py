"""Fitted models as a front end: their rows, variables and columns enter the shared analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from pyelcic._analysis.catalog import SELECTORS, read_criterion
from pyelcic._analysis.interfaces import Method, Options
from pyelcic._analysis.methods.clustered import Clustered
from pyelcic._analysis.methods.regression import Regression
from pyelcic._analysis.pipeline import analyse, build_frames
from pyelcic._analysis.samples import draw_samples
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.parallel import Workers
from pyelcic._core.search.correlations import CorrelationEvidence
from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics, Note
from pyelcic._errors import InputError
from pyelcic._foreign.alignment import align
from pyelcic._foreign.description import ForeignFit
from pyelcic._foreign.given_fits import GivenFits
from pyelcic._inputs import visits
from pyelcic._inputs.formulas import Formula, Formulas, Matrix
from pyelcic._inputs.labels import named_in, term_of_label
from pyelcic._inputs.losses import note_dropped_rows, telling_of_losses
from pyelcic._inputs.options import read_fields
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable
from pyelcic._results.record import Record

# Gives the user's full design and visit times, either of them None, on one fit's rows.
Context = Callable[[int], tuple[Matrix | None, Variable | None]]
OUTCOME = "(outcome)"


class ComparedClusters(Clustered):
    """The method for clustered fits. Each brings its own correlation, so none is chosen for it."""

    adapts_to_schedule = False

    def _in_stages(
        self,
        models: list[MarginalModel],
        evidence: CorrelationEvidence,
        finding: Note | None,
        diagnostics: Diagnostics,
    ) -> list[Model]:
        return [*models]


def compare_fits(
    labels: Sequence[Any],
    fits: Sequence[ForeignFit],
    context: Context,
    arguments: Mapping[str, Any],
    diagnostics: Diagnostics,
) -> tuple[Record, Sample]:
    """Rank the fits. Returns the record, and the sample among the `leading` fit's rows."""
    first = leading(fits)
    fits = [
        align(fit, label, fits[first], labels[first])
        for fit, label in zip(fits, labels, strict=True)
    ]
    lead, (full, time) = fits[first], context(first)
    method = _read_method(fits, arguments, time, diagnostics)
    if lead.dependence:
        time = _read_time(fits, time, cast(Clustered, method).needs_order)
    declaration = SELECTORS[_function(lead)].declaration
    options = Options(
        declaration, method, GivenFits(labels, fits), Workers(), read_criterion(arguments)
    )

    variables = _levels_and_numbers(fits)
    formulas = Formulas(_union_formula(fits, lead.response, variables))
    outcome, columns = Variable(lead.response, lead.y), {}
    if lead.equations:
        columns = dict(lead.equations.columns)
        if lead.equations.levels:
            outcome = replace(outcome, kind="ordered", labels=lead.equations.levels)
    subjects = lead.dependence.subjects if lead.dependence else columns.pop("groups", None)
    data = Data(
        declaration,
        variables | {OUTCOME: outcome},
        () if subjects is None else (Variable("groups", subjects.astype(float)),),
        time,
        None if lead.weights is None else Variable("weights", lead.weights),
        None if lead.offset is None else Variable("offset", lead.offset),
        extra={name: (Variable(name, values),) for name, values in columns.items()},
    )
    if n_missing := max(fit.n_missing for fit in fits):
        reason = "the fits' own program left them out for missing values"
        rows = "rows before the comparison"
        note_dropped_rows(n_missing, n_missing + len(lead.y), reason, diagnostics, rows)
    with telling_of_losses(diagnostics):
        (sample,), _ = draw_samples(options, formulas, [data], diagnostics)
        if lead.event:
            diagnostics.note(f"The event is {lead.response} = '{lead.event}'.")
        encoded = Encoded(
            sample.take(data.variables[OUTCOME]),
            _full_matrix(fits, full, formulas.full, sample.rows),
            trials=None if lead.trials is None else lead.trials[sample.rows],
        )
        frames = build_frames(options, formulas, [sample], [encoded], diagnostics)
        record = analyse(frames, diagnostics)
    return replace(record, event=lead.event), record.require_source().sample


def leading(fits: Sequence[ForeignFit]) -> int:
    """The fit whose rows and clusters the others must match."""
    if not fits:
        raise InputError("`fits` is empty. Give at least one fitted model.")
    return next((position for position, fit in enumerate(fits) if fit.dependence), 0)


def _function(fit: ForeignFit) -> str:
    """The `select_*` function that fits the same model."""
    if fit.equations:
        return fit.equations.kind
    return "gee" if fit.dependence else "glm"


def _read_method(
    fits: Sequence[ForeignFit],
    arguments: Mapping[str, Any],
    time: Variable | None,
    diagnostics: Diagnostics,
) -> Method:
    family = replace(fits[0].family, quasi=any(fit.family.quasi for fit in fits))
    if not any(fit.dependence for fit in fits):
        if time or arguments.get("max_lag") is not None:
            raise InputError("`time` and `max_lag` apply to clustered fits, and there is none.")
        own = fits[0].equations
        return read_fields(SELECTORS[own.kind].method, own.arguments) if own else Regression(family)
    corstrs = [fit.dependence.corstr if fit.dependence else "independence" for fit in fits]
    method = read_fields(ComparedClusters, {**arguments, "family": family, "corstr": corstrs})
    if method.joint is False and len(set(corstrs)) > 1:
        diagnostics.note(
            "With `joint=False` the table ranks mean structures, not their correlations."
        )
    return method


def _read_time(fits: Sequence[ForeignFit], time: Variable | None, ordered: bool) -> Variable | None:
    if time is None:
        own = [fit.dependence.time for fit in fits if fit.dependence and fit.dependence.time]
        if any(fit.dependence and fit.dependence.corstr == "ar1" for fit in fits):
            own = [_in_level_order(variable) for variable in own]
        if ordered and len({visits.visit_positions(t, ordered).tobytes() for t in own}) > 1:
            raise InputError("The fits have different visits. Refit them alike, or give `time`.")
        time = own[0] if own else None
    if time and time.missing.any():
        raise InputError(f"'{time.name}' is missing in a row that the fits use. Fill it in.")
    return time


def _in_level_order(time: Variable) -> Variable:
    """Order labels that have no natural order by their factor's levels, as an AR(1) fit did."""
    if time.kind == "category":
        try:
            visits.visit_positions(time, ordered=True)
        except InputError:
            return replace(time, kind="ordered")
    return time


def _levels_and_numbers(fits: Sequence[ForeignFit]) -> dict[str, Variable]:
    """The fits' variables, in a form that drops no row: the fits have chosen their rows."""
    return {
        name: replace(variable, labels=[v if str(v).strip() else repr(v) for v in variable.labels])
        for fit in fits
        for name, variable in fit.variables.items()
        if np.isfinite(variable.values).all()
    }


def _union_formula(
    fits: Sequence[ForeignFit], response: str, variables: Mapping[str, Variable]
) -> Formula:
    labels = list(dict.fromkeys(term for fit in fits for term in fit.terms))
    terms = {label: term_of_label(label, variables) for label in labels}
    declaring = r"\b(C|factor|ordered)\(\W*%s\W*[,)]"
    formula = Formula(
        text=" + ".join(labels),
        response=response,
        intercept=True,
        terms=tuple(terms.values()),
        response_variables=(OUTCOME,),
        declared=frozenset(named_in(" ".join(labels), variables, declaring)),
        fitted=True,
    )
    columns, splines = {}, set()
    for fit in fits:
        for number, term in enumerate(map(terms.__getitem__, fit.terms)):
            if len(term.factors) == len(term.variables) == 1 and not term.is_column:
                values = fit.matrix.values[np.equal(fit.matrix.assign, number)]
                # A factor's columns take one more distinct value than there are of them.
                if np.unique(values, axis=1).shape[1] > len(values) + 1:
                    columns[term.name] = term.variables[0]
                    splines |= {term.name} if len(values) > 1 else set()
    return formula.with_transforms(columns, splines)


def _full_matrix(
    fits: Sequence[ForeignFit], given: Matrix | None, formula: Formula, rows: Array
) -> Matrix:
    """The user's full design, or else each distinct column of the fits."""
    term_of = {
        name: formula.names.index(fit.terms[term])
        for fit in fits
        for name, term in zip(fit.matrix.names, fit.matrix.assign, strict=True)
        if term >= 0
    }
    columns: dict[bytes, tuple[str, Array]] = {}
    for matrix in [given] if given else [fit.matrix for fit in fits]:
        for name, column in zip(matrix.names, matrix.values[:, rows], strict=True):
            columns.setdefault(column.tobytes(), (name, column))
    names = [name for name, _ in columns.values()]
    if not names:
        raise InputError("No fit has a coefficient, so there are no equations. Give `full`.")
    values = np.array([column for _, column in columns.values()]).reshape(len(names), len(rows))
    return Matrix(values, names, [term_of.get(name, -1) for name in names])
