"""Long searches over dates or windows, cut into calls that Ctrl-C can come between.

Nothing stops compiled code once it runs. So a long search runs on NumPy, which does its few passes
over the data, and hands the loop over dates or windows to compiled code a part at a time.
"""

import contextvars
import logging
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from jaxur.runtime import small_calls
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.platform import accelerated
from jaxur.runtime.threads import cores, for_each

Value = TypeVar("Value")

SECONDS_A_CALL = 0.25
_ANNOUNCED, _HOPELESS = 60, 6 * 3600  # seconds

_ACTIVE = contextvars.ContextVar("jaxur cuts a search into calls", default=False)
_log = logging.getLogger("jaxur")


class Search(NamedTuple):
    """The cost of a test's loop over dates or windows. A long loop is cut while ``is_active``."""

    seconds: Callable[[int], float]  # about what a series of this length takes on one core
    shortcut: str = "test a shorter stretch, or data of a lower frequency"
    lanes: int = 1  # the series that its loop needs to fill a core's vector units

    def series_in_a_call(self, length: int) -> int:
        """Return how many series one call can search: a power of two, or 0 if it must be cut.

        A GPU's loops are never cut.
        """
        if accelerated():
            return 2**30
        fitting = int(SECONDS_A_CALL / max(self.seconds(length), 1e-9))
        return 1 << fitting.bit_length() - 1 if fitting >= self.lanes else 0

    def weigh(self, test: object, length: int) -> None:
        """Refuse a series that is hopelessly long, and say what a very long one will take."""
        seconds, what = self.seconds(length), f"{test} on {length:,} observations"
        require_time(seconds, what, self.shortcut)
        if seconds / cores() > _ANNOUNCED:
            _log.warning("jaxur: %s takes %s; Ctrl-C stops it.", what, _duration(seconds))


def paths_in_a_call(search: Search | None, length: int, block: int) -> dict[str, Any]:
    """Return a simulation's settings, with its block cut if the test's search would hold it up."""
    most = block if search is None else search.series_in_a_call(length)
    return {"block": block} if most >= block else {"block": max(most, 1), "blocks_in_a_call": 1}


def _duration(seconds: float) -> str:
    seconds /= cores()
    units = (86_400, "days"), (3600, "hours"), (60, "minutes")
    size, unit = next(
        (candidate for candidate in units if seconds >= 2 * candidate[0]), (1, "seconds")
    )
    return f"about {seconds / size:,.0f} {unit} on this machine"


def require_time(seconds: float, what: str, remedy: str) -> None:
    """Refuse work of so many seconds on one core, if all the cores would need many hours."""
    if seconds > _HOPELESS and seconds / cores() > _HOPELESS and not accelerated():
        raise ValueError(f"{what} would take {_duration(seconds)}; {remedy}")


def is_active() -> bool:
    """Return whether a search is being cut into short calls, as it is within ``run``."""
    return _ACTIVE.get()


def run(function: Callable[..., Value], *arguments: Any) -> Value:
    """Run a function on NumPy, and let its search call compiled code."""
    token = _ACTIVE.set(True)
    try:
        outputs: Value = small_calls.run_with_numpy(function, *arguments)
    finally:
        _ACTIVE.reset(token)
    return outputs


def in_parts(
    work: Callable[[Numeric, int], Value], count: int, seconds: float, in_order: bool = False
) -> list[Value]:
    """Call ``work(first, size)`` on all cores, for ``count`` items that take ``seconds`` in all.

    The size is a power of two, so that few are compiled. The last part may run past the count.
    ``in_order`` runs them one after another, for a recursion.
    """
    most = int(min(count * SECONDS_A_CALL / seconds, count))
    size = 1 << max(most.bit_length() - 1, 0)
    outputs: dict[int, Value] = {}

    def one(i: int) -> None:
        outputs[i] = jax.device_get(work(np.int32(i * size), size))

    for_each(one, parts := max(-(-count // size), 1), 1 if in_order else None)
    return [outputs[i] for i in range(parts)]
