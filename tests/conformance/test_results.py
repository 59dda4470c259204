"""What is done with a result, for every model and option, from both languages."""

import numpy as np
import pytest

from tests.conformance import languages
from tests.conformance.cases import CASES, MODELS, R_CASES, trial, written_out
from tests.conformance.checks import assert_same, in_each_language, usual


@in_each_language(CASES, MODELS.values())
def test_a_stored_result_reopens(language, case):
    assert_same(language.ask("reopened", case, trial()), usual(language, case), 0)


@pytest.mark.slow
@in_each_language(
    [case for case in CASES if "curves" not in case.given],
    # Python does the resampling. R's part is to keep the result, and to name its units.
    [case for case in R_CASES if case.change.keys() <= {"groups", "strata", "weights_type"}],
)
def test_a_bootstrap_resample_is_a_valid_data_set(language, case):
    """Its winners are those of the resamples written out, and analysed as new data.

    New data would get new knots, where a resample keeps the original's.
    """
    data, result = trial(), language.ask("bootstrap", case, trial())
    labels = np.array(result["units"], int) - (case.unit == "row" and language.name == "R")
    slopes = []
    for seed in np.random.SeedSequence(0).spawn(2):
        rng = np.random.default_rng(seed)
        if case.given.get("weights_type") == "frequency":
            counts = data.groupby(case.unit)["copies"].first()[labels]
            drawn = np.repeat(labels, rng.multinomial(counts.sum(), counts / counts.sum()))
            resample = written_out(data.assign(copies=1), case.unit, drawn)
        else:
            drawn = np.sort(rng.integers(len(labels), size=len(labels)))
            resample = written_out(data, case.unit, labels[drawn])
        slopes.append(languages.language("Python").ask("slopes", case, resample))
    expected = np.quantile(slopes, [0.025, 0.975], axis=0).T
    np.testing.assert_allclose(result["limits"], expected, 1e-6, 1e-9)


@pytest.mark.r
@pytest.mark.parametrize("case", MODELS.values(), ids=str)
def test_r_predicts_on_the_same_scale(case):
    python, r = (languages.language(n).ask("prediction", case, trial()) for n in ("Python", "R"))
    np.testing.assert_allclose(r, python, rtol=1e-9)


@pytest.mark.parametrize("case", MODELS.values(), ids=str)
def test_few_units_get_a_caveat_with_a_remedy_that_the_model_has(language, case):
    unit = "id" if "groups" in case.declaration.columns else "row"
    case, data = case.but(groups="id") if unit == "id" else case, trial()
    caveat = language.ask("summary", case, data[data[unit] < 36]).split("With 36 units")[1]
    has_others = len(case.declaration.covariances) > 1
    assert ("bias_reduced" in caveat, "bootstrap()" in caveat) == (has_others, not has_others)
    if not has_others:
        errors = language.ask("errors", case, data[data[unit] < 36], cov_type="robust")
        assert f"t on {36 - np.size(errors)} degrees" in caveat
    assert "units robust errors" not in language.ask("summary", case, data)
