"""The `select_*` functions."""

from collections.abc import Sequence
from typing import Any

from pyelcic._api.request import run
from pyelcic._api.selection import Selection

Names = str | Sequence[str]


def select_glm(
    formula: str,
    data: Any,
    *,
    family: Any = "gaussian",
    candidates: Names = "all",
    keep: Names = (),
    offset: Any = None,
    weights: Any = None,
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank the mean structures of a generalised linear model. Only the mean has to be right.

    Parameters
    ----------
    formula
        The full model, such as "y ~ a * b + log(c)" or "y ~ .".
    data
        A pandas, polars or Arrow data frame. Incomplete rows are dropped for every candidate.
    family
        A name, or a statsmodels family with any link.
    candidates
        "all" subsets that respect marginality; "forward", "backward" or "both"; or formulas.
    keep
        Terms that every candidate holds.
    offset, weights
        A column's name, or one value for each row. Weights are prior weights, as in R's `glm`.
    n_jobs
        Workers, as in joblib. The table is the same for any number.
    progress
        Whether to show a bar. By default long work has one in a terminal or a notebook.
    """
    return run("glm", locals())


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
    offset: Any = None,
    weights: Any = None,
    engine: str = "native",
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank mean structures and working correlations together, for clustered data.

    Parameters
    ----------
    groups
        What identifies a subject: a column's name, several names, or one value for each row.
    time
        The visit. Without it, each subject's rows are taken as consecutive visits.
    corstr
        Any of "independence", "exchangeable", "ar1" (together the default), "stationary" and
        "unstructured".
    joint
        False selects the mean alone, under one `corstr` (by default exchangeable). Use that for
        clusters without an order.
    max_lag
        The longest lag given an equation; by default max(2, subjects // 10).
    engine
        "native", or "geepack" to take every estimate from R.

    The other arguments are those of `select_glm`.
    """
    return run("gee", locals())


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
    """`select_gee` for monotone dropout at random, by inverse-probability weights.

    Parameters
    ----------
    dropout
        Covariates of the logistic model for staying in the study, such as "~ drug + sex".
    lags
        How many previous outcomes that model has as well.

    The other arguments are those of `select_gee`.
    """
    return run("wgee", locals())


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
        Covariates of the logistic model for being observed, such as "~ s1 + s2".
    outcome
        Covariates of the model that predicts the outcome from the observed rows.
    family
        Gaussian, binomial or Poisson.

    The other arguments are those of `select_glm`.
    """
    return run("aipw", locals())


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
    """Choose λ along a penalised path and, given `groups`, the working correlation with it.

    Parameters
    ----------
    penalty
        "scad", "mcp" or "lasso", on standardised columns. A term's columns form one group.
    lambdas
        Values of λ, on glmnet's scale; by default 50, down from the empty model.
    refit
        True scores each support without its penalty. False scores the penalised estimates.
    screen
        "auto" screens by SIRS where there are more columns than a fifth of the units. True or
        False decides it, and a number is how many columns to keep.
    cv, seed
        Folds of units for cross-validation, and the seed that deals them. The error is added to
        `path` for comparison, and does not change the choice.
    engine
        "native", or "PGEE" to take a SCAD path from R, with λ on PGEE's scale.

    The other arguments are those of `select_gee`.
    """
    return run("penalized", locals())
