"""What one analysis is made of. A `Method` and a `Procedure` are the two parts that vary."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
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
from pyelcic._diagnostics import Diagnostics
from pyelcic._inputs.families import Outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.imputations import each_imputation
from pyelcic._inputs.pool import ColumnPool, Encoded
from pyelcic._inputs.sample import Data, Sample
from pyelcic._results.methods_text import MethodsText
from pyelcic._results.record import Candidate, PathRecord


@dataclass(frozen=True)
class Options:
    """A call's options, read and checked. `criterion` and `weights_type` are None unless given.

    A call can be repeated if it names its `function`. A resample's options have the original's
    columns as `resampled_from`, because two of its spans may be equal by chance. An analysis
    that no one will read is not `advised`.
    """

    declaration: Declaration
    method: Method
    procedure: Procedure
    workers: Workers
    criterion: str | None = None
    function: str | None = None
    engines: Engines | None = None
    weights_type: str | None = None
    resampled_from: Columns | None = None
    advised: bool = True

    @property
    def without_ridge(self) -> str | None:
        """Why the ranking cannot be by `elcicr`, if it cannot."""
        return self.declaration.without_ridge or self.method.without_ridge

    @property
    def takes_limits(self) -> bool:
        """Whether a separated candidate can be scored."""
        return self.criterion in {None, "elcicr"} and not self.without_ridge


@dataclass(frozen=True)
class ModelFrame:
    """One imputation, with the formulas evaluated on its sample.

    Its `design` holds the formula's own columns, until they are overwritten by a basis.
    """

    options: Options
    formulas: Formulas
    sample: Sample
    encoded: Encoded
    outcome: Outcome
    design: Design


@dataclass(frozen=True)
class PreparedDesign:
    """One imputation, ready for its model: the `design` on a basis of the `full` model.

    `terms` is the mask of that model's terms, and `layout` says which columns of the `pool` each
    has. `listed` are any candidates that were given one by one.
    """

    frame: ModelFrame
    design: Design
    terms: int
    pool: ColumnPool
    layout: Layout
    full: Candidate
    listed: Sequence[Candidate] = ()


@dataclass(frozen=True)
class SearchResult:
    models: Sequence[Model]
    candidates: list[Candidate]
    scores: Scores
    criterion: Criterion
    path: PathRecord | None = None

    @property
    def values(self) -> Array:
        """Each row's value of the criterion in use."""
        sizes = np.array([len(candidate.terms) for candidate in self.candidates])
        return self.criterion(self.scores, sizes[self.scores.candidate])

    @property
    def winner(self) -> Candidate:
        return self.candidates[self.scores.candidate[np.argmin(self.values)]]


class Method(ABC):
    """How a kind of model reads its data. Its dataclass fields are its options."""

    needs_raw_columns: ClassVar[bool] = False

    @abstractmethod
    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        """Choose the rows to use, in the design's order."""

    @abstractmethod
    def read_outcome(self, encoded: Encoded, diagnostics: Diagnostics) -> Outcome: ...

    @abstractmethod
    def build(self, prepared: PreparedDesign, diagnostics: Diagnostics) -> Model:
        """Build and check the model of one imputation."""

    def build_all(
        self, designs: Sequence[PreparedDesign], regularised: bool, diagnostics: Diagnostics
    ) -> tuple[list[Model], CorrelationEvidence | None]:
        """Build every imputation's model, and weigh their working correlations if they have any."""
        return each_imputation(self.build, designs, diagnostics), None

    def reconsider(
        self,
        result: SearchResult,
        search: Callable[[list[Model]], SearchResult],
        diagnostics: Diagnostics,
    ) -> SearchResult:
        """Search again with other models, where the first result shows that to be needed."""
        return result

    @property
    def without_ridge(self) -> str | None:
        """Why its options rule out `elcicr`, if they do."""
        return None

    def describe(self, methods: MethodsText) -> None:
        """Add its sentences to the paragraph of methods."""
        methods.say(f"We fitted this model: {methods.record.model.title}.", "the model")

    def under_sampling_weights(self) -> Method:
        """Restrict the method's options to those that sampling weights allow."""
        return self

    def resolve_units(self, sample: Sample, encoded: Encoded) -> Sample:
        """Choose the sample's units, where they depend on the number of columns."""
        return sample

    def trials(self, y: Array, sample: Sample, encoded: Encoded) -> Array | None:
        """Each row's number of trials, where the outcome counts events."""
        return None

    def resample(self, sample: Sample, rows: Array, panel: Panel | None) -> Sample:
        """Make a valid data set of a bootstrap's `rows` of the sample."""
        return sample.at(rows, panel)

    def bare_model(self, design: Design, sample: Sample) -> Model:
        """Build the model without checks or notes, for screening. A method that screens has it."""
        raise NotImplementedError

    def n_further_equations(self, design: Design, sample: Sample) -> int:
        """Count the equations that there will be besides one for each column."""
        return 0


class Procedure(ABC):
    """Where the candidates come from. Its dataclass fields are its options."""

    # Whether the formula may have more columns than there can be equations.
    can_screen: ClassVar[bool] = False
    # Whether a candidate's estimates follow from its span, so that equal spans are one model.
    fits_spans: ClassVar[bool] = False

    def check(self, formulas: Formulas) -> None:  # noqa: B027 (optional)
        """Refuse what cannot be done, before the data are read."""

    def resolve_defaults(self, frame: ModelFrame) -> Procedure:
        """Fill in any default that depends on the data."""
        return self

    @property
    def screens(self) -> bool:
        """Whether its resolved options cut the full model down to the units at hand."""
        return False

    def default_criterion(self, frame: ModelFrame) -> str:
        return "elcic"

    def full_terms(self, frame: ModelFrame, diagnostics: Diagnostics) -> int:
        """The mask of the terms that make the full model."""
        return frame.formulas.hierarchy.full

    def add_candidates(self, prepared: PreparedDesign) -> list[Candidate]:
        """Add to the pool the columns of any candidates that were given, and list those."""
        return []

    @abstractmethod
    def search(
        self,
        designs: Sequence[PreparedDesign],
        models: Sequence[Model],
        criterion: Criterion,
        diagnostics: Diagnostics,
    ) -> SearchResult:
        """Find and score the candidates. There is a design and a model for each imputation."""

    def describe(self, methods: MethodsText) -> None:  # noqa: B027 (optional)
        """Add its sentences to the paragraph of methods."""


class Engines(Protocol):
    """Fitters from another program."""

    def fitting(self, model: Model, diagnostics: Diagnostics) -> Model:
        """Make the model fit its candidates there."""

    def tracer(self, model: MarginalModel, diagnostics: Diagnostics) -> PathEngine: ...
