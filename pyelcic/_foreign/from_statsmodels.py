"""statsmodels' OLS, WLS, GLM and GEE results."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._errors import InputError
from pyelcic._foreign.description import Evidence, ForeignFit
from pyelcic._foreign.statsmodels_dependence import gee_dependence, robust_clusters
from pyelcic._frontend.columns import Table
from pyelcic._frontend.parsing import Parser
from pyelcic._inputs.families import read_family
from pyelcic._inputs.formulas import Matrix
from pyelcic._inputs.variables import Variable

RESULTS = {"OLSResults", "RegressionResults", "GLMResults", "GEEResults", "RegularizedResults"}
MODELS = {"OLS", "WLS", "GLM", "GEE"}
# scipy's optimisers stop on the mean log-likelihood, which is flat in a large sample.
OPTIMIZER_STANDARD_ERRORS = 0.25


def is_statsmodels_fit(fit: Any) -> bool:
    results = getattr(fit, "_results", fit)
    return type(results).__name__ in RESULTS and type(results.model).__name__ in MODELS


def is_ordinal_fit(fit: Any) -> bool:
    return type(getattr(fit, "model", None)).__name__ in {"OrdinalGEE", "OrderedModel"}


def read_statsmodels_fit(fit: Any, label: Any) -> ForeignFit:
    model = fit.model
    kind = type(model).__name__
    _check_supported(fit, kind, label)
    params = np.asarray(fit.params, dtype=float)
    y = np.asarray(model.endog, dtype=float)
    trials = np.broadcast_to(getattr(model, "n_trials", 1.0) if kind == "GLM" else 1.0, y.shape)
    prior = {"WLS": "weights", "GLM": "var_weights"}.get(kind)
    weights = trials * (np.asarray(getattr(model, prior), dtype=float) if prior else 1.0)
    given = [getattr(model, name, None) for name in ("offset", "exposure")]  # exposure is logged
    offsets = [np.broadcast_to(offset, y.shape) for offset in given if offset is not None]
    if kind in {"OLS", "WLS"}:  # they accept an offset, and fit without it
        offsets = []
    terms, assign = _terms(model)
    labels, written = model.data.row_labels, getattr(model, "formula", None)
    response = model.endog_names if isinstance(model.endog_names, str) else model.endog_names[0]
    labelled = re.fullmatch(r"(.*)\[(.*)\]", response)  # statsmodels models the first label
    return ForeignFit(
        response=labelled[1] if labelled else response,
        event=labelled[2] if labelled else None,
        terms=terms,
        matrix=Matrix(np.asarray(model.exog, dtype=float).T, list(model.exog_names), assign),
        params=params,
        estimated=params != 0 if getattr(fit, "regularized", False) else None,
        y=y,
        family=read_family(getattr(model, "family", "gaussian")),
        written=written if isinstance(written, str) else None,
        converged=_has_converged(fit),
        offset=np.sum(offsets, axis=0, dtype=float) if offsets else None,
        weights=None if (weights == 1).all() else weights,
        trials=None if (trials == 1).all() else np.array(trials, dtype=float),
        dependence=gee_dependence(fit, label) if kind == "GEE" else robust_clusters(fit, label),
        evidence=_evidence(fit, kind),
        rows=None if labels is None else np.array(pd.Index(labels).map(str)),
        variables=_variables(model, terms),
    )


def _check_supported(fit: Any, kind: str, label: Any) -> None:
    model = fit.model
    if model.endog is None or model.exog is None:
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
            f"The fit '{label}' has frequency or case weights, but ELCIC counts independent units. "
            "Repeat the rows, or give prior weights as `var_weights` of a GLM."
        )


def _evidence(fit: Any, kind: str) -> Evidence:
    """A result does not keep its tolerance, so its last step stands for it."""
    path = (getattr(fit, "fit_history", None) or {}).get("params", [])[-2:]
    step = float(np.abs(path[1] - path[0]).max()) if len(path) == 2 else 0.0
    evidence = Evidence(fitted=np.asarray(fit.fittedvalues, dtype=float), step=step)
    if kind == "GEE":  # `scaling_factor` is kept on the model, where a later fit replaces it
        return replace(evidence, covariance=np.asarray(fit.cov_robust), rescaled=True)
    if kind == "GLM" and getattr(fit, "method", "IRLS") != "IRLS":
        return replace(evidence, standard_errors=OPTIMIZER_STANDARD_ERRORS)
    return evidence


def _has_converged(fit: Any) -> bool:
    optimizer = getattr(fit, "mle_retvals", None) or {}
    return bool(optimizer.get("converged", getattr(fit, "converged", True)))


def _terms(model: Any) -> tuple[list[str], list[int]]:
    """From patsy's or formulaic's description; without a formula, each column is a term."""
    spec: Any = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    slices = getattr(spec, "term_name_slices", None) or getattr(spec, "term_slices", None)
    # By name, because `drop_cols` removes columns that the description still counts.
    term_of = {
        name: str(term)
        for term, columns in (slices or {}).items()
        for name in spec.column_names[columns]
    }
    owners = [term_of.get(name, name) for name in model.exog_names]
    is_intercept = [
        owners.count(owner) == 1 and (column == 1).all()
        for owner, column in zip(owners, model.exog.T, strict=True)
    ]
    terms = list(dict.fromkeys(o for o, skip in zip(owners, is_intercept, strict=True) if not skip))
    return terms, [terms.index(owner) if owner in terms else -1 for owner in owners]


def _variables(model: Any, terms: list[str]) -> dict[str, Variable]:
    frame = getattr(model.data, "frame", model.data.orig_exog)
    if not isinstance(frame, pd.DataFrame):
        return {}
    try:
        if len(frame) != len(model.endog):
            frame = frame.loc[model.data.row_labels]
        table = Table(frame)
        names = Parser(table.names).parse(" + ".join(["1", *terms]), "formula").formula.covariates
        return {name: table.variable(name) for name in names if len(table) == len(model.endog)}
    except (InputError, KeyError):
        return {}  # only prediction and a cross-check need them
