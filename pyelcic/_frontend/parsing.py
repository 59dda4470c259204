"""Formula strings, parsed by formulaic with every column name replaced by an alias.

formulaic evaluates terms as Python. With aliases no name from the data is ever part of that code,
and any name works: keywords, quotes, dots, or those of transforms such as `center`.
"""

import ast
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from keyword import iskeyword
from typing import Any

import formulaic
from formulaic.errors import FormulaicError
from formulaic.parser.algos import tokenize

from pyelcic._errors import InputError, listing
from pyelcic._inputs.formulas import Formula, Term

ALIAS = re.compile(r"\b_c(\d+)_\b")
PLAIN_SUM = re.compile(r"\s*_c\d+_\s*(\+\s*_c\d+_\s*)*")
DECLARED_FACTOR = re.compile(r"\b(?:C|factor)\(\s*_c(\d+)_\s*[,)]")
TOKEN = re.compile(
    r"""`(?P<quoted>[^`]*)`
    | \bQ\((?P<quote>['"])(?P<patsy>.*?)(?P=quote)\)
    | "[^"]*" | '[^']*'
    | \d+\.?\d*(?:[eE][-+]?\d+)? | \.\d+
    | (?P<name>[^\W\d][\w.]*)(?P<use>\s*\(|\s*=(?!=))?
    | (?P<dot>(?<![\w)\]`])\.(?!\w))
    | (?P<caret>\^)""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Parsed:
    """A formula, with the aliased code of its outcome, terms and offsets."""

    formula: Formula
    response: str
    terms: list[str]
    offsets: list[str]


class Parser:
    """`reserved` columns are ids and the like, which `.` leaves out."""

    def __init__(self, names: Sequence[str], reserved: Collection[str] = ()) -> None:
        self.names, self.reserved = list(names), set(reserved)
        self.aliases = {name: f"_c{position}_" for position, name in enumerate(names)}

    def parse(self, text: Any, argument: str, everything: Parsed | None = None) -> Parsed:
        """`.` is the terms of `everything`, or else the columns not otherwise used."""
        if not isinstance(text, str):
            raise InputError(f"`{argument}` must be a string such as 'y ~ a + b', not {text!r}.")
        left, _, right = self._alias(text).rpartition("~")
        if "\0" in right:
            unused = self.reserved | set(self.variables(left))
            codes = [alias for name, alias in self.aliases.items() if name not in unused]
            dot = " + ".join(everything.terms if everything else codes) or "1"
            right = dot if right.strip() == "\0" else right.replace("\0", f"({dot})")

        outcomes = self._terms(f"0 + {left}", text) if left.strip() else []
        if len(outcomes) > 1 or any(len(factors) > 1 for factors in outcomes):
            raise InputError(
                f"'{text}' has more than one outcome. Wrap arithmetic in I(); give binomial "
                "counts as proportions, with the trials as `weights`."
            )
        response = outcomes[0][0] if outcomes else ""
        parts = self._terms(right, text)
        offsets = [factors[0] for factors in parts if _is_offset(factors, text)]
        terms = [f for f in parts if f != ["1"] and not _is_offset(f, text)]
        formula = Formula(
            text=text,
            response=self.restore(response),
            intercept=["1"] in parts,
            terms=tuple(map(self._describe, terms)),
            offsets=tuple(map(self.restore, offsets)),
            response_variables=self.variables(response),
            offset_variables=self.variables(" ".join(offsets)),
            declared=frozenset(self.names[int(n)] for n in DECLARED_FACTOR.findall(right)),
        )
        return Parsed(formula, response, [":".join(factors) for factors in terms], offsets)

    def variables(self, code: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.names[int(number)] for number in ALIAS.findall(code)))

    def restore(self, code: str, quote: bool = True) -> str:
        def name_of(match: re.Match[str]) -> str:
            name = self.names[int(match[1])]
            return (
                name if not quote or (name.isidentifier() and not iskeyword(name)) else f"`{name}`"
            )

        return ALIAS.sub(name_of, code)

    def _describe(self, factors: list[str]) -> Term:
        code = ":".join(factors)
        return Term(
            name=self.restore(code, quote=False),
            code=self.restore(code),
            factors=tuple(map(self.restore, factors)),
            variables=self.variables(code),
        )

    def _alias(self, text: str) -> str:
        """Aliases for names, `**` for R's `^`, and a NUL for `.`."""

        def replace(match: re.Match[str]) -> str:
            quoted = match["quoted"] if match["patsy"] is None else match["patsy"]
            if quoted is not None:
                return f" {self.aliases.get(quoted) or self._unknown(quoted, text)} "
            if match["dot"] or match["caret"]:
                return "\0" if match["dot"] else "**"
            name, use = match["name"] or "", match["use"] or ""
            if name in self.aliases and not use:
                return self.aliases[name]
            head, dot, attribute = name.partition(".")
            if dot and attribute[:1].isalpha() and head in self.aliases.keys() - {"np", "contr"}:
                return f"{self.aliases[head]}.{attribute}{use}"
            return match[0]

        return TOKEN.sub(replace, text)

    def _terms(self, code: str, text: str) -> list[list[str]]:
        """The terms of one side, as lists of factors."""
        if PLAIN_SUM.fullmatch(code):  # formulaic takes seconds over thousands of terms
            return [["1"], *([alias] for alias in dict.fromkeys(re.findall(r"\w+", code)))]
        try:
            terms, tokens = formulaic.Formula(code), list(tokenize(code))
        except (FormulaicError, SyntaxError, ValueError) as error:
            reason = self.restore(str(error).splitlines()[0])
            raise InputError(f"The formula '{text}' cannot be read: {reason}") from None
        if not isinstance(terms, formulaic.SimpleFormula):
            raise InputError(f"The formula '{text}' has several parts; it must be 'y ~ a + b'.")
        self._check_tokens(tokens, text)
        return [[_factor_code(factor) for factor in term.factors] for term in terms]

    def _check_tokens(self, tokens: list[Any], text: str) -> None:
        """Catch what formula algebra passes over: a misspelt name after `-`, and x^2."""
        for token, following in zip(tokens, [*tokens[1:], None], strict=True):
            if token.kind.value == "name" and not ALIAS.fullmatch(token.token):
                self._unknown(self.restore(token.token), text)
            if token.kind.value in {"name", "python"} and following and following.token == "**":
                name = self.restore(token.token)
                raise InputError(
                    f"In '{text}', a power of '{name}' only crosses it with itself. For the "
                    f"arithmetic power, write I({name}**2)."
                )

    def _unknown(self, name: str, text: str) -> str:
        raise InputError(
            f"The data have no column '{name}', which '{text}' uses. They have "
            f"{listing(self.names, 12)}. A name with spaces or symbols goes in backticks."
        )


class _CountTruths(ast.NodeTransformer):
    """Makes (a > 0) + (b > 0) a count, where NumPy would give their `or`."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.BinOp:
        self.generic_visit(node)
        if isinstance(node.op, ast.Add | ast.Sub) and self._is_truth(node.left):
            node.left = ast.BinOp(ast.Constant(1), ast.Mult(), node.left)
        return node

    @staticmethod
    def _is_truth(node: ast.expr) -> bool:
        logical = isinstance(getattr(node, "op", None), ast.BitAnd | ast.BitOr | ast.Invert)
        return logical or isinstance(node, ast.Compare)


def _factor_code(factor: Any) -> str:
    if factor.eval_method.value != "python":
        return factor.expr
    tree = _CountTruths().visit(ast.parse(factor.expr, mode="eval")).body
    code = ast.unparse(tree)
    return code if isinstance(tree, ast.Call) and re.match(r"[\w.]+\(", code) else f"I({code})"


def _is_offset(factors: list[str], text: str) -> bool:
    found = any(factor.startswith("offset(") for factor in factors)
    if found and len(factors) > 1:
        raise InputError(
            f"'{text}' has an offset inside an interaction. Make it a term of its own."
        )
    return found
