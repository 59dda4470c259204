"""Proportional hazards with a Weibull baseline of known shape. Shape 1 is the exponential."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyelcic import Selection
from pyelcic._analysis.catalog import register
from pyelcic._analysis.interfaces import Setting, Space, Study
from pyelcic._analysis.methods.grouped import Grouped
from pyelcic._api.request import run
from pyelcic._api.selectors.shared import selector
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.data.spans import Spans
from pyelcic._core.models.base import Estimate
from pyelcic._core.models.newton import maximize
from pyelcic._core.models.rowwise import RowwiseModel, Solved
from pyelcic._core.types import Array
from pyelcic._declarations import GROUPS, Column, Declaration
from pyelcic._errors import InputError, Report
from pyelcic._inputs.events import read_events
from pyelcic._inputs.families import Outcome, numeric_outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import option
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data, Sample

# 1. What it takes and gives.
WEIBULL = Declaration(
    name="weibull",
    columns={"groups": GROUPS, "ended": Column("which rows end in the event", required=True)},
    in_r={"shape": "k"},
    residuals=("martingale",),
    prediction="rate",
)


# 2. The equations. The fields are what a result stores.
@dataclass(frozen=True, eq=False, kw_only=True)
class WeibullModel(RowwiseModel):
    kind = "weibull"
    declaration = WEIBULL

    event: Array
    shape: float

    @property
    def title(self) -> str:
        return f"Weibull hazards, shape {self.shape:g}"

    def _expected(self, theta: Array) -> Array:
        return self.design.y**self.shape * np.exp(self.design.predictor(theta))

    def _objective(self, theta: Array) -> tuple[Array, Array, Array]:
        expected, rows = self._expected(theta), self.design.rows
        log_likelihood = self.design.predictor(theta) @ self.event - expected.sum(axis=1)
        return log_likelihood, rows.total(self.event - expected), rows.gram(expected)

    def solve(self, spans: Spans) -> Solved:
        design, n_events = self.design, self.event.sum()
        level = np.log(n_events / self._expected(np.zeros(design.rank)).sum())
        start = spans.project(level * design.basis.mean(axis=1))
        theta, status = maximize(self._objective, spans, start, n_events)
        rows = (self.event - self._expected(theta))[:, None] * design.basis
        misfit = -self._objective(theta)[0]
        return Solved(theta, status, spans.ranks, rows, misfit, np.zeros((len(theta), 0)))

    def row_equations(self, estimate: Estimate) -> Array:
        return (self.event - self._expected(estimate.theta)) * self.design.basis

    def information(self, estimate: Estimate) -> Array:
        return self._objective(estimate.theta[None])[2][0]

    def residuals(self, estimate: Estimate, y: Array) -> dict[str, Array]:
        return {"martingale": self.event - self._expected(estimate.theta)}


def _read_shape(value: Any, argument: str) -> float:
    if not isinstance(value, int | float) or not 0 < value < np.inf:
        raise InputError(f"`{argument}` must be a positive number, not {value!r}.")
    return float(value)


# 3. The data. The fields are its options.
@dataclass(frozen=True)
class Weibull(Grouped):
    shape: float = option(_read_shape, 1.0)

    def draw(self, data: Data, formulas: Formulas, report: Report) -> Sample:
        sample = super().draw(data, formulas, report)
        event = read_events(data.extra["ended"][0], sample.rows, None, report)
        return replace(sample, extra={"event": event})  # a bootstrap resamples these with the rows

    def read_outcome(self, encoded: Encoded, report: Report) -> Outcome:
        outcome = numeric_outcome(encoded.response, encoded.failures, Family("poisson", "log"))
        if outcome.y.min() <= 0:
            raise InputError(f"The time '{encoded.response.name}' must be positive.")
        return outcome

    def build(self, design: Design, outcome: Outcome, space: Space, study: Study) -> Setting:
        return Setting(WeibullModel(design, event=study.sample.extra["event"], shape=self.shape))


# 4. The function.
register(WEIBULL, Weibull, WeibullModel)


@selector
def select_weibull(
    formula: str,
    data: Any,
    *,
    ended: Any,
    shape: float = 1.0,
    groups: Any = None,
    candidates: Any = "all",
    keep: Any = (),
    criterion: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Selection:
    """Rank Weibull models of a known shape.

    Parameters
    ----------
    ended
        Whether the row ends in the event.
    shape
        The power of time in the cumulative hazard.

    Returns
    -------
    Selection
    """
    return run("weibull", locals())
