"""The paragraph of methods. Each `Method` and `Procedure` describes its own part."""

import numpy as np

from pyelcic._analysis.bootstrap import BY_WINDOW
from pyelcic._analysis.catalog import restore_plan
from pyelcic._core.data.terms import members
from pyelcic._declarations import FREQUENCY, PRECISION, SAMPLING
from pyelcic._errors import counted
from pyelcic._inputs.losses import TRUNCATION, losses
from pyelcic._report.resamples import Resamples
from pyelcic._results import effects
from pyelcic._results.account import Account, in_words
from pyelcic._results.estimates import Estimates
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
WEIGHTS = {
    PRECISION: "had precision weights{}, inversely proportional to their variances",
    SAMPLING: "had sampling weights{}, on whose scale no result depends",
    FREQUENCY: "had frequency weights{}, and each counted as that many identical ones",
}


def write_methods(
    best: Estimates, has_full: bool, resamples: Resamples | None, versions: dict[str, str]
) -> str:
    """`versions` are those of the software besides what the record names."""
    record = best.record
    account, source = Account(record), record.require_source()
    _sample(account)
    _missing_values(account)
    if source.plan is None:
        _compared(account)
    else:
        plan = restore_plan(source.plan, record.model)
        plan.method.describe(account)
        if not source.is_native:
            account.say(f"The candidates were fitted by R's {plan.declaration.engines[0]}.")
        _full_model(account)
        _exposure(account, best)
        plan.procedure.describe(account)
    _criterion(account, best)
    _errors(account, best)
    _selection(account, best, has_full)
    if resamples:
        _bootstrap(account, resamples)
    if account.ours:
        account.say(
            "These parts go beyond the published method, and are extensions in pyelcic: "
            f"{'; '.join(account.ours)}."
        )
    used = (record.versions or {"pyelcic": "0.2.0"}) | versions  # format 2 is that release's
    account.say(f"We used {in_words(f'{name} {version}' for name, version in used.items())}.")
    return " ".join([*account.sentences, f"The method is described in: {CITATION}"])


def _sample(account: Account) -> None:
    record = account.record
    sample, design = record.require_source().sample, record.design
    rows = counted(record.n_rows, "observation")
    if design.panel is None:
        account.say(f"The analysis used {rows}, treated as independent.")
    elif sample.units_from == "groups":
        units = counted(design.n_units, "independent unit")
        account.say(f"The analysis used {rows} from {units}{account.columns('groups')}.")
    else:
        units = f"{design.n_units:,} {sample.units_from}"
        account.say(f"The analysis used {rows} in {units}, which were the independent units.")
    if sample.weights is not None:
        ours = None if sample.weights_type == PRECISION else f"{sample.weights_type} weights"
        meaning = WEIGHTS[sample.weights_type].format(account.columns("weights"))
        given = f"The {len(sample.rows):,} rows" if sample.weights_type == FREQUENCY else "Rows"
        account.say(f"{given} {meaning}.", ours)


def _missing_values(account: Account) -> None:
    record = account.record
    for note in losses(record.notes, record.n_dropped):
        if note.startswith("Dropped"):
            account.say(f"We d{note[1:]}")
        elif note.startswith(TRUNCATION):
            account.quote(TRUNCATION)
    if record.other_imputations:
        names = {name for part in record.parts for name in part.require_source().sample.imputed}
        account.say(
            f"Missing values{f' of {in_words(sorted(names))}' * bool(names)} had been imputed "
            f"{record.n_imputations} times. We made one selection, by a criterion pooled over the "
            "imputations, and combined the estimates by Rubin's rules.",
            "selection over multiple imputations",
        )


def _compared(account: Account) -> None:
    record = account.record
    account.say(
        f"We compared {counted(len(record.candidates), 'model')} that another program had fitted "
        f"({record.model.title}), against a full model with {_terms(record.terms)}."
    )


def _terms(names: list[str]) -> str:
    return f"the term{'s' * (len(names) > 1)} {in_words(names)}" if names else "no covariate"


