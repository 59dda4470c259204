"""`curve(x)` in a parsed formula: the lines that it brings, and their values."""

import ast
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from pyelcic._errors import InputError
from pyelcic._frontend.algebra import Factors, as_terms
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
    """With each curve's line before it, and with a curve after each of the `bent` lines."""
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
    """By their lines."""
    singles = (code for key in parsed.subtracted if len(key) == 1 for code in key)
    return {parser.restore(line) for line in map(line_of, singles) if line}


def line_values(line: str, encoder: Encoder, states: dict[str, Any]) -> Variable | None:
    """Aliased code on the encoder's rows. None unless it is one column of numbers."""
    if name := encoder.parser.columns.get(line):
        return encoder.lookup(name)
    plan = blueprint([line], False)
    plan["state"].update(states)
    matrix = encoder.matrix(plan)
    is_number = len(matrix.names) == 1 and not plan["levels"]
    return Variable(matrix.names[0], matrix.values[0]) if is_number else None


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
