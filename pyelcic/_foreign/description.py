"""What is taken from another program's fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyelcic._core.data.family import Family
from pyelcic._core.types import Array
from pyelcic._inputs.formulas import Matrix
from pyelcic._inputs.variables import Variable


@dataclass(frozen=True, eq=False)
class Dependence:
    """A fit's clusters and working correlation.

    `time` is None where the fit went by row order. `scale` is None where it was fixed or is on
    another normalisation. `correlation` is α, or a matrix over the fit's own `positions`.
    `working` is the same as the program used it, on whatever normalisation. `reach` is the last
    lag of an M-dependent structure.
    """

    subjects: Array
    corstr: str
    time: Variable | None = None
    positions: Array | None = None
    scale: float | None = None
    correlation: Array | None = None
    reach: int | None = None
    working: Array | None = None


@dataclass(frozen=True, eq=False)
class ReportedResults:
    """The fit's own results, which our reading of it must reproduce.

    `covariance` is the sandwich, times an unknown factor if `rescaled`. The program stopped at a
    `step` in the coefficients or at a `deviance_change`, and any fit may be `standard_errors` from
    its solution. `suspect` is a likely cause of a difference. A program that only iterates towards
    a regression quantile gives its level as `approximated_quantile`.
    """

    fitted: Array | None = None
    covariance: Array | None = None
    rescaled: bool = False
    step: float = 0.0
    deviance_change: float = 0.0
    standard_errors: float = 0.01
    suspect: str | None = None
    approximated_quantile: float | None = None


@dataclass(frozen=True, eq=False)
class Equations:
    """A fit that is no model of a mean: the `select_*` function of its `kind`, with `arguments`.

    `columns` are that function's, such as the event, on the fit's rows.
    """

    kind: str
    arguments: Mapping[str, Any]
    columns: Mapping[str, Array]
    levels: tuple[str, ...]
    cutpoints: Array


@dataclass(frozen=True, eq=False)
class ForeignFit:
    """`rows` are the fit's row labels, `variables` its formula's columns where they are known.

    `estimated` masks the coefficients that a penalty did not remove. Each of `remarks` is the end
    of a note that begins with the fit's name. `index` holds the row labels as pandas has them, in
    the fit's own order, and `n_missing` counts the rows that the program dropped as incomplete.
    """

    response: str
    terms: list[str]
    matrix: Matrix
    params: Array
    y: Array
    family: Family
    converged: bool
    offsets: list[str] = field(default_factory=list)
    offset: Array | None = None
    weights: Array | None = None
    trials: Array | None = None
    event: str | None = None
    dependence: Dependence | None = None
    penalized: bool = False
    written: str | None = None
    rows: Array | None = None
    variables: Mapping[str, Variable] = field(default_factory=dict)
    estimated: Array | None = None
    evidence: ReportedResults = field(default_factory=ReportedResults)
    remarks: tuple[str, ...] = ()
    equations: Equations | None = None
    index: Any = None
    n_missing: int = 0

    @property
    def active(self) -> list[int]:
        """The columns that the fit estimates."""
        if self.estimated is None:
            return list(range(len(self.params)))
        return np.flatnonzero(self.estimated).tolist()

    @property
    def active_terms(self) -> tuple[str, ...]:
        used = {self.matrix.assign[column] for column in self.active}
        return tuple(term for position, term in enumerate(self.terms) if position in used)

    @property
    def right_side(self) -> str:
        intercept = any(self.matrix.assign[column] < 0 for column in self.active)
        lead = [] if intercept and self.active_terms else [str(int(intercept))]
        return " + ".join([*lead, *self.active_terms, *self.offsets])

    @property
    def formula(self) -> str:
        """As the user wrote it, where the fit keeps that."""
        return self.written or f"{self.response} ~ {self.right_side}"

    def predictor(self) -> Array:
        """The linear predictor, without the offset."""
        return np.nan_to_num(self.params[self.active]) @ self.matrix.values[self.active]

    def take(self, rows: Array) -> ForeignFit:
        def part(values: Any) -> Any:
            return None if values is None else values[rows]

        dependence = self.dependence and replace(
            self.dependence,
            subjects=self.dependence.subjects[rows],
            time=self.dependence.time and self.dependence.time.take(rows),
            positions=part(self.dependence.positions),
        )
        return replace(
            self,
            matrix=replace(self.matrix, values=self.matrix.values[:, rows]),
            dependence=dependence,
            equations=self.equations
            and replace(
                self.equations, columns={n: v[rows] for n, v in self.equations.columns.items()}
            ),
            evidence=replace(self.evidence, fitted=part(self.evidence.fitted)),
            variables={name: variable.take(rows) for name, variable in self.variables.items()},
            **{n: part(getattr(self, n)) for n in ("y", "offset", "weights", "trials", "rows")},
        )
