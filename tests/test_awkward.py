"""A slice of the long stress run, with the cases that once gave a wrong finite value."""

import pytest

import pyelcic
from tests.support import quietly
from validation.audit import audit
from validation.awkward import draw_case
from validation.stress import try_case


def test_awkward_data_end_in_a_right_result_or_a_clear_error():
    verdicts, audited, _ = zip(*map(try_case, range(100)), strict=True)
    assert set(verdicts) == {"ranked", "refused"}
    # Two thirds of the long run are ranked, with about seven rows each to audit.
    assert verdicts.count("ranked") >= 55
    assert sum(audited) >= 250


@pytest.mark.parametrize("seed", [233, 673, 3021, 3596, 4355])
def test_a_rank_that_rounding_would_decide_gives_a_status(seed):
    case = draw_case(seed)
    select = getattr(pyelcic, f"select_{case.method}")
    try:
        with quietly():
            said = " ".join(
                select("y ~ x1 + x2 + x3", case.data, family=case.family, **case.options).warnings
            )
    except pyelcic.ElcicError as error:
        said = str(error)
    assert "ill_conditioned" in said


def test_the_audit_notices_a_wrong_row():
    case = draw_case(0)
    select = getattr(pyelcic, f"select_{case.method}")
    with quietly():
        selection = select("y ~ x1 + x2 + x3", case.data, family=case.family, **case.options)
    assert audit(case, selection, 0) is None
    selection.table.loc[0, "neg2_log_ratio"] += 0.01
    assert "statistic" in audit(case, selection, 0)


@pytest.mark.parametrize("seed", [7647, 9386])
def test_extreme_fitted_probabilities_spoil_neither_convergence_nor_residuals(seed):
    assert try_case(seed)[0] == "ranked"
