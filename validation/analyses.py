"""What is done with one simulated data set, in each study."""

from typing import Any

import numpy as np
import pandas as pd

import pyelcic
from validation.runner import Results, chosen_by, terms_of

PANEL: dict[str, Any] = {"groups": "id", "time": "visit"}
TRUE_MODEL = "y ~ x1 + x2"
QIC_RATES = ("CIC, QIC", "CIC, QIC/b", "QIC, mean only")
CASE_3_BETA = (0.0, 0.5, 0.5, 0.5, 0.0, 0.0, 0.0, 0.0)
WIDE_TERMS = {"x1", "x2", "x5"}
AIPW_TRUTH = "y ~ x1 + x2 + x3 + x4"
AIPW_MODELS = {
    "both right": ("~ s1 + s2", "~ x1 + x2 + x3 + x4 + s1"),
    "outcome model wrong": ("~ s1 + s2", "~ s1 + s2 + s3"),
    "propensity wrong": ("~ x1 + x2 + x3 + x4 + s1", "~ x1 + x2 + x3 + x4 + s1"),
}


def over_dispersion(data: pd.DataFrame) -> Results:
    table = pyelcic.select_glm("y ~ x1 + x2 + x3", data, family="poisson").table
    table = table[table["model"] != "y ~ 1"]
    criteria = ("aic", "gic", "bic", "elcic")
    return {name.upper(): chosen_by(table, name)["model"] == TRUE_MODEL for name in criteria}


def _with_own_trace(selection: pyelcic.Selection, data: pd.DataFrame) -> pd.DataFrame:
    """QIC with tr(V_naive⁻¹ V_robust), where V_naive is under the candidate's own correlation."""
    table, n_visits, traces = selection.table, data["visit"].nunique(), []
    lags = np.abs(np.subtract.outer(range(n_visits), range(n_visits)))
    for fit in map(selection.fit, table.index):
        alpha = fit.correlation.sum()  # none under independence
        inverse = np.linalg.inv(alpha ** (lags if fit.corstr == "ar1" else np.sign(lags)))
        x = data.assign(Intercept=1)[fit.params.index].mul(np.sqrt(fit.fittedvalues), axis=0)
        by_subject = x.to_numpy().reshape(-1, n_visits, x.shape[1])
        information = (by_subject.transpose(0, 2, 1) @ inverse @ by_subject).sum(axis=0) / fit.scale
        traces.append(np.trace(information @ fit.cov_params().to_numpy()))
    change, log_n = traces - table["cic"], np.log(selection.n_units)
    return table.assign(
        cic=traces, qic=table["qic"] + 2 * change, qic_b=table["qic_b"] + log_n * change
    )


def longitudinal(data: pd.DataFrame) -> Results:
    """QIC follows CIC's choice of correlation under the full model."""
    sides = ("x1 + x2 + x3", "x1 + x2", "x1 + x3", "x2 + x3", "x1", "x3")
    listed = [f"y ~ {side}" for side in sides]
    options: dict[str, Any] = {**PANEL, "family": "poisson", "candidates": listed}
    joint = pyelcic.select_gee(listed[0], data, joint=True, **options)
    mean_only = pyelcic.select_gee(listed[0], data, joint=False, **options)

    def is_true(row: pd.Series) -> bool:
        return bool(row["model"] == TRUE_MODEL and row["corstr"] == "exchangeable")

    def by_qic(table: pd.DataFrame, of_means: pd.DataFrame) -> list[bool]:
        corstr = chosen_by(table[table["model"] == listed[0]], "cic")["corstr"]
        rows = [chosen_by(table[table["corstr"] == corstr], name) for name in ("qic", "qic_b")]
        return list(map(is_true, [*rows, chosen_by(of_means, "qic")]))

    usual = by_qic(joint.table, mean_only.table)
    own = by_qic(_with_own_trace(joint, data), _with_own_trace(mean_only, data))
    return {
        "ELCIC": is_true(joint.table.iloc[0]),
        "ELCIC, mean only": is_true(mean_only.table.iloc[0]),
        **dict(zip(QIC_RATES, usual, strict=True)),
        **{f"{name}|own trace": rate for name, rate in zip(QIC_RATES, own, strict=True)},
    }


