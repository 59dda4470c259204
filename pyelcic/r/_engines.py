"""geepack as the fitter of a whole search, and PGEE as the tracer of a path."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np

from pyelcic._analysis.interfaces import Options
from pyelcic._analysis.procedures.penalized import PenalizedPath
from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import Spans
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.correlation import Structure
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.models.marginal.solver import Solutions
from pyelcic._core.penalized.supports import PathEngine
from pyelcic._core.penalized.tracer import Path, PenaltyCoding
from pyelcic._core.types import Array, Status
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError
from pyelcic._foreign.pgee_zeros import Scad, vanished
from pyelcic._inputs.options import choose_among
from pyelcic._wire import vector
from pyelcic.r._adapters import PGEE_CORSTRS, r_family
from pyelcic.r._session import call


class REngines:
    @classmethod
    def read(cls, engine: Any, options: Options) -> REngines | None:
        path = options.procedure if isinstance(options.procedure, PenalizedPath) else None
        name = choose_among(engine, "engine", ["native", *options.declaration.engines])
        if name == "native":
            return None
        is_clustered = options.declaration.columns["groups"].required
        if path and (path.penalty != "scad" or path.cv or not is_clustered):
            raise InputError("PGEE needs `groups` and the SCAD `penalty`, and takes no `cv`.")
        call("require_package", name=name)
        return cls()

    def fitting(self, model: Model, diagnostics: Diagnostics) -> Model:
        diagnostics.note("The estimates are geepack's.")
        if model.design.weights is not None:
            diagnostics.note(
                "The scale and correlation were estimated from the residuals, because with prior "
                "weights geepack's are on another normalisation."
            )
        return replace(cast(MarginalModel, model), engine=_fit_with_geepack)

    def tracer(self, model: MarginalModel, diagnostics: Diagnostics) -> PathEngine:
        design = model.design
        if design.weights is not None or design.offset is not None:
            raise InputError("PGEE takes no `weights` and no offset. Use `engine='native'`.")
        diagnostics.note("The path is PGEE's.")
        if design.panel and not design.panel.is_complete:
            if "unstructured" in model.corstrs:
                raise InputError("PGEE's unstructured correlation needs complete data.")
            diagnostics.note(
                "PGEE closes missed visits, so the correlation comes from its residuals."
            )
        return PgeeTracer(model)


def _shared(design: Design, unit: float) -> dict[str, Any]:
    assert design.panel is not None
    return {
        "y": design.y / unit,
        "id": design.panel.subjects + 1,
        "family": r_family(design.family),
    }


def _fit_with_geepack(structure: Structure, spans: Spans, independent: Solutions) -> Solutions:
    """geepack can loop for ever on a diverging model, so it gets only those that we could fit."""
    design, start = structure.design, independent.plugins
    theta, scale, status = start.theta.copy(), start.scale.copy(), independent.status.copy()
    correlation = np.zeros((len(theta), structure.width))
    pairs = _pair_parameters(structure)
    for member in np.flatnonzero(status == Status.OK):
        vectors = spans.vectors[member, spans.used[member]]
        if len(vectors) == 0:  # nothing to estimate but the correlation
            own = PlugIns(structure, theta[member][None])
            correlation[member] = own.correlation[0]
            continue
        # geepack's tolerance is absolute, so a linear model goes in with residuals of size one.
        linear = (design.family.name, design.family.link_name) == ("gaussian", "identity")
        unit = float(np.sqrt(scale[member])) if linear else 1.0
        fit = call(
            "geepack_estimates",
            **_shared(design, unit),
            x=vectors @ design.basis,
            waves=structure.panel.visits + 1,
            offset=np.zeros(design.n_rows) if design.offset is None else design.offset / unit,
            weights=np.array(design.prior),
            corstr=structure.name,
            pairs=pairs,
            start=vectors @ theta[member] / unit,
            scale=scale[member] / unit**2,
        )
        if not fit["converged"]:
            status[member] = Status.NOT_CONVERGED
            continue
        theta[member], scale[member] = vector(fit["beta"]) @ vectors * unit, fit["scale"] * unit**2
        estimated = slice(None) if pairs is None else structure.counts > 0
        correlation[member, estimated] = vector(fit["alpha"])
    if design.weights is not None:
        return Solutions(PlugIns(structure, theta), status)
    return Solutions(PlugIns(structure, theta, scale, correlation), status)


def _pair_parameters(structure: Structure) -> Array | None:
    """The parameter of each pair of rows, in geepack's order: its own fails on missed visits."""
    if structure.name not in {"stationary", "unstructured"}:
        return None
    panel, numbers = structure.panel, np.arange(structure.width)[None]
    pairs = []
    for visits in np.split(panel.visits, panel.bounds[1:-1]):
        first, second = np.triu_indices(len(visits), 1)
        pairs.append(structure.between(numbers, visits[first], visits[second])[0])
    return np.concatenate(pairs)


class PgeeTracer:
    def __init__(self, model: MarginalModel) -> None:
        self.design, self.solver = model.design, model.solver

    def rescale(self, lambdas: Array) -> Array:
        """PGEE's score is per subject and times the scale, and it takes seconds for each λ."""
        scale = PlugIns(self.solver.independence, self.solver.null_theta[None]).scale[0]
        return lambdas[::4] * scale * self.design.n_rows / self.design.n_units

    def __call__(self, structure: Structure, coding: PenaltyCoding, lambdas: Array) -> Path:
        free = coding.factor[coding.owner] == 0
        fits = [
            call(
                "pgee_estimates",
                **_shared(self.design, 1.0),
                x=coding.vectors @ self.design.basis,
                corstr=PGEE_CORSTRS[structure.name],
                lambda_=level,
                unpenalized=np.flatnonzero(free) + 1,
            )
            for level in lambdas
        ]
        beta = np.array([vector(fit["beta"]) for fit in fits])
        for row, fit, level in zip(beta, fits, lambdas, strict=True):
            zero = self._zeros(structure, coding, row, Scad(level, fit["scale"]))
            large = np.bincount(coding.owner, ~zero) > 0
            row[~(large[coding.owner] | free)] = 0.0
        status = np.array([Status.OK if f["converged"] else Status.NOT_CONVERGED for f in fits])
        if not structure.panel.is_complete:
            return Path(beta, status.astype(np.int8))
        # Each structure's parameters are the leading entries of the upper triangle.
        upper = np.triu_indices(structure.panel.n_visits, 1)
        correlation = np.array([fit["correlation"][upper][: structure.width] for fit in fits])
        return Path(beta, status.astype(np.int8), np.array([f["scale"] for f in fits]), correlation)

    def _zeros(self, structure: Structure, coding: PenaltyCoding, beta: Array, scad: Scad) -> Array:
        plugins = PlugIns(structure, (beta @ coding.vectors)[None])
        information = np.sum(coding.vectors @ plugins.information[0] * coding.vectors, axis=1)
        ridge = scad.ridge(beta, self.design.n_units)
        return vanished(beta, ridge, information, scad, plugins.mean_square[0])
