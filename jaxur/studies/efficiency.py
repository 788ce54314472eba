"""How far a test falls short of its envelope."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.distributions.normal import quantile
from jaxur.inference import display
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import KeyLike, ProcessLike
from jaxur.runtime.boundary import public
from jaxur.simulation.components import DominantDrift, LocalLevel
from jaxur.simulation.covariates import Covariates
from jaxur.simulation.densities import is_users
from jaxur.simulation.innovations import Gaussian, StudentT
from jaxur.simulation.panels import FactorPanel, Panel
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.studies import exact
from jaxur.studies.envelope import check_design, power_envelope
from jaxur.studies.envelopes.panels import panel_envelope
from jaxur.studies.envelopes.stationarity import stationarity_envelope
from jaxur.studies.power import parse_curve, power_curve
from jaxur.studies.results import PowerCurve
from jaxur.studies.run_options import parse_run
from jaxur.studies.samplers.target import Goal
from jaxur.studies.studied_statistic import Subject, jaxur_test, require_one_statistic

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# The curves' values of c, over the one at which the envelope is one half.
_NEAR = np.array([0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4])
_ROUGH_PATHS = 2048
_FAR = np.array([6, 9, 14, 22, 35])


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Efficiency(display.Printable):
    """A test's size-adjusted power beside its envelope.

    Attributes:
        shortfall: The most by which its power lies below the envelope.
        se: The standard error of that.
        c: Where it does so.
        data_ratio: How many times as many periods it needs for power of one half, against the
            alternative at which the envelope is one half. It is infinite if the test does not
            reach that power within 35 times that c.
        curve, envelope: The two curves.
    """

    shortfall: float
    se: float
    c: float
    data_ratio: float
    curve: PowerCurve
    envelope: PowerCurve

    def to_frame(self) -> "pd.DataFrame":
        """Return a frame with a row for each c: the power, its standard error and the envelope."""
        return self.curve.to_frame().drop(columns="failed").assign(envelope=self.envelope.power)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot the test's power under its envelope. ``style`` goes to matplotlib."""
        return self.curve.plot(self.envelope.plot(ax), **style)

    def _report(self) -> display.Report:
        study = self.curve._study
        facts = {
            "Test": study.label,
            "Process": f"{study.process}, with T = {study.nobs}",
            "Largest shortfall": f"{self.shortfall:.3f} (se {self.se:.3f}), at c = {self.c:.3g}",
            "Data for power of one half": f"{self.data_ratio:.2f} times the envelope's",
        }
        columns = {"c": display.figures(self.curve.c, ".3g")}
        columns |= {
            "power": display.figures(self.curve.power),
            "envelope": display.figures(self.envelope.power),
        }
        return display.Report("Efficiency", facts, columns)


def _start_of(unit: ProcessLike) -> dict[str, Any] | None:
    """Return the envelope's options for a series of this process, or None if it has no envelope."""
    if type(unit) is not LocalToUnity or unit.ar or unit.ma or not isinstance(unit.initial, str):
        return None
    if unit.intercept or unit.slope or unit.drift:
        return None
    return {"initial": unit.initial_variance * (unit.initial == "stationary")}


def _envelope_of(process: Process) -> Callable[..., PowerCurve] | None:
    at_null: Any = process._replace(c=0.0)
    if at_null == LocalLevel():
        return stationarity_envelope
    if type(process) is Covariates and not (process.ar or process.covariate_ar):
        return functools.partial(power_envelope, r2=process.r2)
    if type(process) is Panel and process.share == 1 and process.loading == 0:
        start = _start_of(process.unit)
        if start and getattr(process.unit, "innovations", None) == Gaussian():
            return functools.partial(panel_envelope, process.units, **start)
    if (start := _start_of(process)) and isinstance(at_null.innovations, Gaussian | StudentT):
        return functools.partial(power_envelope, innovations=at_null.innovations, **start)
    if type(process) is LocalToUnity or is_users(process):
        return functools.partial(power_envelope, process=process)
    return None


def _is_of_stationarity(process: Process) -> bool:
    return isinstance(getattr(process, "unit", process), LocalLevel)


def _check_test(test: Any, process: ProcessLike) -> None:
    """Refuse those of jaxur's tests that no envelope bounds, whatever the process."""
    if (parsed := jaxur_test(test)) is None:
        return
    null = parsed.test.null.process
    is_bounded = _envelope_of(null) is not None
    # These also test for the unit roots of a plain series or panel, if they are given one.
    can_be = process is not None and isinstance(null, FactorPanel | DominantDrift)
    if parsed.test.about.labels or not (is_bounded or can_be):
        raise ValueError(
            f"no envelope is known for {parsed.test.name}: efficiency takes a test with one "
            "statistic, of a unit root in a series or a panel, or of the stationarity of a series. "
            "power_curve gives its power at a finite nobs, and power_grid compares that with other "
            "tests'"
        )


def _bound_for(subject: Subject, process: Process) -> Callable[..., PowerCurve]:
    null, envelope = subject.null_process, _envelope_of(process)
    if envelope is None:
        raise ValueError(
            "process must have an envelope: LocalToUnity, your own with a log_density, or else "
            "LocalLevel, Covariates or Panel with independent errors; got "
            f"{process._replace(c=0.0)}. power_curve gives the power under any process"
        )
    if subject.parsed and _is_of_stationarity(process) != _is_of_stationarity(null):
        raise ValueError(
            f"process must be one that {subject.label} tests the null of, as {null} is; "
            f"got {process}"
        )
    return envelope


