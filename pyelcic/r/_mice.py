"""Multiple imputation by R's mice, with the caller's types and index."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._declarations import GLM
from pyelcic._errors import InputError, listing, warn
from pyelcic._frontend.columns import InputFrame
from pyelcic._inputs.options import whole_number
from pyelcic._inputs.sample import Data, tidy
from pyelcic._inputs.variables import Variable
from pyelcic.r._adapters import frame_for_r
from pyelcic.r._session import call
from pyelcic.r._types import Frame


def mice(data: Frame, m: int = 20, seed: int | None = None, **options: Any) -> list[pd.DataFrame]:
    """Impute missing values with `mice::mice`, for the `data` of a selection.

    Every column helps to impute the others. So give the outcome and all the candidates'
    covariates, and leave out ids. A common mistake is to leave out the outcome, which shrinks the
    coefficients of the imputed covariates.

    Parameters
    ----------
    data : data frame
        The incomplete data. Text and categories are factors, and blank text is missing.
    m : int, default 20
        The number of imputations.
    seed : int, optional
        R's seed. The same seed gives the imputations that `mice::mice` gives in R.
    **options
        Further arguments of `mice::mice`, such as `maxit=10`. `method` may be a dict for some of
        the columns, and `predictorMatrix` a data frame labelled by columns.

    Returns
    -------
    list of pandas.DataFrame
        Copies of `data`, with its index and its observed values, and the gaps filled.

    Warns
    -----
    ElcicWarning
        If mice sets a column aside as constant or collinear, or leaves a value missing.

    See Also
    --------
    select_glm : Takes the list as `data`, chooses one model for all, and pools its estimates.

    References
    ----------
    van Buuren and Groothuis-Oudshoorn (2011). mice: Multivariate imputation by chained equations in
        R. Journal of Statistical Software 45(3), 1-67.

    Examples
    --------
    >>> import pyelcic
    >>> data = pyelcic.simulate.glm(200, family="gaussian", seed=1)
    >>> data.loc[::4, "x1"] = None
    >>> selection = pyelcic.select_glm("y ~ .", pyelcic.r.mice(data, m=5, seed=1))
    >>> selection.n_imputations, selection.n_units
    (5, 200)
    """
    table = InputFrame(data)
    variables = tidy(Data(GLM, {name: table.variable(name) for name in table.names})).variables
    incomplete = [name for name, own in variables.items() if own.missing.any()]
    for name in incomplete:
        if variables[name].kind == "date" or table.series(name).dtype.kind == "m":
            raise InputError(f"mice cannot impute the times in '{name}'. Give them as numbers.")
    reply = call(
        "run_mice",
        frame=frame_for_r(list(variables.values()), np.arange(1, len(table) + 1)),
        m=whole_number(m, "m", 1),
        seed=None if seed is None else whole_number(seed, "seed", 0),
        options={name: _for_r(name, value, table.names) for name, value in options.items()},
    )
    if reply["events"]:
        warn(f"mice set aside {reply['events']} as constant or collinear, in some of its models.")
    completed = [table.frame.copy() for _ in reply["imputations"]]
    for frame, columns in zip(completed, reply["imputations"], strict=True):
        for name in incomplete:
            position = table.names.index(name)
            values = np.atleast_1d(columns[position])
            frame.isetitem(position, _filled(table.series(name), variables[name], values))
    if left := [n for n in incomplete if completed[0].iloc[:, table.names.index(n)].isna().any()]:
        warn(f"mice left values of {listing(left)} missing. A selection drops those rows.")
    return completed


def _for_r(name: str, value: Any, columns: list[str]) -> Any:
    if name == "where":
        raise InputError("`where` is not taken: every missing value is imputed, and no other.")
    if name == "method" and isinstance(value, Mapping):
        if unknown := set(value) - set(columns):
            raise InputError(f"`method` names {listing(unknown)}, which the data do not have.")
        return [value.get(column) for column in columns]
    if isinstance(value, pd.DataFrame):
        value = value.rename(index=str, columns=str).reindex(index=columns, columns=columns)
        if value.isna().any(axis=None):
            raise InputError(f"`{name}` must be labelled by every column of the data.")
    if isinstance(value, pd.DataFrame | np.ndarray):
        return np.asarray(value, dtype=float).T  # R reads columns first
    return value


def _filled(series: pd.Series, variable: Variable, values: Array) -> pd.Series:
    """Fill the gaps from `values` (numbers, or labels' positions), keeping the type if possible."""
    known = ~variable.missing
    if variable.is_labelled or variable.kind == "boolean":
        codes, first = np.unique(variable.values[known], return_index=True)
        donors = dict(zip(codes, np.flatnonzero(known)[first], strict=True))
        rows = [donors.get(code, row) for row, code in enumerate(values)]
        return series.iloc[np.where(known, np.arange(len(rows)), rows)].set_axis(series.index)
    filled = pd.Series(values, series.index)
    is_whole = pd.api.types.is_integer_dtype(series.dtype) and (filled.dropna() % 1 == 0).all()
    return filled.astype(series.dtype) if is_whole else filled
