"""The results of `Selection.average` and `Selection.bootstrap`."""

from __future__ import annotations

from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np
import pandas as pd

from pyelcic._api.figures.coefficients import draw_frequencies
from pyelcic._api.prediction import predict_ensemble
from pyelcic._api.summary import Summary, summarize
from pyelcic._api.types import Which
from pyelcic._errors import InputError
from pyelcic._pickling import pickled_by_name
from pyelcic._results import storage, text
from pyelcic._results.effects import tabulate_resampled
from pyelcic._results.ensemble import Averaged, BootstrapRuns
from pyelcic._results.plain import flatten
from pyelcic._results.record import Record
from pyelcic.r._types import Frame

Result = TypeVar("Result", Averaged, BootstrapRuns)


class _Combined(Generic[Result]):
    _kind: ClassVar[type]

    def __init__(self, record: Record, result: Result) -> None:
        self._record = record
        self._result: Result = result

    def __getstate__(self) -> dict[str, Any]:
        return storage.dump(self._record) | {"result": flatten(self._result)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._record, self._result = storage.load(state), storage.load_combined(self._kind, state)

    @property
    def params(self) -> pd.Series:
        """The coefficients: averaged, or for a bootstrap the winner's. An absent term's are 0."""
        return pd.Series(self._result.params, self._result.ensemble.names, copy=True)

    @property
    def bse(self) -> pd.Series:
        """Standard errors, which count the differences between models."""
        return pd.Series(np.sqrt(np.diag(self._result.covariance)), self._result.ensemble.names)

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before reading the coefficients."""
        return tuple(note.text for note in self._result.ensemble.notes)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals that allow for the selection: normal, or for a bootstrap its percentiles.

        Parameters
        ----------
        alpha
            One less the confidence level.

        Returns
        -------
        pandas.DataFrame
            `lower` and `upper`, for each coefficient.

        Examples
        --------
        >>> list(selection.average().conf_int().index)
        ['Intercept', 'x1', 'x2', 'x3']
        """
        names = self._result.ensemble.names
        return pd.DataFrame(self._result.interval(alpha), names, ["lower", "upper"])

    def predict(self, data: Frame, *, which: Which = "mean", offset: Any = None) -> Any:
        """The mean of the models' predictions.

        Parameters
        ----------
        data
            It needs the columns of every model that has weight.
        which
            The scale on which to average: the `"mean"`, or the `"linear"` predictor.
        offset
            As in `Fit.predict`.

        Returns
        -------
        pandas.Series
            For an ordinal model's mean, a data frame of each level's probability.

        Examples
        --------
        >>> len(selection.average().predict(trial))
        600
        """
        if obstacle := self._result.ensemble.obstacle:
            raise InputError(obstacle)
        return predict_ensemble(self._record, self._result.ensemble, data, which, offset)

    def _summary(self) -> Summary:
        limits = self.conf_int().set_axis(["2.5%", "97.5%"], axis=1)
        table = pd.concat(
            [self.params.rename("estimate"), self.bse.rename("std_error"), limits], axis=1
        )
        above, below = text.combined(self._record, self._result)
        return summarize(above, table, below)

    def __repr__(self) -> str:
        return repr(self._summary())

    def _repr_html_(self) -> str:
        return self._summary().html


@pickled_by_name
class Average(_Combined[Averaged]):
    """The table's models under their weights: get it from `Selection.average`.

    Examples
    --------
    >>> average = selection.average()
    >>> bool(abs(average.params["x3"]) < abs(selection.full.params["x3"]))
    True
    """

    _kind = Averaged


@pickled_by_name
class Bootstrap(_Combined[BootstrapRuns]):
    """The winners of resampled units: get it from `Selection.bootstrap`.

    Frequencies are shares of the resamples that ended in a winner.

    Examples
    --------
    >>> float(selection.bootstrap(runs=20).terms["x2"])
    1.0
    """

    _kind = BootstrapRuns

    @property
    def terms(self) -> pd.Series:
        """How often the winner holds each term."""
        return pd.Series(self._result.terms, name="frequency", dtype=float)

    @property
    def models(self) -> pd.Series:
        """How often each mean structure wins."""
        return pd.Series(self._result.models, name="frequency", dtype=float)

    @property
    def corstrs(self) -> pd.Series:
        """How often each working correlation is chosen."""
        return pd.Series(self._result.corstrs, name="frequency", dtype=float)

    @property
    def effect(self) -> pd.DataFrame | None:
        """The `exposure`'s effect, with the resamples' standard error and 95% interval."""
        table = tabulate_resampled(self._record, self._result.effects)
        return None if table is None else pd.DataFrame(table)

    @property
    def failures(self) -> pd.Series:
        """How many resamples had no winner, by reason."""
        return pd.Series(self._result.failures, name="resamples", dtype=int)

    def plot(
        self, kind: Literal["terms", "models"] = "terms", *, top: int = 15, ax: Any = None
    ) -> Any:
        """Draw the frequencies. Needs matplotlib.

        Parameters
        ----------
        kind
            `"terms"` or `"models"`.
        top
            The most rows to draw.
        ax
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = selection.bootstrap(runs=20).plot()
        """
        return draw_frequencies(self._record, self._result, kind, top, ax)
