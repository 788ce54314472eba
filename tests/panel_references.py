"""The panel cointegration statistics and PANIC, written out from their papers in plain NumPy."""

import itertools

import numpy as np


def short_rule(length):
    return round(4 * (length / 100) ** (2 / 9))


def units_of(panel):
    return [unit[~np.isnan(unit).any(1)] for unit in panel]


def fit(y, *columns):
    x = np.column_stack([np.zeros((len(y), 0)), *columns])
    b = np.linalg.lstsq(x, y)[0]
    return b, y - x @ b, x


def trends(length, terms):
    return np.arange(length)[:, None] ** np.arange(terms)


def bartlett(u, bandwidth):
    """The weighted sum of products, for a series or the columns of a matrix."""
    lagged = (u[j:].T @ u[:-j] * (1 - j / (bandwidth + 1)) for j in range(1, bandwidth + 1))
    return u.T @ u + sum(own + own.T for own in lagged)


def _partialled(e, lags):
    """e_{t-1} and de_t, net of the lags of de."""
    de = np.diff(e)
    behind = [de[lags - j : -j] for j in range(1, lags + 1)]
    return e[lags:-1], de[lags:], behind


def pedroni(panel, terms, lags):
    rows = []
    for unit in units_of(panel):
        n, q = len(unit), short_rule(len(unit))
        e = fit(unit[:, 0], trends(n, terms), unit[:, 1:])[1]
        change = np.diff(unit, axis=0)
        eta = fit(change[:, 0], trends(n - 1, terms // 2), change[:, 1:])[1]
        u = fit(e[1:], e[:-1])[1]
        cross = e[:-1] @ np.diff(e) - (bartlett(u, q) - u @ u) / 2
        level, de, behind = _partialled(e, lags)
        level, de = fit(level, *behind)[1], fit(de, *behind)[1]
        left = fit(de, level)[1]
        kernel = [cross, e[:-1] @ e[:-1], bartlett(u, q) / n]
        adf = [level @ de, level @ level, left @ left / (len(left) - lags - 1)]
        rows.append([n, *np.array(kernel + adf) / (bartlett(eta, q) / (n - 1))])
    n, c, ll, s, c_adf, l_adf, s_adf = np.array(rows).T
    return {
        "panel-v": 1 / np.mean(ll / n**2),
        "panel-rho": (n * c).sum() / ll.sum(),
        "panel-t": c.mean() / np.sqrt(ll.mean() * s.mean()),
        "panel-adf": c_adf.mean() / np.sqrt(l_adf.mean() * s_adf.mean()),
        "group-rho": np.mean(n * c / ll),
        "group-t": np.mean(c / np.sqrt(ll * s)),
        "group-adf": np.mean(c_adf / np.sqrt(l_adf * s_adf)),
    }


def kao(panel, lags):
    """The pooled t-ratio, and the ADF statistic."""
    units = units_of(panel)
    within = [unit - unit.mean(0) for unit in units]
    slopes = fit(np.vstack(within)[:, 0], np.vstack(within)[:, 1:])[0]
    parts = [_partialled(unit[:, 0] - unit[:, 1:] @ slopes, lags) for unit in within]
    rows = np.vstack([np.column_stack([de, level, *behind]) for level, de, behind in parts])
    b, u, x = fit(rows[:, 0], rows[:, 1:])
    t = b[0] / np.sqrt(u @ u / (len(u) - len(b)) * np.linalg.inv(x.T @ x)[0, 0])
    changes = [np.diff(unit, axis=0) for unit in units]
    short = 1 / np.linalg.inv(sum(w.T @ w for w in changes))[0, 0]
    long = 1 / np.linalg.inv(sum(bartlett(w, short_rule(len(w) + 1)) for w in changes))[0, 0]
    top = t + np.sqrt(6 * len(units) * short) / (2 * np.sqrt(long))
    return t, top / np.sqrt(long / (2 * short) + 3 * short / (10 * long))


def _error_correction(unit, terms, p, q, first, last):
    """On the rows from ``first`` to T - ``last``. The terms in dx come last."""
    w, t = np.diff(unit, axis=0, prepend=np.nan), np.arange(first, len(unit) - last)
    own = [unit[t - 1], trends(len(unit), terms)[t], *(w[t - j, 0] for j in range(1, p + 1))]
    return fit(w[t, 0], *own, *(w[t - j, 1:] for j in range(-q, p + 1))), np.column_stack(own)


def westerlund(panel, terms, lags, leads, bandwidth):
    """``lags`` and ``leads`` are the orders that AIC chooses among."""
    rows = []
    for unit in units_of(panel):

        def aic(orders, unit=unit):
            (b, e, _), _ = _error_correction(unit, terms, *orders, max(lags) + 1, max(leads))
            return np.log(e @ e) + 2 * len(b) / len(e)

        p, q = min(itertools.product(lags, leads), key=aic)
        (b, e, x), _ = _error_correction(unit, terms, p, q, p + 1, q)
        own, dy = _error_correction(unit, terms, p, 0, p + 1, 0)[1], np.diff(unit[:, 0])
        u = dy[p:] - own @ b[: own.shape[1]]
        u, dy = (v - v.mean() * (terms > 1) for v in (u, dy))
        a = np.sqrt(bartlett(u, bandwidth) / len(u) / (bartlett(dy, bandwidth) / len(dy)))
        rows.append([b[0], 1 / np.linalg.inv(x.T @ x)[0, 0], e @ e, len(e) - len(b), a])
    alpha, levels, rss, dof, a = np.array(rows).T
    pooled = (alpha * levels / a).sum() / levels.sum()
    return {
        "Ga": np.mean(dof * alpha / a),
        "Pt": pooled * np.sqrt(levels.sum() / np.mean(rss / a**2 / dof.mean())),
        "Pa": dof.mean() * pooled,
        "Gt": np.mean(alpha * np.sqrt(levels * dof / rss)),
    }


def panic(y, terms, most):
    """The number of factors by IC_1, the factors, and the units' own parts."""
    x = np.diff(y).T
    x = x - x.mean(0) * (terms > 1)
    (n, units), f = x.shape, np.linalg.svd(x, full_matrices=False)[0]
    left = [x - f[:, :k] @ f[:, :k].T @ x for k in range(most + 1)]
    penalty = (units + n) / (units * n) * np.log(units * n / (units + n))
    count = np.argmin([np.log((z**2).mean()) + k * penalty for k, z in enumerate(left)])
    return count, f[:, :count].cumsum(0) * n**0.5, left[count].cumsum(0).T


def common_trends(factors, terms, m, filtered):
    n = len(factors)
    f = fit(factors, trends(n, terms))[1]
    y, correction = f @ np.linalg.eigh(f.T @ f)[1][:, -m:], np.zeros((m, m))
    if filtered:
        dy = np.diff(y, axis=0)
        y = y[1:] - y[:-1] @ fit(dy[1:], dy[:-1])[0]
    else:
        e = fit(y[1:], y[:-1])[1]
        correction = bartlett(e, short_rule(n)) - e.T @ e
    phi = (y[1:].T @ y[:-1] + y[:-1].T @ y[1:] - correction) / 2 @ np.linalg.inv(y[:-1].T @ y[:-1])
    return n * (np.linalg.eigvals(phi).real.min() - 1)
