"""The Bonferroni Q-test of predictability of Campbell and Yogo (2006).

    y_t = a + b x_{t-1} + u_t,    x_t = m + rho x_{t-1} + v_t,    psi(L) v_t = e_t.

If rho were known, the part of u that e explains could be taken out. With d their correlation, w^2
the long-run variance of v, S the sum of squares of the centred x_{t-1}, and k = d sd(u) / w,

    b(rho) = b_ols - k (rho_ols - rho) + k (n - 2) (w^2 - var(v)) / (2 S)

is then normal around b, with sqrt(1 - d^2) times the standard error of OLS. The interval for b is
the union of such intervals, over the values of rho that ``bonferroni.py`` allows.
"""

from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.system_input import join_y_and_x, labels_of
from jaxur.distributions import formulas, normal, nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import InTheLimit
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.assumptions import drift_of_systems, persistent_first_series
from jaxur.inference.findings import Findings
from jaxur.inference.parsing import applies
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.lags import LAG_RULES, FewLags, Lags
from jaxur.numerics.masks import hats, lagged, positive
from jaxur.numerics.moments import Moments
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, first_fault, flag
from jaxur.numerics.system import System
from jaxur.numerics.trend import CBAR, gls_detrend
from jaxur.prediction import bonferroni
from jaxur.prediction.regression import NOT_PREDICTED, Predictions, UsedRows, null_of, y_and_x
from jaxur.prediction.results import CampbellYogoResult
from jaxur.runtime import options
from jaxur.runtime.aliases import DataLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.dickey_fuller import adf_of_moments, fit_with_lags

_ALTERNATIVES = {
    "two-sided": (nulls.BOTH, "it does"),
    "greater": (nulls.RIGHT, "it does, with a positive slope"),
    "less": (nulls.LEFT, "it does, with a negative slope"),
}
_SCORES = -normal.quantile(bonferroni.LEVELS)


def _score(ratios: Array) -> Array:
    """Return the normal score of the least level at which an end of the interval is above zero.

    ``ratios`` has a row for each level: the least b(rho) that it allows, over its standard error.
    """
    spare = ratios - jnp.asarray(_SCORES[:, None], ratios.dtype)
    passed = jnp.clip(spare[:-1] / positive(spare[:-1] - spare[1:]), 0, 1)
    within = (passed * jnp.asarray(np.diff(_SCORES)[:, None], ratios.dtype)).sum(0)
    return _SCORES[0].item() + jnp.minimum(spare[0], 0) + within + jnp.maximum(spare[-1], 0)


def q_statistic(
    systems: System, order: Array, bound: int, *, tuning: Lags, alternative: str, coverage: float
) -> Estimate:
    """Return the statistic, with the interval among its details. ``order`` bounds the lags."""
    (y, x), length = y_and_x(systems), systems.length
    series = Series(x[:, 0], length, systems.series.noise[:, 1], systems.status)
    lags, ar = fit_with_lags(series, 1, tuning, order, bound)
    sample, before = UsedRows.between(len(y), lags + 1, length), lagged(x, 1)
    n, changes = sample.nobs(y), series.differences()
    of_y, of_x = sample.regress(y, before), sample.regress(changes[:, None], before)
    e = Autoregression.of(series, 1, bound).residuals(lags)[:, None] if bound else of_x.residuals

    def covariance(a: Array, b: Array) -> Array:
        return (a * b).sum((0, 1)) / positive(n - 2)

    u, v, spread = of_y.residuals, of_x.residuals, sample.centred(before)
    var_u, var_e, squares = (positive(covariance(a, a)) for a in (u, e, spread))
    correlation = covariance(u, e) / jnp.sqrt(var_u * var_e)
    long_run, se = (
        var_e / positive((1 - ar.lag_sum) ** 2),
        jnp.sqrt(var_u / squares / positive(n - 2)),
    )
    pull, error = (
        correlation * jnp.sqrt(var_u / long_run),
        se * jnp.sqrt(positive(1 - correlation**2)),
    )
    at_one = of_y.slopes[0] + pull * (
        (long_run - covariance(v, v)) / (2 * squares) - of_x.slopes[0]
    )

    detrended = gls_detrend(series, 1, CBAR["c"] * series.nobs / n)  # whose root is 1 - 7 / n
    dfgls = adf_of_moments(Moments.of(detrended, 0, bound), Lags("fixed"), lags)
    slopes = at_one[None, None] + (pull / n)[None, None] * bonferroni.ends(dfgls.stat, correlation)
    least, most = slopes.min(0), slopes.max(0)
    above, below = _score(least / error[None]), -_score(-most / error[None])
    both = jnp.maximum(above, 0) + jnp.minimum(below, 0)
    stat = {"two-sided": both, "greater": above, "less": below}[alternative]

    z, units = normal.quantile((1 + coverage) / 2).item(), systems.scale[:, 1] / systems.scale[:, 0]
    shares = hats(_SCORES, jnp.asarray(z, y.dtype))
    usual = jnp.asarray(normal.quantile(np.array([[0.975], [0.025]])), y.dtype)
    c_lower, c_upper = bonferroni.c_at(dfgls.stat, usual)
    details = {
        "coefficient": of_y.slopes[0] * units,
        "se": se * units,
        "lower": (shares @ least - z * error) * units,
        "upper": (shares @ most + z * error) * units,
        "correlation": correlation,
        "root": 1 + ar.gamma / jnp.maximum(1 - ar.lag_sum, 0.01),
        "dfgls": dfgls.stat,
        "c_lower": c_lower,
        "c_upper": c_upper,
        "scale": jnp.sqrt(var_e / var_u) / units,
    }
    status = first_fault(first_fault(ar.status, dfgls.status), of_y.status)
    status = flag(status, 1 - correlation**2 <= jnp.finfo(y.dtype).eps ** 0.6, Status.DEGENERATE)
    return Estimate(stat, lags + 0 * status, length - 1 - lags, status, details=details)


