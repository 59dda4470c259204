"""Model matrices from parsed formulas, and the plain recipe that rebuilds them on new data."""

import re
import warnings
from collections.abc import Callable
from copy import deepcopy
from typing import Any, TypedDict

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.types import Factor
from formulaic.transforms import TRANSFORMS

from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._frontend.parsing import ALIAS, Parser
from pyelcic._inputs.formulas import Matrix
from pyelcic._inputs.variables import Variable, check_level_count

# A column, or a transform of one that is known to work row by row once it has its state.
ROW_WISE = re.compile(
    r"_c\d+_|(C|factor|bs|cr|cc|poly|scale|center|log|sqrt|offset)\(_c\d+_(, [^(]*)?\)"
)


class Blueprint(TypedDict):
    """One matrix: aliased terms, and the knots, centres and levels learnt from the data.

    `contextual` terms depend on the other rows, as x - x.mean() does, and cannot be rebuilt.
    """

    terms: list[str]
    intercept: bool
    all_indicators: bool
    state: dict[str, Any]
    levels: dict[str, list[Any]]
    contextual: list[int]


def blueprint(terms: list[str], intercept: bool, all_indicators: bool = False) -> Blueprint:
    return Blueprint(
        terms=terms,
        intercept=intercept,
        all_indicators=all_indicators,
        state={},
        levels={},
        contextual=[],
    )


def _factor(values: Any, *args: Any, **kwargs: Any) -> Any:
    check_level_count("C()", len(pd.unique(np.asarray(values))))
    return TRANSFORMS["C"](values, *args, **kwargs)


FUNCTIONS = {
    "C": _factor,
    "factor": _factor,
    "offset": TRANSFORMS["I"],
    "sqrt": np.sqrt,
    "log1p": np.log1p,
    "abs": np.abs,
}


class Encoder:
    """Evaluates aliased code on the variables that `lookup` gives, all of `n_rows` rows."""

    def __init__(self, parser: Parser, lookup: Callable[[str], Variable], n_rows: int) -> None:
        self.parser, self.lookup, self.n_rows = parser, lookup, n_rows

    def matrix(self, plan: Blueprint) -> Matrix:
        """Build the matrix. What transforms learn is written into `plan` the first time."""
        terms = plan["terms"]
        # Plain numeric columns skip formulaic, which saves a copy of the data and most of the time.
        entangled = {match[0] for term in terms if ":" in term for match in ALIAS.finditer(term)}
        direct = {
            position: self.parser.variables(term)[0]
            for position, term in enumerate(terms)
            if ALIAS.fullmatch(term) and term not in entangled
        }
        direct = {i: name for i, name in direct.items() if not self.lookup(name).is_labelled}
        built = self._through_formulaic([t for i, t in enumerate(terms) if i not in direct], plan)

        width = plan["intercept"] + len(direct) + sum(len(names) for names, _ in built)
        matrix = Matrix(np.ones((width, self.n_rows)), [], [])
        if plan["intercept"]:
            matrix.names.append("Intercept")
            matrix.assign.append(-1)
        remaining = iter(built)
        for position in range(len(terms)):
            if position in direct:
                names, values = [direct[position]], self.lookup(direct[position]).values
            else:
                names, values = next(remaining)
            matrix.values[len(matrix.names) : len(matrix.names) + len(names)] = values
            matrix.names.extend(names)
            matrix.assign.extend([position] * len(names))
        return matrix

    def learn(self, plan: Blueprint) -> Matrix:
        """Build a matrix that prediction will need, and find its contextual terms."""
        matrix = self.matrix(plan)
        for term, code in enumerate(plan["terms"]):
            if all(map(ROW_WISE.fullmatch, code.split(":"))):
                continue
            columns = np.equal(matrix.assign, term)
            first = matrix.values[columns.argmax()]
            if any(
                self._differs_alone(plan, matrix, row, columns)
                for row in (first.argmin(), first.argmax())
            ):
                plan["contextual"].append(term)
        return matrix

    def _differs_alone(self, plan: Blueprint, matrix: Matrix, row: Any, columns: Array) -> bool:
        alone = Encoder(self.parser, lambda name: self.lookup(name).take(np.array([row])), 1)
        try:
            values = alone.matrix(plan).values[columns, 0]
        except (InputError, IndexError):
            return True
        return not np.allclose(values, matrix.values[columns, row], rtol=1e-9, atol=1e-12)

    def column(self, plan: Blueprint, learn: bool = False) -> Array:
        """The sum of numeric expressions: an outcome, or offsets."""
        matrix = self.learn(plan) if learn else self.matrix(plan)
        if len(matrix.names) != len(plan["terms"]) or plan["levels"]:
            shown = self.parser.restore(" + ".join(plan["terms"]))
            raise InputError(f"'{shown}' must give one number for each row.")
        return matrix.values.sum(axis=0)

    def _through_formulaic(
        self, terms: list[str], plan: Blueprint
    ) -> list[tuple[list[str], Array]]:
        if not terms:
            return []
        code = " + ".join([str(int(plan["intercept"])), *terms])
        frame = pd.DataFrame(
            {
                self.parser.aliases[name]: _as_series(self.lookup(name), code, self.parser)
                for name in self.parser.variables(code)
            },
            index=pd.RangeIndex(self.n_rows),
            copy=False,
        )
        categorical = Factor.Kind.CATEGORICAL
        spec = formulaic.ModelSpec(
            formula=formulaic.Formula(code, _ordering="none"),
            ensure_full_rank=not plan["all_indicators"],
            na_action="ignore",
            output="numpy",
            transform_state=deepcopy(plan["state"]),
            encoder_state={k: (categorical, {"categories": v}) for k, v in plan["levels"].items()},
        )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                warnings.simplefilter("error", DataMismatchWarning)
                result = spec.get_model_matrix(frame, context=FUNCTIONS)
            values = np.asarray(result, dtype=float).T
        except DataMismatchWarning as error:
            raise InputError(
                f"The data have a level that the model has not seen. {error}"
            ) from None
        except (FormulaicError, ArithmeticError, LookupError, TypeError, ValueError) as error:
            reason = self.parser.restore(str(error))
            raise InputError(f"The formula cannot be evaluated. {reason}") from None

        learnt = result.model_spec
        plan["state"].update(learnt.transform_state)
        for expression, (kind, state) in learnt.encoder_state.items():
            if kind is categorical:
                plan["levels"][expression] = pd.Index(state["categories"]).tolist()
        names = [self.parser.restore(name, quote=False) for name in learnt.column_names]
        owned = list(learnt.term_indices.values())[plan["intercept"] :]
        return [([names[column] for column in columns], values[columns]) for columns in owned]


def _as_series(variable: Variable, code: str, parser: Parser) -> Any:
    values = variable.values
    if variable.is_labelled:
        codes = np.nan_to_num(values, nan=-1).astype(int)
        labels = pd.Categorical.from_codes(codes, variable.labels, variable.kind == "ordered")
        return labels.remove_unused_categories()
    # Booleans stay 0 and 1, so that their sum counts. Levels read better as 2 than as 2.0.
    alias = parser.aliases[variable.name]
    is_factor = f"C({alias}" in code or f"factor({alias}" in code
    whole = is_factor and ((values == np.rint(values)) & (np.abs(values) < 2**53)).all()
    return values.astype(int) if whole else values
