"""One call from Python: read its formulas and columns, and run the shared analysis on them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyelcic._analysis.catalog import SELECTORS, read_plan
from pyelcic._analysis.double_selection import run_analysis
from pyelcic._analysis.imputed import Samples, check_takes_imputations
from pyelcic._analysis.interfaces import Plan, Study
from pyelcic._analysis.procedures.subsets import names_a_search
from pyelcic._api.index import describe_index
from pyelcic._api.selection import Selection
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._errors import InputError, Report
from pyelcic._frontend.columns import Table
from pyelcic._frontend.derived import DerivedColumns
from pyelcic._frontend.imputed import pool_states, read_tables
from pyelcic._frontend.kept import keep_columns
from pyelcic._frontend.matrices import Blueprint, Encoder, blueprint
from pyelcic._frontend.parsing import ALIAS, Parsed, Parser
from pyelcic._frontend.recipes import Recipe, describe
from pyelcic._frontend.user_functions import user_functions
from pyelcic._inputs.formulas import Formulas, Matrix
from pyelcic._inputs.imputations import BOOKKEEPING, STACKED, in_imputation, refuse_contextual
from pyelcic._inputs.options import as_list
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable
from pyelcic._results.record import Record
from pyelcic.r._engines import REngines


def run(function: str, arguments: Mapping[str, Any]) -> Selection:
    """`arguments` are those of the public function, by name."""
    report = Report()
    tables, samples = read_tables(arguments["data"], report), Samples(report)
    requests = []
    for number, table in enumerate(tables, 1):
        with in_imputation(number, report):
            requests.append(_Request(function, arguments, table, len(tables) > 1))
    with numerics():
        for request in requests:
            request.draw(samples)
        states = pool_states([own.states() for own in requests]) if len(tables) > 1 else {}
        studies = [request.encode(states, report) for request in requests]
        if len(tables) > 1:
            studies = [
                replace(s, encoded=replace(s.encoded, own=[*s.encoded.own])) for s in studies
            ]
            requests[0].check_contextual(samples.imputed)
        record = run_analysis(studies)

    first, recipes = requests[0], list(map(_Request.stored_recipe, requests, record.parts))
    others = zip(record.other_imputations, recipes[1:], strict=True)
    sample = record.require_source().sample
    finished = replace(
        record,
        recipe=recipes[0],
        other_imputations=tuple(replace(own, recipe=recipe) for own, recipe in others),
        units=_unit_labels(first.table, first.given.get(sample.units_from, ()), sample),
        index=describe_index(first.table.frame.index[sample.rows[record.fitted_rows]]),
    )
    return Selection(finished)


class _Request:
    """The call as it reads on one data frame."""

    def __init__(
        self, function: str, arguments: Mapping[str, Any], table: Table, is_imputed: bool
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
        self._read_formulas(arguments)

    def _read_formulas(self, arguments: Mapping[str, Any]) -> None:
        parser, formula = self.parser, arguments["formula"]
        self.full = full = parser.parse(formula, "formula")
        if not full.formula.response_variables:
            raise InputError(f"The formula '{formula}' needs an outcome column, as in 'y ~ a + b'.")
        parser.reserved.update(parser.mentioned(formula.rpartition("~")[0]))
        listed = _read_candidates(arguments.get("candidates", "all"), parser, full)
        self.extra = {n: parser.parse(arguments[n], n) for n in self.plan.declaration.formulas}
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

    def states(self) -> dict[str, Any]:
        """The knots and centres that the formulas learn from these data."""
        full = self.full
        codes = [full.response, *full.offsets, *(t for own in (full, *self.own) for t in own.terms)]
        plan = blueprint([code for code in dict.fromkeys(codes) if "(" in code], True)
        self.encoder.matrix(plan)
        return plan["state"]

    def encode(self, states: dict[str, Any], report: Report) -> Study:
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
        return Study(self.plan, self.formulas, self.sample, encoded, report)

    def check_contextual(self, imputed: set[str]) -> None:
        for name in imputed & {name for name, code in self.columns.recipes.items() if code is None}:
            raise refuse_contextual(name)
        outcome = blueprint([self.full.response], False)
        if not ALIAS.fullmatch(self.full.response):
            self.encoder.column(outcome, learn=True)
        for plan in (outcome, self.recipe["offsets"], *self.recipe["matrices"]):
            for code in map(plan["terms"].__getitem__, plan["contextual"]):
                if imputed.intersection(self.parser.variables(code)):
                    raise refuse_contextual(self.parser.restore(code))

    def stored_recipe(self, record: Record) -> dict[str, Any]:
        stored: dict[str, Any] = dict(self.recipe)
        if self.plan.declaration.twins:
            sample = record.require_source().sample
            stored["kept"] = keep_columns(
                self.recipe,
                record.origins,
                self.full.response,
                _unchanged(self.given, sample),
                self.table,
                self.columns.variable,
                sample.rows[record.fitted_rows],
            )
        return stored


def _unchanged(
    given: Mapping[str, tuple[Variable, ...]], sample: Sample
) -> dict[str, tuple[Variable, ...]]:
    """Without an event that was recoded, whose name would pass for the data's own column."""
    event = given.get("event")
    is_recoded = event and not np.array_equal(event[0].values[sample.rows], sample.extra["event"])
    return {name: own for name, own in given.items() if not (name == "event" and is_recoded)}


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
    return [parser.parse(text, "candidates", full) for text in texts]


def _read_terms(arguments: Mapping[str, Any], argument: str, parser: Parser, full: Parsed) -> Any:
    codes = {term.name: term.code for term in full.formula.terms}
    names = [codes.get(name, str(name)) for name in as_list(arguments.get(argument), argument)]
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


def _with_engine(plan: Plan, arguments: Mapping[str, Any]) -> Plan:
    engines = REngines.read(arguments["engine"], plan) if plan.declaration.engines else None
    if engines is None:
        return plan
    # R serves one caller at a time.
    return replace(plan, engines=engines, workers=replace(plan.workers, serial=True))


def _unit_labels(table: Table, ids: tuple[Variable, ...], sample: Sample) -> Array:
    if sample.panel is None:
        index = table.frame.index[sample.rows]
        return index.to_numpy() if index.dtype.kind in "iuf" else np.array(index.map(str), str)
    columns = [column.take(sample.rows[sample.panel.bounds[:-1]]) for column in ids]
    if len(columns) == 1 and columns[0].kind == "number":
        values = columns[0].values
        whole = ((values == np.rint(values)) & (np.abs(values) < 2**53)).all()
        return values.astype(int) if whole else values
    shown = [map(column.show, column.values) for column in columns]
    return np.array(["/".join(parts) for parts in zip(*shown, strict=True)])
