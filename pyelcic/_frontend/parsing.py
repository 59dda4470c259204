"""Formula strings, parsed by formulaic with every column name replaced by an alias.

formulaic evaluates terms as Python. With aliases no name from the data is ever part of that code,
and any name works: keywords, quotes, dots, or those of transforms such as `center`.
"""

import ast
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from keyword import iskeyword
from typing import Any

from pyelcic._errors import InputError, listing
from pyelcic._frontend import formulaic_compat as formulaic
from pyelcic._frontend.algebra import Factors, Terms, as_terms, expand
from pyelcic._inputs.formulas import Formula, Term, too_many_terms
from pyelcic._limits import MAX_INTERACTIONS

ALIAS = re.compile(r"\b_c(\d+)_\b")
MODULES = {"np", "contr"}
DOT = "_all_columns_"
PLAIN_SUM = re.compile(r"\s*_c\d+_\s*(\+\s*_c\d+_\s*)*")
DECLARED_FACTOR = re.compile(r"\b(?:C|factor)\(\s*_c(\d+)_\s*[,)]")
LOGARITHM, SUBTRACTED = re.compile(r"\blog\w*\("), re.compile(r"-\s*_c\d+_")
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
    """A formula, with the aliased code of its outcome, terms, offsets and subtracted terms."""

    formula: Formula
    response: str
    terms: list[str]
    offsets: list[str]
    factors: list[Factors]
    subtracted: set[frozenset[str]]


