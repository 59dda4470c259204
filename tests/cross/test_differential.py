"""A slice of the seeded comparison with `coxph`, `polr` and `rq`."""

from collections import Counter
from dataclasses import replace

import pytest

from validation.differential import sparse
from validation.differential.cases import draw_case
from validation.differential.compare import AGREES, FAILURE, judge, our_fit, peer_fits, verdicts
from validation.differential.sparse_cases import draw_sparse_case

pytestmark = pytest.mark.r


def test_we_agree_with_r_or_are_proved_right():
    results = list(verdicts(range(120)))
    assert {case.seed: text for case, text in results if text.startswith(FAILURE)} == {}
    agreements = Counter(case.model for case, text in results if text == AGREES)
    assert min(agreements[model] for model in ("cox", "ordinal", "quantile")) >= 15


def test_the_comparison_can_fail():
    cases, spoilt = [draw_case(seed) for seed in range(12)], set()
    for case, peer in zip(cases, peer_fits(cases), strict=True):
        if judge(case, ours := our_fit(case), peer) != AGREES:
            continue
        wrong = [replace(ours, params=ours.params + 0.01)]
        wrong += [replace(ours, errors=ours.errors * 1.0001)] * (case.model != "quantile")
        wrong += [
            replace(ours, complaint=complaint)
            for complaint in ("not_converged", "ill_conditioned", "collinear", "at risk together")
            if case.model == "cox" or complaint != "at risk together"
        ]
        wrong += [replace(ours, complaint="separated")] * (case.model != "quantile")
        assert all(judge(case, fit, peer).startswith(FAILURE) for fit in wrong)
        spoilt.add(case.model)
    assert spoilt == {"cox", "ordinal", "quantile"}


def test_separated_fits_are_the_programmes_limits_with_rs_estimates():
    results = list(sparse.verdicts(range(48)))
    assert {case.seed: text for case, text in results if text.startswith(FAILURE)} == {}
    at_limit = {case.model for case, text in results if text.endswith("at a limit")}
    assert at_limit == {"glm", "gee", "cox", "ordinal"}


def test_that_comparison_can_fail():
    case = draw_sparse_case(0)
    own = sparse.claim(case, sparse.select(case).full)
    (peer,) = sparse.r_fits([own])
    assert sparse.judge(own, peer).endswith("at a limit")
    wrong = [
        {"params": own.params * 1.001},
        {"errors": own.errors * 1.0001},
        {"limits": -own.limits},
    ]
    assert all(sparse.judge(replace(own, **change), peer).startswith(FAILURE) for change in wrong)
