"""A unit's error-correction regression, with p lags and q leads.

    dy_t = z_t'b + alpha y_{t-1} + lambda'x_{t-1} + phi_1 dy_{t-1} + ... + phi_p dy_{t-p}
           + gamma_{-q}'dx_{t+q} + ... + gamma_p'dx_{t-p} + e_t

It is run with the residual of the cointegrating regression in the place of y. That changes neither
alpha, phi nor e, and keeps the digits of a tight relation. Without ``levels`` it has no x_{t-1},
and is an ADF regression with the covariates dx.
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics import relations
from jaxur.numerics.lags import LAG_RULES, in_search, penalty_of
from jaxur.numerics.least_squares.nested import Nested, nested_from_gram, solve_gram
from jaxur.numerics.masks import lagged, positive, rows, take
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.sums import lagged_cross_products
from jaxur.numerics.trend import deterministics, subtract_rough_trend, time_step
from jaxur.runtime.arrays import jnp, lax


class Orders(NamedTuple):
    """Each unit's number of lags or of leads, or a rule's bound on it."""

    rule: str
    most: Array
    bound: int
    least: int = 0


class Fit(NamedTuple):
    alpha: Array
    phi: Array  # (bound, B)
    level_ss: Array  # of y_{t-1}, net of the other regressors
    rss: Array
    lags: Array
    leads: Array
    nobs: Array
    dof: Array
    residuals: Array
    shocks: Series  # e_t and the terms in dx, from the first row of the regression on
    status: Array


class _Design:
    """The sums of products of the columns of a block's error-correction regressions.

    The columns are z, x_{t-1}, dx_t, the leads, y_{t-1}, each lag's dy and dx, and then dy_t.

    Each is a lag of a *channel*. If the channels are zero outside the data, a sum of products over
    all t depends only on the gap between two lags. A sample's sums are those less a few end rows.
    """

    def __init__(
        self, series: list[Series], terms: int, lags: int, leads: int, levels: bool
    ) -> None:
        self.slopes, e = (
            [0 * variable.noise for variable in series[1:]],
            subtract_rough_trend(series[0], terms),
        )
        if levels:
            self.slopes, e = relations.cointegrating_regression(series, terms)
        variables, dim = (
            [e, *(subtract_rough_trend(variable, terms) for variable in series[1:])],
            len(series),
        )
        base, inside = terms + dim, e.inside & (rows(len(e.values)) > 0)
        unlagged = [
            *deterministics(e, terms),
            *(lagged(variable.values, 1) for variable in variables),
        ]
        self.base = [jnp.where(inside, column, 0) for column in unlagged]
        self.changes = lax.optimization_barrier(
            jnp.stack([variable.differences() for variable in variables], 1)
        )

        columns = [(i, 0) for i in range(base if levels else terms) if i != terms]
        self.long_run = len(columns)
        columns += [(base + i, -j) for j in range(leads + 1) for i in range(1, dim)]
        self.e, self.dim, self.level = e, dim, len(columns)
        columns += [(terms, 0), *((base + i, j) for j in range(1, lags + 1) for i in range(dim))]
        self.channel, self.lag = np.array([*columns, (base, 0)]).T
        self.lags, self.leads = lags, leads
        self.terms, reach = terms, lags + leads
        # The channels around each end: from t = 1 - reach to reach + 1, and so up to T + reach.
        last = jnp.broadcast_to(e.length, e.status.shape)
        self.first, self.last = (
            self._at(rows(2 * reach + 1) + 1 - reach),
            self._at(rows(2 * reach + 2) + last[None] - reach - 1),
        )
        self.whole = self._over_all_time()

        steps = np.arange(reach)[:, None] + lags - self.lag
        time = rows(reach) - leads
        rims = self.first[steps, self.channel[None]], self.last[steps + 1, self.channel[None]]
        self.ends = (
            jnp.concatenate(rims),
            jnp.concatenate([time + 1 + 0 * last[None], time + last[None]]),
        )

    def _at(self, time: Array) -> Array:
        """Return the channels ``(R, channels, B)`` at each unit's own t."""
        shape = (len(time), len(self.e.status))
        time, channels = jnp.broadcast_to(time, shape), [*self.base, *self.changes.swapaxes(0, 1)]
        at_time = jnp.stack(
            [take(jnp.broadcast_to(channel, self.e.values.shape), time) for channel in channels], 1
        )
        return jnp.where((time < len(self.changes))[:, None], at_time, 0)

    def _over_all_time(self) -> Array:
        """Return the Gram matrix of the columns over all t.

        A level's products with one lag follow from those with the last, by its own changes.
        """
        w, terms, reach = self.changes, self.terms, self.lags + self.leads
        base, block = len(self.base), w.shape[-1]
        lagged_changes, ahead = (
            lagged_cross_products(w, reach),
            jnp.pad(w, ((0, self.leads), (0, 0), (0, 0))),
        )
        others = [*self.base, *ahead[self.leads :].swapaxes(0, 1)]
        sums = {
            (i, j): jnp.broadcast_to((a * b).sum(0), (block,))
            for i, a in enumerate(self.base)
            for j, b in enumerate(others)
            if j >= i
        }
        level = jnp.stack([sums[min(i, j), max(i, j)] for i in range(base) for j in range(base)])
        with_lag = jnp.stack([sums[i, base + j] for i in range(base) for j in range(self.dim)])
        with_lag = with_lag.reshape(base, self.dim, block)

        step, final = time_step(self.e.length, w.dtype), self.last[reach]
        growth = jnp.concatenate(
            [jnp.pad(final[:1] * step[None], ((1, 0), (0, 0)))[:terms], final[base:]]
        )
        start, beyond, by_lag = self.first[reach, :base], final[:base] + growth, []
        for j in range(-self.leads, reach + 1):
            change_products = lagged_changes[j] if j >= 0 else lagged_changes[-j].swapaxes(0, 1)
            by_lag.append(jnp.concatenate([with_lag, change_products]))
            if j < self.lags:
                of_trend = jnp.pad(with_lag[:1] * step[None, None], ((1, 0), (0, 0), (0, 0)))[
                    :terms
                ]
                added = start[:, None] * self.first[reach - 1 - j, base:][None] * (j < 0)
                dropped = beyond[:, None] * self.last[reach - j, base:][None]
                with_lag = with_lag + jnp.concatenate([of_trend, change_products]) + added - dropped

        (a, b), gap = (
            np.meshgrid(self.channel, self.channel, indexing="ij"),
            self.lag - self.lag[:, None],
        )
        of_moved = base**2 + ((gap + self.leads) * (base + self.dim) + a) * self.dim + b - base
        index = np.where(b < base, a * base + b, of_moved)
        table = jnp.concatenate([level, jnp.stack(by_lag).reshape(-1, block)])
        return table[np.where((a >= base) & ((b < base) | (gap < 0)), index.T, index)]

    def gram(self, lags: Array, leads: Array) -> Array:
        x, time = self.ends
        out = (time <= lags[None]) | (time >= (self.e.length - leads)[None])
        x = jnp.where(out[:, None], x, 0)
        return self.whole - sum(row[:, None] * row[None] for row in x)

    def sample(self, lags: Array, leads: Array) -> Array:
        time = rows(len(self.e.values))
        return (time > lags[None]) & (time < (self.e.length - leads)[None])

    def less(self, b: Array) -> Array:
        """Return dy less the regressors with these coefficients, as ``(T, B)``."""
        w, base = jnp.pad(self.changes, ((self.lags, self.leads), (0, 0), (0, 0))), len(self.base)
        *columns, dy = (
            self.base[channel]
            if channel < base
            else w[self.lags - lag :][: len(self.changes), channel - base]
            for channel, lag in zip(self.channel, self.lag, strict=True)
        )
        return dy - sum(b[i][None] * column for i, column in enumerate(columns))

    def floors(self, gram: Array, lags: Array, leads: Array) -> Array:
        """Return the pivot that each regressor must exceed, infinite if a unit lacks it."""
        column, diagonal = rows(len(gram) - 1), np.arange(len(gram) - 1)
        ahead = (column >= self.long_run + (self.dim - 1) * (leads[None] + 1)) & (
            column < self.level
        )
        unused = ahead | (column > self.level + self.dim * lags[None])
        floors = jnp.finfo(gram.dtype).eps ** 0.6 * lax.stop_gradient(
            self.whole[diagonal, diagonal]
        )
        return jnp.where(unused, jnp.inf, floors)

    def nested(self, gram: Array, floors: Array) -> Nested:
        contrasts = jnp.eye(len(gram), dtype=gram.dtype)[[self.level] * 2, :, None]
        return nested_from_gram(gram, contrasts, floors)


