"""Everything that a finished analysis holds."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import Columns
from pyelcic._core.data.terms import Layout, members
from pyelcic._core.models.base import Estimate, Model
from pyelcic._core.search.correlations import Evidence
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.scoring import Scores
from pyelcic._core.types import Array, Status
from pyelcic._inputs.formulas import Formula


@dataclass(frozen=True, slots=True)
class Candidate:
    """A mean structure. `foreign` holds what another program's fit brings: see `_foreign`."""

    label: Any
    formula: str
    terms: tuple[str, ...]
    columns: tuple[int, ...]
    foreign: dict[str, Any] | None = None

    @classmethod
    def of_terms(cls, full: Formula, layout: Layout, mask: int) -> Candidate:
        text = full.spell(mask)
        names = tuple(full.terms[term].name for term in members(mask))
        return cls(text, text, names, layout.columns(mask))


@dataclass(frozen=True, eq=False)
class PathRecord:
    """Point i is candidate i: each working correlation in turn, down `lambdas`."""

    penalty: str
    refit: bool
    lambdas: Array
    theta: Array
    status: Array
    elcic: Array
    cv_error: Array | None


@dataclass(frozen=True, eq=False)
class Record:
    """`scores` and `values`, the criterion in use, are in the table's order.

    `recipe` and `units` come from the Python front end.
    """

    model: Model
    columns: Columns
    column_names: list[str]
    origins: list[tuple[int, int]]
    companions: tuple[str, ...]
    candidates: list[Candidate]
    scores: Scores
    criterion: Criterion
    values: Array
    notes: list[str]
    warnings: list[str]
    terms: list[str] = field(default_factory=list)
    screened_out: list[str] = field(default_factory=list)
    path: PathRecord | None = None
    event: str | None = None
    n_dropped: int = 0
    recipe: dict[str, Any] | None = None
    units: Array | None = None
    evidence: Evidence | None = None

    @property
    def design(self) -> Design:
        return self.model.design

    @property
    def joint(self) -> bool | None:
        return bool(self.model.lags) if self.design.panel else None

    @cached_property
    def criteria(self) -> dict[str, Array]:
        sizes = np.array([len(candidate.terms) for candidate in self.candidates])
        columns = self.criterion.columns(self.scores, sizes[self.scores.candidate])
        return columns | {self.criterion.name: self.values}

    def describe(self, row: int) -> str:
        """A row's label, with its correlation where there was a choice."""
        label = f"'{self.candidates[self.scores.candidate[row]].label}'"
        return f"{label} with {self.estimate(row).corstr}" if len(self.model.corstrs) > 1 else label

    def estimate(self, row: int) -> Estimate:
        scores = self.scores
        corstr = self.model.corstrs[scores.corstr[row]]
        auxiliary = scores.auxiliary[row, : self.model.n_auxiliary(corstr)]
        return Estimate(corstr, scores.theta[row], float(scores.scale[row]), auxiliary)

    @property
    def weights(self) -> Array:
        relative = np.exp((self.values[0] - self.values) / 2)
        return relative / relative.sum()

    def table(self) -> dict[str, Any]:
        scores = self.scores
        table: dict[str, Any] = {
            "model": [self.candidates[m].label for m in scores.candidate.tolist()]
        }
        if self.design.panel:
            table["corstr"] = [self.model.corstrs[code] for code in scores.corstr.tolist()]
        table |= {
            "n_params": scores.n_params,
            "neg2_log_ratio": scores.statistic,
            "elcic": self.criteria["elcic"],
            "delta": self.values - self.values[0],
            "weight": self.weights,
            "status": status_labels(scores.status),
        }
        table |= dict(zip(self.companions, scores.companions.T, strict=True))
        if self.path:
            table["lambda"] = self.path.lambdas[scores.candidate % len(self.path.lambdas)]
        return table | self.criteria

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
        totals = dict.fromkeys(self.terms, 0.0)
        by_model = np.bincount(self.scores.candidate, self.weights, len(self.candidates))
        for candidate, weight in zip(self.candidates, by_model.tolist(), strict=True):
            for term in candidate.terms:
                totals[term] = min(totals.get(term, 0.0) + weight, 1.0)
        return dict(sorted(totals.items(), key=lambda item: -round(item[1], 12)))

    def path_table(self) -> dict[str, Any]:
        path = self.path
        assert path is not None
        table: dict[str, Any] = {}
        if self.design.panel:
            table["corstr"] = [corstr for corstr in self.model.corstrs for _ in path.lambdas]
        table |= {
            "lambda": np.tile(path.lambdas, len(self.model.corstrs)),
            "model": [candidate.label for candidate in self.candidates],
            "n_terms": np.array([len(candidate.terms) for candidate in self.candidates]),
            "elcic": path.elcic,
            "status": status_labels(path.status),
        }
        return table if path.cv_error is None else table | {"cv_error": path.cv_error}


def status_labels(codes: Array) -> list[str]:
    labels = [status.label for status in Status]
    return [labels[code] for code in codes.tolist()]
