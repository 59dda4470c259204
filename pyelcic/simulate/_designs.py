"""The generators. Each defaults to a design of the paper, and `beta` starts with the intercept."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal, cast, get_args

import numpy as np
import pandas as pd
from scipy.special import expit

from pyelcic._core.data.links import LINKS
from pyelcic._core.types import Array
from pyelcic._docstrings import with_shared
from pyelcic._errors import InputError, literal
from pyelcic._inputs.families import DEFAULT_LINKS
from pyelcic._inputs.options import CORSTR_SPELLINGS, choose, choose_among, whole_number
from pyelcic.simulate._copula import correlated_outcomes

Seed = int | np.random.SeedSequence | np.random.Generator | None
Family = Literal["gaussian", "binomial", "poisson"]
Corstr = Literal["independence", "exchangeable", "ar1"]
Covariates = Literal["trial", "normal"]
with_parameters = with_shared("""
n
    The number of independent units.
beta
    The coefficients, starting with the intercept.
family
    `"gaussian"`, `"binomial"` or `"poisson"`.
size
    Makes counts negative binomial, with the variance μ + μ²/`size`.
sd
    The standard deviation of Gaussian errors.
x_correlation
    Normal covariates j and k have this correlation to the power |j - k|.
seed
    A whole number, a `SeedSequence` or a `Generator`.
p
    The number of covariates.
n_visits
    The number of visits of each subject.
corstr
    `"independence"`, `"exchangeable"` or `"ar1"`.
rho
    The outcomes' own correlation, given the covariates.
covariates
    With `"trial"`, `x1` is uniform for each subject, `x2` is the visit from 0, and the rest are
    standard normal. With `"normal"`, as in the paper's Case 3, each row's are those of `glm`.
staying
    The log odds of staying for a visit are these times (1, `x1`, the previous outcome).
observing
    The log odds of being observed are these times (1, `s1`, `s2`).