def _doubts(batch: Batch, *_: Any) -> list[str]:
    effect = "The test allows for none, and can then reject much too often; use ivx."
    return persistent_first_series(batch) + drift_of_systems(batch, effect)


def _no_bootstrap(*arguments: Any) -> Any:
    raise ValueError(
        "campbell_yogo has no bootstrap, since its law depends on a root that cannot be estimated "
        "well enough; ivx has one, and takes pvalue='robust'"
    )


@builder()
def campbell_yogo_test(tuning: Lags, alternative: str, coverage: float, dim: int = 2) -> Test:
    if dim != 2:
        raise ValueError(f"campbell_yogo takes one predictor; got {dim - 1}. ivx takes several")
    sides, words = _ALTERNATIVES[alternative]

    def report(findings: Findings, batch: Batch, pvalue: str | None, y: DataLike) -> Findings:
        named: dict[str, Any] = {"coverage": coverage, "variables": labels_of(batch, "y")}
        return findings._replace(build=partial(CampbellYogoResult, **named))

    needs = Needs.of_lags(tuning, 1, width=lambda lags: 8)
    return Test(
        Key("campbell_yogo", **tuning.key, alternative=alternative, coverage=coverage),
        About("Bonferroni Q-test of Campbell and Yogo", NOT_PREDICTED, words),
        partial(q_statistic, tuning=tuning, alternative=alternative, coverage=coverage),
        Predictions.of(dim),
        null_of(dim, sides),
        needs.but(min_length=lambda lags: 2 * lags + 10, order_at=lambda n: tuning.order(n, 4)),
        InTheLimit(formulas.absolute_normal if alternative == "two-sided" else formulas.normal),
        Extras(report=report, resample=_no_bootstrap, assumptions=_doubts),
    )


def _parse(
    lags: int | str, max_lags: int | None, min_lags: int, alternative: str, coverage: float
) -> Test:
    share = options.number("coverage", coverage)
    is_tabled = not options.is_traced(share) and 0.5 <= share <= 0.998
    options.require("coverage", coverage, is_tabled, "from 0.5 to 0.998")
    tuning = FewLags.parse(lags, max_lags, min_lags, LAG_RULES)
    return campbell_yogo_test(
        tuning, options.choice("alternative", alternative, _ALTERNATIVES), share
    )


@applies(_parse, unless=("x",))
def campbell_yogo(
    y: DataLike,
    x: DataLike = None,
    *,
    lags: int | str = "bic",
    max_lags: int | None = None,
    min_lags: int = 0,
    alternative: str = "two-sided",
    coverage: float = 0.9,
    paired: bool | None = None,
    pvalue: str | None = "asymptotic",
    gaps: str | None = None,
) -> CampbellYogoResult:
    r"""Test whether a series near a unit root predicts y, and give an interval for its slope.

    This is the Bonferroni Q-test of Campbell and Yogo (2006), of $b = 0$ in

    $$y_t = a + b x_{t-1} + u_t$$

    The interval runs from ``lower`` to ``upper``. The statistic is the normal score of the least
    one-sided level at which such an interval leaves zero out. So the default interval of 90% leaves
    it out just when the two-sided p-value is below 0.10. The paper's 5% test is
    ``alternative="greater"``.

    The test is made for a predictor near a unit root, with a c from -50 to 5. For one that is far
    from it or that drifts, it rejects much too often, and the result's notes then point to ``ivx``.
    It supposes that the volatility is constant.

    Args:
        y: The series to predict, or a batch ``(..., T)``. With no ``x`` it holds the predictor too,
            as the second column of a frame or of an array ``(..., T, 2)``.
        x: The one predictor, at the same dates as y, since the test lags it itself.
        lags: The lagged differences in the predictor's autoregression, which is one less than the
            paper's p. Or ``"aic"``, ``"bic"`` or ``"hqic"``.
        max_lags: A rule's bound. By default $4 (T/100)^{2/9}$, rounded.
        alternative: The sign of the slope: ``"two-sided"``, ``"greater"`` or ``"less"``.
        coverage: That of the interval, from 0.5 to 0.998. Each end has half of the rest.
        paired: As in ``engle_granger``.
        pvalue: ``"asymptotic"``, which ``"finite"`` gives too, or ``None``.

    >>> import jaxur as ju
    >>> y, x = ju.Predictive(c=-5, slope=0.1, correlation=-0.9).sample(0, 300).T
    >>> fit = ju.campbell_yogo(y, x)
    >>> print(0 < fit.lower < 0.1 < fit.upper)
    True
    """
    test = _parse(lags, max_lags, min_lags, alternative, coverage)
    return apply_test(test, join_y_and_x(y, x, paired), pvalue, y, gaps=gaps)
