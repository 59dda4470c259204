"""Missing outcomes: dropout weights, and augmented inverse-probability outcomes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from pyelcic._core.data.design import Design, Nuisance
from pyelcic._core.data.family import Family
from pyelcic._core.data.spans import orthogonalize
from pyelcic._core.models.marginal.solver import Solver
from pyelcic._core.types import Array, Status

LOGISTIC = Family("binomial", "logit")


@dataclass(frozen=True)
class Adjustment:
    """The adjusted design, each row's probability of being observed, and how its models fared."""

    design: Design
    probability: Array
    missingness_status: Status
    outcome_status: Status = Status.OK


@dataclass(frozen=True)
class _Auxiliary:
    """A GLM fitted to some rows, with its basis, predictor and influence on every row."""

    basis: Array
    predictor: Array
    influence: Array
    status: Status


def _fit_auxiliary(columns: Array, template: Design, rows: Array) -> _Auxiliary:
    """Regress `template`'s outcome on `columns`, within the mask `rows`."""
    own_basis, located, redundant = orthogonalize(columns[:, rows])
    independent = np.delete(np.arange(len(columns)), redundant)
    basis = np.linalg.solve(located.coordinates[independent], columns[independent])
    everywhere = replace(template, basis=basis)
    fits = Solver(replace(everywhere.with_units(rows), basis=own_basis)).solve_whole()

    influence = np.zeros(basis.shape)
    information = fits.plugins.information[0]
    if np.isfinite(information).all():
        # A separated direction holds no information, and moves no fitted probability.
        inverse = np.linalg.pinv(information, rcond=1e-10, hermitian=True)
        influence[:, rows] = inverse @ fits.plugins.unit_scores()[0]
    predictor = everywhere.predictor(fits.plugins.theta)[0]
    return _Auxiliary(basis, predictor, influence, Status(fits.status[0]))


def weight_for_dropout(design: Design, observed: Array, columns: Array, lags: int) -> Adjustment:
    """Weight a complete panel by the inverse probability of having stayed in the study."""
    panel = design.panel
    assert panel is not None
    seen, outcomes = panel.grid(observed), panel.grid(design.y * observed)
    at_risk: Array = np.zeros(seen.shape, dtype=bool)
    at_risk[:, 1:] = seen[:, :-1]
    at_risk = at_risk.ravel()
    history = np.zeros((min(lags, panel.n_visits - 1), *seen.shape))
    for lag, earlier in enumerate(history, 1):
        earlier[:, lag:] = outcomes[:, :-lag]

    columns = np.vstack([columns, history.reshape(len(history), design.n_rows)])
    model = _fit_auxiliary(columns, Design(columns, observed.astype(float), LOGISTIC), at_risk)
    staying = np.where(at_risk, expit(model.predictor), 1.0)
    probability = panel.grid(staying).cumprod(axis=1).ravel()
    gradient = -panel.grid(model.basis * (1 - staying)).cumsum(axis=-1).reshape(model.basis.shape)
    adjusted = replace(
        design,
        inverse_probability=np.where(observed, 1 / probability, 0.0),
        nuisance=Nuisance(gradient, panel.total(model.influence)),
    )
    return Adjustment(adjusted, probability, model.status)


def augment(design: Design, observed: Array, propensity: Array, outcome: Array) -> Adjustment:
    """Replace y by a + r (y - a) / π, for propensity π and outcome model a."""
    everyone = np.ones(design.n_rows, dtype=bool)
    seen = _fit_auxiliary(propensity, Design(propensity, observed * 1.0, LOGISTIC), everyone)
    imputed = _fit_auxiliary(outcome, design, observed)

    probability, link = expit(seen.predictor), design.family.link
    weight = np.where(observed, 1 / probability, 0.0)
    guess = link.mean(imputed.predictor)
    correction = weight * (design.y - guess)
    gradient = np.vstack(
        [
            seen.basis * (correction * (probability - 1)),
            imputed.basis * (link.slope(imputed.predictor) * (1 - weight)),
        ]
    )
    influence = np.vstack([seen.influence, imputed.influence])
    nuisance = Nuisance(gradient, influence, np.where(observed, design.y, np.nan))
    adjusted = replace(design, y=guess + correction, nuisance=nuisance)
    return Adjustment(adjusted, probability, seen.status, imputed.status)
