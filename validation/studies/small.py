"""Few units and rare categories: the regularised criterion beside the default and the rivals."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

import pyelcic
from validation.runner import Results, Rows, chosen_by, run, terms_of
from validation.studies.mixed_designs import FORMULA, cell, mixed, verdict
from validation.studies.rivals import rival_choices

RUNS, SIZES = 300, (25, 50, 150)
GEE = partial(pyelcic.select_gee, groups="id", time="visit")
COX = partial(pyelcic.select_cox, event="event")
# The model, its outcome, the rows of a unit, and the function.
DESIGNS: list[tuple[str, str, int, Any]] = [
    ("GLM", "Gaussian", 1, pyelcic.select_glm),
    ("GLM", "skewed", 1, pyelcic.select_glm),
    ("GLM", "unequal", 1, pyelcic.select_glm),
    ("GLM", "binary", 1, partial(pyelcic.select_glm, family="binomial")),
    ("GLM", "counts", 1, partial(pyelcic.select_glm, family="poisson")),
    ("GEE", "unequal", 4, GEE),
    ("GEE", "binary", 4, partial(GEE, family="binomial")),
    ("GEE", "counts", 4, partial(GEE, family="poisson")),
    ("Cox", "survival", 1, partial(COX, screen=False)),
    ("ordinal", "grades", 1, partial(pyelcic.select_ordinal, screen=False)),
    ("quantile", "unequal, median", 1, pyelcic.select_quantile),
]
RIVALS = ("quasi-BIC", "BIC", "Wald")
COLUMNS = ("default", "elcicc", "elcicr", *RIVALS)


def _analyse(select: Any, data: pd.DataFrame) -> Results:
    regularised = select(FORMULA, data, criterion="elcicr")
    choices = {
        "default": select(FORMULA, data).best.terms,
        "elcicc": terms_of(chosen_by(regularised.table, "elcicc")["model"]),
        "elcicr": regularised.best.terms,
        **rival_choices(regularised),
    }
    results = {key: v for name, terms in choices.items() for key, v in verdict(name, terms).items()}
    truth = regularised.table.query(
        "model == 'y ~ x1 + x2 + x3' and status in ['ok', 'outside_hull']"
    )
    if len(truth):
        results["level"] = regularised.fit(truth.index[0]).goodness_of_fit().p_value < 0.05
    return results


def small_samples() -> Rows:
    rows = [
        ["n", "model", "outcome", "default", "`elcicc`", "`elcicr`", *RIVALS, "best rival", "level"]
    ]
    for n in SIZES:
        each = []
        for model, outcome, size, select in DESIGNS:
            rates = run(partial(mixed, n, outcome, size), partial(_analyse, select), RUNS)["mean"]
            rates["best"] = max(rates.get(f"{name}|true", 0) for name in RIVALS)
            cells = [*(cell(rates, name) for name in COLUMNS), f"{rates['best']:.2f}"]
            rows.append([str(n), model, outcome, *cells, f"{rates['level']:.2f}"])
            each.append(rates)
        mean = pd.DataFrame(each).mean(skipna=False)
        cells = [*(cell(mean, name) for name in COLUMNS), f"{mean['best']:.2f}"]
        nominal = f"nominal {stats.chi2.sf(np.log(n), 1):.3f}"
        rows.append([f"**{n}**", "**mean**", nominal, *cells, f"{mean['level']:.2f}"])
    return rows


def rare(outcome: str, carriers: int, effect: float, seed: Any) -> pd.DataFrame:
    """1,000 rows, of which about 5% have the event, with one real covariate and an indicator."""
    rng, n = np.random.default_rng(seed), 1000
    x, indicator = rng.standard_normal(n), 1 * (np.arange(n) < carriers)
    eta, data = 0.5 * x + effect * indicator, pd.DataFrame({"x": x, "rare": indicator})
    if outcome == "binary":
        return data.assign(y=1 * (rng.random(n) < expit(eta - 3.05)))
    if outcome == "survival":
        time = rng.exponential(np.exp(-eta))
        return data.assign(y=np.minimum(time, 0.047), event=time < 0.047)
    return data.assign(y=eta + rng.standard_normal(n))


def _is_kept(select: Any, data: pd.DataFrame) -> Results:
    regularised = select("y ~ x + rare", data, criterion="elcicr")
    choices = {
        "default": select("y ~ x + rare", data).best.terms,
        "elcicr": regularised.best.terms,
        "BIC": rival_choices(regularised)["BIC"],
    }
    return {name: "rare" in terms for name, terms in choices.items()}


def rare_terms() -> Rows:
    designs = {
        "binary": ("odds ratio 8", np.log(8), partial(pyelcic.select_glm, family="binomial")),
        "survival": ("hazard ratio 8", np.log(8), COX),
        "Gaussian": ("1.5 sd", 1.5, pyelcic.select_glm),
    }
    rows = [["outcome", "effect", "carriers", "default", "`elcicr`", "BIC"]]
    for outcome, (label, effect, select) in designs.items():
        for carriers in (6, 20, 50):
            real, null = (
                run(partial(rare, outcome, carriers, own), partial(_is_kept, select), RUNS)["mean"]
                for own in (float(effect), 0.0)
            )
            cells = (f"{real[name]:.2f} / {null[name]:.2f}" for name in real.index)
            rows.append([outcome, label, str(carriers), *cells])
    return rows
