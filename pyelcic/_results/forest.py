"""The winner's, the averaged and the full model's coefficients, for one figure."""

from contextlib import suppress

import numpy as np

from pyelcic._core.types import Array
from pyelcic._errors import ElcicError
from pyelcic._results.codings import CommonCoding, Conversion, Member
from pyelcic._results.ensemble import Averaged, weighty_rows
from pyelcic._results.estimates import Estimates
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record


def side_by_side(record: Record) -> tuple[list[str], dict[str, Array]]:
    """The slopes' names, and for each source their estimates and limits, NaN where absent.

    All are in the average's coding, which the full model, coming last, can only add to.
    """
    averaged = Averaged.of(record)
    limits = np.column_stack([averaged.params, averaged.interval(0.05)])
    members = [Member.of(estimates_of(record, row)) for row in weighty_rows(record)]
    coding = CommonCoding(members)
    sources = {
        "winner": _with_limits(estimates_of(record, 0), coding, coding.conversions[0]),
        "averaged": dict(zip(averaged.ensemble.names, limits, strict=True)),
    }
    with suppress(ElcicError):  # the full model may have no fit
        full = estimates_of(record, "full")
        coding = CommonCoding([*members, Member.of(full)])
        sources["full"] = _with_limits(full, coding, coding.conversions[-1])
    column_of = {origin: column for column, origin in enumerate(record.origins)}
    levels = {
        name
        for origin, name in coding.name_of.items()
        if origin not in column_of or record.is_constant(column_of[origin])
    }
    names = list(dict.fromkeys(n for own in sources.values() for n in own if n not in levels))
    absent = np.full(3, np.nan)
    return names, {
        label: np.array([own.get(name, absent) for name in names]).reshape(-1, 3)
        for label, own in sources.items()
    }


def _with_limits(fit: Estimates, coding: CommonCoding, own: Conversion) -> dict[str, Array]:
    margin = fit.reference_for(own.contrasts).quantile(0.05) * fit.errors(own.contrasts)
    limits = fit.coefficients.estimates(own.contrasts)[:, None] + np.outer(margin, [0, -1, 1])
    limits[:, 0] = fit.coefficients.estimates(own.contrasts)
    return {coding.name_of[origin]: row for origin, row in zip(own.origins, limits, strict=True)}
