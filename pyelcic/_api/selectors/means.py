"""The `select_*` functions for a mean: GLMs, GEE, and their variants."""

from typing import Any

from pyelcic._api.request import run
from pyelcic._api.selection import Selection
from pyelcic._api.selectors.shared import Names, selector


@selector
def select_glm(
    formula: str,
    data: Any,
    *,
    family: Any = "gaussian",
    candidates: Names = "all",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    offset: Any = None,
    weights: Any = None,
    weights_type: str | None = None,
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank the mean structures of a generalised linear model. Only the mean has to be right.

    Returns
    -------
    Selection
        The ranked `table`, and the `best` fit.

    Examples
    --------
    >>> counts = pyelcic.simulate.glm(300, size=2, seed=1)
    >>> pyelcic.select_glm("y ~ x1 + x2 + x3", counts, family="poisson").best.terms
    ('x1', 'x2')
    """
    return run("glm", locals())


@selector
def select_gee(
    formula: str,
    data: Any,
    *,
    groups: Any,
    time: Any = None,
    family: Any = "gaussian",
    corstr: Names | None = None,
    joint: bool | None = None,
    max_lag: int | None = None,
    candidates: Names = "all",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    offset: Any = None,
    weights: Any = None,
    weights_type: str | None = None,
    engine: str = "native",
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank mean structures and working correlations, for visits or clusters.

    Parameters
    ----------
    engine
        `"native"`, or `"geepack"` to take every estimate from R.

    Returns
    -------
    Selection
        `joint` and `notes` say how the correlation was chosen, and `correlations` shows why.

    Examples
    --------
    >>> trial = pyelcic.simulate.panel(200, seed=1)
    >>> selection = pyelcic.select_gee(
    ...     "y ~ x1 + x2 + x3", trial, groups="id", time="visit", family="poisson"
    ... )
    >>> selection.best.terms, selection.best.corstr, selection.joint
    (('x1', 'x2'), 'exchangeable', True)
    """
    return run("gee", locals())


@selector
def select_wgee(
    formula: str,
    data: Any,
    *,
    groups: Any,
    time: Any,
    dropout: str,
    lags: int = 1,
    intermittent: str = "refuse",
    family: Any = "gaussian",
    corstr: Names | None = None,
    joint: bool | None = None,
    max_lag: int | None = None,
    candidates: Names = "all",
    keep: Names = (),
    offset: Any = None,
    weights: Any = None,
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """`select_gee` for dropout at random, by inverse-probability weights.

    Parameters
    ----------
    time
        The scheduled visit: numbers, dates or ordered labels.
    dropout
        Covariates of the logistic model for staying in the study, such as `"~ drug + sex"`.
    lags
        How many previous outcomes that model has as well.
    intermittent
        For a subject who returns after a missed visit: `"refuse"` the data, or `"truncate"` the
        subject there. A note counts what that drops.

    Returns
    -------
    Selection
        Standard errors allow for the estimated weights.

    Examples
    --------
    >>> trial = pyelcic.simulate.dropout(300, seed=1)
    >>> pyelcic.select_wgee(
    ...     "y ~ x1 + x2 + x3", trial, groups="id", time="visit", dropout="~ x1"
    ... ).best.terms
    ('x1', 'x2')
    """
    return run("wgee", locals())


@selector
def select_aipw(
    formula: str,
    data: Any,
    *,
    propensity: str,
    outcome: str,
    family: Any = "gaussian",
    candidates: Names = "all",
    keep: Names = (),
    offset: Any = None,
    weights: Any = None,
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """`select_glm` for outcomes missing at random. One of the two extra models has to be right.

    Parameters
    ----------
    propensity
        Covariates of the logistic model for being observed, such as `"~ s1 + s2"`.
    outcome
        Covariates of the model that predicts the outcome from the observed rows.
    family
        Gaussian, binomial or Poisson.

    Returns
    -------
    Selection
        Standard errors allow for both extra models.

    Examples
    --------
    >>> survey = pyelcic.simulate.aipw(500, observing=(2, -0.3, 1), seed=1)
    >>> pyelcic.select_aipw(
    ...     "y ~ x1 + x2 + x3 + x4 + s3", survey,
    ...     propensity="~ s1 + s2", outcome="~ x1 + x2 + x3 + x4 + s1",
    ... ).best.terms
    ('x1', 'x2', 'x3', 'x4')
    """
    return run("aipw", locals())


@selector
def select_penalized(
    formula: str,
    data: Any,
    *,
    groups: Any = None,
    time: Any = None,
    family: Any = "gaussian",
    penalty: str = "scad",
    lambdas: Any = None,
    refit: bool = True,
    screen: str | bool | int = "auto",
    cv: int | None = None,
    seed: int = 0,
    corstr: Names | None = None,
    joint: bool | None = None,
    max_lag: int | None = None,
    keep: Names = (),
    offset: Any = None,
    weights: Any = None,
    engine: str = "native",
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Choose λ along a penalised path and, given `groups`, the working correlation.

    Parameters
    ----------
    penalty
        `"scad"`, `"mcp"` or `"lasso"`, on standardised columns. A term's columns form one group.
    lambdas
        Values of λ, on glmnet's scale; by default 50, down from the empty model.
    refit
        True scores each support without its penalty. False scores the penalised estimates.
    screen
        Where there are more columns than a fifth of the units, `"auto"` screens conditionally, and
        `"sirs"` as the paper's supplement does. True always screens by SIRS, a number is how many
        columns that keeps, and False never screens.
    cv
        Folds of units for cross-validation. The error is added to `path` for comparison, and does
        not change the choice.
    seed
        It deals the folds.
    engine
        `"native"`, or `"PGEE"` to take a SCAD path from R, with λ on PGEE's scale.

    Returns
    -------
    Selection
        It also has `path`, `path_params` and `screened_out`.

    Examples
    --------
    >>> wide = pyelcic.simulate.wide(500, p=1500, seed=1)
    >>> pyelcic.select_penalized("y ~ .", wide, family="poisson").best.terms
    ('x1', 'x2', 'x5')
    """
    return run("penalized", locals())
