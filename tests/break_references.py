"""The tests for bubbles and breaks by one regression at a time, as their papers write them."""

import itertools

import numpy as np


def t_ratio(x, y):
    """That of the first regressor, with its coefficient and the residuals, by QR."""
    q, r = np.linalg.qr(x[:, ::-1])
    e = y - q @ (q.T @ y)
    slope = q[:, -1] @ y / r[-1, -1]
    return slope * abs(r[-1, -1]) / np.sqrt(e @ e / (len(y) - x.shape[1])), slope, e


def lagged_rows(level, change, lags, start=None):
    """The lagged level and the lagged changes, in the rows of ``change`` from ``start`` on."""
    t = np.arange(lags if start is None else start, len(change))
    return np.column_stack([level[t], *(change[t - j] for j in range(1, lags + 1))]), t


def sup_adf_sequences(y, window, lags):
    """The forward and the backward one. A window with no unique or inexact fit is left out."""
    x, t = lagged_rows(y, np.diff(y), lags)
    d, ratios = np.diff(y)[t], np.full((len(t), len(y)), np.nan)
    for first, stop in itertools.combinations(range(len(t) + 1), 2):
        if stop - first >= window:
            own = np.c_[x[first:stop] - x[first], np.ones(stop - first)]
            whole = np.c_[own, d[first:stop]]
            if (
                np.linalg.matrix_rank(whole / np.maximum(abs(whole).max(0), 1e-9), 1e-11)
                == lags + 3
            ):
                ratios[first, stop + lags] = t_ratio(own, d[first:stop])[0]
    return ratios[0], np.fmax.reduce(ratios)


def bic_lags(fit, most):
    """``fit(lags, start)`` gives the residuals."""
    residuals = [fit(k, most) for k in range(most + 1)]
    n = len(residuals[0])
    return int(np.argmin([np.log(e @ e) + k * np.log(n) / n for k, e in enumerate(residuals)]))


def lm_regression(y, dates, model, lags, start=None):
    """``dates`` count the observations before each break."""
    time = np.arange(1, len(y) + 1)
    z = [time, *(time > date for date in dates)]
    z += [np.maximum(time - date, 0) for date in dates if model == "break"]
    dz, dy = np.diff(np.array(z, float).T, axis=0), np.diff(y)
    ds = dy - dz @ np.linalg.lstsq(dz, dy)[0]
    x, t = lagged_rows(np.r_[0, ds.cumsum()], ds, lags, start)
    return t_ratio(np.c_[x, dz[t]], dy[t])


def lee_strazicich(y, breaks, model, lags, search=False):
    """The least t-ratio, its lags and its dates. With ``search``, BIC picks up to ``lags``."""
    dates = range(max(len(y) // 10, lags + 2), min(9 * len(y) // 10, len(y) - 2) + 1)
    found = []
    for own in itertools.combinations(dates, breaks):
        if breaks == 1 or own[1] - own[0] >= 2 + (model == "break"):
            k = lags
            if search:
                k = bic_lags(lambda k, start, own=own: lm_regression(y, own, model, k, start)[2], k)
            found.append((lm_regression(y, own, model, k)[0], k, own))
    return min(found)


def shifted_residuals(y, x, model):
    """The number of observations before each shift, and the residuals with it."""
    time = np.arange(len(y))
    z = np.column_stack([np.ones(len(y)), *[time] * ("trend" in model), x])
    for date in range(15 * len(y) // 100, 85 * len(y) // 100 + 1):
        both = np.c_[z, (time >= date)[:, None] * (z if "regime" in model else z[:, :1])]
        yield date, y - both @ np.linalg.lstsq(both, y)[0]
