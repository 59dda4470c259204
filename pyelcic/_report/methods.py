"""The paragraph of methods. Each `Method` and `Procedure` describes its own part.

It says what was done and what is ours, and leaves out what any reader assumes.
"""

import numpy as np

from pyelcic._analysis.catalog import SELECTORS, restore_options
from pyelcic._analysis.methods.correlation_choice import describe_given_correlations
from pyelcic._analysis.methods.regression import Regression
from pyelcic._core.data.terms import members
from pyelcic._core.models.user import RESAMPLES
from pyelcic._core.types import Status
from pyelcic._diagnostics import Code, find
from pyelcic._errors import counted, in_words
from pyelcic._report.bootstrap import BootstrapSummary
from pyelcic._report.context import Context
from pyelcic._report.data import describe_data
from pyelcic._results import effects
from pyelcic._results.estimates import Estimates
from pyelcic._results.methods_text import MethodsText
from pyelcic._results.plain import rebuild
from pyelcic._results.text import FEW_UNITS

CITATION = "Chen, Wang, Wu and Li, Statistica Sinica, doi:10.5705/ss.202020.0254"
CORRECTIONS = {
    "bias_reduced": "Mancl and DeRouen's",
    "kauermann_carroll": "Kauermann and Carroll's",
}


def write_methods(
    best: Estimates, has_full: bool, resamples: BootstrapSummary | None, context: Context
) -> str:
    record = best.record
    methods, source = MethodsText(record), record.require_source()
    describe_data(methods, context)
    if source.options is None:
        _compared(methods)
    else:
        options = restore_options(source.options)
        options.method.describe(methods)
        if source.has_engine:
            methods.say(f"The candidates were fitted by R's {options.declaration.engines[0]}.")
        _full_model(methods)
        _exposure(methods, best)
        options.procedure.describe(methods)
    _criterion(methods, best)
    _errors(methods, best)
    _selection(methods, best, has_full)
    if resamples:
        _bootstrap(methods, resamples)
    if methods.ours:
        methods.say(f"We went beyond the published method in {in_words(methods.ours)}.")
    used = record.versions | context.versions
    methods.say(f"We used {in_words(f'{name} {version}' for name, version in used.items())}.")
    return " ".join(methods.sentences).replace("`", "")


def _compared(methods: MethodsText) -> None:
    record, model = methods.record, methods.record.model
    source, family = record.require_source(), record.design.family
    method = SELECTORS[model.declaration.name].method
    known = {"family": family, "link": family.link_name, "q": model.residual_quantile}
    rebuild(Regression if model.has_correlation else method, known).describe(methods)
    offset = "" if record.design.offset is None else ", all with an offset"
    methods.say(
        f"Another program fitted the {counted(len(record.candidates), 'model')} for "
        f"{source.formulas.full.response}{offset}."
    )
    methods.list_candidates()
    if model.has_correlation:
        describe_given_correlations(methods)
    methods.say(f"The full model had {_terms(record.terms)}.")


def _terms(names: list[str]) -> str:
    return in_words(names) or "no covariate"


def _full_model(methods: MethodsText) -> None:
    record = methods.record
    formulas = record.require_source().formulas
    full = formulas.full
    opening = (
        "The terms offered for {} were" if record.screened_out else "The full model for {} had"
    )
    no_intercept = "" if full.intercept else ", and no intercept"
    methods.say(f"{opening.format(full.response)} {_terms(full.names)}{no_intercept}.")
    held = [
        full.names[term]
        for term in members(formulas.hierarchy.closure(full.find(formulas.keep, "keep")))
    ]
    held += full.offsets
    if record.require_source().sample.offset is not None:
        held.append(f"an offset{methods.columns('offset')}")
    if held:
        methods.say(f"Every candidate held {in_words(held)}.")
    if placed := find(record.notes, Code.KNOTS):
        knots = (f"{line} at {in_words(own)}" for line, own in placed.values["knots"].items())
        methods.say(f"Curves were restricted cubic splines, with knots for {'; '.join(knots)}.")
        methods.claim("curves")


