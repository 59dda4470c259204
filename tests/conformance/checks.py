"""Comparing two answers."""

import numpy as np
import pytest

from tests.conformance.cases import trial

_answers = {}


def usual(language, case):
    """The case's numbers on the trial as it is. Many checks start from them."""
    key = language.name, case.function, case.outcome, case.right, str(sorted(case.given.items()))
    if key not in _answers:
        _answers[key] = language.ask("numbers", case, trial())
    return _answers[key]


def in_each_language(python_cases, r_cases):
    pairs = [pytest.param("Python", case) for case in python_cases]
    pairs += [pytest.param("R", case, marks=pytest.mark.r) for case in r_cases]
    return pytest.mark.parametrize(("language", "case"), pairs, indirect=["language"], ids=str)


def assert_same(actual, expected, tolerance=1e-6, without=()):
    assert actual.keys() == expected.keys()
    for name in expected.keys() - without:
        own, other = (np.atleast_1d(np.asarray(one[name], float)) for one in (actual, expected))
        assert own.shape == other.shape, name
        np.testing.assert_allclose(own, other, tolerance, tolerance, err_msg=name)
