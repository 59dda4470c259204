"""The rows of a report's table, what it refuses, and how it prints."""

import pickle
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pyelcic
from tests.conformance.cases import trial
from tests.support import DATA, quietly


def select(right, data=None, **options):
    with quietly():
        return pyelcic.select_glm(f"score ~ {right}", trial() if data is None else data, **options)


def rows(selection, **options):
    return selection.report(**options).table.set_index(["term", "level"])


@pytest.mark.parametrize(
    ("right", "levels"),
    [
        ("C(arm, Treatment('b'))", ["a", "b (reference)", "c"]),
        ("C(visit)", ["1 (reference)", "2", "3"]),
        ("0 + arm", ["a", "b", "c"]),
        ("C(arm, Sum)", ["C(arm, Sum)[S.a]", "C(arm, Sum)[S.b]"]),
        ("arm * x1", ["a (reference)", "b", "c", "", "b", "c"]),
        ("I(x1 > 0)", [""]),
    ],
)
def test_the_levels(right, levels):
    report = select(right).report()
    assert list(report.table["level"]) == levels
    assert ("contrasts of a factor" in repr(report)) == ("Sum" in right)


def test_a_level_is_compared_with_its_reference():
    means = trial().groupby("arm")["score"].mean()
    table = select("C(arm, Treatment('b'))", family="poisson").report().table
    np.testing.assert_allclose(table["full_rate_ratio"], means / means["b"])


def test_a_curve_has_tests_and_no_coefficients():
    data = trial().eval("score = score + x1 ** 2")
    selection = select("x1 + x2 + bs(w, df=4)", data, curves=["x1", "x2"], knots=4)
    assert selection.best.terms == ("x1", "curve(x1)", "x2")
    table, full = rows(selection), selection.full
    assert list(table["estimate"].dropna().index.get_level_values("term")) == ["x2"]
    assert table["full_estimate"].isna().all()
    whole = np.eye(len(full.params))[full.params.index.str.contains("x2")]
    assert len(whole) == 3
    tests = full.term_tests()["p_value"]
    expected = {
        ("x2", "whole curve"): full.wald_test(whole).pvalue,
        ("curve(x2)", "non-linear part"): tests["curve(x2)"],
        ("bs(w, df=4)", "whole curve"): tests["bs(w, df=4)"],
    }
    np.testing.assert_allclose(table["full_p_value"][list(expected)], list(expected.values()))


def test_a_line_beside_a_spline_that_holds_it():
    data = trial()
    p_values = rows(select("x1 + bs(x1, df=4) + x2", data))["full_p_value"]
    cubic = "x1 + I(x1 ** 2) + I(x1 ** 3) + I(np.maximum(x1 - x1.median(), 0) ** 3)"
    peer = smf.ols(f"score ~ {cubic} + x2", data).fit(cov_type="HC0")
    for row, first in ((("x1", "whole curve"), 1), (("bs(x1, df=4)", "non-linear part"), 2)):
        test = peer.wald_test(np.eye(6)[first:5], scalar=True)
        assert p_values[row] == pytest.approx(test.pvalue, rel=1e-6, abs=0)


def test_a_poisson_model_of_a_binary_outcome_gives_risk_ratios():
    data = trial().assign(score=lambda own: own["died"])
    report, risks = (
        select("arm", data, family="poisson").report(),
        data.groupby("arm")["died"].mean(),
    )
    np.testing.assert_allclose(report.table["full_rate_ratio"], risks / risks["a"])
    assert repr(report).startswith("Risk ratio")
    rates = select("arm + offset(shift)", data, family="poisson").report()
    assert repr(rates).startswith("Rate ratio")


def test_a_winner_outside_the_full_models_terms_gets_its_rows():
    selection = select("bs(x1, df=4) + x2", candidates=["~ x1 + x2"])
    table = rows(selection).droplevel("level")
    assert table.loc["x1", "estimate"] == selection.best.params["x1"]
    assert np.isnan(table.loc["x1", "full_estimate"])


def test_compared_fits_keep_their_own_columns():
    data = trial()
    fits = [smf.glm("score ~ x1", own).fit() for own in (data.eval("x1 = x1 * 10"), data)]
    with quietly():
        selection = pyelcic.compare([fits[0], smf.glm("score ~ x1 + w", data).fit()])
    report = selection.report()
    assert report.table["estimate"].dropna().item() == pytest.approx(fits[0].params["x1"])
    assert "Another program fitted the 2 models for score" in report.methods


def test_a_full_model_without_estimates_is_said_to_have_none():
    data = trial().assign(copy=lambda own: own["score"])
    report = select("x1 + copy", data, criterion="elcicr").report()
    assert report.table["full_estimate"].isna().all()
    assert "no estimates: it was not scored, as the covariates reproduce" in " ".join(report.notes)


