"""The tests of Gregory and Hansen, for a cointegrating relation that shifts once.

The regression with no shift is made orthonormal once. A shift adds some of its columns from a date
on, whose products with the rest are sums from that date on. So each date costs a small system of
equations, and then the test of its residuals.
"""

from functools import partial

import numpy as np
from jax import Array

from jaxur.cointegration.residual.statistics import phillips_z_statistic
from jaxur.cointegration.systems import Systems
from jaxur.data.system_input import join_y_and_x
from jaxur.distributions.break_search import of_break_search
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics import break_dates
from jaxur.numerics.break_dates import Part
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.least_squares.gram import floor_of
from jaxur.numerics.least_squares.nested import solve_gram
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import positive, rows
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options, short_calls
from jaxur.runtime.aliases import DataLike, Numeric
from jaxur.runtime.arrays import is_numpy, jnp, lax, vmap
from jaxur.runtime.memory import compiled
from jaxur.runtime.pytree import Node
from jaxur.runtime.threads import ON_ONE_CORE
from jaxur.simulation.walks import RandomWalks
from jaxur.unitroot.dickey_fuller import adf_statistic

# Each model's trend, and what shifts.
MODELS = {
    "level": ("c", "its level"),
    "trend": ("ct", "its level, around a trend"),
    "regime": ("c", "its level and slopes"),
    "regime-trend": ("ct", "its level, trend and slopes"),
}
STATISTICS = {"adf": "t", "zt": "t", "za": "rho"}


TABLED_SERIES = 3


