"""The clusters and working correlation of a statsmodels fit."""

from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._foreign.description import Dependence
from pyelcic._frontend.columns import to_variable
from pyelcic._inputs.variables import Variable

CORSTRS = {
    "Independence": "independence",
    "Exchangeable": "exchangeable",
    "Autoregressive": "ar1",
    "Stationary": "stationary",
    "Unstructured": "unstructured",
}


def robust_clusters(fit: Any, label: Any) -> Dependence | None:
    """The clusters of a fit with cluster-robust errors, as a GEE under independence; else None."""
    kind = fit.cov_type.lower()
    if not kind.startswith(("cluster", "hac", "nw")):
        return None
    groups = np.squeeze(np.asarray(fit.cov_kwds.get("groups", [])))
    if not kind.startswith("cluster") or groups.shape != (len(fit.model.endog),):
        raise InputError(
            f"The fit '{label}' has {fit.cov_type} errors without one set of clusters, but ELCIC "
            "needs independent units."
        )
    return Dependence(pd.factorize(groups, sort=True)[0].astype(float), "independence")


def gee_dependence(fit: Any, label: Any) -> Dependence:
    model = fit.model
    corstr = _corstr(fit, label)
    groups = [model.group_indices[group] for group in model.group_labels]
    back = np.argsort(np.concatenate(groups))
    subjects = np.repeat(np.arange(len(groups)), list(map(len, groups)))[back].astype(float)
    order = np.concatenate([np.arange(len(rows)) for rows in groups])[back].astype(float)
    # `model.time` is not in the rows' order when statsmodels made it up.
    times = np.concatenate(model.time_li)[back]
    if times.shape[1] > 1:
        raise InputError(f"The fit '{label}' has a `time` of several columns. Refit it with one.")
    time = to_variable("time", pd.Series(times[:, 0]).infer_objects())

    # Fits can share one `cov_struct`, which then holds the parameters of the last of them.
    history = fit.fit_history["dep_params"]
    params = history[-1] if history else model.cov_struct.dep_params
    working = None if corstr == "independence" else np.atleast_1d(np.asarray(params, dtype=float))
    positions, reach = order, None  # even given `time`, the AR(1) matrix goes by the rows
    if corstr == "unstructured":
        positions = time.values
    elif corstr == "stationary":
        assert working is not None
        positions, spacing = (order, 1) if model.cov_struct.grid else _even_grid(time, label)
        reach = model.cov_struct.max_lag // spacing
        visits = np.arange(int(positions.max()) + 1)
        by_lag = np.concatenate([[1.0], working[spacing::spacing], np.zeros(len(visits))])
        working = by_lag[np.abs(visits[:, None] - visits)]
    is_row_order = not time.is_labelled and np.array_equal(time.values, order)
    own_time = None if is_row_order else time
    return Dependence(subjects, corstr, own_time, positions, reach=reach, working=working)


def _corstr(fit: Any, label: Any) -> str:
    kind = type(fit.model.cov_struct).__name__
    if kind not in CORSTRS:
        raise InputError(
            f"The fit '{label}' has a {kind} correlation, which has no equations here."
        )
    is_fixed = not fit.model.update_dep or fit.first_dep_update >= fit.maxiter
    if is_fixed and kind != "Independence" and fit.model.num_group < len(fit.model.endog):
        raise InputError(
            f"The fit '{label}' has a fixed correlation (`update_dep` or `first_dep_update`), "
            "which has no equations here. Refit it with the correlation estimated."
        )
    return CORSTRS[kind]


def _even_grid(time: Variable, label: Any) -> tuple[Array, int]:
    """Each row's visit, and the time between visits, which is the unit of `max_lag`."""
    distinct, visits = np.unique(np.trunc(time.values), return_inverse=True)
    spacings = np.unique(np.diff(distinct))
    if len(spacings) > 1 or len(distinct) < len(np.unique(time.values)):
        raise InputError(
            f"The fit '{label}' has a Stationary correlation over a `time` that is not whole and "
            "evenly spaced, so its lags are not numbers of visits. Refit it with a visit number."
        )
    return visits.astype(float), int(spacings.max(initial=1))