def penalized(data: pd.DataFrame) -> Results:
    """The paper's Case 3, as published (no refit), and with our default."""
    formula, truth = "y ~ . - visit", np.array(CASE_3_BETA)
    joint = pyelcic.select_penalized(formula, data, **PANEL, refit=False, joint=True)
    known = pyelcic.select_penalized(
        formula, data, **PANEL, refit=False, corstr="exchangeable", cv=5
    )
    default = pyelcic.select_penalized(formula, data, **PANEL)
    assert known.path is not None
    assert known.path_params is not None
    estimates = {
        "CV": known.path_params.loc[known.path["cv_error"].idxmin()],
        "ELCIC1": known.best.params,
        "ELCIC2": joint.best.params,
        "ELCIC2, refitted": default.best.params,
    }
    results: Results = {}
    for name, params in estimates.items():
        beta = params.reindex(known.path_params.columns, fill_value=0.0).to_numpy()
        results[f"{name}|squared error"] = np.sum((beta - truth)[1:] ** 2)
        results[f"{name}|false positives"] = np.count_nonzero(beta[4:])
        results[f"{name}|true mean"] = bool(((beta != 0) == (truth != 0))[1:].all())
        if name.startswith("ELCIC2"):
            right = (joint if name == "ELCIC2" else default).best.corstr == "exchangeable"
            results[f"{name}|true correlation"] = right
            results[f"{name}|both"] = right and results[f"{name}|true mean"]
    return results


def aipw(data: pd.DataFrame) -> Results:
    extras = ("", " + x3", " + x3 + s3", " + x3 + x4")
    listed = [TRUE_MODEL + extra for extra in extras]
    listed += [AIPW_TRUTH + extra for extra in (" + s3", " + s4", " + s3 + s4")]
    results: Results = {}
    for name, (propensity, outcome) in AIPW_MODELS.items():
        models: dict[str, Any] = {"propensity": propensity, "outcome": outcome}
        best = pyelcic.select_aipw(listed[-1], data, candidates=listed, **models).best
        results[name] = best.formula == AIPW_TRUTH
    return results | {"observed": data["y"].notna().mean()}


def ultra_high(data: pd.DataFrame) -> Results:
    """SIRS down to 20 columns, then a SCAD path, with no refit, as in the supplement."""
    selection = pyelcic.select_penalized(
        "y ~ .", data, family="poisson", screen=20, refit=False, cv=5
    )
    assert selection.path is not None
    models = {
        "CV": chosen_by(selection.path, "cv_error")["model"],
        "BIC": chosen_by(selection.table, "bic")["model"],
        "ELCIC": selection.table["model"][0],
    }
    results: Results = {}
    for name, model in models.items():
        terms = terms_of(model)
        results |= {name: terms == WIDE_TERMS, f"{name}|false positives": len(terms - WIDE_TERMS)}
    return results


def _coverage(fit: pyelcic.Fit, truth: list[float]) -> float:
    interval = fit.conf_int()
    return float(((interval["lower"] <= truth) & (interval["upper"] >= truth)).mean())


def aipw_coverage(data: pd.DataFrame) -> Results:
    results: Results = {}
    for name, (propensity, outcome) in AIPW_MODELS.items():
        models: dict[str, Any] = {"propensity": propensity, "outcome": outcome}
        best = pyelcic.select_aipw(AIPW_TRUTH, data, candidates=[AIPW_TRUTH], **models).best
        results[f"AIPW intervals, {name}"] = _coverage(best, [1, 1, 2, 1, 1])
    return results


def dropout_coverage(data: pd.DataFrame) -> Results:
    options: dict[str, Any] = {
        **PANEL,
        "dropout": "~ x1",
        "joint": False,
        "candidates": [TRUE_MODEL],
    }
    best = pyelcic.select_wgee("y ~ x1 + x2 + x3", data, **options).best
    return {
        "weighted GEE intervals": _coverage(best, [-1, 1, 0.4]),
        "weighted GEE test": best.goodness_of_fit().p_value < 0.05,
    }


def test_level(data: pd.DataFrame) -> Results:
    options: dict[str, Any] = {"family": "poisson", "candidates": [TRUE_MODEL]}
    if "id" in data:
        selection = pyelcic.select_gee("y ~ . - visit", data, **PANEL, joint=False, **options)
    else:
        selection = pyelcic.select_glm("y ~ .", data, **options)
    return {
        f"{'GEE' if 'id' in data else 'GLM'} test": selection.best.goodness_of_fit().p_value < 0.05
    }
