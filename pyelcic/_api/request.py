"""One call from Python: read its formulas and columns, and run the shared analysis on them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyelcic._analysis.catalog import SELECTORS, check_arguments, read_plan
from pyelcic._analysis.interfaces import Plan, Study
from pyelcic._analysis.pipeline import analyse, prepare
from pyelcic._analysis.procedures.subsets import names_a_search
from pyelcic._api.index import describe_index
from pyelcic._api.selection import Selection
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._errors import InputError, Report
from pyelcic._frontend.columns import Table
from pyelcic._frontend.derived import DerivedColumns
from pyelcic._frontend.kept import keep_columns
from pyelcic._frontend.matrices import Blueprint, Encoder, blueprint
from pyelcic._frontend.parsing import ALIAS, Parsed, Parser
from pyelcic._frontend.recipes import Recipe, describe
from pyelcic._frontend.user_functions import user_functions
from pyelcic._inputs.formulas import Formulas, Matrix
from pyelcic._inputs.options import as_list
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable
from pyelcic.r._engines import REngines


def run(function: str, arguments: Mapping[str, Any]) -> Selection:
    """`arguments` are those of the public function, by name."""
    check_arguments(function, arguments)
    table, report = Table(arguments["data"]), Report()
    if names := SELECTORS[function].declaration.functions:
        functions = user_functions(table.frame, **{name: arguments[name] for name in names})
        arguments = {**arguments, "functions": functions}
    plan = _with_engine(read_plan(function, arguments), arguments)
    formula, offset, declared = arguments["formula"], arguments.get("offset"), plan.declaration
    given = {n: table.columns(arguments[n], n, own.several) for n, own in declared.columns.items()}
    roles = Data.of(declared, given)
    reserved = [
        v.name for n, own in given.items() if not declared.columns[n].covariate for v in own
    ]
    parser = Parser(table.names + table.levels, reserved + table.levels)
    columns = DerivedColumns(table, parser)
    parser.rewrite = columns.rewrite

    full = parser.parse(formula, "formula")
    if not full.formula.response_variables:
        raise InputError(f"The formula '{formula}' needs an outcome column, as in 'y ~ a + b'.")
    parser.reserved.update(parser.mentioned(formula.rpartition("~")[0]))
    listed = _read_candidates(arguments.get("candidates", "all"), parser, full)
    extra = {name: parser.parse(arguments[name], name) for name in declared.formulas}
    formulas = Formulas(
        full.formula,
        _read_keep(arguments["keep"], parser, full),
        tuple(parsed.formula for parsed in listed),
        {name: parsed.formula for name, parsed in extra.items()},
    )
    formulas.check_size(plan.procedure.can_screen)
    covariates = list(dict.fromkeys(name for f in formulas.formulas for name in f.covariates))
    variables = {n: columns.variable(n) for n in [*full.formula.response_variables, *covariates]}

    with numerics():
        sample = prepare(plan, replace(roles, variables=variables), formulas, report)
        encoder = Encoder(parser, lambda name: sample.take(variables[name]), len(sample.rows))
        recipe = Recipe(
            names=parser.names,
            examples=_examples(covariates, variables, columns, sample),
            matrices=[],
            assign=[],
            offsets=blueprint(full.offsets, False),
            offset=offset if isinstance(offset, str) else offset is not None,
        )
        encoded = _encode(encoder, recipe, full, [listed[i] for i in formulas.own_matrix], extra)
        record = analyse(Study(plan, formulas, sample, encoded, report))
    sample = record.require_source().sample
    rows, stored = sample.rows[record.fitted_rows], dict(recipe)
    index = describe_index(table.frame.index[rows])
    if declared.twins:
        named = _unchanged(given, sample)
        stored["kept"] = keep_columns(
            recipe, record.origins, full.response, named, table, columns.variable, rows
        )
    units = _unit_labels(table, given.get(sample.units_from, ()), sample)
    return Selection(replace(record, recipe=stored, units=units, index=index))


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


def _read_keep(keep: Any, parser: Parser, full: Parsed) -> Any:
    codes = {term.name: term.code for term in full.formula.terms}
    names = [codes.get(name, str(name)) for name in as_list(keep, "keep")]
    return parser.parse(" + ".join(names), "keep").formula if names else None


def _encode(
    encoder: Encoder, recipe: Recipe, full: Parsed, own: list[Parsed], extra: Mapping[str, Parsed]
) -> Encoded:
    def remembered(plan: Blueprint) -> Matrix:
        matrix = encoder.learn(plan)
        recipe["matrices"].append(plan)
        recipe["assign"].append(matrix.assign)
        return matrix

    def own_matrices() -> Iterator[Matrix]:
        return (remembered(blueprint(parsed.terms, parsed.formula.intercept)) for parsed in own)

    if ALIAS.fullmatch(full.response):
        response = encoder.lookup(full.formula.response_variables[0])
    else:
        response = Variable(
            full.formula.response, encoder.column(blueprint([full.response], False))
        )
    matrix = remembered(blueprint(full.terms, full.formula.intercept))
    needs_spare = recipe["matrices"][0]["levels"] and not full.formula.is_regular
    spare = blueprint(full.terms, False, True)
    spare["truths"] = recipe["matrices"][0]["truths"]
    return Encoded(
        response=response,
        full=matrix,
        offset=encoder.column(recipe["offsets"], learn=True) if full.offsets else None,
        spare=remembered(spare) if needs_spare else None,
        own=own_matrices(),
        auxiliary={
            name: encoder.matrix(blueprint(parsed.terms, parsed.formula.intercept))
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
