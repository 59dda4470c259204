"""The `select_*` functions for a mean: GLMs, GEE, and their variants."""

from __future__ import annotations

from typing import Any, Literal

from pyelcic._api.request import run
from pyelcic._api.selection import Selection
from pyelcic._api.selectors.shared import selector
from pyelcic._api.types import (
    AipwFamily,
    Candidates,
    Corstrs,
    Criterion,
    Data,
    Family,
    Names,
    WeightsType,
)
from pyelcic.r._types import Frame


@selector
def select_glm(
    formula: str,
    data: Data,
    *,
    family: Family = "gaussian",
    candidates: Candidates = "auto",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    offset: Any = None,
    weights: Any = None,
    weights_type: WeightsType | None = None,
    criterion: Criterion | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank the mean structures of a generalised linear model. Only the mean has to be right.

    The mean μ of an outcome y has link(μ) = η = x'β + offset. Each candidate is fitted, and then
    scored on the full model's estimating equations gᵢ, one vector for each of the n rows:

        gᵢ = wᵢ xᵢ (dμᵢ/dηᵢ) (yᵢ - μᵢ) / V(μᵢ)
        ELCIC = 2 Σ log(1 + λ'gᵢ) + k log n

    V is the family's variance function and w the weight. λ maximises the sum, and k counts the
    candidate's coefficients. The smallest ELCIC wins.

    Returns
    -------
    Selection
        The ranked `table`, and the `best` fit.

    See Also
    --------
    select_gee : For visits or clusters.
    select_penalized : For more covariates than a search can take.
    Selection.bootstrap : Intervals that allow for the selection.

    Notes
    -----
    A common mistake is to give a table of counts as `weights` without `weights_type="frequency"`.
    Each row then counts as one unit, and the standard errors are far too large.

    Another is to `keep` a treatment that was not randomised. The search may then drop a confounder
    that predicts the outcome weakly. Name the treatment as the `exposure`.

    References
    ----------
    Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
        empirical likelihood. Statistica Sinica. doi:10.5705/ss.202020.0254
    Belloni, Chernozhukov and Hansen (2014). Inference on treatment effects after selection among
        high-dimensional controls. Review of Economic Studies 81, 608-650.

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
    data: Data,
    *,
    groups: Any,
    time: Any = None,
    family: Family = "gaussian",
    corstr: Corstrs | None = None,
    joint: bool | None = None,
    max_lag: int | None = None,
    candidates: Candidates = "auto",
    keep: Names = (),
    exposure: str | None = None,
    curves: Names = (),
    knots: int = 3,
    offset: Any = None,
    weights: Any = None,
    weights_type: WeightsType | None = None,
    engine: Literal["native", "geepack"] = "native",
    criterion: Criterion | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank mean structures and working correlations, for visits or clusters.

    The mean is that of `select_glm`, and the unit is a subject. Subject i has the Pearson residuals
    eᵢ = √w (y - μ) / √V(μ), and the working correlation matrix Rᵢ. Its equations are

        mean     Dᵢ' Rᵢ⁻¹ eᵢ
        lag m    Σⱼ eᵢⱼ eᵢ,ⱼ₊ₘ - ρₘ φ (cᵢₘ - L/n)

    Dᵢ has the rows √w x (dμ/dη) / √V(μ), and φ is the mean of e². ρₘ is the candidate's correlation
    at lag m, and cᵢₘ counts the subject's pairs of visits at that lag. L is the full model's number
    of coefficients, and n the number of subjects. Only joint selection uses the lag equations. They
    make a wrong correlation count against a candidate.

    Parameters
    ----------
    engine
        `"native"`, or `"geepack"` to take every estimate from R.

    Returns
    -------
    Selection
        `joint` and `notes` say how the correlation was chosen, and `correlations` shows why.

    See Also
    --------
    select_wgee : For dropout that depends on earlier outcomes.
    Selection.fit : Standard errors for few subjects.
    compare : For GEEs that are already fitted.

    Notes
    -----
    A common mistake is to give ids that start again in each centre. Different subjects are then
    taken for one, or refused if they share a visit. Give both columns, as in
    `groups=["center", "id"]`.

    The sample's size is the number of subjects, and not of rows. With fewer than 20 for each
    coefficient, use `criterion="elcicr"`.

    References
    ----------
    Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
        empirical likelihood. Statistica Sinica. doi:10.5705/ss.202020.0254
    Liang and Zeger (1986). Longitudinal data analysis using generalized linear models. Biometrika
        73, 13-22.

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
    data: Frame,
    *,
    groups: Any,
    time: Any,
    dropout: str,
    lags: int = 1,
    intermittent: Literal["refuse", "truncate"] = "refuse",
    family: Family = "gaussian",
    corstr: Corstrs | None = None,
    joint: bool | None = None,
    max_lag: int | None = None,
    candidates: Candidates = "auto",
    keep: Names = (),
    offset: Any = None,
    weights: Any = None,
    criterion: Criterion | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """`select_gee` for dropout at random, by inverse-probability weights.

    A logistic model gives the chance π that a subject who came to one visit stays for the next. An
    observed visit is weighted by the inverse of the chance of having stayed so long:

        uᵢⱼ = 1 / (πᵢ₂ ⋯ πᵢⱼ), and 0 after dropout
        gᵢ  = Dᵢ' R⁻¹ diag(uᵢ) eᵢ

    D, R and e are those of `select_gee`, over all the scheduled visits. In a lag equation, each
    product of residuals takes the weight of its later visit.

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

    See Also
    --------
    select_gee : For visits that are missed completely at random, or imputed.
    select_aipw : For one outcome in each unit.

    Notes
    -----
    A common mistake is to keep only the subjects who completed the study. Give everyone, because
    the model for staying is fitted to those who left too. No weights correct for dropout that
    depends on the unseen outcome itself.

    References
    ----------
    Robins, Rotnitzky and Zhao (1995). Analysis of semiparametric regression models for repeated
        outcomes in the presence of missing data. Journal of the American Statistical Association
        90, 106-121.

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
    data: Frame,
    *,
    propensity: str,
    outcome: str,
    family: AipwFamily = "gaussian",
    candidates: Candidates = "auto",
    keep: Names = (),
    offset: Any = None,
    weights: Any = None,
    criterion: Criterion | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """`select_glm` for outcomes missing at random. One of the two extra models has to be right.

    Augmented inverse-probability weighting (AIPW) replaces each outcome y in the equations by

        y* = a + r (y - a) / π

    r is 1 where y was observed, and otherwise 0. π is the chance of that, from the `propensity`
    model, and a is the prediction of the `outcome` model.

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

    See Also
    --------
    select_wgee : For dropout from a series of visits.
    r.mice : Imputes missing covariates.

    Notes
    -----
    A common mistake is to drop the rows without an outcome first. Leave them in, with the outcome
    missing. For missing covariates, impute and give the list of imputations to `select_glm`.

    References
    ----------
    Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
        empirical likelihood. Statistica Sinica. doi:10.5705/ss.202020.0254
    Robins, Rotnitzky and Zhao (1994). Estimation of regression coefficients when some regressors
        are not always observed. Journal of the American Statistical Association 89, 846-866.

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
    data: Frame,
    *,
    groups: Any = None,
    time: Any = None,
    family: Family = "gaussian",
    penalty: Literal["scad", "mcp", "lasso"] = "scad",
    lambdas: Any = None,
    refit: bool = True,
    screen: Literal["auto", "sirs"] | bool | int = "auto",
    cv: int | None = None,
    seed: int = 0,
    corstr: Corstrs | None = None,
    joint: bool | None = None,
    max_lag: int | None = None,
    keep: Names = (),
    offset: Any = None,
    weights: Any = None,
    engine: Literal["native", "PGEE"] = "native",
    criterion: Criterion | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Choose λ along a penalised path and, given `groups`, the working correlation.

    At each λ, the coefficient βⱼ of a standardised column is either zero or solves

        Uⱼ(β) / N = p'(|βⱼ|) sign(βⱼ)

    U is the sum of the mean equations of `select_glm` or `select_gee`, and N is the number of rows,
    or their total weight. The penalty's slope p'(t) is

        lasso    λ
        scad     min(λ, max(3.7 λ - t, 0) / 2.7)
        mcp      max(λ - t / 3, 0)

    The models along the path are the candidates, and the criterion chooses among them.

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

    See Also
    --------
    select_glm : Scores every subset of up to 16 terms.
    Selection.path : Each λ, with its model and criterion.
    Selection.bootstrap : How often each term is selected.

    Notes
    -----
    A common mistake is to report the winner's p-values as if its terms had been fixed in advance.
    After screening even `Selection.full` is a selected model, because it holds only the survivors.

    References
    ----------
    Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
        empirical likelihood. Statistica Sinica. doi:10.5705/ss.202020.0254
    Fan and Li (2001). Variable selection via nonconcave penalized likelihood and its oracle
        properties. Journal of the American Statistical Association 96, 1348-1360.
    Wang, Zhou and Qu (2012). Penalized generalized estimating equations for high-dimensional
        longitudinal data analysis. Biometrics 68, 353-360.

    Examples
    --------
    >>> wide = pyelcic.simulate.wide(500, p=1500, seed=1)
    >>> pyelcic.select_penalized("y ~ .", wide, family="poisson").best.terms
    ('x1', 'x2', 'x5')
    """
    return run("penalized", locals())
