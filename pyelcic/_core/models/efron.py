"""Efron's rule for any number of tied events, in constant time.

The j-th of D tied events finds the share g = j/D of each tied row gone, so its total risk is
S (1 - g τ), where the tied rows hold the share τ of all the risk S. The score, the information and
the residuals are sums over j of polynomials of degree two in v = g / (1 - g τ). So two events can
stand for the D exactly: one that finds nothing gone, and a later one, with masses that match Σ v
and Σ v² (Gauss and Radau's rule).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pyelcic._core.types import Array

NODES = 6
FAR_POLE = 0.2  # of τ. Below it the nodes are exact to rounding, and the gamma function cancels


@dataclass(frozen=True)
class Later:
    """A tie's later event: the share `gone`, its `mass` and Σ log(1 - g τ), as ties × members."""

    gone: Array
    mass: Array
    log_shares: Array


class Efron:
    """Efron's rule for ties of `counts` events, each at least two."""

    def __init__(self, counts: Array) -> None:
        self._counts = counts
        distinct, position = np.unique(counts, return_inverse=True)
        nodes, masses = _gauss_rule(distinct)
        self._nodes, self._masses = nodes[position, :, None], masses[position, None]

    def __call__(self, share: Array) -> Later:
        """The later event of each tie. `share` is τ, as ties × members."""
        share = np.clip(share, 0, 1)
        left = 1 - self._nodes * share[:, None]
        v = self._nodes / left
        sums = np.array([(self._masses @ terms)[:, 0] for terms in (v, v * v, np.log(left))])
        if (near := (share > FAR_POLE) & (self._counts > NODES)[:, None]).any():
            sums[:, near] = _in_closed_form(share[near], self._counts[near.nonzero()[0]])
        first, second, log_shares = sums
        return Later(second / (first + share * second), first**2 / second, log_shares)


def _gauss_rule(counts: Array) -> tuple[Array, Array]:
    """Nodes and masses for a sum over g, from the recurrence of Gram's polynomials."""
    size = int(min(counts.max(initial=1), NODES))
    k, count = np.arange(1, size), counts[:, None]
    jacobi = np.zeros((len(counts), size, size))
    jacobi[:, k, k - 1] = k / 2 * np.sqrt(np.maximum(count**2 - k**2, 0) / (4 * k**2 - 1))
    roots, vectors = np.linalg.eigh(jacobi)
    return (roots + (count - 1) / 2) / count, count * vectors[:, 0] ** 2


def _in_closed_form(share: Array, count: Array) -> Array:
    """Σ v, Σ v² and Σ log(1 - g τ). With a = D / τ, 1 - g τ is (a - j) / a."""
    a, ends = count / share, count * np.array([1 - share, np.ones(len(share))]) / share + 1
    reciprocals, squares, logs = np.diff(
        [special.digamma(ends), -special.polygamma(1, ends), special.gammaln(ends)], axis=1
    )[:, 0]
    return np.array([
        (a * reciprocals - count) / share,
        (a * (a * squares - 2 * reciprocals) + count) / share**2,
        logs - count * np.log(a),
    ])  # fmt: skip
