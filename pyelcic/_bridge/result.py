"""A record as the plain values of R's result object."""

from typing import Any

import numpy as np

from pyelcic._bridge.dialect import in_r
from pyelcic._inputs.sample import Sample
from pyelcic._results import text
from pyelcic._results.estimates import Estimates, path_coefficients
from pyelcic._results.record import Record


def describe(record: Record, sample: Sample) -> dict[str, Any]:
    """Row, matrix and column numbers count from one."""
    design, importance = record.design, record.importance()
    unit_rows = sample.rows[design.panel.bounds[:-1]] if design.panel else sample.rows
    result = {
        "heading": text.heading(record),
        "table": record.table(),
        "criterion": record.criterion.name,
        "correction": record.criterion.correction,
        "joint": record.joint,
        "correlations": record.correlations(),
        "best": _describe_best(record, sample),
        "importance": {"terms": list(importance), "values": np.array(list(importance.values()))},
        "notes": [in_r(note) for note in record.notes],
        "screened_out": record.screened_out,
        "event": record.event,
        "lags": np.array(record.model.lags),
        "n_dropped": record.n_dropped,
        "unit_rows": unit_rows + 1,
        "family": design.family.name,
        "link": design.family.link_name,
        "link_exponent": design.family.link_parameter,
    }
    if record.path:
        result["path"] = record.path_table()
        result["path_coefficients"] = path_coefficients(record).T
        result["column_names"] = record.column_names
    return result


def _describe_best(record: Record, sample: Sample) -> dict[str, Any]:
    best, design = Estimates(record, 0), record.design
    origins = np.array([record.origins[column] for column in best.columns]).reshape(-1, 2) + 1
    observed = slice(None) if design.inverse_probability is None else sample.observed
    test = None
    if not best.is_shrunk:
        statistic, p_value, weights, correction = best.goodness_of_fit()
        test = {
            "statistic": statistic,
            "df": len(weights),
            "p_value": p_value,
            "correction": correction,
        }
    return {
        "model": record.scores.candidate[0] + 1,
        "formula": best.candidate.formula,
        "terms": best.candidate.terms,
        "names": best.names,
        "coefficients": best.params,
        "vcov": best.covariance,
        "scale": best.estimate.scale,
        "correlation": best.correlation,
        "el_weights": best.unit_weights(),
        "goodness_of_fit": test,
        "caveat": text.caveat(best),
        "matrix": origins[:, 0],
        "column": origins[:, 1],
        "rows": sample.rows[observed] + 1,
        "linear_predictors": design.predictor(record.scores.theta[0])[observed],
    }
