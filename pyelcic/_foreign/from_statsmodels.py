"""statsmodels' OLS, WLS, GLM and GEE results."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._foreign.description import Dependence, ForeignFit
from pyelcic._frontend.columns import Table
from pyelcic._frontend.parsing import Parser
from pyelcic._inputs.families import read_family
from pyelcic._inputs.formulas import Matrix
from pyelcic._inputs.options import CORSTR_SPELLINGS, plain
from pyelcic._inputs.variables import Variable

RESULTS = {"OLSResults", "RegressionResults", "GLMResults", "GEEResults"}
MODELS = {"OLS", "WLS", "GLM", "GEE"}


def is_statsmodels_fit(fit: Any) -> bool:
    results = getattr(fit, "_results", fit)
    return type(results).__name__ in RESULTS and type(results.model).__name__ in MODELS


def read_statsmodels_fit(fit: Any, label: Any) -> ForeignFit:
    model = fit.model
    kind = type(model).__name__
    if kind == "GEE" and (fit.fit_history is None or hasattr(fit, "regularized")):
        raise InputError(f"The fit '{label}' is regularised. Use `select_penalized`.")
    if getattr(fit, "constraints", None) is not None or getattr(model, "constraint", None):
        raise InputError(f"The fit '{label}' has constraints. Refit it on the reduced columns.")
    case_weights = model.weights if kind == "GEE" else getattr(model, "freq_weights", None)
    if case_weights is not None and (np.asarray(case_weights) != 1).any():
        raise InputError(
            f"The fit '{label}' has frequency or case weights, but ELCIC counts independent units. "
            "Repeat the rows, or give prior weights as `var_weights` of a GLM."
        )

    y = np.asarray(model.endog, dtype=float)
    trials = np.broadcast_to(getattr(model, "n_trials", 1.0) if kind == "GLM" else 1.0, y.shape)
    prior = {"WLS": "weights", "GLM": "var_weights"}.get(kind)
    weights = trials * (np.asarray(getattr(model, prior), dtype=float) if prior else 1.0)
    given = [getattr(model, name, None) for name in ("offset", "exposure")]  # exposure is logged
    offsets = [np.asarray(offset, dtype=float) for offset in given if offset is not None]
    terms, assign = _terms(model)
    labels, written = model.data.row_labels, getattr(model, "formula", None)
    response = model.endog_names if isinstance(model.endog_names, str) else model.endog_names[0]
    labelled = re.fullmatch(r"(.*)\[(.*)\]", response)  # statsmodels models the first label
    return ForeignFit(
        response=labelled[1] if labelled else response,
        event=labelled[2] if labelled else None,
        terms=terms,
        matrix=Matrix(np.asarray(model.exog, dtype=float).T, list(model.exog_names), assign),
        params=np.asarray(fit.params, dtype=float),
        y=y,
        family=read_family(getattr(model, "family", "gaussian")),
        written=written if isinstance(written, str) else None,
        converged=_has_converged(fit),
        offset=np.sum(offsets, axis=0) if offsets else None,
        weights=None if (weights == 1).all() else weights,
        trials=None if (trials == 1).all() else np.array(trials, dtype=float),
        dependence=_dependence(model, label) if kind == "GEE" else _robust_clusters(fit, label),
        rows=None if labels is None else np.array(pd.Index(labels).map(str)),
        variables=_variables(model, terms),
    )


def _has_converged(fit: Any) -> bool:
    optimizer = getattr(fit, "mle_retvals", None) or {}
    return bool(optimizer.get("converged", getattr(fit, "converged", True)))


def _terms(model: Any) -> tuple[list[str], list[int]]:
    """From patsy's or formulaic's description; without a formula, each column is a term."""
    spec: Any = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    slices = getattr(spec, "term_name_slices", None) or getattr(spec, "term_slices", None)
    if not slices:
        slices = {name: slice(i, i + 1) for i, name in enumerate(model.exog_names)}
    terms: list[str] = []
    assign = [-1] * len(model.exog_names)
    for term, columns in slices.items():
        if columns.stop - columns.start != 1 or (model.exog[:, columns] != 1).any():
            assign[columns] = [len(terms)] * (columns.stop - columns.start)
            terms.append(str(term))
    return terms, assign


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


def _robust_clusters(fit: Any, label: Any) -> Dependence | None:
    """A fit with cluster-robust errors is a GEE under independence."""
    kind = fit.cov_type.lower()
    if not kind.startswith(("cluster", "hac", "nw")):
        return None
    groups = np.squeeze(np.asarray(fit.cov_kwds.get("groups", [])))
    if kind != "cluster" or groups.shape != (len(fit.model.endog),):
        raise InputError(
            f"The fit '{label}' has {fit.cov_type} errors without one set of clusters, but ELCIC "
            "needs independent units."
        )
    return Dependence(pd.factorize(groups, sort=True)[0].astype(float), "independence")


def _dependence(model: Any, label: Any) -> Dependence:
    kind = type(model.cov_struct).__name__
    corstrs = [name for name, others in CORSTR_SPELLINGS.items() if plain(kind) in {name, *others}]
    if not corstrs:
        raise InputError(
            f"The fit '{label}' has a {kind} correlation, which has no equations here."
        )
    # `model.time` is not in the rows' order when statsmodels made it up.
    subjects, time, order = (np.empty(len(model.endog)) for _ in range(3))
    for subject, group in enumerate(model.group_labels):
        rows: Array = model.group_indices[group]
        subjects[rows], time[rows] = subject, model.time_li[subject][:, 0]
        order[rows] = np.arange(len(rows))
    return Dependence(
        subjects,
        corstrs[0],
        None if np.array_equal(time, order) else Variable("time", time),
        reach=getattr(model.cov_struct, "max_lag", None),
    )
