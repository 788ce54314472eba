"""Bootstrap p-values."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

from jaxur.distributions import few_draws
from jaxur.inference import evidence
from jaxur.inference.display import as_text
from jaxur.inference.gaps import without_gaps
from jaxur.inference.resampling.draws import resampled
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.result import TestResult
from jaxur.numerics.status import silenced
from jaxur.runtime import options
from jaxur.runtime.aliases import DataLike, KeyLike
from jaxur.runtime.boundary import public
from jaxur.studies.run_options import parse_run
from jaxur.studies.studied_statistic import jaxur_test

# The options for the user's data alone
_NOT_OF_A_DRAW = ("x", "data", "unit", "time", "exog", "paired", "axis", "pvalue", "gaps")


@public
def bootstrap(
    test: Callable[..., TestResult],
    y: DataLike,
    *,
    method: str = "sieve-wild",
    block_length: int | None = None,
    reps: int = 1999,
    key: KeyLike = 0,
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
            ``"arma-wild"`` is ``"sieve-wild"`` with a moving-average term and less bias.
            ``"auto-wild"`` chooses among more ARMA models, seasonal ones too, and is what
            ``pvalue="robust"`` uses. ``"gaussian-wild"`` is ``"wild"`` with standard normal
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
    draw_options = {name: value for name, value in given.items() if name not in _NOT_OF_A_DRAW}
    parsed = jaxur_test(
        functools.partial(options.unwrapped(test), **draw_options) if given else test
    )
    if parsed is None:
        raise ValueError(
            "test must be one of jaxur's tests that take pvalue=, or a functools.partial of one"
            + (
                "; for a known vector, bootstrap adf on that combination"
                if "vector" in given
                else "; custom_test makes one of your own statistic"
            )
        )
    built, run = parsed.test, parse_run(1, reps, key, threads, progress)
    few_draws.warn_of_reps(run.reps)
    observed = test(y, pvalue=None)
    units = getattr(observed, "units", observed)
    if scheme.block is not None:
        room = (units.nobs >= 3 * scheme.block) | (units.status != 0)
        options.require("block_length", block_length, room, "at most a third of each series")
    scheme = scheme.for_test(built)
    with silenced():  # the test has said what there is to say of the data
        batch, inputs = built.kind.read(y, given)
        batch, inputs = without_gaps(built, batch, given.get("gaps"), *inputs)
    result = resampled(built.for_batch(batch), scheme, batch, observed, run, *inputs)
    chosen = {} if block_length is None else {"block_length": block_length}
    chosen |= {"key": key} if options.is_integer(key) and key != 0 else {}
    shown = ", ".join(filter(None, (result._about.options, as_text(chosen))))
    result = dataclasses.replace(result, _about=result._about._replace(options=shown))
    return evidence.remark(result, evidence.remarks_of(observed))


vars(bootstrap)["_bootstraps"] = bootstrap  # so that a study knows a partial of it
