"""lifelines' Cox fits. They keep no covariates, so those are built again from the user's data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.data.family import Family
from pyelcic._core.types import Array
from pyelcic._errors import InputError, listing
from pyelcic._foreign.description import Equations, ForeignFit
from pyelcic._foreign.python_designs import (
    codes,
    read_design,
    row_labels,
    variables_of,
    with_intercept,
)

FITTERS = {"CoxPHFitter", "CoxTimeVaryingFitter"}
MOMENT_TOLERANCE = 1e-6  # of a column's standard deviation; float32 data lose that much


def is_lifelines_fit(fit: Any) -> bool:
    return type(fit).__name__ in FITTERS


def read_lifelines_fit(fit: Any, label: Any, data: pd.DataFrame | None) -> ForeignFit:
    _check_supported(fit, label)
    if data is None:
        raise InputError(
            f"The fit '{label}' is from lifelines, which keeps no covariates. Give the data frame "
            "that it was fitted to as `data`."
        )
    frame, x = _find_rows(fit, label, data)
    roles = _roles(fit)
    terms, matrix = read_design(fit.regressors.mappings["beta_"], list(fit.params_.index), x)
    matrix, params = with_intercept(matrix, fit.params_.to_numpy(dtype=float))
    columns = _follow_up(frame, roles)
    if "groups" in roles:
        columns["groups"] = codes(frame[roles["groups"]])
    if strata := _strata(fit):
        columns["strata"] = codes(*(frame[name] for name in strata))
    return ForeignFit(
        response=str(roles["time"]),
        terms=terms,
        matrix=matrix,
        params=params,
        y=columns.pop("time"),
        family=Family("poisson", "log"),
        converged=True,
        rows=row_labels(frame.index),
        index=frame.index,
        variables=variables_of(frame, terms),
        equations=Equations("cox", {}, columns, (), np.zeros(0)),
    )


def _check_supported(fit: Any, label: Any) -> None:
    if not hasattr(fit, "params_"):
        raise InputError(f"The fit '{label}' has not been fitted. Call its `fit` first.")
    if (baseline := getattr(fit, "baseline_estimation_method", "breslow")) != "breslow":
        raise InputError(
            f"The fit '{label}' has a {baseline} baseline hazard, so it is a parametric model and "
            "not Cox's. Refit it with the default `baseline_estimation_method`."
        )
    if np.any(np.asarray(fit.penalizer) > 0):
        raise InputError(
            f"The fit '{label}' is penalised, so it does not solve Cox's equations. Refit it with "
            "`penalizer=0`."
        )
    if (np.asarray(fit.weights) != 1).any():
        raise InputError(
            f"The fit '{label}' has weights, which may be frequencies or sampling weights. Give "
            "them to `select_cox`, with their `weights_type`."
        )


def _is_time_varying(fit: Any) -> bool:
    return type(fit).__name__ == "CoxTimeVaryingFitter"


def _roles(fit: Any) -> dict[str, Any]:
    """The data's column for each role that the fit has."""
    if _is_time_varying(fit):
        names = fit.stop_col, fit.event_col, fit.start_col, fit.id_col
    else:
        names = fit.duration_col, fit.event_col, fit.entry_col, fit.cluster_col
    roles = zip(("time", "event", "entry", "groups"), names, strict=True)
    return {role: name for role, name in roles if name is not None}


def _strata(fit: Any) -> list[Any]:
    if fit.strata is None:
        return []
    return list(fit.strata) if isinstance(fit.strata, list | tuple) else [fit.strata]


def _follow_up(frame: pd.DataFrame, roles: dict[str, Any]) -> dict[str, Array]:
    columns = {r: frame[name].to_numpy(dtype=float) for r, name in roles.items() if r != "groups"}
    return columns | {"event": (columns.get("event", np.ones(len(frame))) != 0).astype(float)}


def _kept(fit: Any) -> dict[str, Any]:
    """What the fit does keep of each row, in an order of its own."""
    if _is_time_varying(fit):
        own = fit.start_stop_and_events
        groups = None if fit.id_col is None else own.index.get_level_values(-1)
        kept = {"time": own["stop"], "event": own["event"], "entry": own["start"], "groups": groups}
    else:
        kept = {"time": fit.durations, "event": fit.event_observed, "entry": fit.entries}
        kept["groups"] = fit._clusters
    return {role: np.asarray(values) for role, values in kept.items() if values is not None}


def _find_rows(fit: Any, label: Any, data: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """The rows of `data` that the fit used, and their design, proved by what it kept of them."""
    roles, spec = _roles(fit), fit.regressors.mappings["beta_"]
    covariates = spec if isinstance(spec, list) else sorted(map(str, spec.required_variables))
    needed = [*roles.values(), *_strata(fit)]
    if absent := [name for name in (*needed, *covariates) if name not in data]:
        raise InputError(
            f"`data` lacks {listing(absent)}, which the fit '{label}' uses. Give the data frame "
            "that it was fitted to."
        )
    for frame in _possible_rows(fit, data, [*needed, *covariates]):
        try:
            design = fit.regressors.transform_df(frame)["beta_"]
            x = design[list(fit.params_.index)].to_numpy(dtype=float)
            if len(x) == len(frame) and _has_its_moments(fit, x) and _has_its_rows(fit, frame):
                return frame, x
        except Exception:  # the formula is the user's code, run on data that may not be its own
            continue
    raise InputError(
        f"`data` does not hold the rows of the fit '{label}', or they have changed since it was "
        "made. Give the data frame that it was fitted to."
    )


def _possible_rows(fit: Any, data: pd.DataFrame, used: list[Any]) -> Iterator[pd.DataFrame]:
    """Yield the rows that the fit may have used: all, those of its index, or the complete ones."""
    index = fit.event_observed.index
    masks = [np.ones(len(data), dtype=bool)]
    if index.nlevels == data.index.nlevels:
        masks.append(data.index.isin(index))
    masks += [frame.notna().all(axis=1).to_numpy() for frame in (data[used], data)]
    return (data[mask] for mask in masks if mask.sum() == len(index))


def _has_its_moments(fit: Any, x: Array) -> bool:
    mean, spread = np.asarray(fit._norm_mean, dtype=float), np.asarray(fit._norm_std, dtype=float)
    gaps = np.abs([x.mean(axis=0) - mean, x.std(axis=0, ddof=1) - spread])
    return bool((gaps <= MOMENT_TOLERANCE * spread + 1e-12 * np.abs(mean)).all())


def _has_its_rows(fit: Any, frame: pd.DataFrame) -> bool:
    roles, kept = _roles(fit), _kept(fit)
    given = _follow_up(frame, roles)
    pairs = {role: np.append(given[role], kept[role].astype(float)) for role in given}
    if "groups" in roles:
        ids = np.asarray(frame[roles["groups"]], dtype=object), kept["groups"].astype(object)
        pairs["groups"] = codes(np.concatenate(ids))
    ours, theirs = np.split(np.column_stack(list(pairs.values())), 2)
    return np.allclose(ours[np.lexsort(ours.T)], theirs[np.lexsort(theirs.T)], rtol=1e-12, atol=0)
