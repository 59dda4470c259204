"""What R needs to write the call of a native fit. Every column is on the rows analysed."""

from typing import Any

import numpy as np

from pyelcic._results.estimates import Estimates
from pyelcic._results.twins import find_twin, write_out


def describe_twin(fit: Estimates) -> dict[str, Any]:
    twin, record = find_twin(fit, "R"), fit.record
    design, offset, rows = record.design, record.require_source().sample.offset, write_out(record)
    columns = {"y": design.y[rows.order], "weights": rows.weights, **rows.extra}
    columns["offset"] = None if offset is None else offset[rows.order]
    if design.panel and rows.groups is not None:
        columns |= {"groups": rows.groups + 1, "time": design.panel.visits[rows.order] + 1}
    likelihoods = dict(zip(record.companions, fit.scores.companions[0], strict=True))
    keeps_family = design.is_sampled and design.family.name not in {"binomial", "poisson"}
    return {
        "fitter": twin.fitter,
        "holds_robust": twin.holds_robust,
        "columns": {name: values for name, values in columns.items() if values is not None},
        "positions": None if design.repeats is None else rows.positions + 1,
        "shape": design.family.parameter,
        "quasi": design.family.quasi
        or (np.isnan(likelihoods.get("aic", 0.0)) and not keeps_family),
    }
