"""A conditional quantile of the outcome."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pyelcic._analysis.interfaces import PreparedDesign
from pyelcic._analysis.methods.grouped import Grouped
from pyelcic._core.data.family import Family
from pyelcic._core.models.base import Model
from pyelcic._core.models.quantile import QuantileModel
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import InputError, literal
from pyelcic._inputs.families import Outcome, numeric_outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import option
from pyelcic._inputs.pool import UNITS_PER_EQUATION, Encoded
from pyelcic._inputs.sample import Data, Sample
from pyelcic._results.methods_text import MethodsText

MANY_TIES = 0.05  # of the rows, on the full model's fit


def _read_level(value: Any, argument: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"`{argument}` must be one number between 0 and 1, not {literal(value)}.")
    return float(value)


@dataclass(frozen=True)
class Quantile(Grouped):
    q: float = option(_read_level, 0.5)
    takes_lowest: bool = True  # no argument: only a stored result can lack it

    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        """Draw the rows in the order of their values, so that ties fall the same way."""
        sample = super().draw(data, formulas, diagnostics)
        names = [*formulas.full.covariates, *formulas.full.response_variables]
        keys = [data.variables[name].values[sample.rows] for name in names]
        keys = keys if sample.weights is None else [sample.weights, *keys]
        order = np.lexsort([*keys, sample.panel.subjects] if sample.panel else keys)
        return sample.at(order, sample.panel)

    def describe(self, methods: MethodsText) -> None:
        methods.say(
            f"We fitted linear regressions of the {self.q:g} quantile, with Powell's errors.",
            "the criterion for quantile regression",
        )

    def read_outcome(self, encoded: Encoded, diagnostics: Diagnostics) -> Outcome:
        return numeric_outcome(encoded.response, encoded.failures, Family("gaussian", "identity"))

    def build(self, prepared: PreparedDesign, diagnostics: Diagnostics) -> Model:
        design = prepared.design
        model = QuantileModel(design, tau=self.q, takes_lowest=self.takes_lowest)
        n = design.n_observations
        if (beyond := min(self.q, 1 - self.q) * n) < UNITS_PER_EQUATION * design.rank:
            diagnostics.warn(
                f"About {beyond:.0f} rows lie beyond this quantile, for {design.rank} equations: "
                f"fewer than {UNITS_PER_EQUATION} each, so the choice is unreliable. Use a smaller "
                "full model, or a `q` nearer the middle."
            )
        full = model.full_estimate("independence")
        if full and (tied := model.n_on_the_fit(full)) > design.rank + MANY_TIES * n:
            diagnostics.warn(
                f"{tied:,} of {n:,} outcomes lie exactly on the full model's fit. Quantiles of so "
                "discrete an outcome hardly move with the covariates, and the standard errors do "
                "not hold. Consider `select_ordinal` or `select_glm`.",
                Code.TIES,
                gravity=tied,
            )
        return model
