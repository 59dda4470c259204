"""A fit as R's `read_fit` describes it, whichever language made the call."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyelcic._core.data.family import Family
from pyelcic._core.types import Array
from pyelcic._foreign.description import Dependence, Equations, ForeignFit, ReportedResults
from pyelcic._foreign.pgee_zeros import Scad, estimated_columns
from pyelcic._inputs.options import as_list
from pyelcic._wire import read_family, read_matrix, read_variable, vector


def read_r_fit(fit: dict[str, Any]) -> ForeignFit:
    variables = [read_variable(variable) for variable in fit.get("variables") or []]
    read = ForeignFit(
        response=fit["response"],
        terms=as_list(fit["terms"], "terms"),
        matrix=read_matrix(fit["matrix"]),
        params=vector(fit["params"]),
        y=vector(fit["y"]),
        family=_read_family(fit["family"]),
        converged=fit["converged"],
        offsets=as_list(fit["offsets"], "offsets"),
        offset=_optional(fit, "offset"),
        weights=_optional(fit, "weights"),
        trials=_optional(fit, "trials"),
        event=fit.get("event"),
        dependence=fit.get("dependence") and _read_dependence(fit["dependence"]),
        evidence=_read_evidence(fit["evidence"] or {}),
        remarks=(fit["remark"],) if fit.get("remark") else (),
        n_missing=int(fit.get("n_missing") or 0),
        equations=fit.get("equations") and _read_equations(fit["equations"]),
        rows=np.array(as_list(fit["rows"], "rows")),
        variables={variable.name: variable for variable in variables},
    )
    if not (penalty := fit.get("penalty")):
        return read
    scad = Scad(penalty["level"], penalty["scale"], penalty["epsilon"])
    exempt = vector([] if penalty.get("exempt") is None else penalty["exempt"]) - 1
    estimated = estimated_columns(read, scad, penalty["naive"], exempt)
    return replace(read, penalized=True, estimated=estimated)


def _optional(fields: dict[str, Any], name: str) -> Array | None:
    return None if fields.get(name) is None else vector(fields[name])


def _read_family(fields: dict[str, Any]) -> Family:
    """R's side measures a power link's exponent, so a square root's is 0.5 only to rounding."""
    return read_family(fields | {"exponent": float(f"{fields['exponent']:.14g}")})


def _read_evidence(fields: dict[str, Any]) -> ReportedResults:
    return ReportedResults(
        fitted=_optional(fields, "fitted"),
        covariance=_optional(fields, "covariance"),
        step=fields.get("step") or 0.0,
        deviance_change=fields.get("deviance_change") or 0.0,
        suspect=fields.get("suspect"),
        approximated_quantile=fields.get("approximated_quantile"),
    )


def _read_equations(fields: dict[str, Any]) -> Equations:
    return Equations(
        kind=fields["kind"],
        arguments=fields.get("arguments") or {},
        columns={name: vector(values) for name, values in (fields.get("columns") or {}).items()},
        levels=tuple(as_list(fields.get("levels"), "levels")),
        cutpoints=vector(fields.get("cutpoints", [])),
    )


def _read_dependence(fields: dict[str, Any]) -> Dependence:
    reach = fields.get("reach")
    return Dependence(
        subjects=vector(fields["subjects"]),
        corstr=fields["corstr"],
        time=fields.get("time") and read_variable(fields["time"]),
        positions=vector(fields["positions"]) - 1,
        scale=fields.get("scale"),
        correlation=_optional(fields, "correlation"),
        working=_optional(fields, "working"),
        reach=None if reach is None else int(reach),
    )
