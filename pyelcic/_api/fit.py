"""One candidate, ready to use."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._errors import ElcicError, InputError
from pyelcic._frontend.columns import Table
from pyelcic._frontend.recipes import Recipe, linear_predictor
from pyelcic._inputs.options import choose_among
from pyelcic._results import storage, text
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record


@dataclass(frozen=True)
class GoodnessOfFit:
    """A test of a mean structure against the full model.

    Under the candidate, `statistic` is distributed as Σ `eigenvalues` × χ²₁ with `df` terms.
    `p_value` is NaN for the full model, which leaves nothing to test.
    """

    __module__ = "pyelcic"

    statistic: float
    df: int
    p_value: float
    eigenvalues: Array
    correction: float = 1.0


class _Text(str):
    """Shows as itself at a prompt."""

    def __repr__(self) -> str:
        return str(self)


class Fit:
    """A row of a `Selection`: get one from `Selection.best` or `Selection.fit`."""

    __module__ = "pyelcic"

    def __init__(self, record: Record, row: int) -> None:
        self._estimates = Estimates(record, row)
        self._record, self._row = record, row

    def __getstate__(self) -> dict[str, Any]:
        return storage.dump(self._record) | {"row": self._row}

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = {key: value for key, value in state.items() if key != "row"}
        Fit.__init__(self, storage.load(stored), state["row"])

    @property
    def formula(self) -> str:
        """The mean structure."""
        return self._estimates.candidate.formula

    @property
    def terms(self) -> tuple[str, ...]:
        """The terms' names, without the intercept."""
        return self._estimates.candidate.terms

    @property
    def corstr(self) -> str | None:
        """The working correlation; None for data without clusters."""
        return self._estimates.estimate.corstr if self._record.design.panel else None

    @property
    def elcic(self) -> float:
        """The criterion."""
        return float(self._record.criteria["elcic"][self._row])

    @property
    def scale(self) -> float:
        """φ, the mean squared Pearson residual."""
        return self._estimates.estimate.scale

    @property
    def correlation(self) -> Array:
        """The working correlation's parameters: none, α, one per lag, or one per pair of visits."""
        return self._estimates.correlation.copy()

    @property
    def params(self) -> pd.Series:
        """The coefficients. A redundant column has none."""
        return pd.Series(self._estimates.params, self._estimates.names, copy=True)

    @property
    def bse(self) -> pd.Series:
        """Robust standard errors."""
        return pd.Series(np.sqrt(np.diag(self._estimates.covariance)), self._estimates.names)

    @property
    def el_weights(self) -> pd.Series:
        """Each unit's empirical-likelihood weight. All are 1/n where the equations hold exactly."""
        return pd.Series(self._estimates.unit_weights(), self._record.units)

    def cov_params(self) -> pd.DataFrame:
        """The robust (sandwich) covariance of the coefficients."""
        names = self._estimates.names
        return pd.DataFrame(self._estimates.covariance, names, names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals at level 1 - `alpha`. They ignore the selection."""
        if not 0 < alpha < 1:
            raise InputError(f"`alpha` must lie between 0 and 1, not {alpha!r}.")
        margin = ndtri(1 - alpha / 2) * self.bse
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def predict(self, data: Any, *, which: str = "mean", offset: Any = None) -> pd.Series:
        """The "mean" or the "linear" predictor for each row of `data`.

        Only this model's own columns are needed, and a row that lacks one gives NaN. `offset`
        replaces the argument of that name, and is needed where that was given as values.
        """
        which = choose_among(which, "which", ["mean", "linear"])
        estimates, table = self._estimates, Table(data)
        recipe, params = self._record.recipe, estimates.params
        origins = [self._record.origins[column] for column in estimates.columns]
        if foreign := estimates.candidate.foreign:
            recipe, params = foreign["recipe"], foreign["recipe_params"]
            origins = [(0, column) for column in range(len(params))]
        if recipe is None:
            raise ElcicError(
                f"The columns of '{self.formula}' cannot be rebuilt from a data frame here. "
                "Predict from the original fit."
            )
        with numerics():
            eta = linear_predictor(cast(Recipe, recipe), origins, params, table, offset)
            values = eta if which == "linear" else self._record.design.family.link.mean(eta)
        return pd.Series(values, table.frame.index)

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Test this mean structure against the full model, from the mean equations alone."""
        statistic, p_value, eigenvalues, correction = self._estimates.goodness_of_fit()
        return GoodnessOfFit(statistic, len(eigenvalues), p_value, eigenvalues, correction)

    def summary(self) -> str:
        """The model, its coefficients and their intervals, as text."""
        z = self.params / self.bse
        interval = self.conf_int()
        columns = {
            "estimate": self.params.map("{:.4g}".format),
            "std_error": self.bse.map("{:.4g}".format),
            "z": z.map("{:.2f}".format),
            "p_value": (2 * ndtr(-z.abs())).map("{:.2g}".format),
            "2.5%": interval["lower"].map("{:.4g}".format),
            "97.5%": interval["upper"].map("{:.4g}".format),
        }
        facts = f"ELCIC {self.elcic:.3f}, scale {self.scale:.4g}"
        if self.corstr:
            values = ", ".join(f"{value:.3f}" for value in self.correlation[:6])
            values += ", ..." * (len(self.correlation) > 6)
            facts += f", {self.corstr} correlation {values}".rstrip()
        lines = [
            self.formula,
            f"{text.model_kind(self._record)}; {text.sample_size(self._record)}",
            facts,
            *([f"The event is '{self._record.event}'."] if self._record.event else []),
            "",
            pd.DataFrame(columns).to_string() if len(z) else "No coefficients.",
            "",
            text.caveat(self._estimates),
            *(f"Warning: {warning}" for warning in self._record.warnings),
        ]
        return _Text("\n".join(lines))

    def __repr__(self) -> str:
        corstr = f", {self.corstr}" if self.corstr else ""
        return f"<Fit {self.formula}{corstr}, ELCIC {self.elcic:.3f}>"
