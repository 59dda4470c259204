"""A fit as R's `read_fit` describes it, whichever language made the call."""

from typing import Any

import numpy as np

from pyelcic._foreign.description import Dependence, ForeignFit
from pyelcic._inputs.options import as_list
from pyelcic._wire import read_family, read_matrix, read_variable, vector


def read_r_fit(fit: dict[str, Any]) -> ForeignFit:
    def optional(name: str) -> Any:
        return None if fit.get(name) is None else vector(fit[name])

    variables = [read_variable(variable) for variable in fit.get("variables") or []]
    return ForeignFit(
        response=fit["response"],
        terms=as_list(fit["terms"], "terms"),
        matrix=read_matrix(fit["matrix"]),
        params=vector(fit["params"]),
        y=vector(fit["y"]),
        family=read_family(fit["family"]),
        converged=fit["converged"],
        offsets=as_list(fit["offsets"], "offsets"),
        offset=optional("offset"),
        weights=optional("weights"),
        trials=optional("trials"),
        event=fit.get("event"),
        dependence=fit.get("dependence") and _read_dependence(fit["dependence"]),
        penalized=fit["penalized"],
        rows=np.array(as_list(fit["rows"], "rows")),
        variables={variable.name: variable for variable in variables},
    )


def _read_dependence(fields: dict[str, Any]) -> Dependence:
    correlation, reach = fields.get("correlation"), fields.get("reach")
    return Dependence(
        subjects=vector(fields["subjects"]),
        corstr=fields["corstr"],
        time=fields.get("time") and read_variable(fields["time"]),
        positions=vector(fields["positions"]) - 1,
        scale=fields.get("scale"),
        correlation=None if correlation is None else vector(correlation),
        reach=None if reach is None else int(reach),
    )
