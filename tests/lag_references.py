"""Plain NumPy versions of the ARDL regression, and of the estimators and tests built on it."""

import numpy as np
from scipy import optimize


def ols(y, x):
    """The coefficients, their covariance and the residuals."""
    b = np.linalg.lstsq(x, y, rcond=None)[0]
    e = y - x @ b
    return b, np.linalg.inv(x.T @ x) * (e @ e) / (len(y) - x.shape[1]), e


def net_of(z, a):
    return a - z @ np.linalg.lstsq(z, a, rcond=None)[0]


def error_correction(data, order, terms=1, first=None, others=None):
    """dy, the levels y_{t-1} and x_t, and the other regressors, from the row ``first`` on."""
    t = np.arange(max(order) if first is None else first, len(data))
    changes = np.diff(data, axis=0, prepend=np.nan)
    rest = [t**power * 1.0 for power in range(terms)]
    rest += [changes[t - j, i] for i, lags in enumerate(order) for j in range(i == 0, lags)]
    rest = np.reshape(rest, (-1, len(t))).T
    rest = rest if others is None else np.c_[rest, others[t]]
    return changes[t, 0], np.c_[data[t - 1, 0], data[t, 1:]], rest


def f_statistic(y, tested, kept):
    e, without = net_of(np.c_[tested, kept], y), net_of(kept, y)
    dof = len(y) - tested.shape[1] - kept.shape[1]
    return (without @ without / (e @ e) - 1) * dof / tested.shape[1]


def long_run(data, order, **options):
    """The slopes and the adjustment of one unit."""
    dy, levels, rest = error_correction(data, order, **options)
    b = ols(dy, np.c_[levels, rest])[0]
    return -b[1 : data.shape[1]] / b[0], b[0]


def pooled_mean_group(units, order):
    """The slopes, the log likelihood, and the covariance from the whole information matrix."""
    parts = [error_correction(unit, order) for unit in units]
    parts = [(net_of(rest, dy), net_of(rest, levels)) for dy, levels, rest in parts]

    def fits(theta):
        for dy, levels in parts:
            error = levels @ np.r_[1, -theta]
            phi = error @ dy / (error @ error)
            yield error, levels[:, 1:], phi, np.mean((dy - phi * error) ** 2)

    def loss(theta):
        return sum(len(e) / 2 * (np.log(2 * np.pi * s2) + 1) for e, _, _, s2 in fits(theta))

    start = np.median([long_run(unit, order)[0] for unit in units], 0)
    best = optimize.minimize(loss, start, method="Nelder-Mead", tol=1e-11)
    information = sum(
        phi**2 / s2 * x.T @ net_of(error[:, None], x) for error, x, phi, s2 in fits(best.x)
    )
    return best.x, -best.fun, np.linalg.inv(information)


def pesaran_yamagata(units):
    """The adjusted statistic and the plain one, with a constant in each unit."""
    units = [unit - unit.mean(0) for unit in units]
    count, n = units[0].shape[1] - 1, np.array([len(unit) - 1 for unit in units])
    slopes = [ols(unit[:, 0], unit[:, 1:])[0] for unit in units]

    def pooled(weights):
        stacked = np.vstack([unit * w**0.5 for unit, w in zip(units, weights, strict=True)])
        return np.linalg.lstsq(stacked[:, 1:], stacked[:, 0], rcond=None)[0]

    within = np.r_[1, -pooled(np.ones(len(units)))]
    precision = n / np.array([((unit @ within) ** 2).sum() for unit in units])
    apart = [u[:, 1:] @ (b - pooled(precision)) for u, b in zip(units, slopes, strict=True)]
    excess = precision * np.array([a @ a for a in apart]) - count
    variance = 2 * count * (n - count) / (n + 2)
    root = len(units) ** 0.5
    return (excess / variance**0.5).sum() / root, excess.sum() / (2 * count) ** 0.5 / root
