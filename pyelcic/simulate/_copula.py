"""Correlated binary and count outcomes whose correlation is right on their own scale.

An outcome counts the thresholds that a latent normal passes. By Mehler's formula its covariance
with another is a power series in their latent correlation, which is solved for each pair.
"""

import numpy as np
from scipy import special

from pyelcic._core.linalg import eigenvalues, matvec
from pyelcic._core.types import Array
from pyelcic._errors import InputError

N_TERMS = 120
LARGEST_LATENT = 0.97  # past this the series is no longer accurate to a thousandth
CHUNK_CELLS = 2**20


def correlated_outcomes(mu: Array, target: Array, family: str, rng: np.random.Generator) -> Array:
    """`mu` is subjects × visits, and `target` the visits' correlation given the covariates."""
    depth = 1 if family == "binomial" else int(mu.max() + 10 * np.sqrt(mu.max()) + 10)
    if depth > 10_000:
        raise InputError(f"`beta` gives means up to {mu.max():.3g}, too large for counts.")
    noise = rng.standard_normal(mu.shape)
    size = max(CHUNK_CELLS // (mu.shape[1] * max(depth, N_TERMS * mu.shape[1])), 1)
    outcomes = np.empty(mu.shape, dtype=int)
    for start in range(0, len(mu), size):
        own = slice(start, start + size)
        means = mu[own, :, None]
        above = means if family == "binomial" else special.pdtrc(np.arange(depth), means)
        thresholds = np.clip(-special.ndtri(above), -12, 12)
        deviation = np.sqrt(means * (1 - means) if family == "binomial" else means)
        latent = _latent_correlation(_hermite_coefficients(thresholds) / deviation, target)
        normal = matvec(np.linalg.cholesky(latent), noise[own])
        outcomes[own] = (normal[..., None] > thresholds).sum(axis=-1)
    return outcomes


def _hermite_coefficients(thresholds: Array) -> Array:
    """Each outcome's expansion in the normalised Hermite polynomials of degree 1, 2, ..."""
    previous, current = 0.0 * thresholds, np.exp(-(thresholds**2) / 2) / np.sqrt(2 * np.pi)
    coefficients = []
    for degree in range(1, N_TERMS + 1):
        coefficients.append(current.sum(axis=-1) / np.sqrt(degree))
        following = (thresholds * current - np.sqrt(degree - 1) * previous) / np.sqrt(degree)
        previous, current = current, following
    return np.stack(coefficients, axis=-1)


def _latent_correlation(coefficients: Array, target: Array) -> Array:
    first, second = np.nonzero(np.triu(target, 1))
    series, wanted = coefficients[:, first] * coefficients[:, second], target[first, second]

    def excess_and_slope(latent: Array) -> tuple[Array, Array]:
        value, slope = np.zeros(latent.shape), np.zeros(latent.shape)
        for term in np.moveaxis(series, -1, 0)[::-1]:
            slope = slope * latent + value + term
            value = (value + term) * latent
        return value - wanted, slope

    low, high = (np.full(series.shape[:2], sign * LARGEST_LATENT) for sign in (-1, 1))
    latent = np.clip(np.broadcast_to(wanted, low.shape), low, high)
    for _ in range(40):
        excess, slope = excess_and_slope(latent)
        if np.abs(excess).max(initial=0.0) < 1e-8:
            break
        low, high = np.where(excess < 0, latent, low), np.where(excess > 0, latent, high)
        newton = latent - excess / np.maximum(slope, 1e-12)
        latent = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)

    matrices = np.tile(np.eye(len(target)), (len(series), 1, 1))
    matrices[:, first, second] = matrices[:, second, first] = latent
    if not (np.abs(excess) < 1e-6).all() or not (eigenvalues(matrices)[:, 0] > 1e-8).all():
        raise InputError(
            "Discrete outcomes with these means cannot be given this correlation. Lower `rho`, or "
            "choose a `beta` under which a subject's means differ less."
        )
    return matrices
