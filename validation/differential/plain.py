"""Plain computations that decide between us and a peer. They share no code with the product."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import linprog

from pyelcic._core.types import Array
from validation.differential.cases import Case

ERRORS = {"logit": stats.logistic, "probit": stats.norm, "cloglog": stats.gumbel_l}


@dataclass(frozen=True)
class Local:
    """A likelihood near one point: its log, Newton's `step`, and model-based and robust errors."""

    value: float
    step: Array
    errors: Array
    robust_errors: Array


def likelihood_near(case: Case, params: Array) -> Local:
    value, scores, information = (_cox if case.model == "cox" else _ordinal)(case, params)
    scales = np.sqrt(np.diag(information))
    try:
        bread = np.linalg.inv(information / np.outer(scales, scales)) / np.outer(scales, scales)
    except np.linalg.LinAlgError:
        bread = np.full(information.shape, np.nan)
    units = case.outcome.get("id", np.arange(len(scores)))
    influence = pd.DataFrame(scores).groupby(units).sum(skipna=False).to_numpy() @ bread
    errors = np.sqrt(np.diag(bread)), np.linalg.norm(influence, axis=0)
    return Local(value, influence.sum(axis=0), *errors)


def has_plateau(case: Case, params: Array) -> bool:
    """Whether Newton's steps from `params` find a standard error of 1e8, or no information."""
    for _ in range(50):
        information = (_cox if case.model == "cox" else _ordinal)(case, params)[2]
        at = likelihood_near(case, params)
        if (np.diag(information) == 0).any() or (at.errors > 1e8).any():
            return True
        params = params + at.step
    return False


def _risk_sets(case: Case) -> Iterator[tuple[Array, Array]]:
    """For each event time, the rows at risk, and which of those end in an event then."""
    start, stop, event, stratum = (case.outcome[n] for n in ("start", "stop", "event", "stratum"))
    for own, time in np.unique(np.column_stack([stratum, stop])[event == 1], axis=0):
        rows = np.flatnonzero((stratum == own) & (start < time) & (time <= stop))
        yield rows, (event[rows] == 1) & (stop[rows] == time)


def _cox(case: Case, beta: Array) -> tuple[float, Array, Array]:
    value = 0.0
    scores, information = np.zeros(case.x.shape), np.zeros((len(beta), len(beta)))
    for rows, dying in _risk_sets(case):
        x = case.x[rows] - case.x[rows[np.argmax(case.x[rows] @ beta)]]
        for gone in np.arange(dying.sum()) / dying.sum():
            shares = np.exp(x @ beta) * (1 - gone * dying)
            value += (x[dying] @ beta).mean() - np.log(shares.sum())
            shares /= shares.sum()
            deviations = x - shares @ x
            scores[rows] += (dying / dying.sum() - shares)[:, None] * deviations
            information += deviations.T * shares @ deviations
    return value, scores, information


def _bound_designs(case: Case) -> tuple[Array, Array]:
    """The derivatives of each row's lower and upper bound by the slopes and the cut points."""
    y = case.outcome["y"]
    cuts = np.eye(y.max() + 2)[:, 1:-1]
    return np.hstack([-case.x, cuts[y]]), np.hstack([-case.x, cuts[y + 1]])


def _ordinal(case: Case, params: Array) -> tuple[float, Array, Array]:
    y, error, (low, high) = case.outcome["y"], ERRORS[case.options["link"]], _bound_designs(case)

    def log_chances(a: Array, b: Array) -> Array:
        left = error.logcdf(b) + np.log1p(-np.exp(error.logcdf(a) - error.logcdf(b)))
        right = error.logsf(a) + np.log1p(-np.exp(error.logsf(b) - error.logsf(a)))
        return np.where(a > 0, right, np.where(b < -700, error.logpdf(b), left))

    def scores(a: Array, b: Array) -> Array:
        log_chance = log_chances(a, b)
        at_a, at_b = (np.nan_to_num(np.exp(error.logpdf(v) - log_chance)) for v in (a, b))
        return at_b[:, None] * high - at_a[:, None] * low

    a, b = np.where(y == 0, -np.inf, low @ params), np.where(y == y.max(), np.inf, high @ params)
    h = 1e-4 * np.minimum(b - a, 1.0)
    by_a = (scores(a - h, b) - scores(a + h, b)) / (2 * h[:, None])
    by_b = (scores(a, b - h) - scores(a, b + h)) / (2 * h[:, None])
    return log_chances(a, b).sum(), scores(a, b), low.T @ by_a + high.T @ by_b


