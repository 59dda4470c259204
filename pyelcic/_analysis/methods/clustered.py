"""Visits or clusters: generalised estimating equations, and the choice of their correlation.

The correlation is selected jointly with the mean, as in the paper, or in a stage before it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pyelcic._analysis.interfaces import Method, ModelFrame, SearchResult, Setting, Space, Stage
from pyelcic._analysis.methods.correlation_choice import describe_correlation
from pyelcic._analysis.methods.regression import Regression
from pyelcic._core.data.design import Design
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.equations import MIN_SUBJECTS, Moments, choose_moments
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.search.correlations import CorrelationEvidence, mean_evidence, weigh_correlations
from pyelcic._core.types import Status
from pyelcic._errors import Diagnostics, InputError, counted, listing
from pyelcic._inputs.clusters import Order, Schedule, arrange_clusters
from pyelcic._inputs.families import Outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import at_least, flag, option, optional, read_corstrs
from pyelcic._inputs.sample import Data, Sample, complete_rows, sample_of
from pyelcic._limits import MAX_EQUATIONS, MAX_UNSTRUCTURED_VISITS, MAX_VISITS
from pyelcic._results.methods_text import MethodsText

UNORDERED = ("independence", "exchangeable")
PATTERNED = {"stationary", "unstructured"}
NO_ORDER = "the clusters differ in size and no `time` was given, so their rows have no order"
NO_SCHEDULE = "the subjects' visits follow no common schedule"
NOT_POOLED = "The test of the working correlations has no pooled form."


@dataclass(frozen=True)
class Clustered(Regression):
    # Whether `car1` may stand in for `ar1` where visits are irregular.
    adapts_to_schedule: ClassVar[bool] = True

    corstr: tuple[str, ...] | None = option(optional(read_corstrs), None)
    joint: bool | None = option(optional(flag), None)
    max_lag: int | None = option(optional(at_least(1)), None)

    @property
    def is_default(self) -> bool:
        return self.joint is None and self.corstr is None

    @property
    def needs_order(self) -> bool:
        return self.joint is not False or not set(self.corstr or ()) <= set(UNORDERED)

    def under_sampling_weights(self) -> Method:
        if self.joint or self.max_lag or set(self.corstr or ()) - {"independence"}:
            raise InputError(
                "Sampling weights need working independence: another correlation mixes the rows' "
                "weights, and biases the estimates. Leave out `corstr`, `joint` and `max_lag`. The "
                "standard errors still allow for the clusters."
            )
        return replace(self, corstr=("independence",), joint=False)

    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        order = Order.NEEDED if self.needs_order else Order.IRRELEVANT
        irregular = self.adapts_to_schedule and not (
            self.joint or PATTERNED & {*(self.corstr or ())}
        )
        usable = complete_rows(data, formulas, diagnostics)
        rows, panel, schedule = arrange_clusters(
            data.groups, data.time, usable, Order.IF_EVIDENT if self.is_default else order,
            irregular, diagnostics, data.frequencies,
        )  # fmt: skip
        return replace(sample_of(data, usable, (rows, panel)), schedule=schedule)

    def describe(self, methods: MethodsText) -> None:
        super().describe(methods)
        describe_correlation(methods, self.is_default)

    def n_further_equations(self, design: Design, sample: Sample) -> int:
        if self.joint is False or sample.schedule is not Schedule.SHARED:
            return 0
        return len(self._moments(design, self.corstr or ())[0])

    def build(self, design: Design, outcome: Outcome, space: Space, frame: ModelFrame) -> Setting:
        diagnostics, schedule = frame.diagnostics, frame.sample.schedule
        corstrs = self._corstrs(frame)
        self._check_visits(design, corstrs)
        mean_only = MarginalModel(design, corstrs)
        if self.joint is False:
            return self._in_stages(mean_only, weigh_correlations(mean_only), None, diagnostics)
        if schedule is not Schedule.SHARED:
            reason = NO_ORDER if schedule is Schedule.UNORDERED else NO_SCHEDULE
            return self._untested(mean_only, reason, diagnostics)

        moments, obstacle = self._moments(design, corstrs)
        joint = replace(mean_only, moments=moments)
        if obstacle and not self.is_default:
            raise _cannot_be_joint(obstacle)
        if joint.n_equations >= min(design.n_units, MAX_EQUATIONS + 1):
            if not self.is_default:
                return Setting(joint)  # the pipeline refuses it, with the counts
            equations = counted(joint.n_equations, "equation")
            obstacle = f"{counted(design.n_units, 'subject')} are too few for {equations}"
        if obstacle:
            return self._untested(mean_only, obstacle, diagnostics)

        evidence = weigh_correlations(joint)
        rejected = evidence.is_rejected(design.n_units)
        finding = _finding(evidence, design.n_units)
        if rejected and self.is_default:
            return self._in_stages(mean_only, evidence, finding, diagnostics)
        diagnostics.note(f"The correlation equations use {_used(moments, design)}.")
        if rejected:
            diagnostics.note(
                f"{finding} Without `joint` and `corstr`, selection would be in stages."
            )
        elif self.is_default:
            diagnostics.note(f"{finding} So it was selected together with the covariates.")
        return Setting(joint, evidence)

    def build_imputed(
        self, stages: Sequence[Stage], diagnostics: Diagnostics
    ) -> tuple[Setting, list[Model]]:
        """The default is in stages, on the mean of the imputations' pseudo-likelihoods."""
        first = stages[0]
        corstrs = self._corstrs(first.frame)
        self._check_visits(first.design, corstrs)
        models = [MarginalModel(stage.design, corstrs) for stage in stages]
        evidence = mean_evidence(list(map(weigh_correlations, models)))
        is_shared = first.frame.sample.schedule is Schedule.SHARED
        if self.joint is not False and not self.is_default and is_shared:
            moments, obstacle = self._moments(first.design, corstrs)
            if obstacle:
                raise _cannot_be_joint(obstacle)
            diagnostics.note(f"The correlation equations use {_used(moments, first.design)}.")
            joint: list[Model] = [replace(model, moments=moments) for model in models]
            return Setting(joint[0], evidence), joint
        finding = None if self.joint is False else NOT_POOLED
        return self._in_stages(models[0], evidence, finding, diagnostics), list(models)

    def reconsider(
        self,
        setting: Setting,
        found: SearchResult,
        run: Callable[[Setting], SearchResult],
        diagnostics: Diagnostics,
    ) -> tuple[Setting, SearchResult]:
        """Give up a default correlation whose estimate is invalid.

        It stays only if that happens at +1 to candidates that could not have won: a large
        omitted effect looks like perfect correlation.
        """
        model, scores = setting.model, found.scores
        invalid = np.isin(scores.status, [Status.NOT_POSITIVE_DEFINITE, Status.NOT_CONVERGED])
        if self.corstr or model.lags or model.corstrs == ("independence",) or not invalid.any():
            return setting, found
        safer = replace(setting, model=replace(model, corstrs=("independence",)))
        again = run(safer)
        needed = set(again.winner.terms)
        could_win = any(needed <= set(found.candidates[c].terms) for c in scores.candidate[invalid])
        if not could_win and not (scores.auxiliary[invalid] < 0).any():
            return setting, found
        diagnostics.notes[:] = [note for note in diagnostics.notes if note != setting.explanation]
        diagnostics.note(_invalid(model.corstrs[0]))
        return safer, again

    def _corstrs(self, frame: ModelFrame) -> tuple[str, ...]:
        schedule, foreign = frame.sample.schedule, frame.plan.engines is not None
        if foreign and frame.sample.frequencies is not None:
            raise InputError("Only `engine='native'` takes frequency weights.")
        corstrs = self.corstr or (("exchangeable",) if self.joint is False else (*UNORDERED, "ar1"))
        if self.is_default and schedule is not Schedule.SHARED:
            timed = schedule is Schedule.IRREGULAR and not foreign
            return (*UNORDERED, "car1") if timed else UNORDERED
        if schedule is Schedule.IRREGULAR and "ar1" in corstrs:
            frame.diagnostics.note("Visit times are irregular, so car1 takes the place of ar1.")
            corstrs = tuple(dict.fromkeys("car1" if name == "ar1" else name for name in corstrs))
        if foreign and "car1" in corstrs:
            raise InputError("Only `engine='native'` has the car1 correlation.")
        return corstrs

    def _check_visits(self, design: Design, corstrs: tuple[str, ...]) -> None:
        assert design.panel is not None
        is_glm = self.joint is False and corstrs == ("independence",)
        if design.n_rows == design.n_distinct and not is_glm:
            raise InputError(
                "Every subject has one row, so there is no correlation. Check `groups`, or use "
                "`select_glm`."
            )
        limit = MAX_UNSTRUCTURED_VISITS if "unstructured" in corstrs else MAX_VISITS
        if design.panel.n_visits > limit and PATTERNED & set(corstrs):
            raise InputError(
                f"There are {design.panel.n_visits:,} visits; the limit here is {limit}. Use "
                "`joint=False` with an independence, exchangeable or ar1 correlation, which has "
                "none."
            )

    def _moments(self, design: Design, corstrs: tuple[str, ...]) -> tuple[Moments, str | None]:
        """The correlation equations, or why there can be none."""
        assert design.panel is not None
        if design.panel.n_visits > MAX_VISITS:
            many = f"there are {design.panel.n_visits:,} visits; the limit here is {MAX_VISITS}"
            return Moments.none(), many
        moments = choose_moments(design, "unstructured" in corstrs, self.max_lag)
        rare = f"no lag between visits is shared by {min(MIN_SUBJECTS, design.n_units)} subjects"
        return moments, None if moments else rare

    def _untested(self, model: MarginalModel, reason: str, diagnostics: Diagnostics) -> Setting:
        finding = f"The working correlations cannot be tested, because {reason}."
        return self._in_stages(model, weigh_correlations(model), finding, diagnostics)

    def _in_stages(
        self,
        model: MarginalModel,
        evidence: CorrelationEvidence,
        finding: str | None,
        diagnostics: Diagnostics,
    ) -> Setting:
        """Fix the correlation by the full model's pseudo-likelihood. The mean comes after."""
        chosen, several = evidence.closest, len(model.corstrs) > 1
        if chosen is None and self.corstr is None:
            is_fitted = model.full_solution("independence").status[0] == Status.OK
            if is_fitted or several:
                lead = _invalid(model.corstrs[0]) if is_fitted else f"{finding} {NO_FULL_FIT}"
                diagnostics.note(lead)
                return Setting(replace(model, corstrs=("independence",)), evidence)
        chosen = chosen or model.corstrs[0]
        sentences = [finding] if finding else []
        if several:
            failed = np.isinf(evidence.pseudo_likelihood)
            sentences.append(
                f"Selection was in stages: first the closest of {listing(model.corstrs)}, which is "
                f"'{chosen}', and then the covariates under it. That is valid even if the "
                "correlation is wrong."
            )
            if failed.any():
                names = listing(np.array(model.corstrs)[failed])
                sentences.append(f"The estimate of {names} was invalid, or did not settle.")
        elif finding:
            sentences.append("So only the covariates were selected.")
        explanation = " ".join(sentences)
        if explanation:
            diagnostics.note(explanation)
        return Setting(model.under(chosen), evidence, explanation)


