"""The result of every `select_*` function and of `compare`."""

from __future__ import annotations

from functools import cached_property
from html import escape
from numbers import Integral
from typing import Any, Literal

import pandas as pd

from pyelcic._analysis.bootstrap import bootstrap
from pyelcic._api.ensembles import Average, Bootstrap
from pyelcic._api.figures.selection import draw
from pyelcic._api.fit import Fit
from pyelcic._api.report import SelectionReport, report_of
from pyelcic._api.summary import paragraph
from pyelcic._api.types import CovType, PlotKind
from pyelcic._diagnostics import Diagnostics, texts
from pyelcic._errors import InputError
from pyelcic._inputs.options import read_workers
from pyelcic._pickling import pickled_by_name
from pyelcic._results import effects, storage, text
from pyelcic._results.coefficients import path_coefficients
from pyelcic._results.ensemble import Averaged
from pyelcic._results.record import Record

SHOWN_ROWS = 8
SHOWN_WIDTH = 64


@pickled_by_name
class Selection:
    """Candidates ranked by ELCIC. It holds the analysed data, and so does its pickle.

    See Also
    --------
    Fit : One model of the table, such as `best`.
    Selection.report : A table and a paragraph of methods for a paper.

    Notes
    -----
    A common mistake is to read the winner's p-values as confirmatory. They ignore that the same
    data chose the model. Report `full`, or the intervals of `bootstrap`.

    Examples
    --------
    The examples of the result classes share these two objects.

    >>> trial = pyelcic.simulate.panel(200, seed=1)
    >>> selection = pyelcic.select_gee(
    ...     "y ~ x1 + x2 + x3", trial, groups="id", time="visit", family="poisson"
    ... )
    >>> selection.table.loc[0, ["model", "corstr"]].tolist()
    ['y ~ x1 + x2', 'exchangeable']
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    def __getstate__(self) -> dict[str, Any]:
        return storage.dump(self._record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._record = storage.load(state)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each candidate, best first.

        `delta` is the criterion less the winner's. `weight` is exp(-`delta` / 2), scaled to sum to
        one. `status` says why a criterion is infinite.
        """
        return pd.DataFrame(self._record.table())

    @cached_property
    def best(self) -> Fit:
        """The chosen model."""
        return self.fit(0)

    @cached_property
    def full(self) -> Fit:
        """The full model, under the winner's correlation. No selection of terms biases it."""
        return self.fit("full")

    def fit(self, row: Any, cov_type: CovType = "robust") -> Fit:
        """Any model of the table.

        Parameters
        ----------
        row
            A row of `table`, as its number or as the row itself; or `"full"`.
        cov_type
            `"robust"`; or, for few units, `"bias_reduced"` (Mancl and DeRouen) or
            `"kauermann_carroll"`, which take t on units less coefficients degrees of freedom.

        Returns
        -------
        Fit

        References
        ----------
        Mancl and DeRouen (2001). A covariance estimator for GEE with improved small-sample
            properties. Biometrics 57, 126-134.
        Kauermann and Carroll (2001). A note on the efficiency of sandwich covariance matrix
            estimation. Journal of the American Statistical Association 96, 1387-1396.

        Examples
        --------
        >>> bool((selection.fit(0, "bias_reduced").bse > selection.best.bse).all())
        True
        """
        if isinstance(row, str) and row == "full":
            return Fit(self._record, row, cov_type)
        number, size = row.name if isinstance(row, pd.Series) else row, len(self._record.scores)
        if not isinstance(number, Integral) or not -size <= int(number) < size:
            raise InputError(f"`row` must be a row of the table, 0 to {size - 1}, not {row!r}.")
        return Fit(self._record, int(number) % size, cov_type)

    def average(self) -> Average:
        """Average the table's models under their weights.

        Each model has a weight w, and an estimate b with the standard error se. An absent term has
        b = 0.

            estimate = Σ w b
            variance = Σ w (se² + (b - estimate)²)

        Returns
        -------
        Average
            Its `notes` say where averaging a coefficient has no meaning.

        See Also
        --------
        Selection.bootstrap : Repeats the selection, in place of weighting its table.

        Examples
        --------
        >>> float(selection.average().params["x2"].round(1))
        0.5
        """
        return Average(self._record, Averaged.of(self._record))

    def bootstrap(
        self,
        runs: int = 500,
        seed: int = 0,
        *,
        search: Literal["all", "window", "guided"] | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Resample the units, and repeat the whole selection on each resample.

        That includes screening, both steps for an exposure, the choice of correlation, and the
        missing-data models. Splines and other transformations keep the knots and centres of the
        original data. Under frequency weights, it draws from all the copies.

        Parameters
        ----------
        runs
            The number of resamples, up to 100,000.
        seed
            Each resample has its own stream from it.
        search
            After an exhaustive or a guided search: `"all"` scores every candidate in each resample,
            and `"window"` or `"guided"` only those near the best. The default is the original
            search, but the window where all candidates × runs pass 500,000.
        n_jobs
            Workers, as in joblib. The result is the same for any number.
        progress
            Whether to show a bar. By default long work has one in a terminal or a notebook.

        Returns
        -------
        Bootstrap
            Frequencies of terms and models, percentile intervals, and any failures.

        See Also
        --------
        Selection.average : Allows for the selection without resampling.

        Notes
        -----
        A common mistake is to read a term's frequency as the probability that it matters. Resamples
        favour larger models than the data do, so read the frequencies as a ranking of stability.

        Examples
        --------
        >>> selection.bootstrap(runs=20).models.idxmax()
        'y ~ x1 + x2'
        """
        workers = read_workers(n_jobs, progress)
        result = bootstrap(self._record, runs, seed, search, workers, Diagnostics())
        return Bootstrap(self._record, result)

    def report(
        self,
        exponentiate: bool | None = None,
        bootstrap: Bootstrap | None = None,
        *,
        cov_type: CovType = "robust",
    ) -> SelectionReport:
        """The table and the paragraph of methods for a paper.

        Parameters
        ----------
        exponentiate
            Whether to give ratios. The default does where the link makes them odds, rate, risk or
            hazard ratios.
        bootstrap
            This selection's `bootstrap()`. It adds how often each term was selected, and intervals
            that allow for the selection.
        cov_type
            As in `fit`.

        Returns
        -------
        SelectionReport
            Its `table` is a data frame, and its `methods` are text.

        Examples
        --------
        >>> selection.report().table[["term", "rate_ratio"]].round(1)
          term  rate_ratio
        0   x1         2.7
        1   x2         1.7
        2   x3         NaN
        """
        return report_of(self._record, exponentiate, bootstrap, cov_type)

    def importance(self) -> pd.Series:
        """For each term, the summed weight of the candidates that hold it.

        Returns
        -------
        pandas.Series
            Largest first.

        See Also
        --------
        Bootstrap.terms : How often each term is selected in resamples.

        Examples
        --------
        >>> selection.importance().index[-1]
        'x3'
        """
        return pd.Series(self._record.importance(), name="importance", dtype=float)

    @property
    def confounders(self) -> tuple[str, ...]:
        """The terms that were kept because they predict the `exposure`."""
        return tuple(self._record.confounders)

    @cached_property
    def effect(self) -> pd.DataFrame | None:
        """The `exposure`'s effect in the selected, crude and full models, as in `Fit.tidy`.

        It is on the scale of the linear predictor. Beside an interaction it is the sample's mean.

        See Also
        --------
        Selection.confounders : The terms that were kept for the exposure's sake.
        Bootstrap.effect : Its interval from resamples.
        """
        effect = self._record.effect
        return None if effect is None else pd.DataFrame(effect.table)

    @property
    def criterion(self) -> str:
        """What orders the table and gives `delta`, `weight` and importance."""
        return self._record.criterion.name

    @property
    def correction(self) -> float:
        """c, by which `elcicc` divides `neg2_log_ratio`. It tends to 1 as units are added."""
        return self._record.criterion.correction

    @property
    def joint(self) -> bool | None:
        """Whether the correlation was selected together with the mean; None without clusters."""
        return self._record.joint

    @cached_property
    def correlations(self) -> pd.DataFrame | None:
        """For each working correlation, under the full mean: its test and pseudo-likelihood."""
        columns = self._record.correlations()
        return None if columns is None else pd.DataFrame(columns)

    @property
    def n_units(self) -> int:
        """The number of independent units: clusters, or rows where there are no clusters."""
        return self._record.design.n_units

    @property
    def n_imputations(self) -> int:
        """The number of imputations that were pooled; 1 for ordinary data."""
        return self._record.n_imputations

    @property
    def n_dropped(self) -> int:
        """The number of rows left out; `notes` says why."""
        return self._record.n_dropped

    @property
    def lags(self) -> tuple[int, ...]:
        """The distances between visits that the correlation equations use."""
        return self._record.model.lags

    @property
    def event(self) -> str | None:
        """The label that counts as 1, for an outcome given as labels or booleans."""
        return self._record.event

    @property
    def notes(self) -> tuple[str, ...]:
        """How the data were treated."""
        return tuple(texts(self._record.notes))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that the analysis gave."""
        return tuple(self._record.warnings)

    @property
    def screened_out(self) -> tuple[str, ...]:
        """The terms that screening removed."""
        return tuple(self._record.screened_out)

    @cached_property
    def path(self) -> pd.DataFrame | None:
        """From `select_penalized`: one row for each working correlation and λ."""
        return pd.DataFrame(self._record.path_table()) if self._record.path else None

    @cached_property
    def path_params(self) -> pd.DataFrame | None:
        """The penalised coefficients at each row of `path`, in the columns' own units."""
        if not self._record.path:
            return None
        return pd.DataFrame(path_coefficients(self._record), columns=self._record.column_names)

    def plot(self, kind: PlotKind = "ranking", *, top: int = 15, ax: Any = None) -> Any:
        """Draw the selection. Needs matplotlib.

        Parameters
        ----------
        kind
            The `"ranking"`; the `"grid"` of means and correlations; term `"importance"`; a
            penalised `"path"`; the units with extreme `"weights"`; the winner's, averaged and full
            `"coefficients"`, a number's over about two standard deviations; the winner's
            `"residuals"`; or the `"curves"` that it fits to its numeric covariates, with 95% bands.
        top
            The most rows, or panels, to draw.
        ax
            Where to draw; by default a new figure. For `"curves"`, one axes for each panel.

        Returns
        -------
        matplotlib.axes.Axes
            An array of them, where `"curves"` has several panels.

        Examples
        --------
        >>> ax = selection.plot("coefficients")
        """
        return draw(self._record, kind, top, ax)

    def _head(self) -> pd.DataFrame:
        name = self._record.criterion.name
        shown = ["model", "corstr", "n_params", name, "delta", "weight", "status", "lambda"]
        head = self.table.head(SHOWN_ROWS).filter(shown).round({name: 3, "delta": 3, "weight": 3})
        if (head[name] < float("inf")).all():
            head = head.drop(columns="status")
        return head.assign(model=text.model_labels(head["model"], SHOWN_WIDTH))

    def _lead(self) -> list[str]:
        return effects.lead(self.best._estimates) if self._record.effect else []

    def _footer(self) -> list[str]:
        hidden = len(self._record.scores) - SHOWN_ROWS
        lines = [f"... and {hidden:,} more in .table"] if hidden > 0 else []
        best = str(self.table["model"][0])
        if self._head()["model"][0] != best:
            lines.append(f"Best: {best}")
        lines += [f"Note: {note}" for note in self.notes]
        return lines + [f"Warning: {warning}" for warning in self.warnings]

    def __repr__(self) -> str:
        table = self._head().to_string(float_format="{:.3f}".format)
        return "\n".join([*text.heading(self._record), "", *self._lead(), table, *self._footer()])

    def _repr_html_(self) -> str:
        title, facts = map(escape, text.heading(self._record))
        lead = paragraph(self._lead()) if self._record.effect else ""
        footer = paragraph(self._footer())
        return f"<p><b>{title}</b><br>{facts}</p>{lead}{self._head().to_html()}{footer}"
