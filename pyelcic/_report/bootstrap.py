"""What a report reads of a bootstrap. R keeps no more of one than this."""

from dataclasses import dataclass

import numpy as np

from pyelcic._core.types import Array
from pyelcic._diagnostics import Note
from pyelcic._errors import InputError
from pyelcic._results.codings import numbered
from pyelcic._results.estimates import Estimates


@dataclass(frozen=True)
class BootstrapSummary:
    """A bootstrap's intervals and frequencies.

    `params` are the original winner's, and `limits` is `names` × 2. `effect_limits` is the same for
    an exposure's effects.
    `seed` and `fingerprint` are None in a bootstrap that was stored in format 2.
    """

    names: list[str]
    params: Array
    limits: Array
    effect_limits: Array | None
    terms: dict[str, float]
    n_winners: int
    n_failures: int
    notes: list[Note]
    seed: int | None
    fingerprint: float | None

    def check_is_of(self, best: Estimates) -> None:
        record, theirs = best.record, dict(zip(self.names, self.params, strict=True))
        params = [theirs.get(name, np.nan) for name in numbered(best.names)]
        is_same = self.fingerprint is None or np.isclose(
            self.fingerprint, record.fingerprint, 1e-12
        )
        if not (is_same and np.allclose(params, best.params, atol=0, equal_nan=True)):
            raise InputError("`bootstrap` belongs to another selection. Give this one's own.")

    def interval(self, term: str, name: str) -> Array:
        """A coefficient's limits: zero if its term was never selected, or else NaN if unknown."""
        if name in self.names:
            return self.limits[self.names.index(name)]
        return np.full(2, np.nan if self.terms.get(term) else 0.0)
