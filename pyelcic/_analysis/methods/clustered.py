"""Visits or clusters: generalised estimating equations, and the choice of their correlation.

The correlation is selected jointly with the mean, as in the paper, or in a stage before it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pyelcic._analysis.interfaces import Method, ModelFrame, PreparedDesign, SearchResult
from pyelcic._analysis.methods.correlation_choice import describe_correlation
from pyelcic._analysis.methods.regression import Regression
from pyelcic._core.data.design import Design
from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.equations import MIN_SUBJECTS, Moments, choose_moments
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.search.correlations import (
    CorrelationEvidence,
    mean_evidence,
    weigh_correlations,
    without_separated_rows,
)
from pyelcic._core.types import Status
from pyelcic._diagnostics import Code, Diagnostics, Note
from pyelcic._errors import InputError, counted, listing
from pyelcic._inputs.clusters import Order, arrange_clusters
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import at_least, flag, option, optional, read_corstrs
from pyelcic._inputs.sample import Data, Sample, Schedule, complete_rows
from pyelcic._limits import MAX_EQUATIONS, MAX_UNSTRUCTURED_VISITS, MAX_VISITS
from pyelcic._results.methods_text import MethodsText

UNORDERED = ("independence", "exchangeable")
PATTERNED = {"stationary", "unstructured"}
NO_ORDER = "the clusters differ in size and no `time` was given, so their rows have no order"
NO_SCHEDULE = "the subjects' visits follow no common schedule"
MEAN_ONLY = "The regularised criterion uses only the equations of the mean."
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

    @property
    def without_ridge(self) -> str | None:
        return f"{MEAN_ONLY} Leave out `joint=True`." if self.joint else None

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
        order = Order.IF_EVIDENT if self.is_default else order
        return arrange_clusters(data, usable, order, irregular, diagnostics)

    def describe(self, methods: MethodsText) -> None:
        super().describe(methods)
        describe_correlation(methods, self.is_default)

    def n_further_equations(self, design: Design, sample: Sample) -> int:
        if self.joint is False or sample.schedule is not Schedule.SHARED:
            return 0
        return len(self._moments(design, self.corstr or ())[0])

    def build_all(
        self, designs: Sequence[PreparedDesign], regularised: bool, diagnostics: Diagnostics
    ) -> tuple[list[Model], CorrelationEvidence | None]:
        design, schedule = designs[0].design, designs[0].frame.sample.schedule
        corstrs, is_pooled = self._corstrs(designs[0].frame, diagnostics), len(designs) > 1
        self._check_visits(design, corstrs)
        mean_only = [MarginalModel(own.design, corstrs) for own in designs]

        def in_stages(finding: Note | None) -> tuple[list[Model], CorrelationEvidence]:
            weighed = map(without_separated_rows, mean_only) if regularised else mean_only
            evidence = mean_evidence(list(map(weigh_correlations, weighed)))
            return self._in_stages(mean_only, evidence, finding, diagnostics), evidence

        if self.joint is False:
            return in_stages(None)
        if regularised:
            return in_stages(Note(MEAN_ONLY))
        if is_pooled and (self.is_default or schedule is not Schedule.SHARED):
            return in_stages(Note(NOT_POOLED))
        if schedule is not Schedule.SHARED:
            return in_stages(_untested(NO_ORDER if schedule is Schedule.UNORDERED else NO_SCHEDULE))

        moments, obstacle = self._moments(design, corstrs)
        if obstacle and not self.is_default:
            raise _cannot_be_joint(obstacle)
        joint = [replace(model, moments=moments) for model in mean_only]
        if joint[0].n_equations >= min(design.n_units, MAX_EQUATIONS + 1):
            if not self.is_default:
                return [*joint], None  # the pipeline refuses them, with the counts
            equations = counted(joint[0].n_equations, "equation")
            obstacle = f"{counted(design.n_units, 'subject')} are too few for {equations}"
        if obstacle:
            return in_stages(_untested(obstacle))
        if is_pooled:
            diagnostics.note(f"The correlation equations use {_used(moments, design)}.")
            return [*joint], mean_evidence(list(map(weigh_correlations, mean_only)))

        evidence = weigh_correlations(joint[0])
        rejected, finding = evidence.is_rejected(design.n_units), _finding(evidence, design.n_units)
        if rejected and self.is_default:
            return self._in_stages(mean_only, evidence, finding, diagnostics), evidence
        diagnostics.note(f"The correlation equations use {_used(moments, design)}.")
        if rejected:
            diagnostics.note(
                f"{finding.text} Without `joint` and `corstr`, selection would be in stages."
            )
        elif self.is_default:
            diagnostics.note(f"{finding.text} So it was selected together with the covariates.")
        return [*joint], evidence

    def reconsider(
        self,
        result: SearchResult,
        search: Callable[[list[Model]], SearchResult],
        diagnostics: Diagnostics,
    ) -> SearchResult:
        """Give up a default correlation whose estimate is invalid.

        It stays only if that happens at +1 to candidates that could not have won: a large
        omitted effect looks like perfect correlation.
        """
        model, scores = result.models[0], result.scores
        invalid = np.isin(scores.status, [Status.NOT_POSITIVE_DEFINITE, Status.NOT_CONVERGED])
        if self.corstr or model.lags or model.corstrs == ("independence",) or not invalid.any():
            return result
        again = search(_under_independence(result.models))
        needed, failed = set(again.winner.terms), scores.candidate[invalid]
        could_win = any(needed <= set(result.candidates[c].terms) for c in failed)
        if not could_win and not (scores.auxiliary[invalid] < 0).any():
            return result
        diagnostics.withdraw(Code.IN_STAGES)
        _note_invalid(model.corstrs[0], diagnostics)
        return again

    def _corstrs(self, frame: ModelFrame, diagnostics: Diagnostics) -> tuple[str, ...]:
        schedule, foreign = frame.sample.schedule, frame.options.engines is not None
        if foreign and frame.sample.frequencies is not None:
            raise InputError("Only `engine='native'` takes frequency weights.")
        corstrs = self.corstr or (("exchangeable",) if self.joint is False else (*UNORDERED, "ar1"))
        if self.is_default and schedule is not Schedule.SHARED:
            timed = schedule is Schedule.IRREGULAR and not foreign
            return (*UNORDERED, "car1") if timed else UNORDERED
        if schedule is Schedule.IRREGULAR and "ar1" in corstrs:
            diagnostics.note("Visit times are irregular, so car1 takes the place of ar1.")
            corstrs = tuple(dict.fromkeys("car1" if name == "ar1" else name for name in corstrs))
        if foreign and "car1" in corstrs:
            raise InputError("Only `engine='native'` has the car1 correlation.")
        return corstrs

    def _check_visits(self, design: Design, corstrs: tuple[str, ...]) -> None:
        assert design.panel is not None
        is_glm = self.joint is False and corstrs == ("independence",)
        if design.n_rows == design.n_distinct and not is_glm:
            raise InputError(
                "Every cluster has one row, so there is no correlation. Check `groups`, or use "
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

    def _in_stages(
        self,
        models: list[MarginalModel],
        evidence: CorrelationEvidence,
        finding: Note | None,
        diagnostics: Diagnostics,
    ) -> list[Model]:
        """Fix the correlation by the full model's pseudo-likelihood. The mean comes after."""
        chosen, corstrs = evidence.closest, models[0].corstrs
        if chosen is None and self.corstr is None:
            if all(own.full_solution("independence").status[0] == Status.OK for own in models):
                _note_invalid(corstrs[0], diagnostics)
                return _under_independence(models)
            if len(corstrs) > 1:
                if finding:
                    diagnostics.add(finding)
                diagnostics.note("The covariates were selected under independence.")
                return _under_independence(models)
        chosen, explanation = chosen or corstrs[0], "So only the covariates were selected."
        if len(corstrs) > 1:
            explanation = (
                f"Selection was in stages: first the closest of {listing(corstrs)}, which is "
                f"'{chosen}', and then the covariates under it. That is valid even if the "
                "correlation is wrong."
            )
            if (failed := np.isinf(evidence.pseudo_likelihood)).any():
                names = listing(np.array(corstrs)[failed])
                explanation += f" The estimate of {names} was invalid, or did not settle."
        if finding:
            if finding.code:
                diagnostics.record(finding.code, **finding.values)
            diagnostics.note(f"{finding.text} {explanation}", Code.IN_STAGES)
        elif len(corstrs) > 1:
            diagnostics.note(explanation, Code.IN_STAGES)
        return [model.under(chosen) for model in models]


