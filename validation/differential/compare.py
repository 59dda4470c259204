"""Compare the full Cox, ordinal and quantile models with R's `coxph`, `polr` and `rq`.

python -m validation.differential [number of data sets] [first seed]
"""

import json
import re
import subprocess
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

import pyelcic
from pyelcic._core.types import Array
from validation.differential import plain
from validation.differential.cases import Case, draw_case

TOLERANCE = 1e-5
FARTHEST_FIT = 1e11  # a quantile fit, in typical deviations of the outcome
CASES_PER_PROCESS = 250
FAILURE = "FAILURE"
AGREES = "agrees"


@dataclass(frozen=True)
class Fit:
    """On the tame columns. `complaint` is a peer's warning or error, or our status or refusal."""

    params: Array
    errors: Array
    complaint: str = ""


def peer_fits(cases: Sequence[Case]) -> list[Fit]:
    with tempfile.TemporaryDirectory() as folder:
        given, fitted = Path(folder, "cases.json"), Path(folder, "fits.json")
        given.write_text("".join(_as_json(case) + "\n" for case in cases))
        script = Path(__file__).with_name("peers.R")
        subprocess.run(["Rscript", script, given, fitted], check=True, timeout=1200)
        fits = json.loads(fitted.read_text())

    def numbers(texts: list[str]) -> Array:
        return np.array([np.nan if text == "NA" else float(text) for text in texts])

    return [
        Fit(numbers(f.get("params", [])), numbers(f.get("errors", [])), " ".join(f["complaints"]))
        for f in fits
    ]


def _as_json(case: Case) -> str:
    parts = {name: getattr(case, name) for name in ("model", "x", "outcome", "options")}
    return json.dumps(parts, default=np.ndarray.tolist)


