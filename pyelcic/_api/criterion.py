"""The criterion for anyone's estimating equations, as a matrix."""

from typing import Any

from pyelcic._analysis.bare_equations import ELRatio, criterion, solve
from pyelcic._errors import Report


def el_ratio(g: Any) -> ELRatio:
    """Test that the columns of `g`, a (units × equations) matrix, have mean zero.

    The statistic is 2 Σ log(1 + λ'g). Neither the equations' units nor redundant equations change
    it. Where zero is outside the rows' convex hull, or on its boundary, the status is
    "outside_hull".

    Parameters
    ----------
    g
        A row for each independent unit. A column below 1e-13, both in size and as a share of the
        largest, is taken for rounding noise, with a warning.

    Returns
    -------
    ELRatio

    Examples
    --------
    >>> pyelcic.el_ratio([-1, 3]).weights.round(2).tolist()
    [0.75, 0.25]
    """
    return solve(g, Report())


def elcic(g: Any, n_params: int) -> float:
    """`el_ratio(g).statistic` + `n_params` × log(units): smaller is better.

    Parameters
    ----------
    g
        Units × the full model's equations, evaluated at one candidate's estimate.
    n_params
        The candidate's number of parameters.

    Returns
    -------
    float
        Infinite where zero is outside the rows' convex hull.

    Examples
    --------
    >>> round(pyelcic.elcic([-2, -1, 1, 2], n_params=1), 3)  # log 4
    1.386
    """
    return criterion(g, n_params, Report())
