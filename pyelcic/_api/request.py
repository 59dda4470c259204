"""One call from Python: read its formulas and columns, and run the shared analysis on them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from pyelcic._analysis.double_selection import run_analysis
from pyelcic._analysis.pipeline import build_frames
from pyelcic._analysis.procedures.subsets import Subsets
from pyelcic._analysis.samples import draw_samples
from pyelcic._api.call import Call, read_call
from pyelcic._api.index import describe_index
from pyelcic._api.parsed_call import ParsedCall
from pyelcic._api.selection import Selection
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics
from pyelcic._frontend.columns import InputFrame
from pyelcic._frontend.curves import curve_of, line_values, subtracted_curves
from pyelcic._frontend.imputed import pool_states, read_tables
from pyelcic._inputs.curves import Lines, bendable_lines, named_lines, open_lines, place_knots
from pyelcic._inputs.frequencies import has_frequencies, warn_of_uncopied_terms
from pyelcic._inputs.imputations import each_imputation, refuse_contextual
from pyelcic._inputs.losses import telling_of_losses
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Sample
from pyelcic._inputs.variables import Variable
from pyelcic._results.record import Record


def run(function: str, arguments: Mapping[str, Any]) -> Selection:
    """Run `select_<function>`, given its arguments by name."""
    call, diagnostics = read_call(function, arguments), Diagnostics()
    tables = read_tables(arguments["data"], diagnostics)
    with numerics():
        bent, notes = _lines_to_bend(call, tables)
        with telling_of_losses(diagnostics):
            parsed, imputed = _draw(call, tables, bent, diagnostics)
            for note in notes:
                diagnostics.note(note)
            encoded, first = _encode(parsed, imputed, diagnostics), parsed[0]
            formulas = first.formulas.with_transforms(*first.transforms())
            samples = [own.sample for own in parsed]
            frames = build_frames(call.options, formulas, samples, encoded, diagnostics)
            record = run_analysis(frames, diagnostics)
    return Selection(_with_recipes(record, parsed))


def _draw(
    call: Call, tables: list[InputFrame], bent: list[str], diagnostics: Diagnostics
) -> tuple[list[ParsedCall], Collection[str]]:
    """Parse the call on each imputation, and give it its sample. Also name the imputed columns."""
    parsed = each_imputation(
        lambda table, _: ParsedCall(call, table, bent, len(tables) > 1), tables, diagnostics
    )
    data = [own.data for own in parsed]
    samples, imputed = draw_samples(call.options, parsed[0].formulas, data, diagnostics)
    for own, sample in zip(parsed, samples, strict=True):
        own.use(sample)
    return parsed, imputed


def _lines_to_bend(call: Call, tables: list[InputFrame]) -> tuple[list[str], list[str]]:
    """The terms to which `curves` adds a curve, and notes on that choice.

    It depends on the rows analysed, while `keep` and the candidates may name its curves. So the
    sample is first drawn quietly without those.
    """
    if not call.has_curves:
        return [], []
    procedure = replace(cast(Subsets, call.options.procedure), candidates="window")
    bare = replace(call, options=replace(call.options, procedure=procedure), listed=[], keep=[])
    with telling_of_losses(quiet := Diagnostics(silent=True)):
        first, *_ = parsed = _draw(bare, tables, [], quiet)[0]
    subtracted = subtracted_curves(first.full, first.parser)
    if call.curves is not None:
        return named_lines(call.curves, first.formulas.full, first.table.names, subtracted), []
    lines = _line_values(open_lines(first.formulas, subtracted), parsed, {})
    return bendable_lines(lines, [own.sample for own in parsed], call.knots)


def _line_values(lines: Iterable[str], parsed: list[ParsedCall], states: dict[str, Any]) -> Lines:
    return {
        line: [line_values(own.codes[line], own.encoder, states) for own in parsed]
        for line in lines
    }


def _encode(
    parsed: list[ParsedCall], imputed: Collection[str], diagnostics: Diagnostics
) -> list[Encoded]:
    """Build each imputation's matrices, with the knots and centres that they all share."""
    first, call, samples = parsed[0], parsed[0].call, [own.sample for own in parsed]
    # Otherwise the transforms learn from the very rows that they are built on, in the same pass.
    learns_first = len(parsed) > 1 or has_frequencies(first.sample)
    states = {}
    if learns_first:
        states = pool_states(each_imputation(ParsedCall.states, parsed, diagnostics))
    lines = dict.fromkeys(line for own in first.formulas.formulas for line in own.curves.values())
    values = _line_values(lines, parsed, states)
    for line, knots in place_knots(
        values, samples, call.knots, call.has_curves, diagnostics
    ).items():
        states[curve_of(first.codes[line])] = {"knots": knots}
    encoded = each_imputation(lambda own, _: own.encode(states), parsed, diagnostics)
    if not learns_first:
        return encoded

    encoded = [replace(own, own=[*own.own]) for own in encoded]
    contextual = first.contextual_terms()
    if has_frequencies(first.sample):
        warn_of_uncopied_terms(contextual, diagnostics)
    for term, variables in contextual.items():
        if set(variables) & set(imputed):
            raise refuse_contextual(term)
    return encoded


def _with_recipes(record: Record, parsed: list[ParsedCall]) -> Record:
    """Add what only Python's results keep: how to build new rows' columns, and the rows' labels."""
    first, recipes = parsed[0], list(map(ParsedCall.stored_recipe, parsed, record.parts))
    others = zip(record.other_imputations, recipes[1:], strict=True)
    sample = record.require_source().sample
    return replace(
        record,
        recipe=recipes[0],
        other_imputations=tuple(replace(own, recipe=recipe) for own, recipe in others),
        units=_unit_labels(first.table, first.given.get(sample.units_from, ()), sample),
        index=describe_index(first.table.frame.index[sample.rows[record.fitted_rows]]),
    )


def _unit_labels(table: InputFrame, ids: tuple[Variable, ...], sample: Sample) -> Array:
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
