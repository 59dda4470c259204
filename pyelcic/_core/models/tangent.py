"""A fit, as the score test of any further column sees it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyelcic._core.types import Array


@dataclass(frozen=True)
class Tangent:
    """A fit, reduced to what the score test of a further column needs.

    For a column x, let d be x times `slope`. Its score is d times `residuals`. Its information is
    d'd, less the squares of `directions` d, which the fit's own parameters explain, and of
    `absorbed`(x), if the model has such a part. `standardized` are the residuals whose correlation
    within a cluster matters. `log_likelihood` is NaN where there is none. The fit may be a limit,
    in `n_diverging` directions.
    """

    slope: Array
    residuals: Array
    directions: Array
    standardized: Array
    absorbed: Callable[[Array], Array] | None = None
    log_likelihood: float = np.nan
    n_diverging: int = 0

    @classmethod
    def of(
        cls,
        scores: Array,
        curvatures: Array,
        cross: Array,
        information: Array,
        row_counts: Array,
        log_likelihood: float,
        absorbed: Callable[[Array], Array] | None = None,
    ) -> "Tangent | None":
        """Build from each row's derivatives in η, and in η and the parameters; None if flat."""
        slope = np.sqrt(curvatures)
        per_slope = np.where(slope > 0, 1 / slope, 0.0)
        try:
            directions = np.linalg.solve(np.linalg.cholesky(information), cross) * per_slope
        except np.linalg.LinAlgError:
            return None
        spread = scores / np.sqrt(row_counts)
        standardized = spread * np.sqrt(row_counts.sum() / (spread @ spread))
        return cls(slope, scores * per_slope, directions, standardized, absorbed, log_likelihood)
