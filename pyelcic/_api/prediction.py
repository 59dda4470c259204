"""A result's columns on new rows, and predictions with their intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._errors import ElcicError, counted, warn
from pyelcic._frontend.columns import InputFrame
from pyelcic._frontend.recipes import Recipe, design_rows
from pyelcic._inputs.options import choose_among
from pyelcic._results.ensemble import Ensemble
from pyelcic._results.estimates import Estimates, Reference
from pyelcic._results.predictor import Predictor
from pyelcic._results.record import CUTPOINT, Candidate, Record


def fit_columns(fit: Estimates, table: InputFrame, offset: Any) -> tuple[Array, Array]:
    """The fit's coefficients × the rows of `table`, and their offset."""
    foreign = fit.candidate.foreign
    if not foreign:
        return _own_columns(fit.record, fit.origins, table, offset)
    x, shift = _recipe_columns(fit.candidate, table, offset)
    fit.record.require_source()
    own = foreign["recipe_map"][[column for matrix, column in fit.origins if matrix != CUTPOINT]]
    return np.pad(own @ x, ((0, len(fit.cutpoints)), (0, 0))), shift


def predict_fit(
    fit: Estimates, table: InputFrame, offset: Any
) -> tuple[Array, Callable[[], Array]]:
    """The linear predictor, and what gives its inverse link."""
    if fit.candidate.foreign and not fit.is_separated:
        x, shift = _recipe_columns(fit.candidate, table, offset)
        eta = fit.candidate.foreign["recipe_params"] @ x + shift
        return eta, partial(fit.model.response, eta, fit.cutpoints)
    return _predict(fit.record, fit.coefficients, *fit_columns(fit, table, offset))


def _predict(
    record: Record, coefficients: Predictor, x: Array, shift: Array
) -> tuple[Array, Callable[[], Array]]:
    return coefficients(x.T) + shift, partial(coefficients.response, record.model, x, shift)


def predict_ensemble(record: Record, ensemble: Ensemble, data: Any, which: str, offset: Any) -> Any:
    """Average the members' predictions. One that has no limit for a row is left out of that row."""
    is_mean, table = choose_among(which, "which", ["mean", "linear"]) == "mean", InputFrame(data)
    with numerics():
        weights, members = zip(*ensemble.members(), strict=True)
        if record.recipe is None:  # an average of other programs' fits, each with its own columns
            each = (predict_fit(Estimates(record, n), table, offset) for n in range(len(weights)))
        else:
            columns = _own_columns(record, ensemble.origins, table, offset)
            each = (_predict(record, own, *columns) for own in members)
        linear, total, mass = np.zeros(len(table)), np.zeros(()), np.zeros(())
        for weight, (eta, response) in zip(weights, each, strict=True):
            own = (response() if is_mean else eta).T
            is_known = ~np.isnan(np.atleast_2d(own)).any(axis=0)
            linear, mass = linear + weight * eta, mass + weight * is_known
            total = total + weight * np.where(is_known, own, 0.0)
        values = (total / mass).T
    if is_mean:
        warn_of_range(record, linear, values)
    return as_prediction(values, table.frame.index, record)


def warn_of_range(record: Record, eta: Array, means: Array) -> None:
    """exp(η) has no floor or ceiling, and ratios of such predictions would be 0/0 or ∞/∞."""
    if record.design.family.link_name != "log":
        return
    lost = np.isfinite(eta) & ((means < np.finfo(float).tiny) | np.isinf(means))
    if lost.any():
        warn(
            f"The prediction underflows to 0 or overflows in {counted(int(lost.sum()), 'row')}: it "
            f"is the exponential of a linear predictor such as {eta[lost][0]:.4g}. Predict with "
            '`which="linear"`, or centre the covariates that lie far from zero.'
        )


def _own_columns(
    record: Record, origins: Sequence[tuple[int, int]], table: InputFrame, offset: Any
) -> tuple[Array, Array]:
    """Cut points come last, and multiply nothing."""
    if record.recipe is None:
        raise ElcicError(
            "The union of the fits' columns cannot be rebuilt from a data frame. Predict from one "
            "of the fits, with `fit(row)`."
        )
    columns = [origin for origin in origins if origin[0] != CUTPOINT]
    x, shift = design_rows(cast(Recipe, record.recipe), columns, table, offset)
    return np.pad(x, ((0, len(origins) - len(columns)), (0, 0))), shift


def _recipe_columns(candidate: Candidate, table: InputFrame, offset: Any) -> tuple[Array, Array]:
    """Another program's formula as we code it, which may differ from the fit's own coding."""
    assert candidate.foreign is not None
    if candidate.foreign["recipe"] is None:
        raise ElcicError(
            f"The columns of '{candidate.formula}' cannot be rebuilt from a data frame here. "
            "Predict from the original fit."
        )
    origins = [(0, column) for column in range(len(candidate.foreign["recipe_params"]))]
    return design_rows(candidate.foreign["recipe"], origins, table, offset)


def as_prediction(values: Array, index: pd.Index, record: Record) -> Any:
    if values.ndim == 1:
        return pd.Series(values, index)
    return pd.DataFrame(values, index, list(record.model.outcomes))


@dataclass(frozen=True)
class Prediction:
    """Predictions, with intervals made on the linear predictor's scale and carried over."""

    predicted_mean: pd.Series
    se_mean: pd.Series
    _linear: Array
    _linear_error: Array
    _reference: Reference
    _transform: Any

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The `lower` and `upper` limits of each row's mean, at level 1 - `alpha`."""
        margin = self._reference.quantile(alpha) * self._linear_error
        with numerics():
            limits = np.sort(
                [self._transform(self._linear + side) for side in (-margin, margin)], 0
            )
        return pd.DataFrame(limits.T, self.predicted_mean.index, ["lower", "upper"])

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """`mean`, `mean_se`, `mean_ci_lower` and `mean_ci_upper`, as statsmodels names them."""
        limits = self.conf_int(alpha).add_prefix("mean_ci_")
        limits.insert(0, "mean_se", self.se_mean.to_numpy())
        limits.insert(0, "mean", self.predicted_mean.to_numpy())
        return limits

    def __repr__(self) -> str:
        return repr(self.summary_frame())
