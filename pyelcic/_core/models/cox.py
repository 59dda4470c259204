"""Cox's proportional hazards. A row's equations are its score residuals (Lin and Wei 1989)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pyelcic._core.data.event_times import rank_times
from pyelcic._core.data.spans import Spans
from pyelcic._core.el.stacks import SharedRows
from pyelcic._core.linalg import indicator, transposed
from pyelcic._core.models.base import Estimate
from pyelcic._core.models.newton import maximize
from pyelcic._core.models.rowwise import RowwiseModel, Solved
from pyelcic._core.types import Array
from pyelcic._declarations import COX


class RiskSets:
    """Sums over those at risk, in time linear in the rows. Arrays have the rows or events first.

    Events are sorted by stratum and time, so a row is at risk for one run of them. By Efron's
    rule, the j-th of d tied events finds j/d of each of the tied rows already gone.
    """

    def __init__(self, time: Array, entry: Array | None, event: Array, strata: Array) -> None:
        start, stop = rank_times(time, entry, strata)
        self.events = np.flatnonzero(event)[np.argsort(stop[event], kind="stable")]
        times = stop[self.events]
        self.first, self.last = (np.searchsorted(times, t, side="right") for t in (start, stop))
        _, begins, self.tie, self.counts = np.unique(
            times, return_index=True, return_inverse=True, return_counts=True
        )
        self.gone = (np.arange(len(times)) - begins[self.tie]) / self.counts[self.tie]
        self.by_tie = indicator(self.tie, len(self.counts))
        slots = len(times) + 1
        self._changes: sparse.csr_array = indicator(self.last, slots) - indicator(self.first, slots)

    def over_rows(self, values: Array) -> Array:
        """For each event, the sum over the rows at risk."""
        flat = values.reshape(len(values), -1)
        sums = np.cumsum((self._changes @ flat)[:0:-1], axis=0)[::-1]
        if self.gone.any():
            sums -= self.gone[:, None] * (self.by_tie @ flat[self.events])[self.tie]
        return sums.reshape(-1, *values.shape[1:])

    def over_events(self, values: Array) -> Array:
        """For each row, the sum over the events at which it is at risk."""
        flat = values.reshape(len(values), -1)
        running = np.zeros((len(flat) + 1, flat.shape[1]))
        np.cumsum(flat, axis=0, out=running[1:])
        sums = self._changes.T @ running
        if self.gone.any():
            sums[self.events] -= (self.by_tie @ (self.gone[:, None] * flat))[self.tie]
        return sums.reshape(-1, *values.shape[1:])

    def tie_means(self, values: Array) -> Array:
        sums = self.by_tie @ values.reshape(len(values), -1)
        return (sums / self.counts[:, None])[self.tie].reshape(values.shape)


@dataclass(frozen=True)
class _Hazards:
    """Members run along the second axis. `means` are the covariates' among those at risk."""

    log_likelihood: Array
    risk: Array
    increments: Array
    expected: Array
    means: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class CoxModel(RowwiseModel):
    """`design.y` is the time at which a row ends, and `entry` that after which it starts."""

    kind = "cox"
    declaration = COX

    event: Array
    strata: Array
    entry: Array | None = None

    @property
    def title(self) -> str:
        return "Cox model, Efron's ties"

    @property
    def n_equations(self) -> int:
        return self.design.rank - 1

    @property
    def companions(self) -> tuple[str, ...]:
        return ("bic",)

    @cached_property
    def risk_sets(self) -> RiskSets:
        return RiskSets(self.design.y, self.entry, self.event, self.strata)

    @cached_property
    def covariates(self) -> Array:
        """Rows × equations, centred in each stratum: its baseline hazard takes up the level."""
        return self._centred(np.ascontiguousarray(self.design.basis[1:].T))

    def _centred(self, values: Array) -> Array:
        by_stratum = indicator(self.strata, self.strata.max() + 1)
        return values - (by_stratum @ values / np.bincount(self.strata)[:, None])[self.strata]

    @cached_property
    def _rows(self) -> SharedRows:
        return SharedRows(np.ascontiguousarray(self.covariates.T))

    def _hazards(self, beta: Array) -> _Hazards:
        sets, x, offset = self.risk_sets, self.covariates, self.design.offset
        eta = x @ beta.T + (0.0 if offset is None else self._centred(offset[:, None]))
        eta -= eta.max(axis=0)
        risk = np.exp(eta)
        increments = 1 / sets.over_rows(risk)
        means = sets.over_rows(np.einsum("nb,nq->nbq", risk, x))
        means *= increments[..., None]
        log_likelihood = (eta[sets.events] + np.log(increments)).sum(axis=0)
        return _Hazards(
            log_likelihood, risk, increments, risk * sets.over_events(increments), means
        )

    def _objective(self, beta: Array) -> tuple[Array, Array, Array]:
        at = self._hazards(beta)
        means = at.means.transpose(1, 0, 2)
        information = self._rows.gram(at.expected.T) - transposed(means) @ means
        return (
            at.log_likelihood,
            (self.event[:, None] - at.expected).T @ self.covariates,
            information,
        )

    def _score_residuals(self, at: _Hazards) -> Array:
        sets = self.risk_sets
        residuals = sets.over_events(at.means * at.increments[..., None])
        residuals *= at.risk[..., None]
        residuals += np.einsum("nb,nq->nbq", self.event[:, None] - at.expected, self.covariates)
        residuals[sets.events] -= sets.tie_means(at.means)
        return residuals.transpose(1, 2, 0)

    @cached_property
    def null_information(self) -> Array:
        return self._objective(np.zeros((1, self.n_equations)))[2][0]

    def solve(self, spans: Spans) -> Solved:
        slopes, n_events = self.directions(spans), int(self.event.sum())
        start = np.zeros((len(spans.used), self.n_equations))
        beta, status = maximize(self._objective, slopes, start, n_events)
        at = self._hazards(beta)
        bic = -2 * at.log_likelihood + slopes.ranks * np.log(n_events)
        return Solved(
            theta=np.pad(beta, ((0, 0), (1, 0))),
            status=status,
            n_params=slopes.ranks,
            rows=self._score_residuals(at),
            misfit=-at.log_likelihood / n_events,
            companions=bic[:, None],
        )

    def row_equations(self, estimate: Estimate) -> Array:
        return self._score_residuals(self._hazards(estimate.theta[None, 1:]))[0]

    def information(self, estimate: Estimate) -> Array:
        return self._objective(estimate.theta[None, 1:])[2][0]

    def residuals(self, estimate: Estimate, y: Array) -> dict[str, Array]:
        return {"martingale": self.event - self._hazards(estimate.theta[None, 1:]).expected[:, 0]}
