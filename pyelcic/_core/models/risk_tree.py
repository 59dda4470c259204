"""Averages over those at risk that neither cancel nor overflow, whatever the risks.

A row is at risk for a run of event times, which is a few nodes of a binary tree over them. Each
node pools its own rows with its parent's pool, so a leaf holds its risk set and nothing is ever
taken off. A pool is its log total risk and its mean. The work is rows × log(events).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyelcic._core.models.efron import Later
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


class RiskTree:
    """A tree of pooled rows that ends in one pool per set. A later set has tied rows in part."""

    def __init__(self, sets: RiskSets) -> None:
        self.sets, self.n_rows, self.size = sets, len(sets.first), len(sets.first)
        self.stages: list[_Stage] = []
        n_times, levels = sets.n_times, _nodes_by_level(sets)
        survivors = np.full(n_times + 1, NO_POOL)
        for height, (rows, nodes) in reversed(list(enumerate(levels))):
            parents = survivors[np.arange((n_times >> height) + 1) >> 1]
            survivors = self._add(
                np.concatenate([rows, parents]), np.concatenate([nodes, np.arange(len(parents))])
            )
        dying, times = self._add(sets.events, sets.time_of), np.append(range(n_times), sets.tied)
        self._add(np.append(survivors[times], dying[times]), np.tile(np.arange(len(times)), 2))

    def _add(self, parts: Array, nodes: Array) -> Array:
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
            )
        )
        self.size += len(filled)
        return pools

    def largest(self, values: Array) -> Array:
        """The largest of `values` among the rows at risk at each event."""
        tops = np.pad(values, (0, self.size - self.n_rows))
        for stage in self.stages:
            tops[stage.pools] = np.maximum.reduceat(tops[stage.parts], stage.bounds[:-1])
        return tops[self.stages[-1].pools][self.sets.time_of]


class Pooled:
    """The tree at one linear predictor: each set's `masses` and `means` of x, and `log_risks`."""

    def __init__(self, tree: RiskTree, eta: Array, x: Array) -> None:
        self._tree = tree
        self._shares: list[sparse.csr_array] = []
        log_totals, self._means = np.empty(tree.size), np.empty((tree.size, x.shape[1]))
        log_totals[: len(x)], self._means[: len(x)] = eta, x
        for stage in tree.stages:
            logs = log_totals[stage.parts]
            if stage is tree.stages[-1]:
                later = self._take_off_gone(logs, stage)
            tops = np.maximum.reduceat(logs, stage.bounds[:-1])
            risks = np.exp(logs - tops[stage.owners])
            totals = np.add.reduceat(risks, stage.bounds[:-1])
            entries = risks / totals[stage.owners], stage.parts, stage.bounds
            self._shares.append(sparse.csr_array(entries, shape=(len(tops), stage.pools.start)))
            log_totals[stage.pools] = tops + np.log(totals)
            self._means[stage.pools] = self._shares[-1] @ self._means[: stage.pools.start]
        pools, sets = tree.stages[-1].pools, tree.sets
        self.means, self.masses = self._means[pools], sets.masses(later)[:, 0]
        self.log_risks = float(sets.log_risks(log_totals[pools][: sets.n_times], later)[0])

    def _take_off_gone(self, logs: Array, stage: _Stage) -> Later:
        """Apply Efron's rule to the log risks of each later set's tied rows, its last part."""
        sets = self._tree.sets
        totals = np.logaddexp.reduceat(logs, stage.bounds[:-1])[sets.n_times :]
        tied = stage.bounds[sets.n_times + 1 :] - 1
        later = sets.efron(np.exp(logs[tied] - totals)[:, None])
        logs[tied] += np.log1p(-later.gone[:, 0])
        return later

    def over_sets(self, values: Array) -> Array:
        """Sum the sets' values for each row, each times the row's share of the set's risk."""
        return self._share_out(values)[: self._tree.n_rows]

    def deviations(self) -> Iterator[Array]:
        """Blocks of rows whose squares and products add up to the risk sets' covariances of x.

        A mixture's variance is that between its parts plus that within them, and so on down.
        """
        counts = self._share_out(self.masses)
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
    rows, low, high = np.arange(len(sets.first)), sets.first, sets.last.copy()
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
