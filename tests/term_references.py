"""Plain NumPy versions of the regressions with further deterministic terms."""

import numpy as np
from reference import long_run_variance, ols, quasi_difference
from scipy.signal import lfilter


def wave(length, frequency):
    angle = 2 * np.pi * frequency * np.arange(1, length + 1) / length
    return np.c_[np.sin(angle), np.cos(angle)]


def residuals(y, x):
    return ols(y, x)[1]


def gls_detrended(y, z, c):
    return y - z @ ols(*(quasi_difference(a, 1 + c / len(y)) for a in (y, z)))[0]


def design(y, z, lags, start=None):
    """The changes, and the lagged level followed by the lagged changes and z, after row start."""
    t, dy = np.arange((lags if start is None else start) + 1, len(y)), np.diff(y, prepend=0)
    return dy[t], np.column_stack([y[t - 1], *(dy[t - j] for j in range(1, lags + 1)), z[t]])


def rss(target, x):
    return (residuals(target, x) ** 2).sum()


def t_ratio(target, x, place=0):
    b = ols(target, x)[0]
    variance = rss(target, x) / (len(x) - x.shape[1])
    return b[place] / np.sqrt(variance * np.linalg.pinv(x)[place] @ np.linalg.pinv(x)[place])


def f_ratio(target, x, dropped):
    gain = rss(target, np.delete(x, dropped, 1)) / rss(target, x) - 1
    return gain * (len(x) - x.shape[1]) / len(dropped)


def chosen_lags(y, z, price, least, most):
    """The order that a criterion picks, whose price of a lag is a function of the sample's size."""
    n = len(y) - 1 - most
    heights = [np.log(rss(*design(y, z, k, most))) + price(n) * k / n for k in range(most + 1)]
    return least + int(np.argmin(heights[least:]))


def kpss(e, bandwidth):
    return (np.cumsum(e) ** 2).sum() / len(e) ** 2 / long_run_variance(e, "bartlett", bandwidth + 1)


def series(seed, length=90, ar=0.4):
    return 5 + lfilter([1], [1, -ar], np.random.default_rng(seed).normal(size=length)).cumsum()
