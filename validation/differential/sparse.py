"""Compare separated fits with a linear programme's verdict, and with R's fit of their limit.

python -m validation.differential.sparse [number of data sets] [first seed]
"""

import json
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.optimize import linprog
from tqdm import tqdm

import pyelcic
from pyelcic._core.types import Array
from validation.differential.compare import AGREES, FAILURE, TOLERANCE
from validation.differential.sparse_cases import SparseCase, draw_sparse_case

CASES_PER_PROCESS = 100
RISES = 1e-7
LINKS = {"logit": "Logit", "probit": "Probit", "cloglog": "CLogLog", "log": "Log"}


@dataclass(frozen=True)
class Claim:
    """One of our fits, with each coefficient's limit by the programme: 0 if finite, ±∞ or NaN."""

    case: SparseCase
    params: Array
    errors: Array
    limits: Array
    request: dict[str, Any]


def select(case: SparseCase) -> pyelcic.Selection:
    options = dict(case.options)
    if case.model in {"glm", "gee"}:
        link = getattr(sm.families.links, LINKS[case.link])()
        options["family"] = getattr(sm.families, case.family.capitalize())(link)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", pyelcic.ElcicWarning)
        selection = getattr(pyelcic, f"select_{case.model}")(case.formula, case.data, **options)
        repr(selection.report())
    return selection


def _column(name: str, data: pd.DataFrame) -> Array:
    if level := re.fullmatch(r"g\[T\.(\w)\](:z)?", name):
        return ((data["g"] == level[1]) * (data["z"] if level[2] else 1.0)).to_numpy()
    return np.ones(len(data)) if name == "Intercept" else data[name].to_numpy(float)


def _margins(case: SparseCase, x: Array) -> Array:
    """The linear functions of the parameters with which the likelihood's terms rise."""
    data, y = case.data, case.data["y"].to_numpy()
    if case.model == "cox":
        entry, strata = (np.asarray(data.get(name, 0 * y)) for name in ("entry", "stratum"))
        at_risk = (entry < y[:, None]) & (y[:, None] <= y) & (strata[:, None] == strata)
        events, others = np.nonzero(at_risk & data["event"].to_numpy()[:, None])
        return x[events] - x[others]
    if case.model == "ordinal":
        cuts = np.eye(y.max() + 2)[:, 1:-1]
        above, below = np.hstack([-x, cuts[y + 1]]), np.hstack([x, -cuts[y]])
        return np.vstack([above * (y < y.max())[:, None], below * (y > 0)[:, None]])
    both = np.vstack([x * (y > 0)[:, None], -x])  # a positive count holds its row level
    return both if case.family == "poisson" else x * (2 * y - 1)[:, None]


def _furthest(goal: Array, margins: Array) -> Array:
    return linprog(-goal, A_ub=-margins, b_ub=np.zeros(len(margins)), bounds=(-1, 1)).x


def claim(case: SparseCase, fit: pyelcic.Fit) -> Claim:
    data, names = case.data, [name for name in fit.params.index if "|" not in name]
    x = np.array([_column(name, data) for name in names]).reshape(len(names), len(data)).T
    margins = _margins(case, x)
    distinct, each = np.unique(margins, axis=0), np.eye(len(fit.params))
    rises, falls = (
        np.array([_furthest(own, distinct) @ own > RISES for own in side], bool)
        for side in (each, -each)
    )
    limits = np.select([rises & falls, rises, falls], [np.nan, np.inf, -np.inf])

    is_open, strata = (
        np.zeros(len(margins), dtype=bool),
        [np.asarray(data.get("stratum", 0 * data["y"]))],
    )
    while (limits != 0).any():
        direction = _furthest(margins[~is_open].sum(axis=0), distinct)
        if not (found := ~is_open & (margins @ direction > RISES)).any():
            break
        is_open |= found
        strata.append((x @ direction[: len(names)]).round(7))
    n = len(data)
    request = {
        **{name: data.get(name, np.full(n, absent)) for name, absent in (("w", 1), ("entry", 0))},
        **{name: data[name] for name in ("y", "id", "visit", "event") if name in data},
        **{"model": case.model, "family": case.family, "link": case.link, "corstr": fit.corstr},
        "x": x.T.ravel(),
    }
    if case.model == "cox":
        request["strata"] = np.unique(strata, axis=1, return_inverse=True)[1].ravel()
        request["level_margins"] = np.linalg.qr(margins[~is_open], mode="r")
    elif case.model == "ordinal":
        request |= {"opens_above": is_open[:n], "opens_below": is_open[n:]}
    else:
        request["rows"] = ~is_open[-n:]
    return Claim(case, fit.params.to_numpy(), fit.bse.to_numpy(), limits, request)