def _under_independence(models: Sequence[Model]) -> list[Model]:
    return [replace(model, corstrs=("independence",)) for model in models]


def _untested(reason: str) -> Note:
    text = f"The working correlations cannot be tested, because {reason}."
    return Note(text, code=Code.CORRELATION_UNTESTED, values={"reason": reason})


def _cannot_be_joint(obstacle: str) -> InputError:
    return InputError(
        f"The correlation cannot be selected together with the mean. {_sentence(obstacle)} "
        "Use `joint=False` with an independence, exchangeable or ar1 correlation."
    )


def _note_invalid(corstr: str, diagnostics: Diagnostics) -> None:
    diagnostics.note(
        f"The estimated {corstr} correlation is invalid for these data, so the covariates were "
        "selected under independence. The standard errors still allow for the clusters.",
        Code.CORRELATION_INVALID,
        values={"corstr": corstr},
    )


def _finding(evidence: CorrelationEvidence, n_units: int) -> Note:
    best = evidence.best_joint(n_units)
    p_value, corstr = evidence.p_value[best], evidence.corstrs[best]
    if np.isinf(evidence.pseudo_likelihood).all():
        return _untested("the full model has no fit")
    if evidence.is_rejected(n_units):
        shown = f"p = {p_value:.1g}" if p_value > 0 else "none can be reconciled with the data"
        text = f"No working correlation describes how a subject's outcomes are related ({shown})."
        return Note(text, code=Code.CORRELATION_REJECTED)
    if np.isnan(p_value):
        return Note(f"The {corstr} working correlation leaves nothing for the data to contradict.")
    return Note(f"The data agree with the {corstr} working correlation (p = {p_value:.2f}).")


def _used(moments: Moments, design: Design) -> str:
    assert design.panel is not None
    n_visits = design.panel.n_visits
    if moments.pairwise:
        return f"{len(moments)} of {n_visits * (n_visits - 1) // 2} pairs of visits"
    return f"lags {', '.join(map(str, moments.second))} (of {n_visits - 1})"


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
