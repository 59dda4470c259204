"""The vocabulary that the numerical modules share."""

from enum import IntEnum
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


class Status(IntEnum):
    """Why a candidate has, or has not, a finite criterion."""

    OK = 0
    OUTSIDE_HULL = 1
    NOT_CONVERGED = 2
    SEPARATED = 3
    NOT_POSITIVE_DEFINITE = 4
    PERFECT_FIT = 5
    ILL_CONDITIONED = 6
    FAILED = 7

    @property
    def label(self) -> str:
        return self.name.lower()

    @property
    def in_words(self) -> str:
        """What became of a candidate with this status, for a reader who has not seen the table."""
        return {
            Status.OK: "fitted",
            Status.OUTSIDE_HULL: "ruled out by the data",
            Status.NOT_CONVERGED: "not fitted, as the iterations did not converge",
            Status.SEPARATED: "not fitted, as the outcome is predicted perfectly in some rows",
            Status.NOT_POSITIVE_DEFINITE: "not fitted, as the estimated correlation is invalid",
            Status.PERFECT_FIT: "not scored, as the covariates reproduce the outcome exactly",
            Status.ILL_CONDITIONED: "not fitted, as rounding would decide the estimates",
            Status.FAILED: "not fitted, as one of your functions failed",
        }[self]
