"""Everything that a finished analysis holds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import Columns
from pyelcic._core.data.terms import Layout, members
from pyelcic._core.models.base import Model
from pyelcic._core.search.correlations import CorrelationEvidence
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.pooling import pooled
from pyelcic._core.search.scoring import Problem, Scorable, Scores
from pyelcic._core.types import Array, Status
from pyelcic._diagnostics import Note, Severity, texts
from pyelcic._errors import ElcicError, counted
from pyelcic._inputs.formulas import Formula, Formulas, Matrix, Term
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Sample, Schedule
from pyelcic._inputs.trials import count_trials

CUTPOINT = -1  # stands for the matrix in the origin of a coefficient that multiplies no column


@dataclass(frozen=True, slots=True)
class Candidate:
    """A mean structure. `foreign` holds what another program's fit brings: see `_foreign`."""

    label: Any
    formula: str
    terms: tuple[str, ...]
    columns: tuple[int, ...]
    foreign: dict[str, Any] | None = None

    @property
    def solves_its_span(self) -> bool:
        """Whether it is our own fit of its columns, with no penalty or offset of its own."""
        return not (self.foreign and (self.foreign["penalized"] or self.foreign["shift"].any()))

    @classmethod
    def of_terms(cls, full: Formula, layout: Layout, mask: int) -> Candidate:
        text = full.spell(mask)
        names = tuple(full.terms[term].name for term in members(mask))
        return cls(text, text, names, layout.columns(mask))


@dataclass(frozen=True, eq=False)
class PathRecord:
    """A penalised path. Point i is candidate i: each working correlation in turn, down `lambdas`.

    `values` are those of the criterion in use.
    """

    penalty: str
    refit: bool
    lambdas: Array
    theta: Array
    status: Array
    elcic: Array
    cv_error: Array | None
    values: Array | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """What the analysis was made from, so that a bootstrap can repeat it.

    `options` are None for compared fits, and it `has_engine` if R did the fitting. `rest`
    is all that was encoded besides `matrices`. `outcome` is y before any adjustment for missing
    values.
    """

    options: dict[str, Any] | None
    formulas: Formulas
    sample: Sample
    matrices: list[Matrix]
    has_spare: bool
    rest: Encoded
    column_terms: list[str]
    full: Candidate
    outcome: Array | None
    has_engine: bool = False

    def encoded(self, matrices: list[Matrix]) -> Encoded:
        spare, own = matrices[1] if self.has_spare else None, matrices[1 + self.has_spare :]
        return replace(self.rest, full=matrices[0], spare=spare, own=own)


