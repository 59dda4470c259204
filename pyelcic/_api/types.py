"""The types of the public arguments.

A `Literal` lists the standard spellings, for editors and type checkers. Nothing is checked against
it at run time, where other spellings, such as "AR-1", are taken too.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

from pyelcic.r._types import BasicFamily, FamilyObject, Frame

Data: TypeAlias = Frame | Sequence[Frame]
Names: TypeAlias = str | Sequence[str]

Family: TypeAlias = (
    Literal[BasicFamily, "gamma", "negative_binomial", "inverse_gaussian"] | FamilyObject
)
AipwFamily: TypeAlias = BasicFamily | FamilyObject
Corstr: TypeAlias = Literal[
    "independence", "exchangeable", "ar1", "car1", "stationary", "unstructured"
]
Corstrs: TypeAlias = Corstr | Sequence[Corstr]
# One formula is a string too, so a type checker cannot refuse a misspelt search.
Candidates: TypeAlias = (
    Literal["auto", "all", "guided", "window", "forward", "backward", "both"] | Sequence[str]
)
Criterion: TypeAlias = Literal["elcic", "elcicc", "elcicr", "extended"]
RowWeightsType: TypeAlias = Literal["sampling", "frequency"]
WeightsType: TypeAlias = Literal["precision", RowWeightsType]

CovType: TypeAlias = Literal["robust", "bias_reduced", "kauermann_carroll"]
Which: TypeAlias = Literal["mean", "linear"]
PlotKind: TypeAlias = Literal[
    "ranking", "grid", "importance", "path", "weights", "coefficients", "residuals", "curves"
]
