"""A call as it reads on one data frame: its formulas, its sample and its matrices."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pyelcic._api.call import Call
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError
from pyelcic._frontend.columns import InputFrame
from pyelcic._frontend.curves import find_transforms, with_lines
from pyelcic._frontend.derived import DerivedColumns
from pyelcic._frontend.kept import keep_columns
from pyelcic._frontend.learning import learn_states
from pyelcic._frontend.matrices import Blueprint, Encoder, blueprint
from pyelcic._frontend.parsing import ALIAS, Parsed, Parser
from pyelcic._frontend.recipes import Recipe, describe
from pyelcic._frontend.user_functions import user_functions
from pyelcic._inputs.formulas import Formula, Formulas, Matrix
from pyelcic._inputs.imputations import BOOKKEEPING, STACKED, named_like
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable
from pyelcic._results.record import Record


class ParsedCall:
    """A call as it reads on one data frame. The `bent` terms gain a curve."""

    def __init__(self, call: Call, table: InputFrame, bent: list[str], is_imputed: bool) -> None:
        self.call, self.table, declared = call, table, call.options.declaration.columns
        self.functions = user_functions(table.frame, **call.functions) if call.functions else None
        self.given = {n: table.columns(call.columns[n], n, c.several) for n, c in declared.items()}
        roles = Data.of(call.options.declaration, self.given)
        reserved = [v.name for n in declared if not declared[n].covariate for v in self.given[n]]
        reserved += [*table.levels, *named_like(BOOKKEEPING, table.names if is_imputed else ())]
        self.parser = Parser(table.names + table.levels, reserved)
        self.columns = DerivedColumns(table, self.parser)
        self.parser.rewrite = self.columns.rewrite
        self._read_formulas(bent)
        stacked = next(map(table.variable, named_like(STACKED, table.names + table.levels)), None)
        self.data = replace(roles, variables=self.variables, imputation=stacked)

    def _read_formulas(self, bent: list[str]) -> None:
        call, parser, formula = self.call, self.parser, self.call.formula
        self.full = full = with_lines(parser.parse(formula, "formula"), parser, bent)
        if not full.formula.response_variables:
            raise InputError(f"The formula '{formula}' needs an outcome column, as in 'y ~ a + b'.")
        parser.reserved.update(parser.mentioned(formula.rpartition("~")[0]))
        listed = [
            with_lines(parser.parse(text, "candidates", full), parser) for text in call.listed
        ]
        self.extra = {
            name: with_lines(parser.parse(text, name), parser)
            for name, text in call.formulas.items()
        }
        self._parsed = [full, *listed, *self.extra.values()]
        self.formulas = formulas = Formulas(
            full.formula,
            _read_terms(call.keep, "keep", parser, full),
            tuple(parsed.formula for parsed in listed),
            {name: parsed.formula for name, parsed in self.extra.items()},
            _read_terms(call.exposure, "exposure", parser, full),
        )
        formulas.check_size(call.options.procedure.can_screen)
        self.own = [listed[position] for position in formulas.own_matrix]
        self.covariates = list(dict.fromkeys(n for f in formulas.formulas for n in f.covariates))
        names = [*full.formula.response_variables, *self.covariates]
        self.variables = {name: self.columns.variable(name) for name in names}

    def use(self, sample: Sample) -> None:
        """Evaluate the formulas on these rows from now on."""
        self.sample = sample
        variables = self.variables
        self.encoder = Encoder(self.parser, lambda n: sample.take(variables[n]), len(sample.rows))

    @cached_property
    def codes(self) -> dict[str, str]:
        """The aliased code of every term, by its spelling."""
        return {
            term.code: code
            for parsed in self._parsed
            for term, code in zip(parsed.formula.terms, parsed.terms, strict=True)
        }

    def states(self, diagnostics: Diagnostics) -> dict[str, Any]:
        """The knots and centres that the formulas learn from these data, but for the curves'."""
        full = self.full
        codes = [full.response, *full.offsets, *(t for own in (full, *self.own) for t in own.terms)]
        return learn_states(codes, self.encoder, self.sample, diagnostics)

    def encode(self, states: dict[str, Any]) -> Encoded:
        """Build the matrices. A transform learns from these data only if `states` lacks its own."""
        offset = self.call.columns.get("offset")

        def plan_of(terms: list[str], intercept: bool, all_indicators: bool = False) -> Blueprint:
            plan = blueprint(terms, intercept, all_indicators)
            plan["state"].update(states)
            return plan

        self.recipe = Recipe(
            names=self.parser.names,
            examples=_examples(self.covariates, self.variables, self.columns, self.sample),
            matrices=[],
            assign=[],
            offsets=plan_of(self.full.offsets, False),
            offset=offset if isinstance(offset, str) else offset is not None,
        )
        encoded = _encode(self.encoder, self.recipe, plan_of, self.full, self.own, self.extra)
        return replace(encoded, functions=self.functions)

    def transforms(self) -> tuple[dict[str, str], set[str]]:
        """The column behind each factor that is a function of one, and which are splines."""
        parts = (factors for parsed in (self.full, *self.own) for factors in parsed.factors)
        return find_transforms({code for factors in parts for code in factors}, self.encoder)

    def contextual_terms(self) -> dict[str, tuple[str, ...]]:
        """The terms that depend on other rows, with their variables, once every matrix is built."""
        found = {name: (name,) for name, code in self.columns.recipes.items() if code is None}
        outcome = blueprint([self.full.response], False)
        if not ALIAS.fullmatch(self.full.response):
            self.encoder.column(outcome, learn=True)
        plans = (outcome, self.recipe["offsets"], *self.recipe["matrices"])
        codes = [plan["terms"][term] for plan in plans for term in plan["contextual"]]
        return found | {self.parser.restore(code): self.parser.variables(code) for code in codes}

    def stored_recipe(self, record: Record) -> dict[str, Any]:
        sample = record.require_source().sample
        kept = keep_columns(
            self.recipe,
            record.origins,
            self.full.response,
            self._unchanged_roles(),
            self.table,
            self.columns.variable,
            sample.rows[record.fitted_rows],
        )
        return {**self.recipe, "kept": kept}

    def _unchanged_roles(self) -> dict[str, tuple[Variable, ...]]:
        """The arguments' columns, but for a recoded one whose name would pass for the data's."""
        declared, rows, read = (
            self.call.options.declaration.columns,
            self.sample.rows,
            self.sample.extra,
        )
        return {
            name: own
            for name, own in self.given.items()
            if declared[name].several
            or name not in read
            or np.array_equal(own[0].values[rows], read[name])
        }


