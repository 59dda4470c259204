"""The criterion for anyone's estimating equations, as a matrix."""

from __future__ import annotations

from numpy.typing import ArrayLike

from pyelcic._analysis.bare_equations import ELRatio, criterion, solve
from pyelcic._diagnostics import Diagnostics


def el_ratio(g: ArrayLike) -> ELRatio:
    """Test that the columns of `g`, a (units × equations) matrix, have mean zero.

    Empirical likelihood gives the n units the weights p that have the largest product, sum to one,
    and balance the equations, so that Σ pᵢ gᵢ = 0:

        pᵢ = 1 / (n (1 + λ'gᵢ))
        statistic = -2 Σ log(n pᵢ) = 2 Σ log(1 + λ'gᵢ)

    The statistic does not change if you rescale an equation or add a redundant one. Where zero is
    outside the rows' convex hull, or on its boundary, the status is "outside_hull".

    Parameters
    ----------
    g
        A row for each independent unit. A column below 1e-13, both in size and as a share of the
        largest, is taken for rounding noise, with a warning.

    Returns
    -------
    ELRatio

    See Also
    --------
    elcic : Adds the penalty for a model's size.

    Notes
    -----
    Where g holds no estimate, the statistic is asymptotically χ² on the rank of g. A common mistake
    is to use that distribution after putting estimates into g. `Fit.goodness_of_fit` allows for
    them.

    References
    ----------
    Qin and Lawless (1994). Empirical likelihood and general estimating equations. Annals of
        Statistics 22, 300-325.

    Examples
    --------
    >>> pyelcic.el_ratio([-1, 3]).weights.round(2).tolist()
    [0.75, 0.25]
    """
    return solve(g, Diagnostics())


def elcic(g: ArrayLike, n_params: int) -> float:
    """The criterion of one candidate, from a matrix of estimating equations. Smaller is better.

    With n rows gᵢ, k = `n_params`, and the λ that maximises the sum:

        ELCIC = 2 Σ log(1 + λ'gᵢ) + k log n

    A candidate that omits something real leaves the full model's equations unbalanced, and pays in
    the first term.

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

    See Also
    --------
    el_ratio : The first term, with its multipliers and weights.
    select_equations : Fits and ranks the candidates for you.

    Notes
    -----
    A common mistake is to give each candidate's own equations. Its estimate solves those, so the
    first term is zero and the smallest model wins. Give the full model's equations for every
    candidate.

    References
    ----------
    Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
        empirical likelihood. Statistica Sinica. doi:10.5705/ss.202020.0254

    Examples
    --------
    >>> round(pyelcic.elcic([-2, -1, 1, 2], n_params=1), 3)  # log 4
    1.386
    """
    return criterion(g, n_params, Diagnostics())
