"""Linear hypotheses about coefficients, in the forms that statsmodels takes."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from formulaic.errors import FormulaicError
from formulaic.utils.constraints import LinearConstraints

from pyelcic._core.types import Array
from pyelcic._errors import InputError, listing

SCIENTIFIC = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)[eE][-+]?\d+")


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
    # formulaic reads no exponent, and takes a = b = c for one equation.
    aliased = SCIENTIFIC.sub(lambda found: np.format_float_positional(float(found[0])), aliased)
    chains = [part.split("=") if "=" in part else [part, "0"] for part in aliased.split(",")]
    equations = ", ".join(f"{left} = {right}" for own in chains for left, right in pairwise(own))
    parsed = LinearConstraints.from_spec(equations, list(aliases.values()))
    return parsed.constraint_matrix, parsed.constraint_values