def _examples(
    names: list[str], variables: Mapping[str, Variable], columns: DerivedColumns, sample: Sample
) -> dict[str, dict[str, Any]]:
    first = slice(sample.rows[0], sample.rows[0] + 1)

    def in_sample(name: str) -> Variable:
        variable = variables[name]
        if variable.is_labelled or name in sample.sources:
            return sample.take(variable)
        return variable.take(first)  # one value is all that is kept of a number

    examples = describe(names, in_sample)
    for name, code in columns.recipes.items():
        if name in examples:
            examples[name]["code"] = code
            inputs = [n for n in columns.parser.variables(code or "") if n not in examples]
            examples |= describe(inputs, columns.variable)
    return examples


def _read_terms(given: list[Any], argument: str, parser: Parser, full: Parsed) -> Formula | None:
    codes = {term.name: term.code for term in full.formula.terms}
    names = [codes.get(name, str(name)) for name in given]
    return parser.parse(" + ".join(names), argument).formula if names else None


def _encode(
    encoder: Encoder,
    recipe: Recipe,
    plan_of: Callable[..., Blueprint],
    full: Parsed,
    own: list[Parsed],
    extra: Mapping[str, Parsed],
) -> Encoded:
    def remembered(plan: Blueprint) -> Matrix:
        matrix = encoder.learn(plan)
        recipe["matrices"].append(plan)
        recipe["assign"].append(matrix.assign)
        return matrix

    def own_matrices() -> Iterator[Matrix]:
        return (remembered(plan_of(parsed.terms, parsed.formula.intercept)) for parsed in own)

    if ALIAS.fullmatch(full.response):
        response = encoder.lookup(full.formula.response_variables[0])
    else:
        response = Variable(full.formula.response, encoder.column(plan_of([full.response], False)))
    matrix = remembered(plan_of(full.terms, full.formula.intercept))
    needs_spare = recipe["matrices"][0]["levels"] and not full.formula.is_regular
    spare = plan_of(full.terms, False, True)
    spare["truths"] = recipe["matrices"][0]["truths"]
    return Encoded(
        response=response,
        full=matrix,
        offset=encoder.column(recipe["offsets"], learn=True) if full.offsets else None,
        spare=remembered(spare) if needs_spare else None,
        own=own_matrices(),
        auxiliary={
            name: encoder.matrix(plan_of(parsed.terms, parsed.formula.intercept))
            for name, parsed in extra.items()
        },
    )
