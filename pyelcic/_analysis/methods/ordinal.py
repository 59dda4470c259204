"""Outcomes in ordered categories."""

from dataclasses import dataclass

import numpy as np

from pyelcic._analysis.interfaces import Setting, Space, Study
from pyelcic._analysis.methods.grouped import Grouped, require_intercepts
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.models.ordinal import DENSITY_SLOPES, OrdinalModel
from pyelcic._errors import InputError, Report, listing
from pyelcic._inputs.covariates import RARE
from pyelcic._inputs.families import Outcome, numeric_outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import one_of, option
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import PLAIN_NUMBER, Variable
from pyelcic._limits import MAX_ORDINAL_LEVELS


@dataclass(frozen=True)
class Ordinal(Grouped):
    link: str = option(one_of(DENSITY_SLOPES), "logit")

    def draw(self, data: Data, formulas: Formulas, report: Report) -> Sample:
        require_intercepts(formulas, "the cut points stand")
        return super().draw(data, formulas, report)

    def read_outcome(self, encoded: Encoded, report: Report) -> Outcome:
        response, family = encoded.response, Family("binomial", self.link)
        _check_order(response)
        codes = numeric_outcome(
            Variable(response.name, response.values), encoded.failures, family
        ).y
        distinct, y, counts = np.unique(codes, return_inverse=True, return_counts=True)
        levels = tuple(map(response.show, distinct))
        if len(levels) > MAX_ORDINAL_LEVELS:
            raise InputError(
                f"The outcome '{response.name}' has {len(levels):,} levels; the limit is "
                f"{MAX_ORDINAL_LEVELS}. Merge levels, or use `select_quantile`."
            )
        report.note(f"The outcome's order is {' < '.join(levels)}.")
        if counts.min() < RARE:
            rare = listing(np.array(levels)[counts < RARE])
            report.warn(
                f"Level {rare} of the outcome has fewer than {RARE} rows, so its cut point is "
                "fragile. Merge it with a neighbour."
            )
        return Outcome(y.astype(float), family, levels=levels)

    def build(self, design: Design, outcome: Outcome, space: Space, study: Study) -> Setting:
        return Setting(OrdinalModel(design, levels=outcome.levels))


def _check_order(response: Variable) -> None:
    """Numbers and ordered categories have one, and so do labels that are rising numbers."""
    if response.kind not in {"text", "category"}:
        return
    labels = response.present()[0]
    if all(map(PLAIN_NUMBER.fullmatch, labels)) and (np.diff(list(map(float, labels))) > 0).all():
        return
    raise InputError(
        f"The outcome '{response.name}' has the labels {listing(labels)}, in no clear order. Make "
        "it an ordered category, or numbers."
    )
