"""Exhaustive searches for a mean. Each case checks that the answers agree, then times."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.emplike.descriptive import DescStatMV

import pyelcic
from benchmarks import workloads
from benchmarks.measure import Result, peak_megabytes, seconds, turns_with_r
from benchmarks.workloads import Search
from pyelcic._core.types import Array

SAMPLE = 36


def _sample(table: pd.DataFrame, size: int) -> pd.DataFrame:
    """Rows evenly spaced in model size, with each working correlation equally often."""
    if "corstr" not in table:
        table = table.assign(corstr="")
    ordered = table.sort_values(["corstr", "n_params", "model"])
    return ordered.iloc[((np.arange(size) + 0.5) * len(table) / size).astype(int)]


def against_geeglm(
    search: Search, table: pd.DataFrame, work: str, size: int, repeats: int
) -> Result:
    """The peer fits `size` rows of the table, and its time is scaled up to all of them."""
    rows = _sample(table, size)
    calls = {"models": list(rows["model"]), "corstrs": list(rows["corstr"])}
    own, peer = turns_with_r(search, "geeglm_loop", search.data, repeats, **calls)
    np.testing.assert_allclose(peer.answer, rows["qic"], rtol=1e-5)  # geepack stops at 1e-4
    name = "`geeglm` + `QIC`" + (f", {size} of {len(table)} fits" if size < len(table) else "")
    theirs = peer.seconds * len(table) / size
    return Result(work, name, own.seconds, theirs, peak_megabytes(search), peer.megabytes)


def _statsmodels(
    search: Search,
    fit: Callable[[Array, str], Any],
    tolerance: float,
    labels: tuple[str, str],
    size: int,
) -> Result:
    """The peer gets ready matrices, and computes no criterion."""
    selection = search()
    rows = _sample(selection.table, size)
    fits = [selection.fit(int(row)) for row in rows.index]
    jobs = [
        (search.data.assign(Intercept=1.0)[own.params.index].to_numpy(), str(own.corstr))
        for own in fits
    ]
    for own, job in zip(fits, jobs, strict=True):
        np.testing.assert_allclose(fit(*job).params, own.params, atol=tolerance)

    def loop() -> None:
        for job in jobs:
            fit(*job)

    ours, theirs = seconds(search, loop)
    work, peer = labels
    memory = peak_megabytes(search), peak_megabytes(lambda: fit(*jobs[-1]))
    peer += f", {size} of {len(selection.table)} fits"
    return Result(work, peer, ours, theirs * len(selection.table) / size, *memory)


def respiratory() -> Iterator[Result]:
    search = workloads.respiratory()
    yield against_geeglm(search, search().table, "`respiratory`, 192 candidates", 192, 5)


def binary_panel() -> Iterator[Result]:
    search, work = workloads.binary_panel(2000, 8), "2,000 × 5 binary panel, 768 candidates"
    y, ids = search.data["y"].to_numpy(), search.data["id"].to_numpy()
    structures = {
        "independence": sm.cov_struct.Independence,
        "exchangeable": sm.cov_struct.Exchangeable,
        "ar1": lambda: sm.cov_struct.Autoregressive(grid=True),
    }

    def fit(x: Array, corstr: str) -> Any:
        return sm.GEE(
            y, x, ids, family=sm.families.Binomial(), cov_struct=structures[corstr]()
        ).fit()

    yield against_geeglm(search, search().table, work, SAMPLE, 3)
    # statsmodels estimates AR(1) from lag one alone, which moves the third decimal.
    yield _statsmodels(search, fit, 5e-3, (work, "statsmodels GEE"), SAMPLE // 3)

    direct, from_r = turns_with_r(search, "wrapper", search.data, 5, formula=search.formula)
    np.testing.assert_allclose(from_r.answer, direct.answer.table["elcic"], rtol=1e-9)
    memory = peak_megabytes(search)
    both = memory + (from_r.megabytes or 0.0)
    yield Result(f"{work}, from R", "the Python call", from_r.seconds, direct.seconds, both, memory)

    pd.testing.assert_frame_equal(search(n_jobs=2).table, search().table, check_exact=True)
    threaded, serial = seconds(lambda: search(n_jobs=2), search)
    yield Result(
        f"{work}, `n_jobs=2`",
        "one worker",
        threaded,
        serial,
        peak_megabytes(lambda: search(n_jobs=2)),
        memory,
    )


def doctor_visits() -> Iterator[Result]:
    search = workloads.doctor_visits()
    y = search.data["mdvis"].to_numpy()

    def fit(x: Array, _: str) -> Any:
        return sm.GLM(y, x, family=sm.families.Poisson()).fit()

    yield _statsmodels(search, fit, 1e-6, ("`randhie`, 512 candidates", "statsmodels GLM"), 128)


def one_ratio() -> Iterator[Result]:
    g = np.random.default_rng(0).normal(0.005, 1, (100_000, 20))

    def ours() -> float:
        return pyelcic.el_ratio(g).statistic

    def theirs() -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            return DescStatMV(g).mv_test_mean(np.zeros(20))[0]

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-7)
    our_time, their_time = seconds(ours, theirs, repeats=7)
    memory = peak_megabytes(ours), peak_megabytes(theirs)
    yield Result(
        "one EL ratio, 100,000 × 20", "statsmodels `emplike`", our_time, their_time, *memory
    )


def long_series() -> Iterator[Result]:
    long, short = workloads.long_series(500), workloads.long_series(50)
    for search in (long, short):
        np.testing.assert_allclose(search().best.correlation, workloads.ALPHA, atol=0.03)
    ours, tenth = seconds(long, short, repeats=5)
    memory = peak_megabytes(long), peak_megabytes(short)
    yield Result("`car1`, 100 clusters of 500", "clusters of 50, × 10", ours, 10 * tenth, *memory)


def registry() -> Iterator[Result]:
    large, small = workloads.registry(1_000_000), workloads.registry(100_000)
    for search in (large, small):
        assert search().best.terms == ("x1", "x2", "x3")
    ours, tenth = seconds(large, small)
    work = "1,000,000 × 5 panel, 10 candidates (a 440 MB design)"
    memory = peak_megabytes(large), peak_megabytes(small)
    yield Result(work, "a tenth of the size, × 10", ours, 10 * tenth, *memory)
