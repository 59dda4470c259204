"""Columns of pandas, polars or Arrow data as variables. The caller's data are only read."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd
from pandas.api import types
from pandas.io.stata import StataMissingValue

from pyelcic._core.types import Array
from pyelcic._errors import InputError, listing
from pyelcic._inputs.variables import Variable

EXACT_INTEGERS = 2**53


class InputFrame:
    """A data frame whose columns are converted as they are asked for.

    `levels` are the named levels of its index, which can be used as columns.
    """

    def __init__(self, data: Any) -> None:
        self.frame = _as_frame(data)
        self.names = list(map(str, self.frame.columns.tolist()))
        self._positions = {name: position for position, name in enumerate(self.names)}
        self._repeated = {n for i, n in enumerate(self.names) if self._positions[n] != i}
        levels = self.frame.index.names
        self.levels = [n for n in levels if isinstance(n, str) and n not in self._positions]
        # A Series for each of thousands of columns costs more than copying their values.
        self._array = getattr(self.frame, "_get_column_array", lambda _: None)

    def __len__(self) -> int:
        return len(self.frame)

    def has(self, name: str) -> bool:
        return name in self._positions or name in self.levels

    def series(self, name: str) -> pd.Series:
        if name in self._repeated:
            raise InputError(f"The data have more than one column '{name}'. Rename one.")
        if name in self._positions:
            return self.frame.iloc[:, self._positions[name]]
        if self.levels.count(name) == 1:
            return pd.Series(self.frame.index.get_level_values(name))
        raise InputError(f"The data have no column '{name}'. They have {listing(self.names, 12)}.")

    def variable(self, name: str) -> Variable:
        """A column, with what the frame's `attrs` say of it, as `pandas.read_spss` leaves them."""
        variable = self._unlabelled(name)
        if not self.frame.attrs:
            return variable

        def declared(key: str) -> Any:
            return self.frame.attrs.get(key, {}).get(name)

        if letters := declared("missing_user_values"):
            variable = to_variable(name, self.series(name).mask(lambda own: own.isin(letters)))
        if variable.kind == "number":
            values = variable.values
            for bounds in declared("missing_ranges") or ():
                is_inside = (bounds["lo"] <= values) & (values <= bounds["hi"])
                values = np.where(is_inside, np.nan, values)
            variable = replace(variable, values=values, meanings=declared("variable_value_labels"))
        return replace(variable, title=declared("column_names_to_labels"))

    def _unlabelled(self, name: str) -> Variable:
        if name in self._positions and name not in self._repeated:
            values = self._array(self._positions[name])
            if isinstance(values, np.ndarray) and _fits_a_float(values):
                return Variable(name, values.astype(float, copy=False))
        return to_variable(name, self.series(name))

    def role(self, value: Any, argument: str) -> Variable | None:
        """A column given by name, or as one value for each row."""
        if value is None:
            return None
        if isinstance(value, str):
            return self.variable(value)
        if isinstance(value, pd.MultiIndex):
            raise InputError(f"`{argument}` takes one level of an index. Give that level's name.")
        if np.ndim(value) != 1 or len(value) != len(self):
            raise InputError(
                f"`{argument}` must be a column name or have one value for each of the "
                f"{len(self):,} rows, but has the shape {np.shape(value)}."
            )
        if isinstance(value, pd.Series) and _is_reordered(value.index, self.frame.index):
            raise InputError(
                f"`{argument}` has the data's index in another order. Align it with the data, or "
                "make it a column and give its name."
            )
        series = _from_polars(value) if _is_polars(value) else pd.Series(value)
        return to_variable(f"({argument})", series)

    def columns(self, value: Any, argument: str, several: bool) -> tuple[Variable, ...]:
        """What an argument gives: no column, one, or `several`."""
        if value is None:
            return ()
        return (
            self._several(value, argument)
            if several
            else (cast(Variable, self.role(value, argument)),)
        )

    def _several(self, groups: Any, argument: str) -> tuple[Variable, ...]:
        if isinstance(groups, pd.MultiIndex):
            parts = [groups.get_level_values(level) for level in range(groups.nlevels)]
        elif isinstance(groups, pd.DataFrame):
            parts = [column for _, column in groups.items()]
        elif isinstance(groups, list | tuple) and len(groups) != len(self):
            parts = list(groups)
        elif isinstance(groups, np.ndarray) and groups.ndim == 2:
            parts = list(groups.T)
        else:
            parts = [groups]
        columns = tuple(filter(None, (self.role(part, argument) for part in parts)))
        if not columns:
            raise InputError(f"`{argument}` is empty. Give one column, or several.")
        return columns


