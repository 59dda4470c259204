"""The guided search on health records: tens of thousands of rows, and dozens of terms."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.cases import against_geeglm
from benchmarks.measure import Result, peak_megabytes, take_turns, turns_with_r
from benchmarks.workloads import EFFECTS, Search, health_records
from validation.runner import chosen_by, terms_of


def our_searches() -> Iterator[Result]:
    for n_terms, other in ((12, "all"), (30, "window")):
        search = health_records(50_000, n_terms)
        guided = partial(search, candidates="guided")
        own, peer = take_turns(guided, partial(search, candidates=other))
        found, theirs = own.answer.table, peer.answer.table
        near = theirs[theirs["delta"] < 10].set_index("model")["elcic"]
        np.testing.assert_allclose(found.set_index("model")["elcic"][near.index], near, rtol=1e-7)
        work = f"guided, binary, 50,000 × {n_terms} ({len(found):,} scored)"
        against = f'our `"{other}"` ({len(theirs):,})'
        yield Result(work, against, own.seconds, peer.seconds, peak_megabytes(guided))


def stepwise() -> Iterator[Result]:
    for model, label, fitter in (("binary", "binary", "glm"), ("cox", "Cox", "coxph")):
        search = health_records(50_000, 30, model)
        own, peer = turns_with_r(search, f"step_{fitter}", search.data)
        assert set(peer.answer) == set(own.answer.best.terms)
        memory = peak_megabytes(search), peer.megabytes
        against = f"`step({fitter}, k = log(n))`"
        yield Result(f"guided, {label}, 50,000 × 30", against, own.seconds, peer.seconds, *memory)


def _backward_by_qic(search: Search) -> pd.DataFrame:
    """The fits that backward elimination needs. Ours have geepack's QIC, and come sooner."""
    current, tables = search.formula, []
    while True:
        terms = sorted(terms_of(current))
        smaller = [f"y ~ {' + '.join(own for own in terms if own != out)}" for out in terms]
        table = search(candidates=[current, *smaller], corstr="exchangeable", joint=False).table
        tables.append(table)
        if (best := chosen_by(table, "qic")["model"]) == current:
            return pd.concat(tables, ignore_index=True).drop_duplicates("model")
        current = best


def panel() -> Iterator[Result]:
    search = health_records(10_000, 25, "gee")
    path = _backward_by_qic(search)
    assert set(search().best.terms) <= terms_of(chosen_by(path, "qic")["model"])
    work = "guided, GEE, 10,000 × 5 visits × 25; the peer eliminates backwards"
    yield against_geeglm(search, path, work, 4, 3)


def scaling() -> Iterator[Result]:
    wide = health_records(50_000, 60)
    own, peer = turns_with_r(wide, "one_glm", wide.data, repeats=5)
    table = own.answer.table
    np.testing.assert_allclose(table["bic"][table["n_params"].idxmax()], peer.answer, rtol=1e-9)
    work, memory = f"guided, binary, 50,000 × 60 ({len(table):,} scored)", peak_megabytes(wide)
    yield Result(work, "one `glm`, × 30", own.seconds, 30 * peer.seconds, memory, peer.megabytes)

    large, small = health_records(500_000, 30), health_records(50_000, 30)
    own, tenth = take_turns(large, small)
    assert set(tenth.answer.best.terms) <= set(own.answer.best.terms) == set(EFFECTS)
    work = "guided, binary, 500,000 × 30 (a 124 MB design)"
    peaks = peak_megabytes(large), peak_megabytes(small)
    yield Result(work, "a tenth of the rows, × 10", own.seconds, 10 * tenth.seconds, *peaks)
