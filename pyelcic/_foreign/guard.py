"""Refuse a fit that, as we have read it, does not give its own results.

A reader can miss an option, and data that a fit does not keep can change. Either way the reading
is then another model, whose fitted values, estimating equations or sandwich are not the fit's.
"""

from typing import Any

import numpy as np

from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._foreign.description import ForeignFit, ReportedResults
from pyelcic._foreign.rebuilt_equations import RebuiltEquations, linear_predictor, rebuild_equations

FITTED_TOLERANCE = 1e-6
COVARIANCE_TOLERANCE = 1e-4
# A slowly converging fit can be several of its last steps from the solution.
MARGIN = 10
EPSILON = float(np.finfo(float).eps)


def check_reading(fit: ForeignFit, label: Any) -> None:
    """Raise if a fit that claims to have converged does not, as read, give its own results."""
    with np.errstate(all="ignore"):
        difference = _fitted_difference(fit) or _equations_difference(fit)
    if difference:
        raise misread(fit, label, difference)


def misread(fit: ForeignFit, label: Any, difference: str) -> InputError:
    suspect = f"{fit.evidence.suspect}, " if fit.evidence.suspect else ""
    return InputError(
        f"The fit '{label}' is not the model that it was read as: {difference}. Either "
        f"{suspect}its data have changed since it was made, it stopped short of its solution, "
        "or it has an option that has no equations here. Refit it, or give the data frame "
        "that it was fitted to as `data`."
    )


def _fitted_difference(fit: ForeignFit) -> str | None:
    reported = fit.evidence.fitted
    if reported is None:
        return None
    used = slice(None) if fit.weights is None else fit.weights > 0
    gap = np.abs(fit.family.link.mean(linear_predictor(fit)) - reported)[used].max()
    if gap <= FITTED_TOLERANCE * max(np.abs(reported[used]).max(), np.abs(fit.y).max()):
        return None
    return f"its fitted values differ from those of its coefficients by up to {gap:.3g}"


def _equations_difference(fit: ForeignFit) -> str | None:
    columns = [column for column in fit.active if not np.isnan(fit.params[column])]
    x = fit.matrix.values[columns]
    if fit.penalized or not x.any():
        return None
    # Orthonormal columns keep the check free of the covariates' units and origins.
    sizes = np.linalg.norm(x, axis=1)
    sizes[sizes == 0] = 1.0
    left, singular, basis = np.linalg.svd(x / sizes[:, None], full_matrices=False)
    rank = np.count_nonzero(singular > 1e-10 * singular[0])
    to_params = left[:, :rank] / singular[:rank] / sizes[:, None]
    equations = rebuild_equations(fit, basis[:rank])
    if not np.isfinite(equations.scores).all():
        return "its estimating equations cannot be evaluated at its estimates"
    bread = to_params @ np.linalg.pinv(equations.information)
    if distance := _distance_from_solution(equations, bread, fit.evidence):
        return (
            "its coefficients do not solve its estimating equations, but lie "
            f"{distance:.3g} standard errors from the solution"
        )
    if fit.evidence.covariance is None or rank < len(fit.params):
        return None
    # The program formed its sandwich from the raw columns, and lost digits accordingly.
    condition = (singular[0] / singular[-1]) ** 2 * np.linalg.cond(equations.information)
    influence = bread @ equations.scores
    naive = equations.mean_square * np.abs(np.sum(bread * to_params, axis=1))
    gap = _covariance_gap(influence @ influence.T, naive, fit.evidence)
    if gap <= COVARIANCE_TOLERANCE + MARGIN * EPSILON * condition**2:
        return None
    return f"its robust covariance differs from that of its equations by {100 * gap:.3g}%"


def _distance_from_solution(
    equations: RebuiltEquations, bread: Array, evidence: ReportedResults
) -> float:
    """The length of the next Fisher scoring step in standard errors, or 0 if within tolerance."""
    score = equations.scores.sum(axis=1)
    deviance_change = abs(score @ np.linalg.pinv(equations.information) @ score)
    distance = float(np.sqrt(deviance_change / equations.mean_square))
    within = (
        distance <= evidence.standard_errors
        or deviance_change <= MARGIN * evidence.deviance_change
        or np.abs(bread @ score).max() <= MARGIN * evidence.step
    )
    return 0.0 if within else distance


def _covariance_gap(sandwich: Array, naive: Array, evidence: ReportedResults) -> float:
    """The largest difference between our sandwich and the fit's, relative to standard errors."""
    assert evidence.covariance is not None
    # A coefficient that one unit determines has a sandwich variance of zero.
    deviations = np.sqrt(np.diag(sandwich) + 1e-3 * naive)
    ours, theirs = (v / np.outer(deviations, deviations) for v in (sandwich, evidence.covariance))
    if evidence.rescaled:
        theirs = theirs * np.trace(ours) / np.trace(theirs)
    return float(np.abs(ours - theirs).max())
