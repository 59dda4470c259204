"""Long searches, wide data and the bootstrap."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

import pyelcic
from benchmarks import workloads
from benchmarks.measure import Result, peak_megabytes, seconds, turns_with_r
from validation.peers import abess_terms
from validation.rdata import r_data
from validation.studies.wide import by_abess, panel_of_genes, screened_terms

Narrow = Literal["window", "guided"]


def window() -> Iterator[Result]:
    for n_terms, other in ((16, "all"), (40, "backward")):
        beta = (0, *[0.5] * 5, *[0] * (n_terms - 5))
        data = pyelcic.simulate.glm(500, beta=beta, family="gaussian", seed=0)
        ours, theirs = (
            partial(pyelcic.select_glm, "y ~ .", data, candidates=c) for c in ("window", other)
        )
        found, peer = ours(), theirs()
        assert found.best.elcic <= peer.best.elcic + 1e-8
        work = f"window, {n_terms} terms, 500 rows ({len(found.table):,} scored)"
        against = f'our `"{other}"` ({len(peer.table):,})'
        our_time, their_time = seconds(ours, theirs)
        yield Result(work, against, our_time, their_time, peak_megabytes(ours))


def wide() -> Iterator[Result]:
    def select(data: pd.DataFrame) -> set[str]:
        return set(pyelcic.select_penalized("y ~ .", data, family="poisson").best.terms)

    large = pyelcic.simulate.wide(500, p=200_000, seed=0)
    small = pyelcic.simulate.wide(500, p=20_000, seed=0)
    ours, whole = partial(select, small), partial(select, large)
    abess = partial(abess_terms, small.drop(columns="y"), small["y"], "poisson")
    assert ours() == whole() == abess() == {"x1", "x2", "x5"}
    tenth, theirs, all_columns = seconds(ours, abess, whole)
    memory = peak_megabytes(ours)
    yield Result("500 × 20,000, Poisson", "abess with EBIC", tenth, theirs, memory)
    yield Result(
        "500 × 200,000 (800 MB of data)",
        "a tenth of the columns, × 10",
        all_columns,
        10 * tenth,
        peak_megabytes(whole),
        memory,
    )


def wide_cox() -> Iterator[Result]:
    for n, p in ((300, 1_000), (500, 20_000)):
        data = panel_of_genes(n, p, 0.5, "cox", seed=0)
        ours, abess = partial(screened_terms, data), partial(by_abess, data)
        assert ours() == abess()
        own, theirs = seconds(ours, abess)
        yield Result(f"{n} × {p:,}, Cox", "abess with EBIC", own, theirs, peak_megabytes(ours))


def lasso() -> Iterator[Result]:
    data = pyelcic.simulate.glm(2000, beta=(0.5, *[0.2] * 5, *[0] * 95), seed=0)
    select = partial(pyelcic.select_penalized, "y ~ .", data, family="poisson", penalty="lasso")
    own, peer = turns_with_r(select, "glmnet_and_refits", data, repeats=5)
    np.testing.assert_allclose(min(peer.answer), own.answer.table["bic"].min(), rtol=1e-8)
    yield Result(
        "2,000 × 100 Poisson lasso",
        "glmnet, then `glm` and BIC for each support",
        own.seconds,
        peer.seconds,
        peak_megabytes(select),
        peer.megabytes,
    )


def bootstrap() -> Iterator[Result]:
    search = workloads.respiratory()
    selection = search()
    rows = selection.table
    calls = {"models": list(rows["model"]), "corstrs": list(rows["corstr"])}
    own, peer = turns_with_r(selection.bootstrap, "geeglm_loop", search.data, 3, **calls)
    np.testing.assert_allclose(peer.answer, rows["qic"], rtol=1e-5)
    yield Result(
        "500 bootstrap runs of the `respiratory` search",
        "20 passes of `geeglm` + `QIC`",
        own.seconds,
        20 * peer.seconds,
        peak_megabytes(lambda: selection.bootstrap(runs=10)),
    )


def narrow_bootstrap() -> Iterator[Result]:
    unused = ["id", "trt", "chol", "alk.phos", "trig", "platelet"]
    pbc = r_data("survival::pbc").drop(columns=unused).dropna()
    search = partial(pyelcic.select_cox, "time ~ .", pbc, event="status", cause=2)
    selection = search()
    whole = _replicates(selection, "all")

    def result(name: Narrow, against: str, ours: float, theirs: float) -> Result:
        # The same seed draws the same resamples, and one winner gives the same coefficients.
        gaps = _replicates(selection, name).sub(whole, fill_value=0.0).abs()
        share = (gaps < 1e-7).all(axis=1).mean()
        assert share >= 0.97
        work = f"500 {name} bootstrap runs of `pbc`, 12 terms"
        memory = peak_megabytes(lambda: selection.bootstrap(runs=10, search=name))
        agreement = f"the exhaustive winner in {share:.1%} of {len(gaps)}"
        return Result(f"{work} ({agreement})", against, ours, theirs, memory)

    window, guided, one = seconds(
        selection.bootstrap, partial(selection.bootstrap, search="guided"), search
    )
    yield result("window", "60 searches", window, 60 * one)
    yield result("guided", "the window's", guided, window)


def _replicates(selection: pyelcic.Selection, search: Literal["all"] | Narrow) -> pd.DataFrame:
    ensemble = selection.bootstrap(runs=200, search=search, n_jobs=-1)._result.ensemble
    return pd.DataFrame(ensemble.coefficients[1:], columns=ensemble.names)


def rowwise() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    data = pyelcic.simulate.glm(2000, beta=(0, 0.5, 0.5, 0.5, *[0] * 5), family="gaussian", seed=1)
    right = " + ".join(data.columns[1:])
    data["time"] = rng.exponential(np.exp(-0.5 * (data["x1"] + data["x2"] + data["x3"])))
    data["event"], data["grade"] = (rng.random(2000) < 0.7) * 1, pd.qcut(data["y"], 4, labels=False)
    selections = {
        "coxph": partial(pyelcic.select_cox, f"time ~ {right}", data, event="event"),
        "polr": partial(pyelcic.select_ordinal, f"grade ~ {right}", data),
        "rq": partial(pyelcic.select_quantile, f"y ~ {right}", data),
    }
    for fitter, select in selections.items():
        table = select().table
        sides = [model.split("~")[1] for model in table["model"]]
        own, peer = turns_with_r(select, "bic_loop", data, fitter=fitter, sides=sides)
        np.testing.assert_allclose(peer.answer, table["bic"], rtol=1e-7)
        work = f"`{select.func.__name__}`, 2,000 rows, 256 candidates"
        memory = peak_megabytes(select), peer.megabytes
        yield Result(work, f"`{fitter}` + BIC", own.seconds, peer.seconds, *memory)


def imputations() -> Iterator[Result]:
    terms = ["age", "edema", "bili", "albumin", "protime", "copper", "ast", "chol"]
    pbc = r_data("survival::pbc").assign(event=lambda data: (data["status"] == 2) * 1)
    imputed = pyelcic.r.mice(pbc[["time", "event", *terms]], m=20, seed=1)
    select = partial(pyelcic.select_cox, f"time ~ {' + '.join(terms)}", event="event")
    table = select(imputed).table
    stacked = pd.concat([own.assign(imputation=m) for m, own in enumerate(imputed)])
    sides = [model.split("~")[1] for model in table["model"]]
    pooled, peer = turns_with_r(lambda: select(imputed), "mean_bic_loop", stacked, sides=sides)
    np.testing.assert_allclose(peer.answer, table["bic"], rtol=1e-7)

    def one_by_one() -> None:
        for own in imputed:
            select(own)

    ours, apart = seconds(lambda: select(imputed), one_by_one)
    work, memory = (
        "20 imputations of `pbc`, 256 candidates",
        peak_megabytes(lambda: select(imputed)),
    )
    yield Result(work, "`coxph` + BIC", pooled.seconds, peer.seconds, memory, peer.megabytes)
    yield Result(work, "20 searches of our own", ours, apart, memory, peak_megabytes(one_by_one))
