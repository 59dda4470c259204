"""A user's Python functions, as `select_equations` calls them."""

from typing import Any

import pandas as pd

from pyelcic._core.models.user import UserFunctions
from pyelcic._errors import InputError


def user_functions(frame: pd.DataFrame, fit: Any, equations: Any) -> UserFunctions:
    for name, function in (("fit", fit), ("equations", equations)):
        if not callable(function):
            raise InputError(f"`{name}` must be a function, not {function!r}.")
    frame = frame.copy()  # later changes to the data must not reach a bootstrap
    return UserFunctions(
        lambda x, _, y, rows: fit(x.T, y, frame.iloc[rows]),
        lambda x, _, y, rows, eta: equations(x.T, y, eta, frame.iloc[rows]),
    )
