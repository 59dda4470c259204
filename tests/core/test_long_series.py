"""`car1` on long series, where pairs are binned and the farthest are left out."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import pyelcic
from tests.support import quietly

GAPS = {
    "irregular": lambda rng, size: rng.exponential(size=size),
    "regular": lambda rng, size: rng.integers(1, 3, size).astype(float),
    "bursts": lambda rng, size: rng.exponential(np.where(np.arange(size) % 12, 1e-4, 1.0)),
}


def series(gaps, alpha, shared, noise, sizes):
    rng, subjects = np.random.default_rng(0), []
    for subject, size in enumerate(sizes):
        times = np.cumsum(GAPS[gaps](rng, size))
        covariance = alpha ** np.abs(times - times[:, None]) + shared + noise * np.eye(size)
        y = np.linalg.cholesky(covariance) @ rng.normal(size=size)
        subjects.append(pd.DataFrame({"id": subject, "t": times, "y": y}))
    return pd.concat(subjects, ignore_index=True).assign(x=rng.normal(size=sum(sizes)))


def pair_by_pair(data, residuals):
    rows = data.assign(e=residuals / np.sqrt(np.mean(residuals**2)))
    later = pd.concat(rows.groupby("id").shift(-shift) for shift in range(1, 101)).dropna()
    earlier = rows.loc[later.index]
    lags, products = (
        later["t"].values - earlier["t"].values,
        later["e"].values * earlier["e"].values,
    )

    def loss(log_range):
        return np.sum((products - np.exp(-lags / np.exp(log_range))) ** 2)

    best = min(np.arange(-12, 8, 0.5), key=loss)
    return minimize_scalar(loss, bounds=(best - 1, best + 1), options={"xatol": 1e-8}).x


@pytest.mark.parametrize("sizes", [[150] * 30, [1, 2, 3, 130] * 20], ids=["even", "uneven"])
@pytest.mark.parametrize(
    ("gaps", "alpha", "shared", "noise"),
    [
        ("irregular", 0.5, 0, 1e-9),
        ("irregular", 0.98, 0, 0.1),
        ("irregular", 0.2, 0.3, 0.1),
        ("regular", 0.5, 0, 0),
        ("bursts", 0.9, 0, 1.0),
    ],
)
def test_the_range_is_that_of_every_pair(gaps, alpha, shared, noise, sizes):
    data = series(gaps, alpha, shared, noise, sizes)
    with quietly():
        fit = pyelcic.select_gee("y ~ x", data, groups="id", time="t", corstr="car1").full
    expected = pair_by_pair(data, data["y"] - fit.predict(data))
    # The most that α can move, in any unit of time, is this difference over e.
    assert -np.log(-np.log(fit.correlation[0])) == pytest.approx(expected, abs=1e-4 * np.e)
