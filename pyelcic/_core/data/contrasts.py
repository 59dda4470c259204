"""What a change in an exposure does to the columns that hold it, on average over the rows."""

import numpy as np

from pyelcic._core.data.spans import COLLINEAR, orthogonalize
from pyelcic._core.types import Array


def averaged_slopes(
    columns: Array, exposure: Array, modifiers: Array, weights: Array | None
) -> Array:
    """The mean slope of each column in each exposure column, as columns × exposure columns.

    A column of an interaction is linear in the exposure, with a slope that is a combination of the
    `modifiers`. It has NaN if it is not, as for a spline, or if an empty cell hides that slope.
    """
    spreads, basis = exposure.std(axis=1), orthogonalize(modifiers.copy())[0]
    standard = (exposure - exposure.mean(axis=1, keepdims=True)) / spreads[:, None]
    products = np.vstack([basis, *(own * basis for own in standard)])
    inverse = np.linalg.pinv(products, COLLINEAR / 100)
    coefficients = columns @ inverse
    means = np.kron(np.eye(len(exposure) + 1)[1:], np.average(basis, 1, weights))

    is_linear = (columns - coefficients @ products).std(axis=1) <= COLLINEAR * columns.std(axis=1)
    is_estimable = np.abs(means @ (products @ inverse) - means).max(axis=1) < COLLINEAR
    return np.where(is_linear[:, None] & is_estimable, coefficients @ means.T / spreads, np.nan)
