"""Every `select_*` function as a declaration, a method and a procedure; and reading a call."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any, cast

from pyelcic import _declarations as declared
from pyelcic._analysis.interfaces import Method, Options, Procedure
from pyelcic._analysis.methods.clustered import Clustered
from pyelcic._analysis.methods.incomplete import Augmented, Dropout
from pyelcic._analysis.methods.ordinal import Ordinal
from pyelcic._analysis.methods.quantile import Quantile
from pyelcic._analysis.methods.regression import Regression
from pyelcic._analysis.methods.survival import Survival
from pyelcic._analysis.methods.user_equations import UserEquations
from pyelcic._analysis.procedures.penalized import PenalizedPath
from pyelcic._analysis.procedures.screened import ScreenedSubsets
from pyelcic._analysis.procedures.subsets import Subsets
from pyelcic._core.models.base import Model
from pyelcic._core.models.kinds import KINDS
from pyelcic._core.parallel import Workers
from pyelcic._core.search.criterion import CRITERIA
from pyelcic._declarations import Declaration
from pyelcic._errors import InputError, UnknownArgumentError
from pyelcic._inputs.options import choose_among, read_fields, read_workers
from pyelcic._inputs.weights import read_weights_type
from pyelcic._results.plain import rebuild

COMMON_ARGUMENTS = ("formula", "data", "keep", "criterion", "n_jobs", "progress")
# What R, statsmodels and lifelines call our arguments.
OTHER_PROGRAMS = {
    **dict.fromkeys(("id", "cluster", "cluster_col", "subject"), "groups"),
    **dict.fromkeys(("status", "event_col"), "event"),
    **dict.fromkeys(("start", "entry_col"), "entry"),
    **dict.fromkeys(("method", "distr"), "link"),
    **dict.fromkeys(("tau", "quantile"), "q"),
    **dict.fromkeys(("weights_col", "freq_weights", "var_weights", "sample_weight"), "weights"),
    "waves": "time",
}


@dataclass(frozen=True)
class Selector:
    declaration: Declaration
    method: type[Method]
    path: type[Procedure] | None = None

    @property
    def procedure(self) -> type[Procedure]:
        return self.path or (ScreenedSubsets if self.declaration.screens else Subsets)

    @property
    def options(self) -> list[str]:
        """The arguments that are plain values."""
        own = (*fields(cast(Any, self.method)), *fields(cast(Any, self.procedure)))
        return [field.name for field in own if "read" in field.metadata]


SELECTORS = {
    "glm": Selector(declared.GLM, Regression),
    "gee": Selector(declared.GEE, Clustered),
    "wgee": Selector(declared.WEIGHTED_GEE, Dropout),
    "aipw": Selector(declared.AIPW, Augmented),
    "penalized": Selector(declared.PENALIZED, Regression, PenalizedPath),
    "penalized_gee": Selector(declared.PENALIZED_GEE, Clustered, PenalizedPath),
    "cox": Selector(declared.COX, Survival),
    "ordinal": Selector(declared.ORDINAL, Ordinal),
    "quantile": Selector(declared.QUANTILE, Quantile),
    "equations": Selector(declared.EQUATIONS, UserEquations),
}


def register(declaration: Declaration, method: type[Method], model: type[Model]) -> None:
    """Make a further kind of model known to both front ends, and to storage."""
    SELECTORS[declaration.name] = Selector(declaration, method)
    KINDS[model.kind] = model


def functions() -> list[str]:
    """The names that follow `select_`."""
    return list(dict.fromkeys(selector.declaration.name for selector in SELECTORS.values()))


def arguments_of(function: str) -> list[str]:
    """All that `select_<function>` takes."""
    names = list(COMMON_ARGUMENTS)
    for selector in SELECTORS.values():
        if (own := selector.declaration).name == function:
            names += [*own.columns, *own.formulas, *own.functions, *selector.options]
            optional = {"engine": own.engines, "weights_type": own.weights_types[1:]}
            names += [*(name for name, choices in optional.items() if choices), *own.term_arguments]
    return list(dict.fromkeys(names))


def check_arguments(function: str, names: Iterable[str]) -> None:
    for name in names:
        if name not in arguments_of(function):
            raise unknown_argument(function, name, where_it_belongs(function, name))


def unknown_argument(function: str, name: str, advice: str) -> UnknownArgumentError:
    return UnknownArgumentError(f"`select_{function}` does not take '{name}'. {advice}")


def where_it_belongs(function: str, name: str) -> str:
    taken = arguments_of(function)
    if name == "offset" and not SELECTORS[function].declaration.without_offset:
        return "Write offset() in the formula."
    if name.startswith("weights") and (reason := SELECTORS[function].declaration.without_weights):
        return reason
    if others := [f"`select_{other}`" for other in functions() if name in arguments_of(other)]:
        return f"It belongs to {', '.join(others)}."
    if alike := get_close_matches(OTHER_PROGRAMS.get(name, name), taken, 1, cutoff=0.75):
        return f"Did you mean `{alike[0]}`?"
    return "The function's help lists what it takes."


def read_options(function: str, arguments: Mapping[str, Any]) -> Options:
    if function == "penalized" and arguments.get("groups") is not None:
        function = "penalized_gee"
    elif function == "penalized":
        for argument in ("time", "corstr", "max_lag"):
            if arguments.get(argument) is not None:
                raise InputError(f"`{argument}` applies to clustered data. Give `groups` too.")
    selector = SELECTORS[function]
    method, has_weights = (
        read_fields(selector.method, arguments),
        arguments.get("weights") is not None,
    )
    kind = read_weights_type(arguments.get("weights_type"), has_weights, selector.declaration)
    return Options(
        selector.declaration,
        method.under_sampling_weights() if kind == declared.SAMPLING else method,
        read_fields(selector.procedure, arguments),
        read_workers(arguments.get("n_jobs"), arguments.get("progress")),
        read_criterion(arguments),
        function,
        weights_type=kind,
    )


def restore_options(stored: Mapping[str, Any]) -> Options:
    """Rebuild a result's options, to run quietly in this process."""
    selector = SELECTORS[stored["function"]]
    return Options(
        selector.declaration,
        rebuild(selector.method, stored["method"]),
        rebuild(selector.procedure, stored["procedure"]),
        Workers(progress=False, serial=True),
        stored["criterion"],
        advised=False,
    )


def read_criterion(arguments: Mapping[str, Any]) -> str | None:
    criterion = arguments.get("criterion")
    return None if criterion is None else choose_among(criterion, "criterion", CRITERIA)
