"""Model matrices to one pool of columns on one basis, with the checks that need all of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyelcic._core.data.spans import locate, orthogonalize
from pyelcic._core.data.terms import Layout, members
from pyelcic._core.models.user import UserFunctions
from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, counted, listing
from pyelcic._inputs.covariates import find_rare_columns
from pyelcic._inputs.formulas import Formula, Matrix
from pyelcic._inputs.sample import Sample
from pyelcic._inputs.variables import Variable
from pyelcic._limits import MAX_EQUATIONS

UNITS_PER_EQUATION = 5
FEWER_EQUATIONS = (
    "Use fewer terms. For a mean there is also `select_penalized` with screening, and for GEE a "
    "lower `max_lag` or `joint=False`."
)


@dataclass(frozen=True)
class Encoded:
    """The formulas evaluated on the sample. `full` is overwritten as the basis is built.

    `spare` codes every factor with all its indicators; `own` follows `Formulas.own_matrix`.
    `trials` are binomial denominators that the sample's weights already hold. `functions` are the
    user's own, bound to these data.
    """

    response: Variable
    full: Matrix
    failures: Array | None = None
    trials: Array | None = None
    offset: Array | None = None
    spare: Matrix | None = None
    own: Iterable[Matrix] = ()
    auxiliary: Mapping[str, Matrix] = field(default_factory=dict)
    functions: UserFunctions | None = field(default=None, metadata={"stored": False})

    def at(self, rows: Array) -> Encoded:
        def part(values: Array | None) -> Array | None:
            return None if values is None else values[rows]

        def columns(matrix: Matrix) -> Matrix:
            return replace(matrix, values=matrix.values.take(rows, axis=1))

        return Encoded(
            self.response.take(rows),
            columns(self.full),
            part(self.failures),
            part(self.trials),
            part(self.offset),
            spare=self.spare and columns(self.spare),
            own=map(columns, self.own),
            auxiliary={name: columns(matrix) for name, matrix in self.auxiliary.items()},
            functions=self.functions,
        )


class ColumnPool:
    """Every column that some candidate uses, with its term and its (matrix, column) of origin.

    `matrices` keep their values only where the pool lacks some: the rest can be rebuilt from the
    basis. `raw` keeps them all, if that is asked for.
    """

    def __init__(
        self,
        matrix: Matrix,
        terms: Sequence[str],
        chosen: Sequence[int],
        keep_raw: bool,
        diagnostics: Diagnostics,
    ) -> None:
        self.names: list[str] = []
        self.terms: list[str] = []
        self.origins: list[tuple[int, int]] = []
        self.matrices: list[Matrix] = []
        self.raw: list[Array] = []
        self._keep_raw = keep_raw
        self._enter(matrix, terms, chosen)
        values = matrix.values if len(chosen) == len(matrix.names) else matrix.values[list(chosen)]
        self.basis, self.columns, redundant = orthogonalize(values)
        if len(self.basis) == 0:
            raise InputError(f"Every column is zero: {listing(self.names)}. Add an intercept.")
        if redundant:
            diagnostics.warn(
                f"Column {listing(self.names[position] for position in redundant)} is constant or "
                "collinear with earlier ones. It adds nothing to the rank or to a candidate's "
                "parameter count. Remove it, unless it belongs to a spline or an empty cell."
            )

    def add(
        self,
        matrix: Matrix,
        terms: Sequence[str],
        formula: str,
        chosen: Sequence[int] | None = None,
    ) -> range:
        """Add a further matrix, which must lie in the span, and return its columns' numbers."""
        check_columns(matrix)
        positions = list(range(len(matrix.names)) if chosen is None else chosen)
        columns, outside = locate(self.basis, matrix.values[positions])
        if outside:
            term = matrix.assign[positions[outside[0]]]
            raise InputError(
                f"The term '{terms[term] if term >= 0 else 'Intercept'}' of "
                f"'{formula}' lies outside the span of the full model. Add it to the full "
                "model, which must contain every candidate."
            )
        self.columns = self.columns.joined(columns)
        return self._enter(matrix, terms, positions)

    def _enter(self, matrix: Matrix, terms: Sequence[str], positions: Sequence[int]) -> range:
        first, whole = len(self.names), len(positions) == len(matrix.names)
        self.names += [matrix.names[position] for position in positions]
        self.terms += [
            terms[t] if t >= 0 else "" for t in map(matrix.assign.__getitem__, positions)
        ]
        self.origins += [(len(self.matrices), position) for position in positions]
        self.matrices.append(replace(matrix, values=np.zeros((0, 0))) if whole else matrix)
        if self._keep_raw:
            self.raw.append(matrix.values[list(positions)])
        return range(first, len(self.names))


