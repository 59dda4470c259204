"""Our families, links and working correlations as statsmodels' objects."""

from typing import Any

import numpy as np
from statsmodels.genmod import cov_struct, families
from statsmodels.genmod.families import links

from pyelcic._core.data.family import Family
from pyelcic._core.types import Array
from pyelcic._native.rows import NativeRows

FAMILIES = {
    "gaussian": families.Gaussian,
    "binomial": families.Binomial,
    "poisson": families.Poisson,
    "gamma": families.Gamma,
    "inverse_gaussian": families.InverseGaussian,
    "negative_binomial": families.NegativeBinomial,
    "tweedie": families.Tweedie,
}
LINKS = {
    "identity": links.Identity,
    "log": links.Log,
    "logit": links.Logit,
    "probit": links.Probit,
    "cauchit": links.Cauchy,
    "cloglog": links.CLogLog,
    "loglog": links.LogLog,
    "logc": links.LogC,
    "inverse": links.InversePower,
    "inverse_squared": links.InverseSquared,
    "sqrt": links.Sqrt,
    "power": links.Power,
    "negative_binomial": links.NegativeBinomial,
    "custom": lambda link: link,
}


def family(own: Family) -> Any:
    link = LINKS[own.link_name](*([] if own.link_parameter is None else [own.link_parameter]))
    shape = {"negative_binomial": "alpha", "tweedie": "var_power"}.get(own.name)
    return FAMILIES[own.name](link, check_link=False, **({shape: own.parameter} if shape else {}))


def correlation(rows: NativeRows, visits: Array) -> Any:
    """The working correlation as a statsmodels `cov_struct`, set to our parameters."""
    panel, corstr, values = rows.record.design.panel, rows.fit.estimate.corstr, rows.fit.correlation
    assert panel is not None
    if corstr == "independence":
        return cov_struct.Independence()
    if corstr == "exchangeable":
        structure, params = cov_struct.Exchangeable(), values[0]
    elif corstr == "unstructured":
        structure, params = cov_struct.Unstructured(), np.eye(panel.n_visits)
        first, second = np.triu_indices(panel.n_visits, 1)
        params[first, second] = params[second, first] = values
    elif corstr == "ar1" and _are_consecutive(rows.written.groups, visits):
        structure, params = cov_struct.Autoregressive(grid=True), values[0]
    else:  # Autoregressive goes by the rows' order, whatever their times
        by_lag = values ** np.arange(1, panel.n_visits) if corstr == "ar1" else values
        structure = cov_struct.Stationary(max_lag=len(by_lag), grid=False)
        params = np.append(1.0, by_lag)
    structure.dep_params = params
    return structure


def _are_consecutive(subjects: Any, visits: Array) -> bool:
    order = np.argsort(subjects, kind="stable")
    return bool(((np.diff(visits[order]) == 1) | (np.diff(subjects[order]) != 0)).all())