def _exposure(methods: MethodsText, best: Estimates) -> None:
    record = methods.record
    if record.effect is None:
        return
    name, overlap = effects.exposure_name(record), find(record.notes, Code.POOR_OVERLAP)
    predictors, precautions = effects.kept_terms(record)
    if overlap and not overlap.values["has_model"]:
        found = f"No model of {name} could be selected, so every covariate was kept."
    elif predictors:
        found = f"Every candidate held the covariates selected for {name}: {in_words(predictors)}."
    else:
        other = "other " if record.require_source().formulas.keep else ""
        found = f"No {other}covariate was selected as a predictor of {name}."
    methods.say(
        f"The effect of {name} was estimated by double selection (Belloni, Chernozhukov and Hansen "
        f"2014). {found}",
        "double selection by this criterion",
    )
    if overlap and overlap.values["has_model"] and precautions:
        methods.say(f"We also kept {in_words(precautions)}, as a precaution.")
    if overlap:
        methods.say("Overlap was poor, so the effect is extrapolated.")
    if np.isnan(effects.contrasts_of(best)).any():
        methods.say("In the selected model the effect has no single value.")
    elif effects.is_modified(best):
        methods.say(
            "The effect depended on other covariates, so we report its mean on the scale of the "
            "linear predictor, which is not the table's row for its main effect."
        )


def _criterion(methods: MethodsText, best: Estimates) -> None:
    record, definition = methods.record, methods.record.criterion.definition
    methods.say(
        f"The empirical-likelihood information criterion (ELCIC; {CITATION}) selected "
        f"{_terms(list(best.candidate.terms))}."
    )
    if definition.sentence:
        methods.say(definition.sentence.format(c=record.criterion.correction))
    if by_default := find(record.notes, Code.REGULARISED_BY_DEFAULT):
        methods.say(f"That was not planned, but needed because {by_default.values['reason']}.")
    methods.claim(*definition.ours)
    if best.is_separated:
        methods.say(
            "The selected model predicted some outcomes perfectly, so some estimates diverge."
        )
    is_fitted = record.scores.status == Status.OUTSIDE_HULL
    if failed := int(np.count_nonzero(np.isinf(record.values) & ~is_fitted)):
        methods.say(f"Of {len(record.values):,} candidates, {failed:,} could not be scored.")


def _errors(methods: MethodsText, best: Estimates) -> None:
    record, design = methods.record, methods.record.design
    kind = "cluster-robust" if design.panel else "robust"
    if not record.model.declaration.has_derivative:
        kind = f"from {RESAMPLES} bootstrap resamples"
    elif best.cov_type in CORRECTIONS:
        kind += f", with {CORRECTIONS[best.cov_type]} correction and t intervals"
    allowing = ", and allow for the estimated missing-data models" if design.nuisance else ""
    methods.say(f"Standard errors are {kind}{allowing}.")
    if design.n_units < FEW_UNITS and best.cov_type == "robust":
        methods.say("With so few units, they can be too small.")


def _selection(methods: MethodsText, best: Estimates, has_full: bool) -> None:
    record = methods.record
    if len(record.candidates) == 1 and not best.is_shrunk:
        return
    ignored = "the selection and the shrinkage" if best.is_shrunk else "the selection"
    exception = ""
    if record.effect and not effects.is_modified(best):
        exception = f", except for those of {effects.exposure_name(record)}"
    methods.say(f"The selected model's intervals and p-values ignore {ignored}{exception}.")
    if has_full and record.screened_out:
        methods.say("The full model's ignore the screening.")


def _bootstrap(methods: MethodsText, resamples: BootstrapSummary) -> None:
    runs = resamples.n_winners + resamples.n_failures
    seed = "" if resamples.seed is None else f" (seed {resamples.seed})"
    methods.say(
        f"Percentile intervals come from repeating the selection in {runs:,} bootstrap resamples"
        f"{seed}, with zero for a term not selected.",
        "the bootstrap of the selection",
    )
    if find(resamples.notes, Code.WINDOW) or find(resamples.notes, Code.GUIDED):
        methods.say("Each resample's winner was sought among the models near the best.")
    if resamples.n_failures:
        methods.say(f"We left out {counted(resamples.n_failures, 'resample')} with no winner.")
