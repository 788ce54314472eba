"""Plain NumPy versions of what no peer has, written from the papers' formulas."""

import numpy as np

TERMS = {"n": 0, "c": 1, "ct": 2, "ctt": 3}
CBAR = {"n": -7.0, "c": -7.0, "ct": -13.5, "ctt": -18.5}


def walks(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape).cumsum(-1)


def trimmed(batch):
    return [row[~np.isnan(row)] for row in batch]


def binomial_se(p, reps):
    return np.sqrt(np.asarray(p) * (1 - np.asarray(p)) / reps)


def trend_terms(length, trend):
    return (np.arange(1, length + 1)[:, None] / length) ** np.arange(TERMS[trend])


def ols(y, x):
    coefficients = np.linalg.lstsq(x, y, rcond=None)[0]
    return coefficients, y - x @ coefficients


def quasi_difference(x, root):
    return np.concatenate([x[:1], x[1:] - root * x[:-1]])


def gls(y, trend, c):
    """The detrended series, and S(1 + c/T)."""
    z, root = trend_terms(len(y), trend), 1 + c / len(y)
    coefficients, residuals = ols(quasi_difference(y, root), quasi_difference(z, root))
    return y - z @ coefficients, residuals @ residuals


def design(y, trend, lags, start=None):
    """dy_t, and its regressors: y_{t-1}, the lagged differences, the deterministic terms."""
    t = np.arange((lags if start is None else start) + 1, len(y))
    lagged = [y[t - j] - y[t - j - 1] for j in range(1, lags + 1)]
    return y[t] - y[t - 1], np.column_stack([y[t - 1], *lagged, trend_terms(len(t), trend)])


def dickey_fuller(y, trend, lags):
    """The t-ratio, the normalised bias and the autoregressive long-run variance."""
    dy, x = design(y, trend, lags)
    b, e = ols(dy, x)
    se = np.sqrt(e @ e / (len(dy) - len(b))) * np.linalg.norm(np.linalg.pinv(x)[0])
    short_run = 1 - b[1 : lags + 1].sum()
    return b[0] / se, len(dy) * b[0] / short_run, e @ e / len(dy) / short_run**2


def chosen_lags(y, trend, rule, max_lags):
    scores = []
    for k in range(max_lags + 1):
        dy, x = design(y, trend, k, max_lags)
        (b, e), n = ols(dy, x), len(dy)
        level = ols(x[:, 0], x[:, k + 1 :])[1]
        extra = b[0] ** 2 * (level @ level) / (e @ e / n) if rule.startswith("m") else 0
        penalty = {"aic": 2, "bic": np.log(n), "hqic": 2 * np.log(np.log(n))}
        scores.append(np.log(e @ e / n) + penalty[rule.removeprefix("m")] * (k + extra) / n)
    return int(np.argmin(scores))


def kernel_weight(kernel, x):
    if kernel == "bartlett":
        return np.maximum(1 - x, 0)
    if kernel == "parzen":
        return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * np.maximum(1 - x, 0) ** 3)
    z = 6 * np.pi * x / 5
    return 25 / (12 * np.pi**2 * x**2) * (np.sin(z) / z - np.cos(z))


def long_run_variance(u, kernel, width):
    products = np.correlate(u, u, "full")[len(u) - 1 :] / len(u)
    return products[0] + 2 * kernel_weight(kernel, np.arange(1, len(u)) / width) @ products[1:]


def andrews_width(u, kernel):
    rho = ols(u[1:], np.column_stack([u[:-1], np.ones(len(u) - 1)]))[0][0]
    if kernel == "bartlett":
        return 1.1447 * (4 * rho**2 / ((1 - rho) ** 2 * (1 + rho) ** 2) * len(u)) ** (1 / 3)
    constant = 2.6614 if kernel == "parzen" else 1.3221
    return constant * (4 * rho**2 / (1 - rho) ** 4 * len(u)) ** (1 / 5)
