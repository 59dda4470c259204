"""Which terms may bend, where their knots go, and the spline itself.

A *line* is the term inside a `curve()`, such as x or log(x), as its front end spells it.
"""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from pyelcic._core.data.weighted import quantiles
from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import InputError, counted, listing
from pyelcic._inputs.formulas import Formula, Formulas, Term
from pyelcic._inputs.imputations import pool_knots
from pyelcic._inputs.sample import Sample
from pyelcic._inputs.variables import Variable

# Harrell's quantiles, for each number of knots.
LEVELS = {3: (0.1, 0.5, 0.9), 4: (0.05, 0.35, 0.65, 0.95), 5: (0.05, 0.275, 0.5, 0.725, 0.95)}
USUAL_KNOTS = 3
ENOUGH_VALUES = 10
MERGED = 1e-8  # as a share of the distance between the outer knots

# Each line on each imputation's sample. It is None where it has several columns.
Lines = Mapping[str, Sequence[Variable | None]]


def bends(x: Array, knots: Sequence[float]) -> list[Array]:
    """The non-linear columns of a restricted cubic spline, in Harrell's form and x's units.

    Past the last knot the cubes would cancel and lose their digits, so that part is a line.
    """
    width = knots[-1] - knots[0]
    *inner, before, last = knots

    def cube(knot: float) -> Array:
        return (np.clip(x - knot, 0, last - knot) / width) ** 3

    return [
        width * (cube(knot) - (last - knot) / (last - before) * cube(before))
        + 3 * ((last - knot) / width) * ((before - knot) / width) * np.maximum(x - last, 0)
        for knot in inner
    ]


def read_knot_count(value: Any) -> int:
    if value is None:
        return USUAL_KNOTS
    if not isinstance(value, Real) or value not in LEVELS:
        shown = f"{value:g}" if isinstance(value, float) else repr(np.asarray(value).tolist())
        raise InputError(
            f"`knots` is the number of knots, and must be 3, 4 or 5, not {shown}. To place them "
            "yourself, write a spline such as bs() in the formula."
        )
    return int(float(value))


def named_lines(
    names: Sequence[Any], full: Formula, columns: Sequence[str], subtracted: Collection[str]
) -> list[str]:
    """The lines that `curves` names. The formula has taken away the curves of the `subtracted`."""
    known = {name: term.factors[0] for term in _main_effects(full) for name in _spellings(term)}
    lines = []
    for name in map(str, names):
        line = known.get(name) or (None if name in columns else known.get(name.replace(" ", "")))
        if line is None and name not in columns and name.isidentifier():
            raise InputError(
                f"`curves` names '{name}', but the data have no such column. They have "
                f"{listing(columns, 12)}."
            )
        if line is None:
            raise InputError(
                f"`curves` names '{name}', which is not a main effect of the formula. Add it, or "
                f"name one of {listing((term.name for term in _main_effects(full)), 12) or 'none'}."
            )
        if line in subtracted:
            raise InputError(f"`curves` names '{name}', whose curve the formula subtracts. Choose.")
        lines.append(line)
    return lines


def open_lines(formulas: Formulas, subtracted: Collection[str]) -> list[str]:
    """The terms that `curves="all"` looks at."""
    full = formulas.full
    exposed = set(formulas.exposure.covariates if formulas.exposure else ())
    return [
        term.factors[0]
        for term in _main_effects(full)
        if term.factors[0] not in {*subtracted, *full.curves.values()}
        and exposed.isdisjoint(term.variables)
    ]


def bendable_lines(
    lines: Lines, samples: Sequence[Sample], knots: Any
) -> tuple[list[str], list[str]]:
    """The lines with enough values in every imputation, and notes on what was passed over."""
    count, found, notes = read_knot_count(knots), [], []
    for line, variables in lines.items():
        numbers = [own.values for own in variables if own and not own.is_labelled]
        if len(numbers) < len(variables) or not all(map(_has_enough_values, numbers)):
            continue
        pairs = zip(numbers, samples, strict=True)
        if all(_own_knots(values, sample.frequencies, count) for values, sample in pairs):
            found.append(line)
        else:
            notes.append(f"'{line}' stays a line: its values lie too close together for a curve.")
    if not found:
        notes.append(
            f"`curves='all'` adds no curve. It takes the numeric main effects with {ENOUGH_VALUES} "
            "or more distinct values, other than an exposure."
        )
    return found, notes


