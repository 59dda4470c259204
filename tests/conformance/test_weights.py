"""What each kind of weight means, for every model that declares it, beside every option."""

import numpy as np
import pytest

from tests.conformance import languages
from tests.conformance.cases import CASES, MODELS, imputations, trial, written_out
from tests.conformance.checks import assert_same
from tests.conformance.languages import RefusalError

PYTHON = languages.language("Python")


def taking(kind, cases):
    own = [
        case
        for case in cases
        if kind in case.declaration.weights_types and "weights" not in case.given
    ]
    return pytest.mark.parametrize("case", own, ids=str)


def counted(case):
    return case.but(weights="copies" if case.unit == "id" else "count", weights_type="frequency")


def repeated(case, data):
    counts = data.groupby(case.unit)[counted(case).given["weights"]].first()
    if case.unit == "row":
        return data.loc[data.index.repeat(counts)].reset_index(drop=True)
    return written_out(data, "id", np.repeat(counts.index, counts))


@taking("frequency", CASES)
def test_frequencies_give_every_number_of_the_repeated_rows(case):
    expected = PYTHON.ask("inference", case, repeated(case, trial()))
    assert_same(PYTHON.ask("inference", counted(case), trial()), expected, 1e-7)


@taking("frequency", MODELS.values())
def test_also_over_imputations(language, case):
    expected = PYTHON.ask("pooled", case, [repeated(case, own) for own in imputations()])
    actual = language.ask("pooled", counted(case), imputations())
    assert_same(actual, expected, 1e-7, without={"residuals"})


def sampled(case):
    return case.but(weights="w", weights_type="sampling")


@taking("sampling", CASES)
def test_nothing_depends_on_the_scale_of_sampling_weights(case):
    data = trial()
    if {"corstr", "max_lag"} & set(case.given):
        with pytest.raises(RefusalError, match="Sampling weights need working independence"):
            PYTHON.ask("numbers", sampled(case), data)
        return
    first, second = (
        PYTHON.ask("inference", sampled(case), data.assign(w=scale * data["w"]))
        for scale in (1e-9, 3e7)
    )
    assert_same(first, second, 1e-8)


@taking("sampling", MODELS.values())
def test_equal_sampling_weights_leave_only_the_other_criteria_missing(case):
    plain = case.but(corstr="independence", joint=False) if case.function == "gee" else case
    actual = PYTHON.ask("inference", sampled(case), trial().assign(w=7.3))
    expected = PYTHON.ask("inference", plain, trial())
    assert_same(actual, expected, 1e-8, without={"table", "n_missing"})
    assert np.isnan(actual["table"][:, 5:-1]).all()
    assert np.isfinite(expected["table"][0, 5:-1]).all()


@pytest.mark.parametrize(
    "case", [c for c in MODELS.values() if c.declaration.weights_types], ids=str
)
def test_a_kind_of_weight_that_it_lacks_is_refused(language, case):
    for kind in {"precision", "sampling", "frequency"} - set(case.declaration.weights_types):
        with pytest.raises(RefusalError, match="weights_type"):
            language.ask("numbers", case.but(weights="copies", weights_type=kind), trial())
