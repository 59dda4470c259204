"""The winner's, the averaged and the full model's effects, on one scale for a forest plot."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import prod

import numpy as np

from pyelcic._core.data.weighted import deviation
from pyelcic._core.types import Array
from pyelcic._errors import ElcicError, in_words
from pyelcic._inputs.formulas import Term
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
    coding, sources = _side_by_side(record)
    steps = _steps(record, coding)
    rows = _in_order(steps, sources, coding)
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
    terms = coding.glossary.values()
    if any(len(term.factors) > 1 for term in terms):
        axis.append("In a model with its interaction, a main effect is that at zero")
    curved = (t for t in terms if len(t.factors) == 1 and (t.curves or _twins(t, terms)))
    if names := dict.fromkeys(name for term in curved for name in term.variables):
        left_out = in_words(names, "or", most=3)
        axis.append(f'Any curve in {left_out} is left out; "curves" draws the winner\'s')
    return Forest(labels, effects, axis)


def _side_by_side(record: Record) -> tuple[CommonCoding, dict[str, dict[Origin, Array]]]:
    """All are in the average's coding, which the full model, coming last, can only add to."""
    averaged, rows = Averaged.of(record), weighty_rows(record)
    members = [Member.of(estimates_of(record, row)) for row in rows]
    coding, weights = CommonCoding(members), dict(zip(members, record.weights[rows], strict=True))
    limits = np.column_stack([averaged.params, averaged.interval(0.05)])
    winner = _with_limits(estimates_of(record, 0), coding.conversions[0])
    sources = {
        "winner": _readable(winner, {members[0]: 1.0}, coding),
        "averaged": _readable(dict(zip(coding.origins, limits, strict=True)), weights, coding),
    }
    with suppress(ElcicError):  # the full model may have no fit
        full = estimates_of(record, "full")
        coding = CommonCoding([*members, member := Member.of(full)])
        effects = _with_limits(full, coding.conversions[-1])
        sources["full"] = _readable(effects, {member: 1.0}, coding)
    return coding, sources


def _in_order(
    steps: Mapping[Origin, float],
    sources: Mapping[str, Mapping[Origin, Array]],
    coding: CommonCoding,
) -> list[Origin]:
    """The terms that each source adds in turn, with the largest effects first."""
    rows: list[Origin] = []
    for effects in sources.values():
        added = [origin for origin in steps if origin in effects and origin not in rows]
        sizes: dict[str, float] = defaultdict(float)
        for origin in added:
            term = coding.term_of[origin]
            sizes[term] = np.fmax(sizes[term], abs(steps[origin] * effects[origin][0]))
        rows += sorted(added, key=lambda origin: -sizes[coding.term_of[origin]])
    return rows


def _with_limits(fit: Estimates, own: Conversion) -> dict[Origin, Array]:
    margin = fit.reference_for(own.contrasts).quantile(0.05) * fit.errors(own.contrasts)
    estimates = fit.coefficients.estimates(own.contrasts)
    limits = np.column_stack([estimates, estimates - margin, estimates + margin])
    return dict(zip(own.origins, limits, strict=True))


def _readable(
    effects: Mapping[Origin, Array], models: Mapping[Member, float], coding: CommonCoding
) -> dict[Origin, Array]:
    """Leave out a curve with its line, and a main effect whose meaning differs between models."""
    terms, weights, hidden = coding.glossary.values(), np.array([*models.values()]), set()

    def holding(names: Collection[str]) -> Array:
        return np.array([not member.glossary.keys().isdisjoint(names) for member in models])

    for term in terms:
        is_held = holding([term.name])
        is_margin = holding([other.name for other in terms if other.contains(term)])
        is_bent = holding([own.name for own in terms if own.curves and own.subject == term.subject])
        is_bent |= is_held & holding(_twins(term, terms))
        mixed = min(weights @ (is_held & is_margin), weights @ (is_held & ~is_margin))
        if term.curves or max(weights @ is_bent, mixed) > WORTH_A_NOTE:
            hidden.add(term.name)
    return {o: own for o, own in effects.items() if coding.term_of.get(o) not in hidden}


def _twins(term: Term, terms: Iterable[Term]) -> list[str]:
    """The other functions of a term's one covariate, as I(x ** 2) is of x."""
    alike = [own.name for own in terms if own.variables == term.variables and len(own.factors) == 1]
    is_single = len(term.variables) == len(term.factors) == 1
    return [name for name in alike if is_single and name != term.name]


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
