"""Which of PGEE's coefficients are zero.

PGEE replaces the SCAD penalty by a ridge, of weight n p'(|β|) / (|β| + ε) on each coefficient, so
it leaves no exact zeros. Its authors read a size of at most 0.001 as zero, but a coefficient can
be that small through its units alone.
"""

from dataclasses import dataclass

import numpy as np

from pyelcic._core.types import Array
from pyelcic._foreign.description import ForeignFit
from pyelcic._foreign.rebuilt_equations import rebuild_equations

SMALL = 1e-3
SCAD_SHAPE = 3.7


@dataclass(frozen=True)
class Scad:
    """PGEE's SCAD penalty: λ, ε, and the scale, by which PGEE multiplies its equations."""

    level: float
    scale: float
    epsilon: float = 1e-6

    def ridge(self, beta: Array, n_units: int) -> Array:
        size = np.abs(beta)
        slope = np.clip((SCAD_SHAPE * self.level - size) / (SCAD_SHAPE - 1), 0, self.level)
        return np.asarray(n_units * slope / (size + self.epsilon))


def vanished(beta: Array, ridge: Array, information: Array, scad: Scad, variance: float) -> Array:
    """The small, penalised coefficients, except those that the data clearly hold away from zero.

    These exceed their standard error given the others, and weigh more in the `information`
    (its diagonal) than in the ridge.
    """
    held = (beta**2 * information > variance) & (scad.scale * information > ridge)
    return np.asarray((np.abs(beta) <= SMALL) & (ridge > 0) & ~held)


def estimated_columns(fit: ForeignFit, scad: Scad, naive: Array, exempt: Array) -> Array:
    """The mask of the coefficients that are not zero.

    A fit does not keep `pindex`, but its `naive` variance is the inverse of the information plus
    the ridge, which shows where the ridge is. `exempt` is `pindex` as it evaluates now, and decides
    only where that inverse has lost the digits.
    """
    if not np.isfinite(naive).all():
        return np.abs(fit.params) > SMALL
    with np.errstate(all="ignore"):
        equations = rebuild_equations(fit, fit.matrix.values)
        information = np.diag(equations.information)
        ridge = scad.ridge(fit.params, equations.scores.shape[1])
        share = (np.diag(np.linalg.pinv(naive, 1e-12)) - scad.scale * information) / ridge
    is_clear = np.minimum(np.abs(share), np.abs(share - 1)) < 0.01
    free = np.where(is_clear, share < 0.5, np.isin(np.arange(len(ridge)), exempt))
    return ~vanished(fit.params, ridge * ~free, information, scad, equations.mean_square)
