"""One candidate, ready to use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from pyelcic._api.hypotheses import WaldTest, read_hypothesis
from pyelcic._api.index import restore_index
from pyelcic._api.prediction import (
    Prediction,
    as_prediction,
    fit_columns,
    predict_fit,
    warn_of_range,
)
from pyelcic._api.summary import summarize
from pyelcic._api.types import Which
from pyelcic._core.data.links import LINKS
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._frontend.columns import InputFrame
from pyelcic._inputs.options import choose_among, flag
from pyelcic._native.refit import refit
from pyelcic._pickling import pickled_by_name
from pyelcic._results import effects, storage, text
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record
from pyelcic._results.separation import diverging_terms
from pyelcic.r._types import Frame


@pickled_by_name
@dataclass(frozen=True)
class GoodnessOfFit:
    """A test of a mean structure against the full model.

    Attributes
    ----------
    statistic
        -2 log R of the mean equations.
    df
        The number of `eigenvalues`.
    p_value
        That of `statistic` / `correction`. NaN for the full model, which leaves nothing to test.
    eigenvalues
        Under the candidate, the statistic is distributed as Σ `eigenvalues` × χ²₁.
    correction
        The small-sample correction c of the mean equations.
    """

    statistic: float
    df: int
    p_value: float
    eigenvalues: Array
    correction: float = 1.0


@pickled_by_name
class Fit:
    """One model of a `Selection`: get it from `best`, `full` or `fit(row)`.

    Names have statsmodels' meanings. Except for the full model, intervals and tests ignore the
    selection.

    Examples
    --------
    >>> fit = selection.best
    >>> fit.terms, fit.corstr, fit.nobs
    (('x1', 'x2'), 'exchangeable', 600)
    """

    def __init__(self, record: Record, row: int | str, cov_type: str = "robust") -> None:
        self._record, self._estimates = record, estimates_of(record, row, cov_type)

    def __getstate__(self) -> dict[str, Any]:
        own = {"row": self._estimates.row, "cov_type": self.cov_type}
        return storage.dump(self._record, self._estimates.row) | own

    def __setstate__(self, state: dict[str, Any]) -> None:
        Fit.__init__(self, storage.load(state), state["row"], state.get("cov_type", "robust"))

    @property
    def formula(self) -> str:
        """The mean structure."""
        return self._estimates.candidate.formula

    @property
    def terms(self) -> tuple[str, ...]:
        """The terms' names, without the intercept."""
        return self._estimates.candidate.terms

    @property
    def separated(self) -> tuple[str, ...]:
        """The terms whose estimates diverge, as when a level has no events. Usually none."""
        fit = self._estimates
        return diverging_terms(self._record, fit.candidate) if fit.is_separated else ()

    @property
    def corstr(self) -> str | None:
        """The working correlation; None for a model without one."""
        return self._estimates.estimate.corstr if self._record.model.has_correlation else None

    @property
    def elcic(self) -> float:
        """The paper's criterion."""
        return self._estimates.criteria["elcic"]

    @property
    def scale(self) -> float:
        """φ, the mean squared Pearson residual. NaN for a model that is no GLM or GEE."""
        return self._estimates.scale

    @property
    def correlation(self) -> Array:
        """The working correlation's parameters: none, α, one per lag, or one per pair of visits."""
        return self._estimates.correlation.copy()

    @property
    def cov_type(self) -> str:
        """The covariance behind the standard errors, intervals and tests."""
        return self._estimates.cov_type

    @property
    def params(self) -> pd.Series:
        """The coefficients. A redundant column has none, and a `separated` term has ±∞ or NaN."""
        return pd.Series(self._estimates.params, self._estimates.names, copy=True)

    @property
    def bse(self) -> pd.Series:
        """Standard errors."""
        return pd.Series(np.sqrt(np.diag(self._estimates.covariance)), self._estimates.names)

    @property
    def tvalues(self) -> pd.Series:
        """Each coefficient over its standard error."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided: normal, or t under a small-sample covariance or over imputations."""
        tails = self._estimates.reference.wald_tail(self.tvalues.to_numpy() ** 2, 1)
        return pd.Series(tails, self._estimates.names)

    @property
    def nobs(self) -> int:
        """The number of rows analysed, with every copy that frequency weights count."""
        return self._record.n_rows

    @property
    def fittedvalues(self) -> Any:
        """`predict` for the rows analysed, under the data's index; over imputations, the mean."""
        with numerics():
            eta, means = self._estimates.predictor, self._estimates.fitted_values()
        warn_of_range(self._record, eta, means)
        return self._by_row(means)

    @property
    def resid(self) -> pd.Series:
        """The outcome less its fit. For Cox and ordinal models, their own kind of residual."""
        residuals = self._estimates.residuals()
        return self._by_row(residuals.get("response", next(iter(residuals.values()))))

    @property
    def resid_pearson(self) -> pd.Series:
        """√w (y - μ) / √V(μ), not divided by the scale."""
        residuals = self._estimates.residuals()
        if "pearson" not in residuals:
            raise InputError("This model has no variance function. Use `resid`.")
        return self._by_row(residuals["pearson"])

    @property
    def dfbeta(self) -> pd.DataFrame:
        """Units × coefficients: to first order, the estimate less that without the unit."""
        return pd.DataFrame(self._estimates.influence.T, self._record.units, self._estimates.names)

    @property
    def el_weights(self) -> pd.Series:
        """Each unit's empirical-likelihood weight, regularised if the criterion is.

        All are 1/n where the equations hold exactly.
        """
        return pd.Series(self._estimates.unit_weights(), self._record.units)

    def _by_row(self, values: Array) -> Any:
        return as_prediction(values[self._record.fitted_rows], self._index(), self._record)

    def _index(self) -> pd.Index:
        rows, index = self._record.fitted_rows, self._record.index
        return pd.RangeIndex(len(rows)) if index is None else restore_index(index)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the coefficients.

        Returns
        -------
        pandas.DataFrame
            The sandwich of `cov_type`.

        Examples
        --------
        >>> selection.best.cov_params().shape
        (3, 3)
        """
        names = self._estimates.names
        return pd.DataFrame(self._estimates.covariance, names, names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals: normal, or t under a small-sample covariance.

        Parameters
        ----------
        alpha
            One less the confidence level.

        Returns
        -------
        pandas.DataFrame
            `lower` and `upper`, for each coefficient.

        See Also
        --------
        Bootstrap.conf_int : Intervals that allow for the selection.

        Examples
        --------
        >>> bool(selection.best.conf_int().loc["x1", "lower"] > 0)
        True
        """
        margin = self._estimates.reference.quantile(alpha) * self.bse
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def tidy(self, exponentiate: bool = False, alpha: float = 0.05) -> pd.DataFrame:
        """The coefficients with their tests and intervals, as a data frame.

        Parameters
        ----------
        exponentiate
            Whether to give estimates and limits as odds, rate or hazard ratios. The standard error
            stays on the coefficients' scale.
        alpha
            One less the confidence level.

        Returns
        -------
        pandas.DataFrame
            `estimate`, `std_error`, `statistic`, `p_value`, `conf_low` and `conf_high`. Over
            multiple imputations also `df`, and the fraction of missing information `fmi`.

        See Also
        --------
        Selection.report : The table for a paper, with its paragraph of methods.

        Examples
        --------
        >>> float(selection.best.tidy(exponentiate=True).loc["x2", "estimate"].round(1))
        1.7
        """
        shown: Any = np.exp if flag(exponentiate, "exponentiate") else pd.Series
        interval = self.conf_int(alpha)
        columns = {
            "estimate": shown(self.params),
            "std_error": self.bse,
            "statistic": self.tvalues,
            "p_value": self.pvalues,
            "conf_low": shown(interval["lower"]),
            "conf_high": shown(interval["upper"]),
        }
        return pd.DataFrame(columns | self._estimates.pooling)

    def term_tests(self) -> pd.DataFrame:
        """Wald tests that all of a term's coefficients are zero, given every other term.

        Beside its interaction, a main effect is tested at the other variable's zero or reference.

        Returns
        -------
        pandas.DataFrame
            The χ² `statistic`, `df` and `p_value` of each term.

        See Also
        --------
        Fit.wald_test : Any linear hypothesis.

        Examples
        --------
        >>> selection.full.term_tests()["p_value"].lt(0.05).to_dict()
        {'x1': True, 'x2': True, 'x3': False}
        """
        return pd.DataFrame(self._estimates.term_tests()).set_index("term").astype({"df": int})

    def wald_test(self, r_matrix: Any) -> WaldTest:
        """Test linear restrictions on the coefficients, jointly.

        Parameters
        ----------
        r_matrix
            Text such as `"a = b, c = 0"`; a matrix R, for R β = 0; or a tuple (R, q).

        Returns
        -------
        WaldTest
            The χ² `statistic`, its `df`, and `pvalue`.

        Examples
        --------
        >>> selection.full.wald_test("x1 = 2 * x2, x3 = 0").df
        2
        """
        return WaldTest(*self._estimates.wald(*read_hypothesis(r_matrix, self._estimates.names)))

    def predict(self, data: Frame, *, which: Which = "mean", offset: Any = None) -> Any:
        """Predict for new rows.

        Parameters
        ----------
        data
            Only this model's own columns are needed. A row that lacks one gives NaN.
        which
            `"mean"`, on the outcome's natural scale, or the `"linear"` predictor.
        offset
            Replaces the argument of that name, and is needed where that was given as values.

        Returns
        -------
        pandas.Series
            For an ordinal model's mean, a data frame of each level's probability.

        See Also
        --------
        Fit.get_prediction : Adds standard errors and intervals.
        Average.predict : Averages the predictions of all the models.

        Examples
        --------
        >>> selection.best.predict(pd.DataFrame({"x1": [0, 1], "x2": 0})).round(1).tolist()
        [0.4, 0.9]
        """
        is_mean = choose_among(which, "which", ["mean", "linear"]) == "mean"
        table = InputFrame(data)
        with numerics():
            eta, response = predict_fit(self._estimates, table, offset)
            values = response() if is_mean else eta
        if is_mean:
            warn_of_range(self._record, eta, values)
        return as_prediction(values, table.frame.index, self._record)

    def get_prediction(
        self, data: Frame | None = None, *, which: Which = "mean", offset: Any = None
    ) -> Prediction:
        """Predict, with standard errors and intervals for the mean.

        Parameters
        ----------
        data
            As in `predict`; by default the rows analysed.
        which
            As in `predict`. An ordinal model has intervals only for the `"linear"` predictor.
        offset
            As in `predict`.

        Returns
        -------
        Prediction
            It has `predicted_mean`, `se_mean`, `conf_int(alpha)` and `summary_frame(alpha)`.

        Examples
        --------
        >>> list(selection.best.get_prediction(trial.head()).summary_frame())
        ['mean', 'mean_se', 'mean_ci_lower', 'mean_ci_upper']
        """
        estimates = self._estimates
        is_mean = choose_among(which, "which", ["mean", "linear"]) == "mean"
        if is_mean and estimates.model.outcomes:
            raise InputError("An ordinal model has intervals only for `which='linear'`.")
        link = self._record.design.family.link if is_mean else LINKS["identity"]
        with numerics():
            if data is None:
                rows, index = self._record.fitted_rows, self._index()
                x, eta = estimates.fitted_columns()[:, rows], estimates.predictor[rows]
            else:
                table = InputFrame(data)
                x, shift = fit_columns(estimates, table, offset)
                eta, index = estimates.coefficients(x.T) + shift, table.frame.index
            error = estimates.errors(x.T)
            means = pd.Series(link.mean(eta), index), pd.Series(error * abs(link.slope(eta)), index)
        if is_mean:
            warn_of_range(self._record, eta, means[0].to_numpy())
        return Prediction(*means, eta, error, estimates.reference_for(x.T), link.mean)

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Test this mean structure against the full model, from the mean equations alone.

        Returns
        -------
        GoodnessOfFit
            The p-value is corrected for the sample's size.

        Examples
        --------
        >>> selection.best.goodness_of_fit().df
        1
        """
        statistic, p_value, eigenvalues, correction = self._estimates.goodness_of_fit()
        return GoodnessOfFit(statistic, len(eigenvalues), p_value, eigenvalues, correction)

    def refit(
        self,
        program: Literal["statsmodels", "lifelines"] = "statsmodels",
        *,
        data: Frame | None = None,
    ) -> Any:
        """The same model as another program's own fit, for what that program can do with it.

        It is fitted to the rows analysed, and has our robust errors. Where the formula cannot be
        written for that program, it is fitted to our columns, and needs those to predict. A model
        that the program lacks is refused.

        Parameters
        ----------
        program
            `"statsmodels"` or, for a Cox model, `"lifelines"`.
        data
            The data of the selection. Only a result stored by pyelcic 0.2 has use for them.

        Returns
        -------
        object
            The results of a `GLM`, `GEE`, `PHReg`, `OrderedModel` or `QuantReg`; or a
            `CoxPHFitter`, whose rows are its `elcic_frame`. Its `elcic_notes` say how it differs
            from a fit that you would make yourself, or from ours. Over multiple imputations, a list
            with one for each.

        Warns
        -----
        ElcicWarning
            If its coefficients differ from ours for no known reason.

        Examples
        --------
        >>> native = selection.best.refit()
        >>> native.model.formula, bool(np.allclose(native.params - selection.best.params, 0))
        ('y ~ x1 + x2', True)
        """
        if data is not None and self._record.other_imputations:
            raise InputError("This result holds its imputations. Leave out `data`.")
        fits = [refit(own, program, self._index, data) for own in self._estimates.members]
        return fits if self._record.other_imputations else fits[0]

    def summary(self) -> str:
        """The model, its coefficients and their intervals, with any warnings.

        Returns
        -------
        str
            It shows as a table in a notebook.

        Examples
        --------
        >>> selection.best.summary().splitlines()[0]
        'y ~ x1 + x2'
        """
        record, names = self._record, {"conf_low": "2.5%", "conf_high": "97.5%"}
        names["statistic"] = "z" if np.isinf(self._estimates.reference.df).all() else "t"
        above = [
            *effects.lead(self._estimates),
            self.formula,
            f"{text.model_kind(record)}; {text.sample_size(record)}",
            text.facts(self._estimates),
            *([f"The event is '{record.event}'."] if record.event else []),
        ]
        below = [text.caveat(self._estimates), *(f"Warning: {w}" for w in record.warnings)]
        return summarize(above, self.tidy().rename(columns=names), below)

    def __repr__(self) -> str:
        corstr = f", {self.corstr}" if self.corstr else ""
        criterion = self._record.criterion if self._record.model.is_regularised else None
        label, name = (
            (criterion.definition.label, criterion.name) if criterion else ("ELCIC", "elcic")
        )
        return f"<Fit {self.formula}{corstr}, {label} {self._estimates.criteria[name]:.3f}>"
