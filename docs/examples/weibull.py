"""Proportional hazards with a Weibull baseline of known shape. Shape 1 is the exponential."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyelcic import Selection
from pyelcic._analysis.catalog import register
from pyelcic._analysis.interfaces import PreparedDesign
from pyelcic._analysis.methods.grouped import Grouped
from pyelcic._api.request import run
from pyelcic._api.selectors.shared import selector
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.data.spans import Spans
from pyelcic._core.models.base import Estimate, Model
from pyelcic._core.models.marginal.solver import Solver
from pyelcic._core.models.rowwise import RowwiseModel, Solved
from pyelcic._core.types import Array
from pyelcic._declarations import GROUPS, Column, Declaration
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError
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

    @cached_property
    def _counts(self) -> Design:
        """The likelihood is that of a Poisson count of events, with time^shape as its exposure."""
        design = self.design
        exposure = self.shape * np.log(design.y) + (0 if design.offset is None else design.offset)
        return replace(design, y=1.0 * self.event, offset=exposure, panel=None)

    def _expected(self, theta: Array) -> Array:
        return np.exp(self._counts.predictor(theta))

    def solve(self, spans: Spans) -> Solved:
        fits = Solver(self._counts).solve_independent(spans)
        theta, no_criteria = fits.plugins.theta, np.zeros((len(fits.status), 0))
        rows = (self.event - self._expected(theta))[:, None] * self.design.basis
        return Solved(theta, fits.status, spans.ranks, rows, fits.plugins.scale, no_criteria)

    def row_equations(self, estimate: Estimate) -> Array:
        return (self.event - self._expected(estimate.theta)) * self.design.basis

    def information(self, estimate: Estimate) -> Array:
        return self.design.rows.gram(self._expected(estimate.theta[None]))[0]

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

    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        sample = super().draw(data, formulas, diagnostics)
        event = read_events(data.extra["ended"][0], sample.rows, None, diagnostics)
        return replace(sample, extra={"event": event})  # a bootstrap resamples these with the rows

    def read_outcome(self, encoded: Encoded, diagnostics: Diagnostics) -> Outcome:
        outcome = numeric_outcome(encoded.response, encoded.failures, Family("poisson", "log"))
        if outcome.y.min() <= 0:
            raise InputError(f"The time '{encoded.response.name}' must be positive.")
        return outcome

    def build(self, prepared: PreparedDesign, diagnostics: Diagnostics) -> Model:
        event = prepared.frame.sample.extra["event"]
        return WeibullModel(prepared.design, event=event, shape=self.shape)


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
    candidates: Any = "auto",
    keep: Any = (),
    exposure: str | None = None,
    curves: Any = (),
    knots: int = 3,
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
