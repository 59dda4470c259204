"""statsmodels' PHReg, OrderedModel and QuantReg results."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from pyelcic._core.data.family import Family
from pyelcic._core.types import Array
from pyelcic._errors import InputError, counted
from pyelcic._foreign.description import Equations, ForeignFit, ReportedResults
from pyelcic._foreign.from_statsmodels import (
    OPTIMIZER_STANDARD_ERRORS,
    check_supported,
    has_converged,
    read_model,
)
from pyelcic._foreign.python_designs import codes, with_intercept
from pyelcic._foreign.statsmodels_dependence import robust_clusters

COARSE = "its `p_tol` is too coarse for coefficients so small (rescale the outcome)"
POINTS = np.array([-2.0, -0.5, 0.3, 1.0])
CUMULATIVE = {
    "logit": special.expit(POINTS),
    "probit": special.ndtr(POINTS),
    "cloglog": -np.expm1(-np.exp(POINTS)),
}


def is_rowwise_fit(fit: Any) -> bool:
    return type(getattr(fit, "model", None)).__name__ in READERS and hasattr(fit, "params")


def read_rowwise_fit(fit: Any, label: Any) -> ForeignFit:
    check_supported(fit, label)
    return READERS[type(fit.model).__name__](fit, label)


def _read_hazards(fit: Any, label: Any) -> ForeignFit:
    model, read = fit.model, read_model(fit.model, np.asarray(fit.params), Family("poisson", "log"))
    if -1 in read.matrix.assign:
        raise InputError(f"The fit '{label}' has a constant, which has no hazard ratio. Remove it.")
    matrix, params = with_intercept(read.matrix, read.params)
    event = np.asarray(model.status) == 1
    columns = {"event": event.astype(float)}
    strata = np.zeros(len(event))
    if model.strata is not None:
        strata = columns["strata"] = codes(model.strata)
    event_times = (strata + 1j * read.y)[event]  # as pairs, which NumPy can look up
    is_tied = len(np.unique(event_times)) < len(event_times)
    if is_tied and model.ties != "efron":
        raise InputError(
            f"The fit '{label}' has tied events under Breslow's rule, which is PHReg's default. "
            'Refit it with ties="efron".'
        )

    remarks = []
    if model.entry is not None:
        entry = np.asarray(model.entry, dtype=float)
        early = np.isin(strata + 1j * entry, event_times)
        columns["entry"] = np.where(early | (entry == read.y), _just_before(entry, read.y), entry)
        if early.any():
            remarks.append(
                f"counts {counted(int(early.sum()), 'row')} as at risk of an event at the very "
                "time of entry, as PHReg does, and is read so. Where follow-up is split into rows, "
                "that counts a subject twice: add a little to `entry`, or use `select_cox`."
            )
    # The model keeps only the clusters of its latest fit, and older results have none of their own.
    if (groups := getattr(fit, "groups", model.groups)) is not None:
        columns["groups"] = codes(groups)
        if is_tied or model.entry is not None:
            remarks.append(
                "has clustered errors that PHReg gets wrong with ties or `entry`. Those given here "
                "are worked out afresh, and will differ."
            )
    return replace(
        read,
        matrix=matrix,
        params=params,
        estimated=np.append(True, read.params != 0) if getattr(fit, "regularized", False) else None,
        offset=_offset(model),
        equations=Equations("cox", {}, columns, (), np.zeros(0)),
        remarks=(*remarks, *_ignored(model, "PHReg", "weights")),
    )


def _just_before(entry: Array, time: Array) -> Array:
    """Move each entry half way back to the previous time of any kind, passing no other event."""
    times = np.unique(np.concatenate([entry, time]))
    previous = np.append(times[0] - (np.ptp(times) or 1.0) / len(times), times)
    return (entry + previous[np.searchsorted(times, entry)]) / 2


def _read_ordered(fit: Any, label: Any) -> ForeignFit:
    model, estimates = fit.model, np.asarray(fit.params, dtype=float)
    cumulative = model.distr.cdf(POINTS)
    link = next((n for n, own in CUMULATIVE.items() if np.allclose(cumulative, own, 1e-9, 0)), None)
    if link is None:
        raise InputError(
            f"The fit '{label}' has a `distr` that has no equations here. Use \"logit\", "
            '"probit", or scipy.stats.gumbel_l for the complementary log-log link.'
        )
    read = read_model(model, estimates[: model.k_vars], Family("binomial", link))
    matrix, params = with_intercept(read.matrix, read.params)
    clusters = robust_clusters(fit, label) if hasattr(fit, "cov_type") else None
    levels = [str(v).removesuffix(".0") if isinstance(v, float) else str(v) for v in model.labels]
    return replace(
        read,
        matrix=matrix,
        params=params,
        offset=_offset(model),
        converged=has_converged(fit),
        evidence=ReportedResults(standard_errors=OPTIMIZER_STANDARD_ERRORS),
        equations=Equations(
            "ordinal",
            {"link": link},
            {"groups": clusters.subjects} if clusters else {},
            tuple(levels),
            model.transform_threshold_params(estimates)[1:-1],
        ),
        remarks=_ignored(model, "OrderedModel", "weights"),
    )


def _read_quantile(fit: Any, label: Any) -> ForeignFit:
    level = float(fit.q)  # the result's own: one model serves for any quantile
    return replace(
        read_model(fit.model, np.asarray(fit.params), Family("gaussian", "identity")),
        equations=Equations("quantile", {"q": level}, {}, (), np.zeros(0)),
        evidence=ReportedResults(approximated_quantile=level, suspect=COARSE),
        remarks=_ignored(fit.model, "QuantReg", "weights", "offset"),
    )


def _offset(model: Any) -> Array | None:
    offset = model.offset
    return None if offset is None else np.broadcast_to(offset, len(model.endog)).astype(float)


def _ignored(model: Any, program: str, *arguments: str) -> tuple[str, ...]:
    """Remarks on arguments that were given but ignored: statsmodels' models accept any."""
    return tuple(
        f"was given `{name}`, which {program} ignores, and so does the comparison."
        for name in arguments
        if getattr(model, name, None) is not None
    )


READERS = {"PHReg": _read_hazards, "OrderedModel": _read_ordered, "QuantReg": _read_quantile}