def _search(design: _Design, gram: Array, lags: Orders, leads: Orders) -> tuple[Array, Array]:
    """Choose the best lags and leads on the sample that the most of both leave."""
    rule = lags.rule if lags.rule in LAG_RULES else leads.rule
    nobs = jnp.maximum(design.e.length - 1 - lags.most - leads.most, 3).astype(gram.dtype)
    p, criteria = rows(lags.bound + 1), []
    tried = range(leads.bound + 1) if leads.rule in LAG_RULES else [leads.bound]
    for q in tried:
        floors = design.floors(gram, lags.most, jnp.minimum(leads.most, q))
        rss = design.nested(gram, floors).rss[design.level :: design.dim]
        count = (design.dim * p + (design.dim - 1) * q).astype(gram.dtype)
        criterion = jnp.log(positive(rss)) + (penalty_of(rule, nobs) / nobs)[None] * count
        allowed = in_search(p, lags.least, lags.most[None])
        allowed = allowed if lags.rule in LAG_RULES else p == lags.most[None]
        allowed &= in_search(0 * p + q, leads.least, leads.most[None])
        criteria.append(jnp.where(allowed, criterion, jnp.inf))
    best = jnp.argmin(jnp.concatenate(criteria), 0).astype(jnp.int32)
    return best % len(p), best // len(p) + tried[0]


