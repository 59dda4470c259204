"""Linear hypotheses about coefficients, in the forms that statsmodels takes."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._errors import InputError, listing

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:inf|nan)\b"
CANCELLED = 1e-12  # a difference this small, against the largest of its parts, is rounding


@dataclass(frozen=True)
class WaldTest:
    """`statistic` is χ² on `df`. Under a small-sample covariance, `pvalue` is that of F = χ²/df."""

    statistic: float
    df: int
    pvalue: float


def read_hypothesis(hypothesis: Any, names: list[str]) -> tuple[Array, Array]:
    """R and q of R β = q, without the restrictions that follow from the others."""
    try:
        with np.errstate(all="ignore"):
            rows = _restrictions(hypothesis, names)
    except (IndexError, RecursionError, SyntaxError, TypeError, ValueError):
        rows = np.zeros((0, 0))
    if not np.isfinite(rows).all():
        raise InputError(
            "The hypothesis has a value that is not finite, or divides by zero. Correct it."
        )
    if not rows.size or rows.shape[1:] != (len(names) + 1,) or not rows[:, :-1].any(axis=1).all():
        raise InputError(
            "The hypothesis must be linear, and restrict a coefficient in each of its parts. Give "
            "text such as 'a = b, c = 0', or a matrix with a column for each of the "
            f"{len(names)} coefficients: {listing(names, 12)}."
        )
    rows = _independent(rows)
    return rows[:, :-1], rows[:, -1]


def _restrictions(hypothesis: Any, names: list[str]) -> Array:
    """The rows of [R q]."""
    if isinstance(hypothesis, str):
        return _parse(hypothesis, names)
    if isinstance(hypothesis, Mapping):
        parts = [(names[k] if isinstance(k, Integral) else k, v) for k, v in hypothesis.items()]
        return np.vstack([_parse(f"{left} = {float(value)}", names) for left, value in parts])
    if np.iterable(hypothesis) and not isinstance(hypothesis, pd.DataFrame):
        hypothesis = hypothesis if isinstance(hypothesis, tuple | pd.Series) else list(hypothesis)
        if all(isinstance(part, str) for part in hypothesis):
            return np.vstack([_parse(part, names) for part in hypothesis])
    matrix, values = hypothesis if isinstance(hypothesis, tuple) else (hypothesis, None)
    if hasattr(matrix, "coefs"):  # patsy's LinearConstraint
        matrix, values = pd.DataFrame(matrix.coefs, columns=matrix.variable_names), matrix.constants
    if isinstance(matrix, pd.Series | pd.DataFrame) and set(matrix.axes[-1]) == set(names):
        matrix = matrix[names]
    matrix = np.atleast_2d(np.asarray(matrix, dtype=float))
    values = np.ravel(np.asarray(0.0 if values is None else values, dtype=float))
    return np.column_stack([matrix, np.broadcast_to(values, len(matrix))])


def _parse(text: str, names: list[str]) -> Array:
    """Each name and number becomes an alias, because names hold brackets, commas and signs."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
    forms: dict[str, Array] = {}

    def alias(token: re.Match[str]) -> str:
        if token["other"]:
            raise ValueError(token["other"])
        if token["sign"]:
            return {"=": "=="}.get(token["sign"], token["sign"])
        form = forms[f"_{len(forms)}"] = np.zeros(len(names) + 1)
        if token["name"]:
            form[names.index(token["name"])] = 1.0
        else:
            form[-1] = float(token["number"])
        return f"_{len(forms) - 1}"

    tokens = rf"`?(?P<name>{known})(?![\w.])`?|(?P<number>{NUMBER})|(?P<sign>[-+*/(),=])"
    code = " ".join(map(alias, re.finditer(rf"{tokens}|(?P<other>\S)", text)))
    rows = np.array(_equations(ast.parse(code, mode="eval").body, forms), ndmin=2)
    rows[:, -1] *= -1
    return rows


def _equations(node: ast.expr, forms: Mapping[str, Array]) -> list[Array]:
    """Linear forms that are zero under the hypothesis."""
    if isinstance(node, ast.Tuple):
        return [form for part in node.elts for form in _equations(part, forms)]
    sides = [_linear(side, forms) for side in _sides(node)]
    return [left - right for left, right in pairwise(sides)] or sides


def _sides(node: ast.expr) -> list[ast.expr]:
    if not isinstance(node, ast.Compare):
        return [node]
    return [side for part in (node.left, *node.comparators) for side in _sides(part)]


def _linear(node: ast.expr, forms: Mapping[str, Array]) -> Array:
    """A multiplier for each coefficient, and last a constant."""
    if isinstance(node, ast.Name):
        return forms[node.id]
    if isinstance(node, ast.UnaryOp):
        return _linear(node.operand, forms) * (-1 if isinstance(node.op, ast.USub) else 1)
    if isinstance(node, ast.BinOp):
        left, right = _linear(node.left, forms), _linear(node.right, forms)
        if isinstance(node.op, ast.Add | ast.Sub):
            return left + right if isinstance(node.op, ast.Add) else left - right
        if not np.isfinite([left, right]).all():
            return left * np.nan
        if not right[:-1].any():
            return left * right[-1] if isinstance(node.op, ast.Mult) else left / right[-1]
        if isinstance(node.op, ast.Mult) and not left[:-1].any():
            return left[-1] * right
    raise ValueError("not linear")


def _independent(rows: Array) -> Array:
    """Gauss-Jordan elimination. It judges each entry by its own size, so units have no say."""
    rows = rows / np.abs(rows[:, :-1]).max(axis=1, keepdims=True)
    largest, is_pivot = np.abs(rows), np.zeros(len(rows), dtype=bool)
    while (sizes := np.abs(rows[:, :-1]) * ~is_pivot[:, None]).any():
        row, column = np.unravel_index(sizes.argmax(), sizes.shape)
        pivot, bound = rows[row] / rows[row, column], largest[row] / sizes[row, column]
        largest = np.maximum(largest, np.outer(np.abs(rows[:, column]), bound))
        rows -= np.outer(rows[:, column], pivot)
        rows[np.abs(rows) <= CANCELLED * largest] = 0.0
        rows[row], largest[row], is_pivot[row] = pivot, bound, True
    if rows[~is_pivot, -1].any():
        raise InputError(
            "The restrictions contradict one another: no coefficients satisfy them all. Remove or "
            "correct one of them."
        )
    return rows[is_pivot]
