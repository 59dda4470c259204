"""Scoring and checking another program's Cox, ordinal or quantile fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyelcic._core.data.spans import Columns, Spans
from pyelcic._core.models import inference
from pyelcic._core.models.base import OTHER_FITS, Estimate, Model
from pyelcic._core.search.scoring import Scores, score
from pyelcic._core.types import Array, Status
from pyelcic._errors import InputError
from pyelcic._foreign.description import ForeignFit
from pyelcic._foreign.guard import misread

DISTANCE = 0.05  # standard errors; `polr` stops well short of its solution
INEXACT_DISTANCE = 0.25
COVARIANCE_TOLERANCE = 1e-4


def score_fit(
    model: Model,
    number: int,
    fit: ForeignFit,
    label: Any,
    theta: Array,
    span: Spans,
    columns: Columns,
) -> Scores:
    """Score a fit at its own estimates. Our solution says whether one exists, and gives the BIC."""
    assert fit.equations is not None
    if len(fit.equations.cutpoints) != len(model.cutpoints):
        raise InputError(
            f"The outcome of the fit '{label}' has levels that no row has, whose cut points cannot "
            "be estimated. Drop those levels, and refit."
        )
    ours = next(model.fit(span))
    if not fit.converged and ours.status[0] == Status.OK:
        ours.status[0] = Status.NOT_CONVERGED
    if ours.status[0] != Status.OK:
        return score(model, np.array([number]), ours, span)

    cutpoints = fit.equations.cutpoints
    if model.absorbs_intercept:  # the basis is centred, so the mean of η moves into the cut points
        cutpoints, theta = cutpoints - theta[0], np.append(0.0, theta[1:])
    estimate = Estimate("independence", theta, float(ours.scale[0]), cutpoints, span)
    if fit.evidence.approximated_quantile:
        # The equations jump as a residual passes zero, so only the exact solution can be scored.
        exact = replace(estimate, theta=ours.theta[0])
        if (distance := _distance_by_loss(model, fit, theta, exact)) > INEXACT_DISTANCE:
            raise misread(fit, label, _short_of_solution(distance))
        return score(model, np.array([number]), ours, span)
    if difference := _difference(model, fit, estimate, columns):
        raise misread(fit, label, difference)
    theirs = replace(
        ours,
        theta=theta[None],
        auxiliary=cutpoints[None],
        g=model.equations(estimate),
        gram=None,
        rule=OTHER_FITS,
    )
    return score(model, np.array([number]), theirs, span)


def _short_of_solution(distance: float) -> str:
    return (
        f"its coefficients do not solve its estimating equations, but lie {distance:.3g} "
        "standard errors from the solution"
    )


def _distance_by_loss(model: Model, fit: ForeignFit, theta: Array, exact: Estimate) -> float:
    """The distance from the solution in standard errors, from the excess of the check loss."""
    # The solution need not be unique, so the coefficients themselves cannot be compared.
    design, level, at = model.design, fit.evidence.approximated_quantile, model.linearize(exact)
    assert at is not None
    assert level is not None
    theirs, best = (design.y - design.predictor(point) for point in (theta, exact.theta))
    excess = np.sum(theirs * (level - (theirs < 0)) - best * (level - (best < 0)))
    density = np.trace(at.information) / design.basis.size
    return float(np.sqrt(2 * max(excess, 0.0) * density / (level * (1 - level))))


def _difference(model: Model, fit: ForeignFit, estimate: Estimate, columns: Columns) -> str | None:
    assert fit.equations is not None
    if model.design.panel and "groups" not in fit.equations.columns:
        # Small strata are our units, but the fit's own sandwich went by rows.
        model = replace(model, design=replace(model.design, panel=None))
    at, directions = model.linearize(estimate), model.directions(estimate.span)
    assert at is not None
    own = directions.vectors[0, directions.used[0]] @ at.scores
    explained = own.T @ np.linalg.lstsq(own.T, np.ones(own.shape[1]), rcond=1e-6)[0]
    if (distance := np.linalg.norm(explained)) > max(DISTANCE, fit.evidence.standard_errors):
        return _short_of_solution(float(distance))
    if fit.evidence.covariance is None or not own.size:
        return None
    assert estimate.span.numbers is not None
    coordinates = columns.coordinates[estimate.span.numbers[0, 1:], 1:]
    influence = inference.influence(at, directions)
    ours, theirs = influence @ influence.T, coordinates.T @ fit.evidence.covariance @ coordinates
    if (gap := np.abs(ours - theirs).max() / np.abs(ours).max()) > COVARIANCE_TOLERANCE:
        return f"its robust covariance differs from that of its equations by {100 * gap:.3g}%"
    return None
