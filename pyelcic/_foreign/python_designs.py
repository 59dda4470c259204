"""What the readers of Python's fits share: the terms and variables behind a design matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._frontend.columns import InputFrame
from pyelcic._frontend.parsing import Parser
from pyelcic._inputs.formulas import Matrix
from pyelcic._inputs.variables import Variable


def read_design(spec: Any, names: Sequence[Any], exog: Array) -> tuple[list[str], Matrix]:
    """The terms, from patsy's or formulaic's `spec`; without one, each column is a term."""
    slices = getattr(spec, "term_name_slices", None) or getattr(spec, "term_slices", None)
    # By name, because `drop_cols` removes columns that the description still counts.
    term_of = {
        name: str(term)
        for term, columns in (slices or {}).items()
        for name in spec.column_names[columns]
    }
    owners = [term_of.get(name, str(name)) for name in names]
    is_intercept = [
        owners.count(owner) == 1 and (column == 1).all()
        for owner, column in zip(owners, exog.T, strict=True)
    ]
    terms = list(dict.fromkeys(o for o, skip in zip(owners, is_intercept, strict=True) if not skip))
    assign = [terms.index(owner) if owner in terms else -1 for owner in owners]
    return terms, Matrix(exog.T, list(map(str, names)), assign)


def with_intercept(matrix: Matrix, params: Array) -> tuple[Matrix, Array]:
    """For a model whose baseline hazard or cut points stand in the intercept's place."""
    values = np.vstack([np.ones(matrix.values.shape[1]), matrix.values])
    return Matrix(values, ["Intercept", *matrix.names], [-1, *matrix.assign]), np.append(0, params)


def variables_of(frame: pd.DataFrame, terms: list[str]) -> dict[str, Variable]:
    try:
        table = InputFrame(frame)
        names = Parser(table.names).parse(" + ".join(["1", *terms]), "formula").formula.covariates
        return {name: table.variable(name) for name in names}
    except (InputError, KeyError):
        return {}  # only prediction and a cross-check need them


def row_labels(index: Any) -> Array | None:
    return None if index is None else np.array(pd.Index(index).map(str))


def codes(*columns: Any) -> Array:
    """A number for each distinct combination of the columns' values."""
    each = [pd.factorize(np.asarray(c), use_na_sentinel=False)[0] for c in columns]
    return np.unique(np.column_stack(each), axis=0, return_inverse=True)[1].ravel().astype(float)
