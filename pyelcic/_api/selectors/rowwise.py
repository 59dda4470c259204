"""The `select_*` functions for survival, ordinal and quantile models, and a user's equations."""

from collections.abc import Callable
from typing import Any

from pyelcic._api.request import run
from pyelcic._api.selection import Selection
from pyelcic._api.selectors.shared import Names, selector


@selector
def select_cox(
    formula: str,
    data: Any,
    *,
    event: Any,
    cause: str | float | bool | None = None,
    groups: Any = None,
    strata: Any = None,
    entry: Any = None,
    candidates: Names = "all",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    screen: str | bool | int = "auto",
    weights: Any = None,
    weights_type: str | None = None,
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank Cox models, by their score residuals. Ties follow Efron's rule.

    Parameters
    ----------
    formula
        The full model. Its outcome is the time of the event or of censoring: a number, a
        duration, or a difference of dates, as in `"end - start ~ a + b"`.
    event
        Whether the row ends in the event or is censored: 1 and 0, 2 and 1, True and False, or
        labels such as Yes and No. A column's name, or one value for each row.
    cause
        The value of `event` that is the event, as for competing risks. Every other value is
        censoring, and a missing one stays missing.
    strata
        One or more columns. Each combination has its own baseline hazard. Without `groups`, many
        small strata, such as matched sets, become the units.
    entry
        The time after which the row is at risk, for delayed entry or (start, stop] rows.
    screen
        For more columns than a search can take. `"auto"` screens where the call would otherwise be
        refused, and there are under five units or events for each column or over 300 columns. True
        always screens, a number is the most columns to keep, and False never screens.

    Returns
    -------
    Selection
        Coefficients are log hazard ratios. Predictions are hazard ratios against covariates of
        zero, and residuals are martingale residuals.

    Examples
    --------
    >>> rng, data = np.random.default_rng(0), pyelcic.simulate.glm(300, seed=1)
    >>> data["days"] = rng.exponential(np.exp(-data["x1"]))
    >>> data["died"] = rng.random(300) < 0.7
    >>> pyelcic.select_cox("days ~ x1 + x2 + x3", data, event="died").best.terms
    ('x1',)
    """
    return run("cox", locals())


@selector
def select_ordinal(
    formula: str,
    data: Any,
    *,
    link: str = "logit",
    groups: Any = None,
    candidates: Names = "all",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    screen: str | bool | int = "auto",
    weights: Any = None,
    weights_type: str | None = None,
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank cumulative-link models, P(Y ≤ j) = F(ζⱼ - x'β), as R's `polr` writes them.

    Parameters
    ----------
    formula
        The full model. Its outcome is an ordered category, numbers, or numbered labels.
    link
        `"logit"` (proportional odds), `"probit"` or `"cloglog"`.
    screen
        For more columns than a search can take. `"auto"` screens where the call would otherwise be
        refused, and there are under five units for each column or over 300 columns. True always
        screens, a number is the most columns to keep, and False never screens.

    Returns
    -------
    Selection
        The coefficients end with the cut points. Predictions have a column for each level.

    Examples
    --------
    >>> data = pyelcic.simulate.glm(300, family="gaussian", seed=1)
    >>> data["grade"] = pd.qcut(data["y"], 3, labels=["low", "mid", "high"])
    >>> list(pyelcic.select_ordinal("grade ~ x1 + x2 + x3", data).best.params.index)
    ['x1', 'x2', 'low|mid', 'mid|high']
    """
    return run("ordinal", locals())


@selector
def select_quantile(
    formula: str,
    data: Any,
    *,
    q: float = 0.5,
    groups: Any = None,
    candidates: Names = "all",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    weights: Any = None,
    weights_type: str | None = None,
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank linear models of a conditional quantile, each solved exactly.

    Parameters
    ----------
    q
        The quantile, between 0 and 1.

    Returns
    -------
    Selection
        Standard errors are Powell's kernel sandwich.

    Examples
    --------
    >>> data = pyelcic.simulate.glm(300, family="gaussian", seed=1)
    >>> pyelcic.select_quantile("y ~ x1 + x2 + x3", data, q=0.75).best.terms
    ('x1', 'x2')
    """
    return run("quantile", locals())


@selector
def select_equations(
    formula: str,
    data: Any,
    *,
    fit: Callable[..., Any],
    equations: Callable[..., Any],
    groups: Any = None,
    candidates: Names = "all",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank models for any estimating equations, with any estimator.

    Both functions get `X` and `y` as arrays, and `data` as a pandas frame of the same rows in the
    same order. A candidate for which one of them raises an error, or returns values that are not
    finite, gets the status `failed` and a `message` in the table.

    Parameters
    ----------
    fit
        `fit(X, y, data)` returns one coefficient for each of a candidate's columns `X`.
    equations
        `equations(X, y, eta, data)` returns rows × equations, for the full model's `X` and the
        candidate's linear predictor `eta`. There may be more equations than columns.

    Returns
    -------
    Selection
        Predictions are the linear predictor. Standard errors come from 200 resamples of the
        units. A pickle does not hold the two functions.

    Examples
    --------
    >>> pyelcic.select_equations(
    ...     "y ~ x1 + x2 + x3",
    ...     pyelcic.simulate.glm(300, family="gaussian", seed=1),
    ...     fit=lambda X, y, data: np.linalg.lstsq(X, y, rcond=None)[0],
    ...     equations=lambda X, y, eta, data: X * (y - eta)[:, None],
    ... ).best.terms
    ('x1', 'x2')
    """
    return run("equations", locals())
