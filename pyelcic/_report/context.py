"""What a report needs to know that only a front end does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

# For each factor, its levels in order, with what the indicator of each adds to the factor's name.
Levels = Mapping[str, Mapping[str, Sequence[str]]]


@dataclass(frozen=True)
class Context:
    """The front end's part of a report.

    `versions` are those of further software. R takes a subset of the rows for which a `condition`
    holds before Python sees them, and `n_given` is then how many there were. `n_imputed` counts
    each column's imputed values, where the imputations came with a record of them.
    """

    levels: Levels
    versions: dict[str, str] = field(default_factory=dict)
    condition: str | None = None
    n_given: int | None = None
    n_imputed: Mapping[str, int] | None = None

    @property
    def subset(self) -> str | None:
        if self.condition is None:
            return None
        rows = "the rows" if self.n_given is None else f"the {self.n_given:,} rows given"
        return f"Of {rows}, we took a subset ({self.condition})."
