"""Checks of the covariates on the sample: text, rare levels, and the width to come."""

from collections.abc import Mapping
from math import prod

import numpy as np

from pyelcic._core.types import Array
from pyelcic._diagnostics import Code, Diagnostics, Note, Severity
from pyelcic._errors import InputError, listing
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable, check_factor, check_level_count, check_numeric
from pyelcic._limits import MAX_EQUATIONS

RARE = 5


def check_covariates(
    data: Data, formulas: Formulas, sample: Sample, can_screen: bool, diagnostics: Diagnostics
) -> frozenset[str]:
    """Check each factor, and the width of the matrices to come. Returns the factors' names."""
    declared = frozenset().union(*(formula.declared for formula in formulas.formulas))
    in_terms = {name for f in formulas.formulas for term in f.terms for name in term.variables}
    selectable = set(formulas.full.covariates)
    offsets = {code.replace("`", "") for code in formulas.full.offsets}
    n_levels = {}
    for name, variable in data.variables.items():
        if name in in_terms and (variable.is_labelled or name in declared):
            variable = sample.take(variable)
            if variable.missing.any():
                continue  # only a listed candidate has it, and is refused for it
            if variable.is_labelled:
                check_factor(variable, name in declared, diagnostics, formulas.full.fitted)
            levels, codes = np.unique(variable.values, return_inverse=True)
            check_level_count(name, len(levels))
            n_levels[name] = len(levels)
            if name in selectable:
                _find_rare_levels(variable, levels, codes, sample, diagnostics)
        elif variable.is_labelled and f"offset({name})" in offsets:
            check_numeric(variable, "offset")

    for formula in formulas.formulas:
        if can_screen and not n_levels:
            break
        widths = {
            term.name: prod(max(n_levels.get(name, 2) - 1, 1) for name in term.variables)
            for term in formula.terms
        }
        width = max(widths.values(), default=0) if can_screen else sum(widths.values())
        if width > MAX_EQUATIONS:
            raise InputError(
                f"The formula makes about {sum(widths.values()):,} columns, the most from "
                f"'{max(widths, key=widths.__getitem__)}'; the limit is {MAX_EQUATIONS:,}. Merge "
                "levels, or use `select_penalized`, which screens many small terms."
            )
    return frozenset(n_levels)


def _find_rare_levels(
    variable: Variable, levels: Array, codes: Array, sample: Sample, diagnostics: Diagnostics
) -> None:
    units = sample.panel.subjects if sample.panel else np.arange(len(codes))
    cells = units * len(levels) + codes
    carried = np.unique(cells if sample.observed is None else cells[sample.observed])
    unit, level = np.divmod(carried, len(levels))
    counts = np.bincount(level, sample.unit_counts[unit], len(levels)).astype(int)
    if len(levels) == 1:
        diagnostics.warn(
            f"The factor '{variable.name}' is constant at '{variable.show(levels[0])}'. It adds "
            "nothing to the rank or to a candidate's parameter count; remove it from the formula."
        )
    elif counts.min() < RARE:
        rare = [variable.show(level) for level in levels[counts < RARE]]
        rarest = f"'{variable.name} = {variable.show(levels[counts.argmin()])}'"
        fewest = f"{counts.min()}, for {rarest}"
        noun = "Level" if len(rare) == 1 else "Each of the levels"
        what = f"{noun} {listing(rare)} of '{variable.name}'"
        _record_rarity(what, variable.name, counts.min(), fewest, diagnostics)


def _record_rarity(
    what: str, subject: str, count: int, fewest: object, diagnostics: Diagnostics
) -> None:
    """Keep the finding. What follows from it depends on the criterion, which is settled later."""
    text = f"{what} is carried by fewer than {RARE} units (as few as {fewest})"
    diagnostics.add(
        Note(text, Severity.FACT, Code.RARE_VALUE, subject=subject, gravity=-int(count))
    )


def find_rare_columns(
    columns: Mapping[str, Array], sample: Sample, diagnostics: Diagnostics
) -> None:
    """Find two-valued columns with one value in only a few units, whatever their coding."""
    rare = {}
    for name, column in columns.items():
        low, high = column == column.min(), column == column.max()
        if (low | high).all() and not low.all():
            fewest = min(sample.count_units(low), sample.count_units(high))
            if fewest < RARE:
                rare[name] = fewest
    if rare:
        what, fewest = f"One value of column {listing(rare)}", min(rare.values())
        _record_rarity(what, what, fewest, fewest, diagnostics)
