"""Model matrices from parsed formulas, and the plain recipe that rebuilds them on new data."""

from collections.abc import Callable
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._frontend.expressions import FUNCTIONS, ROW_WISE, as_frame, evaluate
from pyelcic._frontend.formulaic_compat import DataMismatchWarning, FormulaicError, build_matrix
from pyelcic._frontend.parsing import Parser
from pyelcic._inputs.formulas import Matrix
from pyelcic._inputs.labels import factors_of
from pyelcic._inputs.variables import Variable


class Blueprint(TypedDict):
    """One matrix: aliased terms, and the knots, centres and levels learnt from the data.

    `contextual` terms depend on the other rows, as x - x.mean() does, and cannot be rebuilt.
    `truths` are the booleans that are coded as factors: None until they have been looked for, and
    absent from results that were stored when booleans were always numbers.
    """

    terms: list[str]
    intercept: bool
    all_indicators: bool
    state: dict[str, Any]
    levels: dict[str, list[Any]]
    contextual: list[int]
    truths: list[str] | None


def blueprint(terms: list[str], intercept: bool, all_indicators: bool = False) -> Blueprint:
    return Blueprint(
        terms=terms,
        intercept=intercept,
        all_indicators=all_indicators,
        state={},
        levels={},
        contextual=[],
        truths=None,
    )


class Encoder:
    """Evaluates aliased code on the variables that `lookup` gives, all of `n_rows` rows."""

    def __init__(self, parser: Parser, lookup: Callable[[str], Variable], n_rows: int) -> None:
        self.parser, self.lookup, self.n_rows = parser, lookup, n_rows

    def matrix(self, plan: Blueprint) -> Matrix:
        """Build the matrix. What transforms learn is written into `plan` the first time."""
        terms = list(map(factors_of, plan["terms"]))
        if plan.get("truths", []) is None:
            plan["truths"] = self._find_truths(terms, plan["intercept"])
        names, truths = self.parser.columns, set(plan.get("truths") or ())
        width = plan["intercept"] + len(terms)
        values = np.empty((width, self.n_rows))
        values[: plan["intercept"]] = 1

        # Products of numeric columns skip formulaic, which saves a copy and most of the time.
        direct: dict[int, str] = {}
        for position, factors in enumerate(terms):
            product = None
            for code in factors:
                variable = self.lookup(names[code]) if code in names else None
                if variable is None or variable.is_labelled or code in truths:
                    break
                product = variable.values if product is None else product * variable.values
            else:
                values[plan["intercept"] + position] = product
                direct[position] = ":".join([names[code] for code in factors])
        start = Matrix(values, ["Intercept"], [-1]) if plan["intercept"] else Matrix(values, [], [])
        if len(direct) == len(terms):
            return Matrix(values, [*start.names, *direct.values()], [*start.assign, *direct])
        return self._with_other_terms(start, direct, terms, plan)

    def _with_other_terms(
        self, start: Matrix, direct: dict[int, str], terms: list[list[str]], plan: Blueprint
    ) -> Matrix:
        """Add the terms that need formulaic. `start` has a row for each, filled if `direct`."""
        # A factor's coding in x:g depends on whether x is there, so formulaic must see that too.
        crossed = {code for i, factors in enumerate(terms) if i not in direct for code in factors}
        others = [i for i, f in enumerate(terms) if i not in direct or crossed.issuperset(f)]
        built = dict(
            zip(others, self._through_formulaic([terms[i] for i in others], plan), strict=True)
        )
        names, assign, first = start.names, start.assign, len(start.names)
        for position in range(len(terms)):
            own = built[position][0] if position in built else [direct[position]]
            names += own
            assign += [position] * len(own)
        in_place = all(len(own) == 1 for own, _ in built.values())
        values = start.values if in_place else np.ones((len(names), self.n_rows))
        row = first
        for position in range(len(terms)):
            block = built[position][1] if position in built else start.values[[first + position]]
            values[row : row + len(block)] = block
            row += len(block)
        return Matrix(values, names, assign)

    def _find_truths(self, terms: list[list[str]], intercept: bool) -> list[str]:
        """The booleans of terms that lack the margin without them, as on:z lacks z in on/z.

        Only there does False need a column of its own. Elsewhere 0 and 1 give the same model.
        """
        needing = [factors for factors in terms if len(factors) > 1 or not intercept]
        present = set(map(frozenset, terms)) if needing else set()
        codes = {c for term in needing for c in term if frozenset(term) - {c} not in present}
        return sorted(filter(self._is_boolean, codes))

    def _is_boolean(self, code: str) -> bool:
        if name := self.parser.columns.get(code.removeprefix("I(").removesuffix(")")):
            return self.lookup(name).kind == "boolean"
        if ROW_WISE.fullmatch(code) or code.startswith(("C(", "factor(", "curve(")):
            return False
        frame = as_frame(code, self.parser, self.lookup, pd.RangeIndex(self.n_rows))
        value = np.asarray(evaluate(code, frame, self.parser))
        return value.ndim == 1 and value.dtype == bool

    def learn(self, plan: Blueprint) -> Matrix:
        """Build a matrix that prediction will need, and find its contextual terms."""
        matrix = self.matrix(plan)
        for term, code in enumerate(plan["terms"]):
            if code in self.parser.columns or all(map(ROW_WISE.fullmatch, factors_of(code))):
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
        plan["truths"] = []
        matrix = self.learn(plan) if learn else self.matrix(plan)
        if len(matrix.names) != len(plan["terms"]) or plan["levels"]:
            shown = self.parser.restore(" + ".join(plan["terms"]))
            raise InputError(f"'{shown}' must give one number for each row.")
        return matrix.values.sum(axis=0)

    def _through_formulaic(
        self, terms: list[list[str]], plan: Blueprint
    ) -> list[tuple[list[str], Array]]:
        truths = {code: f"_truth({code})" for code in plan.get("truths") or ()}
        codes = (":".join(truths.get(code, code) for code in factors) for factors in terms)
        code = " + ".join([str(int(plan["intercept"])), *codes])
        frame = as_frame(code, self.parser, self.lookup, pd.RangeIndex(self.n_rows))
        try:
            built = build_matrix(
                code, frame, FUNCTIONS, plan["state"], plan["levels"], plan["all_indicators"]
            )
        except DataMismatchWarning as error:
            raise InputError(
                f"The data have a level that the model has not seen. {error}"
            ) from None
        except (FormulaicError, ArithmeticError, LookupError, TypeError, ValueError) as error:
            reason = self.parser.restore(str(error))
            raise InputError(f"The formula cannot be evaluated. {reason}") from None

        plan["state"].update(built.states)
        plan["levels"].update(built.levels)
        names = built.names
        for bare, wrapped in truths.items():  # True against False keeps the boolean's own name
            names = [n.replace(f"{wrapped}[T.True]", bare).replace(wrapped, bare) for n in names]
        names = [self.parser.restore(name, quote=False) for name in names]
        owned = built.columns_of_terms[plan["intercept"] :]
        return [([names[column] for column in columns], built.values[columns]) for columns in owned]