""")


@with_parameters
def glm(
    n: int,
    *,
    beta: Sequence[float] = (0.5, 0.5, 0.5, 0.0),
    family: Family = "poisson",
    size: float | None = None,
    sd: float = 1.0,
    x_correlation: float = 0.5,
    seed: Seed = None,
) -> pd.DataFrame:
    """Independent outcomes `y` on normal covariates `x1`, `x2`, ...: the paper's Case 1.

    The link is the family's usual one: the identity, logit or log.

        link(E y) = beta[0] + beta[1] x1 + beta[2] x2 + ...

    Returns
    -------
    pandas.DataFrame

    See Also
    --------
    select_glm : Analyses such data.
    simulate.study : Repeats an analysis on such data.

    References
    ----------
    Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
        empirical likelihood. Statistica Sinica. doi:10.5705/ss.202020.0254

    Examples
    --------
    >>> list(pyelcic.simulate.glm(100, size=2, seed=1))
    ['y', 'x1', 'x2', 'x3']
    """
    rng, family, coefficients = _generator(seed), _family(family), _numbers(beta, "beta")
    x = _normal_covariates(whole_number(n, "n", 1), len(coefficients) - 1, x_correlation, rng)
    mu = _mean(x, coefficients, family)
    if size is not None:
        if family != "poisson" or not size > 0:
            raise InputError(
                f"`size` must be positive and the family Poisson, not {literal(size)}."
            )
        mu = rng.gamma(size, mu / size)
    return _frame({"y": _draw(mu, family, sd, rng)}, x)


@with_parameters
def wide(
    n: int,
    *,
    p: int = 1500,
    beta: Sequence[float] = (0.0, 0.5, 0.5, 0.0, 0.0, 0.5),
    family: Family = "poisson",
    size: float | None = None,
    sd: float = 1.0,
    x_correlation: float = 0.5,
    seed: Seed = None,
) -> pd.DataFrame:
    """`glm` with `p` covariates, of which those past `beta` have no effect.

    Returns
    -------
    pandas.DataFrame

    See Also
    --------
    select_penalized : Analyses such data.

    Examples
    --------
    >>> pyelcic.simulate.wide(100, p=400, seed=1).shape
    (100, 401)
    """
    leading = _numbers(beta, "beta")
    padded = [*leading, *[0.0] * (whole_number(p, "p", len(leading) - 1) + 1 - len(leading))]
    return glm(
        n, beta=padded, family=family, size=size, sd=sd, x_correlation=x_correlation, seed=seed
    )


@with_parameters
def panel(
    n: int,
    *,
    n_visits: int = 3,
    beta: Sequence[float] = (-1.0, 1.0, 0.5, 0.0),
    family: Family = "poisson",
    corstr: Corstr = "exchangeable",
    rho: float = 0.5,
    covariates: Covariates = "trial",
    sd: float = 1.0,
    x_correlation: float = 0.5,
    seed: Seed = None,
) -> pd.DataFrame:
    """Correlated outcomes `y` by `id` and `visit`: the paper's Case 2.

    The mean is that of `glm`. Given the covariates, the outcomes at visits j and k have the
    correlation

        independence    0
        exchangeable    rho
        ar1             rho ^ |j - k|

    Returns
    -------
    pandas.DataFrame

    See Also
    --------
    select_gee : Analyses such data.
    simulate.study : Repeats an analysis on such data.

    References
    ----------
    Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
        empirical likelihood. Statistica Sinica. doi:10.5705/ss.202020.0254

    Examples
    --------
    >>> list(pyelcic.simulate.panel(100, n_visits=4, seed=1))
    ['id', 'visit', 'y', 'x1', 'x2', 'x3']
    """
    rng, family, coefficients = _generator(seed), _family(family), _numbers(beta, "beta")
    n, n_visits = whole_number(n, "n", 1), whole_number(n_visits, "n_visits", 2)
    visit, width = np.tile(np.arange(n_visits), n), len(coefficients) - 1
    if choose_among(covariates, "covariates", ["trial", "normal"]) == "normal":
        x = _normal_covariates(n * n_visits, width, x_correlation, rng)
    else:
        noise = rng.standard_normal((max(width - 2, 0), n * n_visits))
        x = np.vstack([np.repeat(rng.random(n), n_visits), visit, noise])[:width]

    mu, target = _mean(x, coefficients, family).reshape(n, -1), _correlation(corstr, rho, n_visits)
    if family == "gaussian":
        y = mu + sd * rng.standard_normal(mu.shape) @ np.linalg.cholesky(target).T
    else:
        y = correlated_outcomes(mu, target, family, rng)
    ids = np.repeat(np.arange(1, n + 1), n_visits)
    return _frame({"id": ids, "visit": visit + 1, "y": y.ravel()}, x)


@with_parameters
def dropout(
    n: int,
    *,
    staying: Sequence[float] = (2.0, 0.5, -0.5),
    n_visits: int = 4,
    beta: Sequence[float] = (-1.0, 1.0, 0.4, 0.0),
    family: Family = "gaussian",
    corstr: Corstr = "exchangeable",
    rho: float = 0.5,
    covariates: Covariates = "trial",
    sd: float = 1.0,
    x_correlation: float = 0.5,
    seed: Seed = None,
) -> pd.DataFrame:
    """`panel` with monotone dropout at random, as missing values of `y`.

    Everyone has the first visit. A subject who came to visit j - 1 stays for visit j with

        logit(chance) = staying[0] + staying[1] x1 + staying[2] yⱼ₋₁

    Returns
    -------
    pandas.DataFrame

    See Also
    --------
    select_wgee : Analyses such data.

    Examples
    --------
    >>> bool(pyelcic.simulate.dropout(100, seed=1)["y"].isna().any())
    True
    """
    rng, (base, slope, memory) = _generator(seed), _numbers(staying, "staying", 3)
    shape: dict[str, Any] = {
        "n_visits": n_visits,
        "covariates": covariates,
        "x_correlation": x_correlation,
    }
    data = panel(n, beta=beta, family=family, corstr=corstr, rho=rho, sd=sd, seed=rng, **shape)
    y = data["y"].to_numpy(dtype=float, copy=True).reshape(int(n), -1)
    x1 = data["x1"].to_numpy().reshape(y.shape) if "x1" in data else 0 * y
    stays = rng.random(y[:, 1:].shape) < expit(base + slope * x1[:, 1:] + memory * y[:, :-1])
    y[:, 1:][~np.logical_and.accumulate(stays, axis=1)] = np.nan
    return data.assign(y=y.ravel())


@with_parameters
def aipw(
    n: int,
    *,
    beta: Sequence[float] = (1.0, 1.0, 2.0, 1.0, 1.0),
    observing: Sequence[float] = (5.0, -1.0, 3.0),
    family: Family = "gaussian",
    seed: Seed = None,
) -> pd.DataFrame:
    """`y` on `x1` to `x4`, missing at random given the auxiliary `s1` to `s4`: the supplement's.

    The outcome is observed with

        logit(chance) = observing[0] + observing[1] s1 + observing[2] s2

    A Gaussian error has the correlation 0.5 with the noise in `s1`. `x1` has mean 5, so other
    families need a small `beta`.

    Returns
    -------
    pandas.DataFrame

    See Also
    --------
    select_aipw : Analyses such data.

    Examples
    --------
    >>> pyelcic.simulate.aipw(100, seed=1).shape
    (100, 9)
    """
    rng, family, n = _generator(seed), _family(family), whole_number(n, "n", 1)
    x, noise = rng.standard_normal((4, n)), rng.standard_normal((5, n))
    x[0], x[1] = x[0] + 5, x[1] > 0
    s1 = 1 + x[0] + 2 * x[1] + noise[1]
    s = {"s1": s1, "s2": (s1 + 0.3 * noise[2] > 5.8) * 1, "s3": noise[3], "s4": x[1] + noise[4]}
    mu = _mean(x, _numbers(beta, "beta", 5), family)
    error = 0.5 * noise[1] + np.sqrt(0.75) * noise[0]
    y = mu + error if family == "gaussian" else _draw(mu, family, 1.0, rng)
    base, first, second = _numbers(observing, "observing", 3)
    seen = rng.random(n) < expit(base + first * s["s1"] + second * s["s2"])
    return _frame({"y": np.where(seen, y, np.nan)}, x).assign(**s)


DESIGNS: dict[str, Callable[..., pd.DataFrame]] = {
    design.__name__: design for design in (glm, panel, dropout, aipw, wide)
}


def _generator(seed: Any) -> np.random.Generator:
    if seed is not None and not isinstance(seed, np.random.Generator | np.random.SeedSequence):
        seed = whole_number(seed, "seed", 0)
    return np.random.default_rng(seed)


def _family(family: str) -> Family:
    return cast(Family, choose_among(family, "family", get_args(Family)))


def _numbers(values: Any, argument: str, length: int | None = None) -> Array:
    try:
        numbers = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if (
        not numbers.size
        or numbers.shape != (length or numbers.size,)
        or not np.isfinite(numbers).all()
    ):
        raise InputError(
            f"`{argument}` must be {length or 'some'} finite numbers, not {literal(values)}."
        )
    return numbers


def _normal_covariates(n: int, width: int, correlation: float, rng: np.random.Generator) -> Array:
    if not -1 < correlation < 1:
        raise InputError(f"`x_correlation` must lie between -1 and 1, not {literal(correlation)}.")
    x = rng.standard_normal((width, n))
    x[1:] *= np.sqrt(1 - correlation**2)
    for column in range(1, width):
        x[column] += correlation * x[column - 1]
    return x


def _correlation(corstr: str, rho: float, n_visits: int) -> Array:
    lags = np.abs(np.subtract.outer(np.arange(n_visits), np.arange(n_visits)))
    matrices = {"independence": 0.0**lags, "exchangeable": rho ** np.sign(lags), "ar1": rho**lags}
    matrix = matrices[choose(corstr, "corstr", {n: CORSTR_SPELLINGS[n] for n in matrices})]
    if not np.linalg.eigvalsh(matrix)[0] > 1e-10:
        raise InputError(f"`rho` = {rho!r} gives no correlation matrix for {n_visits} visits.")
    return matrix


def _mean(x: Array, beta: Array, family: str) -> Array:
    return LINKS[DEFAULT_LINKS[family]].mean(beta[0] + beta[1:] @ x)


def _draw(mu: Array, family: str, sd: float, rng: np.random.Generator) -> Array:
    if family == "gaussian":
        return mu + sd * rng.standard_normal(len(mu))
    return rng.binomial(1, mu) if family == "binomial" else rng.poisson(mu)


def _frame(leading: dict[str, Array], x: Array) -> pd.DataFrame:
    covariates = pd.DataFrame(x.T, columns=[f"x{number}" for number in range(1, len(x) + 1)])
    return pd.concat([pd.DataFrame(leading), covariates], axis=1)
