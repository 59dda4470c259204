"""What a fit makes of each numeric covariate, with the others at typical values.

R's side is `shapes.R`, which a stored result needs without Python.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from pyelcic._core.data.rounding import without_rounding
from pyelcic._core.data.weighted import quantiles
from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._frontend.columns import InputFrame
from pyelcic._frontend.kept import KeptColumn, terms_of, unpack, with_inputs
from pyelcic._frontend.matrices import blueprint
from pyelcic._frontend.parsing import DECLARED_FACTOR, Parser
from pyelcic._frontend.recipes import Recipe, design_rows
from pyelcic._inputs.variables import Variable
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record

GRID_POINTS = 200
MOST_LINES = 6


@dataclass(frozen=True)
class Covariate:
    """Its known `values` in every imputation. An indicator does not count as a number."""

    name: str
    column: KeptColumn
    values: Array
    row_counts: Array
    is_number: bool

    @property
    def typical(self) -> float:
        if self.is_number:
            return float(quantiles(self.values, [0.5], self.row_counts)[0])
        return float(self._commonest()[0])

    @property
    def contrasting(self) -> Array:
        """The values at which to show another covariate that this one modifies."""
        if self.is_number:
            return np.unique(quantiles(self.values, [0.25, 0.75], self.row_counts))
        return np.sort(self._commonest()[:MOST_LINES])

    def _commonest(self) -> Array:
        distinct, position = np.unique(self.values, return_inverse=True)
        return distinct[np.argsort(-np.bincount(position, self.row_counts), kind="stable")]

    def as_given(self, values: Array) -> Any:
        values = values.astype(int) if self.column["labels"] else values
        return unpack(KeptColumn(**{**self.column, "values": values}))

    def show(self, value: float) -> str:
        if self.column["labels"]:
            return str(self.as_given(np.array([value]))[0])
        value = value if self.column["kind"] == "date" else float(f"{value:.5g}")
        return Variable(self.name, self.values, self.column["kind"]).show(value)


@dataclass(frozen=True)
class Shape:
    """`lines` hold the estimate and its limits along the `grid`, by the modifier's value.

    `held` names the other covariates whose typical values matter.
    """

    covariate: Covariate
    grid: Array
    lines: dict[str, Array]
    held: list[str]


class Shapes:
    """A model without an intercept has no level, so its shapes are `is_relative` to the median."""

    def __init__(self, fit: Estimates) -> None:
        if fit.record.recipe is None:
            raise InputError("These are another program's fits. Draw their shapes with that one.")
        self.fit, self.is_relative = fit, fit.model.absorbs_intercept
        recipe = cast(Recipe, fit.record.recipe)
        self.has_offset = fit.record.design.offset is not None
        self._recipe = Recipe(**{**recipe, "offsets": blueprint([], False), "offset": False})
        self._origins = fit.origins[: len(fit.columns)]
        parser, terms = Parser(recipe["names"]), terms_of(recipe, self._origins)
        self._terms = [with_inputs(recipe, parser, parser.variables(term)) for term in terms]
        declared = {parser.names[int(n)] for n in DECLARED_FACTOR.findall(" ".join(terms))}
        self.covariates = {
            name: _covariate(name, fit.record, name in declared)
            for name in dict.fromkeys(name for names in self._terms for name in names)
        }
        self.numbers = [name for name, own in self.covariates.items() if own.is_number]

    @property
    def scale(self) -> tuple[str, Callable[[Array], Array]]:
        """The name of what is drawn, and what makes that of the linear predictor."""
        record, model, family = self.fit.record, self.fit.model, self.fit.record.design.family
        prediction = model.declaration.prediction
        if not self.is_relative:
            is_chance = family.name == "binomial" and prediction == "mean"
            tau = "" if model.residual_quantile is None else f"{model.residual_quantile:g} "
            name = "probability" if is_chance else f"{tau}{prediction}"
            outcome, event = record.require_source().formulas.full.response, record.event
            outcome += f" = {event}" if event else ""
            return f"{name.capitalize()} of {outcome}", family.link.mean
        if model.ratio:
            return model.ratio.capitalize() + (
                " of a higher level" if model.outcomes else ""
            ), np.exp
        return "Shift of the latent outcome", np.positive

    def shape(self, name: str) -> Shape:
        own = self.covariates[name]
        grid = np.linspace(own.values.min(), own.values.max(), GRID_POINTS)
        sharing = (other for names in self._terms if name in names for other in names)
        modifiers = [other for other in dict.fromkeys(sharing) if other != name]
        settings: dict[str, dict[str, float]] = {"": {}}
        if modifiers:
            first = self.covariates[modifiers[0]]
            settings = {
                f"{first.name} = {first.show(v)}": {first.name: v} for v in first.contrasting
            }
        lines = {label: self._line(own, grid, setting) for label, setting in settings.items()}
        others = modifiers if self.is_relative else self.covariates
        return Shape(own, grid, lines, [n for n in others if n not in {name, *modifiers[:1]}])

    def _line(self, along: Covariate, grid: Array, setting: dict[str, float]) -> Array:
        points = np.append(grid, along.typical)
        values = {name: own.typical for name, own in self.covariates.items()} | setting
        frame = pd.DataFrame({
            name: own.as_given(points if own is along else np.full(len(points), values[name]))
            for name, own in self.covariates.items()
        })  # fmt: skip
        x = design_rows(self._recipe, self._origins, InputFrame(frame), None)[0]
        x = x[:, :-1] - (x[:, -1:] if self.is_relative else 0)
        x = np.pad(x, ((0, len(self.fit.cutpoints)), (0, 0)))
        eta, error = self.fit.coefficients(x.T), self.fit.errors(x.T)
        margin = np.where(error > 0, self.fit.reference_for(x.T).quantile(0.05) * error, 0)
        estimate, *limits = self.scale[1](np.array([eta, eta - margin, eta + margin]))
        lower, upper = np.sort(limits, axis=0)
        # An interval that spans a pole of the inverse link has no such limits.
        is_interval = (lower <= estimate) & (estimate <= upper)
        return np.array([estimate, *np.where(is_interval, [lower, upper], np.nan)])


def _covariate(name: str, record: Record, is_declared_factor: bool) -> Covariate:
    columns = [_column(name, part) for part in record.parts]
    values = np.concatenate([_on_labels(own, columns[0]["labels"]) for own in columns])
    row_counts = np.concatenate([part.design.row_counts[part.fitted_rows] for part in record.parts])
    known = ~np.isnan(values)
    is_factor = is_declared_factor or columns[0]["labels"] or len(np.unique(values[known])) < 3
    return Covariate(name, columns[0], values[known], row_counts[known], not is_factor)


def _on_labels(column: KeptColumn, labels: list[Any]) -> Array:
    """Imputations may number their labels differently."""
    if not labels:
        return column["values"]
    positions = [labels.index(own) if own in labels else np.nan for own in column["labels"]]
    return np.append(positions, np.nan)[column["values"]]


def _column(name: str, record: Record) -> KeptColumn:
    """As it was kept; or, for a number that is only a plain term, from the basis."""
    recipe = cast(Recipe, record.recipe)
    if kept := cast(Any, recipe).get("kept", {}).get("columns", {}).get(name):
        return kept
    alias, example = Parser(recipe["names"]).aliases[name], recipe["examples"][name]
    plain = [n for n, origin in enumerate(record.origins) if terms_of(recipe, [origin]) == [alias]]
    if len(plain) != 1 or example["labels"]:
        raise InputError(f"This result did not keep the column '{name}'. Run the selection again.")
    values = (record.columns.coordinates[plain[0]] @ record.design.basis)[record.fitted_rows]
    return KeptColumn(
        values=without_rounding(values), kind=example["kind"], labels=[], held_as=None
    )
