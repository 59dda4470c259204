"""`curve(x)` in a parsed formula: the lines that it brings, and their values."""

import ast
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

from pyelcic._errors import InputError
from pyelcic._frontend.algebra import Factors, as_terms
from pyelcic._frontend.expressions import as_frame, evaluate
from pyelcic._frontend.matrices import Encoder, blueprint
from pyelcic._frontend.parsing import Parsed, Parser
from pyelcic._inputs.variables import Variable

CALL = re.compile(r"(?<![\w.])curve\(")


def curve_of(line: str) -> str:
    return f"curve({line})"


def line_of(code: str) -> str | None:
    """What is inside a factor that is a curve."""
    return code.removeprefix("curve(").removesuffix(")") if code.startswith("curve(") else None


def with_lines(parsed: Parsed, parser: Parser, bent: Collection[str] = ()) -> Parsed:
    """Put each curve's line before it, and a curve after each of the `bent` lines."""
    codes = dict.fromkeys(code for factors in parsed.factors for code in factors)
    for code in filter(CALL.search, (parsed.response, *parsed.offsets, *codes)):
        _check_call(code, code in codes, parser, parsed.formula.text)
    if not bent and not any(map(line_of, codes)):
        return parsed

    def completed(factors: Factors) -> Iterator[Factors]:
        yield from ((line,) for line in map(line_of, factors) if line)
        for straighter in product(*(filter(None, (line_of(code), code)) for code in factors)):
            yield tuple(dict.fromkeys(straighter))
        if len(factors) == 1 and parser.restore(factors[0]) in bent:
            yield (curve_of(factors[0]),)

    written = as_terms(parsed.factors)
    wanted = as_terms(term for factors in parsed.factors for term in completed(factors))
    for key in (wanted.keys() - written.keys()) & parsed.subtracted:
        raise InputError(
            f"'{parsed.formula.text}' subtracts '{parser.restore(':'.join(wanted[key]))}', but "
            "keeps a curve that needs it. Subtract the curve too."
        )
    terms = sorted((wanted | written).values(), key=len)
    lines = {code: line for factors in terms for code in factors if (line := line_of(code))}
    formula = replace(
        parsed.formula,
        terms=tuple(map(parser.describe, terms)),
        curves={parser.restore(code): parser.restore(line) for code, line in lines.items()},
    )
    if len(terms) > len(written):
        formula = replace(formula, text=formula.spell(2 ** len(terms) - 1).strip())
    return replace(parsed, formula=formula, terms=list(map(":".join, terms)), factors=terms)


def subtracted_curves(parsed: Parsed, parser: Parser) -> set[str]:
    """The lines whose curves the formula subtracts."""
    singles = (code for key in parsed.subtracted if len(key) == 1 for code in key)
    return {parser.restore(line) for line in map(line_of, singles) if line}


def line_values(line: str, encoder: Encoder, states: dict[str, Any]) -> Variable | None:
    """Evaluate aliased code on the encoder's rows. None unless it is one column of numbers."""
    if name := encoder.parser.columns.get(line):
        return encoder.lookup(name)
    plan = blueprint([line], False)
    plan["state"].update(states)
    matrix = encoder.matrix(plan)
    is_number = len(matrix.names) == 1 and not plan["levels"]
    return Variable(matrix.names[0], matrix.values[0]) if is_number else None


def find_transforms(codes: Iterable[str], encoder: Encoder) -> tuple[dict[str, str], set[str]]:
    """The column behind each aliased factor that is a numeric function of one, and the splines.

    A function with two values, such as I(x > 0), is an indicator, and no line.
    """
    parser, columns, splines = encoder.parser, {}, set()
    for code in codes:
        if code in parser.columns or line_of(code) or code.startswith(("C(", "factor(")):
            continue
        names = parser.variables(code)
        if len(names) != 1 or encoder.lookup(names[0]).is_labelled:
            continue
        frame = as_frame(code, parser, encoder.lookup, pd.RangeIndex(encoder.n_rows))
        try:
            values = pd.DataFrame(evaluate(code, frame, parser))
        except (InputError, ValueError):  # only formulaic can make columns of it
            continue
        if all(dtype.kind in "fiu" for dtype in values.dtypes):
            if values.shape[1] > 1:
                splines.add(parser.restore(code))
            if values.shape[1] > 1 or values.nunique().item() > 2:
                columns[parser.restore(code)] = names[0]
    return columns, splines


def _check_call(code: str, is_factor: bool, parser: Parser, text: str) -> None:
    call, shown = ast.parse(code, mode="eval").body, parser.restore(code)
    is_curve = isinstance(call, ast.Call) and ast.unparse(call.func) == "curve"
    if not (is_factor and is_curve) or len(CALL.findall(code)) > 1:
        raise InputError(f"curve() must be a term, or part of an interaction, unlike in '{shown}'.")
    assert isinstance(call, ast.Call)
    if len(call.args) != 1 or call.keywords:
        raise InputError(f"curve() takes one column, unlike '{shown}'. `knots` sets their number.")
    line = ast.unparse(call.args[0])
    if isinstance(call.args[0], ast.Name):
        if line not in parser.columns:
            parser.refuse_unknown(line, text)
    elif not isinstance(call.args[0], ast.Call) or line.startswith("offset("):
        raise InputError(
            f"curve() takes a column or a function of one, unlike '{shown}'. Put arithmetic in I()."
        )