def _trend_of(subject: Subject, trend: str | None) -> str:
    if trend is not None:
        return str(options.choice("trend", trend, TERMS))
    if subject.parsed is None or subject.parsed.test.null.invariant_terms is None:
        raise ValueError(
            "trend must name the deterministic terms that your test ignores, such as trend='c'"
        )
    return list(TERMS)[subject.parsed.test.null.invariant_terms]


def _half_way(curve: PowerCurve) -> float:
    """Return the first |c| at which the power is one half.

    The power's normal score is interpolated by a monotone cubic.
    """
    from scipy.interpolate import PchipInterpolator

    scores = quantile(np.clip(np.asarray(curve.power), 1e-6, 1 - 1e-6))
    roots = PchipInterpolator(np.abs(curve.c), scores).solve(0, extrapolate=False)
    return float(roots[0]) if len(roots) else math.inf


@public
def efficiency(
    test: Callable[..., Any],
    nobs: float,
    *,
    process: Process | None = None,
    trend: str | None = None,
    level: float = 0.05,
    tail: str | None = None,
    target_se: float = 0.003,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Efficiency:
    """A test's largest shortfall from its envelope, and how much more data it needs.

    Its size-adjusted power is simulated at twelve values of c, up to four times the one at which
    the envelope is one half, and further if the test needs it. The data that it needs follow from
    the c at which its own power is one half, in a second run at up to twice the length.

    Args:
        test: A unit-root, stationarity or panel test of jaxur's, a ``functools.partial`` of one,
            or your own function of a path.
        nobs: The length of the series, or ``math.inf`` for the limit.
        process: It settles the envelope. By default it is the test's own null. Give
            ``LocalToUnity(initial="stationary")``, ``LocalToUnity(innovations=StudentT(5))``,
            ``LocalToUnity(ma=-0.5)``, ``Covariates(r2=0.5)``, ``Panel(20)`` or your own process
            for those bounds.
        trend: The envelope's deterministic terms. By default those that the test ignores. A test
            of your own needs it.
        target_se: The standard error of each power.

    The other arguments are those of ``power_curve``.

    >>> import functools, jaxur as ju
    >>> found = ju.efficiency(functools.partial(ju.adf, lags=0), 100)
    >>> round(found.shortfall, 1), round(found.data_ratio)
    (0.4, 2)
    """
    nobs, level = exact.parse_nobs(nobs), options.probabilities("level", level, 0)
    options.require("level", level, level < 0.5, "below one half")
    if options.is_traced(level, key, process):
        raise ValueError("efficiency does not run under jit, vmap or grad; power_curve does")
    _check_test(test, process)
    subject, process = parse_curve(test, process, nobs, tail, True)
    require_one_statistic(subject, process, nobs)
    run = {"target_se": target_se, "key": key, "threads": threads, "progress": progress}
    bound = functools.partial(
        _bound_for(subject, process), trend=_trend_of(subject, trend), level=level
    )
    sign, rough = 1 if isinstance(process, LocalLevel) else -1, bound
    Goal.parse(target_se, None, None)  # these refuse a bad option before any work
    parse_run(1, 1, key, threads, progress)
    if (innovations := bound.keywords.get("innovations", Gaussian())) != Gaussian():
        initial = exact.parse_initial(bound.keywords["initial"])
        check_design(nobs, "simulate", initial, innovations, None)
        rough, bound = functools.partial(bound, innovations=None), functools.partial(bound, **run)
    if "process" in bound.keywords:  # which may have to be simulated
        rough, bound = functools.partial(bound, reps=_ROUGH_PATHS), functools.partial(bound, **run)

    def within(c: np.ndarray, length: float) -> np.ndarray:
        """Turn sizes of c into values of c with the alternative's sign and no negative root."""
        return c if sign > 0 else -np.unique(np.minimum(c, length)) + 0.0

    def curve_of(length: float, c: np.ndarray) -> PowerCurve:
        return power_curve(test, length, c, process=process, level=level, tail=tail, **run)

    start = 0.02 if isinstance(process, Panel) else 0.25
    unit = _half_way(rough(nobs, within(np.geomspace(start, 64, 12), nobs)))
    options.require(
        "nobs", nobs, unit < math.inf, "large enough for some test to have power of a half"
    )
    curve = curve_of(nobs, c := within(unit * _NEAR, nobs))
    if _half_way(curve) == math.inf:
        curve = curve_of(nobs, c := within(unit * np.r_[_NEAR, _FAR], nobs))
    envelope = bound(nobs, c)
    envelope_half_way, test_half_way = _half_way(envelope), _half_way(curve)
    if 1.1 * envelope_half_way < test_half_way < math.inf and nobs < math.inf:
        longer = round(
            nobs * min(test_half_way / envelope_half_way, 2)
        )  # past which that c hardly moves
        test_half_way = _half_way(
            curve_of(
                longer, within(test_half_way * np.array([0, 0.5, 0.7, 0.85, 1, 1.2, 1.6]), longer)
            )
        )
    gaps = np.asarray(envelope.power - curve.power)
    i = int(gaps.argmax())
    se = float(np.hypot(curve.se[i], envelope.se[i]))
    return Efficiency(
        float(gaps[i]), se, float(c[i]), test_half_way / envelope_half_way, curve, envelope
    )
