"""What can be wrong with a series."""

import contextlib
import contextvars
import enum
import inspect
import warnings
from collections.abc import Iterator

import numpy as np
from jax import Array

from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import jnp
from jaxur.runtime.options import is_traced


class Status(enum.IntEnum):
    """Why a series has no statistic. ``Status(code).message`` says what to do about it.

    docs/tests.md lists the statuses, under its heading on bad data.
    """

    OK = 0
    GAP = 1
    NON_FINITE = 2
    TOO_SHORT = 3
    DEGENERATE = 4
    COLLINEAR = 5
    NOT_CONVERGED = 6
    UNDEFINED = 7
    OUTLIER = 8
    NOT_TESTED = 9

    @property
    def message(self) -> str:
        return explanation(self)


FEWER_LAGS = "use fewer lags or trend terms"
_MESSAGES = {
    Status.OK: "the statistic was computed",
    Status.GAP: (
        "it has a gap (NaN between observations); fill it or use one unbroken stretch, or give a "
        "test gaps='skip' or gaps='longest'"
    ),
    Status.NON_FINITE: "it has a non-finite (infinite) value; look for a log or a division of zero",
    Status.TOO_SHORT: "it is too short for these options",
    Status.DEGENERATE: (
        "it is degenerate (a constant, a straight line, a single step, or an exact fit of the "
        "test regression), so there is no noise to test"
    ),
    Status.COLLINEAR: (
        "its regressors are collinear, as when it is flat for most of the sample or repeats "
        "another series; use fewer lags or fewer series"
    ),
    Status.NOT_CONVERGED: "no maximum of its likelihood was found; use lower orders",
    Status.UNDEFINED: (
        "the custom statistic is not finite for it, or it is padded under jit, vmap or grad, where "
        "a custom test or one with regressors takes whole series only"
    ),
    Status.OUTLIER: (
        "one of its values dwarfs all the others, as a typing error or a code for a missing value "
        "does; correct that value, or test the stretch before or after it"
    ),
    Status.NOT_TESTED: "it is a pair of series from different groups, which a screen leaves out",
}


def explanation(status: Status, remedy: str = FEWER_LAGS) -> str:
    """Say what is wrong with a series. ``remedy`` is what lets the caller take a shorter one."""
    return _MESSAGES[status] + f"; {remedy}" * (status == Status.TOO_SHORT)


class DataWarning(UserWarning):
    """Some series or simulated paths gave no statistic, or the data seem to be misread."""


_BETWEEN = ("jaxur", "functools")  # the packages whose frames a warning skips

REPORTING = contextvars.ContextVar("jaxur reports bad series", default=True)


@contextlib.contextmanager
def silenced(is_on: bool = True) -> Iterator[None]:
    """Give bad series their status and nothing more, for a caller that reports them itself."""
    token = REPORTING.set(REPORTING.get() and not is_on)
    try:
        yield
    finally:
        REPORTING.reset(token)


def warn(message: str) -> None:
    """Issue a ``DataWarning`` that points at the line which called jaxur."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _BETWEEN:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def flag(status: Array, condition: Array, code: Status | Array) -> Array:
    """Record ``code`` where ``condition`` holds. An earlier fault is kept."""
    code = jnp.int32(code.value) if isinstance(code, Status) else code
    return jnp.where((status == 0) & condition, code, status)


def first_fault(status: Array, later: Array) -> Array:
    """Return ``status`` where it records a fault, and ``later`` elsewhere."""
    return flag(status, later != 0, later)


def report_failures(failed: Numeric, paths: int, consequence: str, field: str = "failed") -> None:
    """Warn if some simulated paths gave no statistic, unless their count is traced."""
    if not is_traced(failed) and np.any(failed):
        warn(
            f"{int(np.max(failed)):,} of {paths:,} paths gave no statistic (see .{field}); "
            + consequence
        )
