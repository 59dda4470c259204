"""A Cox model as lifelines' `CoxPHFitter`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter

from pyelcic._core.types import Array
from pyelcic._frontend.formulaic_compat import model_matrix
from pyelcic._native import follow_up
from pyelcic._native.agreement import Refitted
from pyelcic._native.formulas import Written, write
from pyelcic._native.rows import NativeRows, unused_name
from pyelcic._native.spelling import Formulaic

# Its defaults stop up to 4e-4 standard errors short.
CONVERGENCE = {"precision": 1e-12, "r_precision": 1e-14}


def cox(rows: NativeRows) -> Refitted:
    (time, entry), strata = follow_up.times(rows), follow_up.strata(rows)
    weights = rows.written.weights

    def columns_of(written: Written) -> Array:
        covariates = written.frame.reset_index(drop=True)
        if written.fallback:
            return covariates.to_numpy()
        return model_matrix(written.right, covariates, context={}).to_numpy()[:, 1:]

    written, positions = write(rows, Formulaic, columns_of)
    frame, notes = written.frame.copy(), list(written.notes)
    if not frame.index.is_unique or frame.index.nlevels > 1:
        frame = frame.reset_index(drop=True)
        notes.append("lifelines needs a plain index without repeats, so the rows are numbered.")

    def add(name: str, values: Any) -> str:
        """lifelines takes such a column away before it reads the formula."""
        name = unused_name(name, frame.columns)
        frame[name] = values
        return name

    roles = {
        "strata": [add(name, np.asarray(values)) for name, values in strata.items()] or None,
        "duration_col": add(rows.response, time),
        "event_col": add(rows.role_name("event", "event"), follow_up.events(rows)),
        "entry_col": None if entry is None else add(rows.role_name("entry", "entry"), entry),
        "weights_col": None if weights is None else add("weight", weights),
    }
    if frame.index.name in frame.columns:
        frame = frame.rename_axis(None)
    formula = None if written.fallback else written.right
    # From zero it stops short on a spline's columns. It works on standardised ones.
    start = (rows.fit.params * rows.x.std(axis=1, ddof=1))[positions]
    result = CoxPHFitter().fit(
        frame, formula=formula, fit_options=CONVERGENCE, initial_point=start, **roles
    )
    clusters = None if rows.groups is None else add(rows.role_name("groups", "unit"), rows.groups)
    _hold_errors(result, np.sqrt(np.diag(rows.fit.covariance))[positions], clusters)
    if entry is not None:
        _mend_baseline(result, frame)
        notes.append("The baseline hazard allows for entry, which lifelines' own leaves out.")
    result.elcic_frame = frame
    return Refitted(result, result.params_.to_numpy()[np.argsort(positions)], tuple(notes))


def _hold_errors(result: Any, errors: Array, clusters: str | None) -> None:
    """As after `robust=True`, whose own errors ignore ties and entry, and take quadratic time.

    `variance_matrix_` stays model-based there too, since the test of proportional hazards uses it.
    """
    model = result._model
    model.robust, model.cluster_col = True, clusters
    model.standard_errors_ = pd.Series(errors, result.params_.index, name="se")
    model.confidence_intervals_ = model._compute_confidence_intervals()


def _mend_baseline(result: Any, frame: pd.DataFrame) -> None:
    """Breslow's estimator, with a row at risk only after its entry."""
    model, hazard = result._model, result.baseline_hazard_.copy()
    risk, at = result.predict_partial_hazard(frame).to_numpy(), hazard.index.to_numpy()
    start, stop, event = (
        frame[name].to_numpy() for name in (model.entry_col, model.duration_col, model.event_col)
    )
    weights = frame[model.weights_col].to_numpy() if model.weights_col else 1.0
    risk, event = weights * risk, weights * event
    strata = frame.groupby(model.strata).indices if model.strata else {None: np.arange(len(frame))}
    for column, (_, own) in enumerate(sorted(strata.items())):
        first, last = np.searchsorted(at, start[own], "right"), np.searchsorted(at, stop[own])
        deaths, values = np.bincount(last, event[own], len(at)), np.zeros(len(at))
        for time in np.flatnonzero(deaths):
            values[time] = deaths[time] / risk[own][(first <= time) & (time <= last)].sum()
        hazard.iloc[:, column] = values
    model.baseline_hazard_ = hazard
    model.baseline_cumulative_hazard_ = model._compute_baseline_cumulative_hazard(hazard)
    model.baseline_survival_ = model._compute_baseline_survival()


FITTERS: dict[str, Callable[[NativeRows], Refitted]] = {"CoxPHFitter": cox}
