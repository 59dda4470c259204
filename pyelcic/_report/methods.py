"""The paragraph of methods. Each `Method` and `Procedure` describes its own part."""

import numpy as np

from pyelcic._analysis.bootstrap import BY_WINDOW
from pyelcic._analysis.catalog import restore_plan
from pyelcic._analysis.confounders import POOR_OVERLAP
from pyelcic._core.data.terms import members
from pyelcic._core.models.user import RESAMPLES
from pyelcic._errors import counted
from pyelcic._report.bootstrap import BootstrapSummary
from pyelcic._report.context import Context
from pyelcic._report.data import describe_data
from pyelcic._results import effects
from pyelcic._results.estimates import Estimates
from pyelcic._results.methods_text import MethodsText, in_words
from pyelcic._results.text import FEW_UNITS

CITATION = (
    "Chen C, Wang M, Wu R, Li R. A robust consistent information criterion for model selection "
    "based on empirical likelihood. Statistica Sinica. doi:10.5705/ss.202020.0254."
)
COVARIANCES = {
    "robust": "robust (sandwich) estimates",
    "bias_reduced": "sandwich estimates with Mancl and DeRouen's small-sample correction",
    "kauermann_carroll": "sandwich estimates with Kauermann and Carroll's small-sample correction",
}


def write_methods(
    best: Estimates, has_full: bool, resamples: BootstrapSummary | None, context: Context
) -> str:
    record = best.record
    methods, source = MethodsText(record), record.require_source()
    if context.subset:
        methods.say(context.subset)
    describe_data(methods)
    if source.plan is None:
        _compared(methods)
    else:
        plan = restore_plan(source.plan, record.model)
        plan.method.describe(methods)
        if not source.is_native:
            methods.say(f"The candidates were fitted by R's {plan.declaration.engines[0]}.")
        _full_model(methods)
        _exposure(methods, best)
        plan.procedure.describe(methods)
    _criterion(methods, best)
    _errors(methods, best)
    _selection(methods, best, has_full)
    if resamples:
        _bootstrap(methods, resamples)
    if methods.ours:
        methods.say(
            "These parts go beyond the published method, and are extensions in pyelcic: "
            f"{'; '.join(methods.ours)}."
        )
    used = (record.versions or {"pyelcic": "0.2.0"}) | context.versions  # as in format 2
    methods.say(f"We used {in_words(f'{name} {version}' for name, version in used.items())}.")
    return " ".join([*methods.sentences, f"The method is described in: {CITATION}"]).replace(
        "`", ""
    )


def _compared(methods: MethodsText) -> None:
    record = methods.record
    methods.say(
        f"We compared {counted(len(record.candidates), 'model')} that another program had fitted "
        f"({record.model.title}), against a full model with {_terms(record.terms)}."
    )
    methods.list_candidates()


def _terms(names: list[str]) -> str:
    return f"the term{'s' * (len(names) > 1)} {in_words(names)}" if names else "no covariate"


def _full_model(methods: MethodsText) -> None:
    record = methods.record
    source = record.require_source()
    full = source.formulas.full
    offered = "The terms offered" if record.screened_out else "The full model"
    terms = f"were {in_words(full.names)}" if record.screened_out else f"had {_terms(full.names)}"
    methods.say(
        f"{offered} for {full.response} {terms}{', and no intercept' * (not full.intercept)}."
    )
    if record.design.offset is not None:
        codes = in_words(
            code[len("offset(") : -1] for code in full.offsets if code.startswith("offset(")
        )
        methods.say(
            f"Every model had an offset{f' ({codes})' * bool(codes)}{methods.columns('offset')}."
        )
    if lines := list(full.curves.values()):
        widths = {source.column_terms.count(curve) for curve in full.curves} - {0}
        knots = in_words((str(width + 2) for width in sorted(widths)), "or")
        methods.say(
            f"For {in_words(lines)}, the straight line could bend into a curve: a restricted "
            f"cubic spline{f' with {knots} knots at quantiles' * bool(knots)}.",
            "curves",
        )
        methods.quote("The curves' knots")
    if kept := source.formulas.hierarchy.closure(full.find(source.formulas.keep, "keep")):
        methods.say(f"Every candidate held {in_words(full.names[term] for term in members(kept))}.")


