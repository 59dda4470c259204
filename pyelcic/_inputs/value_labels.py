"""The labels that SPSS and Stata put on the values of a numeric column."""

import re

import numpy as np

from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import in_words
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable, means_missing

BETWEEN_ANSWERS = re.compile(r"[/,;]| or ")


def tell_of_value_labels(
    data: Data, formulas: Formulas, sample: Sample, diagnostics: Diagnostics
) -> None:
    """Note the labelled values that count as numbers, and warn of those that mean "missing"."""
    factors = frozenset().union(*(formula.declared for formula in formulas.formulas))
    numbers = [own for own in data.variables.values() if own.meanings and own.name not in factors]
    labelled = {own.name: labels for own in numbers if (labels := _in_use(own, sample))}
    if labelled:
        listed = in_words((f"'{name}' ({_pairs(own)})" for name, own in labelled.items()), most=5)
        diagnostics.note(
            f"Values with labels were read as numbers, in {listed}. If a "
            "covariate x is a factor, write `C(x)`.",
            # With two values, a number gives the same model as a factor.
            Code.CODES_AS_NUMBERS if max(map(len, labelled.values())) > 2 else None,
        )
    for own in {v.name: v for v in (*numbers, *(v.tested or v for v in data.in_roles))}.values():
        codes = {
            value: label
            for value, label in _in_use(own, sample).items()
            if means_missing(label) or any(map(means_missing, BETWEEN_ANSWERS.split(label)))
        }
        if codes:
            diagnostics.warn(
                f"Column '{own.name}' has {_pairs(codes)}, which counts as data. If that is a code "
                "for a missing value, set it to missing."
            )


def _in_use(variable: Variable, sample: Sample) -> dict[float, str]:
    if not variable.meanings:
        return {}
    values = np.unique(sample.take(variable).values).tolist()
    return {value: variable.meanings[value] for value in values if value in variable.meanings}


def _pairs(labels: dict[float, str]) -> str:
    return in_words((f"{value:.15g} = '{label}'" for value, label in labels.items()), most=4)