NO_FULL_FIT = "The covariates were selected under independence, which is always valid."


def _cannot_be_joint(obstacle: str) -> InputError:
    return InputError(
        f"The correlation cannot be selected together with the mean. {_sentence(obstacle)} "
        "Use `joint=False` with an independence, exchangeable or ar1 correlation."
    )


def _invalid(corstr: str) -> str:
    return (
        f"The estimated {corstr} correlation is invalid for these data, so the covariates were "
        "selected under independence. The standard errors still allow for the clusters."
    )


def _finding(evidence: CorrelationEvidence, n_units: int) -> str:
    best = evidence.best_joint(n_units)
    p_value, corstr = evidence.p_value[best], evidence.corstrs[best]
    if np.isinf(evidence.pseudo_likelihood).all():
        return "The working correlations cannot be tested, because the full model has no fit."
    if evidence.is_rejected(n_units):
        shown = f"p = {p_value:.1g}" if p_value > 0 else "none can be reconciled with the data"
        return f"No working correlation describes how a subject's outcomes are related ({shown})."
    if np.isnan(p_value):
        return f"The {corstr} working correlation leaves nothing for the data to contradict."
    return f"The data agree with the {corstr} working correlation (p = {p_value:.2f})."


def _used(moments: Moments, design: Design) -> str:
    assert design.panel is not None
    n_visits = design.panel.n_visits
    if moments.pairwise:
        return f"{len(moments)} of {n_visits * (n_visits - 1) // 2} pairs of visits"
    return f"lags {', '.join(map(str, moments.second))} (of {n_visits - 1})"


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
