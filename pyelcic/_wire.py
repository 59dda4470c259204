"""The plain values that pass between R and Python, over reticulate or rpy2.

Numbers cross as the bytes of doubles with a shape, so no converter of either bridge is trusted.
R sends a vector of length one as a scalar. Its side is `wire.R`.
"""

from typing import Any

import numpy as np

from pyelcic._core.data.family import Family
from pyelcic._core.types import Array
from pyelcic._inputs import families
from pyelcic._inputs.formulas import Formula, Matrix, Term
from pyelcic._inputs.options import as_list
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.variables import Variable


def unpack(value: Any) -> Any:
    """Read a value from R. Its matrices arrive transposed, as the columns × rows of a design."""
    if isinstance(value, dict):
        if ".bytes" in value:
            flat = np.frombuffer(bytearray().join(value[".bytes"]), dtype=np.float64)
            return flat.reshape([int(size) for size in reversed(value[".dim"])])
        return {key: unpack(item) for key, item in value.items()}
    return [unpack(item) for item in value] if isinstance(value, list) else value


def pack(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        data = bytearray(np.ascontiguousarray(value, dtype=np.float64).tobytes())
        return {".bytes": [data], ".dim": [float(size) for size in reversed(value.shape)]}
    if isinstance(value, dict):
        return {key: pack(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [pack(item) for item in value]
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return float(value) if isinstance(value, int | float | np.number) else value


def vector(value: Any) -> Array:
    return np.atleast_1d(np.asarray(value, dtype=float))


def strings(value: Any) -> tuple[str, ...]:
    return tuple(as_list(value, "names"))


def read_variable(fields: dict[str, Any]) -> Variable:
    identity, meanings = fields.get("identity"), fields.get("meanings")
    return Variable(
        fields["name"],
        vector(fields["values"]),
        fields["kind"],
        strings(fields.get("labels")),
        None if identity is None else vector(identity),
        meanings
        and dict(
            zip(vector(meanings["values"]).tolist(), strings(meanings["labels"]), strict=True)
        ),
        strings(fields.get("inputs")),
        fields.get("tested") and read_variable(fields["tested"]),
        fields.get("title"),
    )


def read_matrix(fields: dict[str, Any]) -> Matrix:
    assign = [int(term) - 1 for term in vector(fields["assign"])]
    return Matrix(fields["values"], list(strings(fields["names"])), assign)


def read_encoded(fields: dict[str, Any]) -> Encoded:
    auxiliary, failures, offset = map(fields.get, ("auxiliary", "failures", "offset"))
    return Encoded(
        response=read_variable(fields["response"]),
        full=read_matrix(fields["full"]),
        failures=None if failures is None else vector(failures),
        offset=None if offset is None else vector(offset),
        spare=fields.get("spare") and read_matrix(fields["spare"]),
        own=map(read_matrix, fields["own"]),
        auxiliary={name: read_matrix(matrix) for name, matrix in (auxiliary or {}).items()},
    )


def read_family(value: Any) -> Family:
    if not isinstance(value, dict):
        return families.read_family(value)
    return families.family_from_r(**value)


def read_block(fields: dict[str, Any]) -> list[Variable]:
    """Numeric columns that R sent as one matrix."""
    return list(map(Variable, strings(fields["names"]), fields["values"]))


def _read_terms(fields: dict[str, Any]) -> list[Term]:
    """One term, or one for each column of a block, which has their `labels`."""
    variables = strings(fields["variables"])
    if "labels" not in fields:
        name, factors = fields["name"], strings(fields["factors"])
        return [Term(name, name, factors, variables, fields["is_column"])]
    pairs = zip(strings(fields["labels"]), variables, strict=True)
    return [Term(label, label, (label,), (name,), True) for label, name in pairs]


def read_formula(fields: dict[str, Any]) -> Formula:
    terms = [term for described in fields["terms"] for term in _read_terms(described)]
    return Formula(
        text=fields["text"],
        response=fields["response"],
        intercept=fields["intercept"],
        terms=tuple(terms),
        offsets=strings(fields["offsets"]),
        response_variables=strings(fields["response_variables"]),
        offset_variables=strings(fields["offset_variables"]),
        declared=frozenset(strings(fields["declared"])),
        curves=dict(zip(strings(fields.get("curves")), strings(fields.get("lines")), strict=True)),
        specials=strings(fields.get("specials")),
        has_log_outcome=fields.get("has_log_outcome", False),
        end_variables=strings(fields.get("end_variables")),
    )
