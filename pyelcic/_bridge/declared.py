"""A model's declaration as R reads it, and R's arguments under Python's names."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from pyelcic._analysis.catalog import (
    SELECTORS,
    arguments_of,
    functions,
    unknown_argument,
    where_it_belongs,
)
from pyelcic._bridge.dialect import ARGUMENTS_IN_R
from pyelcic._core.models.base import Model
from pyelcic._inputs.imputations import BOOKKEEPING, STACKED

# R's front end uses these itself.
ONLY_IN_R = ("subset", "contrasts", "model")


def names_in_r(function: str) -> dict[str, str]:
    """How R spells each argument. A spelling that is no name stands in the formula."""
    spellings = ARGUMENTS_IN_R | dict(SELECTORS[function].declaration.in_r)
    return {name: spellings.get(name, name) for name in arguments_of(function) if name != "engine"}


def names_in_python(function: str) -> dict[str, str]:
    return {spelling: name for name, spelling in names_in_r(function).items()}


def check_r_arguments(function: str, names: Iterable[str]) -> None:
    for name in names:
        if name in names_in_python(function) or name in ONLY_IN_R:
            continue
        if name in names_in_r(function):
            advice = f"In R, write `{name}`."  # which is respelt on its way there
        elif name == "engine":
            advice = "To rank R's own fits, use `elcic_compare()`."
        else:
            known = {r: own for other in functions() for r, own in names_in_python(other).items()}
            advice = where_it_belongs(function, known.get(name, name))
        raise unknown_argument(function, name, advice)


def what_it_takes(function: str) -> dict[str, Any]:
    selector, spellings = SELECTORS[function], names_in_r(function)
    declaration = selector.declaration
    return {
        "columns": {
            name: asdict(column) | {"argument": spellings[name]}
            for name, column in declaration.columns.items()
        },
        "formulas": declaration.formulas,
        "functions": declaration.functions,
        "can_screen": selector.procedure.can_screen,
        "stacked": STACKED,
        "bookkeeping": BOOKKEEPING,
    }


def what_it_gives(model: Model) -> dict[str, Any]:
    """What R's methods need to know without Python."""
    return {
        "prediction": model.declaration.prediction,
        "residual_quantile": model.residual_quantile,
        "absorbs_intercept": model.absorbs_intercept,
        "n_informative": model.n_informative,
    }
