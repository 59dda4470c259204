"""Independent rows: a generalised linear model."""

from dataclasses import dataclass, replace

import numpy as np

from pyelcic._analysis.interfaces import Method, PreparedDesign
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.models.marginal.other_criteria import log_likelihood_constant
from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics
from pyelcic._inputs.families import Outcome, read_family, read_outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import option
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data, Sample, complete_rows, sample_of
from pyelcic._inputs.trials import count_trials
from pyelcic._results.methods_text import MethodsText

FAMILIES = {
    "gaussian": "Gaussian",
    "poisson": "Poisson",
    "negative_binomial": "negative binomial",
    "inverse_gaussian": "inverse Gaussian",
    "tweedie": "Tweedie",
}


@dataclass(frozen=True)
class Regression(Method):
    family: Family = option(lambda value, _: read_family(value))

    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        return sample_of(data, np.flatnonzero(complete_rows(data, formulas, diagnostics)))

    def read_outcome(self, encoded: Encoded, diagnostics: Diagnostics) -> Outcome:
        return read_outcome(encoded.response, encoded.failures, self.family, diagnostics)

    def trials(self, y: Array, sample: Sample, encoded: Encoded) -> Array | None:
        return count_trials(y, sample, encoded) if self.family.name == "binomial" else None

    def describe(self, methods: MethodsText) -> None:
        record, family = methods.record, self.family
        kind = "estimating equations" if record.design.panel else "linear models"
        details = f"{family.spell(FAMILIES.get(family.name, family.name))}, {family.link_name} link"
        methods.say(f"We fitted generalised {kind} ({details}){self._counts(methods)}.")

    def _counts(self, methods: MethodsText) -> str:
        """The clause on the outcome's events, and on any grouped trials. A share has neither."""
        record, events, totals = methods.record, [], []
        for part in record.parts:
            source, counts = part.require_source(), part.design.row_counts
            trials = self.trials(part.outcome, source.sample, source.rest)
            if trials is None and record.ratio == "risk ratio":
                trials = count_trials(part.outcome, source.sample, source.rest)
            if trials is None:
                return ""
            events.append(float(counts * trials @ part.outcome))
            totals.append(float(counts @ trials) if (trials > 1).any() else 0.0)
        label = f" ('{record.event}')" if record.event else ""
        total = f" in {methods.count(totals, 'trial')}" if any(totals) else ""
        if total and not record.design.panel:
            total += ", with the rows as the units"
        return f" to {methods.count(events, 'event')}{label}{total}"

    def bare_model(self, design: Design, sample: Sample) -> Model:
        return MarginalModel(replace(design, panel=None))

    def build(self, prepared: PreparedDesign, diagnostics: Diagnostics) -> Model:
        design, frame = prepared.design, prepared.frame
        trials = frame.encoded.trials if frame.outcome.trials is None else frame.outcome.trials
        constant = log_likelihood_constant(design, trials)
        return MarginalModel(design, log_likelihood_constant=constant)
