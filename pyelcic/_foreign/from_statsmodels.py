"""statsmodels' OLS, WLS, GLM and GEE results."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.data.family import Family
from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._foreign.description import ForeignFit, ReportedResults
from pyelcic._foreign.python_designs import read_design, row_labels, variables_of
from pyelcic._foreign.statsmodels_dependence import gee_dependence, robust_clusters
from pyelcic._inputs.families import read_family
from pyelcic._inputs.variables import Variable

RESULTS = {"OLSResults", "RegressionResults", "GLMResults", "GEEResults", "RegularizedResults"}
MODELS = {"OLS", "WLS", "GLM", "GEE"}
# scipy's optimisers stop on the mean log-likelihood, which is flat in a large sample.
OPTIMIZER_STANDARD_ERRORS = 0.25


def is_statsmodels_fit(fit: Any) -> bool:
    results = getattr(fit, "_results", fit)
    return type(results).__name__ in RESULTS and type(results.model).__name__ in MODELS


def read_model(model: Any, params: Array, family: Family) -> ForeignFit:
    """Read what every model of statsmodels holds. Its first columns are those of `params`."""
    spec = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    y = np.asarray(model.endog, dtype=float)
    exog = np.zeros((len(y), 0)) if model.exog is None else np.asarray(model.exog, dtype=float)
    terms, matrix = read_design(spec, model.exog_names[: len(params)], exog)
    written = getattr(model, "formula", None)
    return ForeignFit(
        response=model.endog_names if isinstance(model.endog_names, str) else model.endog_names[0],
        terms=terms,
        matrix=matrix,
        params=params,
        y=y,
        family=family,
        converged=True,
        written=written if isinstance(written, str) else None,
        rows=row_labels(model.data.row_labels),
        index=model.data.row_labels,
        variables=_variables(model, terms),
        n_missing=_count_missing(model),
    )


def read_statsmodels_fit(fit: Any, label: Any) -> ForeignFit:
    model = fit.model
    kind = type(model).__name__
    check_supported(fit, label)
    params = np.asarray(fit.params, dtype=float)
    read = read_model(model, params, read_family(getattr(model, "family", "gaussian")))
    y = read.y
    trials = np.broadcast_to(getattr(model, "n_trials", 1.0) if kind == "GLM" else 1.0, y.shape)
    prior = {"WLS": "weights", "GLM": "var_weights"}.get(kind)
    weights = trials * (np.asarray(getattr(model, prior), dtype=float) if prior else 1.0)
    given = [getattr(model, name, None) for name in ("offset", "exposure")]  # exposure is logged
    offsets = [np.broadcast_to(offset, y.shape) for offset in given if offset is not None]
    if kind in {"OLS", "WLS"}:  # they accept an offset, and fit without it
        offsets = []
    labelled = re.fullmatch(r"(.*)\[(.*)\]", read.response)  # statsmodels models the first label
    return replace(
        read,
        response=labelled[1] if labelled else read.response,
        event=labelled[2] if labelled else None,
        estimated=params != 0 if getattr(fit, "regularized", False) else None,
        converged=has_converged(fit),
        offset=np.sum(offsets, axis=0, dtype=float) if offsets else None,
        weights=None if (weights == 1).all() else weights,
        trials=None if (trials == 1).all() else np.array(trials, dtype=float),
        dependence=gee_dependence(fit, label) if kind == "GEE" else robust_clusters(fit, label),
        evidence=_evidence(fit, kind),
    )


def check_supported(fit: Any, label: Any) -> None:
    model, kind = fit.model, type(fit.model).__name__
    if model.endog is None:
        raise InputError(
            f"The fit '{label}' has lost its data to `remove_data`. Refit it, and keep them."
        )
    # GEE's `fit_regularized` marks its result only by what it leaves out.
    is_shrunk = type(getattr(fit, "_results", fit)).__name__ == "RegularizedResults"
    if is_shrunk or (kind == "GEE" and not hasattr(fit, "ctol")):
        raise InputError(
            f"The fit '{label}' is regularised. Refit it without a penalty on the columns that it "
            "kept, or use `select_penalized`."
        )
    if getattr(fit, "constraints", None) is not None or getattr(model, "constraint", None):
        raise InputError(f"The fit '{label}' has constraints. Refit it on the reduced columns.")
    case_weights = model.weights if kind == "GEE" else getattr(model, "freq_weights", None)
    if case_weights is not None and (np.asarray(case_weights) != 1).any():
        raise InputError(
            f"The fit '{label}' has frequency or case weights. Give them to `select_glm` or "
            "`select_gee` with their `weights_type`, or give precisions as `var_weights` of a GLM."
        )


def _evidence(fit: Any, kind: str) -> ReportedResults:
    """What the fit reports. It does not keep its tolerance, so its last step stands for that."""
    path = (getattr(fit, "fit_history", None) or {}).get("params", [])[-2:]
    step = float(np.abs(path[1] - path[0]).max()) if len(path) == 2 else 0.0
    evidence = ReportedResults(fitted=np.asarray(fit.fittedvalues, dtype=float), step=step)
    if kind == "GEE":  # `scaling_factor` is kept on the model, where a later fit replaces it
        return replace(evidence, covariance=np.asarray(fit.cov_robust), rescaled=True)
    if kind == "GLM" and getattr(fit, "method", "IRLS") != "IRLS":
        return replace(evidence, standard_errors=OPTIMIZER_STANDARD_ERRORS)
    return evidence


def has_converged(fit: Any) -> bool:
    optimizer = getattr(fit, "mle_retvals", None) or {}
    return bool(optimizer.get("converged", getattr(fit, "converged", True)))


def _variables(model: Any, terms: list[str]) -> dict[str, Variable]:
    frame = getattr(model.data, "frame", model.data.orig_exog)
    if not isinstance(frame, pd.DataFrame):
        return {}
    if len(frame) != len(model.endog):
        try:
            frame = frame.loc[model.data.row_labels]
        except KeyError:
            return {}
    return variables_of(frame, terms) if len(frame) == len(model.endog) else {}


def _count_missing(model: Any) -> int:
    """Count the incomplete rows, which a formula drops after `subset` and before the model."""
    frame = getattr(model.data, "frame", None)
    if isinstance(frame, pd.DataFrame):
        return max(len(frame) - len(model.endog), 0)
    return len(getattr(model.data, "missing_row_idx", ()))
