"""A user's own `fit` and `equations`, and the checks of what they return."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyelcic._analysis.interfaces import PreparedDesign
from pyelcic._analysis.methods.grouped import Grouped
from pyelcic._core.data.family import Family
from pyelcic._core.models.base import Model
from pyelcic._core.models.user import CandidateError, UserFunctions, UserModel
from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, counted, literal
from pyelcic._inputs.families import Outcome, numeric_outcome, read_outcome
from pyelcic._inputs.pool import Encoded
from pyelcic._results.methods_text import MethodsText

IDENTITY = Family("gaussian", "identity")


@dataclass(frozen=True)
class UserEquations(Grouped):
    """A model that the user's functions fit. The front end wraps them for its own language."""

    needs_raw_columns = True

    def describe(self, methods: MethodsText) -> None:
        equations = counted(methods.record.model.n_equations, "estimating equation")
        methods.say(f"We fitted a model of our own, which had {equations}.")

    def read_outcome(self, encoded: Encoded, diagnostics: Diagnostics) -> Outcome:
        if not encoded.response.is_labelled:
            return numeric_outcome(encoded.response, encoded.failures, IDENTITY)
        binary = read_outcome(encoded.response, None, Family("binomial", "logit"), diagnostics)
        return replace(binary, family=IDENTITY)

    def build(self, prepared: PreparedDesign, diagnostics: Diagnostics) -> Model:
        design, frame = prepared.design, prepared.frame
        assert frame.encoded.functions is not None
        pool = prepared.pool
        model = UserModel(
            design,
            raw=np.concatenate(pool.raw),
            names=pool.names,
            full=pool.columns.spans([prepared.full.columns]).columns_of(0),
            rows=frame.sample.rows,
            sizes=np.zeros(0),
            functions=checked(frame.encoded.functions),
        )
        try:
            eta = model.estimate_on(model.full)
        except CandidateError:
            eta = np.zeros(design.n_rows)  # the smaller candidates may still have a fit
        try:
            sizes = np.sqrt(np.mean(model.equations_at(eta) ** 2, axis=1))
            # An equation that this fit solves in every row has its size away from the fit.
            moved = np.sqrt(np.mean(model.equations_at(0.9 * eta + 0.1 * eta.mean()) ** 2, axis=1))
        except CandidateError as error:
            raise InputError(f"The full model cannot be scored. {error}") from None
        sizes = np.maximum(sizes, moved)
        return replace(model, sizes=np.where(sizes > 0, sizes, 1.0))


def checked(functions: UserFunctions) -> UserFunctions:
    guard = _Guard(functions)
    return UserFunctions(guard.fit, guard.equations)


@dataclass
class _Guard:
    """Checks what the functions return. Only a wrong shape stops the whole analysis."""

    functions: UserFunctions
    n_equations: int | None = None

    def fit(self, x: Array, names: list[str], y: Array, rows: Array) -> Array:
        values = _call("fit", self.functions.fit, x.copy(), names, y.copy(), rows)
        if values.size != len(x) or values.ndim > 2:
            raise InputError(
                f"`fit` must return one coefficient for each of the {len(x)} columns of X, but "
                f"returned the shape {values.shape}."
            )
        return _finite("fit", values.ravel())

    def equations(self, x: Array, names: list[str], y: Array, rows: Array, eta: Array) -> Array:
        values = _call("equations", self.functions.equations, x.copy(), names, y.copy(), rows, eta)
        values = values[:, None] if values.ndim == 1 else values
        if values.ndim != 2 or len(values) != len(y) or not values.size:
            raise InputError(
                f"`equations` must return a matrix of {len(y):,} rows × equations, but returned "
                f"the shape {values.shape}."
            )
        self.n_equations = self.n_equations or values.shape[1]
        if values.shape[1] != self.n_equations:
            raise InputError(
                f"`equations` returned {self.n_equations} columns, and then {values.shape[1]}. "
                "Every candidate must be scored on the same equations."
            )
        return _finite("equations", values)


def _call(name: str, function: Callable[..., Any], *arguments: Any) -> Array:
    try:
        result = function(*arguments)
    except Exception as error:
        kind = "" if isinstance(error, CandidateError) else f"{type(error).__name__}: "
        raise CandidateError(f"`{name}` failed: {kind}{error}") from None
    try:
        if result is None or np.iscomplexobj(result):
            raise TypeError
        return np.asarray(result, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must return numbers, not a {type(result).__name__}.") from None


def _finite(name: str, values: Array) -> Array:
    if not np.isfinite(values).all():
        odd = values[~np.isfinite(values)][0]
        raise CandidateError(f"`{name}` returned the value {literal(odd)}.")
    return values
