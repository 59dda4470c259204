"""What R needs to write the call of a native fit. Every column is on the rows analysed."""

from typing import Any

import numpy as np

from pyelcic._results.estimates import Estimates
from pyelcic._results.twins import find_twin


def describe_twin(fit: Estimates) -> dict[str, Any]:
    twin, record = find_twin(fit, "R"), fit.record
    sample, family, panel = (
        record.require_source().sample,
        record.design.family,
        record.design.panel,
    )
    columns = {"y": record.design.y, "weights": sample.weights, "offset": sample.offset}
    if panel:
        columns |= {"groups": panel.subjects + 1, "time": panel.visits + 1}
    likelihoods = dict(zip(record.companions, fit.scores.companions[0], strict=True))
    return {
        "fitter": twin.fitter,
        "holds_robust": twin.holds_robust,
        "columns": {
            name: values[record.fitted_rows]
            for name, values in {**columns, **sample.extra}.items()
            if values is not None
        },
        "shape": family.parameter,
        "quasi": family.quasi or np.isnan(likelihoods.get("aic", 0.0)),
    }
