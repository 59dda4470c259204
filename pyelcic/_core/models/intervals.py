"""The chance that a latent error lies between two bounds, in logs, so that no tail underflows."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pyelcic._core.types import Array

LINEAR = 300.0  # past this, a logistic or extreme-value tail's log is a straight line
FAR = 1e100


@dataclass(frozen=True)
class Intervals:
    """The log of each chance p, and f/p at the `upper` and `lower` bounds, for the density f.

    Minus the Hessian of log p is a sum of three squares: of each bound, times its curvature, and
    of their difference, times `upper` × `lower`.
    """

    log_chance: Array
    upper: Array
    lower: Array
    upper_curvature: Array
    lower_curvature: Array


def logistic(below: Array, above: Array, narrowness: Array) -> Intervals:
    """Intervals of a logistic error, in closed form with no difference of near-equal chances."""
    odds_below, odds_above = (np.exp(np.clip(x, -LINEAR, LINEAR)) for x in (below, above))
    beyond_below, beyond_above = 1 / (1 + odds_below), 1 / (1 + odds_above)
    within_below, within_above = odds_below * beyond_below, odds_above * beyond_above
    log_chance = np.log(within_above * beyond_below / (1 + narrowness))
    if not (above.min() > -LINEAR and below.max() < LINEAR):
        log_chance += np.minimum(above + LINEAR, 0.0) - np.maximum(below - LINEAR, 0.0)
    return Intervals(
        log_chance,
        beyond_above + narrowness,
        within_below + narrowness,
        within_above * beyond_above,
        within_below * beyond_below,
    )


def extreme_value(below: Array, above: Array, narrowness: Array) -> Intervals:
    """Intervals of an extreme-value error, from the cumulative hazard `below` and its `rise`."""
    hazard = np.exp(below)
    rise = np.exp(np.clip(above, -LINEAR, LINEAR)) / (1 + narrowness)
    ratio = rise / np.expm1(rise)
    upper, lower = ratio * (1 + narrowness), hazard + ratio * narrowness
    log_chance = np.log(-np.expm1(-rise)) - hazard + np.minimum(above + LINEAR, 0.0)
    return Intervals(log_chance, upper, lower, upper * (ratio + rise - 1), lower * (1 - ratio))


def normal(below: Array, above: Array, narrowness: Array) -> Intervals:
    """Intervals of a normal error, as the difference of two tails on the interval's own side."""
    below, above = np.maximum(below, -FAR), np.minimum(above, FAR)
    outer = special.log_ndtr(np.minimum(above, -below))
    inner = special.log_ndtr(np.minimum(below, -above))
    log_chance = outer + np.log(-np.expm1(inner - outer))
    upper, lower = (np.exp(-(x**2) / 2 - log_chance) / np.sqrt(2 * np.pi) for x in (above, below))
    return Intervals(
        log_chance, upper, lower, upper * (upper - lower + above), lower * (lower - upper - below)
    )


# By link. Each takes the bounds, and their narrowness, 1 / (exp(above - below) - 1).
INTERVALS = {"logit": logistic, "probit": normal, "cloglog": extreme_value}
