"""The arguments of a `select_*` function, read once into a typed value."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pyelcic._analysis.catalog import read_options
from pyelcic._analysis.interfaces import Options
from pyelcic._analysis.procedures.subsets import names_a_search
from pyelcic._errors import InputError
from pyelcic._inputs.options import as_list
from pyelcic.r._engines import REngines


@dataclass(frozen=True)
class Call:
    """The `options`, which R shares, and the arguments that take their meaning from a data frame.

    `columns`, `formulas` and `functions` are those that the model declares, by argument. `curves`
    is None for "all".
    """

    options: Options
    formula: str
    listed: list[str]
    keep: list[Any]
    exposure: list[Any]
    curves: list[Any] | None
    knots: Any
    columns: Mapping[str, Any]
    formulas: Mapping[str, str]
    functions: Mapping[str, Any]

    @property
    def has_curves(self) -> bool:
        return self.curves != []


def read_call(function: str, arguments: Mapping[str, Any]) -> Call:
    options = _with_engine(read_options(function, arguments), arguments)
    declaration, candidates = options.declaration, arguments.get("candidates", "all")
    exposure, curves = arguments.get("exposure"), arguments.get("curves")
    if not isinstance(exposure, str | list | tuple | None):
        raise InputError("`exposure` takes the name of a term of the formula, and not its values.")
    return Call(
        options,
        arguments["formula"],
        listed=[] if names_a_search(candidates) else as_list(candidates, "candidates"),
        keep=as_list(arguments["keep"], "keep"),
        exposure=as_list(exposure, "exposure"),
        curves=None if isinstance(curves, str) and curves == "all" else as_list(curves, "curves"),
        knots=arguments.get("knots"),
        columns={name: arguments[name] for name in declaration.columns},
        formulas={name: arguments[name] for name in declaration.formulas},
        functions={name: arguments[name] for name in declaration.functions},
    )


def _with_engine(options: Options, arguments: Mapping[str, Any]) -> Options:
    engines = REngines.read(arguments["engine"], options) if options.declaration.engines else None
    if engines is None:
        return options
    # R serves one caller at a time.
    return replace(options, engines=engines, workers=replace(options.workers, serial=True))