def test_a_bootstrap_must_be_the_selections_own():
    selection = select("x1 + x2 + w")
    own = pickle.loads(pickle.dumps(selection.bootstrap(runs=4, seed=7, search="window")))
    assert "4 bootstrap resamples (seed 7)" in selection.report(None, own).methods
    assert "near the best" in selection.report(None, own).methods
    other = select("x1 + x2 + w", criterion="elcicc")
    assert other.best.terms == selection.best.terms
    for wrong, reason in ((other.bootstrap(2), "another selection"), (True, "must be the result")):
        with pytest.raises(pyelcic.ElcicError, match=reason):
            selection.report(bootstrap=wrong)


def test_labels_stay_text_in_html():
    labels = {"a": "<script>1</script>", "b": "a &amp; b", "c": "</td>"}
    data = trial().assign(arm=lambda own: own["arm"].map(labels)).rename(columns={"x1": "<i>"})
    texts, tags, parser = [], set(), HTMLParser()
    parser.handle_data, parser.handle_starttag = texts.append, lambda tag, _: tags.add(tag)
    parser.feed(select("arm + `<i>`", data, exposure="arm").report()._repr_html_())
    assert {*labels.values(), "<i>"} <= set(texts)
    assert not tags & {"script", "i"}


def test_a_report_is_stored_as_plain_data():
    report = select("x1 + arm").report()
    reopened = pickle.loads(pickle.dumps(report))
    pd.testing.assert_frame_equal(reopened.table, report.table)
    assert repr(reopened) == repr(report)


def test_format_2_has_a_report_and_format_1_says_why_not():
    first, second = (
        pickle.loads((DATA / f"selections_format{number}.pickle").read_bytes()) for number in (1, 2)
    )
    for selection, *_ in second.values():
        report, best = selection.report(exponentiate=False), selection.best
        assert set(report.table["estimate"].dropna()) <= {0, *best.params}
        assert set(best.terms) <= set(report.table["term"])
        assert "pyelcic 0.2.0" in report.methods
    with pytest.raises(pyelcic.ElcicError, match="format 1"):
        first["glm"][0].report()


def modified(**options):
    data = trial().eval("treated = 1 * (dose > 0)").eval("score = score * exp(0.1 * treated * x2)")
    return select("treated * x2 + x1", data, exposure="treated", **options)


def test_an_exposures_effect_is_exported_with_its_own_bootstrap_interval():
    selection = modified(family="poisson")
    resampled = selection.bootstrap(runs=30)
    assert 0 < resampled.terms["treated:x2"] < 1
    report, columns = selection.report(bootstrap=resampled), ["conf_low", "conf_high"]
    expected = pd.concat([selection.effect, resampled.effect])[["estimate", *columns]]
    assert list(report.effect["model"]) == ["selected", "crude", "full", "bootstrap"]
    np.testing.assert_allclose(report.effect[["rate_ratio", *columns]], np.exp(expected))
    limits = report.table.set_index("term")["bootstrap_low"]
    assert list(limits.dropna().index) == ["x1", "treated:x2"]
    assert any("no bootstrap interval" in note for note in report.notes)


def wald_by_hand(right, data, tested):
    peer = smf.ols(f"score ~ {right}", data).fit(cov_type="HC0")
    contrasts = np.eye(len(peer.params))[peer.params.index.str.contains(tested)]
    return pytest.approx(peer.wald_test(contrasts, scalar=True).pvalue, rel=1e-6, abs=0)


def test_the_bend_of_a_winner_that_has_the_spline_without_the_line():
    data = trial().eval("score = score + x1 ** 2 / 4")
    selection = select("x1 + bs(x1, df=3)", data, candidates=["~ x1", "~ bs(x1, df=3)"])
    assert selection.best.terms == ("bs(x1, df=3)",)
    p_value = rows(selection).loc[("bs(x1, df=3)", "non-linear part"), "p_value"]
    assert p_value == wald_by_hand("x1 + I(x1 ** 2) + I(x1 ** 3)", data, r"\*")


def test_a_square_beside_a_curve_is_part_of_the_bend():
    data = trial().eval("score = score + x1 ** 2 / 4")
    table = rows(select("x1 + I(x1 ** 2) + bs(x1, df=3)", data, candidates=["~ x1 + I(x1 ** 2)"]))
    cubic = wald_by_hand("x1 + I(x1 ** 2) + I(x1 ** 3)", data, r"\*")
    assert table.loc[("bs(x1, df=3)", "non-linear part"), "full_p_value"] == cubic
    assert table.loc[("x1", "whole curve"), "p_value"] == wald_by_hand(
        "x1 + I(x1 ** 2)", data, "x1"
    )
    assert table["estimate"].isna().all()


def test_a_whole_curve_includes_its_interactions():
    table = rows(select("bs(x2, df=3) * arm"))
    expected = wald_by_hand("bs(x2, df=3) * arm", trial(), "x2")
    assert table.loc[("bs(x2, df=3)", "whole curve"), "full_p_value"] == expected
