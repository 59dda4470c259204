"""What one analysis is made of. A `Method` and a `Procedure` are the two parts that vary."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.panel import Panel
from pyelcic._core.data.spans import Columns
from pyelcic._core.data.terms import Layout
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.parallel import Workers
from pyelcic._core.penalized.supports import PathEngine
from pyelcic._core.search.correlations import CorrelationEvidence
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.scoring import Scores
from pyelcic._core.types import Array
from pyelcic._declarations import Declaration
from pyelcic._errors import Diagnostics
from pyelcic._inputs.families import Outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.imputations import in_imputation
from pyelcic._inputs.pool import ColumnPool, Encoded
from pyelcic._inputs.sample import Data, Sample
from pyelcic._results.methods_text import MethodsText
from pyelcic._results.record import Candidate, PathRecord


class Method(ABC):
    """How a kind of model reads its data. Its dataclass fields are its options."""

    needs_raw_columns: ClassVar[bool] = False

    @abstractmethod
    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        """The rows to use, in the design's order."""

    @abstractmethod
    def read_outcome(self, encoded: Encoded, diagnostics: Diagnostics) -> Outcome: ...

    @abstractmethod
    def build(self, design: Design, outcome: Outcome, space: Space, frame: ModelFrame) -> Setting:
        """The model on a design whose basis spans the full model."""

    def build_imputed(
        self, stages: Sequence[Stage], diagnostics: Diagnostics
    ) -> tuple[Setting, list[Model]]:
        """The first imputation's setting, and every imputation's model."""
        settings = []
        for number, stage in enumerate(stages, 1):
            with in_imputation(number, diagnostics) as own:
                settings.append(stage.build(own))
        return settings[0], [setting.model for setting in settings]

    def describe(self, methods: MethodsText) -> None:
        """Its sentences in a paragraph of methods."""
        methods.say(f"We fitted this model: {methods.record.model.title}.", "the model")

    def under_sampling_weights(self) -> Method:
        """The method with the options that those leave it."""
        return self

    def settle_units(self, sample: Sample, encoded: Encoded) -> Sample:
        """The sample, where its units depend on the number of columns."""
        return sample

    def resample(self, sample: Sample, rows: Array, panel: Panel | None) -> Sample:
        """A bootstrap's `rows` of the sample, as a valid data set."""
        return sample.at(rows, panel)

    def bare_model(self, design: Design, sample: Sample) -> Model:
        """The model without checks or notes, for screening. A method that screens has it."""
        raise NotImplementedError

    def n_further_equations(self, design: Design, sample: Sample) -> int:
        """How many equations there will be besides one for each column."""
        return 0

    def reconsider(
        self,
        setting: Setting,
        found: SearchResult,
        run: Callable[[Setting], SearchResult],
        diagnostics: Diagnostics,
    ) -> tuple[Setting, SearchResult]:
        """Run again under another setting, where the first run shows that to be needed."""
        return setting, found


class Procedure(ABC):
    """Where the candidates come from. Its dataclass fields are its options."""

    # Whether the formula may have more columns than there can be equations.
    can_screen: ClassVar[bool] = False
    # Whether a candidate's estimates follow from its span, so that equal spans are one model.
    fits_spans: ClassVar[bool] = False

    def check(self, formulas: Formulas) -> None:  # noqa: B027 (optional)
        """Refuse what cannot be done, before the data are read."""

    def settled(self, design: Design, frame: ModelFrame) -> Procedure:
        """With any default that depends on the data. `design` holds the raw columns."""
        return self

    @property
    def screens(self) -> bool:
        """Whether, once settled, it cuts the full model down to the units at hand."""
        return False

    def full_terms(self, design: Design, frame: ModelFrame) -> int:
        """The mask of the terms that make the full model."""
        return frame.formulas.hierarchy.full

    def describe(self, methods: MethodsText) -> None:  # noqa: B027 (optional)
        """Its sentences in a paragraph of methods."""

    def default_criterion(self, design: Design, frame: ModelFrame) -> str:
        return "elcic"

    @abstractmethod
    def enrol(self, design: Design, space: Space, frame: ModelFrame) -> Run:
        """Add the candidates' own columns to the pool, and return what scores them."""


class Engines(Protocol):
    """Fitters from another program."""

    def fitting(self, model: Model, diagnostics: Diagnostics) -> Model:
        """The model, with its candidates fitted there."""

    def tracer(self, model: MarginalModel, diagnostics: Diagnostics) -> PathEngine: ...


@dataclass(frozen=True)
class Options:
    """A call's options, read and checked. A plan that has a `function` can be repeated."""

    declaration: Declaration
    method: Method
    procedure: Procedure
    workers: Workers
    criterion: str | None = None
    function: str | None = None
    engines: Engines | None = None
    weights_type: str | None = None


@dataclass(frozen=True)
class ModelFrame:
    """A plan, with its formulas evaluated on its sample.

    A resample has the original pool's columns, because two of its spans may be equal by chance.
    """

    plan: Options
    formulas: Formulas
    sample: Sample
    encoded: Encoded
    diagnostics: Diagnostics
    resampled_from: Columns | None = None


@dataclass(frozen=True)
class Space:
    """The full model: the mask of its `terms`, and their columns."""

    terms: int
    pool: ColumnPool
    layout: Layout


@dataclass(frozen=True)
class Stage:
    """A study up to its model: the outcome, and the design on a basis of the `full` model."""

    frame: ModelFrame
    outcome: Outcome
    design: Design
    space: Space
    full: Candidate
    ranked_by: str

    def build(self, diagnostics: Diagnostics) -> Setting:
        frame = replace(self.frame, diagnostics=diagnostics)
        return frame.plan.method.build(self.design, self.outcome, self.space, frame)


@dataclass(frozen=True)
class Setting:
    """A model, with the evidence for its working correlation and the note that explains it."""

    model: Model
    evidence: CorrelationEvidence | None = None
    explanation: str = ""


@dataclass(frozen=True)
class SearchResult:
    candidates: list[Candidate]
    scores: Scores
    criterion: Criterion
    path: PathRecord | None = None

    @property
    def values(self) -> Array:
        """The criterion in use."""
        sizes = np.array([len(candidate.terms) for candidate in self.candidates])
        return self.criterion(self.scores, sizes[self.scores.candidate])

    @property
    def winner(self) -> Candidate:
        return self.candidates[self.scores.candidate[np.argmin(self.values)]]


# Scores a procedure's candidates under a model.
Run = Callable[[Model, Criterion], SearchResult]
