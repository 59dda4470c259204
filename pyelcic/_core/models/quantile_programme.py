"""The linear programme of one quantile regression, and its dual solution."""

import numpy as np

from pyelcic._core.linalg import invert
from pyelcic._core.types import Array

FAR = 100.0  # times a typical size
AT_BOUND = 1e-10
CLEARLY = 1e-6  # a dual value this far from its bound is on no tie
WELL_POSED = 1e3  # the largest entry of a vertex's inverse, on a basis of mean square one
PIVOTS, CROSSINGS = 3, 32  # for each column, and for each pivot


def lower_median(values: Array) -> float:
    middle = (len(values) - 1) // 2
    return float(np.partition(values, middle)[middle])


def typical_size(deviations: Array, weights: Array | None = None) -> float:
    """The lower median of the sizes that are not zero."""
    sizes = np.abs(deviations[deviations != 0])
    if weights is None or not len(sizes):
        return lower_median(sizes) if len(sizes) else 0.0
    order = np.argsort(sizes)
    below = np.cumsum(weights[deviations != 0][order])
    return float(sizes[order[np.searchsorted(below, below[-1] / 2)]])


def exact_step(
    x: Array, residuals: Array, weights: Array, tau: float, zero: Array, far: float
) -> Array | None:
    """The quantile regression of `residuals` on `x`: by a few pivots, or else by HiGHS on the dual.

    There only the rows nearest zero enter. The others keep their signs, which is then verified, as
    in Portnoy and Koenker (1997). A residual beyond `far` enters only if the fit must go to it.
    """
    from scipy.optimize import linprog

    k, n = x.shape
    if k == 0:
        return np.zeros(0)
    sizes, signs = np.abs(residuals), tau - (residuals < 0)
    distances = sizes / np.sqrt(np.einsum("kn,kn->n", x, x) + 1e-300)
    free, count = np.zeros(n, dtype=bool), 8 * k + int(np.sqrt(n))
    far = max(far, sizes.min())
    step = _unique_vertex(x, residuals, weights, tau, _smallest(distances, k), far)
    if step is not None:
        return step
    while True:
        near = np.flatnonzero(sizes <= far)
        free[near[_smallest(distances[near], count)]] = True
        unit = (sizes + zero)[free].mean() + 1e-300
        result = linprog(
            -residuals[free] / unit,
            A_eq=x[:, free],
            b_eq=-x @ np.where(free, 0.0, weights * signs),
            bounds=np.outer(weights[free], [tau - 1, tau]),
            method="highs-ds",
            options={"presolve": False, "dual_feasibility_tolerance": 1e-10},
        )
        if result.status == 0:
            step = -result.eqlin.marginals * unit
            crossed = ~free & ((residuals - step @ x) * np.sign(signs) < -zero)
            if not crossed.any():
                return step
            free |= crossed
        elif free.all():
            return None
        elif count >= len(near):
            far = FAR * sizes[~free].min()
        count = min(2 * count, n)


def _unique_vertex(
    x: Array, residuals: Array, weights: Array, tau: float, rows: Array, far: float
) -> Array | None:
    """The unique solution, if a few Barrodale-Roberts pivots from `rows` reach it; else None.

    They cost less than setting up HiGHS, which gets all that is tied, far or ill-conditioned.
    """
    for _ in range(PIVOTS * len(x)):
        inverse = invert(x[:, rows])
        if not np.abs(inverse).max() < WELL_POSED or np.abs(residuals[rows]).max() > far:
            return None
        step = residuals[rows] @ inverse
        left = residuals - step @ x
        psi = tau - (left < 0)
        psi[rows] = left[rows] = 0.0
        duals = -inverse @ (x @ (weights * psi)) / weights[rows]
        excess = np.maximum(duals - tau, tau - 1 - duals)
        worst = excess.argmax()
        if excess[worst] < CLEARLY:
            return step if excess[worst] < -CLEARLY else None
        # Free that row, and go on until the rows that are crossed have used up its gain.
        rates = (-1 if duals[worst] > tau else 1) * inverse[worst] @ x
        ahead = np.flatnonzero(left * rates > 0)
        if not len(ahead):
            return None
        ahead = ahead[_smallest(left[ahead] / rates[ahead], CROSSINGS)]
        costs = np.cumsum(weights[ahead] * np.abs(rates[ahead]))
        stop = np.searchsorted(costs, excess[worst] * weights[rows[worst]])
        rows[worst] = ahead[min(stop, len(ahead) - 1)]
    return None


