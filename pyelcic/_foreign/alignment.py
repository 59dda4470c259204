"""Put fits on one order of rows, or say why they cannot be compared."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pyelcic._core.data.family import Family
from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._foreign.description import ForeignFit
from pyelcic._inputs.variables import Variable

REFIT = "Refit them to the same rows, dropping incomplete ones first."


def align(fit: ForeignFit, label: Any, reference: ForeignFit, reference_label: Any) -> ForeignFit:
    pair = f"The fits '{reference_label}' and '{label}'"
    kinds = [e and (e.kind, e.arguments, e.levels) for e in (fit.equations, reference.equations)]
    if kinds[0] != kinds[1]:
        raise InputError(
            f"{pair} are different kinds of model, or differ in their quantile, link or levels, "
            "and so have different equations. Compare fits of one kind."
        )
    if not _same_equations(fit.family, reference.family):
        raise InputError(
            f"{pair} have different families ({reference.family}; {fit.family}), and so different "
            "equations. Compare fits of one family and link, with any shape parameter (a negative "
            "binomial's alpha, which is 1/theta) fixed at one value."
        )
    if len(fit.y) != len(reference.y):
        raise InputError(
            f"{pair} use different rows ({len(reference.y):,} and {len(fit.y):,}). {REFIT}"
        )
    reasons = []
    for order in _orders(fit.rows, reference.rows, len(fit.y)):
        moved = fit.take(order)
        if not same_values(moved.y, reference.y):
            continue
        reasons.append(_difference(moved, reference))
        if reasons[-1] is None:
            return moved
    if reasons:
        raise InputError(f"{pair} {reasons[-1]}")
    if same_values(np.sort(fit.y), np.sort(reference.y)):
        raise InputError(f"{pair} have their rows in different orders. Fit them to one data frame.")
    if fit.response != reference.response:
        raise InputError(
            f"{pair} have different outcomes ('{reference.response}' and '{fit.response}'). "
            "Criteria compare one outcome only."
        )
    raise InputError(f"{pair} use different rows, or code the outcome differently. {REFIT}")


def _same_equations(left: Family, right: Family) -> bool:
    """Whether two families agree to rounding, since one program's alpha is another's 1/theta."""

    def close(first: Any, second: Any) -> bool:
        numbers = isinstance(first, float) and isinstance(second, float)
        return math.isclose(first, second, rel_tol=1e-9) if numbers else bool(first == second)

    return (
        (left.name, left.link_name) == (right.name, right.link_name)
        and close(left.parameter, right.parameter)
        and close(left.link_parameter, right.link_parameter)
    )


def same_values(left: Array, right: Array) -> bool:
    """Whether two arrays are equal, but for what a round trip through a text file loses."""
    spread = float(np.ptp(right)) or 1.0
    return bool(np.abs(left - right).max() <= 1e-9 * spread + 1e-14 * np.abs(right).max())


def _orders(own: Array | None, reference: Array | None, n: int) -> Iterator[Array]:
    """Ways in which the rows might correspond: by label, as they are, or before some sorting."""
    if own is not None and reference is not None:
        mine, theirs = own.astype(str), reference.astype(str)
        if len(set(mine)) == n and set(mine) == set(theirs):
            yield np.argsort(mine)[np.argsort(np.argsort(theirs))]
    for mine in _sortings(own, n):
        for theirs in _sortings(reference, n):
            yield mine[np.argsort(theirs)]


def _sortings(labels: Array | None, n: int) -> list[Array]:
    try:
        return [np.arange(n)] + ([] if labels is None else [np.argsort(labels.astype(float))])
    except (TypeError, ValueError):
        return [np.arange(n)]


def _difference(fit: ForeignFit, reference: ForeignFit) -> str | None:
    """What, besides the outcome, shows that two fits are not of the same data."""
    for name in fit.variables.keys() & reference.variables.keys():
        mine, theirs = fit.variables[name], reference.variables[name]
        if mine.is_labelled or theirs.is_labelled:
            same = _same_partition(mine.values, theirs.values)
        else:  # another origin or unit is no obstacle
            same = same_values(mine.values, theirs.values) or (
                abs(np.corrcoef(mine.values, theirs.values)[0, 1]) > 1 - 1e-10
            )
        if not same:
            return f"have different values of '{name}', so they use different rows. {REFIT}"
    if fit.equations and reference.equations:
        own, other = fit.equations.columns, reference.equations.columns
        for name in sorted(own.keys() | other.keys()):
            agree = _same_partition if name in {"strata", "groups"} else same_values
            if name not in own or name not in other or not agree(own[name], other[name]):
                return f"differ in their {name.replace('groups', 'clusters')}. Refit them alike."
    ones = np.ones(len(fit.y))
    if not same_values(*(ones if f.weights is None else f.weights for f in (fit, reference))):
        return "have different weights. Refit them with the same ones."
    if (
        fit.dependence
        and reference.dependence
        and not _same_partition(fit.dependence.subjects, reference.dependence.subjects)
    ):
        return "have different clusters. Refit them with the same ids."
    return None


def variable_versions(fits: Sequence[ForeignFit]) -> list[dict[str, int]]:
    """Number the versions of each variable (its units or labels) that each aligned fit has."""
    known: dict[str, list[Variable]] = {}

    def version(name: str, variable: Variable) -> int:
        others = known.setdefault(name, [])
        same = (number for number, other in enumerate(others) if _is_same(variable, other))
        if (found := next(same, len(others))) == len(others):
            others.append(variable)
        return found

    return [{name: version(name, own) for name, own in fit.variables.items()} for fit in fits]


def _is_same(left: Variable, right: Variable) -> bool:
    if not (left.is_labelled or right.is_labelled):
        return same_values(left.values, right.values)
    firsts = np.unique(left.values, return_index=True)[1]
    return all(left.show(left.values[row]) == right.show(right.values[row]) for row in firsts)


def _same_partition(left: Array, right: Array) -> bool:
    pairs = np.unique(np.column_stack([left, right]), axis=0)
    return len(pairs) == len(np.unique(left)) == len(np.unique(right))
