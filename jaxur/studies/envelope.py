"""The Gaussian power envelope: at each c, the power of the best invariant test against that c.

With S(a) the residual sum of squares of the GLS trend regression when the root is a = 1 + c/T, that
test rejects for small S(a) / S(1) (Elliott, Rothenberg and Stock 1996). Its critical values are
reported for P_T = T (S(a) - a S(1)) / S(1), which rises with that ratio.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DTypeLike, KeyLike, Numeric
from jaxur.runtime.boundary import public
from jaxur.simulation import engine
from jaxur.simulation.gaussian import Invariance
from jaxur.simulation.innovations import Gaussian, StudentT, checked
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.simulation.user_processes import as_process
from jaxur.studies import exact
from jaxur.studies.envelopes import any_process, covariates
from jaxur.studies.envelopes.covariates import WithCovariate
from jaxur.studies.envelopes.curves import as_curve, exact_curve, shift_off_null
from jaxur.studies.envelopes.heavy_tails import StudentPointOptimal, as_r2
from jaxur.studies.envelopes.panels import panel_envelope as panel_envelope  # for pickles
from jaxur.studies.envelopes.point_optimal import (
    ExactPower,
    GaussianPointOptimal,
    SimulatedStatistics,
    null_process,
)
from jaxur.studies.envelopes.terms import deterministics
from jaxur.studies.rejections import (
    Figures,
    parse_c,
    rejection_rates,
    simulated_threshold,
    warn_of_few_paths,
)
from jaxur.studies.results import PowerCurve, Study
from jaxur.studies.run_options import fit_run_to_grid, in_x64, parse_run, resumable, settings_of
from jaxur.studies.samplers.problems import Problem, along_curve, nodes_for
from jaxur.studies.samplers.tally import Cuts, Estimates
from jaxur.studies.samplers.target import Goal, solve


class _EnvelopeTask(NamedTuple):
    z: AnyArray
    terms: int  # of the trend
    process: LocalToUnity
    c: AnyArray
    level: AnyArray

    def _statistic(self, c: AnyArray) -> GaussianPointOptimal | StudentPointOptimal:
        process = self.process
        if isinstance(process.innovations, StudentT):
            return StudentPointOptimal(self.z, process.innovations.df, c)
        drawn = process.initial == "stationary"
        return GaussianPointOptimal(
            self.z, drawn and exact.parse_initial(process.initial_variance), c
        )

    def plain(self, run: engine.Run) -> Figures:
        run = fit_run_to_grid(len(self.c), run)
        job = SimulatedStatistics(self._statistic(shift_off_null(self.c)[0]), self.process, True)
        threshold = simulated_threshold(job, False, self.level, run)
        threshold = threshold._replace(values=threshold.values[:, 0])
        return rejection_rates(job._replace(under_null=False), False, threshold, run)

    def problem(self) -> Problem:
        nodes, shares = nodes_for(self.process, self.c, adjusted=True)
        node_index = np.arange(len(shares))
        cuts = Cuts(node_index < 0, np.c_[0 * node_index, node_index], self.level.reshape(1), None)

        def read(estimates: Estimates) -> tuple[Figures, float]:
            at_nodes = Figures(estimates.rates[..., 0, 1], None, 0)
            values = np.where(node_index > 0, estimates.points[0, :, 0], 0)
            variance = estimates.rate_variance[None, :, 0, 1]
            return along_curve(nodes, self.c, at_nodes, variance, values=values)

        # At c = 0 any statistic serves.
        statistic = self._statistic(nodes.c[np.maximum(node_index, 1)])
        ignored = Invariance(self.terms, True)
        return Problem(statistic, self.process, len(self.z), nodes.c, shares, cuts, read, ignored)


def check_design(
    nobs: float, method: str, stationary: Numeric, innovations: Any, r2: Numeric
) -> None:
    if isinstance(innovations, StudentT):
        if stationary is not False or r2 is not None:
            raise ValueError("innovations that are not Gaussian cannot go with initial or r2")
        if nobs == math.inf:
            options.require("df", innovations.df, innovations.df > 2, "above 2 in the limit")
        elif method == "exact":
            raise ValueError("method must be 'simulate' for these innovations, or nobs math.inf")
    if r2 is not None:
        options.require("r2", r2, (r2 >= 0) & (r2 < 1), "at least 0 and less than 1")
        options.choice("with r2, method", method, ("exact",))


@public
def power_envelope(
    nobs: float,
    c: Numeric,
    *,
    trend: str = "c",
    level: float = 0.05,
    initial: str | float = "zero",
    regressors: Any = None,
    r2: float | None = None,
    covariate_trend: str | None = None,
    innovations: Any = None,
    process: Process | None = None,
    method: str | None = None,
    target_se: float | None = None,
    sampler: str | None = None,
    reps: int | None = None,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: DTypeLike = "float64",
    checkpoint: Any = None,
) -> PowerCurve:
    """The most power that any unit-root test can have at each root 1 + c/T.

    The test may know c, that the errors are independent, the shape of their density, and the law
    of the start, or else the whole of a ``process``. It may depend on neither the errors' variance
    nor the coefficients of the deterministic terms. An exact envelope is differentiable in c,
    ``initial`` and ``r2``. At c = 0 the envelope is the level, and its gradient is the one from the
    stationary side.

    Args:
        nobs: The length of the series, or ``math.inf`` for the limit.
        c: One local parameter or several, negative under stationarity.
        trend: The deterministic terms: ``"n"``, ``"c"``, ``"ct"`` or ``"ctt"``.
        level: The level of the test.
        initial: A number k for a normal start $u_0$ with k times the stationary variance (Müller
            and Elliott 2003). ``"zero"`` is 0, and ``"stationary"`` is 1 (Elliott 1999). The test
            knows k and not the start itself, so against some fixed starts a test can do better.
        regressors: Deterministic terms besides those of ``trend``: an array ``(nobs, k)``, or a
            function from the fractions t/T to one. The limit needs the function.
        r2: The squared long-run correlation of the errors with stationary covariates that the test
            also sees, as in ``Covariates`` (Elliott and Jansson 2003). The test knows the
            covariates' coefficients in the errors. It takes the variance of the rest from the
            residuals alone, so that ``r2=0`` is the envelope with no covariates.
        covariate_trend: The covariates' own deterministic terms, whose coefficients the test does
            not know. By default those of ``trend``; ``"n"`` is for a known mean.
        innovations: ``StudentT(df)`` for errors with that density (Rothenberg and Stock 1997;
            Jansson 2008). They are Gaussian by default. Any others, such as ``GARCH``, stand for
            the ``process`` that has them.
        process: Any process of a series or a system with a ``log_density`` and a field ``c``, such
            as ``LocalToUnity(ma=-0.5)``. The test then knows all of it but the scale and the
            trend. It needs a finite ``nobs``, and does not run under ``jit`` or ``grad``. For a
            process that the test does not know, see ``power_bound``.
        method: ``"exact"`` or ``"simulate"``. By default it is exact, except under ``StudentT`` at
            a finite length, and for a ``process`` that is not a series that is normal around its
            trend. The arguments after it are for a simulation, as in ``power_curve``.

    >>> import jaxur as ju
    >>> ju.power_envelope(100, [0, -13.5], trend="ct").power.round(6)
    array([0.05    , 0.493574])
    """
    options.choice("trend", trend, TERMS)
    nobs, stationary = exact.parse_nobs(nobs), exact.parse_initial(initial)
    innovations = Gaussian() if innovations is None else innovations
    if not isinstance(checked(innovations), Gaussian | StudentT) and process is None:
        process, stationary, innovations = null_process(stationary, innovations), False, Gaussian()
    if process is not None:
        if (
            stationary is not False
            or r2 is not None
            or covariate_trend
            or innovations != Gaussian()
        ):
            raise ValueError(
                "process cannot go with initial, innovations or r2; give it their fields"
            )
        options.require("nobs", nobs, nobs < math.inf, f"finite for {process}")
        options.require("dtype", dtype, in_x64(dtype), f"'float64' for {process}")
        goal = Goal.parse(target_se, sampler, reps)
        run = parse_run(int(nobs), goal.reps, key, threads, progress, mesh)
        asked = as_process(process), parse_c(c), options.probabilities("level", level, 0)
        return any_process.envelope(
            *asked, int(nobs), trend, regressors, method, goal, run, checkpoint
        )
    default_method = (
        "simulate" if isinstance(innovations, StudentT) and nobs < math.inf else "exact"
    )
    method = options.choice(
        "method", default_method if method is None else method, ("exact", "simulate")
    )
    c, level = parse_c(c), options.probabilities("level", level, 0)
    r2 = None if r2 is None else options.number("r2", r2)
    check_design(nobs, method, stationary, innovations, r2)
    if covariate_trend is not None:
        options.require("r2", r2, r2 is not None, "given with a covariate_trend")
    w_trend = options.choice("covariate_trend", covariate_trend or trend, TERMS)
    if nobs == math.inf and not (
        method == "exact" and (regressors is None or callable(regressors))
    ):
        raise ValueError("nobs=math.inf needs method='exact', and regressors as a function of t/T")

    goal, process = Goal.parse(target_se, sampler, reps), null_process(stationary, innovations)
    label = f"point-optimal, trend={trend!r}" + ("" if regressors is None else " and regressors")
    if r2 is not None:
        label += f", r2={'traced' if options.is_traced(r2) else r2}, covariate_trend={w_trend!r}"
    settings = settings_of(None, c=c, level=level)
    study = Study("Power envelope", label, nobs, 0, str(process), settings, envelope=True)
    if method == "simulate":
        process._check_root(nobs, c)
        run = parse_run(int(nobs), goal.reps, key, threads, progress, mesh, dtype)
        z = deterministics(int(nobs), trend, regressors)
        settings = settings_of(run, c=c, level=level, **goal.settings())
        study = study._replace(reps=run.reps, settings=settings)
        task = _EnvelopeTask(z, TERMS[trend], process, c.reshape(-1), level)
        figures, *_ = outcome = solve(task, goal, resumable(run, checkpoint, study))
        if goal.is_fixed:
            warn_of_few_paths(level, run.reps, for_quantile=True)
        power, se, value = (a.reshape(c.shape) for a in (*figures[:2], figures.critical_value))
        at_null, study = shift_off_null(c)[1], outcome.recorded_in(study)
        return as_curve(study, c, level, at_null, (power, se, value), figures.curve)

    exact.check_c(c, nobs)
    if isinstance(innovations, StudentT):  # whose score acts as a covariate with a known mean
        r2, w_trend = as_r2(innovations.df), "n"

    def job(length: int) -> Any:
        z = deterministics(length, trend, regressors)
        if r2 is None:
            return ExactPower(z, stationary)
        return WithCovariate(z, deterministics(length, w_trend, None), stationary, r2)

    def compute(c: Numeric) -> AnyArray:
        limit = () if r2 is None else (covariates.LIMIT,)
        return exact.at_length(nobs, lambda n: exact.map_points(job(n), n, c, level), *limit)

    return exact_curve(study, c, level, compute, 1e-6 if r2 is None else 1e-4)


@public
def optimal_cbar(
    nobs: float,
    *,
    power: float = 0.5,
    trend: str = "c",
    level: float = 0.05,
    initial: str | float = "zero",
    regressors: Callable[[np.ndarray], Any] | Any = None,
) -> float:
    """The ``cbar`` whose point-optimal test touches the envelope at this power.

    Args:
        power: The power at which the test is to touch the envelope.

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
            raise ValueError(
                f"power={power} is out of any test's reach with nobs={nobs}; lower it, or "
                "raise nobs"
            )
        near, far = far, max(2 * far, floor)
    return float(brentq(gap, far, near, xtol=1e-7))
