"""The IVX test of predictability of Kostakis, Magdalinos and Stamatogiannis (2015).

    y_t = a + b'x_{t-1} + e_t,    x_t = R x_{t-1} + u_t,    with R diagonal and anywhere up to one.

The instruments z_t = (1 - n^-0.95) z_{t-1} + dx_t are less persistent than x can be, so the Wald
statistic of b = 0 is chi-squared whatever R is. At the horizon K, let Y, X and Z be the sums of K
values in a row, with Y and X less their means. Then

    b = (sum z X')^-1 sum z Y,
    var(sum z Y) = s^2 sum Z Z' - n mean(Z) mean(Z)' (s^2 - W_eu W_uu^-1 W_ue),

where s^2 is the variance of e, and W holds long-run covariances by the Bartlett kernel.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.system_input import join_y_and_x, labels_of
from jaxur.distributions import formulas
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import InTheLimit
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import RIGHT_OF_POSITIVE
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.assumptions import persistent_first_series
from jaxur.inference.findings import Findings
from jaxur.inference.parsing import applies
from jaxur.numerics.least_squares.few import products, solve
from jaxur.numerics.masks import lagged, positive
from jaxur.numerics.recursions import cumulative, first_order
from jaxur.numerics.status import Status, first_fault, flag
from jaxur.numerics.system import System
from jaxur.prediction.regression import NOT_PREDICTED, Predictions, UsedRows, null_of, y_and_x
from jaxur.prediction.results import IVXResult, ivx_result
from jaxur.runtime import options
from jaxur.runtime.aliases import DataLike
from jaxur.runtime.arrays import jnp


def _explained(e: Array, u: Array, bandwidth: Array, bound: int) -> Array:
    """Return W_eu W_uu^-1 W_ue times n. Only the past of e enters W_ue."""
    both, reach = jnp.concatenate([u, e], 1), (bandwidth + 1).astype(e.dtype)[None, None]
    past = sum(jnp.maximum(1 - lag / reach, 0) * lagged(both, lag) for lag in range(1, bound + 1))
    earlier = products(u, past + both / 2)
    cross = earlier[:, -1:] + products(u, e) / 2
    return (cross * solve(earlier[:, :-1] + earlier[:, :-1].swapaxes(0, 1), cross)[0]).sum((0, 1))


def _sums_ahead(x: Array, horizon: int) -> Array:
    """Return x_t + ... + x_{t + horizon - 1} in row t."""
    if horizon == 1:
        return x
    to_the_end = cumulative(x, reverse=True)
    return to_the_end - lagged(to_the_end[::-1], horizon)[::-1]


def ivx_statistic(
    systems: System, order: Array, bound: int, *, horizons: tuple[int, ...]
) -> Estimate:
    """Return the Wald statistics ``(B, horizons)``. ``order`` is the kernel's bandwidth."""
    (y, x), length = y_and_x(systems), systems.length
    sample = UsedRows.between(len(y), 1, length)
    n, before, changes = sample.nobs(y), lagged(x, 1), sample.only(x - lagged(x, 1))
    ols = sample.regress(y, before)
    level = sample.only(before + systems.origin[:, 1:].T[None])  # as the authors, with no constant
    decay = (changes * level).sum(0) / positive((level**2).sum(0))
    e, u = ols.residuals, changes - decay[None] * level
    variance, explained = (e**2).sum((0, 1)) / n, _explained(e, u, order, max(bound, 1)) / n
    z = sample.only(lagged(first_order(-(n**-0.95), changes), 1))

    def at(horizon: int) -> tuple[Array, ...]:
        starts = UsedRows.between(len(y), 1, length - horizon + 1)
        y_sums, x_sums, z_sums = (_sums_ahead(sample.only(a), horizon) for a in (y, before, z))
        moment, spread = products(z, starts.centred(y_sums)), starts.centred(z_sums)
        mean = starts.mean(z_sums)
        noise = variance[None, None] * products(spread, spread)
        noise = noise + (starts.nobs(y) * explained)[None, None] * products(mean, mean)
        unit = jnp.broadcast_to(jnp.eye(len(noise), dtype=y.dtype)[..., None], noise.shape)
        inverse = solve(products(z, starts.centred(x_sums)), unit)[0].swapaxes(0, 1)
        variances = (inverse * products(noise, inverse)).sum(0)
        wald = (moment * solve(noise, moment)[0]).sum((0, 1))
        return wald, products(inverse, moment)[:, 0].T, jnp.sqrt(jnp.maximum(variances, 0)).T

    stat, slopes, se = (jnp.stack(part, 1) for part in zip(*map(at, horizons), strict=True))
    status = flag(first_fault(systems.status, ols.status), ~(se > 0).all((1, 2)), Status.COLLINEAR)
    units, u = systems.scale[:, 1:] / systems.scale[:, :1], sample.centred(u)
    details = {
        "coefficients": slopes * units[:, None],
        "se": se * units[:, None],
        "ols": ols.slopes.T * units,
        "roots": 1 + decay.T,
        "correlations": ((e * u).sum(0) / jnp.sqrt(positive((e**2).sum(0) * (u**2).sum(0)))).T,
    }
    return Estimate(stat, 0 * status, length - min(horizons), status, order + 0 * status, details)


