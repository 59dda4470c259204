"""Fit the missing-data models, and tell the user when their weights are fragile."""

import numpy as np

from pyelcic._core.design import Design
from pyelcic._core.missing import Adjustment, augment, weight_for_dropout
from pyelcic._core.types import Array, Status
from pyelcic._errors import InputError, Report, listing
from pyelcic._inputs.build import Encoded, check_columns
from pyelcic._inputs.options import Options

SMALL_PROBABILITY = 0.02
AIPW_FAMILIES = ("gaussian", "binomial", "poisson")


def adjust_for_missing(
    design: Design, observed: Array, encoded: Encoded, options: Options, report: Report
) -> Design:
    for argument, matrix in encoded.auxiliary.items():
        check_columns(matrix)
        if not matrix.values.any():
            raise InputError(f"`{argument}` has no columns. Give it at least an intercept.")
    columns = {argument: matrix.values for argument, matrix in encoded.auxiliary.items()}
    if options.method == "wgee":
        adjustment = weight_for_dropout(design, observed, columns["dropout"], options.lags)
        _report(adjustment, observed, "dropout", report)
        return adjustment.design

    if design.family.name not in AIPW_FAMILIES:
        raise InputError(
            f"`select_aipw` takes the family {listing(AIPW_FAMILIES)}, not '{design.family.name}'."
        )
    adjustment = augment(design, observed, columns["propensity"], columns["outcome"])
    if adjustment.outcome_status == Status.NOT_CONVERGED:
        raise InputError("The `outcome` model does not converge. Give it fewer terms.")
    if adjustment.outcome_status == Status.SEPARATED:
        report.warn("The `outcome` model separates the observed outcomes. Give it fewer terms.")
    report.note(f"{(~observed).sum():,} of {len(observed):,} outcomes are missing.")
    _report(adjustment, observed, "propensity", report)
    return adjustment.design


def _report(adjustment: Adjustment, observed: Array, argument: str, report: Report) -> None:
    probability, status = adjustment.probability, adjustment.missingness_status
    largest = float(1 / probability[observed].min())
    usable = np.isfinite(largest) and np.isfinite(adjustment.design.y).all()
    if status == Status.NOT_CONVERGED or not usable:
        raise InputError(f"The `{argument}` model does not converge. Give it fewer terms.")
    weight = f"The largest weight is {largest:.3g}."
    if status != Status.OK:
        report.warn(
            f"The `{argument}` model separates: some units are always, or never, observed. "
            f"{weight} Give it fewer terms, or merge levels."
        )
    elif probability.min() < SMALL_PROBABILITY:
        report.warn(
            f"The `{argument}` model gives probabilities of being observed near zero (down to "
            f"{probability.min():.2g}), so a few units can decide the result. {weight} Check the "
            "model, or restrict the analysis to units that could have been observed."
        )
    else:
        report.note(weight)
