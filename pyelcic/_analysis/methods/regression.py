"""Independent rows: a generalised linear model."""

from dataclasses import dataclass, replace

from pyelcic._analysis.interfaces import Method, Setting, Space, Study
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.models.marginal.other_criteria import log_likelihood_constant
from pyelcic._errors import Report
from pyelcic._inputs.families import Outcome, read_family, read_outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import option
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data, Sample, complete_rows, sample_of


@dataclass(frozen=True)
class Regression(Method):
    family: Family = option(lambda value, _: read_family(value))

    def draw(self, data: Data, formulas: Formulas, report: Report) -> Sample:
        return sample_of(data, complete_rows(data, formulas, report))

    def read_outcome(self, encoded: Encoded, report: Report) -> Outcome:
        return read_outcome(encoded.response, encoded.failures, self.family, report)

    def bare_model(self, design: Design, sample: Sample) -> Model:
        return MarginalModel(replace(design, panel=None))

    def build(self, design: Design, outcome: Outcome, space: Space, study: Study) -> Setting:
        trials = study.encoded.trials if outcome.trials is None else outcome.trials
        constant = log_likelihood_constant(design, trials)
        return Setting(MarginalModel(design, log_likelihood_constant=constant))
