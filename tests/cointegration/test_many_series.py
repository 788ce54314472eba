"""The test of Bykhovskaya and Gorin, and Johansen's pointer to it."""

from functools import partial

import numpy as np
import pytest
from lag_references import net_of

import jaxur as ju
from jaxur.cointegration.rank import many_series_law

close = partial(np.testing.assert_allclose, rtol=1e-7)


def walks(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape).cumsum(-2)


def as_in_the_paper(y, k, r):
    """For a VAR of order k, and r eigenvalues."""
    (length, n), changes = (len(y) - 1, y.shape[1]), np.diff(y, axis=0)
    levels = y[:-1] - np.arange(length)[:, None] / length * (y[-1] - y[0])[None]
    z = np.hstack([np.ones((length, 1)), *(np.roll(changes, j, 0) for j in range(1, k))])
    bases = (np.linalg.qr(net_of(z, a))[0] for a in (changes, np.roll(levels, k - 1, 0)))
    squares = np.linalg.svd(next(bases).T @ next(bases), compute_uv=False) ** 2
    p, q = 2, length / n - k
    low, high = ((np.sqrt(p * (p + q - 1)) + s * np.sqrt(q)) ** 2 / (p + q) ** 2 for s in (-1, 1))
    c2 = -((4 * high**2 / (1 - high) / (high - low) / (p + q) ** 2) ** (1 / 3))
    return (np.log(1 - squares[:r]).sum() - r * np.log(1 - high)) / (n ** (-2 / 3) * c2)


@pytest.mark.parametrize(("lags", "count"), [(0, 1), (2, 3)])
def test_the_statistic_and_its_simulation(lags, count):
    y = walks(0, 70, 8) + np.arange(70)[:, None]
    expected = as_in_the_paper(y, lags + 1, count)
    close(ju.bykhovskaya_gorin(y, lags=lags, eigenvalues=count, pvalue=None).stat, expected)
    close(many_series_law.walk_statistics(np.diff(y.T)[None], lags, count), expected)


@pytest.mark.heavy
@pytest.mark.sweep
@pytest.mark.parametrize(("dim", "length", "count"), [(10, 40, 1), (30, 400, 3)])
def test_the_size(dim, length, count):
    """The law has its centre from 7,000 walks or more."""
    size = ju.bykhovskaya_gorin(walks(1, 3000, length, dim), eigenvalues=count).reject().mean()
    close(size, 0.05, atol=3 * (0.0475 * (1 / 3000 + 1 / 7000)) ** 0.5)


def test_johansen_points_to_it_when_the_series_are_many():
    for dim, is_named in ((4, False), (12, True)):
        assert ("bykhovskaya_gorin" in repr(ju.johansen(walks(2, 100, dim)))) is is_named


def test_too_few_observations_for_the_series_are_refused():
    with pytest.raises(ValueError, match="short"):
        ju.bykhovskaya_gorin(walks(3, 40, 20))
