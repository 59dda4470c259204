"""Two weighted events stand for any number of tied ones."""

import numpy as np
import pytest

from pyelcic._core.models.efron import Efron

SHARES = np.array([1e-300, 1e-9, 0.01, 0.2, 0.2001, 0.6, 0.999, 1.0])


@pytest.mark.parametrize("count", [2, 3, 6, 7, 8, 50, 100_001])
def test_they_give_the_sums_over_every_event(count):
    later = Efron(np.array([5.0, count]))(np.tile(SHARES, (2, 1)))
    gone = np.arange(count)[:, None] / count
    left, at_later = 1 - gone * SHARES, 1 - later.gone[1] * SHARES
    for power, degree in [(0, 1), (1, 1), (0, 2), (1, 2), (2, 2)]:
        first = (count - later.mass[1]) * (power == 0)
        np.testing.assert_allclose(
            first + later.mass[1] * later.gone[1] ** power / at_later**degree,
            (gone**power / left**degree).sum(axis=0),
            rtol=1e-10,
        )
    np.testing.assert_allclose(later.log_shares[1], np.log(left).sum(axis=0), 1e-12, 1e-15 * count)
