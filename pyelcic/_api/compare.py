"""`compare`, the Python front end for fitted models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._api.index import describe_index
from pyelcic._api.selection import Selection
from pyelcic._api.types import Criterion
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array, Status
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError
from pyelcic._foreign.alignment import align, same_values
from pyelcic._foreign.comparison import compare_fits, leading
from pyelcic._foreign.description import ForeignFit
from pyelcic._foreign.from_lifelines import is_lifelines_fit, read_lifelines_fit
from pyelcic._foreign.from_statsmodels import is_statsmodels_fit, read_statsmodels_fit
from pyelcic._foreign.statsmodels_rowwise import is_rowwise_fit, read_rowwise_fit
from pyelcic._frontend.columns import InputFrame, to_variable
from pyelcic._frontend.matrices import Encoder, blueprint
from pyelcic._frontend.parsing import Parser
from pyelcic._frontend.recipes import Recipe, describe
from pyelcic._inputs.formulas import Matrix
from pyelcic._inputs.variables import Variable, check_factor
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record
from pyelcic.r._adapters import read_fit, read_frame


def compare(
    fits: Sequence[Any] | Mapping[Any, Any],
    *,
    data: Any = None,
    full: Any = None,
    time: Any = None,
    joint: bool | None = None,
    max_lag: int | None = None,
    criterion: Criterion | None = None,
) -> Selection:
    """Rank models that are already fitted, to the same rows and outcome.

    Each fit is scored at its own estimates, on the equations of one full model. A fit is refused
    if, as it is read here, it does not reproduce its own results.

    Parameters
    ----------
    fits : list or dict
        statsmodels OLS, WLS, GLM and GEE results, and rpy2 objects of class lm, glm, geeglm, geese,
        PGEE and MGEE, also as pandas2ri or numpy2ri converted them. Or Cox, ordinal or quantile
        fits: statsmodels' PHReg, OrderedModel and QuantReg, lifelines' CoxPHFitter and
        CoxTimeVaryingFitter, and R's coxph, clogit, polr and rq.
        A dict's keys label the table. Among clustered fits, a GLM counts as independence.
    data : data frame, optional
        It is needed for `full` as a formula, for `time` as a name, for lifelines' fits, and for
        fits whose data R can no longer find.
    full : str or fit, optional
        The full model, as a formula or a fit; by default the union of the fits' designs.
    time : str or array, optional
        The visit, where the fits do not carry it: a column's name, or one value for each row.
    joint : bool, optional
        Whether clustered fits are ranked on their mean and working correlation together, or on
        the mean alone. The default is together, except under `"elcicr"`.
    max_lag : int, optional
        The longest lag that has a correlation equation; by default a tenth of the number of
        subjects, and at least 2.
    criterion : {"elcic", "elcicc", "elcicr", "extended"}, optional
        The criterion that orders the table and gives `delta` and `weight`, as in `select_glm`.

    Returns
    -------
    Selection
        Its `table` has one row for each fit, best first.

    See Also
    --------
    select_glm : Fits the candidates too, and gives the criterion's formula.
    r.geeglm : Fits a GEE in R, from a Python data frame.

    Notes
    -----
    A common mistake is to let each fit drop its own incomplete rows. The fits then have different
    samples, and are refused. Drop the rows that lack any variable of the full model first.

    References
    ----------
    Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
        empirical likelihood. Statistica Sinica. doi:10.5705/ss.202020.0254

    Examples
    --------
    >>> import pyelcic
    >>> import statsmodels.formula.api as smf
    >>> data = pyelcic.simulate.panel(100, seed=1)
    >>> fits = {
    ...     "empty": smf.gee("y ~ 1", "id", data).fit(),
    ...     "both": smf.gee("y ~ x1 + x2", "id", data).fit(),
    ... }
    >>> pyelcic.compare(fits, joint=False).table["model"].tolist()
    ['both', 'empty']
    """
    if _is_r_object(fits) or not isinstance(fits, Mapping | list | tuple):
        raise InputError("`fits` must be a list or a dict of fitted models.")
    named = dict(fits) if isinstance(fits, Mapping) else dict(enumerate(fits))
    options, diagnostics = (
        {"joint": joint, "max_lag": max_lag, "criterion": criterion},
        Diagnostics(),
    )
    with numerics():
        read = [_read(fit, label, data, diagnostics) for label, fit in named.items()]
        labels = list(named) if isinstance(fits, Mapping) else [fit.formula for fit in read]

        def context(first: int) -> tuple[Matrix | None, Variable | None]:
            lead = read[first]
            return _full(full, data, lead, labels[first], diagnostics), _time(time, data, lead)

        record, sample = compare_fits(labels, read, context, options, diagnostics)
        record = _with_recipes(record, read)
    units, index, lead = None, None, read[leading(read)]
    if lead.rows is not None:
        first_rows = sample.rows[sample.panel.bounds[:-1]] if sample.panel else sample.rows
        unit = "stratum of row" if sample.units_from == "strata" else "row"
        units = np.array([f"{unit} {label}" for label in lead.rows[first_rows]])
        own = pd.Index(lead.rows if lead.index is None else lead.index)
        index = describe_index(own[sample.rows[record.fitted_rows]])
    return Selection(replace(record, units=units, index=index))


def _with_recipes(record: Record, fits: list[ForeignFit]) -> Record:
    recipes = list(map(_recipe, fits))
    for row, number in enumerate(record.scores.candidate):
        is_solved = record.scores.status[row] in {Status.OK, Status.OUTSIDE_HULL}
        if fits[number].equations and recipes[number]["recipe"] and is_solved:
            # Predictions follow the coefficients that we report: those of an exact quantile, or
            # with a hidden constant moved into the cut points.
            fit = Estimates(record, row)
            columns = [column for _, column in fit.origins[: len(fit.columns)]]
            own = recipes[number]["recipe_map"][columns]
            recipes[number]["recipe_params"] = fit.params[: len(columns)] @ own
    candidates = [
        replace(candidate, foreign={**(candidate.foreign or {}), **recipe})
        for candidate, recipe in zip(record.candidates, recipes, strict=True)
    ]
    return replace(record, candidates=candidates)


def _is_r_object(value: Any) -> bool:
    return type(value).__module__.startswith("rpy2.")


def _read(fit: Any, label: Any, data: Any, diagnostics: Diagnostics) -> ForeignFit:
    if is_statsmodels_fit(fit):
        return read_statsmodels_fit(fit, label)
    if _is_r_object(fit):
        return read_fit(fit, label, data)
    if is_rowwise_fit(fit):
        return read_rowwise_fit(fit, label)
    if is_lifelines_fit(fit):
        return read_lifelines_fit(fit, label, None if data is None else _frame(data))
    model = type(getattr(fit, "model", None)).__name__
    if model == "OrdinalGEE":
        raise InputError(
            f"The fit '{label}' is a GEE for an ordinal outcome, which has no equations here. Use "
            "OrderedModel, or `select_ordinal` with `groups`."
        )
    kind = type(fit).__name__ + ("" if model == "NoneType" else f", from {model}")
    raise InputError(
        f"The fit '{label}' is a {kind}. Give what .fit() returns for "
        "statsmodels' OLS, WLS, GLM, GEE, PHReg, OrderedModel or QuantReg (refit Logit or Poisson "
        "as a GLM) or for lifelines' Cox models, or rpy2 objects of class lm, glm, geeglm, geese, "
        "PGEE, MGEE, coxph, clogit, polr or rq."
    )


def _frame(data: Any) -> pd.DataFrame:
    return data if isinstance(data, pd.DataFrame) else _table(data, "data").frame


def _table(data: Any, argument: str) -> InputFrame:
    if data is None:
        raise InputError(f"`{argument}` names columns, so give `data` too.")
    if _is_r_object(data):
        return InputFrame(read_frame(data))
    return InputFrame(data)


def _full(
    full: Any, data: Any, lead: ForeignFit, label: Any, diagnostics: Diagnostics
) -> Matrix | None:
    if full is None:
        return None
    if not isinstance(full, str):
        return align(_read(full, "full", data, diagnostics), "full", lead, label).matrix
    table = _table(data, "full")
    rows, parser = _find_rows(table, lead), Parser(table.names, [lead.response])
    parsed = parser.parse(full, "full")
    if parsed.formula.response not in {"", lead.response} and lead.response in table.names:
        raise InputError(
            f"`full` has the outcome '{parsed.formula.response}', but the fits have "
            f"'{lead.response}'."
        )
    variables = {name: table.variable(name).take(rows) for name in parsed.formula.covariates}
    for name, variable in variables.items():
        if variable.missing.any():
            raise InputError(
                f"'{name}' of `full` is missing in rows that the fits use. Refit them to the rows "
                "that are complete for the full model."
            )
        if variable.is_labelled:
            check_factor(variable, name in parsed.formula.declared, diagnostics)
    encoder = Encoder(parser, variables.__getitem__, len(rows))
    return encoder.matrix(blueprint(parsed.terms, parsed.formula.intercept))


def _time(time: Any, data: Any, lead: ForeignFit) -> Variable | None:
    if time is None:
        return None
    if data is None and not isinstance(time, str):
        if np.shape(time) != lead.y.shape:
            raise InputError(f"`time` needs one value for each of the fits' {len(lead.y):,} rows.")
        return to_variable("time", pd.Series(time))
    table = _table(data, "time")
    variable = table.role(time, "time")
    return variable and variable.take(_find_rows(table, lead))


def _find_rows(table: InputFrame, fit: ForeignFit) -> Array:
    """The rows of `table` that the fit used, proved by the values that the two share."""
    known = {n: v.values for n, v in fit.variables.items() if not v.is_labelled}
    # The first column of a two-column outcome counts successes.
    known[fit.response] = fit.y if fit.trials is None else fit.y * fit.trials
    shared = {name: table.variable(name) for name in known if name in table.names}
    if fit.equations and fit.equations.levels and fit.response in shared:
        # The fit has only the ranks of an ordinal outcome.
        shared[fit.response] = replace(shared[fit.response], kind="ordered")
    for rows in _possible_rows(table, fit):
        if all(_agrees(variable.take(rows), known[name]) for name, variable in shared.items()):
            return rows
    raise InputError("`data` does not hold the rows that the fits used. Give the frame they had.")


def _agrees(variable: Variable, values: Array) -> bool:
    if not variable.is_labelled and variable.kind != "boolean":
        return same_values(variable.values, values)
    return len(set(zip(variable.values, values, strict=True))) == len(set(values))


def _possible_rows(table: InputFrame, fit: ForeignFit) -> Iterator[Array]:
    """By index, by R's row numbers, or in order."""
    if fit.rows is not None:
        for names in (table.frame.index.map(str), pd.RangeIndex(1, len(table) + 1).map(str)):
            if names.is_unique and ((rows := names.get_indexer(fit.rows)) >= 0).all():
                yield rows
    if len(table) == len(fit.y):
        yield np.arange(len(table))


