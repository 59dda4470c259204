"""Inverse working correlations, applied to one block of subjects without being formed."""

import numpy as np

from pyelcic._core.data.panel import Panel
from pyelcic._core.el.stacks import SharedRows
from pyelcic._core.linalg import invert, transposed, weighted_gram
from pyelcic._core.types import Array


class Inverse:
    """R⁻¹ under independence, and the interface of the others."""

    def apply(self, values: Array) -> Array:
        """R⁻¹ times `values`, shaped (members, vectors, rows)."""
        return values

    def information(self, slope: Array, rows: SharedRows) -> Array:
        """D'R⁻¹D, where D scales the rows of the basis by `slope`."""
        return rows.gram(slope**2)

    def log_determinant(self, row_counts: Array) -> float:
        """Σ log det R over the subjects and each row's `row_counts`, for a batch of one."""
        return 0.0

    def trace(self, row_counts: Array) -> Array:
        """Each member's Σ tr R⁻¹, over the subjects and each row's `row_counts`."""
        return row_counts.sum(keepdims=True)


class ExchangeableInverse(Inverse):
    """The exchangeable R⁻¹: a multiple of the identity, less a share of each subject's total."""

    def __init__(self, alpha: Array, panel: Panel) -> None:
        self.alpha, self.panel = alpha, panel
        self.sizes = panel.n_visits if panel.is_complete else panel.sizes
        self.share = alpha / (1 + (panel.sizes - 1) * alpha)
        self.gain = 1 / (1 - alpha[:, None])

    def apply(self, values: Array) -> Array:
        result = np.repeat(self.panel.total(values) * -self.share[:, None], self.sizes, axis=-1)
        result += values
        result *= self.gain
        return result

    def information(self, slope: Array, rows: SharedRows) -> Array:
        totals = self.panel.weighted_totals(slope, rows.matrix)
        return (rows.gram(slope**2) - weighted_gram(totals, self.share)) * self.gain

    def log_determinant(self, row_counts: Array) -> float:
        others = self.panel.sizes - 1
        each = others * np.log1p(-self.alpha[0]) + np.log1p(others * self.alpha[0])
        return float(each @ row_counts[self.panel.bounds[:-1]])

    def trace(self, row_counts: Array) -> Array:
        return (1 - self.share) @ self.panel.total(row_counts) * self.gain[:, 0, 0]


class AutoregressiveInverse(Inverse):
    """The autoregressive R⁻¹, which is tridiagonal whatever the gaps, as for any Markov chain."""

    def __init__(self, rho: Array, gap_of: Array) -> None:
        """Build the diagonals, where row i and the next have correlation `rho[:, gap_of[i]]`."""
        self.rho, self.gap_of = rho, gap_of
        self.beside = np.take(-rho / (1 - rho**2), gap_of, axis=1)
        extra = np.take(rho**2 / (1 - rho**2), gap_of, axis=1)
        self.main = np.ones((len(rho), len(gap_of) + 1))
        self.main[:, 1:] += extra
        self.main[:, :-1] += extra

    def apply(self, values: Array) -> Array:
        result = self.main[:, None] * values
        result[..., 1:] += self.beside[:, None] * values[..., :-1]
        result[..., :-1] += self.beside[:, None] * values[..., 1:]
        return result

    def information(self, slope: Array, rows: SharedRows) -> Array:
        links = slope[:, :-1] * slope[:, 1:] * self.beside
        crossed = weighted_gram(rows.matrix[:, :-1], links, rows.matrix[:, 1:])
        return rows.gram(slope**2 * self.main) + crossed + transposed(crossed)

    def log_determinant(self, row_counts: Array) -> float:
        return float(np.log1p(-(self.rho[0] ** 2))[self.gap_of] @ row_counts[1:])

    def trace(self, row_counts: Array) -> Array:
        return self.main @ row_counts


class PatternedInverse(Inverse):
    """R⁻¹ where there is no closed form: one inverse for each distinct set of visits."""

    def __init__(self, matrices: Array, panel: Panel) -> None:
        self.matrices, self.panel = matrices, panel

    def apply(self, values: Array) -> Array:
        result = np.empty_like(values)
        for size in self.panel.size_classes:
            inverses = invert(among(self.matrices, size.patterns))
            series = values[..., size.rows]
            if len(size.patterns) == 1:
                result[..., size.rows] = series @ inverses
            else:
                solved = series.swapaxes(1, 2) @ inverses[:, size.pattern_of]
                result[..., size.rows] = solved.swapaxes(1, 2)
        return result

    def information(self, slope: Array, rows: SharedRows) -> Array:
        derivative = slope[:, None] * rows.matrix
        return self.apply(derivative) @ transposed(derivative)

    def log_determinant(self, row_counts: Array) -> float:
        return sum(
            np.linalg.slogdet(among(self.matrices[0], size.patterns))[1][size.pattern_of]
            @ row_counts[size.rows[:, 0]]
            for size in self.panel.size_classes
        )

    def trace(self, row_counts: Array) -> Array:
        return np.sum(
            [
                np.einsum("bpii->bp", invert(among(self.matrices, size.patterns)))[
                    :, size.pattern_of
                ]
                @ row_counts[size.rows[:, 0]]
                for size in self.panel.size_classes
            ],
            axis=0,
        )


def among(matrices: Array, patterns: Array) -> Array:
    """The submatrices for each set of visits."""
    return matrices[..., patterns[:, :, None], patterns[:, None, :]]
