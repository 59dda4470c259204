"""One call from Python: read its formulas and columns, and run the shared analysis on them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyelcic._analysis.double_selection import run_analysis
from pyelcic._analysis.imputed import Samples
from pyelcic._analysis.interfaces import ModelFrame
from pyelcic._api.index import describe_index
from pyelcic._api.reading import Reading
from pyelcic._api.selection import Selection
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._errors import Diagnostics
from pyelcic._frontend.columns import InputFrame
from pyelcic._frontend.curves import curve_of, line_values, subtracted_curves
from pyelcic._frontend.imputed import pool_states, read_tables
from pyelcic._inputs.curves import Lines, bendable_lines, named_lines, open_lines, place_knots
from pyelcic._inputs.frequencies import has_frequencies, warn_of_uncopied_terms
from pyelcic._inputs.imputations import in_imputation, refuse_contextual
from pyelcic._inputs.options import as_list
from pyelcic._inputs.sample import Sample
from pyelcic._inputs.variables import Variable


def run(function: str, arguments: Mapping[str, Any]) -> Selection:
    """`arguments` are those of the public function, by name."""
    diagnostics = Diagnostics()
    tables, samples = read_tables(arguments["data"], diagnostics), Samples(diagnostics)
    bent, notes = _lines_to_bend(function, arguments, tables)
    readings = _draw(function, arguments, tables, bent, samples)
    for note in notes:
        diagnostics.note(note)
    with numerics():
        encode = _encode_imputations if len(tables) > 1 else _encode_one
        record = run_analysis(encode(readings, samples))

    first, recipes = readings[0], list(map(Reading.stored_recipe, readings, record.parts))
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


def _draw(
    function: str,
    arguments: Mapping[str, Any],
    tables: list[InputFrame],
    bent: list[str],
    samples: Samples,
) -> list[Reading]:
    readings = []
    for number, table in enumerate(tables, 1):
        with in_imputation(number, samples.diagnostics):
            readings.append(Reading(function, arguments, table, bent, len(tables) > 1))
    with numerics():
        for reading in readings:
            reading.draw(samples)
    return readings


def _lines_to_bend(
    function: str, arguments: Mapping[str, Any], tables: list[InputFrame]
) -> tuple[list[str], list[str]]:
    """The terms to which `curves` adds a curve, and notes on that choice.

    It depends on the rows analysed, while `keep` and the candidates may name its curves. So the
    sample is first drawn quietly without those.
    """
    names = as_list(arguments.get("curves"), "curves")
    if not names:
        return [], []
    bare, samples = (
        {**arguments, "candidates": "window", "keep": ()},
        Samples(Diagnostics(silent=True)),
    )
    first, *_ = readings = _draw(function, bare, tables, [], samples)
    subtracted = subtracted_curves(first.full, first.parser)
    if not isinstance(arguments["curves"], str) or names != ["all"]:
        return named_lines(names, first.formulas.full, first.table.names, subtracted), []
    with numerics():
        lines = _line_values(open_lines(first.formulas, subtracted), readings, {})
        return bendable_lines(lines, samples.drawn, first.knots)


def _line_values(lines: Iterable[str], readings: list[Reading], states: dict[str, Any]) -> Lines:
    return {
        line: [line_values(own.codes[line], own.encoder, states) for own in readings]
        for line in lines
    }


def _encode_one(readings: list[Reading], samples: Samples) -> list[ModelFrame]:
    (reading,), diagnostics = readings, samples.diagnostics
    if not has_frequencies(reading.sample):
        return [reading.encode(_with_knots({}, readings, samples), diagnostics)]
    return _encode_sharing(reading.states(diagnostics), readings, samples)


def _encode_imputations(readings: list[Reading], samples: Samples) -> list[ModelFrame]:
    """They share their knots and centres, so no term may depend on the other imputed rows."""
    diagnostics, learnt = samples.diagnostics, []
    for number, reading in enumerate(readings, 1):
        with in_imputation(number, diagnostics) as own:
            learnt.append(reading.states(own))
    studies = _encode_sharing(pool_states(learnt), readings, samples)
    for term, variables in readings[0].contextual_terms().items():
        if samples.imputed.intersection(variables):
            raise refuse_contextual(term)
    return studies


def _encode_sharing(
    states: dict[str, Any], readings: list[Reading], samples: Samples
) -> list[ModelFrame]:
    """With knots and centres that were not learnt from each sample's own rows."""
    states = _with_knots(states, readings, samples)
    studies = [reading.encode(states, samples.diagnostics) for reading in readings]
    studies = [replace(s, encoded=replace(s.encoded, own=[*s.encoded.own])) for s in studies]
    if any(map(has_frequencies, samples.drawn)):
        warn_of_uncopied_terms(readings[0].contextual_terms(), samples.diagnostics)
    return studies


def _with_knots(
    states: dict[str, Any], readings: list[Reading], samples: Samples
) -> dict[str, Any]:
    """Add the curves' knots to what the other transforms have learnt."""
    first = readings[0]
    lines = dict.fromkeys(line for own in first.formulas.formulas for line in own.curves.values())
    values = _line_values(lines, readings, states)
    knots = place_knots(values, samples.drawn, first.knots, first.has_curves, samples.diagnostics)
    return states | {curve_of(first.codes[line]): {"knots": own} for line, own in knots.items()}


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
