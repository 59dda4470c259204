"""The value of one aliased expression, and the functions that it may call."""

import re
import warnings
from collections.abc import Callable
from functools import wraps
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._errors import InputError, listing
from pyelcic._frontend.formulaic_compat import TRANSFORMS, evaluate_with_state, stateful_transform
from pyelcic._frontend.parsing import Parser
from pyelcic._inputs.curves import bends
from pyelcic._inputs.variables import Variable, check_level_count
from pyelcic._limits import MAX_EQUATIONS

# A column, or a transform of one that is known to work row by row once it has its state.
ROW_WISE = re.compile(
    r"_c\d+_|(C|factor|bs|cr|cc|curve|poly|scale|center|log|sqrt|offset)\(_c\d+_(, [^(]*)?\)"
)


def _factor(values: Any, *args: Any, **kwargs: Any) -> Any:
    check_level_count("C()", len(pd.unique(np.asarray(values))))
    return TRANSFORMS["C"](values, *args, **kwargs)


def _truth(values: Any) -> pd.Series:
    numbers = np.asarray(values, dtype=float)
    if not np.isin(numbers, (0, 1)).all():
        raise ValueError("A boolean of the model has values other than True and False.")
    return pd.Series(pd.Categorical.from_codes(numbers.astype(int), [False, True]))


def _curve(values: Any, _state: Any = None) -> Any:
    """Make a curve's columns. Its knots were placed beforehand, by the rules that R shares."""
    if "knots" not in _state:
        raise ValueError("curve() must be a term of a selection, or part of an interaction")
    columns = bends(np.asarray(values, dtype=float).ravel(), _state["knots"])
    return columns[0] if len(columns) == 1 else dict(enumerate(columns, 1))


def _with_limit(name: str) -> Callable[..., Any]:
    """A basis that refuses too many columns before it makes them."""
    basis = TRANSFORMS[name]

    @wraps(basis)
    def limited(values: Any, *args: Any, **kwargs: Any) -> Any:
        sizes = (*args[:1], *map(kwargs.get, ("df", "degree")), np.size(kwargs.get("knots", ())))
        if (size := max(float(own) for own in sizes if isinstance(own, Real))) > MAX_EQUATIONS:
            raise InputError(
                f"{name}() would make {size:,.0f} columns; the limit is {MAX_EQUATIONS:,}"
            )
        return basis(values, *args, **kwargs)

    return limited


FUNCTIONS = {
    **{name: _with_limit(name) for name in ("bs", "cc", "cr", "cs", "poly")},
    "C": _factor,
    "curve": stateful_transform(_curve),
    "factor": _factor,
    "offset": TRANSFORMS["I"],
    "sqrt": np.sqrt,
    "log1p": np.log1p,
    "abs": np.abs,
    "_truth": _truth,
}


def as_frame(
    code: str, parser: Parser, lookup: Callable[[str], Variable], index: pd.Index
) -> pd.DataFrame:
    """The variables of some code, under their aliases."""
    factors = set(re.findall(r"(?:C|factor)\((_c\d+_)", code))
    aliases = {parser.aliases[name]: name for name in parser.variables(code)}
    columns = {alias: _column(lookup(name), alias in factors) for alias, name in aliases.items()}
    return pd.DataFrame(columns, index=index, copy=False)


def _column(variable: Variable, is_factor: bool) -> Any:
    values = variable.values
    if variable.is_labelled:
        codes = np.nan_to_num(values, nan=-1).astype(int)
        labels = pd.Categorical.from_codes(codes, variable.labels, variable.kind == "ordered")
        return labels.remove_unused_categories()
    # Booleans stay 0 and 1, so that their sum counts. Levels read better as 2 than as 2.0.
    whole = is_factor and ((values == np.rint(values)) & (np.abs(values) < 2**53)).all()
    return values.astype(int) if whole else values


def evaluate(code: str, frame: pd.DataFrame, parser: Parser, state: Any = None) -> Any:
    """Evaluate code as an array or a pandas object, with a column for each function of a basis.

    With a `state`, the code is one transform, which takes its centre or knots from there.
    """
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return evaluate_with_state(code, {**FUNCTIONS, **dict(frame.items())}, state)
    except Exception as error:  # the formula is the user's code, and may raise anything
        reason = parser.restore(f"'{code}': {error}")
        if re.search(r"\.dt\.|timedelta|datetime", code):
            reason = parser.restore(f"'{code}': in a formula, dates and durations are already days")
        elif text := [parser.columns[name] for name in frame.select_dtypes("category")]:
            reason += f". Column {listing(text)} holds text: convert it to numbers or dates"
        raise InputError(f"The formula cannot be evaluated. {reason}.") from None