def r_fits(claims: Sequence[Claim]) -> list[dict[str, Array]]:
    with tempfile.TemporaryDirectory() as folder:
        given, fitted = Path(folder, "cases.json"), Path(folder, "fits.json")
        lines = (json.dumps(own.request, default=lambda values: values.tolist()) for own in claims)
        given.write_text("".join(f"{line}\n" for line in lines))
        code = "a <- commandArgs(TRUE); source(a[1]); fit_limits(a[2], a[3])"
        script = Path(__file__).with_name("limits.R")
        subprocess.run(["Rscript", "-e", code, script, given, fitted], check=True, timeout=1200)
        fits = json.loads(fitted.read_text().replace('"NA"', '"nan"'))
    return [{name: np.array(own, float) for name, own in (fit or {}).items()} for fit in fits]


def judge(own: Claim, peer: dict[str, Array]) -> str:
    is_finite = own.limits == 0
    if not np.array_equal(np.where(np.isfinite(own.params), 0, own.params), own.limits, True):
        return f"{FAILURE}: the limits are {own.params}, and not {own.limits}"
    if not np.array_equal(np.isfinite(own.errors), is_finite):
        return f"{FAILURE}: errors {own.errors} for the limits {own.limits}"
    if not is_finite.any():
        return f"{AGREES}, with nothing finite"
    if not peer:
        return f"{FAILURE}: R has no fit"
    params, errors = peer["params"][is_finite], peer["errors"][is_finite]
    allowed = TOLERANCE * np.maximum(np.abs(params), errors)
    if not (np.abs(own.params[is_finite] - params) <= allowed).all():
        return f"{FAILURE}: estimates {own.params[is_finite]} for {params}"
    if not np.allclose(own.errors[is_finite], errors, TOLERANCE, 0):
        return f"{FAILURE}: errors {own.errors[is_finite]} for {errors}"
    return AGREES if is_finite.all() else f"{AGREES}, at a limit"


def verdicts(seeds: Sequence[int]) -> Iterator[tuple[SparseCase, str]]:
    """A verdict on the winner and on the full model of each data set."""
    for first in range(0, len(seeds), CASES_PER_PROCESS):
        claims = []
        for case in map(draw_sparse_case, seeds[first : first + CASES_PER_PROCESS]):
            try:
                selection = select(case)
                claims += [claim(case, selection.best), claim(case, selection.full)]
            except pyelcic.ElcicError as error:
                yield case, f"{FAILURE}: refused. {error}"
        for own, peer in zip(claims, r_fits(claims), strict=True):
            yield own.case, judge(own, peer)


def main(count: int = 1200, first: int = 0) -> int:
    results = list(tqdm(verdicts(range(first, first + count)), total=2 * count, unit=" fits"))
    failures = [(case, text) for case, text in results if text.startswith(FAILURE)]
    for case, text in failures:
        print(f"draw_sparse_case({case.seed}), {case.model}, {case.position}: {text}")
    counts = Counter((case.model, text.split(":")[0]) for case, text in results)
    print(pd.Series(counts).unstack(fill_value=0).to_string())
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
