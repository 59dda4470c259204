"""Visits or clusters: generalised estimating equations, and their working correlations."""

from dataclasses import dataclass

from pyelcic._analysis.methods.regression import Regression
from pyelcic._analysis.study import Study
from pyelcic._core.data.design import Design
from pyelcic._core.models.marginal.equations import MIN_SUBJECTS, Moments, choose_moments
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._errors import InputError, Report, listing
from pyelcic._inputs.families import Outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import at_least, flag, option, optional, read_corstrs
from pyelcic._inputs.sample import Data, Sample, arrange_clusters, complete_rows, sample_of
from pyelcic._limits import MAX_UNSTRUCTURED_VISITS, MAX_VISITS

DEFAULT_CORSTRS = ("independence", "exchangeable", "ar1")


@dataclass(frozen=True)
class Clustered(Regression):
    needs_groups = True

    corstr: tuple[str, ...] | None = option(optional(read_corstrs), None)
    joint: bool = option(flag, True)
    max_lag: int | None = option(optional(at_least(1)), None)

    def __post_init__(self) -> None:
        if not self.joint and len(self.corstrs) > 1:
            raise InputError(
                "`joint=False` selects only the mean, under one `corstr`, not "
                f"{listing(self.corstrs)}."
            )

    @property
    def corstrs(self) -> tuple[str, ...]:
        return self.corstr or (DEFAULT_CORSTRS if self.joint else ("exchangeable",))

    @property
    def needs_order(self) -> bool:
        return self.joint or not set(self.corstrs) <= {"independence", "exchangeable"}

    def draw(self, data: Data, formulas: Formulas, report: Report) -> Sample:
        usable = complete_rows(data, formulas, report)
        return sample_of(data, usable, arrange_clusters(data, usable, self.needs_order, report))

    def build(self, design: Design, outcome: Outcome, study: Study) -> MarginalModel:
        return MarginalModel(design, self.corstrs, self._moments(design, study.report))

    def n_further_equations(self, design: Design, report: Report) -> int:
        return len(self._moments(design, report))

    def _moments(self, design: Design, report: Report) -> Moments:
        assert design.panel is not None
        corstrs, n_visits = set(self.corstrs), design.panel.n_visits
        if design.n_rows == design.n_units and (self.joint or corstrs != {"independence"}):
            raise InputError(
                "Every subject has one row, so there is no correlation. Check `groups`, or use "
                "`select_glm`."
            )
        limit = MAX_UNSTRUCTURED_VISITS if "unstructured" in corstrs else MAX_VISITS
        if n_visits > limit and (self.joint or corstrs & {"stationary", "unstructured"}):
            raise InputError(
                f"There are {n_visits:,} visits; the limit here is {limit}. Use `joint=False` with "
                "an independence, exchangeable or ar1 correlation, which has none."
            )
        if not self.joint:
            return Moments.none()

        moments = choose_moments(design, "unstructured" in corstrs, self.max_lag)
        if not moments:
            raise InputError(
                f"No lag between visits is shared by {min(MIN_SUBJECTS, design.n_units)} subjects, "
                "so the correlation cannot be selected. Use `joint=False`."
            )
        if moments.pairwise:
            used = f"{len(moments)} of {n_visits * (n_visits - 1) // 2} pairs of visits"
        else:
            used = f"lags {', '.join(map(str, moments.second))} (of {n_visits - 1})"
        report.note(f"The correlation equations use {used}.")
        return moments
