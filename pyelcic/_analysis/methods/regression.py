"""Independent rows: a generalised linear model."""

from dataclasses import dataclass, replace

import numpy as np

from pyelcic._analysis.interfaces import Method, ModelFrame, Setting, Space
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.models.marginal.other_criteria import log_likelihood_constant
from pyelcic._errors import Diagnostics
from pyelcic._inputs.families import Outcome, read_family, read_outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import option
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data, Sample, complete_rows, sample_of
from pyelcic._results.methods_text import MethodsText
from pyelcic._results.record import Record


@dataclass(frozen=True)
class Regression(Method):
    family: Family = option(lambda value, _: read_family(value))

    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        return sample_of(data, complete_rows(data, formulas, diagnostics))

    def read_outcome(self, encoded: Encoded, diagnostics: Diagnostics) -> Outcome:
        return read_outcome(encoded.response, encoded.failures, self.family, diagnostics)

    def describe(self, methods: MethodsText) -> None:
        record = methods.record
        panel, family = record.design.panel, str(record.design.family).replace(", ", " and the ")
        family = (
            family.replace("poisson", "Poisson").replace("gaussian", "Gaussian").replace("_", " ")
        )
        kind = "generalised estimating equations" if panel else "generalised linear models"
        methods.say(f"We fitted {kind}, with the {family}.")
        if self.family.name == "binomial":
            events, trials = zip(*map(_events_and_trials, record.parts), strict=True)
            label = f" ('{record.event}')" if record.event else ""
            total = f" in {methods.count(trials, 'trial')}, grouped into those observations"
            methods.say(
                f"The outcome had {methods.count(events, 'event')}{label}{total * any(trials)}."
            )

    def bare_model(self, design: Design, sample: Sample) -> Model:
        return MarginalModel(replace(design, panel=None))

    def build(self, design: Design, outcome: Outcome, space: Space, frame: ModelFrame) -> Setting:
        trials = frame.encoded.trials if outcome.trials is None else outcome.trials
        constant = log_likelihood_constant(design, trials)
        return Setting(MarginalModel(design, log_likelihood_constant=constant))


def _events_and_trials(record: Record) -> tuple[float, float]:
    """No trials are counted where each row is one."""
    source, design = record.require_source(), record.design
    y, failures = design.y if source.outcome is None else source.outcome, source.rest.failures
    seen = design.row_counts * (True if source.sample.observed is None else source.sample.observed)
    if failures is not None:
        trials = seen * (source.rest.response.values + failures)
    elif np.isin(y[seen > 0], (0, 1)).all() or design.is_sampled or design.frequencies is not None:
        return float(seen @ y), 0.0
    else:
        trials = seen * design.prior
    return float(trials @ y), float(trials.sum())
