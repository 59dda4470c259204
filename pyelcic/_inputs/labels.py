"""Reads a term from its label, for a front end that is given nothing else."""

import re
from collections.abc import Iterable

from pyelcic._inputs.formulas import Term

BRACKET_OR_COLON = re.compile(r""""[^"]*"|'[^']*'|`[^`]*`|[][(){}:]""")


def factors_of(term: str) -> list[str]:
    """Split a term at the colons that are outside brackets and quotes."""
    if "(" not in term and "`" not in term:
        return term.split(":")
    depth, cuts = 0, [-1]
    for match in BRACKET_OR_COLON.finditer(term):
        depth += (match[0] in "([{") - (match[0] in ")]}")
        if match[0] == ":" and not depth:
            cuts.append(match.start())
    return [term[start + 1 : end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]


def named_in(
    code: str, names: Iterable[str], pattern: str = r"(?<![\w.])%s(?![\w.])"
) -> tuple[str, ...]:
    """Those of `names` that stand in the code, where `pattern` has its %s."""
    return tuple(n for n in names if n in code and re.search(pattern % re.escape(n), code))


def term_of_label(label: str, names: Iterable[str] = ()) -> Term:
    variables = named_in(label, names)
    return Term(label, label, tuple(factors_of(label)), variables, label.strip("`") in variables)