def _full_model(account: Account) -> None:
    record = account.record
    source = record.require_source()
    full = source.formulas.full
    offered = "The terms offered" if record.screened_out else "The full model"
    terms = f"were {in_words(full.names)}" if record.screened_out else f"had {_terms(full.names)}"
    account.say(
        f"{offered} for {full.response} {terms}{', and no intercept' * (not full.intercept)}."
    )
    if record.design.offset is not None:
        codes = in_words(
            code[len("offset(") : -1] for code in full.offsets if code.startswith("offset(")
        )
        account.say(
            f"Every model had an offset{f' ({codes})' * bool(codes)}{account.columns('offset')}."
        )
    if lines := list(full.curves.values()):
        widths = {source.column_terms.count(curve) for curve in full.curves} - {0}
        knots = in_words((str(width + 2) for width in sorted(widths)), "or")
        account.say(
            f"For {in_words(lines)}, the straight line could bend into a curve: a restricted "
            f"cubic spline{f' with {knots} knots at quantiles' * bool(knots)}.",
            "curves",
        )
    if kept := full.find(source.formulas.keep, "keep"):
        account.say(f"Every candidate held {in_words(full.names[term] for term in members(kept))}.")


def _exposure(account: Account, best: Estimates) -> None:
    record = account.record
    if record.effect is None:
        return
    name = effects.exposure_name(record)
    found = f"and kept {in_words(record.confounders)} in every candidate"
    account.say(
        f"The effect of {name} was estimated by double selection. We first selected the covariates "
        f"that predict {name}, {found if record.confounders else 'and found none'}.",
        "double selection",
    )
    if effects.is_modified(best):
        account.say("The effect depended on other covariates, and is given as its sample mean.")


def _criterion(account: Account, best: Estimates) -> None:
    record = account.record
    criterion, n = record.criterion, f"n = {record.design.n_units:,}"
    account.say(
        "Candidates were ranked by the empirical-likelihood information criterion (ELCIC): "
        "-2 log R + k log n, where R is the empirical likelihood ratio of the full model's "
        f"estimating equations at a candidate's estimates, k counts its parameters, and {n}."
    )
    if criterion.name != "elcic":
        account.say(
            f"For small samples, -2 log R was divided by {criterion.correction:.2f}.",
            "the small-sample correction",
        )
    if criterion.name == "extended":
        account.say(
            "Chen and Chen's extended penalty was added, for the number of terms on offer.",
            "the extended penalty",
        )
    if failed := int(np.isinf(record.values).sum()):
        account.say(f"{counted(failed, 'candidate')} had no finite criterion, and could not win.")
    account.say(f"The selected model had {_terms(list(best.candidate.terms))}.")


def _errors(account: Account, best: Estimates) -> None:
    record = account.record
    kind = COVARIANCES[best.cov_type]
    if not record.model.declaration.has_derivative:
        kind = "bootstrap estimates"
    allowing = ["the clustering"] * bool(record.design.panel)
    allowing += ["the estimated missing-data models"] * bool(record.design.nuisance)
    reference = "the normal distribution"
    if record.other_imputations:
        reference = "t, with Barnard and Rubin's degrees of freedom"
    elif best.cov_type != "robust":
        reference = "t, on the number of units less that of coefficients"
    account.say(
        f"Standard errors are {kind}{f' that allow for {in_words(allowing)}' * bool(allowing)}, "
        f"and 95% intervals and two-sided p-values use {reference}."
    )
    if record.design.is_sampled:
        account.say("They take the weights as known, and ignore any strata of the sampling design.")
    if record.design.n_units < FEW_UNITS and best.cov_type == "robust":
        account.say("With so few units, these errors can be too small.")


def _selection(account: Account, best: Estimates, has_full: bool) -> None:
    record = account.record
    if len(record.candidates) > 1 or best.is_shrunk:
        but = ""
        if record.effect and not effects.is_modified(best):
            but = f"Except for those of {effects.exposure_name(record)}, t"
        ignored = "the selection and the shrinkage" if best.is_shrunk else "the selection"
        account.say(
            f"{but or 'T'}he selected model's intervals and p-values do not allow for {ignored}."
        )
        if has_full and record.screened_out:
            account.say("Nor do the full model's, shown beside it, allow for the screening.")
        elif has_full:
            account.say(
                "The full model, shown beside it, is not affected by the selection of terms."
            )


def _bootstrap(account: Account, resamples: Resamples) -> None:
    runs = resamples.n_winners + resamples.n_failures
    seed = "" if resamples.seed is None else f" (seed {resamples.seed})"
    account.say(
        f"To allow for the selection, we repeated all of it in {runs:,} bootstrap resamples of the "
        f"units{seed}, and took percentile intervals, with a coefficient of zero where a term was "
        "not selected.",
        "the bootstrap of the selection",
    )
    if any(note.startswith(BY_WINDOW) for note in resamples.notes):
        account.say("Each resample's winner was sought among the models near the best.")
    if resamples.n_failures:
        account.say(f"We left out {counted(resamples.n_failures, 'resample')} with no winner.")
