"""Each sentence of a report's methods is true of the analysis."""

import pickle

import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import pyelcic
from tests.conformance.cases import imputations, trial
from tests.results.test_report import modified, select
from tests.results.test_storage import later_selections, latest_selections
from tests.support import DATA, PANEL, quietly


def test_rows_units_and_events_are_counted():
    data = trial().assign(x1=lambda own: own["x1"].mask(own.index < 6))
    with quietly():
        methods = pyelcic.select_cox("stop ~ x1", data, event="died", groups="id").report().methods
    assert "264 observations from 88 clusters (id). We dropped 6 of 270 rows" in methods
    assert "being missing is unrelated to outcomes" in methods
    assert f"to {data['died'][6:].sum()} events (died)" in methods
    assert f"pyelcic {pyelcic.__version__}" in methods


def test_clusters_are_subjects_only_where_they_have_visits():
    visits = pyelcic.select_gee("score ~ x1", trial(), **PANEL)
    wards = pyelcic.select_gee("score ~ x1", trial()[1:], groups="id")
    for selection, noun in ((visits, "90 subjects"), (wards, "90 clusters")):
        assert noun in selection.report().methods
        assert noun in repr(selection)


def test_only_what_is_ours_is_called_so():
    assert "beyond the published" not in select("x1 + x2").report().methods
    methods = select("x1 + x2", criterion="elcicc", candidates="window").report().methods
    assert "beyond the published method in the search and the small-sample correction." in methods


def test_what_is_said_of_an_exposure():
    assert "not the table's row" in modified(keep="treated:x2").report().methods
    assert "No other covariate was selected" in modified(keep="x1").report().methods
    bent = select("curve(dose) + x1", exposure="dose", keep="curve(dose)").report().methods
    assert "has no single value" in bent
    assert "depended on other covariates" not in bent


def test_a_term_kept_as_a_precaution_is_not_said_to_predict_the_exposure():
    data = trial().eval("treated = 1 * (x1 > 0)")
    selection = select("treated + x1 + w", data, exposure="treated")
    assert selection.confounders == ("x1", "w")
    lines = repr(selection.report()).splitlines()
    assert "Kept because they predict the exposure: 'x1'." in lines
    assert "Kept as a precaution, since overlap is poor: 'w'." in lines
    assert "'w'" not in " ".join(selection.warnings)
    assert "so every covariate was kept" in selection.report().methods


def test_grouped_trials_are_counted_and_a_share_has_none():
    cells = trial().groupby(["arm", "site", "visit"], as_index=False)["died"].agg(["mean", "size"])
    cells = cells.rename(columns={"mean": "score"})
    methods = select("arm", cells, family="binomial", weights="size").report().methods
    assert f"{trial()['died'].sum()} events in 270 trials, with the rows as the units" in methods
    shares = trial().assign(score=lambda own: expit(own["score"]))
    for weights in (None, "w"):
        methods = select("x1", shares, family="quasibinomial", weights=weights).report().methods
        assert "event" not in methods
        assert "trial" not in methods


def test_doubts_about_the_weights_reach_the_report():
    assert "whole numbers" in " ".join(select("x1", weights="count").report().notes)
    uneven = select("x1", weights=trial()["w"] ** 30, weights_type="sampling").report().methods
    assert "so few that the standard errors can be too small" in uneven


def test_subjects_who_were_cut_off_are_not_called_dropouts():
    arguments = PANEL | {"dropout": "~ x2", "intermittent": "truncate"}
    with quietly():
        methods = pyelcic.select_wgee("gapped ~ x1", trial(), **arguments).report().methods
    assert "first missed visit dropped 1 of" in methods
    assert "dropped out or missed a visit" in methods


def test_the_order_of_the_imputations_changes_no_message():
    frames = imputations()
    frames[1].loc[:1, "w"], frames[2].loc[:1, "w"] = 300.0, 900.0
    frames = [
        own.assign(first=1 * (own.index < n)) for own, n in zip(frames, (2, 99, 3), strict=True)
    ]
    told = []
    for order in (frames, frames[::-1]):
        selection = select("x1 + first", order, weights="w", weights_type="sampling")
        told.append([selection.notes, selection.warnings, selection.report().methods])
    assert told[0] == told[1]
    sizes = [own["w"].sum() ** 2 / (own["w"] ** 2).sum() for own in frames]
    assert f"size was {min(sizes):.0f} to {max(sizes):.0f} over the imputations" in told[0][2]
    assert any(own.startswith("In 2 of 3 imputations, at worst: A few") for own in told[0][1])


def test_a_result_stored_in_format_3_has_the_methods_of_a_new_one():
    stored = pickle.loads((DATA / "selections_format3.pickle").read_bytes())
    for name, (selection, _) in (later_selections() | latest_selections()).items():
        old, new = (
            own.report().methods.split(" We used ")[0] for own in (stored[name][0], selection)
        )
        if name == "imputed":  # format 3 did not count the values
            assert "3 imputations, which differed in arm and x1." in old
            old, new = (own.split("One selection served")[1] for own in (old, new))
        assert old == new


def test_compared_fits_have_their_design_described():
    data, options = trial(), {"family": sm.families.Poisson(), "offset": trial()["shift"]}
    fits = [
        smf.gee("count ~ x1", "id", data, cov_struct=own, **options).fit()
        for own in (sm.cov_struct.Independence(), sm.cov_struct.Exchangeable())
    ]
    with quietly():
        selection = pyelcic.compare(fits)
    methods, chosen = selection.report().methods, selection.best.corstr
    assert f"were independence and exchangeable; the winner's was {chosen}." in methods
    assert "2 models for count, all with an offset" in methods


def test_matched_sets_give_odds_ratios():
    data = trial().assign(stop=1, case=lambda own: own["visit"] == 1)
    report = pyelcic.select_cox("stop ~ x1", data, event="case", strata="id").report()
    assert repr(report).startswith("Odds ratio")
    assert "conditional logistic regression" in report.methods


def test_dropped_cells_are_counted_as_people():
    data = trial().assign(x1=lambda own: own["x1"].mask(own.index < 4))
    methods = select("x1", data, weights="count", weights_type="frequency").report().methods
    assert f"they count {data['count'][:4].sum()} of {data['count'].sum():,}" in methods
