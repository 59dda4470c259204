"""Our aliased terms in another program's formula language.

What a transform learnt from the data is written out as numbers for patsy, which lacks `poly` and
scales by another deviation. marginaleffects also evaluates the text afresh on its own grids, where
a spline would find new knots. Nothing here is trusted: the columns are compared afterwards.
"""

import ast
from collections.abc import Mapping, Sequence
from keyword import iskeyword
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyelcic._core.types import Array
from pyelcic._frontend.expressions import evaluate
from pyelcic._frontend.kept import KeptColumn
from pyelcic._frontend.parsing import ALIAS, Parser
from pyelcic._frontend.recipes import Recipe
from pyelcic._inputs.labels import factors_of

DAYS = {
    "date": "(np.asarray({}, 'M8[us]') - np.datetime64('1970')) / np.timedelta64(1, 'D')",
    "duration": "np.asarray({}, 'm8[us]') / np.timedelta64(1, 'D')",
}
NUMPY = ("log", "log2", "log10", "log1p", "exp", "exp2", "sqrt", "abs")
CONTRASTS = {name.lower(): name for name in ("Treatment", "Sum", "Helmert", "Diff", "Poly")}


def is_name(text: str) -> bool:
    return text.isidentifier() and not iskeyword(text)


def _parsed(code: str) -> ast.expr:
    return ast.parse(code, mode="eval").body


class Formulaic(ast.NodeTransformer):
    """The language of lifelines: ours, without our own functions and conversions."""

    RENAMED: ClassVar = {"factor": "C", **{name: f"np.{name}" for name in ("sqrt", "log1p", "abs")}}

    def __init__(self, recipe: Recipe, parser: Parser, columns: Mapping[str, KeptColumn]) -> None:
        self.recipe, self.parser, self.columns = recipe, parser, columns

    @staticmethod
    def quote(name: str) -> str:
        return name if is_name(name) else f"`{name}`"

    def term(self, code: str) -> str:
        spelt = ":".join(map(self._factor, factors_of(code)))
        return ALIAS.sub(lambda alias: self.quote(self.parser.columns[alias[0]]), spelt)

    def _factor(self, code: str) -> str:
        column = self.columns.get(self.parser.columns.get(code, ""))
        tree = _parsed(code)
        if not (column and column["kind"] == "boolean"):
            tree = self.visit(tree)
        spelt = ast.unparse(tree)
        if any(code in (plan.get("truths") or ()) for plan in self.recipe["matrices"]):
            return f"C({spelt})"
        return spelt if isinstance(tree, ast.Name | ast.Call) else f"I({spelt})"

    def visit_Name(self, node: ast.Name) -> Any:
        name = self.parser.columns.get(node.id)
        if name is None:
            return _parsed(self.RENAMED.get(node.id, node.id))
        if name not in self.columns:
            return self.visit(_parsed(self.recipe["examples"][name]["code"]))
        column = self.columns[name]
        if days := DAYS.get(column["held_as"] or column["kind"]):
            return _parsed(days.format(node.id))
        if column["held_as"] == "objects":
            raise ValueError("New data would have the objects, and we kept only what they became.")
        return _parsed(f"1 * {node.id}") if column["kind"] == "boolean" else node

    def visit_Call(self, node: ast.Call) -> Any:
        if ast.unparse(node.func) != "curve":
            return self.generic_visit(node)
        knots = self._state(ast.unparse(node))["knots"]
        return _parsed(_bends(ast.unparse(self.visit(node.args[0])), knots))

    def _state(self, code: str) -> Any:
        """What a transform learnt. Over imputations, that is not what these rows would teach it."""
        plans = self.recipe["matrices"]
        return next((plan["state"][code] for plan in plans if code in plan["state"]), None)


