"""Linear hypotheses about coefficients, in the forms that statsmodels takes."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from formulaic.errors import FormulaicError
from formulaic.utils.constraints import LinearConstraints

from pyelcic._core.types import Array
from pyelcic._errors import InputError, listing


@dataclass(frozen=True)
class WaldTest:
    """`statistic` is χ² on `df`. Under a small-sample covariance, `pvalue` is that of F = χ²/df."""

    statistic: float
    df: int
    pvalue: float


def read_hypothesis(hypothesis: Any, names: list[str]) -> tuple[Array, Array]:
    """R and q of R β = q."""
    try:
        if isinstance(hypothesis, list) and all(isinstance(part, str) for part in hypothesis):
            hypothesis = ", ".join(hypothesis)
        if isinstance(hypothesis, str):
            hypothesis = _parse(hypothesis, names)
        matrix, values = hypothesis if isinstance(hypothesis, tuple) else (hypothesis, 0.0)
        matrix = np.atleast_2d(np.asarray(matrix, dtype=float))
        values = np.broadcast_to(np.ravel(np.asarray(values, dtype=float)), len(matrix))
        if matrix.shape[1:] == (len(names),) and matrix.any(axis=1).all():
            return matrix, values
    except (FormulaicError, KeyError, RuntimeError, TypeError, ValueError):
        pass
    raise InputError(
        f"The hypothesis must be text such as 'a = b, c = 0', or a matrix with a column for each "
        f"of the {len(names)} coefficients: {listing(names, 12)}."
    )


def _parse(text: str, names: list[str]) -> tuple[Array, Array]:
    """Aliases let names hold brackets and colons."""
    aliases = {name: f"b{number}_" for number, name in enumerate(names)}
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    aliased = re.sub(rf"`?(?<![\w.])({known})(?![\w.])`?", lambda found: aliases[found[1]], text)
    parsed = LinearConstraints.from_spec(aliased, list(aliases.values()))
    return parsed.constraint_matrix, parsed.constraint_values
