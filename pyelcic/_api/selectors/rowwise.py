"""The `select_*` functions for survival, ordinal and quantile models, and a user's equations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

from pyelcic._api.request import run
from pyelcic._api.selection import Selection
from pyelcic._api.selectors.shared import selector
from pyelcic._api.types import Candidates, Criterion, Data, Names, RowWeightsType


@selector
def select_cox(
    formula: str,
    data: Data,
    *,
    event: Any,
    cause: str | float | bool | None = None,
    groups: Any = None,
    strata: Any = None,
    entry: Any = None,
    candidates: Candidates = "auto",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    screen: Literal["auto"] | bool | int = "auto",
    weights: Any = None,
    weights_type: RowWeightsType | None = None,
    criterion: Criterion | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank Cox models, by their score residuals. Ties follow Efron's rule.

    The hazard is h₀(t) exp(x'β), with a baseline h₀ for each stratum. Row i's equations are its
    score residuals for the full model's columns:

        gᵢ = ∫ (xᵢ - m(t)) dMᵢ(t)

    m(t) is the mean of x over the rows at risk, weighted by their hazards. Mᵢ(t) is the row's
    observed less its expected events up to time t. The equations are summed within `groups`.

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

    See Also
    --------
    Fit.refit : The winner as a fit of lifelines or statsmodels, for survival curves.
    elcic : The criterion that is computed from these equations.

    Notes
    -----
    A common mistake is to give (start, stop] rows without `groups`. Each row then counts as an
    independent subject.

    References
    ----------
    Lin and Wei (1989). The robust inference for the Cox proportional hazards model. Journal of the
        American Statistical Association 84, 1074-1078.
    Therneau and Grambsch (2000). Modeling Survival Data: Extending the Cox Model. Springer.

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
    data: Data,
    *,
    link: Literal["logit", "probit", "cloglog"] = "logit",
    groups: Any = None,
    candidates: Candidates = "auto",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    screen: Literal["auto"] | bool | int = "auto",
    weights: Any = None,
    weights_type: RowWeightsType | None = None,
    criterion: Criterion | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank cumulative-link models for an ordered outcome, such as proportional odds.

    The model is written as in R's `polr`, with a cut point ζⱼ above each level j but the last:

        P(Y ≤ j) = F(ζⱼ - x'β)

    F is the inverse of the `link`. A positive coefficient moves the outcome towards the higher
    levels. A row's equations are its score for β and ζ. They are summed within `groups`.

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

    See Also
    --------
    Fit.predict : The probability of each level.
    elcic : The criterion that is computed from these equations.

    Notes
    -----
    A common mistake is to leave a code for a missing value, such as 99, among the grades. It
    becomes the highest level. Check the order of the levels in the result's `notes`.

    References
    ----------
    McCullagh (1980). Regression models for ordinal data. Journal of the Royal Statistical Society B
        42, 109-142.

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
    data: Data,
    *,
    q: float = 0.5,
    groups: Any = None,
    candidates: Candidates = "auto",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    weights: Any = None,
    weights_type: RowWeightsType | None = None,
    criterion: Criterion | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank linear models of a conditional quantile, each solved exactly.

    The `q` quantile of the outcome is η = x'β. A row's equations are

        gᵢ = xᵢ (q - 1(yᵢ < ηᵢ))

    A row that lies on the fit takes a value between q - 1 and q in place of the bracket. The
    equations are summed within `groups`.

    Parameters
    ----------
    q
        The quantile, between 0 and 1.

    Returns
    -------
    Selection
        Standard errors are Powell's kernel sandwich.

    See Also
    --------
    select_ordinal : For an outcome with few distinct values.
    elcic : The criterion that is computed from these equations.

    Notes
    -----
    A common mistake is to model the quantile of an outcome with few distinct values, such as a
    small count. The standard errors assume a continuous outcome.

    References
    ----------
    Koenker and Bassett (1978). Regression quantiles. Econometrica 46, 33-50.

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
    data: Data,
    *,
    fit: Callable[..., Any],
    equations: Callable[..., Any],
    groups: Any = None,
    candidates: Candidates = "auto",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    criterion: Literal["elcic", "elcicc", "extended"] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank models for any estimating equations, with any estimator.

    For a candidate with the columns Xₛ, in a full model with the columns X:

        β = fit(Xₛ, y, data)
        g = equations(X, y, Xₛ β, data)

    The rows of g are summed within `groups`. They must have mean zero under the true model.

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

    See Also
    --------
    elcic : The criterion of one matrix of equations, without a search.

    Notes
    -----
    A common mistake is to return the equations' sums. Return one row for each row of the data,
    because the criterion needs their spread.

    References
    ----------
    Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
        empirical likelihood. Statistica Sinica. doi:10.5705/ss.202020.0254
    Qin and Lawless (1994). Empirical likelihood and general estimating equations. Annals of
        Statistics 22, 300-325.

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