def _report(findings: Findings, batch: Batch, pvalue: str | None, y: DataLike) -> Findings:
    return findings._replace(build=partial(ivx_result, variables=labels_of(batch, "y")))


@builder()
def ivx_test(horizon: int | tuple[int, ...], dim: int = 2) -> Test:
    horizons = horizon if isinstance(horizon, tuple) else (horizon,)

    def statistic(systems: System, order: Array, bound: int) -> Estimate:
        estimate = ivx_statistic(systems, order, bound, horizons=horizons)
        if isinstance(horizon, tuple):
            return estimate
        details = estimate.details or {}
        details |= {name: details[name][:, 0] for name in ("coefficients", "se")}
        return estimate._replace(stat=estimate.stat[:, 0], details=details)

    def bandwidth(length: np.ndarray) -> np.ndarray:
        """Return the largest integer below the cube root of n, as the authors' programs do."""
        return np.floor(np.cbrt(np.maximum(length - 1.5, 0))).astype(int)

    labels = tuple(map(str, horizon)) if isinstance(horizon, tuple) else ()
    return Test(
        Key("ivx", horizon=horizon, predictors=dim - 1),
        About("IVX test of predictability", NOT_PREDICTED, "it does", labels, "horizon"),
        statistic,
        Predictions.of(dim),
        null_of(dim, RIGHT_OF_POSITIVE),
        Needs(lambda order: max(horizons) + dim + 6, None, bandwidth, lambda order: dim**2),
        InTheLimit(partial(formulas.chi_squared, dim - 1)),
        Extras(report=_report, assumptions=lambda batch, *_: persistent_first_series(batch)),
    )


def _parse(horizon: Any) -> Test:
    if np.ndim(horizon) != 1:
        return ivx_test(options.integer("horizon", horizon, 1))
    horizons = tuple(options.integer("horizon", one, 1) for one in horizon)
    are_distinct = 0 < len(set(horizons)) == len(horizons)
    options.require(
        "horizon", horizon, are_distinct, "a number of periods, or a list of distinct ones"
    )
    return ivx_test(horizons)


@applies(_parse, unless=("x",))
def ivx(
    y: DataLike,
    x: DataLike = None,
    *,
    horizon: int | Sequence[int] = 1,
    paired: bool | None = None,
    pvalue: str | None = "asymptotic",
    gaps: str | None = None,
) -> IVXResult:
    r"""Test whether the past of some series predicts y, however persistent they are.

    This is the IVX-Wald test of Kostakis, Magdalinos and Stamatogiannis (2015), of $b = 0$ in

    $$y_t = a + b'x_{t-1} + e_t$$

    The usual t-test rejects far too often if a predictor is near a unit root and its shocks are
    correlated with $e_t$. This one is chi-squared in the limit for any root up to one. It supposes
    that y is serially uncorrelated under the null, as returns nearly are.

    Args:
        y: The series to predict, or a batch ``(..., T)``. With no ``x`` it holds the predictors
            too, as the later columns of a frame or of an array ``(..., T, 1 + k)``.
        x: The predictors at the same dates as y, since the test lags them itself: ``(..., T, k)``,
            a frame, or one in the shape of ``y``. Rows at either end where any series is NaN are
            padding.
        horizon: The periods over which y is summed. Give the values of single periods, and not
            sums of your own. A list gives one statistic for each horizon.
        paired: As in ``engle_granger``.
        pvalue: ``"asymptotic"`` for the chi-squared law, which ``"finite"`` gives too, since the
            exact law depends on the roots. ``"robust"`` is a wild bootstrap, which allows for
            changing volatility. ``None`` gives none.

    >>> import jaxur as ju
    >>> y, x = ju.Predictive(c=-5, slope=0.1, correlation=-0.9).sample(0, 300).T
    >>> fit = ju.ivx(y, x)
    >>> print(fit.coefficients.round(1), fit.reject())
    [0.1] True
    """
    return apply_test(_parse(horizon), join_y_and_x(y, x, paired), pvalue, y, gaps=gaps)