class Patsy(Formulaic):
    """The language of statsmodels."""

    RENAMED: ClassVar = {"factor": "C", "cs": "cr", **{name: f"np.{name}" for name in NUMPY}}

    @staticmethod
    def quote(name: str) -> str:
        return name if is_name(name) else f"Q({name!r})"

    def _factor(self, code: str) -> str:
        return super()._factor(f"C({code})" if self._levels_left(code) else code)

    def _levels_left(self, alias: str) -> list[Any]:
        """The levels in use, if a category has unused ones, which patsy would refuse."""
        column = self.columns.get(self.parser.columns.get(alias, ""))
        if not column or column["kind"] not in {"category", "ordered"} or column["held_as"]:
            return []
        used = [column["labels"][code] for code in np.unique(column["values"]) if code >= 0]
        return used if len(used) < len(column["labels"]) else []

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        if ast.unparse(node.value) == "contr":
            return _parsed(CONTRASTS.get(node.attr, node.attr))
        return self.generic_visit(node)

    def visit_keyword(self, node: ast.keyword) -> Any:
        node.arg = {"contrasts": "contrast", "base": "reference"}.get(node.arg or "", node.arg)
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> Any:
        function, code = ast.unparse(node.func), ast.unparse(node)
        if function == "curve":
            return super().visit_Call(node)
        if function in {"center", "scale", "standardize", "poly"} and node.args:
            x, values = self._value(ast.unparse(node.args[0])), self._value(code)
            return _parsed(_polynomial(ast.unparse(self.visit(node.args[0])), x, values))
        is_factor = function in {"C", "factor"} and "levels=" not in code
        if is_factor and (levels := self._levels_left(first := ast.unparse(node.args[0]))):
            node.args[0] = _parsed(f"np.asarray({first})")
            node.keywords.append(ast.keyword("levels", _parsed(repr(levels))))
        state = self._state(code)
        self.generic_visit(node)
        return _with_knots(node, state) if state and "knots" in state else node

    def _value(self, code: str) -> Array:
        """The value of aliased code, as our own formulas evaluate it."""
        frame = {}
        for name in self.parser.variables(code):
            own = self.columns.get(name)
            inner = self.recipe["examples"].get(name, {}).get("code", "")
            frame[self.parser.aliases[name]] = own["values"] if own else self._value(inner)
        value = evaluate(code, pd.DataFrame(frame), self.parser, self._state(code))
        return np.asarray(value, dtype=float)


def _polynomial(code: str, x: Array, values: Array) -> str:
    """Code for columns that are polynomials in `x`: one line, or a basis of that many degrees."""
    values, spread = values.reshape(len(x), -1), x.std()
    degree, digits = values.shape[1], 11 - int(np.floor(np.log10(spread)))
    if degree == 1:
        unit = spread / values.std()
        centre = round(float(x.mean() - unit * values.mean()), digits)
        centred = f"({code}) {'+' if centre < 0 else '-'} {abs(centre)!r}"
        return f"I({centred})" if abs(unit - 1) < 1e-12 else f"I(({centred}) / {unit:.12g})"
    centre = round(float(x.mean()), digits - 9)
    powers = np.vander((x - centre) / spread, degree + 1)
    weights = np.linalg.lstsq(powers, values, rcond=None)[0]
    weights[np.abs(weights) < 1e-13 * np.abs(weights).max(axis=0)] = 0.0
    weights /= spread ** np.arange(degree, -1, -1)[:, None]
    shown = [[float(f"{weight:.13g}") for weight in row] for row in weights]
    return f"np.dot(np.vander(({code}) - {centre!r}, {degree + 1}), {shown})"


def _bends(code: str, knots: Sequence[float]) -> str:
    """The columns of a curve in NumPy's words, since neither program has that basis."""
    *inner, before, last = knots
    square = (last - knots[0]) ** 2

    def cube(knot: float) -> str:
        return f"np.clip(({code}) - {knot!r}, 0, {last - knot:.13g}) ** 3"

    columns = [
        f"({cube(knot)} - {(last - knot) / (last - before):.13g} * {cube(before)}) / {square:.13g}"
        f" + {3 * (last - knot) * (before - knot) / square:.13g}"
        f" * np.maximum(({code}) - {last!r}, 0)"
        for knot in inner
    ]
    return f"I({columns[0]})" if len(columns) == 1 else f"np.column_stack([{', '.join(columns)}])"


def _with_knots(spline: ast.Call, state: Mapping[str, Any]) -> ast.Call:
    lower, upper = float(state["lower_bound"]), float(state["upper_bound"])
    learnt = {
        "knots": [float(knot) for knot in state["knots"] if lower < knot < upper],
        "lower_bound": lower,
        "upper_bound": upper,
    }
    if state.get("constraints") is not None:
        learnt["constraints"] = np.asarray(state["constraints"]).tolist()
    spline.keywords = [own for own in spline.keywords if own.arg not in {"df", *learnt}]
    spline.keywords += [ast.keyword(name, _parsed(repr(value))) for name, value in learnt.items()]
    spline.args = spline.args[:1]
    return spline