class _LeastOverDates(Node):
    """The search for the least statistic over the dates of the shift."""

    tuning: Lags | Bandwidth
    dim: int
    model: str
    statistic: str
    trim: float

    @property
    def terms(self) -> int:
        return TERMS[MODELS[self.model][0]]

    @property
    def shifting(self) -> int:
        """How many of the regressors shift. They are the first ones."""
        return self.terms + self.dim - 1 if self.model.startswith("regime") else 1

    def _orthonormal(self, system: System) -> tuple[Array, Array, Array]:
        """Orthonormalise the regression that has no shift.

        Return the regressors followed by the residuals, the residuals' noise, and the status.
        """
        series, fixed = system.series, system.trends(self.terms).over(system.since(0))
        columns = Columns.join(fixed, series.pick(slice(1, None)), series.pick(slice(1)))
        fit = factor(columns)
        status = flag(system.status, fit.singular, Status.COLLINEAR)
        values = jnp.matmul(fit.inverse.T, columns.values, precision="highest")
        noise = jnp.abs(fit.inverse[:, -1]) @ columns.noise
        return jnp.where(status == 0, values, 0), jnp.where(status == 0, noise, 0), status

    def _of_residuals(self, u: Series, order: Array, bound: int) -> Estimate:
        if isinstance(self.tuning, Lags):
            return adf_statistic(u, order, bound, terms=0, tuning=self.tuning)
        return phillips_z_statistic(u, self.tuning, STATISTICS[self.statistic], order, bound)

    def _least(
        self, data: tuple[Array, ...], order: Array, bound: int, part: Part | None = None
    ) -> tuple[Array, ...]:
        """Return the least statistic, with its lags or bandwidth, nobs, status and date."""
        (columns, noise, status, length), count = data, self.shifting
        (size, _, block), dtype = columns.shape, columns.dtype
        first, last = break_dates.trimmed(length, self.trim, dtype)
        first, last = jnp.maximum(first, count), jnp.minimum(last, length - count)
        if short_calls.is_active():
            search = partial(_least_of_a_part, self, data, order.astype(np.int32), bound)
            return tuple(break_dates.least_in_parts(search, last - first + 1, self.seconds(size)))
        since = cumulative(columns[:, :, None] * columns[:, None, :count], reverse=True)
        nobs = positive(length.astype(dtype))

        def evaluate(number: Array) -> tuple[Array, ...]:
            date = jnp.minimum(first[None] + number, size - 1)
            tail_sums = jnp.moveaxis(jnp.take_along_axis(since, date[:, None, None], 0), 0, 2)
            # The shifting columns' Gram matrix net of the others, beside that of the residuals.
            net = tail_sums[:count] - sum(row[:, None] * row[None] for row in tail_sums[:-1])
            gram = jnp.concatenate([net, tail_sums[-1][:, None]], 1).reshape(count, count + 1, -1)
            floors = jnp.full((count, 1), float(jnp.finfo(dtype).eps) ** 0.7, dtype)
            shifts = solve_gram(jnp.concatenate([gram, 0 * gram[:1]]), floors).reshape(
                net.shape[1:]
            )
            before, late = (
                (tail_sums[:-1] * shifts[None]).sum(1),
                rows(size)[..., None] >= date[None],
            )
            u = columns[:, -1:]
            for i, b in enumerate(before):
                b = jnp.where(late, (b - shifts[i])[None], b[None]) if i < count else b[None]
                u = u + columns[:, i : i + 1] * b

            def each(a: Array) -> Array:
                return jnp.tile(a, len(date))

            # The normal equations' own rounding error grows with the square of the shifts.
            lost = float(jnp.finfo(dtype).eps) ** 0.55 + floor_of((shifts**2).sum(0))
            rounding = (noise[None] + lost * lax.rsqrt(nobs)[None]).reshape(-1)
            residuals = Series(u.reshape(size, -1), each(length), rounding, each(status))
            estimate = self._of_residuals(residuals, each(order), bound)
            stat = jnp.where(
                estimate.status == 0, estimate.stat, -jnp.inf
            )  # a fault is never passed over
            tuned = estimate.lags if estimate.bandwidth is None else estimate.bandwidth
            return *(
                a.reshape(date.shape) for a in (stat, tuned, estimate.nobs, estimate.status)
            ), date

        at_once = (2**19 if is_numpy() else 2**16) // (size * block)
        return tuple(
            break_dates.minimise_over_dates(evaluate, last - first + 1, size, max(at_once, 1), part)
        )

    def __call__(self, systems: System, order: Array, bound: int) -> Estimate:
        columns, noise, status = vmap(self._orthonormal)(systems)
        data = columns.transpose(2, 1, 0), noise, status, systems.length
        stat, tuned, used, status, date = self._least(data, order, bound)
        lags, bandwidth = (tuned, None) if isinstance(self.tuning, Lags) else (0 * used, tuned)
        details = {"break_index": date - 1}
        return Estimate(jnp.where(status == 0, stat, 0), lags, used, status, bandwidth, details)

    def order(self, length: Numeric) -> np.ndarray:
        if isinstance(self.tuning, Lags):
            return break_dates.lag_order(self.tuning, np.asarray(length), self.shifting + 1)
        return self.tuning.order(np.asarray(length), 0)

    def seconds(self, length: int) -> float:
        return 2e-9 * length**2 * (2 + self.dim + int(self.order(length)))


_least_of_a_part = compiled(_LeastOverDates._least, static_argnums=3, compiler_options=ON_ONE_CORE)


