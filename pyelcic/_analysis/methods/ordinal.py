"""Outcomes in ordered categories."""

from dataclasses import dataclass

import numpy as np

from pyelcic._analysis.interfaces import PreparedDesign
from pyelcic._analysis.methods.grouped import Grouped
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.models.base import Model
from pyelcic._core.models.intervals import INTERVALS
from pyelcic._core.models.ordinal import OrdinalModel
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, listing
from pyelcic._inputs.covariates import RARE
from pyelcic._inputs.families import Outcome, numeric_outcome
from pyelcic._inputs.grades import order_grades
from pyelcic._inputs.options import one_of, option
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Sample
from pyelcic._inputs.variables import Variable
from pyelcic._limits import MAX_ORDINAL_LEVELS
from pyelcic._results.methods_text import MethodsText


@dataclass(frozen=True)
class Ordinal(Grouped):
    link: str = option(one_of(INTERVALS), "logit")

    def describe(self, methods: MethodsText) -> None:
        kind = "proportional odds" if self.link == "logit" else f"cumulative {self.link}"
        methods.say(
            f"We fitted {kind} models to the ordered levels "
            f"{' < '.join(methods.record.model.outcomes)}. A positive effect means higher "
            "levels.",
            "the criterion for ordinal models",
        )

    def read_outcome(self, encoded: Encoded, diagnostics: Diagnostics) -> Outcome:
        response, family = encoded.response, Family("binomial", self.link)
        numeric_outcome(Variable(response.name, response.values), encoded.failures, family)
        if (n_levels := len(np.unique(response.values))) > MAX_ORDINAL_LEVELS:
            raise InputError(
                f"The outcome '{response.name}' has {n_levels:,} levels; the limit is "
                f"{MAX_ORDINAL_LEVELS}. Merge levels, or use `select_quantile`."
            )
        y, levels = order_grades(response, diagnostics)
        diagnostics.note(f"The outcome's order is {' < '.join(levels)}.")
        return Outcome(y.astype(float), family, levels=levels)

    def bare_model(self, design: Design, sample: Sample) -> Model:
        return OrdinalModel(design, levels=tuple(map(str, np.unique(design.y))))

    def n_further_equations(self, design: Design, sample: Sample) -> int:
        return int(design.y.max()) - 1  # the intercept stands for one cut point

    def build(self, prepared: PreparedDesign, diagnostics: Diagnostics) -> Model:
        design, outcome = prepared.design, prepared.frame.outcome
        if (is_rare := np.bincount(design.y.astype(int), design.frequencies) < RARE).any():
            diagnostics.warn(
                f"Level {listing(np.array(outcome.levels)[is_rare])} of the outcome has fewer than "
                f"{RARE} rows, so its cut point is fragile. Merge it with a neighbour."
            )
        return OrdinalModel(design, levels=outcome.levels)
