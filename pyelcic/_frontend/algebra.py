"""Expands formulaic's syntax tree into terms, in its order, but stops at a limit.

formulaic's own expansion visits every k-tuple for a power k, and copies the terms at each `+`.
"""

from collections.abc import Callable, Iterable
from typing import Any

from pyelcic._frontend.formulaic_compat import operation
from pyelcic._inputs.formulas import too_many_terms
from pyelcic._limits import MAX_INTERACTIONS

Factors = tuple[str, ...]
Terms = dict[frozenset[str], Factors]


def as_terms(terms: Iterable[Factors]) -> Terms:
    return {frozenset(factors): factors for factors in terms}


def expand(node: Any, leaf: Callable[[Any], Terms], subtracted: set[frozenset[str]]) -> Terms:
    """Expand a tree into its terms, and add to `subtracted` those that a `-` takes away.

    `leaf` gives a token's terms, as a new dictionary.
    """
    pending = []
    while step := operation(node):  # a loop, since a long sum is deeper than Python's stack
        pending.append(step)
        node = step[1][0]
    terms = leaf(node)
    for symbol, (_, *others) in reversed(pending):
        if symbol not in {"+", "-", ":", "*", "/", "in", "**"}:
            raise ValueError("it has several parts, and must be like 'y ~ a + b'.")
        if not others:
            terms = terms if symbol == "+" else {}
        elif symbol == "**":
            terms = _power(terms, "".join(map("".join, expand(others[0], leaf, set()).values())))
        else:
            right = expand(others[0], leaf, subtracted)
            subtracted.update(right if symbol == "-" else ())
            terms = _combine(symbol, terms, right)
    return terms


def _combine(symbol: str, left: Terms, right: Terms) -> Terms:
    if symbol == "-":
        for key in right:
            left.pop(key, None)
        return left
    if symbol == ":":
        return _cross(left, right)
    if symbol == "in":
        return _combine("/", right, left)
    if symbol == "/":
        common = tuple(dict.fromkeys(factor for factors in left.values() for factor in factors))
        right = _cross(as_terms([common]), right)
    crossed = _cross(left, right) if symbol == "*" else {}
    for key, factors in (*right.items(), *crossed.items()):
        left.setdefault(key, factors)
    return left


def _cross(left: Terms, right: Terms) -> Terms:
    crossed: Terms = {}
    for first_key, first in left.items():
        for second_key, second in right.items():
            if (key := first_key | second_key) not in crossed:
                crossed[key] = first + tuple(f for f in second if f not in first_key)
                if len(crossed) > MAX_INTERACTIONS:
                    raise too_many_terms(f"more than {MAX_INTERACTIONS:,}")
    return crossed


def _power(terms: Terms, exponent: str) -> Terms:
    if not exponent.isdecimal() or int(exponent) < 1:
        raise ValueError("a power must be a positive integer.")
    result = terms
    for _ in range(min(int(exponent), len(terms)) - 1):
        result = _cross(result, terms)
    return result