def _exposure(methods: MethodsText, best: Estimates) -> None:
    record = methods.record
    if record.effect is None:
        return
    name, has_kept = effects.exposure_name(record), record.require_source().formulas.keep
    found = "found none" + " besides those that were held" * bool(has_kept)
    if record.confounders:
        found = f"kept {in_words(record.confounders)} in every candidate"
    methods.say(
        f"The effect of {name} was estimated by double selection (Belloni, Chernozhukov and Hansen "
        f"2014). We first selected the covariates that predict {name}, by the same criterion in a "
        f"regression (logistic for levels, linear for a number), and {found}.",
        "double selection by this criterion",
    )
    if any(POOR_OVERLAP in warning for warning in record.warnings):
        methods.say("Its overlap across the covariates was poor, so its effect is extrapolated.")
    if np.isnan(effects.contrasts_of(best)).any():
        methods.say("In the selected model its effect has no single value.")
    elif effects.is_modified(best):
        methods.say(
            "Its effect depended on other covariates. So we report its mean over the sample, on "
            "the scale of the linear predictor, which is not the table's row for its main effect."
        )


def _criterion(methods: MethodsText, best: Estimates) -> None:
    record = methods.record
    criterion, n = record.criterion, f"n = {record.design.n_units:,}"
    methods.say(
        "Candidates were ranked by the empirical-likelihood information criterion (ELCIC): "
        "-2 log R + k log n, where R is the empirical likelihood ratio of the full model's "
        f"estimating equations at a candidate's estimates, k counts its parameters, and {n}."
    )
    if record.other_imputations:
        methods.say(
            "Its first part was averaged over the imputations, and scaled down for the "
            "information that was missing."
        )
    if criterion.name != "elcic":
        methods.say(
            f"For small samples, -2 log R was divided by {criterion.correction:.2f}.",
            "the small-sample correction",
        )
    if criterion.name == "extended":
        methods.say(
            "Chen and Chen's extended penalty was added, for the number of terms on offer.",
            "the extended penalty",
        )
    if failed := int(np.isinf(record.values).sum()):
        kind = " (sets of terms, with a correlation)" * (len(record.model.corstrs) > 1)
        methods.say(f"Of {len(record.values):,} candidates{kind}, {failed:,} had no finite value.")
    methods.say(f"The selected model had {_terms(list(best.candidate.terms))}.")


def _errors(methods: MethodsText, best: Estimates) -> None:
    record = methods.record
    kind = COVARIANCES[best.cov_type]
    if not record.model.declaration.has_derivative:
        kind = f"bootstrap estimates ({RESAMPLES} resamples)"
    allowing = ["the clustering"] * bool(record.design.panel)
    allowing += ["the estimated missing-data models"] * bool(record.design.nuisance)
    reference = "the normal distribution"
    if record.other_imputations:
        reference = "t, with Barnard and Rubin's degrees of freedom"
    elif best.cov_type != "robust":
        reference = "t, on the number of units less that of coefficients"
    methods.say(
        f"Standard errors are {kind}{f' that allow for {in_words(allowing)}' * bool(allowing)}. "
        f"The coefficients' 95% intervals and two-sided p-values use {reference}."
    )
    if record.design.is_sampled:
        methods.say(
            "The errors take the weights as known, and ignore any strata of the sampling design."
        )
    if record.design.n_units < FEW_UNITS and best.cov_type == "robust":
        methods.say("With so few units, these errors can be too small.")


def _selection(methods: MethodsText, best: Estimates, has_full: bool) -> None:
    record = methods.record
    if len(record.candidates) > 1 or best.is_shrunk:
        but = ""
        if record.effect and not effects.is_modified(best):
            but = f"Except for those of {effects.exposure_name(record)}, t"
        ignored = "the selection and the shrinkage" if best.is_shrunk else "the selection"
        methods.say(
            f"{but or 'T'}he selected model's intervals and p-values do not allow for {ignored}."
        )
        if has_full and record.screened_out:
            methods.say("Nor do the full model's, shown beside it, allow for the screening.")
        elif has_full:
            same = " under the same working correlation" * record.model.has_correlation
            methods.say(f"The full model is shown beside it{same}, with no term selected out.")


def _bootstrap(methods: MethodsText, resamples: BootstrapSummary) -> None:
    runs = resamples.n_winners + resamples.n_failures
    seed = "" if resamples.seed is None else f" (seed {resamples.seed})"
    methods.say(
        f"To allow for the selection, we repeated all of it in {runs:,} bootstrap resamples of the "
        f"units{seed}, and took percentile intervals, with a coefficient of zero where a term was "
        "not selected.",
        "the bootstrap of the selection",
    )
    if any(note.startswith(BY_WINDOW) for note in resamples.notes):
        methods.say("Each resample's winner was sought among the models near the best.")
    if resamples.n_failures:
        methods.say(f"We left out {counted(resamples.n_failures, 'resample')} with no winner.")
