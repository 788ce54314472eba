"""The tests with covariates and the likelihood-ratio test, in plain NumPy."""

import numpy as np
from panel_references import bartlett, fit, trends
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter


def covariate_adf(y, x, terms, p, q):
    """The t-ratio, and R^2."""
    dy, t = np.diff(y, prepend=np.nan), np.arange(p + 1, len(y) - q)
    z, covariates = trends(len(y), terms)[t], np.hstack([x[t - j] for j in range(-q, p + 1)])
    b, e, design = fit(dy[t], y[t - 1], z, *(dy[t - j] for j in range(1, p + 1)), covariates)
    ratio = b[0] / np.sqrt(e @ e / (len(e) - len(b)) * np.linalg.inv(design.T @ design)[0, 0])
    v = fit(e + covariates @ b[-covariates.shape[1] :], z)[1]
    padded = np.pad(v, (p + 1, 0))
    root = fit(padded[1:], padded[:-1], np.ones(len(padded) - 1))[0][0]
    width = 1.1447 * ((2 * root / (1 - root**2)) ** 2 * len(padded)) ** (1 / 3)
    long_run = bartlett(np.c_[v, e], int(max(width - 1, 0)))
    return ratio, 1 - long_run[0, 1] ** 2 / long_run[0, 0] / long_run[1, 1]


def _var(w, p, first=None):
    t = np.arange(p if first is None else first, len(w))
    b, e, _ = fit(w[t], *(w[t - j] for j in range(1, p + 1)))
    return np.eye(w.shape[1]) - b.reshape(p, *[w.shape[1]] * 2).sum(0).T, e.T @ e


def elliott_jansson(y, x, terms, orders, cbar):
    """The statistic, R^2, and the lags that BIC picks among the ``orders``."""
    n, k = x.shape
    dy = fit(np.diff(y), trends(n - 1, terms))[1]
    w, rows = np.c_[dy, fit(x[1:], trends(n - 1, terms))[1]], n - 1 - max(orders)

    def bic(p):
        return (
            np.linalg.slogdet(_var(w, p, max(orders))[1])[1]
            + p * (k + 1) ** 2 * np.log(rows) / rows
        )

    impact, products = _var(w, p := min(orders, key=bic))
    long_run = np.linalg.inv(impact) @ products @ np.linalg.inv(impact).T
    r2 = long_run[0, 1:] @ np.linalg.solve(long_run[1:, 1:], long_run[1:, 0]) / long_run[0, 0]

    def covariance(root):
        z, data = trends(n, terms), np.c_[lfilter([1.0, -root], 1, y), x]
        design = np.einsum("ij,tl->tijl", np.eye(k + 1), z).reshape(n, k + 1, -1)
        design[:, 0, :terms] = lfilter([1.0, -root], 1, z, axis=0) if terms else z
        weighted = np.linalg.inv(long_run) @ design
        gram, right = (
            np.einsum("tia,tib->ab", weighted, design),
            np.einsum("tia,ti->a", weighted, data),
        )
        return _var(data - design @ np.linalg.solve(gram, right), p)[1]

    root = 1 + cbar / n
    return n * (np.trace(np.linalg.solve(covariance(1), covariance(root))) - k - root), r2, p


def likelihood_ratio(y, terms, p):
    dy, t = np.diff(y, prepend=np.nan), np.arange(p + 1, len(y))
    z = trends(len(y), terms)
    b, e, _ = fit(dy[t], *(dy[t - j] for j in range(1, p + 1)), y[t - 1], z[t])

    def squares(root):
        own = lfilter(np.convolve([1, -root], np.r_[1, -b[:p]]), 1, np.c_[y, z], axis=0)
        return (fit(own[:, 0], own[:, 1:])[1] ** 2).sum()

    start = min(np.linspace(-1, 1, 401), key=squares)
    bounds = max(start - 0.005, -1), min(start + 0.005, 1)
    least = minimize_scalar(squares, bounds=bounds, options={"xatol": 1e-10}).fun
    return max(squares(1) - least, 0) / (2 * e @ e / len(e))
