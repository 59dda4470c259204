"""Rerun the paper's simulations, and write the tables of docs/paper.md.

python -m validation.reproduce [table ...]
"""

import sys
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyelcic import simulate
from validation import analyses, published, runner
from validation.published import RUNS
from validation.runner import Rows

run = partial(runner.run, runs=RUNS)


def beside(ours: pd.Series, theirs: float | None, is_rate: bool = True) -> str:
    """Ours (published), in bold where they differ by more than 3 standard errors."""
    if theirs is None:
        return f"{ours['mean']:.3f}"
    their_variance = theirs * (1 - theirs) / RUNS if is_rate else ours["mc_error"] ** 2
    differs = abs(ours["mean"] - theirs) > 3 * np.sqrt(ours["mc_error"] ** 2 + their_variance)
    cell = f"{ours['mean']:.3f} ({theirs:.3f})"
    return f"**{cell}**" if differs else cell


def cells(rates: pd.DataFrame, values: Iterable[float]) -> list[str]:
    return [beside(row, value) for (_, row), value in zip(rates.iterrows(), values, strict=False)]


def outcome(size: int | None) -> str:
    return "Poisson" if size is None else f"NB, k = {size}"


def over_dispersion() -> Rows:
    rows = [["n", "outcome", "AIC", "GIC", "BIC", "ELCIC"]]
    for (n, size), values in published.OVER_DISPERSION.items():
        rates = run(partial(simulate.glm, n, size=size), analyses.over_dispersion)
        rows.append([str(n), outcome(size), *cells(rates, values)])
    return rows


def longitudinal() -> Rows:
    names = ["ELCIC", "CIC, QIC", "CIC, QIC/b", "ELCIC, mean only", "QIC, mean only"]
    rows = [["n", "T", "QIC's trace", *names]]
    for (n, visits), values in published.LONGITUDINAL.items():
        rates = run(partial(simulate.panel, n, n_visits=visits), analyses.longitudinal)
        own = [
            beside(rates.loc[f"{name}|own trace"], value) if name in analyses.QIC_RATES else ""
            for name, value in zip(names, values, strict=True)
        ]
        rows.append([str(n), str(visits), "geepack's", *cells(rates.loc[names], values)])
        rows.append(["", "", "the fit's own", *own])
    return rows


def penalized() -> Rows:
    measures = ["squared error", "false positives", "true mean", "true correlation", "both"]
    rows = [["n", "criterion", *measures]]
    for n, criteria in published.PENALIZED.items():
        design: dict[str, Any] = {
            "beta": analyses.CASE_3_BETA,
            "family": "gaussian",
            "covariates": "normal",
        }
        rates = run(partial(simulate.panel, n, **design), analyses.penalized)
        for name in [*criteria, "ELCIC2, refitted"]:
            values: dict[str, float] = dict(zip(measures, criteria.get(name, ()), strict=False))
            own = {m: rates.loc[f"{name}|{m}"] for m in measures if f"{name}|{m}" in rates.index}
            shown = [
                beside(own[m], values.get(m), m in measures[2:]) if m in own else ""
                for m in measures
            ]
            rows.append([str(n), name, *shown])
    return rows


def aipw() -> Rows:
    rows = [["n", *analyses.AIPW_MODELS, "share observed"]]
    for n, values in published.AIPW.items():
        rates = run(partial(simulate.aipw, n), analyses.aipw)
        rows.append([str(n), *cells(rates, values), f"{rates.loc['observed', 'mean']:.2f}"])
    return rows


def ultra_high() -> Rows:
    names = ["CV", "BIC", "ELCIC"]
    rows = [["outcome", "n", *names, "false positives", "our order", "published order"]]

    def order(values: Iterable[float]) -> str:
        return ", ".join(name for _, name in sorted(zip(values, names, strict=True), reverse=True))

    for (size, n), values in published.ULTRA_HIGH.items():
        means = run(partial(simulate.wide, n, size=size), analyses.ultra_high)["mean"]
        false = " / ".join(f"{means[f'{name}|false positives']:.1f}" for name in names)
        shown = [f"{means[name]:.2f}" for name in names]
        rows.append([outcome(size), str(n), *shown, false, order(means[names]), order(values)])
    return rows


def inference() -> Rows:
    designs = [
        (partial(simulate.glm, 400, beta=(0.5, 0.5, 0.5, 0, 0), size=2), analyses.test_level),
        (partial(simulate.panel, 300, beta=(-1, 1, 0.5, 0, 0)), analyses.test_level),
        (partial(simulate.dropout, 500), analyses.dropout_coverage),
        (partial(simulate.aipw, 1000), analyses.aipw_coverage),
    ]
    rows = [["what", "n", "nominal", "rate", "Monte Carlo error"]]
    for generate, analyse in designs:
        for name, rate in run(generate, analyse, runs=2 * RUNS).iterrows():
            nominal = "0.05" if name.endswith("test") else "0.95"
            rows.append(
                [
                    name,
                    str(generate.args[0]),
                    nominal,
                    f"{rate['mean']:.3f}",
                    f"{rate['mc_error']:.3f}",
                ]
            )
    return rows


STUDIES = (over_dispersion, longitudinal, penalized, aipw, ultra_high, inference)


if __name__ == "__main__":
    runner.publish("paper.md", STUDIES, sys.argv[1:])
