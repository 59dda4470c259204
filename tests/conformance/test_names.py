"""What the columns are called changes nothing but their names, in any table or message."""

import re
from dataclasses import replace

import numpy as np
import pytest

from tests.conformance.cases import MODELS, imputations, trial

pytestmark = pytest.mark.slow

# Full stops, line breaks, digits, quotes, accents, a term's spelling, and our own words.
AWKWARD = {
    "x1": "Âge\n(years) 2.",
    "x2": "ns(x, 3): curve(x)",
    "arm": "Dropped 3 of 4 rows. 'A' \"B\"",
    "id": "No working correlation",
    "visit": "The event is 1, and 2",
    "w": "Kish's effective size is 12",
    "status": "Pt. status",
    "died": "not True. the value nan",
    "start": "log(start) - x",
    "site": "offset(site) + 1",
    "score": "has poor overlap",
    "partial": "missing 'y'",
    "grade": "Grade: 0 < 3",
    "stop": "Days. Pt",
}
FURTHER = {
    "weights": "w",
    "weights_type": "sampling",
    "curves": "x1",
    "exposure": "arm",
    "groups": "id",
}


def with_options(case):
    """With every option that the paragraph or a note has a sentence about."""
    declaration = case.declaration
    taken = {*declaration.columns, *declaration.term_arguments}
    taken |= {"weights_type"} if "sampling" in declaration.weights_types else set()
    options = {name: value for name, value in FURTHER.items() if name in taken}
    if case.function == "cox":
        options |= {"event": "status", "cause": 2, "entry": "start", "strata": "site"}
    return replace(case, change=options, right="x1 + x2 * arm")


def in_formula(code):
    return re.sub(r"\w+", lambda word: f"`{AWKWARD[word[0]]}`", code)


def renamed(case):
    given = {
        name: in_formula(value) if name in case.declaration.formulas else AWKWARD.get(value, value)
        for name, value in case.given.items()
    }
    outcome, right = in_formula(case.outcome), in_formula(case.right)
    return replace(case, outcome=outcome, right=right, arguments=given, change={})


def plainly(texts):
    """R writes a line break in a name as \\n."""
    text = " | ".join(np.atleast_1d(texts)).replace("`", "").replace("\\n", "\n")
    for plain, name in AWKWARD.items():
        text = text.replace(name, plain)
    return text


def with_holes():
    data = trial()
    data.loc[data["id"] < 10, "x2"] = np.nan
    return [data]


CASES = [
    *((case, lambda: [trial()]) for case in MODELS.values()),
    *((with_options(case), with_holes) for case in MODELS.values()),
    *(
        (with_options(c), imputations)
        for c in MODELS.values()
        if not c.declaration.without_imputations
    ),
]


@pytest.mark.parametrize(
    ("case", "frames"), CASES, ids=lambda own: getattr(own, "__name__", str(own))
)
def test_awkward_names_change_nothing(language, case, frames):
    plain, awkward = frames(), [own.rename(columns=AWKWARD) for own in frames()]
    if len(plain) == 1:
        (plain,), (awkward,) = plain, awkward
    runs = 0 if frames is imputations else 3
    expected = language.ask("report", case, plain, runs=runs)
    actual = language.ask("report", renamed(case), awkward, runs=runs)
    np.testing.assert_allclose(actual["numbers"], expected["numbers"], rtol=1e-9)
    for part in ("labels", "methods", "messages"):
        assert plainly(actual[part]) == plainly(expected[part])
