"""The Gaussian power envelope: at each c, the power of the best invariant test against that c.

With S(a) the residual sum of squares of the GLS trend regression when the root is a = 1 + c/T, that
test rejects for small S(a) / S(1) (Elliott, Rothenberg and Stock 1996). Its critical values are
reported for P_T = T (S(a) - a S(1)) / S(1), which rises with that ratio.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.distributions.inversion import Law
from jaxur.numerics.quadratic_forms import Basis, Form, orthonormal
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.gaussian import Invariance
from jaxur.simulation.processes import LocalToUnity
from jaxur.studies import exact
from jaxur.studies.rejections import Figures, parse_c, rejection_rates, simulated_threshold
from jaxur.studies.results import PowerCurve, Study
from jaxur.studies.run_options import parse_run, resumable, settings_of
from jaxur.studies.samplers.problems import Problem, along_curve, nodes_for
from jaxur.studies.samplers.tally import Cuts, Estimates
from jaxur.studies.samplers.target import Goal, solve


def _deterministics(nobs: int, trend: str, regressors: Any) -> Any:
    """The trend's terms and the user's own, ``(nobs, k)``."""
    z = np.linspace(-1, 1, nobs)[:, None] ** np.arange(TERMS[trend])
    if regressors is not None:
        own = regressors(np.arange(1, nobs + 1) / nobs) if callable(regressors) else regressors
        own = options.numbers("regressors", own * 1.0 if hasattr(own, "shape") else own)
        if own.ndim not in (1, 2) or len(own) != nobs:
            raise ValueError(
                f"regressors must have shape ({nobs},) or ({nobs}, k); got {own.shape}"
            )
        xp, own = namespace(own), own.reshape(nobs, -1)
        z = xp.concatenate([z, own / xp.maximum(xp.abs(own).max(0, keepdims=True), 1e-30)], 1)
    options.require("nobs", nobs, nobs >= z.shape[1] + 3, f"at least {z.shape[1] + 3} here")
    if z.shape[1] and not options.is_traced(z) and np.linalg.cond(z) > 1e10:
        raise ValueError(f"regressors are collinear, with each other or with trend={trend!r}")
    return z


class _Exact(Node):
    z: Array
    stationary: bool

    def __call__(self, c: Array, level: Array) -> Array:
        """The power and the critical value."""
        basis = Basis(len(self.z))
        z = basis.of_paths(jnp.asarray(self.z, float))
        ratio = basis.point_optimal(z, c, self.stationary)
        value = Law(ratio, Form.of(basis.ones)).quantile(level)
        power = Law(ratio, basis.innovations(c, self.stationary).net_of(z)).tails(value)[0]
        return jnp.stack([power, value])


class _PointOptimal(Node):
    """Each c's own statistic, ``(len(c), B)``."""

    z: Array
    stationary: bool
    c: Array

    def _rss(self, y: Array, c: Array | float) -> Array:
        root = 1 + c / len(y)
        first = jnp.sqrt(jnp.where(self.stationary & (jnp.abs(root) < 1), 1 - root**2, 1))

        def whitened(x: Array) -> Array:
            return jnp.concatenate([first * x[:1], x[1:] - root * x[:-1]])

        y, q = whitened(y), orthonormal(whitened(jnp.asarray(self.z, float)))
        return ((y - q @ (q.T @ y)) ** 2).sum(0)

    def each(self, paths_at: Callable[[Array], Array]) -> Array:
        def at(c: Array) -> Array:
            y = paths_at(c)
            return len(y) * (self._rss(y, c) / self._rss(y, 0.0) - 1) - c

        return lax.map(jax.checkpoint(at), jnp.asarray(self.c, float))

    def __call__(self, paths: Array) -> Array:
        return self.each(lambda _: paths)


class _Simulated(Node):
    """Those statistics, ``(len(c), 1, B)``, on null paths or on paths at that c."""

    statistic: _PointOptimal
    process: LocalToUnity
    under_null: bool

    def __call__(self, keys: Array) -> Array:
        nobs = len(self.statistic.z)
        shocks = engine.draw_shocks(self.process, keys, nobs)
        if self.under_null:
            return self.statistic(engine.build_paths(self.process, shocks, nobs))[:, None]
        return self.statistic.each(
            lambda c: engine.build_paths(self.process._replace(c=c), shocks, nobs)
        )[:, None]


class _EnvelopeTask(NamedTuple):
    z: Any
    terms: int  # of the trend
    process: LocalToUnity
    c: Any
    level: Any

    def _statistic(self, c: Any) -> _PointOptimal:
        return _PointOptimal(self.z, self.process.initial == "stationary", c)

    def plain(self, run: engine.Run) -> Figures:
        job = _Simulated(self._statistic(_beside_null(self.c)[0]), self.process, True)
        threshold = simulated_threshold(job, False, self.level, run)
        threshold = threshold._replace(values=threshold.values[:, 0])
        return rejection_rates(job._replace(under_null=False), False, threshold, run)

    def problem(self) -> Problem:
        nodes, shares = nodes_for(self.process, self.c, adjusted=True)
        own = np.arange(len(shares))
        cuts = Cuts(own < 0, np.c_[0 * own, own], self.level.reshape(1), None)

        def read(found: Estimates) -> tuple[Figures, float]:
            at_nodes = Figures(found.rates[..., 0, 1], None, 0)
            values = np.where(own > 0, found.points[0, :, 0], 0)
            variance = found.rate_variance[None, :, 0, 1]
            return along_curve(nodes, self.c, at_nodes, variance, values=values)

        # At c = 0 any statistic serves.
        statistic = self._statistic(nodes.c[np.maximum(own, 1)])
        ignored = Invariance(self.terms, True)
        return Problem(statistic, self.process, len(self.z), nodes.c, shares, cuts, read, ignored)