@builder("trim")
def gregory_hansen_test(
    model: str, tuning: Lags | Bandwidth, statistic: str, trim: float, dim: int = 2
) -> Test:
    search = _LeastOverDates(tuning, dim, model, statistic, trim)
    terms, shifting, most_lags = search.terms, search.shifting, break_dates.MOST_LAGS

    def min_length(order: int) -> int:
        tuned = 2 * order + 3 if isinstance(tuning, Lags) else order + 1
        return max(tuned, terms + dim + shifting + 3)

    def is_tabled(order: int) -> bool:
        usual = tuning == Lags("bic") and order <= most_lags and trim == 0.15
        return usual and dim <= TABLED_SERIES

    def same_limit_as() -> Test:
        """Return a plainer test with the same limit. Z_t has that of the t-ratio."""
        if statistic == "za":
            return gregory_hansen_test(model, Bandwidth("bartlett", "fixed"), "za", trim, dim)
        return gregory_hansen_test(model, Lags("fixed"), "adf", trim, dim)

    shortcut = "use engle_granger, which allows no shift, or data of a lower frequency"
    return Test(
        Key(
            "gregory_hansen", **tuning.key, series=dim, model=model, statistic=statistic, trim=trim
        ),
        About(
            "Gregory-Hansen test",
            null="the series are not cointegrated",
            alternative=f"they are, in a relation with one shift in {MODELS[model][1]}",
        ),
        search,
        Systems(dim, anchored=True),
        Null.of(RandomWalks(dim), terms),
        Needs(
            min_length,
            tuning,
            search.order,
            width=lambda order: (dim + terms) * (shifting + 1),
            effort=lambda length: length * (2 + int(search.order(length))),
            search=short_calls.Search(search.seconds, shortcut),
        ),
        of_break_search(
            is_tabled,
            lambda length, order: 2e-9 * length**2 * (2 + dim + min(order, most_lags)),
            same_limit_as,
            limit_reps=10_000,
        ),
    )


def _parse(
    model: str,
    statistic: str,
    lags: int | str,
    max_lags: int | None,
    bandwidth: int | str,
    kernel: str,
    trim: float,
) -> Test:
    options.choice("model", model, MODELS)
    lagged, weighted = Lags.parse(lags, max_lags), Bandwidth.parse(bandwidth, kernel)
    if options.choice("statistic", statistic, STATISTICS) == "adf":
        unused = weighted == Bandwidth("bartlett", "schwert")
        options.require("statistic", statistic, unused, "'zt' or 'za' with a bandwidth or a kernel")
    else:
        unused = lagged in (Lags("bic"), Lags("fixed", 0))
        options.require("statistic", statistic, unused, "'adf' with lags or max_lags")
    tuning = lagged if statistic == "adf" else weighted
    return gregory_hansen_test(model, tuning, statistic, break_dates.parse_trim(trim))


@applies(_parse, unless=("x",))
def gregory_hansen(
    y: DataLike,
    x: DataLike = None,
    *,
    model: str = "level",
    statistic: str = "adf",
    lags: int | str = "bic",
    max_lags: int | None = None,
    bandwidth: int | str = "schwert",
    kernel: str = "bartlett",
    trim: float = 0.15,
    paired: bool | None = None,
    pvalue: str | None = "finite",
) -> TestResult:
    r"""Test no cointegration against a relation that shifts once, as Gregory and Hansen (1996) do.

    For each date, ``y`` is regressed on ``x`` with a shift after that date, and the residuals get
    the test of ``engle_granger`` or ``phillips_ouliaris``. The statistic is the least of these. The
    result's ``break_index`` and ``break_date`` are the last observation of the old regime there.
    A rejection speaks for cointegration, and not for a shift: a stable relation rejects too.

    Args:
        model: What shifts. ``"level"`` is the constant, their model C. ``"trend"`` is the constant
            in a relation that also has a trend, C/T. ``"regime"`` is the constant and the slopes,
            C/S. ``"regime-trend"`` is the constant, the trend and the slopes, C/S/T.
        statistic: ``"adf"`` for the t-ratio, or ``"zt"`` or ``"za"`` for $Z_t$ or $Z_\alpha$.
        lags: For ``"adf"``, as in ``adf``. A search runs at every date.
        max_lags: The most lags that a search tries, 8 by default.
        bandwidth, kernel: For the Z statistics, as in ``phillips_perron``.
        trim: The share of the dates at each end that is left out, at most 1/3.

    The other arguments are those of ``engle_granger``.

    >>> import jaxur as ju
    >>> data = ju.datasets.danish_money()
    >>> r = ju.gregory_hansen(data["money"], data[["income", "bond_rate"]])
    >>> print(f"{r.stat:.2f} {r.break_date}")
    -3.93 1984Q4
    """
    test = _parse(model, statistic, lags, max_lags, bandwidth, kernel, trim)
    return apply_test(test, join_y_and_x(y, x, paired), pvalue, y)
