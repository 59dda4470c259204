"""The sentences on the data: what was used, weighted, dropped and imputed."""

import re

from pyelcic._declarations import FREQUENCY, PRECISION, SAMPLING
from pyelcic._errors import counted
from pyelcic._inputs.losses import TRUNCATION, losses
from pyelcic._results.methods_text import MethodsText, in_words

WEIGHTS = {
    PRECISION: "had precision weights{}: a row's variance was taken as inverse to its weight",
    SAMPLING: "had sampling weights{}, on whose scale no result depends",
    FREQUENCY: "had frequency weights{}, and each counted as that many identical ones",
}
EFFECTIVE_SIZE = re.compile(r"Kish's effective size is ([\d,]*\d)")


def describe_data(methods: MethodsText) -> None:
    _units(methods)
    _weights(methods)
    _losses(methods)
    _imputations(methods)


def _units(methods: MethodsText) -> None:
    record = methods.record
    source, panel = record.require_source().sample.units_from, record.design.panel
    rows, n_units = counted(record.n_rows, "observation"), record.design.n_units
    if panel is None:
        methods.say(f"The analysis used {rows}, treated as independent.")
        return
    if source == "groups":
        units = counted(n_units, "independent unit")
        methods.say(f"The analysis used {rows} from {units}{methods.columns('groups')}.")
    else:
        methods.say(f"The analysis used {rows} in {n_units:,} {source}, the independent units.")
    if (fewest := panel.sizes.min()) < (most := panel.sizes.max()):
        methods.say(f"A unit had {fewest:,} to {most:,} observations.")


def _weights(methods: MethodsText) -> None:
    record = methods.record
    sample = record.require_source().sample
    if sample.weights is None:
        return
    ours = None if sample.weights_type == PRECISION else f"{sample.weights_type} weights"
    given = f"The {len(sample.rows):,} rows" if sample.weights_type == FREQUENCY else "Rows"
    methods.say(f"{given} {WEIGHTS[sample.weights_type].format(methods.columns('weights'))}.", ours)
    if noted := EFFECTIVE_SIZE.search(" ".join(record.notes)):
        methods.say(f"Kish's effective number of units was {noted[1]}.")
    elif warned := EFFECTIVE_SIZE.search(" ".join(record.warnings)):
        methods.say(
            f"Kish's effective number of units was only {warned[1]}, so the standard errors can "
            "be too small."
        )


def _losses(methods: MethodsText) -> None:
    record = methods.record
    for note in losses(record.notes, record.n_dropped):
        if note.startswith("Dropped"):
            methods.say(f"We d{note[1:]}")
    methods.quote(TRUNCATION)
    panel = record.design.panel
    is_timed = "time" in record.require_source().sample.roles
    missed_visits = is_timed and panel is not None and panel.sizes.min() < panel.sizes.max()
    has_missing = missed_visits or any("missing '" in note for note in record.notes)
    if has_missing and not record.design.nuisance:
        methods.say(
            "The analysis assumes that, given the covariates, whether an observation is missing "
            "does not depend on the outcomes."
        )


def _imputations(methods: MethodsText) -> None:
    record = methods.record
    if not record.other_imputations:
        return
    names = sorted({name for part in record.parts for name in part.require_source().sample.imputed})
    methods.say(
        f"The data were {record.n_imputations} multiple imputations, which differed in "
        f"{in_words(names) or 'none of the terms or the outcome'}, so the counts include imputed "
        "values. We made one selection for all of them, and combined the estimates by Rubin's "
        "rules, which assume that the imputation model is right.",
        "selection over multiple imputations",
    )
