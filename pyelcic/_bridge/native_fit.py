"""What R needs to write the call of a native fit. Every column is on the rows analysed."""

from typing import Any

import numpy as np

from pyelcic._results.estimates import Estimates
from pyelcic._results.native_fitters import find_fitter, write_out


def describe_native_fit(fit: Estimates) -> dict[str, Any]:
    fitter, record = find_fitter(fit, "R"), fit.record
    design, offset, rows = record.design, record.require_source().sample.offset, write_out(record)
    columns = {"y": design.y[rows.order], "weights": rows.weights, **rows.extra}
    columns["offset"] = None if offset is None else offset[rows.order]
    if design.panel and rows.groups is not None:
        columns |= {"groups": rows.groups + 1, "time": design.panel.visits[rows.order] + 1}
    likelihoods = dict(zip(record.other_criteria, fit.scores.other_criteria[0], strict=True))
    keeps_family = design.is_sampled and design.family.name not in {"binomial", "poisson"}
    return {
        "fitter": fitter.name,
        "holds_robust": fitter.holds_robust,
        "columns": {name: values for name, values in columns.items() if values is not None},
        "positions": None if design.frequencies is None else rows.positions + 1,
        "shape": design.family.parameter,
        "quasi": design.family.quasi
        or (np.isnan(likelihoods.get("aic", 0.0)) and not keeps_family),
    }
