"""What other criteria choose among the candidates of a regularised selection.

A separated candidate has the likelihood of its limit, as it all but has in R.
"""

from contextlib import suppress

import numpy as np

import pyelcic
from pyelcic._core.types import Array, Status


def rival_choices(selection: pyelcic.Selection) -> dict[str, tuple[str, ...]]:
    record = selection._record
    penalty = record.scores.n_params * np.log(selection.n_units)
    values = {"Wald": _wald(selection) + penalty, **_likelihoods(selection, penalty)}
    is_fitted = np.isfinite(record.values)
    rows = {name: np.where(is_fitted, own, np.inf).argmin() for name, own in values.items()}
    return {
        name: record.candidates[record.scores.candidate[row]].terms for name, row in rows.items()
    }


def _likelihoods(selection: pyelcic.Selection, penalty: Array) -> dict[str, Array]:
    record = selection._record
    design, scores, kind = record.design, record.scores, record.model.declaration.name
    if kind == "cox":
        events = record.model.n_informative
        return {"BIC": 2 * events * scores.scale + scores.n_params * np.log(events)}
    if kind == "ordinal":
        return {"BIC": design.n_rows * scores.scale + penalty}
    if kind == "quantile":
        return {"BIC": selection.table["bic"].to_numpy()}
    means = design.family.link.mean(design.predictor(scores.theta))
    for row in np.flatnonzero((scores.status == Status.SEPARATED) & np.isfinite(record.values)):
        means[row] = selection.fit(row)._estimates.fitted_values()
    deviance, full = design.family.deviance(design.y, means).sum(axis=1), selection.full
    dispersion = (full.resid_pearson**2).sum() / (design.n_rows - design.rank)
    values = {"quasi-BIC": deviance / max(dispersion, 1e-8) + penalty}
    if kind == "glm" and design.family.name != "poisson":
        is_gaussian = design.family.name == "gaussian"
        values["BIC"] = (design.n_rows * np.log(deviance) if is_gaussian else deviance) + penalty
    return values


def _wald(selection: pyelcic.Selection) -> Array:
    """The full model's robust test of what each candidate omits, bias-reduced where that exists.

    An infinite estimate has an infinite error too, and so counts for nothing.
    """
    record, full = selection._record, selection.full
    covariance = full.cov_params()
    with suppress(pyelcic.ElcicError):
        covariance = selection.fit("full", "bias_reduced").cov_params()
    finite = [name for name in record.terms if np.isfinite(full.params[name])]
    b, v = full.params[finite].to_numpy(), covariance.loc[finite, finite].to_numpy()
    statistics = []
    for number in record.scores.candidate:
        omitted = ~np.isin(finite, record.candidates[number].terms)
        statistics.append(b[omitted] @ np.linalg.pinv(v[omitted][:, omitted]) @ b[omitted])
    return np.array(statistics)
