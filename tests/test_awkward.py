"""A slice of the long stress run, with the cases that once gave a wrong finite value."""

import pytest

import pyelcic
from tests.support import quietly
from validation.audit import audit
from validation.awkward import draw_case, draw_variant
from validation.stress import try_case


@pytest.mark.parametrize("draw", [draw_case, draw_variant])
@pytest.mark.slow
def test_awkward_data_end_in_a_right_result_or_a_clear_error(draw):
    verdicts, audited, _ = zip(*(try_case(seed, draw) for seed in range(100)), strict=True)
    assert set(verdicts) == {"ranked", "refused"}
    # Two thirds of the long run are ranked, with about seven rows each to audit.
    assert verdicts.count("ranked") >= 55
    assert sum(audited) >= 250


@pytest.mark.parametrize("seed", [233, 673, 3021, 3596, 4355])
def test_a_rank_that_rounding_would_decide_gives_a_status(seed):
    case = draw_case(seed)
    try:
        with quietly():
            said = " ".join(case.select().warnings)
    except pyelcic.ElcicError as error:
        said = str(error)
    assert "ill_conditioned" in said


def test_the_audit_notices_a_wrong_row():
    case = draw_case(0)
    with quietly():
        selection = case.select()
    assert audit(case, selection, 0) is None
    selection.table.loc[0, "neg2_log_ratio"] += 0.01
    assert "statistic" in audit(case, selection, 0)


@pytest.mark.parametrize("seed", [7647, 9386])
def test_extreme_fitted_probabilities_spoil_neither_convergence_nor_residuals(seed):
    assert try_case(seed)[0] == "ranked"
