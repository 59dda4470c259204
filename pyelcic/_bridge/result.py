"""Results as the plain values of R's objects. Row, matrix and column numbers count from one."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from pyelcic._bridge.declared import what_it_gives
from pyelcic._bridge.dialect import in_r
from pyelcic._core.models.cone import Cone
from pyelcic._diagnostics import texts
from pyelcic._inputs.frequencies import can_repeat, has_frequencies
from pyelcic._inputs.sample import Sample
from pyelcic._results import effects, text
from pyelcic._results.coefficients import path_coefficients
from pyelcic._results.ensemble import Averaged, BootstrapRuns
from pyelcic._results.estimates import Estimates
from pyelcic._results.pooled import PooledEstimates, estimates_of
from pyelcic._results.record import Record
from pyelcic._results.separation import diverging_terms, why_separated


def describe_sample(sample: Sample) -> dict[str, Any]:
    return {
        "rows": sample.rows + 1,
        "borrowing": list(sample.sources),
        "sources": [rows + 1 for rows in sample.sources.values()],
        "frequencies": sample.frequencies,
        "has_frequencies": has_frequencies(sample),
        "can_repeat": can_repeat(sample),
    }


def describe(record: Record) -> dict[str, Any]:
    design, importance, rows = (
        record.design,
        record.importance(),
        record.require_source().sample.rows,
    )
    trend = record.trend_weights
    result = {
        "heading": text.heading(record),
        "table": record.table(),
        "criterion": record.criterion.name,
        "criterion_label": record.criterion.definition.label,
        "correction": record.criterion.correction,
        "joint": record.joint,
        "correlations": record.correlations(),
        "best": describe_fit(estimates_of(record, 0)),
        "importance": {"terms": list(importance), "values": np.array(list(importance.values()))},
        "notes": list(map(in_r, texts(record.notes))),
        "screened_out": record.screened_out,
        "confounders": record.confounders,
        "effect": record.effect and record.effect.table,
        "event": record.event,
        "lags": np.array(record.model.lags),
        "n_units": design.n_units,
        "n_rows": record.n_rows,
        "n_imputations": record.n_imputations,
        "n_dropped": record.n_dropped,
        "unit_rows": (rows[design.panel.bounds[:-1]] if design.panel else rows) + 1,
        "units_from": record.require_source().sample.units_from,
        "gives": what_it_gives(record.model),
        "weights": None if design.weights is None else design.weights[record.fitted_rows],
        "trend_weights": None if (trend == 1).all() else trend[record.fitted_rows],
        "fitted_positions": record.fitted_rows + 1,
        "family": design.family.name,
        "link": design.family.link_name,
        "link_exponent": design.family.link_parameter,
        "levels": record.model.outcomes,
    }
    if record.path:
        result["path"] = record.path_table()
        result["path_coefficients"] = path_coefficients(record).T
        result["column_names"] = record.column_names
    return result


def describe_fit(fit: Estimates) -> dict[str, Any]:
    record, source = fit.record, fit.record.require_source()
    rows, test = record.fitted_rows, None
    if fit.is_testable:
        statistic, p_value, weights, correction = fit.goodness_of_fit()
        test = {
            "statistic": statistic,
            "df": len(weights),
            "p_value": p_value,
            "correction": correction,
        }
    return {
        "model": 0 if fit.row == "full" else fit.scores.candidate[0] + 1,
        "formula": fit.candidate.formula,
        "terms": fit.candidate.terms,
        "corstr": fit.estimate.corstr if record.model.has_correlation else None,
        "elcic": fit.criteria["elcic"],
        "n_params": fit.scores.n_params[0],
        "lead": list(map(in_r, effects.lead(fit))),
        "facts": text.facts(fit),
        "names": fit.names,
        "coefficients": fit.params,
        "vcov": fit.covariance,
        "separated": diverging_terms(record, fit.candidate) if fit.is_separated else (),
        "limit": _limit(fit),
        "is_shrunk": fit.is_shrunk,
        "cov_type": fit.cov_type,
        "df": fit.reference.df,
        "pooling": _pooling(fit),
        "scale": fit.scale,
        "correlation": fit.correlation,
        "el_weights": fit.unit_weights(),
        "goodness_of_fit": test,
        "term_tests": fit.term_tests(),
        "column_terms": [source.column_terms[column] for column in fit.columns],
        "caveat": in_r(text.caveat(fit)),
        **_origins(fit.origins[: len(fit.columns)]),
        "rows": source.sample.rows[rows] + 1,
        "linear_predictors": fit.predictor[rows],
        "residuals": {name: values[rows] for name, values in fit.residuals().items()},
    }


def _limit(fit: Estimates) -> dict[str, Any] | None:
    """What R needs to take a separated fit's limits without Python."""
    if not fit.is_separated:
        return None
    return {
        "coefficients": fit.coefficients.finite,
        "vcov": fit.finite_covariance,
        "cones": _cones(fit.coefficients.cones),
        "reason": in_r(why_separated(fit.record, fit.candidate)),
        "fitted": fit.fitted_values()[fit.record.fitted_rows].T,
    }


def _cones(cones: Sequence[Cone | None]) -> list[dict[str, Any]]:
    """R reads a matrix transposed. An imputation that is not separated has an empty cone."""
    return [
        {"axes": own.axes, "margins": own.margins, "scales": own.scales} if own else {}
        for own in cones
    ]


def _pooling(fit: Estimates) -> dict[str, Any] | None:
    """Describe pooled estimates, with what R needs for the degrees of freedom of any contrast."""
    if not fit.pooling:
        return None
    rubin, rows = cast(PooledEstimates, fit).rubin, fit.record.fitted_rows
    return {
        "fmi": fit.pooling["fmi"],
        "between": rubin.between,
        "complete_df": rubin.complete_df,
        "members": [
            {
                "linear_predictors": own.predictor[rows],
                "cutpoints": own.cutpoints,
                "residuals": {name: values[rows] for name, values in own.residuals().items()},
            }
            for own in fit.members
        ],
    }


def describe_combined(record: Record, result: Averaged | BootstrapRuns) -> dict[str, Any]:
    ensemble, (above, below) = result.ensemble, text.combined(record, result)
    counted = ensemble.weights > 0
    described = {
        "heading": above,
        "footer": list(map(in_r, below)),
        "notes": [in_r(note.text) for note in ensemble.notes],
        "note_codes": [note.code.value if note.code else "" for note in ensemble.notes],
        "names": ensemble.names,
        "coefficients": result.params,
        "vcov": result.covariance,
        "weights": ensemble.weights[counted],
        "draws": ensemble.draws[counted].T,
        "cones": [_cones(own.cones) for _, own in ensemble.members()] if ensemble.cones else None,
        "column_names": ensemble.column_names,
        **_origins(ensemble.origins),
    }
    if isinstance(result, BootstrapRuns):
        described["replicates"] = ensemble.coefficients[counted].T
        described["origin"] = {"seed": str(result.seed), "fingerprint": record.fingerprint}
        described["effect"] = effects.tabulate_resampled(record, result.effects)
        for name in ("terms", "models", "corstrs", "failures"):
            counts = getattr(result, name)
            described[name] = {
                "names": list(map(in_r, counts)),
                "values": np.array([*counts.values()]),
            }
    return described


def _origins(origins: list[tuple[int, int]]) -> dict[str, Any]:
    """Each coefficient's matrix and column. A cut point has the matrix 0."""
    matrix, column = np.array(origins).reshape(-1, 2).T + 1
    return {"matrix": matrix, "column": column}