class Parser:
    """Parses formulas on one data frame. `.` leaves out the `reserved` columns, such as ids.

    `rewrite` may replace the code of a factor that is not a bare column.
    """

    def __init__(self, names: Sequence[str], reserved: Collection[str] = ()) -> None:
        self.names, self.reserved = list(names), set(reserved)
        self.aliases = {name: f"_c{position}_" for position, name in enumerate(names)}
        self.columns = {alias: name for name, alias in self.aliases.items()}
        self.rewrite: Callable[[str], str] = str
        self._derived: set[str] = set()

    def derive(self, name: str) -> str:
        """The alias of a further column, whose name is the expression that makes it."""
        if name in self.aliases:
            raise InputError(f"'{name}' is both a column and an expression. Rename the column.")
        alias = self.aliases[name] = f"_c{len(self.names)}_"
        self.columns[alias] = name
        self.names.append(name)
        self.reserved.add(name)
        self._derived.add(name)
        return alias

    def parse(self, text: Any, argument: str, everything: Parsed | None = None) -> Parsed:
        """Parse a formula. `.` is the terms of `everything`, or else the columns not yet used."""
        if not isinstance(text, str):
            raise InputError(f"`{argument}` must be a string such as 'y ~ a + b', not {text!r}.")
        left, _, right = self._alias(text).rpartition("~")
        dot: list[Factors] = []
        if DOT in right and everything:
            dot = everything.factors or [("1",)]
        elif DOT in right:
            unused = self.reserved | set(self.variables(left))
            dot = [(code,) for name, code in self.aliases.items() if name not in unused] or [("1",)]

        outcome = f"0 + {_as_arithmetic(left)}"
        is_pair = left.lstrip().startswith("cbind(")
        outcomes = self._terms(outcome, text, [], set()) if left.strip() and not is_pair else []
        if is_pair or len(outcomes) > 1 or any(len(factors) > 1 for factors in outcomes):
            raise InputError(
                f"'{text}' has more than one outcome. Wrap arithmetic in I(); give binomial "
                "counts as proportions, with the trials as `weights`."
            )
        response = outcomes[0][0] if outcomes else ""
        subtracted: set[frozenset[str]] = set()
        parts = self._terms(right, text, dot, subtracted)
        computed = [f for f in parts if len(f) > 1 or f[0] not in self.columns]
        offsets = [factors[0] for factors in computed if _is_offset(factors, text)]
        others = {("1",), *((offset,) for offset in offsets)}
        terms = [factors for factors in parts if factors not in others]
        declared = DECLARED_FACTOR.findall(" ".join({code for f in computed for code in f}))
        starts = self.variables(" ".join(SUBTRACTED.findall(left)))
        formula = Formula(
            text=text,
            response=self.restore(response),
            intercept=("1",) in parts,
            terms=tuple(map(self.describe, terms)),
            offsets=tuple(map(self.restore, offsets)),
            response_variables=self.variables(response),
            offset_variables=self.variables(" ".join(offsets)),
            declared=frozenset(self.names[int(n)] for n in declared),
            has_dot=DOT in left + right,
            has_log_outcome=bool(LOGARITHM.search(left)),
            end_variables=tuple(n for n in self.variables(left) if n not in starts),
        )
        codes = [":".join(factors) for factors in terms]
        absent = subtracted.difference(as_terms(terms)) if subtracted else subtracted
        return Parsed(formula, response, codes, offsets, terms, absent)

    def variables(self, code: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.names[int(number)] for number in ALIAS.findall(code)))

    def mentioned(self, text: str) -> tuple[str, ...]:
        """The columns that a formula's text names."""
        return self.variables(self._alias(text))

    def restore(self, code: str, quote: bool = True) -> str:
        def name_of(match: re.Match[str]) -> str:
            name = self.names[int(match[1])]
            return self._quote(name) if quote else name

        return ALIAS.sub(name_of, code)

    def _quote(self, name: str) -> str:
        is_code = (name.isidentifier() and not iskeyword(name)) or name in self._derived
        return name if is_code else f"`{name}`"

    def describe(self, factors: Factors) -> Term:
        if len(factors) == 1 and (name := self.columns.get(factors[0])):
            code = self._quote(name)
            return Term(name, code, (code,), (name,), is_column=True)
        if all(factor in self.columns for factor in factors):
            names = tuple(self.columns[factor] for factor in factors)
            codes = tuple(map(self._quote, names))
            return Term(":".join(names), ":".join(codes), codes, names)
        code = ":".join(factors)
        return Term(
            name=self.restore(code, quote=False),
            code=self.restore(code),
            factors=tuple(map(self.restore, factors)),
            variables=self.variables(code),
        )

    def _alias(self, text: str) -> str:
        """Write aliases for names, `**` for R's `^`, and a name for `.`."""

        def replace(match: re.Match[str]) -> str:
            quoted = match["quoted"] if match["patsy"] is None else match["patsy"]
            if quoted is not None:
                return f" {self.aliases.get(quoted) or self.refuse_unknown(quoted, text)} "
            if match["dot"] or match["caret"]:
                return f" {DOT} " if match["dot"] else "**"
            name, use = match["name"] or "", match["use"] or ""
            if name in self.aliases and not use:
                return self.aliases[name]
            head, dot, attribute = name.partition(".")
            if dot and attribute[:1].isalpha() and head in self.aliases and head not in MODULES:
                return f"{self.aliases[head]}.{attribute}{use}"
            return match[0]

        return TOKEN.sub(replace, text)

    def _terms(
        self, code: str, text: str, dot: list[Factors], subtracted: set[frozenset[str]]
    ) -> list[Factors]:
        """The terms of one side, lowest order first."""
        if code.strip() == DOT:
            return [("1",), *dot]
        if PLAIN_SUM.fullmatch(code):  # formulaic's tokenizer is slow over thousands of terms
            return [("1",), *((alias,) for alias in dict.fromkeys(re.findall(r"\w+", code)))]

        def leaf(token: Any) -> Terms:
            own, kind = formulaic.read_token(token)
            if own == DOT:
                return as_terms(dot)
            if kind != "python":
                return as_terms([(own,)])
            if DOT in own:
                raise ValueError("'.' stands for terms, and cannot be inside a function.")
            return as_terms([(self.rewrite(_factor_code(own)),)])

        try:
            tree = formulaic.syntax_tree(code)
            self._check_tokens(formulaic.tokens(code), text)
            terms = sorted(expand(tree, leaf, subtracted).values(), key=_order)
            if literal := [":".join(f) for f in terms if _order(f) < len(f)]:
                formulaic.check_terms(" + ".join(literal))
        except InputError:
            raise
        except (formulaic.FormulaicError, SyntaxError, ValueError) as error:
            reason = self.restore(str(error).splitlines()[0])
            raise InputError(f"The formula '{text}' cannot be read: {reason}") from None
        if sum(len(factors) > 1 for factors in terms) > MAX_INTERACTIONS:
            raise too_many_terms(f"{len(terms):,}")
        return terms

    def _check_tokens(self, tokens: list[tuple[str, str]], text: str) -> None:
        """Catch what formula algebra passes over: a misspelt name after `-`, and x^2."""
        for (token, kind), (following, _) in pairwise([*tokens, ("", "")]):
            if token == DOT:
                continue
            if kind == "name" and not ALIAS.fullmatch(token):
                self.refuse_unknown(self.restore(token), text)
            if kind in {"name", "python"} and following == "**":
                name = self.restore(token)
                raise InputError(
                    f"In '{text}', a power of '{name}' only crosses it with itself. For the "
                    f"arithmetic power, write I({name}**2)."
                )

    def refuse_unknown(self, name: str, text: str) -> str:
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


def _as_arithmetic(outcome: str) -> str:
    """Wrap an outcome's arithmetic in I(): the algebra of terms would read a - b as a.

    A plain sum is left to be refused: statsmodels reads it as successes and failures.
    """
    try:
        tree = ast.parse(outcome.strip(), mode="eval").body
    except SyntaxError:
        return outcome
    is_sum = PLAIN_SUM.fullmatch(outcome) or isinstance(getattr(tree, "op", None), ast.BitOr)
    return f"I({outcome})" if isinstance(tree, ast.BinOp | ast.UnaryOp) and not is_sum else outcome


def _order(factors: Factors) -> int:
    return sum(factor[0] not in "0123456789.'\"" for factor in factors)


def _factor_code(expression: str) -> str:
    tree = _CountTruths().visit(ast.parse(expression.strip(), mode="eval")).body
    code = ast.unparse(tree)
    return code if isinstance(tree, ast.Call) and re.match(r"[\w.]+\(", code) else f"I({code})"


def _is_offset(factors: Factors, text: str) -> bool:
    found = any(factor.startswith("offset(") for factor in factors)
    if found and len(factors) > 1:
        raise InputError(
            f"'{text}' has an offset inside an interaction. Make it a term of its own."
        )
    return found
