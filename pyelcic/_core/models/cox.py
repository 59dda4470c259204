"""Cox's proportional hazards. A row's equations are its score residuals (Lin and Wei 1989).

Running sums serve a whole batch. A member whose sums or information they cannot vouch for is
worked out again on the tree.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyelcic._core.data.event_times import rank_times
from pyelcic._core.data.spans import Spans
from pyelcic._core.el.stacks import SharedRows
from pyelcic._core.linalg import NULL, indicator, null_space, refined
from pyelcic._core.models.base import Estimate
from pyelcic._core.models.cone import Cone
from pyelcic._core.models.efron import Later
from pyelcic._core.models.flatness import root_of
from pyelcic._core.models.likelihood import LikelihoodModel
from pyelcic._core.models.newton import approach
from pyelcic._core.models.ridge import WorkingRows
from pyelcic._core.models.risk_sets import RiskSets, RunningSums
from pyelcic._core.models.risk_tree import Pooled, RiskTree
from pyelcic._core.models.rowwise import Solved
from pyelcic._core.models.tangent import Tangent
from pyelcic._core.types import Array
from pyelcic._declarations import COX

IDENTIFIED = 1e-9  # a column's spread among those at risk together, as a share of its whole spread


@dataclass(frozen=True)
class _Hazards:
    """The partial likelihood and its risk-set sums, at a batch of linear predictors.

    `means` are the covariates' in each risk set, and `expected` is a row's count of events. Both
    have the members second, and rows are weighted. `pooled` holds the members that needed the tree.
    """

    log_likelihood: Array
    information: Array
    means: Array
    expected: Array
    risk: Array
    increments: Array
    masses: Array
    gone: Array
    pooled: dict[int, Pooled]


@dataclass(frozen=True, eq=False, kw_only=True)
class CoxModel(LikelihoodModel):
    """Cox's model. `design.y` is the time at which a row ends, and `entry` that when it starts.

    A row's copies are at risk together, unless `own_strata` says that each has its own stratum.
    """

    kind = "cox"
    declaration = COX

    event: Array
    strata: Array
    entry: Array | None = None
    own_strata: Array | None = None

    @property
    def title(self) -> str:
        return "Cox model, Efron's ties"

    @property
    def ratio(self) -> str:
        return "hazard ratio"

    @property
    def measure(self) -> str:
        return "odds ratio" if self.is_matched else self.ratio

    @cached_property
    def is_matched(self) -> bool:
        """Whether each stratum has one time, which makes it conditional logistic regression."""
        stop = rank_times(self.design.y, self.entry, self.strata)[1]
        return bool(len(np.unique(stop)) == len(np.unique(self.strata)))

    @property
    def n_equations(self) -> int:
        return self.design.rank - 1

    @property
    def n_informative(self) -> int:
        return min(self.design.n_units, self.n_events)

    @property
    def n_events(self) -> int:
        return int(self.design.row_counts @ self.event)

    @property
    def other_criteria(self) -> tuple[str, ...]:
        return ("bic",)

    @cached_property
    def risk_sets(self) -> RiskSets:
        times, weights = (self.entry, self.design.y), self.design.prior
        return RiskSets(times, self.event, self.strata, weights, self._copies_at_risk)

    @cached_property
    def _copies_at_risk(self) -> Array:
        row_counts = self.design.row_counts
        return row_counts if self.own_strata is None else np.where(self.own_strata, 1.0, row_counts)

    @cached_property
    def _event_weights(self) -> Array:
        return self.design.prior * self.event

    @cached_property
    def _log_weights(self) -> Array:
        return np.log(self.design.prior)[:, None]

    @cached_property
    def _running(self) -> RunningSums:
        return RunningSums(self.risk_sets)

    @cached_property
    def _tree(self) -> RiskTree:
        return RiskTree(self.risk_sets)

    @cached_property
    def covariates(self) -> Array:
        """The covariates (rows × equations), less the stratum means that the baselines absorb."""
        return self._centred(np.ascontiguousarray(self.design.basis[1:].T))

    def _centred(self, values: Array) -> Array:
        by_stratum = indicator(self.strata, self.strata.max() + 1)
        return values - (by_stratum @ values / np.bincount(self.strata)[:, None])[self.strata]

    @cached_property
    def _rows(self) -> SharedRows:
        return SharedRows(np.ascontiguousarray(self.covariates.T))

    def _predictors(self, beta: Array) -> Array:
        eta, offset = self.covariates @ beta.T, self.design.offset
        return eta if offset is None else eta + self._centred(offset[:, None])

    def _hazards(self, eta: Array) -> _Hazards:
        eta = eta if self.design.weights is None else eta + self._log_weights
        at, accurate = self._by_running_sums(eta)
        for member in np.flatnonzero(~accurate | self._is_flat(at.information)):
            pooled = at.pooled[int(member)] = Pooled(self._tree, eta[:, member], self.covariates)
            at.log_likelihood[member] = self._event_weights @ eta[:, member] - pooled.log_risks
            at.information[member] = sum(gaps.T @ gaps for gaps in pooled.deviations())
            at.means[:, member], at.masses[:, member] = pooled.means, pooled.masses
            at.expected[:, member] = pooled.over_sets(pooled.masses)
        return at

    def _totals(self, risk: Array) -> tuple[Array, Later]:
        """The risk in each set, and Efron's later event of each tie."""
        at_risk, tied = self._running.by_time(risk)
        later = self.risk_sets.efron(tied / at_risk[self.risk_sets.tied])
        return self._running.by_set(at_risk, tied, later.gone), later

    def _improved(self, starts: Array, inverses: Array) -> Array:
        def gradient(points: Array) -> Array:
            risk = np.exp(self._predictors(points) + self._log_weights)
            totals, later = self._totals(risk)
            risk *= self._running.over_sets(self.risk_sets.masses(later) / totals, later.gone)
            return (self._event_weights[:, None] - risk).T @ self.covariates

        return approach(gradient, starts, inverses)

    def _by_running_sums(self, eta: Array) -> tuple[_Hazards, Array]:
        """The hazards from running sums, and whether each member's sums are accurate."""
        sets, sums, eta = self.risk_sets, self._running, eta - eta.max(axis=0)
        risk = np.exp(eta)
        totals, later = self._totals(risk)
        masses, gone = sets.masses(later), later.gone
        means = np.einsum("nb,nq->nbq", risk, self.covariates)
        means = sums.by_set(*sums.by_time(means), gone[..., None])
        means /= totals[..., None]
        increments = masses / totals
        expected = risk * sums.over_sets(increments.copy(), gone)
        between = (means * masses[..., None]).transpose(1, 2, 0) @ means.transpose(1, 0, 2)
        at = _Hazards(
            self._event_weights @ eta - sets.log_risks(np.log(totals[: sets.n_times]), later),
            self._rows.gram(expected.T) - between,
            *(means, expected, risk, increments, masses, gone),
            pooled={},
        )
        return at, sums.are_accurate(risk, totals, masses)

    def _gradient(self, at: _Hazards) -> Array:
        gradient = (self._event_weights[:, None] - at.expected).T @ self.covariates
        events = self.risk_sets.events
        for member in at.pooled:
            means = self.risk_sets.time_means(at.means[:, [member]], at.masses[:, [member]])
            gaps = self.covariates[events] - means[self.risk_sets.time_of, 0]
            gradient[member] = self._event_weights[events] @ gaps
        return gradient

    def _score_residuals(self, at: _Hazards) -> Array:
        sets, weights = self.risk_sets, self._event_weights[:, None]
        residuals = self._running.over_sets(at.means * at.increments[..., None], at.gone[..., None])
        residuals *= at.risk[..., None]
        for member, pooled in at.pooled.items():
            residuals[:, member] = pooled.over_sets(pooled.masses[:, None] * pooled.means)
        residuals += np.einsum("nb,nq->nbq", weights - at.expected, self.covariates)
        residuals -= sets.own_means(at.means, at.masses)
        return residuals.transpose(1, 2, 0)

    def derivatives(self, points: Array) -> tuple[Array, Array, Array]:
        at = self._hazards(self._predictors(points))
        return at.log_likelihood, self._gradient(at), at.information

    def information_root(self, point: Array) -> Array:
        return self._root(self._predictors(point[None])[:, 0])

    def _root(self, eta: Array) -> Array:
        root: Array = np.zeros((self.n_equations,) * 2)
        for gaps in Pooled(self._tree, eta + self._log_weights[:, 0], self.covariates).deviations():
            root = root_of(np.vstack([root, gaps]))
        return root

    def worst_margin(self, direction: Array) -> Array:
        """The margin that falls most: an event's covariates less those of a row at risk."""
        sets, x = self.risk_sets, self.covariates
        eta = x @ direction
        event = int(np.argmin(eta[sets.events] - self._tree.largest(eta)))
        rivals = sets.at_risk(event)
        return x[sets.events[event]] - x[rivals[eta[rivals].argmax()]]

    def margin_sum(self) -> Array:
        return self._at_equal_risks[0]

    def at_limit(self, cone: Cone) -> "CoxModel":
        """In the limit, only rows that diverge alike are at risk together."""
        return replace(self._stratified(cone.axes), cone=cone)

    def edge(self, rows: Array, at_infinity: bool) -> str | None:
        return "no events" if at_infinity and not self.event[rows].any() else None

    def _stratified(self, axes: Array) -> "CoxModel":
        strata = self.strata
        for values in axes @ self.covariates.T:
            strata = refined(strata, values, NULL)
        return replace(self, strata=strata)

    def _find_cone(self) -> Cone | None:
        whole, limit = np.eye(self.n_equations), self
        for _ in range(self.n_equations):
            if (direction := limit._rising_direction(whole)) is None:
                break
            limit = limit._stratified(direction[None])
        if not len(axes := null_space(limit._root(np.zeros(self.design.n_rows)))):
            return None
        events, rivals = self.risk_sets.rivals(self._stratified(axes).strata)
        along = self.covariates @ axes.T
        return Cone.on(axes, along[events] - along[rivals])

    @cached_property
    def _at_equal_risks(self) -> tuple[Array, Array]:
        at = self._hazards(np.zeros((self.design.n_rows, 1)))
        return self._gradient(at)[0], at.information[0]

    @property
    def null_information(self) -> Array:
        return self._at_equal_risks[1]

    def unidentified_direction(self) -> Array | None:
        """A combination of the covariates that never differs among those at risk together."""
        if not self._is_flat(self.null_information[None])[0]:
            return None
        _, spreads, directions = np.linalg.svd(self._root(np.zeros(self.design.n_rows)))
        return None if spreads[-1] > IDENTIFIED * np.sqrt(self.n_events) else directions[-1]

    @property
    def null_point(self) -> Array:
        return np.zeros(self.n_equations)

    def tangent(self) -> Tangent | None:
        if not self.n_equations:  # a column of zeros gives the same risks
            design = replace(self.design, basis=np.pad(self.design.basis, ((0, 1), (0, 0))))
            return replace(self, design=design)._tangent_at(np.zeros(1), np.zeros((0, 0)))
        return self._whole_maximum and self._tangent_at(*self._whole_maximum)

    def _tangent_at(self, point: Array, information: Array) -> Tangent | None:
        at = self._by_running_sums(self._predictors(point[None]) + self._log_weights)[0]
        sums, gone = self._running, at.gone[..., None]
        expected, roots = at.expected[:, 0], at.increments / np.sqrt(at.masses)
        shared = sums.over_sets(at.means * at.increments[..., None], gone)[:, 0] * at.risk
        cross = (expected[:, None] * self.covariates - shared).T[: len(information)]

        def absorbed(x: Array) -> Array:
            """The part of `x` that the baseline hazard absorbs: each risk set's mean, weighted."""
            totals = sums.by_set(*sums.by_time(at.risk * x.T), at.gone)
            return (totals * roots).T

        scores = self._event_weights - expected
        row_counts, value = self.design.row_counts, float(at.log_likelihood[0])
        return Tangent.of(scores, expected, cross, information, row_counts, value, absorbed)

    def solve(self, spans: Spans) -> Solved:
        slopes, n_events = self.directions(spans), self.n_events
        found = self._maximize(slopes)
        at = self._hazards(self._predictors(found.points))
        # An event's own risk is that of one copy.
        log_likelihood = at.log_likelihood - self._event_weights @ np.log(self._copies_at_risk)
        bic = -2 * log_likelihood + slopes.ranks * np.log(n_events)
        return Solved(
            theta=np.pad(found.points, ((0, 0), (1, 0))),
            status=found.status,
            n_params=slopes.ranks,
            rows=self._on_common_scale(self._score_residuals(at), found, slopes),
            misfit=-log_likelihood / n_events,
            other_criteria=bic[:, None],
            rescaled=self._has_flat_maximum(found),
        )

    def _at(self, estimate: Estimate) -> _Hazards:
        return self._hazards(self._predictors(estimate.theta[None, 1:]))

    def row_equations(self, estimate: Estimate) -> Array:
        return self._score_residuals(self._at(estimate))[0]

    def row_scores(self, estimate: Estimate) -> Array:
        return self._event_weights - self._at(estimate).expected[:, 0]

    def _working_rows(self, scores: Array) -> WorkingRows:
        """Share a unit's working weight over its follow-up, so that splitting changes nothing."""
        design, weights = self.design, super()._working_rows(scores).weights
        if self.entry is not None and design.panel:
            lengths = design.y - self.entry
            weights = weights * lengths / design.panel.total(lengths)[design.panel.subjects]
        by_stratum = indicator(self.strata, self.strata.max() + 1) * (weights * design.row_counts)
        means = by_stratum @ self.covariates / by_stratum.sum(axis=1)[:, None]
        x = np.vstack([design.basis[0], (self.covariates - means[self.strata]).T])
        return WorkingRows(design, x, weights, scores)

    def _mean_square(self, scores: Array, weights: Array) -> float:
        panel, by_row = self.design.panel, super()._mean_square(scores, weights)
        if self.entry is None or panel is None:
            return by_row
        squares = panel.total(scores) ** 2 / panel.total(weights)
        by_unit = float(np.average(squares, weights=self.design.unit_frequencies))
        return by_unit if by_unit > NULL * by_row else by_row  # a stratum's residuals cancel

    def residuals(self, estimate: Estimate, y: Array) -> dict[str, Array]:
        return {"martingale": self.row_scores(estimate) / self.design.prior}
