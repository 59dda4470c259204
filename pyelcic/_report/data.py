"""The sentences on the data: what was used, weighted, dropped and imputed."""

from pyelcic._declarations import FREQUENCY, PRECISION
from pyelcic._diagnostics import Code, find
from pyelcic._errors import counted, in_words
from pyelcic._inputs.weights import effective_size, has_few_effective_units
from pyelcic._report.context import Context
from pyelcic._results.methods_text import MethodsText


def describe_data(methods: MethodsText, context: Context) -> None:
    if context.subset:
        methods.say(context.subset)
    _units(methods)
    _weights(methods)
    _losses(methods)
    _imputations(methods, context)


def _units(methods: MethodsText) -> None:
    record, panel = methods.record, methods.record.design.panel
    if panel is None:
        methods.say(f"We analysed {counted(record.n_rows, 'observation')}.")
        return
    fewest, most = panel.sizes.min(), panel.sizes.max()
    sizes = f", with {fewest:,} to {most:,} each" if fewest < most else ""
    order = f", in order of time{methods.columns('time')}" if methods.is_given("time") else ""
    methods.say(
        f"We analysed {counted(record.n_rows, 'observation')} from {record.units_in_words}"
        f"{methods.columns('groups')}{sizes}{order}."
    )


def _weights(methods: MethodsText) -> None:
    record, sample = methods.record, methods.record.require_source().sample
    if sample.weights is None:
        return
    kind, column = f"{sample.weights_type} weights", methods.columns("weights")
    if sample.weights_type == PRECISION:
        methods.say(f"Rows had {kind}{column}.")
    elif sample.weights_type == FREQUENCY:
        methods.say(f"They were given as {len(sample.rows):,} rows with {kind}{column}.", kind)
    else:
        samples = [part.require_source().sample for part in record.parts]
        least, most = (f"{of(map(effective_size, samples)):,.0f}" for of in (min, max))
        size = least if least == most else f"{least} to {most} over the imputations"
        methods.say(
            f"Rows had {kind}{column}, taken as known and without strata; Kish's effective size "
            f"was {size}.",
            kind,
        )
        if any(has_few_effective_units(own, record.model.n_equations) for own in samples):
            methods.say("That is so few that the standard errors can be too small.")


def _losses(methods: MethodsText) -> None:
    record = methods.record
    for note in record.notes:
        own = note.values
        if note.code is Code.ZERO_WEIGHTS:
            methods.say(f"We left out {counted(own['count'], 'row')} with a weight of zero.")
        elif note.code is Code.DROPPED_ROWS and "total" in own:
            share = f"{own['count']:,} of {own['total']:,}"
            methods.say(f"We dropped {share} {own['rows']} ({own['reasons']}).")
        elif note.code is Code.DROPPED_ROWS:
            methods.say(f"We dropped {counted(own['count'], 'row')}.")
        elif note.code is Code.DROPPED_UNITS:
            methods.say(f"We dropped {counted(own['count'], own['unit'])} {own['reason']}.")
        elif note.code is Code.TRUNCATED:
            share = f"{own['count']:,} of {own['total']:,}"
            methods.say(f"Ending each subject at the first missed visit dropped {share} outcomes.")
    panel = record.design.panel
    missed_visits = methods.is_given("time") and panel and panel.sizes.min() < panel.sizes.max()
    missing = "being missing" if find(record.notes, Code.DROPPED_ROWS) else "having fewer visits"
    if (missed_visits or find(record.notes, Code.DROPPED_ROWS)) and not record.design.nuisance:
        methods.say(f"We assume that, given the covariates, {missing} is unrelated to outcomes.")


def _imputations(methods: MethodsText, context: Context) -> None:
    record = methods.record
    if not (note := find(record.notes, Code.IMPUTATIONS)):
        return
    # A value that every imputation filled in alike cannot be told from an observed one.
    counts = context.n_imputed or note.values["counts"]
    imputed = "which did not differ"
    if None in counts.values():  # format 3 kept only the names
        imputed = f"which differed in {in_words(counts)}"
    elif counts:
        each = in_words(f"{counted(count, 'value')} of {name}" for name, count in counts.items())
        imputed = f"which filled in {'' if context.n_imputed else 'at least '}{each}"
    methods.say(
        f"There were {record.n_imputations} imputations, {imputed}. One selection served them all, "
        "and estimates were pooled by Rubin's rules.",
        "selection over multiple imputations",
    )
