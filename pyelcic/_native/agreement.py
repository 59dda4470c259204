"""Another program's fit, and whether its coefficients are ours."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyelcic._core.types import Array
from pyelcic._errors import warn
from pyelcic._results.estimates import Estimates

SAME = 1e-4  # standard errors


@dataclass(frozen=True)
class Refitted:
    """Another program's result, with its `params` on our scale and in our order.

    `excuse` says why they may differ from ours, where that has been checked.
    """

    result: Any
    params: Array
    notes: tuple[str, ...] = ()
    excuse: str | None = None


def check_agreement(fit: Estimates, refitted: Refitted, fitter: str) -> tuple[str, ...]:
    """Compare the coefficients with ours and return notes. Warn of an unexplained difference."""
    unit = np.sqrt(np.diag(fit.covariance)) + 1e-6 * np.abs(fit.params) + np.finfo(float).tiny
    gaps = np.nan_to_num(np.abs(refitted.params - fit.params) / unit, nan=np.inf)
    if gaps.max() <= SAME:
        return refitted.notes
    worst = int(gaps.argmax())
    message = (
        f"{fitter} gives {refitted.params[worst]:.6g} for '{fit.names[worst]}', where we have "
        f"{fit.params[worst]:.6g}: {gaps[worst]:.2g} standard errors apart. "
    )
    message += refitted.excuse or (
        "It may not have converged, as happens with columns in extreme units. Centre and rescale "
        "them, or use our own coefficients."
    )
    if not refitted.excuse:
        warn(message)
    return (*refitted.notes, message)
