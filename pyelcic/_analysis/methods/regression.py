"""Independent rows: a generalised linear model."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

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
from pyelcic._results.account import Account
from pyelcic._results.record import Record


@dataclass(frozen=True)
class Regression(Method):
    family: Family = option(lambda value, _: read_family(value))

    def draw(self, data: Data, formulas: Formulas, report: Report) -> Sample:
        return sample_of(data, complete_rows(data, formulas, report))

    def read_outcome(self, encoded: Encoded, report: Report) -> Outcome:
        return read_outcome(encoded.response, encoded.failures, self.family, report)

    def describe(self, account: Account) -> None:
        record = account.record
        panel, family = record.design.panel, str(record.design.family).replace(", ", " and the ")
        family = (
            family.replace("poisson", "Poisson").replace("gaussian", "Gaussian").replace("_", " ")
        )
        kind = "generalised estimating equations" if panel else "generalised linear models"
        account.say(f"We fitted {kind}, with the {family}.")
        if self.family.name == "binomial" and None not in (
            events := list(map(_events, record.parts))
        ):
            label = f" ('{record.event}')" if record.event else ""
            account.say(
                f"The outcome had {account.count(cast(list[float], events), 'event')}{label}."
            )

    def bare_model(self, design: Design, sample: Sample) -> Model:
        return MarginalModel(replace(design, panel=None))

    def build(self, design: Design, outcome: Outcome, space: Space, study: Study) -> Setting:
        trials = study.encoded.trials if outcome.trials is None else outcome.trials
        constant = log_likelihood_constant(design, trials)
        return Setting(MarginalModel(design, log_likelihood_constant=constant))


def _events(record: Record) -> float | None:
    """None where the outcome is a proportion."""
    source, design = record.require_source(), record.design
    y = design.y if source.outcome is None else source.outcome
    seen = slice(None) if source.sample.observed is None else source.sample.observed
    is_binary = source.rest.failures is None and np.isin(y[seen], (0, 1)).all()
    return float(design.copies[seen] @ y[seen]) if is_binary else None