def _margins(case: Case) -> Array:
    """The likelihood rises with each of these rows times the parameters. Their length is one."""
    if case.model == "cox":
        pairs = [
            case.x[event] - case.x[rows]
            for rows, dying in _risk_sets(case)
            for event in rows[dying]
        ]
        margins = np.vstack([np.zeros((0, case.x.shape[1])), *pairs])
    else:
        y, (low, high) = case.outcome["y"], _bound_designs(case)
        margins = np.vstack([-low[y > 0], high[y < y.max()]])
    margins[np.abs(margins) < 1e-8] = 0.0  # what the wild form rounded
    margins = margins[margins.any(axis=1)]
    return margins / np.linalg.norm(margins, axis=1, keepdims=True)


def is_separated(case: Case) -> bool:
    """By a linear programme: some direction raises a margin, and lowers none."""
    margins = _margins(case)
    # One column's signs are an exact proof, where an outlier puts the rise below any tolerance.
    if ((margins > 0).any(axis=0) != (margins < 0).any(axis=0)).any():
        return True
    held = np.zeros(len(margins), dtype=bool)
    while True:
        best = linprog(
            -margins.sum(axis=0),
            A_ub=-margins[held],
            b_ub=np.zeros(held.sum()),
            bounds=(-1, 1),
            options={"primal_feasibility_tolerance": 1e-10},
        )
        falls = np.where(held, 0.0, -margins @ best.x)
        if falls.max() <= 1e-10:
            return bool(-best.fun > 1e-6)
        held[np.argsort(falls)[-200:]] = True


def is_unidentified(case: Case) -> bool:
    """Whether a Cox model has a direction that no risk set tells anything of."""
    margins = _margins(case)
    return not len(margins) or np.linalg.matrix_rank(margins, rtol=1e-8) < case.x.shape[1]


def is_collinear(case: Case) -> bool:
    """By the documented rule: less than 1e-7 of some column's spread is new."""
    columns = pd.get_dummies(case.data[case.terms], drop_first=True).to_numpy(float)
    columns = columns - columns.mean(axis=0)
    new = np.abs(np.diag(np.linalg.qr(columns)[1]))
    return bool((new <= 1e-7 * np.linalg.norm(columns, axis=0)).any())


def excess_loss(case: Case, params: Array, rival: Array) -> float:
    """The quantile loss of `params` less that of `rival`, as a share of a loss without outliers."""
    y, q = case.outcome["y"], case.options["q"]
    own, other = (p[0] + case.x.astype(np.longdouble) @ p[1:] for p in (params, rival))
    between = np.clip(y, np.minimum(own, other), np.maximum(own, other))

    def loss(residuals: Array) -> float:
        return float(residuals @ (q - (residuals < 0)))

    bulk = min(loss(np.clip(y - fit, -10, 10)) for fit in (own, other))
    return (loss(between - own) - loss(between - other)) / bulk


def reach(case: Case, params: Array) -> float:
    """A quantile fit's largest distance from the median, in typical deviations of the outcome."""
    centre = np.median(case.outcome["y"])
    deviations = np.abs(case.outcome["y"] - centre)
    farthest = np.abs(params[0] + case.x @ params[1:] - centre).max()
    return float(farthest / np.median(deviations[deviations > 0]))
