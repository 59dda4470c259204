"""Averages over those at risk that neither cancel nor overflow, whatever the risks.

A row is at risk for a run of event times, which is a few nodes of a binary tree over them. Each
node pools its own rows with its parent's pool, so a leaf holds its risk set and nothing is ever
taken off. A pool is its log total risk and its mean. The work is rows × log(events).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyelcic._core.models.risk_sets import RiskSets
from pyelcic._core.types import Array

NO_POOL = -1


@dataclass(frozen=True)
class _Stage:
    """Some `pools`, and the `parts` of each in turn. Rows and earlier pools share one numbering."""

    pools: slice
    parts: Array
    owners: Array
    bounds: Array
    log_fractions: Array


class RiskTree:
    """Its last stage has one pool for each event."""

    def __init__(self, sets: RiskSets) -> None:
        self.n_rows = self.size = len(sets.first)
        self.stages: list[_Stage] = []
        n_times, levels = len(sets.counts), _nodes_by_level(sets)
        survivors = np.full(n_times + 1, NO_POOL)
        for height, (rows, nodes) in reversed(list(enumerate(levels))):
            parents = survivors[np.arange((n_times >> height) + 1) >> 1]
            survivors = self._add(
                np.concatenate([rows, parents]), np.concatenate([nodes, np.arange(len(parents))])
            )
        dying = self._add(sets.events, sets.tie)
        self._add(
            np.concatenate([survivors[sets.tie], dying[sets.tie]]),
            np.tile(np.arange(len(sets.events)), 2),
            np.concatenate([np.zeros(len(sets.events)), np.log1p(-sets.gone)]),
        )

    def _add(self, parts: Array, nodes: Array, log_fractions: Array | None = None) -> Array:
        """Pool the parts of each node, and return the nodes' pools."""
        pools = np.full(nodes.max() + 1, NO_POOL)
        order = np.flatnonzero(parts != NO_POOL)
        order = order[np.argsort(nodes[order], kind="stable")]
        filled, starts, owners = np.unique(nodes[order], return_index=True, return_inverse=True)
        pools[filled] = self.size + np.arange(len(filled))
        self.stages.append(
            _Stage(
                slice(self.size, self.size + len(filled)),
                parts[order],
                owners,
                np.append(starts, len(order)),
                np.zeros(1) if log_fractions is None else log_fractions[order],
            )
        )
        self.size += len(filled)
        return pools

    def largest(self, values: Array) -> Array:
        """For each event, the largest value of a row at risk."""
        tops = np.pad(values, (0, self.size - self.n_rows))
        for stage in self.stages:
            tops[stage.pools] = np.maximum.reduceat(tops[stage.parts], stage.bounds[:-1])
        return tops[self.stages[-1].pools]


class Pooled:
    """The tree at one linear predictor: each event's `log_totals` of risk, and its `means` of x."""

    def __init__(self, tree: RiskTree, eta: Array, x: Array) -> None:
        self._tree = tree
        self._shares: list[sparse.csr_array] = []
        log_totals, self._means = np.empty(tree.size), np.empty((tree.size, x.shape[1]))
        log_totals[: len(x)], self._means[: len(x)] = eta, x
        for stage in tree.stages:
            logs = log_totals[stage.parts] + stage.log_fractions
            tops = np.maximum.reduceat(logs, stage.bounds[:-1])
            risks = np.exp(logs - tops[stage.owners])
            totals = np.add.reduceat(risks, stage.bounds[:-1])
            entries = risks / totals[stage.owners], stage.parts, stage.bounds
            self._shares.append(sparse.csr_array(entries, shape=(len(tops), stage.pools.start)))
            log_totals[stage.pools] = tops + np.log(totals)
            self._means[stage.pools] = self._shares[-1] @ self._means[: stage.pools.start]
        events = tree.stages[-1].pools
        self.log_totals, self.means = log_totals[events], self._means[events]

    def over_events(self, values: Array) -> Array:
        """For each row, the sum of the events' values, each times the row's share of its risk."""
        return self._share_out(values)[: self._tree.n_rows]

    def deviations(self) -> Iterator[Array]:
        """Blocks of rows whose squares and products add up to the risk sets' covariances of x.

        A mixture's variance is that between its parts plus that within them, and so on down.
        """
        counts = self._share_out(np.ones(len(self.means)))
        for stage, shares in zip(self._tree.stages, self._shares, strict=True):
            pools = stage.pools.start + stage.owners
            gaps = self._means.take(stage.parts, axis=0) - self._means.take(pools, axis=0)
            gaps *= np.sqrt(counts[pools] * shares.data)[:, None]
            yield gaps

    def _share_out(self, values: Array) -> Array:
        sums = np.zeros((self._tree.size, *values.shape[1:]))
        sums[self._tree.stages[-1].pools] = values
        for stage, shares in zip(self._tree.stages[::-1], self._shares[::-1], strict=True):
            sums[: stage.pools.start] += shares.T @ sums[stage.pools]
        return sums


def _nodes_by_level(sets: RiskSets) -> list[tuple[Array, Array]]:
    """From the leaves up, the rows and the nodes that tile the event times that each survives."""
    time = np.append(sets.tie, len(sets.counts))
    rows, low, high = np.arange(len(sets.first)), time[sets.first], time[sets.last]
    high[sets.events] -= 1
    levels = []
    while (left := low < high).any():
        rows, low, high = rows[left], low[left], high[left]
        starts, ends = low % 2 == 1, high % 2 == 1
        levels.append(
            (np.concatenate([rows[starts], rows[ends]]), np.append(low[starts], high[ends] - 1))
        )
        low, high = (low + 1) // 2, high // 2
    return levels
