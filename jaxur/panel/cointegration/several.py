"""A test's statistics by name, and all of them in one result."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

from jaxur.distributions.sides import Sides
from jaxur.inference import evidence
from jaxur.numerics.status import silenced
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.precision import namespace


def parse_statistic(statistic: Any, names: Sequence[str]) -> str:
    """Return the one of ``names`` that ``statistic`` stands for, or raise if there is none.

    Capitals, spaces and underscores make no difference.
    """
    if isinstance(statistic, str) and statistic == "all":
        raise ValueError(f"statistic must be one of {options.listing(names)} here, and not 'all'")
    known = {name.lower(): name for name in names}
    if isinstance(statistic, str):
        plain = statistic.lower().replace("_", "-").replace(" ", "-").replace("-pp", "-t")
        statistic = known.get(plain, statistic)
    return str(options.choice("statistic", statistic, names))


def one_or_all(
    statistic: Any, names: Sequence[str], run: Callable[[Any], PanelResult]
) -> PanelResult:
    """Run the test with one statistic, or for ``"all"`` with each, stacked in one result.

    In a stacked result, ``units``, ``lags`` and ``nobs`` are those of the last statistic.
    """
    if not (isinstance(statistic, str) and statistic == "all"):
        return run(statistic)
    last = run(names[-1])
    with silenced():
        results = [*map(run, names[:-1]), last]
    xp, axis = namespace(last.unadjusted), last.unadjusted.ndim

    def stacked(name: str) -> AnyArray:
        parts = [getattr(result, name) for result in results]
        return None if parts[0] is None else xp.stack(parts, axis)

    shown = [part for result in results for part in result._about.options.split(", ")]
    about = last._about._replace(
        options=", ".join(part for part in dict.fromkeys(shown) if "statistic=" not in part),
        sides=Sides(*zip(*(result._about.sides for result in results), strict=True)),
        labels=tuple(names),
        label_kind="statistic",
    )
    deferred = any(result._is_deferred() for result in results)
    fields = {name: stacked(name) for name in ("pvalue", "unadjusted", "_knots")}
    fields["stat"] = fields["unadjusted"] if deferred else stacked("stat")
    together = evidence.carry_over(last, dataclasses.replace(last, _about=about, **fields))
    return together._deferred(functools.partial(stacked, "stat") if deferred else None)
