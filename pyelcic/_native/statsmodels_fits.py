"""One function for each of statsmodels' classes.

Each result holds our covariance. statsmodels' own robust ones are absent (`QuantReg` with
clusters), too small (`PHReg` with ties or entry), or not the kind that was asked for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy
import statsmodels.api as sm
from scipy import stats
from statsmodels.duration.hazard_regression import PHRegResults
from statsmodels.miscmodels.ordinal_model import OrderedModel

from pyelcic._core.types import Array
from pyelcic._frontend.kept import unpack
from pyelcic._native import follow_up, statsmodels_parts
from pyelcic._native.agreement import Refitted
from pyelcic._native.formulas import Written, write
from pyelcic._native.rows import NativeRows, unused_name
from pyelcic._native.spelling import Patsy, is_name

DISTRIBUTIONS = {"logit": "logit", "probit": "probit", "cloglog": stats.gumbel_l}
AS_GOOD = 0.01  # the most that a quantile fit's total loss may differ, in rows' mean losses


@dataclass(frozen=True)
class _Built:
    """A model, and our estimates in the order of its parameters."""

    model: Any
    order: Array
    params: Array
    covariance: Array
    notes: tuple[str, ...]

    def refitted(self, result: Any, params: Any = None, *notes: str, **options: Any) -> Refitted:
        own = np.asarray(result.params if params is None else params)
        return Refitted(result, own[np.argsort(self.order)], (*self.notes, *notes), **options)


def _build(kind: Any, rows: NativeRows, y: Any, **arguments: Any) -> _Built:
    # Not the caller's variables, which patsy would take for any column that new data lack.
    scope = patsy.EvalEnvironment([{"np": np}])
    models = []

    def columns_of(written: Written) -> Array:
        left, frame = _with_outcome(rows, written.frame, y, scope)
        formula = f"{left} ~ {written.right}"
        models.append(kind.from_formula(formula, data=frame, eval_env=scope, **arguments))
        return models[-1].exog

    written, positions = write(rows, Patsy, columns_of)
    model, fit = models[-1], rows.fit
    model.exog_names[: len(positions)] = [rows.names[position] for position in positions]
    order = np.append(positions, np.arange(len(positions), len(fit.params)))
    return _Built(model, order, fit.params[order], fit.covariance[order][:, order], written.notes)


def _with_outcome(
    rows: NativeRows, frame: pd.DataFrame, y: Any, scope: Any
) -> tuple[str, pd.DataFrame]:
    """The formula's left side and data. A transform is kept if patsy gives the same numbers."""
    code, is_number = rows.kept["outcome"], isinstance(y, np.ndarray)
    variables = rows.variables(code) if code and code not in rows.parser.columns else None
    if variables and is_number:
        wider = frame.assign(**{n: unpack(own) for n, own in variables.items() if n not in frame})
        try:
            left = Patsy(rows.recipe, rows.parser, variables).term(code)
            if np.array_equal(patsy.dmatrix(f"0 + {left}", wider, scope), y[:, None]):
                return left, wider
        except (patsy.PatsyError, ValueError):
            pass
    # OrderedModel looks the text of the left side up in the data.
    name = rows.response if is_number or is_name(rows.response) else "outcome"
    name = unused_name(name, {"Q", *frame})
    return Patsy.quote(name), frame.assign(**{name: y})


def _hold(result: Any, covariance: Array, cov_type: str, df: float) -> None:
    """Put our covariance in a result, which derives its errors, tests and intervals on demand."""
    own = result._results
    own.cov_params_default, own.cov_type, own.use_t = covariance, cov_type, bool(np.isfinite(df))
    own.cov_kwds = {"description": f"Standard errors are pyelcic's, of the type '{cov_type}'."}
    if own.use_t:
        own.df_resid_inference = df


def glm(rows: NativeRows) -> Refitted:
    fit, design = rows.fit, rows.record.design
    built = _build(
        sm.GLM,
        rows,
        rows.y,
        family=statsmodels_parts.family(design.family),
        offset=rows.take(design.offset),
        var_weights=rows.written.weights,
    )
    result = built.model.fit(built.params, scale="X2" if design.family.quasi else None)
    cov_type = "HC0" if fit.cov_type == "robust" else fit.cov_type
    _hold(result, built.covariance, cov_type, fit.reference.df)
    return built.refitted(result)


