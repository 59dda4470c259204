"""The first half of an analysis: from a front end's variables to the rows that it should use."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from pyelcic._analysis.interfaces import Options
from pyelcic._diagnostics import Code, Diagnostics
from pyelcic._errors import InputError, in_words
from pyelcic._inputs.covariates import check_covariates
from pyelcic._inputs.exposure import check_exposure
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.imputations import (
    aligned,
    count_imputed,
    each_imputation,
    in_imputation,
    warn_of_stacking,
)
from pyelcic._inputs.sample import Data, Sample, tidy
from pyelcic._inputs.value_labels import tell_of_value_labels
from pyelcic._inputs.weights import standardize_weights


def draw_samples(
    options: Options, formulas: Formulas, imputations: Sequence[Data], diagnostics: Diagnostics
) -> tuple[list[Sample], dict[str, int]]:
    """Check the formulas and variables, and draw the one sample that all candidates share.

    Returns each imputation's version of it, and how many values of each column were imputed.
    """
    formulas.check(options.declaration)
    check_exposure(formulas)
    options.procedure.check(formulas)
    if options.criterion == "elcicr" and options.without_ridge:
        raise InputError(f"`criterion='elcicr'` does not apply here. {options.without_ridge}")
    if len(imputations) > 1:
        _check_takes_imputations(options)
    first, *later = drawn = each_imputation(
        partial(_draw, options, formulas), imputations, diagnostics
    )
    samples = [first[1]]
    for number, (data, sample) in enumerate(later, 2):
        with in_imputation(number):
            samples.append(aligned(first, data, sample))
    if not later:
        return samples, {}
    counts = count_imputed([data for data, _ in drawn], samples[0].rows)
    diagnostics.note(
        f"Selection and estimates are pooled over {len(samples)} imputations.",
        Code.IMPUTATIONS,
        values={"counts": counts},
    )
    return samples, counts


def _check_takes_imputations(options: Options) -> None:
    if options.declaration.without_imputations:
        raise InputError(
            f"`select_{options.declaration.name}` takes one data frame, not a list of imputations. "
            f"{options.declaration.without_imputations}"
        )
    if options.engines:
        raise InputError("Only `engine='native'` takes a list of imputations.")


def _draw(
    options: Options, formulas: Formulas, data: Data, diagnostics: Diagnostics
) -> tuple[Data, Sample]:
    data = tidy(data)
    if data.weights:
        data = replace(data, weights_type=options.weights_type or data.declaration.weights_types[0])
    sample = options.method.draw(data, formulas, diagnostics)
    if data.weights:
        sample = standardize_weights(sample, data.weights, diagnostics)
    if len(data.groups) > 1:
        _note_combined_id(data, sample, diagnostics)
    warn_of_stacking(data.imputation, sample, diagnostics)
    tell_of_value_labels(data, formulas, sample, diagnostics)
    titles = {name: own.title for name, own in data.variables.items() if own.title}
    factors = check_covariates(data, formulas, sample, options.procedure.can_screen, diagnostics)
    return data, replace(
        sample, factors=factors, roles=data.roles, variables=data.variables, titles=titles
    )


def _note_combined_id(data: Data, sample: Sample, diagnostics: Diagnostics) -> None:
    names = in_words(f"'{column.name}'" for column in data.groups)
    diagnostics.note(
        f"The units are the {sample.unit_counts.sum():,.0f} combinations of {names}. That is one "
        "id, and not two-way clustering: rows that share only some of those count as independent."
    )