def _smallest(values: Array, count: int) -> Array:
    """The positions of the `count` smallest values. Among equal values, the earliest come first."""
    last = min(count, len(values)) - 1
    places = np.flatnonzero(values <= np.partition(values, last)[last])
    return places[np.argsort(values[places], kind="stable")[:count]]


def least_norm(x: Array, weights: Array, total: Array, low: float, high: float) -> Array:
    """The ψ within bounds of least Σ w ψ² that has Σ w x ψ = total. It treats tied rows alike.

    It is clip(x'λ), for the λ that maximises a concave, piecewise quadratic dual.
    """
    weighted, roots = x * weights, np.sqrt(weights)
    gram = weighted @ x.T
    multipliers = np.linalg.lstsq(gram, total, rcond=None)[0]
    tolerance, ridge = 1e-11 * (1 + np.abs(total).max()), 1e-9 * np.trace(gram) * np.eye(len(x))
    for _ in range(200):
        unclipped = multipliers @ x
        psi = np.clip(unclipped, low, high)
        gradient = total - weighted @ psi
        if np.abs(gradient).max() <= tolerance:
            break
        step = np.linalg.solve((weighted * (psi == unclipped)) @ x.T + ridge, gradient)
        along, near, far = step @ x, 0.0, 1.0
        for _ in range(60):  # bisection, on the dual's slope along the step
            length = (near + far) / 2
            moved = np.clip(unclipped + length * along, low, high)
            rises = step @ total > along @ (weights * moved)
            near, far = (length, far) if rises else (near, length)
        multipliers = multipliers + far * step
    # One exact step, since an outlier's ψ is tiny, and counts for much.
    inside = (low < psi) & (psi < high)
    left = np.linalg.lstsq((x * roots)[:, inside], total - weighted @ psi, rcond=1e-8)[0]
    psi[inside] += left / roots[inside]
    return np.clip(psi, low, high)


def lowest_of_equals(x: Array, residuals: Array, psi: Array, tau: float, pull: Array) -> Array:
    """The step to the best fit whose `pull`-weighted fitted values are least; zero if it is unique.

    Which vertex the simplex reaches depends on the coding of the columns. This choice does not.
    Every best fit goes through the rows whose ψ is within its bounds, and crosses no other.
    If the lowest goes to a far outlier, whose size would then be the fit's, the highest is taken.
    """
    through = (tau - 1 + AT_BOUND < psi) & (psi < tau - AT_BOUND)
    rows = x.take(np.flatnonzero(through), axis=1).T
    _, sizes, directions = np.linalg.svd(np.linalg.qr(rows, "r") if len(rows) > len(x) else rows)
    free = directions[np.count_nonzero(sizes > AT_BOUND * sizes.max(initial=0)) :]
    if not len(free):
        return np.zeros(len(x))
    moves, unit = free @ x[:, ~through], typical_size(residuals)
    sides = np.where(psi[~through] > tau - 0.5, 1.0, -1.0)
    room = np.clip(sides * residuals[~through] / unit, 0, 1e15)
    for sign in (1, -1):
        step = _cheapest(sign * moves @ pull[~through], moves * sides, room)
        if step is not None and np.abs(step @ moves).max() <= FAR:
            return step @ free * unit
    return np.zeros(len(x))


def _cheapest(cost: Array, rates: Array, room: Array) -> Array | None:
    """The step of least cost for which `step @ rates` is within `room`, if there is one."""
    from scipy.optimize import linprog

    if len(cost) == 1:  # as for a median of an even number of rows
        way = -np.sign(cost)
        ahead = way * rates[0] > 1e-9  # HiGHS drops smaller entries too
        return way * (room[ahead] / np.abs(rates[0, ahead])).min() if ahead.any() else None
    result = linprog(cost, rates.T, room, bounds=(None, None))
    return result.x if result.status == 0 else None