def place_knots(
    lines: Lines, samples: Sequence[Sample], knots: Any, has_curves: bool, diagnostics: Diagnostics
) -> dict[str, list[float]]:
    """Each line's knots: the mean of the imputations' own. `has_curves` is about the argument."""
    count = read_knot_count(knots)
    if count != USUAL_KNOTS and not (lines or has_curves):
        raise InputError(
            f"`knots` is {count}, but there is no curve. Name the columns in `curves`, or write "
            "curve(x) in the formula."
        )
    placed, shown, tied = {}, {}, []
    for line, variables in lines.items():
        numbers = [_checked(line, variable, count) for variable in variables]
        each = []
        for number, sample in zip(numbers, samples, strict=True):
            own = _own_knots(number.values, sample.frequencies, count)
            if own is None:
                raise InputError(
                    f"The values of '{line}' lie too close together for a curve with {count} "
                    "knots. Leave it a line, transform it, or group its values into a factor."
                )
            each.append(own[0])
            if own[1]:
                tied.append(line)
        placed[line] = pool_knots(each).tolist()
        shown[line] = _show(placed[line], numbers[0])
    if shown:
        listed = "; ".join(f"'{line}' at {', '.join(own)}" for line, own in shown.items())
        diagnostics.note(f"The curves' knots: {listed}.", Code.KNOTS, values={"knots": shown})
    if tied:
        diagnostics.note(
            f"Ties would merge knots of {listing(dict.fromkeys(tied))}, so each value at which "
            "they met counts once in the quantiles."
        )
    return placed


def _main_effects(full: Formula) -> list[Term]:
    return [t for t in full.terms if len(t.factors) == 1 and t.factors[0] not in full.curves]


def _spellings(term: Term) -> set[str]:
    return {
        term.name,
        term.code,
        term.variables[0] if term.is_column else term.code.replace(" ", ""),
    }


def _has_enough_values(values: Array) -> bool:
    return bool(np.isfinite(values).all()) and len(np.unique(values)) >= ENOUGH_VALUES


def _checked(line: str, variable: Variable | None, count: int) -> Variable:
    if variable is None or variable.is_labelled or variable.kind == "boolean":
        raise InputError(
            f"A curve needs one number for each row, but '{line}' is a factor or has several "
            "columns. Leave out its curve, or convert it to numbers."
        )
    if (odd := variable.values[~np.isfinite(variable.values)]).size:
        raise InputError(
            f"The term '{line}' evaluates to {odd[0]} in {counted(odd.size, 'row')}. Change the "
            "transformation, or remove those rows."
        )
    if (distinct := len(np.unique(variable.values))) < count:
        remedy = "Use fewer `knots`" if distinct >= USUAL_KNOTS else "Leave out its curve"
        raise InputError(
            f"'{line}' has {counted(distinct, 'distinct value')} in the rows analysed, too few for "
            f"a curve with {count} knots. {remedy}, or make it a factor."
        )
    return variable


def _own_knots(values: Array, row_counts: Array | None, count: int) -> tuple[Array, bool] | None:
    """One sample's knots, and whether ties moved them. None if no curve is possible."""
    distinct, position = np.unique(values, return_inverse=True)
    counts, moved = np.bincount(position, row_counts).astype(float), False
    while True:
        knots = quantiles(distinct, LEVELS[count], counts)
        merged = knots[1:][np.diff(knots) <= MERGED * (knots[-1] - knots[0]) + _rounding(knots)]
        if not merged.size and _is_full_rank(distinct, knots):
            return knots, moved
        # Knots can also be apart with no value between them. Then every value counts once.
        at = np.abs(distinct - merged[:, None]).argmin(axis=1) if merged.size else slice(None)
        if (counts[at] == 1).all():
            return None
        counts[at], moved = 1, True


def _rounding(knots: Array) -> float:
    return float(8 * np.spacing(np.abs(knots).max()))


def _is_full_rank(distinct: Array, knots: Array) -> bool:
    """Whether the values identify the spline.

    An outlier is drawn in, since past the outer knots its distance adds nothing to the rank.
    """
    knots_from_0_to_1, x = ((own - knots[0]) / np.ptp(knots) for own in (knots, distinct))
    x = np.clip(x, -1, 2)
    columns = np.array([np.ones(len(x)), x, *bends(x, knots_from_0_to_1.tolist())])
    return bool(np.linalg.matrix_rank(columns.T) == len(knots))


def _show(knots: Sequence[float], variable: Variable) -> list[str]:
    """Round knots to three digits of their smallest gap; dates to days, unless they lie closer."""
    gap = np.diff(knots).min()
    decimals = 0 if variable.kind == "date" and gap > 2 else 2 - int(np.floor(np.log10(gap)))
    return [variable.show(round(knot, decimals) + 0.0) for knot in knots]
