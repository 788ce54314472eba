"""Bootstrap p-values."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.analysis.resampling import series_model, system_model
from jaxur.analysis.resampling.null_model import null_model_of
from jaxur.analysis.resampling.schemes import Scheme
from jaxur.cointegration.rank.rank_statistic import Johansen
from jaxur.cointegration.system_jobs import over_systems
from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.data.batch import Batch, as_batch
from jaxur.data.panel_input import as_panel
from jaxur.data.system_input import as_system, joined, with_exog
from jaxur.distributions import null
from jaxur.distributions.procedure import Procedure
from jaxur.inference.parsing import parsed_test
from jaxur.inference.result import TestResult
from jaxur.numerics.status import silenced
from jaxur.panel.panel_procedure import PanelProcedure
from jaxur.runtime import devices, options
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.boundary import public
from jaxur.runtime.memory import require_memory
from jaxur.runtime.platform import accelerated
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised
from jaxur.simulation import engine
from jaxur.studies.run_options import parse_run, report_failures

_NOT_OF_A_DRAW = ("x", "exog", "axis", "pvalue")  # the options that are for the user's data alone


class _Each(Node):
    """The statistics ``(S, ..., B)`` of S models, which share their keys."""

    draws: Callable[[Array, Any], Array]
    models: Any

    def __call__(self, keys: Array) -> Array:
        return lax.map(functools.partial(self.draws, keys), self.models)


class _SeriesDraws(Node):
    procedure: Procedure
    scheme: Scheme
    period: int

    def __call__(self, keys: Array, model: series_model.Model) -> Array:
        model = jax.tree.map(lambda a: a[None], model)
        paths = model.draws(keys, self.scheme, self.period)[:, 0]
        return self.procedure.apply(paths, model.length, float(jnp.finfo(paths.dtype).eps)).stat


class _PanelDraws(Node):
    procedure: PanelProcedure
    scheme: Scheme
    period: int

    def __call__(self, keys: Array, panel: tuple[series_model.Model, Any]) -> Array:
        model, context = panel
        paths = model.draws(keys, self.scheme, self.period)
        return self.procedure.of_panels(paths, model.length, context)


def _flat(tree: Any, shape: tuple[int, ...]) -> Any:
    return jax.tree.map(lambda a: a.reshape(math.prod(shape), *a.shape[len(shape) :]), tree)


def _fitted(unit: Procedure, scheme: Scheme, batch: Batch, status: Any) -> tuple[Any, int]:
    """Each series' model, with no length if it is flagged, and the period of its unit root."""
    values, imposed = batch.values, series_model.Imposed.of(unit, scheme, batch.epsilon)
    if not options.is_traced(values):  # so that many lengths share their compiled code
        more = padded_length(max(values.shape[-1], 64), 4) - values.shape[-1]
        widths = [(0, 0)] * (values.ndim - 1) + [(0, more)]
        values = np.pad(values, widths, constant_values=np.nan)
    model = vectorised(imposed, (values, 1))
    if not options.is_traced(model):
        used = np.flatnonzero(model.ar.reshape(math.prod(status.shape), -1).any(0)).max(initial=-1)
        model = model._replace(ar=model.ar[..., : -(-(used + 1) // 4) * 4])
    length = namespace(model.length).where(status == 0, model.length, 0)
    return model._replace(length=length), imposed.period


def _of_series(p: Procedure, scheme: Scheme, batch: Batch, found: TestResult) -> tuple[_Each, int]:
    model, period = _fitted(p, scheme, batch, found.status)
    size = model.fixed.shape[-1]
    job = _Each(_SeriesDraws(p, scheme, period), _flat(model, found.status.shape))
    return job, size * p.width(int(p.order(size)))


def _of_panels(p: PanelProcedure, scheme: Scheme, batch: Batch, found: Any) -> tuple[_Each, int]:
    model, period = _fitted(p.unit, scheme, batch, found.units.status)
    if not (scheme.wild or options.is_traced(model)):
        spans = np.where(model.length > 0, model.start * model.fixed.shape[-1] + model.length, 0)
        if ((spans > 0) & (spans != spans.max(-1, keepdims=True))).any():
            raise ValueError(
                f"method={scheme.method!r} moves whole periods, and so needs a balanced panel; "
                "use 'sieve-wild' or 'wild'"
            )
    panels = model, p.context(model.length, batch.values.shape[-1])
    job = _Each(_PanelDraws(p.scorer, scheme, period), _flat(panels, found.status.shape))
    return job, math.prod(model.fixed.shape[-2:])


def _of_systems(p: SystemProcedure, scheme: Scheme, y: Any, given: Any) -> tuple[_Each, int]:
    batch = as_system(y) if isinstance(p, Johansen) else joined(y, given.get("x"))
    batch, others = with_exog(batch, given.get("exog"))
    p = p.with_dim(batch.values.shape[-1])
    if isinstance(p, Johansen):
        p = p._replace(model=p.model._replace(exog=others.values.shape[-1]))
    with silenced():
        model = over_systems(system_model.Imposed(p, scheme.sieve), _concrete(batch), others)
    size = model.system.series.values.shape[-1]
    job = _Each(system_model.SystemDraws(p, scheme), _flat(model, model.status.shape))
    return job, size * p.width(int(p.order(size)))


def _concrete(batch: Batch) -> Batch:
    return (
        batch
        if options.is_traced(batch.values)
        else batch._replace(values=np.asarray(batch.values))
    )


def _with_draws(found: TestResult, draws: Any, method: str) -> TestResult:
    xp, sides = namespace(draws, found.stat), found._about.sides
    stat = xp.asarray(found.stat)
    draws = xp.asarray(draws, stat.dtype).reshape(*stat.shape, draws.shape[-1])
    draws = xp.where(xp.isnan(stat)[..., None] | xp.isinf(draws), xp.nan, draws)
    failed = xp.where(xp.isnan(stat), 0, xp.isnan(draws).sum(-1))
    report_failures(failed, draws.shape[-1], "the p-value is from the rest", "draws")
    sign = xp.asarray(np.broadcast_to(np.where(sides.upper, -1, 1), stat.shape), stat.dtype)
    edge = sign * sides.folded(stat) + sides.slack(draws, stat)
    beyond = (sign[..., None] * sides.folded(draws) <= edge[..., None]).sum(-1)
    valid = (~xp.isnan(draws)).sum(-1).astype(stat.dtype)
    pvalue = xp.where(valid > 0, (1 + beyond.astype(stat.dtype)) / (1 + valid), xp.nan)
    source = xp.where(found.status == 0, null.BOOTSTRAP, null.NONE).astype(np.int32)
    about = found._about._replace(
        pvalue="bootstrap", options=f"{found._about.options}, method={method}"
    )
    return dataclasses.replace(found, pvalue=pvalue, _knots=draws, _source=source, _about=about)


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
    of a system. docs/bootstrap.md gives the models.

    Args:
        test: A unit-root, stationarity, cointegration or panel test of jaxur's, or a
            ``functools.partial`` of one.
        y: The data, as the test takes them.
        method: ``"wild"`` gives each residual a random sign, which keeps changes of volatility.
            ``"sieve"`` resamples the residuals of an autoregression, which keeps serial
            correlation. ``"sieve-wild"`` keeps both. ``"block"`` resamples moving blocks.
        block_length: By default 1.75 T^(1/3), rounded up.
        reps: The number of draws. The level is exact if it is a multiple of 1 / (reps + 1).

    The other arguments are those of ``simulate``.

    >>> import functools, numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> r = ju.bootstrap(functools.partial(ju.adf, trend="ct", lags=1), gnp)
    >>> bool(r.reject()), r.draws.shape
    (False, (1999,))
    """
    scheme, given = Scheme.parse(method, block_length), getattr(test, "keywords", {})
    own = {name: value for name, value in given.items() if name not in _NOT_OF_A_DRAW}
    parsed = parsed_test(functools.partial(options.unwrapped(test), **own) if given else test)
    if parsed is None:
        raise ValueError(
            "test must be one of jaxur's tests, or a functools.partial of one"
            + "; for a known vector, bootstrap adf on that combination" * ("vector" in given)
        )
    p, run = parsed.procedure, parse_run(1, reps, key, threads, progress)
    found = test(y, pvalue=None)
    unit, units = (p.unit, found.units) if isinstance(p, PanelProcedure) else (p, found)  # type: ignore[attr-defined]
    if scheme.block is not None:
        room = (units.nobs >= 3 * scheme.block) | (units.status != 0)
        options.require("block_length", block_length, room, "at most a third of each series")
    if scheme.method == "block" and not null_model_of(unit).allows_dynamics:
        scheme = scheme._replace(block=1)
    what = f"the {np.size(found.stat) * run.reps:,} draws' statistics"
    require_memory(32 * np.size(found.stat) * run.reps, what, "use fewer reps or series")
    if isinstance(p, SystemProcedure):
        job, size = _of_systems(p, scheme, y, given)
    else:
        batch = as_panel(y) if isinstance(p, PanelProcedure) else as_batch(y, given.get("axis", -1))
        known = found if options.is_traced(found) else jax.tree.map(np.asarray, found)
        make: Any = _of_panels if isinstance(p, PanelProcedure) else _of_series
        job, size = make(p.for_data(batch.values), scheme, _concrete(batch), known)
    # Few draws of many series waste least in small blocks, and a large panel fills one alone.
    most = 1 if size >= 2**17 else run.reps if accelerated() else 64
    block = min(path_block_size(size), most)
    draws = engine.collect(job, run._replace(block=block, devices=devices.local()))
    return _with_draws(found, draws, scheme.method)
