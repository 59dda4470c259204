"""A report's table and paragraph, for every model and option."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.conformance import languages
from tests.conformance.cases import CASES, MODELS, R_CASES, imputations, trial
from tests.support import quietly

PYTHON = languages.language("Python")
POOLED = [case for case in MODELS.values() if not case.declaration.without_imputations]
# The rows that have a coefficient, and its name.
COEFFICIENTS = {0: "x1", 1: "x2", 3: "arm[T.b]", 4: "arm[T.c]"}
RATIOS = {"cox": "hazard_ratio", "ordinal": "odds_ratio", "weibull": "rate_ratio"}


def assert_as_tidy(selection, measure, **options):
    table = selection.report(**options).table
    assert list(table["term"]) == ["x1", "x2", "arm", "arm", "arm"]
    assert list(table["level"]) == ["", "", "a (reference)", "b", "c"]
    for prefix, row in (("", 0), ("full_", "full")):
        tidy = selection.fit(row, options.get("cov_type", "robust")).tidy(measure != "estimate")
        columns = ["conf_low", "conf_high", "p_value"]
        ours = table.loc[list(COEFFICIENTS), [prefix + name for name in (measure, *columns)]]
        expected = tidy.reindex(COEFFICIENTS.values())[["estimate", *columns]]
        np.testing.assert_allclose(ours, expected, 1e-10)
    np.testing.assert_allclose(table["importance"], selection.importance()[table["term"]])
    return table


@pytest.mark.parametrize("case", MODELS.values(), ids=str)
def test_the_numbers_are_tidys_and_the_bootstraps(case):
    selection, measure = PYTHON.ask("itself", case, trial()), RATIOS.get(case.function, "estimate")
    with quietly():
        resampled = selection.bootstrap(runs=5)
    table = assert_as_tidy(selection, measure, bootstrap=resampled)
    limits = resampled.conf_int().reindex(COEFFICIENTS.values(), fill_value=0.0)
    ours = table.loc[list(COEFFICIENTS), ["bootstrap_low", "bootstrap_high"]]
    np.testing.assert_allclose(ours, limits if measure == "estimate" else np.exp(limits))
    np.testing.assert_allclose(table["frequency"], resampled.terms[table["term"]])
    for cov_type in case.declaration.covariances:
        assert_as_tidy(selection, "estimate", exponentiate=False, cov_type=cov_type)


@pytest.mark.parametrize("case", POOLED, ids=str)
def test_imputations_are_pooled_and_named(case):
    selection = PYTHON.ask("itself", case, imputations())
    assert_as_tidy(selection, RATIOS.get(case.function, "estimate"))
    arm, x1 = (
        pd.concat([own[name] for own in imputations()], axis=1).nunique(axis=1).gt(1).sum()
        for name in ("arm", "x1")
    )
    counts = f"3 imputations, which filled in at least {arm} values of arm and {x1} values of x1"
    assert counts in selection.report().methods


def test_competing_events_are_said_to_be_censored(language):
    case = MODELS["cox"].but(event="status", cause=2)
    sentence = "The event was status = 2, and 0 and 1 counted as censoring, so the hazards are"
    assert sentence in language.ask("report", case, trial())["methods"]


def what_was_done(case):
    """Without the winner and the counts of candidates, which an ignored option could change too."""
    methods = PYTHON.ask("report", case, trial())["methods"]
    results = r"\) selected [^.]*\.|\d+ subsets|Of \d+ candidates, \d+ could not be scored\."
    shorter, count = re.subn(results, "", methods)
    assert count
    return " ".join(shorter.split())


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in CASES if case.change], ids=str)
def test_each_option_changes_the_paragraph(case):
    ours = what_was_done(case)
    for name in case.change.keys() - {"event"}:
        without = {other: value for other, value in case.change.items() if other != name}
        if name == "groups":
            without.pop("time", None)
        # These are refused without their option, or have nothing to tell with it.
        if name in {"cause", "intermittent"}:
            case, without = replace(case, outcome=MODELS[case.function].outcome), {}
        assert ours != what_was_done(replace(case, change=without)), name


def in_either_language(methods):
    """R names its own version, and writes the outcome of a Cox model as Surv()."""
    methods = re.sub(r"Surv\((start, )?stop, [^)]*\)", "stop", methods)
    return re.sub(r"(, | and )(Python|R) \d[\d.]*\d", "", methods)


@pytest.mark.r
@pytest.mark.parametrize(
    ("case", "data", "runs"),
    [
        *((case, trial, 0 if case.change else 3) for case in R_CASES),
        *((case, imputations, 0) for case in POOLED),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_r_reports_the_same(case, data, runs):
    python, r = (
        languages.language(name).ask("report", case, data(), runs=runs) for name in ("Python", "R")
    )
    assert list(r["labels"]) == python["labels"]
    np.testing.assert_allclose(r["numbers"], python["numbers"], rtol=1e-6, atol=1e-12)
    assert in_either_language(r["methods"]) == in_either_language(python["methods"])
