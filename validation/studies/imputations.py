"""Missing covariates: the pooled criterion, beside what people do now. It needs R's mice."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import pyelcic
from validation.runner import Results, Rows, run, terms_of

RUNS, IMPUTATIONS, VISITS = 100, 10, 4
NAMES = [f"x{number}" for number in range(1, 7)]
REAL, INCOMPLETE = set(NAMES[:3]), ["x1", "x2", "x4", "x5"]
EFFECTS = {"binary": 0.6, "ordinal": 0.5, "cox": 0.35, "quantile": 0.35, "gee": 0.25}
PANEL = {"groups": "id", "time": "visit", "corstr": "exchangeable"}
SELECTORS: dict[str, Callable[..., pyelcic.Selection]] = {
    "gaussian": pyelcic.select_glm,
    "binary": partial(pyelcic.select_glm, family="binomial"),
    "counts": partial(pyelcic.select_glm, family="poisson"),
    "cox": partial(pyelcic.select_cox, event="event"),
    "ordinal": pyelcic.select_ordinal,
    "quantile": pyelcic.select_quantile,
    "staged": partial(pyelcic.select_gee, **PANEL, joint=False),  # type: ignore[arg-type]
    "joint": partial(pyelcic.select_gee, **PANEL, joint=True),  # type: ignore[arg-type]
}
# The model, the share missing of each incomplete covariate, and how much that depends on y.
DESIGNS = {
    "Gaussian, 30% completely at random": ("gaussian", 0.3, 0),
    "Gaussian, 30%": ("gaussian", 0.3, 1),
    "Gaussian, 50%": ("gaussian", 0.5, 1),
    "binary, 30%": ("binary", 0.3, 1),
    "over-dispersed counts, 30%": ("counts", 0.3, 1),
    "Cox, 30%": ("cox", 0.3, 1),
    "ordinal, 30%": ("ordinal", 0.3, 1),
    "median, t errors, 30%": ("quantile", 0.3, 1),
    "GEE in stages, 30%": ("staged", 0.3, 1),
    "GEE, joint, 30%": ("joint", 0.3, 1),
}
METHODS = ["before any went missing", "complete rows", "majority vote", "Wald", "pooled"]


def incomplete(model: str, share: float, dependence: float, seed: Any) -> pd.DataFrame:
    """A row for each unit. A value is lost where its column `lost_` says so."""
    rng, is_panel = np.random.default_rng(seed), model in {"staged", "joint"}
    n = 200 if is_panel else 300
    x = np.sqrt(0.7) * rng.standard_normal((n, 6)) + np.sqrt(0.3) * rng.standard_normal((n, 1))
    eta = EFFECTS.get("gee" if is_panel else model, 0.3) * x[:, :3].sum(axis=1)
    data = pd.DataFrame(x, columns=NAMES).assign(**_outcome(model, eta, rng))
    score = stats.zscore(stats.rankdata(data["y"]))
    chance = special.expit(special.logit(share) + dependence * score)
    lost = {f"lost_{name}": rng.random(n) < chance for name in INCOMPLETE}
    return data.assign(**lost, seed=rng.integers(2**31))


def _outcome(model: str, eta: Any, rng: np.random.Generator) -> dict[str, Any]:
    n = len(eta)
    if model == "cox":
        time, limit = rng.exponential(np.exp(-eta)), rng.exponential(2.5, n)
        return {"y": np.minimum(time, limit), "event": (time < limit) * 1}
    if model in {"staged", "joint"}:
        visits = eta + (rng.standard_normal(n) + rng.standard_normal((VISITS, n))) / np.sqrt(2)
        return {"y": visits.mean(axis=0)} | {f"at{visit}": y for visit, y in enumerate(visits)}
    draw = {
        "gaussian": lambda: eta + rng.standard_normal(n),
        "binary": lambda: (eta + rng.logistic(size=n) > 0) * 1,
        "counts": lambda: rng.poisson(np.exp(0.5 + eta) * rng.gamma(2, 0.5, n)),
        "ordinal": lambda: np.digitize(eta + rng.logistic(size=n), [-1.2, 0, 1.2]),
        "quantile": lambda: eta + rng.standard_t(4, n),
    }
    return {"y": draw[model]()}


def _impute(data: pd.DataFrame, seed: int) -> list[pd.DataFrame]:
    """Normal regressions on the outcome: a subject's mean, or the event and cumulative hazard."""
    known = data.filter([*NAMES, "y", "event"])
    if "event" in data:
        ordered = known.sort_values("y")
        known["y"] = (ordered["event"] / np.arange(len(data), 0, -1)).cumsum()
    filled = pyelcic.r.mice(known, IMPUTATIONS, seed, method="norm")
    return [data.assign(**own[INCOMPLETE]) for own in filled]


def _by_visit(data: pd.DataFrame) -> pd.DataFrame:
    if "at0" not in data:
        return data
    visits = [data.assign(y=data[f"at{v}"], visit=v, id=data.index) for v in range(VISITS)]
    return pd.concat(visits, ignore_index=True)


def _backward_wald(selection: pyelcic.Selection) -> set[str]:
    """Drop the weakest term, by Rubin's rules on robust errors, while its statistic is < log n."""
    rows = {frozenset(terms_of(model)): row for row, model in enumerate(selection.table["model"])}
    terms = set(NAMES)
    while terms:
        wald = selection.fit(rows[frozenset(terms)]).tvalues[sorted(terms)] ** 2
        if wald.min() >= np.log(selection.n_units):
            break
        terms.remove(str(wald.idxmin()))
    return terms


def _analyse(model: str, data: pd.DataFrame) -> Results:
    select = partial(SELECTORS[model], f"y ~ {' + '.join(NAMES)}")
    gaps = data.assign(**{name: data[name].mask(data[f"lost_{name}"]) for name in INCOMPLETE})
    imputed = list(map(_by_visit, _impute(gaps, int(data["seed"].iloc[0]))))
    votes = Counter(term for own in imputed for term in select(own).best.terms)
    pooled = select(imputed)
    try:
        complete = set(select(_by_visit(gaps.dropna())).best.terms)
    except pyelcic.ElcicError:  # too few rows are left
        complete = set()
    chosen = (
        set(select(_by_visit(data)).best.terms),
        complete,
        {term for term, count in votes.items() if count > IMPUTATIONS / 2},
        _backward_wald(pooled),
        set(pooled.best.terms),
    )
    results: Results = {}
    for method, terms in zip(METHODS, chosen, strict=True):
        results |= {f"{method} true": terms == REAL, f"{method} null": len(terms - REAL) / 3}
    return results


def imputations() -> Rows:
    rows = [["design", *METHODS]]
    for label, design in DESIGNS.items():
        rates = run(partial(incomplete, *design), partial(_analyse, design[0]), RUNS)["mean"]
        cells = (f"{rates[f'{m} true']:.2f} / {rates[f'{m} null']:.2f}" for m in METHODS)
        rows.append([label, *cells])
    return rows
