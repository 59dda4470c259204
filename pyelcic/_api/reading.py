"""A call as it reads on one data frame: its formulas, its sample and its matrices."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pyelcic._analysis.catalog import SELECTORS, read_plan
from pyelcic._analysis.imputed import Samples, check_takes_imputations
from pyelcic._analysis.interfaces import ModelFrame, Options
from pyelcic._analysis.procedures.subsets import names_a_search
from pyelcic._errors import Diagnostics, InputError
from pyelcic._frontend.columns import InputFrame
from pyelcic._frontend.curves import with_lines
from pyelcic._frontend.derived import DerivedColumns
from pyelcic._frontend.kept import keep_columns
from pyelcic._frontend.learning import learn_states
from pyelcic._frontend.matrices import Blueprint, Encoder, blueprint
from pyelcic._frontend.parsing import ALIAS, Parsed, Parser
from pyelcic._frontend.recipes import Recipe, describe
from pyelcic._frontend.user_functions import user_functions
from pyelcic._inputs.formulas import Formulas, Matrix
from pyelcic._inputs.imputations import BOOKKEEPING, STACKED
from pyelcic._inputs.options import as_list
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable
from pyelcic._results.record import Record
from pyelcic.r._engines import REngines


class Reading:
    """The call as it reads on one data frame. The `bent` terms gain a curve."""

    def __init__(
        self,
        function: str,
        arguments: Mapping[str, Any],
        table: InputFrame,
        bent: list[str],
        is_imputed: bool,
    ) -> None:
        if names := SELECTORS[function].declaration.functions:
            functions = user_functions(table.frame, **{name: arguments[name] for name in names})
            arguments = {**arguments, "functions": functions}
        self.table, self.plan = table, _with_engine(read_plan(function, arguments), arguments)
        if is_imputed:
            check_takes_imputations(self.plan)
        declared, self.offset = self.plan.declaration.columns, arguments.get("offset")
        self.given = {n: table.columns(arguments[n], n, own.several) for n, own in declared.items()}
        self.roles = Data.of(self.plan.declaration, self.given)
        reserved = [v.name for n in declared if not declared[n].covariate for v in self.given[n]]
        reserved += [*table.levels, *BOOKKEEPING * is_imputed]
        self.parser = Parser(table.names + table.levels, reserved)
        self.columns = DerivedColumns(table, self.parser)
        self.parser.rewrite = self.columns.rewrite
        self.knots = arguments.get("knots")
        self.has_curves = bool(as_list(arguments.get("curves"), "curves"))
        self._read_formulas(arguments, bent)

    def _read_formulas(self, arguments: Mapping[str, Any], bent: list[str]) -> None:
        parser, formula = self.parser, arguments["formula"]
        self.full = full = with_lines(parser.parse(formula, "formula"), parser, bent)
        if not full.formula.response_variables:
            raise InputError(f"The formula '{formula}' needs an outcome column, as in 'y ~ a + b'.")
        parser.reserved.update(parser.mentioned(formula.rpartition("~")[0]))
        listed = _read_candidates(arguments.get("candidates", "all"), parser, full)
        self.extra = {
            name: with_lines(parser.parse(arguments[name], name), parser)
            for name in self.plan.declaration.formulas
        }
        self._parsed = [full, *listed, *self.extra.values()]
        self.formulas = formulas = Formulas(
            full.formula,
            _read_terms(arguments, "keep", parser, full),
            tuple(parsed.formula for parsed in listed),
            {name: parsed.formula for name, parsed in self.extra.items()},
            _read_terms(arguments, "exposure", parser, full),
        )
        formulas.check_size(self.plan.procedure.can_screen)
        self.own = [listed[position] for position in formulas.own_matrix]
        self.covariates = list(dict.fromkeys(n for f in formulas.formulas for n in f.covariates))
        names = [*full.formula.response_variables, *self.covariates]
        self.variables = {name: self.columns.variable(name) for name in names}

    def draw(self, samples: Samples) -> None:
        stacked = self.table.variable(STACKED) if STACKED in self.table.names else None
        data = replace(self.roles, variables=self.variables, imputation=stacked)
        self.sample = sample = samples.draw(self.plan, data, self.formulas)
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

    def encode(self, states: dict[str, Any], diagnostics: Diagnostics) -> ModelFrame:
        """`states` are the knots and centres to use. Without them, these data give their own."""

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
            offset=self.offset if isinstance(self.offset, str) else self.offset is not None,
        )
        encoded = _encode(self.encoder, self.recipe, plan_of, self.full, self.own, self.extra)
        return ModelFrame(self.plan, self.formulas, self.sample, encoded, diagnostics)

    def contextual_terms(self) -> dict[str, tuple[str, ...]]:
        """Those that depend on the other rows, with their variables. Every matrix must be built."""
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
        """Without a column that the method recoded, whose name would pass for the data's own."""
        declared, rows, read = self.plan.declaration.columns, self.sample.rows, self.sample.extra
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


def _read_candidates(candidates: Any, parser: Parser, full: Parsed) -> list[Parsed]:
    texts = [] if names_a_search(candidates) else as_list(candidates, "candidates")
    return [with_lines(parser.parse(text, "candidates", full), parser) for text in texts]


def _read_terms(arguments: Mapping[str, Any], argument: str, parser: Parser, full: Parsed) -> Any:
    codes = {term.name: term.code for term in full.formula.terms}
    given = arguments.get(argument)
    if argument == "exposure" and not isinstance(given, str | list | tuple | None):
        raise InputError("`exposure` takes the name of a term of the formula, and not its values.")
    names = [codes.get(name, str(name)) for name in as_list(given, argument)]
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


def _with_engine(plan: Options, arguments: Mapping[str, Any]) -> Options:
    engines = REngines.read(arguments["engine"], plan) if plan.declaration.engines else None
    if engines is None:
        return plan
    # R serves one caller at a time.
    return replace(plan, engines=engines, workers=replace(plan.workers, serial=True))
