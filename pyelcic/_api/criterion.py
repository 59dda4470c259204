"""The criterion for anyone's estimating equations, as a matrix."""

from typing import Any

from pyelcic._analysis.bare_equations import ELRatio, criterion, solve
from pyelcic._errors import Report


def el_ratio(g: Any) -> ELRatio:
    """Test that the columns of `g`, a (units × equations) matrix, have mean zero.

    The statistic is 2 Σ log(1 + λ'g). Neither the equations' units nor redundant equations change
    it. Where zero is outside the rows' convex hull, or on its boundary, the status is
    "outside_hull".
    """
    return solve(g, Report())


def elcic(g: Any, n_params: int) -> float:
    """`el_ratio(g).statistic` + `n_params` × log(units): smaller is better.

    `g` holds the full model's equations, evaluated at one candidate's estimate.
    """
    return criterion(g, n_params, Report())
