"""Systems for the tests."""

import numpy as np
from scipy.signal import lfilter


def cointegrated(seed, length=120, dim=3):
    """Walks with dependent changes, the first of which stays near a combination of the others."""
    rng = np.random.default_rng(seed)
    mix = np.eye(dim) + 0.3 * rng.normal(size=(dim, dim))
    shocks = lfilter([1], [1, -0.4], rng.normal(size=(length, dim)) @ mix, axis=0)
    y = shocks.cumsum(0) + rng.normal(size=dim) * 5
    y[:, 0] = y[:, 1:] @ rng.normal(size=dim - 1) + lfilter([1], [1, -0.5], shocks[:, 0])
    return y


def padded_systems(dim=3):
    batch = np.stack([cointegrated(seed, 100, dim) for seed in range(4)])
    batch[1, :17, 0], batch[2, 71:, 1], batch[3, :5], batch[3, 88:, -1] = (np.nan,) * 4
    return batch


def unpadded(system):
    return system[~np.isnan(system).any(1)]