def our_fit(case: Case) -> Fit:
    select = getattr(pyelcic, f"select_{case.model}")
    formula, nothing = f"y ~ {' + '.join(case.terms)}", np.zeros(0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", pyelcic.ElcicWarning)
        try:
            selection = select(formula, case.data, keep=case.terms, **case.options)
        except pyelcic.ElcicError as error:
            status = re.search(r"finite ELCIC \(1 (\w+)\)", str(error))
            return Fit(nothing, nothing, status[1] if status else f"refused: {error}")
        if any("constant or collinear" in warning for warning in selection.warnings):
            return Fit(nothing, nothing, "collinear")
        if selection.full.separated:  # its limit is compared in sparse.py
            return Fit(nothing, nothing, "separated")
        params, errors = selection.full.params.to_numpy(), selection.full.bse.to_numpy()
        # A part of a model that has a maximum has one too.
        statuses = set(select(formula, case.data, **case.options).table["status"])
    if wrong := statuses & {"separated", "not_converged"}:
        return Fit(nothing, nothing, f"a smaller candidate is {wrong.pop()}")

    k = len(case.units)
    if case.model == "quantile":
        level = params[0] - case.outcome_centre + params[1:] @ case.centres.astype(np.longdouble)
        tame = np.append(float(level), params[1:] * case.units) / case.outcome_unit
        return Fit(tame, errors)
    tame = np.append(params[:k] * case.units, params[k:] - params[:k] @ case.centres)
    return Fit(tame, errors[:k] * case.units)


def judge(case: Case, ours: Fit, peer: Fit) -> str:
    with np.errstate(all="ignore"):
        if ours.complaint:
            return _judge_complaint(case, ours.complaint, peer)
        if not np.isfinite(ours.errors).all():
            return f"{FAILURE}: no standard errors"
        return (_judge_loss if case.model == "quantile" else _judge_maximum)(case, ours, peer)


def _judge_complaint(case: Case, complaint: str, peer: Fit) -> str:
    """A claim about the data needs a proof, whether or not the peer complained too."""
    if complaint == "separated" and plain.is_separated(case):
        return "separated, as a linear programme confirms"
    if complaint == "collinear" and plain.is_collinear(case):
        return "collinear by the documented rule"
    unidentified = re.search("at risk together|No row ends in an event", complaint)
    if unidentified and plain.is_unidentified(case):
        return "refused, and truly unidentified"
    if complaint == "ill_conditioned" and case.model == "quantile":
        if plain.reach(case, peer.params) > FARTHEST_FIT:
            return "ill_conditioned, as the fit must go beyond the limit"
    elif complaint == "ill_conditioned" and not plain.is_separated(case):
        if peer.complaint:
            return "ill_conditioned, and the peer complains"
        if plain.has_plateau(case, peer.params):
            return "ill_conditioned, and the peer's estimate lies on a plateau"
    return f"{FAILURE}: {complaint}"


def _judge_loss(case: Case, ours: Fit, peer: Fit) -> str:
    if peer.params.shape != ours.params.shape:
        return f"{FAILURE}: nothing to compare with ({peer.complaint})"
    excess = plain.excess_loss(case, ours.params, peer.params)
    if abs(excess) <= TOLERANCE:
        return AGREES
    return "peer's loss is higher" if excess < 0 else f"{FAILURE}: loss higher by {excess:.2g}"


def _judge_maximum(case: Case, ours: Fit, peer: Fit) -> str:
    at = plain.likelihood_near(case, ours.params)
    allowed = TOLERANCE * np.maximum(np.abs(ours.params), at.errors)
    robust = at.robust_errors[: len(ours.errors)]
    # Beside an outlier a short step proves nothing, unless it also leaves the curvature as it was.
    is_steady = np.allclose(
        plain.likelihood_near(case, ours.params + at.step).errors, at.errors, 1e-3, 0
    )
    if not (is_steady and (np.abs(at.step) <= allowed).all()):
        return f"{FAILURE}: not at the maximum"
    if not np.allclose(ours.errors, robust, rtol=TOLERANCE, atol=0):
        return f"{FAILURE}: robust errors are not those of the plain computation"

    same_shape = peer.params.shape == ours.params.shape
    same = same_shape and (np.abs(peer.params - ours.params) <= allowed).all()
    if same and (not peer.errors.size or np.allclose(peer.errors, ours.errors, TOLERANCE, 0)):
        return AGREES
    if plain.is_separated(case):
        return f"{FAILURE}: ok, but separated"
    if peer.complaint:
        return "peer complains, and ours is the proven maximum"
    if same:
        return "peer's errors are off, and ours are those of the plain computation"
    if same_shape and not _is_short(plain.likelihood_near(case, peer.params), at.value, allowed):
        return f"{FAILURE}: the plain computation does not prefer our estimate"
    return "peer silently short, and ours is the proven maximum"


def _is_short(at: plain.Local, best: float, allowed: Array) -> bool:
    return at.value < best - 1e-9 or not (np.abs(at.step) <= allowed / 2).all()


def verdicts(seeds: range) -> Iterator[tuple[Case, str]]:
    for first in range(0, len(seeds), CASES_PER_PROCESS):
        cases = [draw_case(seed) for seed in seeds[first : first + CASES_PER_PROCESS]]
        for case, peer in zip(cases, peer_fits(cases), strict=True):
            try:
                yield case, judge(case, our_fit(case), peer)
            except Exception as error:
                yield case, f"{FAILURE}: {error!r}"


def main(count: int = 2000, first: int = 0) -> int:
    started, counts = time.perf_counter(), Counter[tuple[str, str]]()
    results = verdicts(range(first, first + count))
    for case, verdict in tqdm(results, total=count, unit=" data sets", disable=None):
        if verdict.startswith(FAILURE):
            tqdm.write(f"draw_case({case.seed}), {case.model}: {verdict}")
        counts[case.model, verdict.partition(":")[0]] += 1
    for (model, verdict), number in sorted(counts.items()):
        print(f"{model:<9}{number:>6,}  {verdict}")
    failures = sum(number for (_, verdict), number in counts.items() if verdict == FAILURE)
    print(f"{count:,} data sets, {failures} failures, {time.perf_counter() - started:.0f} s.")
    return int(failures > 0)
