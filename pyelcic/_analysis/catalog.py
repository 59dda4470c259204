"""Each public function as a method and a procedure, read from its arguments by name."""

from collections.abc import Mapping
from typing import Any

from pyelcic._analysis.interfaces import Method, Plan, Procedure
from pyelcic._analysis.methods.clustered import Clustered
from pyelcic._analysis.methods.incomplete import Augmented, Dropout
from pyelcic._analysis.methods.ordinal import Ordinal
from pyelcic._analysis.methods.quantile import Quantile
from pyelcic._analysis.methods.regression import Regression
from pyelcic._analysis.methods.survival import Survival
from pyelcic._analysis.methods.user_equations import UserEquations
from pyelcic._analysis.procedures.penalized import PenalizedPath
from pyelcic._analysis.procedures.subsets import Subsets
from pyelcic._core.parallel import Workers
from pyelcic._core.search.criterion import CRITERIA
from pyelcic._errors import InputError
from pyelcic._inputs.options import choose_among, read_options, read_workers
from pyelcic._results.plain import rebuild

FUNCTIONS: dict[str, tuple[type[Method], type[Procedure]]] = {
    "glm": (Regression, Subsets),
    "gee": (Clustered, Subsets),
    "wgee": (Dropout, Subsets),
    "aipw": (Augmented, Subsets),
    "penalized": (Regression, PenalizedPath),
    "penalized_gee": (Clustered, PenalizedPath),
    "cox": (Survival, Subsets),
    "ordinal": (Ordinal, Subsets),
    "quantile": (Quantile, Subsets),
    "equations": (UserEquations, Subsets),
}


def read_plan(function: str, arguments: Mapping[str, Any]) -> Plan:
    if function == "penalized" and arguments.get("groups") is not None:
        function = "penalized_gee"
    elif function == "penalized":
        for argument in ("time", "corstr", "max_lag"):
            if arguments.get(argument) is not None:
                raise InputError(f"`{argument}` applies to clustered data. Give `groups` too.")
    method, procedure = FUNCTIONS[function]
    return Plan(
        read_options(method, arguments),
        read_options(procedure, arguments),
        read_workers(arguments.get("n_jobs"), arguments.get("progress")),
        read_criterion(arguments),
        function,
    )


def restore_plan(stored: Mapping[str, Any]) -> Plan:
    """A result's plan, to run quietly in this process."""
    method, procedure = FUNCTIONS[stored["function"]]
    return Plan(
        rebuild(method, stored["method"]),
        rebuild(procedure, stored["procedure"]),
        Workers(progress=False, serial=True),
        stored["criterion"],
    )


def read_criterion(arguments: Mapping[str, Any]) -> str | None:
    criterion = arguments.get("criterion")
    return None if criterion is None else choose_among(criterion, "criterion", CRITERIA)
