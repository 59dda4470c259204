"""Types that this package's functions share with `_api`, which they may not import.

Other libraries' classes are described by their methods, so that none has to be imported.
"""

from collections.abc import Mapping
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray


class EagerFrame(Protocol):
    """A polars data frame, or an Arrow table."""

    def to_pandas(self) -> Any: ...


class LazyFrame(Protocol):
    """A polars query."""

    def collect(self) -> Any: ...


class StatsmodelsFamily(Protocol):
    def fitted(self, eta: Any, /) -> Any: ...


Frame: TypeAlias = pd.DataFrame | EagerFrame | LazyFrame | Mapping[Any, Any] | NDArray[np.void]
FamilyObject: TypeAlias = StatsmodelsFamily | type[StatsmodelsFamily]
BasicFamily: TypeAlias = Literal["gaussian", "binomial", "poisson", "quasibinomial", "quasipoisson"]
RFamily: TypeAlias = Literal[BasicFamily, "gamma"]
GeeglmCorstr: TypeAlias = Literal["independence", "exchangeable", "ar1", "unstructured"]
PgeeCorstr: TypeAlias = Literal[GeeglmCorstr, "stationary"]
