"""What one analysis is made of. A `Method` and a `Procedure` are the two parts that vary."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Protocol

from pyelcic._core.data.design import Design
from pyelcic._core.data.terms import Layout
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.model import Engine, MarginalModel
from pyelcic._core.parallel import Workers
from pyelcic._core.penalized.supports import PathEngine
from pyelcic._core.search.scoring import Scores
from pyelcic._errors import Report
from pyelcic._inputs.families import Outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.pool import Encoded, Pool
from pyelcic._inputs.sample import Data, Sample
from pyelcic._results.record import Candidate, PathRecord


class Method(ABC):
    """A kind of data and model. Its dataclass fields are its options.

    `auxiliary` names the arguments that are further formulas.
    """

    auxiliary: ClassVar[tuple[str, ...]] = ()
    needs_groups: ClassVar[bool] = False

    @abstractmethod
    def draw(self, data: Data, formulas: Formulas, report: Report) -> Sample:
        """The rows to use, in the design's order."""

    @abstractmethod
    def read_outcome(self, encoded: Encoded, report: Report) -> Outcome: ...

    @abstractmethod
    def build(self, design: Design, outcome: Outcome, study: Study) -> Model:
        """The model on a design whose basis spans the full model."""

    def n_further_equations(self, design: Design, report: Report) -> int:
        """How many equations there will be besides one for each column."""
        return 0


class Procedure(ABC):
    """Where the candidates come from. Its dataclass fields are its options."""

    # Whether the formula may have more columns than there can be equations.
    can_screen: ClassVar[bool] = False

    def check(self, formulas: Formulas) -> None:  # noqa: B027 (optional)
        """Refuse what cannot be done, before the data are read."""

    def full_terms(self, design: Design, study: Study) -> int:
        """The mask of the terms that make the full model. `design` holds the raw columns."""
        return study.formulas.hierarchy.full

    @abstractmethod
    def enrol(self, design: Design, space: Space, study: Study) -> Callable[[Model], Found]:
        """Add the candidates' own columns to the pool, and return what scores them."""


class Engines(Protocol):
    """Fitters from another program."""

    def fitter(self, model: MarginalModel, report: Report) -> Engine: ...

    def tracer(self, model: MarginalModel, report: Report) -> PathEngine: ...


@dataclass(frozen=True)
class Plan:
    """A call's options, read and checked."""

    method: Method
    procedure: Procedure
    workers: Workers
    engines: Engines | None = None


@dataclass(frozen=True)
class Study:
    """A plan, with its formulas evaluated on its sample."""

    plan: Plan
    formulas: Formulas
    sample: Sample
    encoded: Encoded
    report: Report


@dataclass(frozen=True)
class Space:
    """The full model: the mask of its `terms`, and their columns."""

    terms: int
    pool: Pool
    layout: Layout


@dataclass(frozen=True)
class Found:
    candidates: list[Candidate]
    scores: Scores
    path: PathRecord | None = None
