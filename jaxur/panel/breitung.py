"""Breitung's panel unit-root test."""

from functools import partial

import numpy as np
from jax import Array

from jaxur.data.panel_input import as_panel
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Key, Test, builder
from jaxur.inference.parsing import applies
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import positive, rows, take
from jaxur.numerics.series import Series
from jaxur.numerics.sums import filtered
from jaxur.numerics.trend import TERMS
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import about_panel, pooled
from jaxur.panel.pooling import (
    Combine,
    Scores,
)
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.panel.unit_tests import unit_adf
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.arrays import jnp


def _measures(series: Series, adf: Estimate, bound: int, *, terms: int) -> list[Array]:
    """Return the sums of level times change and of squared levels, over the changes' variance."""
    drifts, lags, time = terms == 2, adf.lags, rows(len(series.values))
    model = Autoregression.of(series, int(drifts), bound)
    phi = model.coefficients(lags, level=False)[drifts + 1 :]
    u = filtered(model.moments.series().values, phi)  # prewhitened, from the row ``lags`` on
    used = series.inside & (time > lags[None])
    n = positive((series.length - 1 - lags).astype(u.dtype))[None]
    first, last = take(u, lags[None]), take(u, (series.length - 1)[None])
    level = jnp.roll(u, 1, 0)
    change = jnp.where(used, u - level, 0)
    if drifts:
        slope, ahead = (last - first) / n, (series.length[None] - 1 - time).astype(u.dtype)
        squares = jnp.where(used, change - slope, 0) ** 2
        used, ahead = used & (ahead > 0), positive(ahead)
        # Each change less the mean of those after it, and the level less its end-to-end line.
        change = jnp.sqrt(ahead / (ahead + 1)) * (change - (last - u) / ahead)
        level = level - (time - 1 - lags[None]).astype(u.dtype) * slope
    else:
        squares = change**2
    level = jnp.where(used, level - first * (terms > 0), 0)
    variance = positive(squares.sum(0)) / positive(n[0] - 1)
    return [(level * change).sum(0) / variance, (level**2).sum(0) / variance]


def _t_ratio(sums: AnyArray, count: AnyArray, constants: AnyArray = None) -> AnyArray:
    return sums[..., 0] / sums[..., 1] ** 0.5


@builder()
def breitung_test(trend: str, tuning: Lags, panel: Panels) -> Test:
    return pooled(
        unit_adf(trend, tuning),
        Combine(_t_ratio, unadjusted=_t_ratio),
        panel,
        Key("breitung", trend=trend, **tuning.key, **panel.key),
        about_panel("Breitung test", "all units are stationary, with one root"),
        scores=Scores(
            partial(_measures, terms=TERMS[trend]), growth=lambda n: np.array([n, n**2], float)
        ),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int, demean: bool) -> Test:
    options.choice("trend", trend, ("n", "c", "ct"))
    return breitung_test(trend, Lags.parse(lags, max_lags, min_lags), Panels.parse(demean))


@applies(_parse)
def breitung(
    y: PanelLike,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    demean: bool = False,
    pvalue: str | None = "finite",
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
    gaps: str | None = None,
) -> PanelResult:
    """Test that every unit has a unit root by Breitung's (2000) pooled t-ratio, free of bias terms.

    Each unit is prewhitened by an autoregression of its changes (Breitung and Das 2005), with the
    lags of its ADF test. Under ``"c"`` its first level is then taken off. Under ``"ct"`` the levels
    lose the line through their ends, and each change the mean of those after it.

    The arguments are those of ``levin_lin_chu``.

    >>> import numpy as np, jaxur as ju
    >>> y = np.asarray(ju.Panel(20, c=-20).sample(0, 100))
    >>> bool(ju.breitung(y, lags=0).reject())
    True
    """
    test = _parse(trend, lags, max_lags, min_lags, demean)
    return apply_panel_test(test, as_panel(y, data, unit, time), pvalue, gaps=gaps)
