"""Coefficients that may be infinite, and what they predict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyelcic._core.models.base import Model
from pyelcic._core.models.cone import Cone, drift
from pyelcic._core.types import Array


@dataclass(frozen=True)
class Predictor:
    """Coefficients as a `finite` part, from which they run off in a cone for each imputation.

    A separated fit has no one finite part, so only what the cones leave alone may be shown. There
    are no `cones` where nothing diverges.
    """

    finite: Array
    cones: Sequence[Cone | None] = ()

    def drift(self, contrasts: Array) -> Array:
        return drift(self.cones, contrasts)

    def __call__(self, contrasts: Array) -> Array:
        """The limit of each row of `contrasts` times the coefficients."""
        return contrasts @ self.finite + self.drift(contrasts)

    def estimates(self, contrasts: Array) -> Array:
        """The same, but missing where it diverges in any of several imputations."""
        values = self(contrasts)
        return np.where(np.isinf(values), np.nan, values) if len(self.cones) > 1 else values

    def response(self, model: Model, x: Array, offset: Array | float) -> Array:
        """The inverse link, for `x` as coefficients × rows, with zeros for the cut points."""
        n_cuts, eta = len(model.cutpoints), self.finite @ x + offset
        if not n_cuts:
            return model.response(eta + self.drift(x.T), np.zeros(0))
        # A cut point can diverge with the linear predictor, and leave their difference finite.
        cuts = np.eye(len(self.finite))[-n_cuts:]
        drifts = np.array([self.drift(cut - x.T) for cut in cuts]).T if self.cones else 0.0
        return model.response(eta, self.finite[-n_cuts:] + drifts)
