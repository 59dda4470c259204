"""The knots and centres that formulas learn from the data, before any matrix is built."""

from collections.abc import Iterable
from typing import Any

from pyelcic._diagnostics import Diagnostics
from pyelcic._frontend.curves import line_of
from pyelcic._frontend.matrices import Encoder, blueprint
from pyelcic._inputs.frequencies import (
    can_repeat,
    has_frequencies,
    repeated_rows,
    warn_of_too_many_rows,
)
from pyelcic._inputs.labels import factors_of
from pyelcic._inputs.sample import Sample


def learn_states(
    terms: Iterable[str], encoder: Encoder, sample: Sample, diagnostics: Diagnostics
) -> dict[str, Any]:
    """Learn the state of every transform but `curve`, by its code, from any repeated rows."""
    factors = (code for term in terms for code in factors_of(term))
    states = _states([code for code in factors if "(" in code and not line_of(code)], encoder)
    if not states or not has_frequencies(sample):
        return states
    if not can_repeat(sample):
        warn_of_too_many_rows(list(map(encoder.parser.restore, states)), diagnostics)
        return states
    rows = repeated_rows(sample)
    repeated = Encoder(encoder.parser, lambda name: encoder.lookup(name).take(rows), len(rows))
    return _states(states, repeated)


def _states(codes: Iterable[str], encoder: Encoder) -> dict[str, Any]:
    plan = blueprint(list(dict.fromkeys(codes)), True)
    encoder.matrix(plan)
    return {code: state for code, state in plan["state"].items() if state}
