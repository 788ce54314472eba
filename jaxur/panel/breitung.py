"""Breitung's panel unit-root test."""

from typing import Any

import numpy as np
from jax import Array

from jaxur.data.panel_input import as_panel
from jaxur.distributions.procedure import Estimate
from jaxur.inference.parsing import applies
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import positive, rows, take
from jaxur.numerics.moments import filtered
from jaxur.numerics.series import Series
from jaxur.panel.pooled import Pooled
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp


class Breitung(Pooled):
    name = "breitung"
    title = "Breitung test"

    def measures(self, series: Series, found: Estimate, bound: int) -> list[Array]:
        """The sums of level times change and of squared levels, over the changes' variance."""
        drifts, lags, time = self.terms == 2, found.lags, rows(len(series.values))
        model = Autoregression(series, int(drifts), bound)
        phi = model.coefficients(lags, level=False)[drifts + 1 :]
        u = filtered(model.series.values, phi)  # prewhitened, from the row ``lags`` on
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
        level = jnp.where(used, level - first * (self.terms > 0), 0)
        variance = positive(squares.sum(0)) / positive(n[0] - 1)
        return [(level * change).sum(0) / variance, (level**2).sum(0) / variance]

    def growth(self, length: int) -> np.ndarray:
        return np.array([length, length**2], float)

    def pool(self, sums: Any, count: Any, constants: Any) -> Any:
        return sums[..., 0] / sums[..., 1] ** 0.5

    def unadjusted(self, sums: Any, count: Any) -> Any:
        return self.pool(sums, count, None)

    def hypotheses(self) -> tuple[str, str]:
        return super().hypotheses()[0], "all units are stationary, with one root"


def _procedure(trend: str, lags: int | str, max_lags: int | None, demean: bool) -> Breitung:
    options.choice("trend", trend, ("n", "c", "ct"))
    return Breitung(trend, Lags.parse(lags, max_lags), demean=demean)


@applies(_procedure)
def breitung(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    demean: bool = False,
    pvalue: str | None = "finite",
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
    procedure = _procedure(trend, lags, max_lags, demean)
    return apply_panel_test(procedure, as_panel(y), pvalue)
