"""Input past a limit is refused before its memory is claimed; large input within them works."""

import os
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import pyelcic
from pyelcic._core.data.terms import Hierarchy
from pyelcic._limits import MAX_MEAN_STRUCTURES
from tests.support import PANEL, quietly, run_python

OVERSIZED = """
import resource
import numpy as np, pandas as pd, pyelcic
resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
rng, n = np.random.default_rng(0), 200_000
d = pd.DataFrame(rng.normal(size=(n, 41))).add_prefix("x").rename(columns={"x40": "y"})
tall = d.assign(a=np.arange(n) % 900, b=np.arange(n) // 250, row=np.arange(n))
tall = tall.assign(text=tall.row.map("p{}".format), t=tall.row % 20_000, id=tall.row // 20_000)
calls = [
    lambda: pyelcic.select_glm("y ~ .", d, candidates="all"),
    lambda: pyelcic.select_glm("y ~ (x1+x2+x3+x4+x5+x6+x7+x8)**3", d, candidates="all"),
    lambda: pyelcic.select_glm("y ~ C(row)", tall),
    lambda: pyelcic.select_glm("y ~ C(2 * row)", tall),
    lambda: pyelcic.select_glm("y ~ text", tall),
    lambda: pyelcic.select_glm("y ~ C(a) * C(b)", tall),
    lambda: pyelcic.select_gee("y ~ x1", tall, groups="id", time="t", joint=True),
    lambda: pyelcic.select_gee("y ~ x1", tall, groups="b", corstr="unstructured", joint=False),
    lambda: pyelcic.select_glm("y ~ bs(x1, df=10**8)", d),
    lambda: pyelcic.select_glm("y ~ x2:cr(x1, 5000)", d),
    lambda: pyelcic.select_glm("y ~ np.exp(poly(x1, degree=10**8, raw=True))", d),
    lambda: pyelcic.select_glm("y ~ x1", [d] * 100_000),
]
for call in calls:
    try:
        call()
    except pyelcic.ElcicError as error:
        print(str(error).replace("\\n", " "))
"""


def test_oversized_input_is_refused_under_a_memory_cap():
    messages = run_python(OVERSIZED, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}).splitlines()
    expected = [
        "more than 65,536 mean structures",
        "Use `candidates='guided'`",
        "'row' has 200,000 levels; the limit is 1,000",
        "200,000 levels; the limit is 1,000",
        "'text' is text with 200,000 distinct values",
        "the most from 'C(a):C(b)'; the limit is 1,000",
        "20,000 visits; the limit here is 500",
        "250 visits; the limit here is 50",
        "bs() would make 100,000,000 columns; the limit is 1,000",
        "cr() would make 5,000 columns; the limit is 1,000",
        "poly() would make 100,000,000 columns; the limit is 1,000",
        "the limit is 1,000 imputations",
    ]
    for message, part in zip(messages, expected, strict=True):
        assert part in message


def test_sixteen_free_terms_are_within_the_limit():
    assert len(Hierarchy((0,) * 16).subsets(MAX_MEAN_STRUCTURES)) == 2**16
    assert Hierarchy((0,) * 17).subsets(MAX_MEAN_STRUCTURES) is None
    assert len(Hierarchy((0,) * 17, kept=1).subsets(MAX_MEAN_STRUCTURES)) == 2**16


@pytest.mark.parametrize("corstr", ["independence", "exchangeable", "ar1"])
def test_one_huge_cluster_takes_memory_linear_in_its_rows(corstr):
    rng = np.random.default_rng(0)
    sizes = np.append(100_000, np.full(2000, 5))
    data = pd.DataFrame({"id": np.repeat(np.arange(2001), sizes)})
    data["visit"], data["x"] = data.groupby("id").cumcount(), rng.normal(size=len(data))
    data["y"] = data["x"] + rng.normal(size=len(data)) + np.repeat(rng.normal(size=2001), sizes)
    tracemalloc.start()
    with quietly():
        best = pyelcic.select_gee("y ~ x", data, **PANEL, corstr=corstr, joint=False).best
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert best.params["x"] == pytest.approx(1, abs=0.02)
    assert peak < 1000 * len(data)
