"""The winner's, the averaged and the full model's effects, on one scale for a forest plot."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import prod

import numpy as np

from pyelcic._core.data.weighted import deviation
from pyelcic._core.types import Array
from pyelcic._errors import ElcicError, in_words
from pyelcic._results.codings import CommonCoding, Conversion, Member, Origin
from pyelcic._results.ensemble import WORTH_A_NOTE, Averaged, weighty_rows
from pyelcic._results.estimates import Estimates
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record

ABSENT = np.full(3, np.nan)


@dataclass(frozen=True)
class Forest:
    """Each source has an estimate and two limits for each label. The `axis` is in lines."""

    labels: list[str]
    sources: dict[str, Array]
    axis: list[str]


def forest(record: Record) -> Forest:
    """The winner's terms come first."""
    coding, sources = _side_by_side(record)
    steps = _steps(record, coding)
    rows = [o for o in steps if any(o in own for own in sources.values())]
    rows.sort(key=lambda origin: origin not in sources["winner"])
    labels = [coding.name_of[o] + f", per {steps[o]:,.10g}" * (steps[o] != 1) for o in rows]
    effects = {
        source: np.array([steps[o] * own.get(o, ABSENT) for o in rows]).reshape(-1, 3)
        for source, own in sources.items()
    }
    axis = [f"{f'Log {record.ratio}' if record.ratio else 'Effect'}, with its 95% interval"]
    if any(steps[origin] != 1 for origin in rows):
        axis.append('"Per" is about two standard deviations, or the gap between two values')
    if any(np.isinf(own[:, 0]).any() for own in effects.values()):
        axis.append("An arrow is an infinite estimate")
    curves = [term for term in coding.glossary.values() if term.curves and len(term.factors) == 1]
    if bent := dict.fromkeys(name for term in curves for name in term.variables):
        axis.append(f'Left to the plot "curves": any curve in {in_words(bent, "or", most=3)}')
    return Forest(labels, effects, axis)


def _side_by_side(record: Record) -> tuple[CommonCoding, dict[str, dict[Origin, Array]]]:
    """All are in the average's coding, which the full model, coming last, can only add to."""
    averaged, rows = Averaged.of(record), weighty_rows(record)
    members = [Member.of(estimates_of(record, row)) for row in rows]
    coding = CommonCoding(members)
    limits = np.column_stack([averaged.params, averaged.interval(0.05)])
    sources = {
        "winner": _with_limits(estimates_of(record, 0), coding.conversions[0]),
        "averaged": dict(zip(coding.origins, limits, strict=True)),
    }
    models = {
        "winner": {members[0]: 1.0},
        "averaged": dict(zip(members, record.weights[rows], strict=True)),
    }
    with suppress(ElcicError):  # the full model may have no fit
        full = estimates_of(record, "full")
        members.append(Member.of(full))
        coding = CommonCoding(members)
        sources["full"], models["full"] = (
            _with_limits(full, coding.conversions[-1]),
            {members[-1]: 1.0},
        )
    return coding, {
        name: _without_curves(own, models[name], coding) for name, own in sources.items()
    }


def _with_limits(fit: Estimates, own: Conversion) -> dict[Origin, Array]:
    margin = fit.reference_for(own.contrasts).quantile(0.05) * fit.errors(own.contrasts)
    limits = fit.coefficients.estimates(own.contrasts)[:, None] + np.outer(margin, [0, -1, 1])
    limits[:, 0] = fit.coefficients.estimates(own.contrasts)
    return dict(zip(own.origins, limits, strict=True))


def _without_curves(
    effects: Mapping[Origin, Array], models: Mapping[Member, float], coding: CommonCoding
) -> dict[Origin, Array]:
    """Beside its curve, even a line's coefficient is only the slope below the first knot."""
    bent: dict[frozenset[str], float] = defaultdict(float)
    for member, weight in models.items():
        for subject in {term.subject for term in member.glossary.values() if term.curves}:
            bent[subject] += weight
    hidden = {
        name
        for name, term in coding.glossary.items()
        if term.curves or bent[term.subject] > WORTH_A_NOTE
    }
    return {o: own for o, own in effects.items() if coding.term_of.get(o) not in hidden}


def _steps(record: Record, coding: CommonCoding) -> dict[Origin, float]:
    """The change in each column over which its effect is shown. An intercept has none."""
    column_of = {origin: column for column, origin in enumerate(record.origins)}
    slopes = [o for o in coding.origins if o in column_of and not record.is_constant(column_of[o])]
    columns = defaultdict(list)
    for origin in slopes:
        columns[coding.term_of[origin]].append(column_of[origin])
    # A term of several columns is a factor, whose contrasts keep their meaning.
    steps = {term: _step(record, own[0]) if len(own) == 1 else 1.0 for term, own in columns.items()}
    terms = {name: coding.glossary[name].factors for name in steps if name in coding.glossary}
    of_factor = {factors[0]: steps[name] for name, factors in terms.items() if len(factors) == 1}
    for name, factors in terms.items():
        if of_factor.keys() >= set(factors):
            steps[name] = prod(of_factor[factor] for factor in factors)
    return {origin: steps[coding.term_of[origin]] for origin in slopes}


def _step(record: Record, column: int) -> float:
    """Two standard deviations are the whole range of a balanced indicator (Gelman 2008)."""
    values = record.columns.coordinates[column] @ record.design.basis
    span = np.ptp(values)
    if (np.minimum(values - values.min(), values.max() - values) < 1e-6 * span).all():
        return float(f"{span:.6g}")
    return float(f"{2 * deviation(values, record.design.frequencies):.2g}")