def _beside_null(c: Any) -> tuple[Any, Any]:
    """At c = 0 all tests are equally good, and the statistic is 0/0: c moved off it, and where."""
    xp = namespace(c)
    beside = 1e-6 if xp is np or c.dtype == np.float64 else 1e-2
    at_null = xp.abs(c) < beside
    return c + xp.where(at_null, -beside - (c if xp is np else lax.stop_gradient(c)), 0), at_null


@public
def power_envelope(
    nobs: float,
    c: Any,
    *,
    trend: str = "c",
    level: float = 0.05,
    initial: str = "zero",
    regressors: Any = None,
    method: str = "exact",
    target_se: float | None = None,
    sampler: str | None = None,
    reps: int | None = None,
    key: Any = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: Any = "float64",
    checkpoint: Any = None,
) -> PowerCurve:
    """The most power that any unit-root test can have at each root 1 + c/T.

    The errors are Gaussian, and the test may depend on neither their variance nor the
    coefficients of the deterministic terms. At c = 0 the envelope is the level, and its gradient
    is the one from the stationary side.

    Args:
        nobs: The length of the series, or ``math.inf`` for the limit.
        c: One local parameter or several, negative under stationarity.
        initial: ``"zero"`` for u_0 = 0, or ``"stationary"`` for a draw from the stationary
            distribution (Elliott 1999).
        regressors: Deterministic terms besides those of ``trend``: an array ``(nobs, k)``, or a
            function from the fractions t/T to one. The limit needs the function.
        method: ``"exact"`` or ``"simulate"``. The arguments after it are for a simulation, as
            in ``power_curve``.

    >>> import jaxur as ju
    >>> ju.power_envelope(100, [0, -13.5], trend="ct").power.round(6)
    array([0.05    , 0.493574])
    """
    options.choice("method", method, ("exact", "simulate"))
    options.choice("trend", trend, TERMS)
    nobs, stationary = exact.parse_nobs(nobs), exact.parse_initial(initial)
    c, level = parse_c(c), options.probabilities("level", level, 0)
    if nobs == math.inf and not (
        method == "exact" and (regressors is None or callable(regressors))
    ):
        raise ValueError("nobs=math.inf needs method='exact', and regressors as a function of t/T")

    goal, (shifted, at_null), curve = Goal.parse(target_se, sampler, reps), _beside_null(c), None
    process = LocalToUnity(initial=initial)
    label = f"point-optimal, trend={trend!r}" + ("" if regressors is None else " and regressors")
    settings = settings_of(None, c=c, level=level)
    study = Study("Power envelope", label, nobs, 0, str(process), settings, envelope=True)
    if method == "exact":
        exact.check_c(c, nobs)
        both = exact.at_length(
            nobs,
            lambda n: exact.each(
                _Exact(_deterministics(n, trend, regressors), stationary), shifted, level
            ),
        )
        xp = namespace(both)
        power, value = xp.clip(both[..., 0], 0, 1), both[..., 1]
        se = xp.zeros_like(power)
    else:
        run = parse_run(int(nobs), goal.reps, key, threads, progress, mesh, dtype)
        z = _deterministics(int(nobs), trend, regressors)
        settings = settings_of(run, c=c, level=level, **goal.settings())
        study = study._replace(reps=run.reps, settings=settings)
        task = _EnvelopeTask(z, TERMS[trend], process, c.reshape(-1), level)
        found, *_ = outcome = solve(task, goal, resumable(run, checkpoint, study))
        study, curve = outcome.recorded_in(study), found.curve
        power, se, value = (a.reshape(c.shape) for a in (*found[:2], found.critical_value))
        xp = namespace(power)
    slope = 0 if xp is np else power - lax.stop_gradient(power)
    power, se = xp.where(at_null, level + slope, power), xp.where(at_null, 0, se)
    value = xp.where(at_null, 0, value)
    return PowerCurve(np.zeros(c.shape, int), study, c, power, se, value, level, curve)


@public
def optimal_cbar(
    nobs: float,
    *,
    power: float = 0.5,
    trend: str = "c",
    level: float = 0.05,
    initial: str = "zero",
    regressors: Callable[[np.ndarray], Any] | Any = None,
) -> float:
    """The ``cbar`` whose point-optimal test touches the envelope at this power.

    The other arguments are those of ``power_envelope``.

    >>> import jaxur as ju
    >>> round(ju.optimal_cbar(100, trend="ct"), 1)
    -13.6
    """
    from scipy.optimize import brentq

    nobs = exact.parse_nobs(nobs)
    target = float(options.probabilities("power", power, 0))
    options.require(
        "power", power, target > options.probabilities("level", level, 0), "above level"
    )

    def gap(c: float) -> float:
        shared = {"trend": trend, "level": level, "initial": initial, "regressors": regressors}
        return float(power_envelope(nobs, c, **shared).power) - target  # type: ignore[arg-type]

    floor = -1.99 * min(nobs, 500)
    near, far = 0.0, max(-10.0, floor)
    while gap(far) < 0:
        if far == floor:
            raise ValueError(f"power={power} is out of any test's reach with nobs={nobs}")
        near, far = far, max(2 * far, floor)
    return float(brentq(gap, far, near, xtol=1e-7))
