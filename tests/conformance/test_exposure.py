"""Double selection, for every model that declares it, from both languages."""

from dataclasses import replace

import numpy as np
import pytest

from tests.conformance import languages
from tests.conformance.cases import MODELS, RIGHT, imputations, trial
from tests.conformance.checks import assert_same

PYTHON = languages.language("Python")
EXPOSED = [
    replace(case, right=f"dose + {RIGHT}").but(exposure="dose")
    for case in MODELS.values()
    if "exposure" in case.declaration.term_arguments
]
every_model = pytest.mark.parametrize("case", EXPOSED, ids=str)


@every_model
@pytest.mark.parametrize("data", [trial, imputations])
def test_it_keeps_the_exposure_and_what_predicts_it(language, case, data):
    kept = case.but(exposure=None, keep=["dose", "x1"])
    assert_same(language.ask("numbers", case, data()), language.ask("numbers", kept, data()), 1e-9)


@pytest.mark.r
@every_model
def test_r_equals_python_beside_an_interaction(case):
    case = replace(case, right=f"dose * ({RIGHT})").but(keep="dose:arm")
    r, python = (languages.language(n).ask("exposure", case, trial()) for n in ("R", "Python"))
    assert_same(r, python, 1e-7)
    assert python["confounders"] == [True, False, False]


@every_model
def test_the_mean_effect_is_the_slope_at_centred_covariates(case):
    """Centring the modifier moves the sample's mean effect into the exposure's coefficient."""
    data = trial().assign(x2=lambda own: own["x2"] + 5)
    modified = replace(case, right="dose * x2 + x1").but(keep="dose:x2")
    centred = data.assign(x2=data["x2"] - data["x2"].mean())
    effects = PYTHON.ask("effects", modified, data)
    np.testing.assert_allclose(effects[0], PYTHON.ask("dose", modified, centred), 1e-6, 1e-9)