def error_correction(
    series: list[Series], terms: int, lags: Orders, leads: Orders, levels: bool = True
) -> Fit:
    """Fit each unit's error-correction regression of the first series on the others."""
    design = _Design(series, terms, lags.bound, leads.bound, levels)
    e, p, q = design.e, lags.most, leads.most
    if lags.rule in LAG_RULES or leads.rule in LAG_RULES:
        p, q = _search(design, lax.stop_gradient(design.gram(p, q)), lags, leads)
    gram = design.gram(p, q)
    floors = design.floors(gram, p, q)
    nested, b = design.nested(gram, floors), solve_gram(gram, floors)

    nobs, rss = jnp.maximum(e.length - 1 - p - q, 1), nested.rss[-1]
    exact = jnp.minimum(rss, e.sum_of_squares()) <= e.nobs * e.noise**2
    exact |= rss <= jnp.finfo(rss.dtype).eps ** 0.6 * design.whole[-1, -1]
    dead = ((nested.pivot <= floors) & jnp.isfinite(floors)).any(0)
    status = flag(flag(e.status, exact, Status.DEGENERATE), dead, Status.COLLINEAR)

    # The same in terms of y, whose changes are those of e and the slopes times those of x.
    column, slopes = rows(len(b)), jnp.stack(design.slopes)
    is_phi = (column > design.level) & ((column - design.level - 1) % design.dim == 0)
    long_run = jnp.where((column < design.long_run) | (column == design.level) | is_phi, b, 0)
    behind = b[design.level + 1 :: design.dim, None] * jnp.pad(slopes, ((1, 0), (0, 0)))[None]
    ahead = jnp.pad(
        slopes, ((design.long_run, design.level + 1 - design.long_run - len(slopes)), (0, 0))
    )
    long_run = long_run + jnp.concatenate([-ahead, behind.reshape(-1, b.shape[1])])
    residuals, shocks = (design.less(coefficients) for coefficients in (b, long_run))
    return Fit(
        alpha=nested.contrasts[-1, 0],
        phi=b[design.level + 1 :: design.dim],
        level_ss=1 / positive(nested.variance[-1]),
        rss=positive(rss),
        lags=p,
        leads=q,
        nobs=nobs,
        dof=jnp.maximum(nobs - jnp.isfinite(floors).sum(0, dtype=nobs.dtype), 1),
        residuals=residuals,
        shocks=e._replace(values=jnp.where(design.sample(p, 0 * q), shocks, 0)),
        status=status,
    )