def gee(rows: NativeRows) -> Refitted:
    fit, design, corstr = rows.fit, rows.record.design, rows.fit.estimate.corstr
    assert design.panel is not None
    visits = design.panel.visits[rows.order].astype(np.int64)
    structure = statsmodels_parts.correlation(rows, visits)
    ours = structure.dep_params
    # Only there is statsmodels' moment estimator ours.
    is_free = corstr == "independence" or (
        corstr == "exchangeable" and rows.written.weights is None
    )
    built = _build(
        sm.GEE,
        rows,
        rows.y,
        groups=rows.groups,
        time=visits,
        family=statsmodels_parts.family(design.family),
        cov_struct=structure,
        update_dep=is_free,
        offset=rows.take(design.offset),
        weights=rows.written.weights,
    )
    structure.dep_params = ours  # Unstructured starts afresh in a new model
    scale = "X2" if design.family.quasi else None
    result, notes = built.model.fit(start_params=built.params, ddof_scale=0, scale=scale), []
    if not is_free:
        notes.append(
            f"The {corstr} correlation is held at our estimate. statsmodels' own moment estimator "
            "would give other coefficients."
        )
    if fit.cov_type != "robust":
        own = result._results
        own.cov_type = "bias_reduced"
        own.cov_params_default = own.cov_robust_bc = built.covariance
        notes.append(
            f"The covariance that statsmodels calls 'bias_reduced' is our '{fit.cov_type}'. Its "
            "intervals and tests are normal, where ours are t."
        )
    return built.refitted(result, None, *notes)


def phreg(rows: NativeRows) -> Refitted:
    (time, entry), strata = follow_up.times(rows), follow_up.strata(rows)
    labels = [np.asarray(column) for column in strata.values()]
    if len(labels) > 1:
        labels = [np.array([" / ".join(map(str, row)) for row in zip(*labels, strict=True)])]
    built = _build(
        sm.PHReg,
        rows,
        time,
        status=follow_up.events(rows),
        # PHReg counts a row as at risk at its entry time, and we only after it.
        entry=None if entry is None else np.nextafter(entry, np.inf),
        strata=labels[0] if labels else None,
        offset=rows.take(rows.record.design.offset),
        ties="efron",
    )
    params = built.model.fit(start_params=built.params).params
    built.model.groups = rows.groups
    return built.refitted(PHRegResults(built.model, params, built.covariance, 1.0, "robust"))


def ordered_model(rows: NativeRows) -> Refitted:
    design, width = rows.record.design, len(rows.names)
    grades = pd.Categorical.from_codes(rows.y.astype(int), rows.record.model.outcomes, ordered=True)
    distribution = DISTRIBUTIONS[design.family.link_name]
    options = {"distr": distribution, "offset": rows.take(design.offset)}
    try:
        built = _build(OrderedModel, rows, grades, **options)
    except ValueError:
        if width:
            raise
        # From a formula it takes the rank of no columns, which older NumPy refuses.
        model, fit = OrderedModel(pd.Series(grades), None, **options), rows.fit
        built = _Built(model, np.arange(len(fit.params)), fit.params, fit.covariance, ())
    # Its parameters are the first cut point, and the logs of the gaps to the others.
    gaps, later = np.diff(rows.fit.cutpoints), np.arange(width + 1, len(built.params))
    start, slopes = built.params.copy(), np.eye(len(built.params))
    start[later], slopes[later, later], slopes[later, later - 1] = np.log(gaps), 1 / gaps, -1 / gaps
    result = built.model.fit(start, method="bfgs", disp=False)
    _hold(result, slopes @ built.covariance @ slopes.T, "robust", np.inf)
    params = np.asarray(result.params)
    cutpoints = built.model.transform_threshold_params(params)[1:-1]
    return built.refitted(result, np.append(params[:width], cutpoints))


def quantreg(rows: NativeRows) -> Refitted:
    built, q = _build(sm.QuantReg, rows, rows.y), rows.record.model.residual_quantile
    assert q is not None
    result = built.model.fit(
        q, max_iter=5000, p_tol=1e-8 * np.sqrt(np.diag(built.covariance).min())
    )
    _hold(result, built.covariance, "robust", np.inf)
    residuals = rows.y - np.array([built.params, result.params]) @ built.model.exog.T
    ours, theirs = np.sum(residuals * (q - (residuals < 0)), axis=1)
    excuse = (
        "Both fit equally well: a quantile's line need not be unique, and QuantReg's iteration "
        "only approaches one."
    )
    is_as_good = abs(theirs - ours) <= AS_GOOD * ours / len(rows.y)
    return built.refitted(result, excuse=excuse if is_as_good else None)


FITTERS: dict[str, Callable[[NativeRows], Refitted]] = {
    "GLM": glm,
    "GEE": gee,
    "PHReg": phreg,
    "OrderedModel": ordered_model,
    "QuantReg": quantreg,
}