def pool_columns(
    encoded: Encoded,
    formula: Formula,
    terms: int,
    sample: Sample,
    keep_raw: bool,
    diagnostics: Diagnostics,
) -> tuple[ColumnPool, Layout]:
    """Orthogonalise the columns of a mask of terms, which make the full model."""

    used = {-1, *members(terms)}

    def within(matrix: Matrix) -> list[int]:
        return [i for i, term in enumerate(matrix.assign) if term in used]

    full, spare = encoded.full, encoded.spare
    chosen, extra = within(full), within(spare) if spare else []
    check_limit(len(chosen))
    n_units = int(sample.unit_counts.sum())
    if len(chosen) >= n_units:
        check_width(int(np.linalg.matrix_rank(full.values[chosen])), n_units)
    uncounted = [c for c in chosen if not _levels_were_counted(formula, full.assign[c], sample)]
    find_rare_columns({full.names[c]: full.values[c] for c in uncounted}, sample, diagnostics)
    pool = ColumnPool(
        full,
        formula.names,
        chosen,
        keep_raw,
        Diagnostics(silent=True) if formula.fitted else diagnostics,
    )
    if spare:
        pool.add(spare, formula.names, formula.text, extra)
    layout = make_layout(
        len(formula.terms),
        [full.assign[column] for column in chosen],
        [spare.assign[column] for column in extra] if spare else (),
    )
    return pool, layout


def make_layout(n_terms: int, own: Sequence[int], spare: Sequence[int] = ()) -> Layout:
    """Group the full matrix's columns by their terms, and the spare ones after them."""

    def by_term(assign: Sequence[int], first: int) -> list[tuple[int, ...]]:
        columns: list[list[int]] = [[] for _ in range(n_terms + 1)]
        for column, term in enumerate(assign, first):
            columns[term].append(column)
        return [tuple(group) for group in columns]

    *owned, intercept = by_term(own, 0)
    return Layout(intercept, tuple(owned), tuple(by_term(spare, len(own))[:-1]))


def check_columns(matrix: Matrix) -> None:
    largest = np.maximum(matrix.values.max(axis=1), -matrix.values.min(axis=1))
    for position in np.flatnonzero(~((largest < 1e100) & ((largest > 1e-100) | (largest == 0)))):
        name, column = matrix.names[position], matrix.values[position]
        if np.isfinite(column).all():
            raise InputError(f"Column '{name}' reaches {largest[position]:g}. Rescale it.")
        raise InputError(
            f"The term '{name}' evaluates to {column[~np.isfinite(column)][0]} in "
            f"{counted(int((~np.isfinite(column)).sum()), 'row')}. Change the transformation, or "
            "remove those rows."
        )


def _levels_were_counted(formula: Formula, term: int, sample: Sample) -> bool:
    if term < 0:
        return not formula.fitted
    own = formula.terms[term]
    return len(own.factors) == 1 and set(own.variables) <= sample.factors


def read_offset(
    sample: Sample, from_formula: Array | None, diagnostics: Diagnostics
) -> Array | None:
    parts = [part for part in (sample.offset, from_formula) if part is not None]
    if not parts:
        return None
    if len(parts) == 2:
        tell = diagnostics.warn if np.allclose(parts[0], parts[1]) else diagnostics.note
        tell("The formula has an offset and `offset` is given too. The two are added.")
    offset = np.sum(parts, axis=0)
    if not np.isfinite(offset).all():
        raise InputError(
            f"The offset evaluates to {offset[~np.isfinite(offset)][0]}, as the log of a zero "
            "exposure does. Remove those rows."
        )
    return offset


def check_limit(n_equations: int) -> None:
    if n_equations > MAX_EQUATIONS:
        raise InputError(
            f"There are {n_equations:,} equations; the limit is {MAX_EQUATIONS:,}. "
            + FEWER_EQUATIONS
        )


def check_width(n_equations: int, n_units: int) -> None:
    check_limit(n_equations)
    if n_units <= n_equations:
        raise InputError(
            f"Empirical likelihood needs more units than equations, but there are "
            f"{counted(n_units, 'unit')} for {counted(n_equations, 'equation')}. {FEWER_EQUATIONS}"
        )
