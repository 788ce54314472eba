"""Bootstrap p-values."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

from jaxur.cointegration.rank.rank_statistic import Johansen
from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.data.batch import as_batch
from jaxur.data.panel_input import as_panel
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.data.system_input import as_system, joined
from jaxur.distributions import few_draws
from jaxur.distributions.procedure import Procedure
from jaxur.inference.display import as_text
from jaxur.inference.resampling.draws import resampled
from jaxur.inference.resampling.null_model import null_model_of
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.result import TestResult
from jaxur.numerics.status import silenced
from jaxur.panel.panel_procedure import PanelProcedure
from jaxur.runtime import options
from jaxur.runtime.boundary import public
from jaxur.simulation.dispatch import Run
from jaxur.studies.run_options import parse_run
from jaxur.studies.studied_statistic import jaxur_test

_OF_A_PANEL = ("x", "data", "unit", "time")
# The options for the user's data alone
_NOT_OF_A_DRAW = (*_OF_A_PANEL, "exog", "paired", "axis", "pvalue")


def _resampled(
    p: Procedure, scheme: Scheme, y: Any, given: Mapping[str, Any], found: TestResult, run: Run
) -> Any:
    """``given`` holds the test's own arguments, with any further data."""
    if isinstance(p, Johansen):
        return resampled(p, scheme, as_system(y), found, run, given.get("exog"))
    if isinstance(p, SystemProcedure):
        batch = joined(y, given.get("x"), given.get("paired"))
        return resampled(p, scheme, batch, found, run, None)
    with silenced():  # the test has said what there is to say of the data
        if p.takes != "panel":
            batch = as_batch(y, given.get("axis", -1))
        elif p.time_axis == -1:
            batch = as_panel(y)
        else:
            batch = as_panel_of_systems(y, *map(given.get, _OF_A_PANEL))[0]
    return resampled(p.for_data(batch.values), scheme, batch, found, run)


@public
def bootstrap(
    test: Callable[..., TestResult],
    y: Any,
    *,
    method: str = "sieve-wild",
    block_length: int | None = None,
    reps: int = 1999,
    key: Any = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """A test's own result, with p-values and critical values from the bootstrap.

    The draws come from a model of the data with the test's null imposed, and each goes through the
    whole test, lag choice included. The p-value is (1 + the draws as extreme) / (1 + ``reps``), and
    ``draws`` holds their statistics. The units of a panel are redrawn together, as are the series
    of a system. docs/robust.md gives the models.

    Args:
        test: A unit-root, stationarity, cointegration or panel test of jaxur's, or a
            ``functools.partial`` of one.
        y: The data, as the test takes them.
        method: ``"wild"`` gives each residual a random sign, which keeps changes of volatility.
            ``"sieve"`` resamples the residuals of an autoregression, which keeps serial
            correlation. ``"sieve-wild"`` keeps both. ``"block"`` resamples moving blocks.
            ``"arma-wild"`` is ``"sieve-wild"`` with a moving-average term and less bias. It is
            what ``pvalue="robust"`` uses. ``"gaussian-wild"`` is ``"wild"`` with standard normal
            multipliers, as Harvey, Leybourne, Sollis and Taylor (2016) use for bubbles.
        block_length: The periods in a block. By default $1.75 T^{1/3}$, rounded up.
        reps: The number of draws. The level is exact if it is a multiple of 1 / (reps + 1). No
            p-value is less than that, so fewer than 19 draws cannot reject at 5%, and get a
            warning.

    The other arguments are those of ``simulate``.

    >>> import functools, numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> r = ju.bootstrap(functools.partial(ju.adf, trend="ct", lags=1), gnp)
    >>> bool(r.reject()), r.draws.shape
    (False, (1999,))
    """
    scheme, given = Scheme.parse(method, block_length), getattr(test, "keywords", {})
    own = {name: value for name, value in given.items() if name not in _NOT_OF_A_DRAW}
    parsed = jaxur_test(functools.partial(options.unwrapped(test), **own) if given else test)
    if parsed is None:
        raise ValueError(
            "test must be one of jaxur's tests, or a functools.partial of one"
            + (
                "; for a known vector, bootstrap adf on that combination"
                if "vector" in given
                else "; custom_test makes one of your own statistic of a series"
            )
        )
    p, run = parsed.procedure, parse_run(1, reps, key, threads, progress)
    few_draws.warn_of_reps(run.reps)
    found = test(y, pvalue=None)
    unit, units = (p.unit, found.units) if isinstance(p, PanelProcedure) else (p, found)  # type: ignore[attr-defined]
    if scheme.block is not None:
        room = (units.nobs >= 3 * scheme.block) | (units.status != 0)
        options.require("block_length", block_length, room, "at most a third of each series")
    if scheme.method == "block" and not null_model_of(unit).allows_dynamics:
        scheme = scheme._replace(block=1)
    result = _resampled(p, scheme, y, given, found, run)
    chosen = {} if block_length is None else {"block_length": block_length}
    chosen |= {"key": key} if options.is_integer(key) and key != 0 else {}
    shown = ", ".join(filter(None, (result._about.options, as_text(chosen))))
    return dataclasses.replace(result, _about=result._about._replace(options=shown))