@dataclass(frozen=True, eq=False)
class Imputation:
    """What one imputation does not share with the first."""

    model: Model
    columns: Columns
    source: Source
    recipe: dict[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class Effect:
    """An exposure's effects, by their `names`, as `contrasts` of the pool's columns.

    A column that leaves them without one value has NaN. `crude` is the model of the exposure alone,
    and `table` holds its estimates, the winner's and the full model's.
    """

    names: list[str]
    contrasts: Array
    crude: Candidate
    table: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Record:
    """A finished analysis. `scores` and `values`, the criterion in use, are in the table's order.

    `terms` are the full model's, and the `glossary` describes those and the listed candidates'.
    `recipe`, `units` and `index` come from the Python front end. With `other_imputations`, the
    model and the source are the first one's, and the scores are pooled. Where candidates have the
    same span, `representatives` gives for each row the one that has its weight.
    """

    model: Model
    columns: Columns
    column_names: list[str]
    origins: list[tuple[int, int]]
    other_criteria: tuple[str, ...]
    candidates: list[Candidate]
    scores: Scores
    criterion: Criterion
    values: Array
    notes: list[Note] = field(default_factory=list)
    terms: list[str] = field(default_factory=list)
    glossary: dict[str, Term] = field(default_factory=dict)
    screened_out: list[str] = field(default_factory=list)
    path: PathRecord | None = None
    event: str | None = None
    n_dropped: int = 0
    recipe: dict[str, Any] | None = None
    units: Array | None = None
    evidence: CorrelationEvidence | None = None
    source: Source | None = None
    index: dict[str, Any] | None = None
    other_imputations: tuple[Imputation, ...] = ()
    representatives: Array | None = None
    effect: Effect | None = None
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def n_imputations(self) -> int:
        return 1 + len(self.other_imputations)

    @cached_property
    def parts(self) -> list[Record]:
        """Each imputation as a record of its own, with its rows in this table's order."""
        if not self.other_imputations:
            return [self]
        own = [{}, *map(vars, self.other_imputations)]
        return [
            replace(self, **changes, scores=scores, other_imputations=())
            for changes, scores in zip(own, self.scores.parts, strict=True)
        ]

    @property
    def problem(self) -> Scorable:
        parts = [Problem(part.model, part.columns) for part in self.parts]
        return pooled(parts, self.require_source().full.columns)

    @property
    def warnings(self) -> list[str]:
        return texts(self.notes, Severity.WARNING)

    @property
    def outcome(self) -> Array:
        """Each row's outcome, before any adjustment for missing values."""
        own = self.source.outcome if self.source else None
        return self.design.y if own is None else own

    @cached_property
    def ratio(self) -> str | None:
        """What the exponential of a coefficient is for this outcome, if it is a ratio."""
        design, source = self.design, self.source
        if design.family.link_name != "log" or self.model.declaration.prediction != "mean":
            return self.model.measure
        if design.offset is None and all(np.isin(p.outcome, (0, 1)).all() for p in self.parts):
            return "risk ratio"
        if design.family.name == "binomial":
            counts = (
                not source or count_trials(self.outcome, source.sample, source.rest) is not None
            )
        else:  # a rate may be given as the outcome, with its exposure as the weight
            counts = design.offset is not None or not (self.outcome % 1).any()
            counts |= design.weights is not None and not design.is_sampled
        return self.model.measure if counts else "ratio of means"

    @property
    def units_in_words(self) -> str:
        """Count the clusters. They are subjects only where their rows are visits."""
        sample, n_units = self.source and self.source.sample, self.design.n_units
        if sample and sample.units_from == "strata":
            return f"{n_units:,} strata"
        has_visits = (
            not sample or "time" in sample.roles or sample.schedule is not Schedule.UNORDERED
        )
        return counted(
            n_units, "subject" if has_visits and self.model.has_correlation else "cluster"
        )

    @cached_property
    def spelling(self) -> dict[str, str]:
        """The first spelling of each term: models may write one interaction in either order."""
        first: dict[frozenset[str], str] = {}
        names = [*self.terms, *self.glossary]
        return {name: first.setdefault(self.glossary[name].key, name) for name in names}

    def is_constant(self, column: int) -> bool:
        own = self.columns.coordinates[column]
        return bool((own @ self._basis_means) ** 2 > (1 - 1e-14) * (own @ own))

    @cached_property
    def _basis_means(self) -> Array:
        return self.design.basis.mean(axis=1)

    @property
    def design(self) -> Design:
        return self.model.design

    @property
    def n_rows(self) -> int:
        weights = self.design.inverse_probability
        return self.design.n_observations if weights is None else int(np.count_nonzero(weights))

    @property
    def joint(self) -> bool | None:
        return bool(self.model.lags) if self.model.has_correlation else None

    @cached_property
    def criteria(self) -> dict[str, Array]:
        sizes = np.array([len(candidate.terms) for candidate in self.candidates])
        columns = self.criterion.columns(self.scores, sizes[self.scores.candidate])
        return columns | {self.criterion.name: self.values}

    @cached_property
    def fitted_rows(self) -> Array:
        """The design's rows that are rows of the data, in the data's order."""
        sample = self.require_source().sample
        order = np.argsort(sample.rows, kind="stable")
        weights = self.design.inverse_probability  # zero at the visits that were restored
        return order if weights is None else order[weights[order] > 0]

    @property
    def trend_weights(self) -> Array:
        """What each row's usual residual counts for. Pearson's holds half of a sampling weight."""
        design = self.design
        if not design.is_sampled:
            return design.row_counts
        return design.prior ** (0.5 if self.model.declaration.residuals[0] == "pearson" else 1)

    @property
    def confounders(self) -> list[str]:
        formulas = self.source.formulas if self.source else None
        return [formulas.full.names[t] for t in members(formulas.confounders)] if formulas else []

    def describe(self, row: int) -> str:
        """A row's label, with its correlation where there was a choice."""
        label = f"'{self.candidates[self.scores.candidate[row]].label}'"
        corstrs = self.model.corstrs
        return f"{label} with {corstrs[self.scores.corstr[row]]}" if len(corstrs) > 1 else label

    @property
    def is_repeatable(self) -> bool:
        """Whether it has a bootstrap."""
        source = self.source
        return bool(
            source and source.options and not source.has_engine and not self.other_imputations
        )

    @property
    def fingerprint(self) -> float:
        """A number that tells one selection from another, to match a bootstrap with its own."""
        return float(self.values[np.isfinite(self.values)].sum())

    def require_source(self) -> Source:
        if self.source is None:
            raise ElcicError(
                "This result was stored in format 1, which did not keep the rows and formulas that "
                "this needs. Run the selection again."
            )
        return self.source

    def require_runnable(self) -> None:
        if not self.model.is_runnable:
            raise ElcicError(
                "This needs your `fit` and `equations`, which a stored result does not hold. Run "
                "the selection again."
            )

    @property
    def weights(self) -> Array:
        relative = np.exp((self.values[0] - self.values) / 2)
        if self.representatives is not None:
            relative *= self.representatives == np.arange(len(relative))
        return relative / relative.sum()

    def table(self) -> dict[str, Any]:
        scores = self.scores
        table: dict[str, Any] = {
            "model": [self.candidates[m].label for m in scores.candidate.tolist()]
        }
        if self.model.has_correlation:
            table["corstr"] = [self.model.corstrs[code] for code in scores.corstr.tolist()]
        table |= {
            "n_params": scores.n_params,
            "neg2_log_ratio": scores.statistic,
            "elcic": self.criteria["elcic"],
            "delta": self.values - self.values[0],
            "weight": self.weights,
            "status": status_labels(scores.status),
        }
        table |= dict(zip(self.other_criteria, scores.other_criteria.T, strict=True))
        if self.path:
            table["lambda"] = self.path.lambdas[scores.candidate % len(self.path.lambdas)]
        table |= self.criteria
        return table | {"message": scores.message.tolist()} if any(scores.message) else table

    def correlations(self) -> dict[str, Any] | None:
        evidence = self.evidence
        if evidence is None:
            return None
        return {
            "corstr": list(evidence.corstrs),
            "n_params": evidence.n_params,
            "neg2_log_ratio": evidence.statistic,
            "df": evidence.df,
            "p_value": evidence.p_value,
            "pseudo_likelihood": evidence.pseudo_likelihood,
            "status": status_labels(evidence.status),
        }

    def importance(self) -> dict[str, float]:
        """Summed weights for each term, largest first."""
        spelt = self.spelling.__getitem__
        totals = dict.fromkeys(map(spelt, self.terms), 0.0)
        by_model = np.bincount(self.scores.candidate, self.weights, len(self.candidates))
        for candidate, weight in zip(self.candidates, by_model.tolist(), strict=True):
            for term in map(spelt, candidate.terms):
                totals[term] = min(totals.get(term, 0.0) + weight, 1.0)
        return dict(sorted(totals.items(), key=lambda item: -round(item[1], 12)))

    def path_table(self) -> dict[str, Any]:
        path = self.path
        assert path is not None
        table: dict[str, Any] = {}
        if self.model.has_correlation:
            table["corstr"] = [corstr for corstr in self.model.corstrs for _ in path.lambdas]
        table |= {
            "lambda": np.tile(path.lambdas, len(self.model.corstrs)),
            "model": [candidate.label for candidate in self.candidates],
            "n_terms": np.array([len(candidate.terms) for candidate in self.candidates]),
            "elcic": path.elcic,
            "status": status_labels(path.status),
        }
        table |= {} if path.cv_error is None else {"cv_error": path.cv_error}
        return table if self.criterion.name in table else table | {self.criterion.name: path.values}


def status_labels(codes: Array) -> list[str]:
    labels = [status.label for status in Status]
    return [labels[code] for code in codes.tolist()]