def _recipe(fit: ForeignFit) -> dict[str, Any]:
    """Our own recipe for the fit's formula, kept only if it gives the fit's linear predictor."""
    nothing = {"recipe": None, "recipe_params": np.zeros(0)}
    parser = Parser(list(fit.variables))
    encoder = Encoder(parser, fit.variables.__getitem__, len(fit.y))
    try:
        parsed = parser.parse(fit.right_side, "formula")
        plan, offsets = (
            blueprint(parsed.terms, parsed.formula.intercept),
            blueprint(parsed.offsets, False),
        )
        matrix, offset = encoder.learn(plan), encoder.column(offsets, learn=True)
    except InputError:
        return nothing
    target, sizes = fit.predictor(), np.linalg.norm(matrix.values, axis=1)
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        return nothing
    params = np.linalg.lstsq(matrix.values.T / sizes, target, rcond=None)[0] / sizes
    if not same_values(params @ matrix.values, target):
        return nothing
    recipe = Recipe(
        names=parser.names,
        examples=describe(fit.variables, encoder.lookup),
        matrices=[plan],
        assign=[matrix.assign],
        offsets=offsets,
        offset=fit.offset is not None and not same_values(offset, fit.offset),
    )
    # The fit's own columns as combinations of ours, for standard errors.
    to_own = np.linalg.lstsq(matrix.values.T / sizes, fit.matrix.values.T, rcond=None)[0].T / sizes
    return {"recipe": dict(recipe), "recipe_params": params, "recipe_map": to_own}