def _fits_a_float(values: Array) -> bool:
    if values.dtype.kind in "iu":
        return -EXACT_INTEGERS < values.min(initial=0) <= values.max(initial=0) < EXACT_INTEGERS
    return values.dtype.kind == "f"


def _is_reordered(index: pd.Index, reference: pd.Index) -> bool:
    if index.nlevels != reference.nlevels:
        return False
    return not index.equals(reference) and bool(index.isin(reference).all())


def _is_polars(data: Any) -> bool:
    return type(data).__module__.startswith("polars")


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if _is_polars(data):
        data = data.collect() if hasattr(data, "collect") else data
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    if hasattr(data, "to_pandas"):
        return data.to_pandas()
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"`data` does not make a data frame: {error}") from None
    raise InputError(f"`data` must be a data frame, not {type(data).__name__}.")


def _from_polars(column: Any) -> pd.Series:
    """Through NumPy, because polars's own `to_pandas` needs pyarrow."""
    kind = type(column.dtype).__name__
    if kind == "Enum":
        categories = column.dtype.categories.to_list()
        return pd.Series(pd.Categorical(column.to_list(), categories, ordered=True))
    if kind == "Categorical":
        return pd.Series(pd.Categorical(column.to_list()))
    if column.dtype.is_integer() and column.null_count():
        return pd.Series(column.to_list(), dtype="Int64")
    return pd.Series(column.to_numpy())


def to_variable(name: str, series: pd.Series) -> Variable:
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return Variable(name, series.to_numpy(dtype=float))
    if hasattr(getattr(dtype, "pyarrow_dtype", None), "ordered"):  # Arrow's own categories
        return to_variable(name, series.array.__arrow_array__().to_pandas())
    if isinstance(dtype, pd.CategoricalDtype):
        labels = [_plain_label(label) for label in dtype.categories]
        codes = _codes(series.cat.codes.to_numpy())
        return Variable(name, codes, "ordered" if dtype.ordered else "category", labels)
    if types.is_bool_dtype(dtype):
        return Variable(name, series.to_numpy(dtype=float, na_value=np.nan), "boolean")
    if types.is_complex_dtype(dtype):
        raise InputError(f"Column '{name}' holds complex numbers. Give its parts separately.")
    if types.is_numeric_dtype(dtype):
        return _numbers(name, series)
    if isinstance(dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    inferred = types.infer_dtype(series, skipna=True)
    if inferred.startswith("mixed") and (codes := series.map(_is_missing_in_stata)).any():
        return to_variable(name, series.mask(codes))
    if inferred.startswith("date") or series.dtype.kind == "M":
        elapsed = pd.to_datetime(series, utc=True) - pd.Timestamp(0, unit="s", tz="UTC")
        return Variable(name, _days(elapsed), "date")
    if inferred.startswith("timedelta") or series.dtype.kind == "m":
        return Variable(name, _days(pd.to_timedelta(series)))
    if inferred == "boolean":
        return to_variable(name, series.astype("boolean"))
    if inferred != "string" and all(isinstance(v, Real | Decimal) for v in series.dropna()):
        return _numbers(name, series.astype(object).where(series.notna(), np.nan))
    return _text(name, series)


def _numbers(name: str, series: pd.Series) -> Variable:
    values = series.to_numpy(dtype=float, na_value=np.nan)
    if (np.abs(values) >= EXACT_INTEGERS).any() and types.infer_dtype(series) == "integer":
        # Long ids would merge as floats, so their identity travels beside their value.
        return Variable(name, values, identity=_codes(pd.factorize(series, sort=True)[0]))
    return Variable(name, values)


def _text(name: str, series: pd.Series) -> Variable:
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:
        raise InputError(f"Column '{name}' holds lists or other containers. Flatten it.") from None
    labels, merged = np.unique(np.array([*map(_as_text, distinct)], object), return_inverse=True)
    return Variable(name, _codes(np.append(merged, -1)[codes]), "text", labels.tolist())


def _days(durations: pd.Series) -> Array:
    return durations.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan) / 86400


def _codes(codes: Array) -> Array:
    return np.where(codes < 0, np.nan, codes)


def _plain_label(label: Any) -> Any:
    label = label.item() if isinstance(label, np.generic) else label
    return label if isinstance(label, int | float) else _as_text(label)


def _as_text(value: Any) -> str:
    """Bytes, as `read_sas` gives them, are read as UTF-8. Any that are not show as escapes."""
    encoded = value if isinstance(value, bytes) else str(value).encode(errors="surrogateescape")
    return encoded.decode(errors="backslashreplace")


def _is_missing_in_stata(value: Any) -> bool:
    return isinstance(value, StataMissingValue)
