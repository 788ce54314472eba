"""Whether the errors that a result's data seem to have would more than double its test's size.

It is worked out when the result is printed, and on NumPy, so that nothing waits for a compiler.
"""

from typing import Any

import numpy as np

from jaxur.distributions import normal
from jaxur.distributions.procedure import Procedure
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.resampling.series_model import Imposed, Model
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.series import align, screen
from jaxur.runtime.arrays import jnp, on_numpy

_DOUBLE = 0.10
_DRAWS = {"series": 400, "system": 150, "panel": 40}
_EPSILON = float(np.finfo(float).eps)


def _is_uneven(model: Model) -> bool:
    """Whether Inclan and Tiao's (1994) cumulative sum of squares rejects one variance at 5%."""
    squares = model.residuals**2
    squares = squares / np.maximum(squares.sum(1, keepdims=True), 1e-300) * model.length[:, None]
    count = np.cumsum((squares > 0).sum(0))
    drift = np.cumsum(squares.sum(0)) / squares.sum() - count / count[-1]
    return bool(np.sqrt(count[-1] / 2) * np.abs(drift).max() > 1.36)


def _may_be_walks(values: np.ndarray, terms: int) -> bool:
    """Their persistence may then be what a stationarity test is to find, and not its errors'.

    The bounds are about the 4% points of Dickey and Fuller's normalised bias.
    """

    def bias() -> np.ndarray:
        series = screen(*align(jnp.asarray(values.T)), 0, _EPSILON)
        fit = Autoregression(series, terms, 0).fits(0 * series.length)
        return np.asarray(fit.nobs * fit.gamma[0])

    return bool(np.median(on_numpy(bias)) > (-15.5, -23.0)[terms > 1])


def _model(p: Procedure, values: np.ndarray) -> tuple[Model, int] | None:
    """That of some series ``(N, T)``, or None if their errors look independent and even."""
    if p.takes == "system":  # a walk for each series, with the drift that the null may rest on
        imposed = Imposed(1, int(p.trend not in ("n", "rc")), 1, True, 1, _EPSILON, arma=True)
    else:
        imposed = Imposed.of(getattr(p, "unit", p), Scheme("arma-wild"), _EPSILON)
        imposed = imposed._replace(pooled=p.takes == "panel")
    if imposed.period == 0 and _may_be_walks(values, imposed.terms):
        return None
    model = on_numpy(imposed, values)
    plain = not (np.any(model.ar) or np.any(model.ma) or _is_uneven(model))
    return None if plain else (model, imposed.period)


def _statistics(p: Procedure, model: Model, period: int, kept: Any) -> np.ndarray:
    units, size = model.residuals.shape
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (size, units, _DRAWS[p.takes]))
    paths = model._replace(ar=model.ar[:, : np.flatnonzero(model.ar.any(0)).max(initial=-1) + 1])
    y = paths.paths(signs * model.residuals.T[..., None], period)[: model.length.max()]
    if p.takes == "panel":
        panel: Any = p
        y, context = panel.rebuilt(y, kept, model.start), panel.context(model.length, len(y))
        return np.asarray(panel.of_panels(y, model.length, context))
    return np.asarray(p(y[:, 0] if p.takes == "series" else y))


def _is_oversized(p: Procedure, values: np.ndarray, critical: np.ndarray, kept: Any = None) -> bool:
    if (found := _model(p, values)) is None:
        return False
    stat = p.sides.folded(np.atleast_2d(on_numpy(_statistics, p, *found, kept)))
    excess = np.where(p.sides.upper, 1, -1)[..., None] * (stat - np.reshape(critical, (-1, 1)))
    if p.takes == "panel":  # whose statistic is about normal, so that a few draws are enough
        return bool(normal.cdf(np.nanmean(excess) / np.nanstd(excess)) > _DOUBLE)
    # The draws of a system have no relation, which is the null of its first statistic alone.
    return bool(((excess[: 1 if p.takes == "system" else None] > 0).mean(1) > _DOUBLE).any())


def _of_a_panel(p: Any, values: np.ndarray, result: Any) -> bool:
    usable = np.asarray(result.units.status)[: len(values)] == 0
    if usable.sum() < 2:
        return False
    critical, (series, kept) = result.critical_value(), p.parts(values[usable], 0 * usable[usable])
    if len(values) < result.units.status.size:
        if result.pvalue_source != "table":
            return False
        lengths = np.isfinite(series).sum(1)
        critical = p.sides.critical_value(p.law(lengths, values.shape[1]).knots, 0.05)
    return _is_oversized(p, series, critical, kept)


def doubted(p: Procedure, values: np.ndarray, result: Any) -> np.ndarray:
    """The positions in a result's batch whose p-values are in doubt, among those of ``values``."""
    status = np.ravel(result.status)
    if p.takes == "panel":
        return np.flatnonzero(status[0] == 0 and _of_a_panel(p, values, result))
    critical = np.asarray(result.critical_value(), float).reshape(len(status), -1)
    if p.takes == "system":
        whole = values[np.isfinite(values).all(1)].T
        return np.flatnonzero(status[0] == 0 and _is_oversized(p, whole, critical[0]))
    pairs = zip(values, status, critical, strict=False)
    return np.flatnonzero([not bad and _is_oversized(p, y[None], value) for y, bad, value in pairs])
