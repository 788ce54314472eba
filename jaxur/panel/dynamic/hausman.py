"""Hausman's test between two estimates of a dynamic panel's long-run slopes."""

import numpy as np

from jaxur.inference.specification_test import SpecificationTest
from jaxur.numerics.least_squares.few import solve
from jaxur.numerics.status import REPORTING, Status, warn
from jaxur.panel.dynamic.result import DynamicPanelResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_given_arrays
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace


@on_given_arrays
def _wald(difference: AnyArray, covariance: AnyArray) -> AnyArray:
    """Return d'V^-1 d, or NaN unless V is positive definite."""
    d = jnp.moveaxis(difference, -1, 0)
    solution, pivots = solve(jnp.moveaxis(covariance, (-2, -1), (0, 1)), d[:, None])
    least = float(jnp.finfo(d.dtype).eps) ** 0.7
    return jnp.where((pivots > least).all(0), (d * solution[:, 0]).sum(0), np.nan)


def _check(consistent: DynamicPanelResult, efficient: DynamicPanelResult) -> None:
    if not all(isinstance(fit, DynamicPanelResult) for fit in (consistent, efficient)):
        raise ValueError(
            "consistent and efficient must be results of mean_group, pooled_mean_group, "
            "dynamic_fixed_effects or cs_ardl"
        )
    first, second = ((f.labels, f.units.names, f._pulls.shape) for f in (consistent, efficient))
    if first != second:
        raise ValueError(
            "consistent and efficient must be fitted to the same units and regressors, in one order"
        )
    if options.is_traced(consistent, efficient):
        return
    if ((consistent.units.status == 0) != (efficient.units.status == 0)).any():
        raise ValueError("one of the fits leaves out a unit that the other has; drop it from both")
    one, other = (np.asarray(f.units.fitted + f.units.residuals) for f in (consistent, efficient))
    size = np.abs(np.nan_to_num(one)).max(-1, keepdims=True)
    if one.shape != other.shape or (np.abs(one - other) > 1e-3 * size).any():
        raise ValueError("consistent and efficient must be fitted to the same y and periods")


@public
def hausman(
    consistent: DynamicPanelResult, efficient: DynamicPanelResult, *, covariance: str = "units"
) -> SpecificationTest:
    """Test that two estimators of a panel's long-run slopes differ only by chance (Hausman 1978).

    A rejection of ``hausman(mean_group(...), pooled_mean_group(...))`` says that the slopes should
    not be pooled. The test has little power, since the mean-group estimate is noisy.

    Args:
        consistent: The fit that holds whether or not the units are alike.
        efficient: The fit that holds only if they are.
        covariance: That of the difference. ``"units"`` takes it from each unit's part in both
            estimates, with Hotelling's F for the p-value. ``"difference"`` is the textbook's
            difference of the two covariances, with a chi-squared p-value. It rejects too often, and
            is NaN if that matrix is not positive definite. ``"sigmamore"`` is what Stata's option
            of that name gives after ``xtpmg``: the first covariance is multiplied by the square of
            the ratio of the fits' mean squared residuals.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.DynamicPanel(30, slope=2, adjustment=-0.5, root=1).sample(0, 200))
    >>> bool(ju.hausman(ju.mean_group(panel), ju.pooled_mean_group(panel)).reject())
    False
    """
    options.choice("covariance", covariance, ("units", "difference", "sigmamore"))
    _check(consistent, efficient)
    size, count = consistent.se, len(consistent.labels)
    xp, down = namespace(size, efficient.se), size[..., None]
    difference, dof = (consistent.coefficients - efficient.coefficients) / size, None
    if covariance == "units":
        pulls, units = (consistent._pulls - efficient._pulls) / down, consistent.count
        dof = xp.asarray(units - count, size.dtype)
        share = xp.where(dof > 0, dof, np.nan) / xp.asarray(xp.maximum(units - 1, 1), size.dtype)
        stat = _wald(difference, pulls @ pulls.mT) * share / count
    else:
        first, second = (f.covariance / down / size[..., None, :] for f in (consistent, efficient))
        if covariance == "sigmamore":
            ratio = xp.asarray(efficient._deviation / consistent._deviation)
            first = first * ratio[..., None, None] ** 4
        stat = _wald(difference, first - second)
    status = xp.where(consistent.status == 0, efficient.status, consistent.status)
    is_singular = (status == 0) & xp.isnan(stat)
    if not options.is_traced(stat) and REPORTING.get() and is_singular.any():
        advice = 'use covariance="units"' if dof is None else "it needs more units than regressors"
        warn(f"the covariance of the difference is not positive definite, so stat is NaN; {advice}")
    status = xp.where(is_singular, np.int32(Status.DEGENERATE), status)
    fits = f"{consistent._title} against {efficient._title.lower()}"
    facts = {
        "Null": "both estimate the same slopes",
        "Fits": fits,
        "Options": f"covariance={covariance}",
    }
    return SpecificationTest._of(stat, count, dof, status, "Hausman test", facts)
