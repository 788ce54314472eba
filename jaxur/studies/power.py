"""Power curves."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array

from jaxur.core import options
from jaxur.distributions import curve, null
from jaxur.simulation.processes import Process
from jaxur.studies.rejections import Threshold, parse_c, rejection_rates, simulated_threshold
from jaxur.studies.results import PowerCurve, Study
from jaxur.studies.subject import Subject, parse_process, parse_run, parse_test, report_failures


def _own_critical_value(subject: Subject, nobs: int, level: Any) -> Any:
    if subject.request is None:
        raise ValueError(
            "critical_value must be given for the raw power of your own function; "
            "or use size_adjusted=True"
        )
    procedure, pvalue = subject.request
    if pvalue == "asymptotic":
        law = null.asymptotic(procedure)
    else:
        law = null.finite(procedure, np.asarray(nobs))
    return curve.quantile(law.knots, level, procedure.positive, subject.tail == "right")


def power_curve(
    test: Callable[..., Any],
    nobs: int,
    c: Any,
    *,
    level: float = 0.05,
    process: Process | Callable[..., Array] | None = None,
    size_adjusted: bool | None = None,
    critical_value: Any = None,
    tail: str | None = None,
    reps: int = 100_000,
    key: Any = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> PowerCurve:
    """Simulate a test's rejection rate at each root 1 + c/T. All values of c share their draws.

    Args:
        c: One local parameter or several, negative under stationarity.
        level: The level of the test.
        process: As in ``simulate``. Its own ``c`` is replaced, so a function must be
            ``(key, nobs, c) -> path``.
        size_adjusted: If true, the critical value is simulated from ``reps`` more paths of the
            process at c = 0. If false the power is raw: the test rejects as it would on data, by
            its own ``pvalue`` option, so that c = 0 gives its true size. True by default, unless
            ``critical_value`` is given.
        critical_value: Reject beyond this value.
        tail: As in ``critical_values``.

    The other arguments are those of ``simulate``.

    >>> import functools, jaxur as ju
    >>> test = functools.partial(ju.dfgls, lags=0)
    >>> ju.power_curve(test, 100, [-7, -20], reps=20_000).power.round(1)
    array([0.4, 1. ])
    """
    nobs = options.integer("nobs", nobs, 1)
    c, level = parse_c(c), options.probabilities("level", level, 0)
    subject = parse_test(test, nobs, tail)
    process = parse_process(process, subject)
    if "c" not in vars(process):
        raise ValueError("process must have a parameter c, which the curve varies")
    run = parse_run(nobs, reps, key, threads, progress)
    if size_adjusted not in (True, False, None):
        raise ValueError(f"size_adjusted must be True or False; got {size_adjusted!r}")
    if critical_value is not None:
        if size_adjusted:
            raise ValueError("critical_value cannot be given with size_adjusted=True")
        threshold = Threshold.known(options.numbers("critical_value", critical_value))
    elif size_adjusted is False:
        threshold = Threshold.known(_own_critical_value(subject, nobs, level))
    else:
        threshold = simulated_threshold(subject, process, nobs, level, run)
    found = rejection_rates(subject, process, nobs, c.reshape(-1), threshold, run)

    if not options.is_traced(found):
        worst = max(np.max(found.failed), np.max(threshold.failed))
        report_failures(worst, run.reps, "they do not count as rejections")
    raw = size_adjusted is False or critical_value is not None
    title = "Raw power" if raw else "Size-adjusted power"
    study = Study(title, subject.label, nobs, run.reps, str(process._replace(c=0.0)))
    power, se, failed = (a.reshape((*a.shape[:-1], *c.shape)) for a in found[:3])
    return PowerCurve(failed, study, c, power, se, found.critical_value, level)
