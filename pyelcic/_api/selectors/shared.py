"""What the `select_*` functions share: their arguments' descriptions, and refusing others."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

from pyelcic._analysis.catalog import check_arguments
from pyelcic._api.selection import Selection
from pyelcic._docstrings import with_shared

Arguments = ParamSpec("Arguments")


def selector(function: Callable[Arguments, Selection]) -> Callable[Arguments, Selection]:
    """Complete a `select_*` function's docstring, and explain an argument that it lacks."""

    @wraps(with_shared_parameters(function))
    def checked(*positional: Arguments.args, **named: Arguments.kwargs) -> Selection:
        check_arguments(function.__name__.removeprefix("select_"), named)
        return function(*positional, **named)

    return checked


with_shared_parameters = with_shared("""
formula
    The full model, such as `"y ~ a * b + log(c)"` or `"y ~ ."`.
data
    A pandas, polars or Arrow data frame. Incomplete rows are dropped for every candidate. A list of
    data frames is taken for multiple imputations, except by `select_wgee`, `select_aipw` and
    `select_penalized`. Do not stack imputations in one frame: every copy would count as new data.
groups
    What identifies a subject or cluster: a column's name, several names, or one value for each row.
time
    The visit: numbers, dates or ordered labels, at regular or irregular times. Without it, subjects
    with equally many rows have them as consecutive visits, and other clusters have no order.
family
    `"gaussian"`, `"binomial"`, `"poisson"`, `"gamma"`, `"negative_binomial"` or
    `"inverse_gaussian"`; a quasi form, such as `"quasipoisson"`; or a statsmodels family with any
    link.
corstr
    One or more of `"independence"`, `"exchangeable"`, `"ar1"` (together the default), `"car1"`,
    `"stationary"` and `"unstructured"`.
joint
    True selects the correlation together with the mean, as in the paper. False selects in stages:
    the closest `corstr` (by default exchangeable), then the mean. With neither `joint` nor `corstr`
    given, selection is joint where the data agree with a correlation, and staged where they do not.
max_lag
    The longest lag given an equation; by default a tenth of the subjects, and at least 2.
candidates
    `"all"` subsets that respect marginality; those near the best, by the `"guided"` search or the
    slower `"window"`; a stepwise search, `"forward"`, `"backward"` or `"both"`; or a list of
    formulas. `"auto"` takes all where they are at most 65,536, and otherwise the guided search.
keep
    Terms that every candidate holds, such as a randomised arm.
exposure
    The one term whose effect you want, in observational data. It is kept, and so are the terms that
    predict it (double selection). The covariates must precede it.
curves
    Numeric columns that may bend, or `"all"` for every one with ten or more values. Each gains the
    term `curve(x)`, so the search chooses between leaving it out, a line and a spline.
knots
    How many knots each `curve(x)` has: 3, 4 or 5.
offset
    A column's name, or one value for each row.
weights
    A column's name, or one value for each row. A weight of zero drops the row.
weights_type
    What a weight w means. `"precision"`, the default for a mean: the variance is divided by w, as
    in R's `glm`. `"sampling"`, the default for other models: the row stands for w in a population.
    `"frequency"`: there are w identical units.
criterion
    What orders the table: `"elcic"`, the paper's; our `"elcicr"`, regularised for few units and
    rare categories; our `"elcicc"`, with a simpler correction; or `"extended"`, which also pays for
    the number of terms on offer. The default is `"extended"` after conditional screening, and
    otherwise `"elcic"`. It is regularised, with a warning, where the full model is separated.
n_jobs
    Workers, as in joblib. The result is the same for any number.
progress
    Whether to show a bar. By default long work has one in a terminal or a notebook.
""")
