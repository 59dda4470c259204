"""All that we use of formulaic. Its parser and its encoders' states are no stable interface."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic import model_matrix as model_matrix
from formulaic.errors import DataMismatchWarning as DataMismatchWarning
from formulaic.errors import FormulaicError as FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos import tokenize
from formulaic.parser.types import ASTNode, Factor
from formulaic.transforms import TRANSFORMS as TRANSFORMS
from formulaic.transforms import stateful_transform as stateful_transform

from pyelcic._core.types import Array


def syntax_tree(code: str) -> Any:
    return DefaultFormulaParser().get_ast(code)


def operation(node: Any) -> tuple[str, list[Any]] | None:
    """A node's operator and operands, or None for a token."""
    return (node.operator.symbol, list(node.args)) if isinstance(node, ASTNode) else None


def read_token(token: Any) -> tuple[str, str]:
    """A token's text, and its kind: "name" for a column, "python" for an expression, or another."""
    return token.token, token.kind.value


def tokens(code: str) -> list[tuple[str, str]]:
    return list(map(read_token, tokenize(code)))


def check_terms(code: str) -> None:
    """Raise formulaic's own error for a stray number or string."""
    formulaic.Formula(code)


@dataclass(frozen=True)
class Built:
    """A model matrix as columns × rows, with each term's columns and what was learnt from them."""

    values: Array
    names: list[str]
    columns_of_terms: list[list[int]]
    states: dict[str, Any]
    levels: dict[str, list[Any]]


def build_matrix(
    code: str,
    frame: pd.DataFrame,
    functions: Mapping[str, Any],
    states: dict[str, Any],
    levels: Mapping[str, list[Any]],
    all_indicators: bool,
) -> Built:
    """Evaluate terms in the order given, under any known `states` and `levels`.

    A level that is not among those raises `DataMismatchWarning`.
    """
    categorical = Factor.Kind.CATEGORICAL
    spec = formulaic.ModelSpec(
        formula=formulaic.Formula(code, _ordering="none"),
        ensure_full_rank=not all_indicators,
        na_action="ignore",
        output="numpy",
        transform_state=deepcopy(states),
        encoder_state={name: (categorical, {"categories": own}) for name, own in levels.items()},
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", DataMismatchWarning)
        result = spec.get_model_matrix(frame, context=functions)
    learnt = result.model_spec
    return Built(
        np.asarray(result, dtype=float).T,
        list(learnt.column_names),
        list(learnt.term_indices.values()),
        learnt.transform_state,
        {
            name: pd.Index(state["categories"]).tolist()
            for name, (kind, state) in learnt.encoder_state.items()
            if kind is categorical
        },
    )


def evaluate_with_state(code: str, scope: Mapping[str, Any], state: Any) -> Any:
    """Evaluate an expression. Given a `state`, it is one transform, which learns nothing anew."""
    run = code if state is None else f"{code.removesuffix(')')}, _state=_state)"
    value = eval(run, {**TRANSFORMS, **scope, "_state": deepcopy(state)})
    value = getattr(value, "__wrapped__", value)
    return np.column_stack(list(value.values())) if isinstance(value, dict) else value
