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
