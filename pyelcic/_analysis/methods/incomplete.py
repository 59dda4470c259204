"""Missing outcomes: fit the missing-data models, and say when their weights are fragile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyelcic._analysis.interfaces import ModelFrame, PreparedDesign
from pyelcic._analysis.methods.clustered import Clustered
from pyelcic._analysis.methods.regression import Regression
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.models.marginal.weighting import Adjustment, augment, weight_for_dropout
from pyelcic._core.search.correlations import CorrelationEvidence
from pyelcic._core.types import Array, Status
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, counted, in_words, listing
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import at_least, one_of, option
from pyelcic._inputs.pool import check_columns
from pyelcic._inputs.sample import Data, Sample, draw_with_dropout, draw_with_missing_outcomes
from pyelcic._results.methods_text import MethodsText

SMALL_PROBABILITY = 0.02
AIPW_FAMILIES = ("gaussian", "binomial", "poisson")


@dataclass(frozen=True)
class Dropout(Clustered):
    lags: int = option(at_least(0), 1)
    intermittent: str = option(one_of(["refuse", "truncate"]), "refuse")

    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        return draw_with_dropout(data, formulas, self.intermittent == "truncate", diagnostics)

    def describe(self, methods: MethodsText) -> None:
        super().describe(methods)
        source = methods.record.require_source()
        sample, predictors = source.sample, source.formulas.auxiliary["dropout"].names
        assert sample.observed is not None
        assert sample.panel is not None
        n_left = np.count_nonzero(~sample.observed[sample.panel.bounds[1:] - 1])
        if self.lags:
            predictors.append(
                f"the last {'outcome' if self.lags == 1 else f'{self.lags} outcomes'}"
            )
        missed = " or missed a visit" if self.intermittent == "truncate" else ""
        methods.say(
            f"{counted(int(n_left), 'subject')} dropped out{missed}. Assuming that they did so at "
            "random, we weighted observations by the inverse probability of staying, from a "
            f"logistic model with {in_words(predictors) or 'no covariate'}.",
            "weighting for dropout, which follows the authors' R package",
        )

    def build_all(
        self, designs: Sequence[PreparedDesign], regularised: bool, diagnostics: Diagnostics
    ) -> tuple[list[Model], CorrelationEvidence | None]:
        (prepared,) = designs
        observed, columns = _missingness(prepared.frame)
        adjustment = weight_for_dropout(prepared.design, observed, columns["dropout"], self.lags)
        _check_weights(adjustment, observed, "dropout", diagnostics)
        weighted = replace(prepared, design=adjustment.design)
        return super().build_all([weighted], regularised, diagnostics)


@dataclass(frozen=True)
class Augmented(Regression):
    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        return draw_with_missing_outcomes(data, formulas, diagnostics)

    def describe(self, methods: MethodsText) -> None:
        super().describe(methods)
        source = methods.record.require_source()
        assert source.sample.observed is not None
        propensity, outcome = (
            in_words(source.formulas.auxiliary[name].names) or "no covariate"
            for name in ("propensity", "outcome")
        )
        methods.say(
            f"The outcome was missing in {np.count_nonzero(~source.sample.observed):,} rows. "
            "Assuming that it was missing at random, we used augmented inverse-probability "
            f"weighting, with models of being observed ({propensity}) and of the outcome "
            f"({outcome})."
        )

    def build(self, prepared: PreparedDesign, diagnostics: Diagnostics) -> Model:
        design, frame = prepared.design, prepared.frame
        observed, columns = _missingness(frame)
        if self.family.name not in AIPW_FAMILIES:
            raise InputError(
                f"`select_aipw` takes the family {listing(AIPW_FAMILIES)}, not "
                f"'{self.family.name}'."
            )
        adjustment = augment(design, observed, columns["propensity"], columns["outcome"])
        if adjustment.outcome_status == Status.NOT_CONVERGED:
            raise InputError("The `outcome` model does not converge. Give it fewer terms.")
        if adjustment.outcome_status == Status.SEPARATED:
            diagnostics.warn(
                "The `outcome` model separates the observed outcomes. Give it fewer terms."
            )
        diagnostics.note(f"{(~observed).sum():,} of {len(observed):,} outcomes are missing.")
        _check_weights(adjustment, observed, "propensity", diagnostics)
        return MarginalModel(adjustment.design)


def _missingness(frame: ModelFrame) -> tuple[Array, dict[str, Array]]:
    """Which outcomes were observed, and the columns of each missing-data model."""
    matrices = frame.encoded.auxiliary
    for argument, matrix in matrices.items():
        check_columns(matrix)
        if not matrix.values.any():
            raise InputError(f"`{argument}` has no columns. Give it at least an intercept.")
    assert frame.sample.observed is not None
    return frame.sample.observed, {argument: matrix.values for argument, matrix in matrices.items()}


def _check_weights(
    adjustment: Adjustment, observed: Array, argument: str, diagnostics: Diagnostics
) -> None:
    probability, status = adjustment.probability, adjustment.missingness_status
    largest = float(1 / probability[observed].min())
    usable = np.isfinite(largest) and np.isfinite(adjustment.design.y).all()
    if status == Status.NOT_CONVERGED or not usable:
        raise InputError(f"The `{argument}` model does not converge. Give it fewer terms.")
    weight = f"The largest weight is {largest:.3g}."
    if status != Status.OK:
        diagnostics.warn(
            f"The `{argument}` model separates: some units are always, or never, observed. "
            f"{weight} Give it fewer terms, or merge levels."
        )
    elif probability.min() < SMALL_PROBABILITY:
        diagnostics.warn(
            f"The `{argument}` model gives probabilities of being observed near zero (down to "
            f"{probability.min():.2g}), so a few units can decide the result. {weight} Check the "
            "model, or restrict the analysis to units that could have been observed."
        )
    else:
        diagnostics.note(weight)
