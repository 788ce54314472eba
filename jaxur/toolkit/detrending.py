"""Detrending by OLS and by GLS."""

from typing import Any

from jax import Array

from jaxur.numerics import trend as polynomial
from jaxur.numerics.masks import positive
from jaxur.numerics.regressors import detrended
from jaxur.numerics.trend import CBAR, TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.arrays import jnp, lax
from jaxur.runtime.boundary import public
from jaxur.runtime.pytree import Node
from jaxur.toolkit.running import (
    array,
    as_series,
    regressors_for,
    require_length,
    require_same_index,
    run,
)


def net_of_trend(z: Array, terms: int) -> Array:
    """Return regressors ``(T, k, B)`` of unit size that add to the trend what these do."""
    columns = polynomial.ols_detrend(as_series(z.reshape(len(z), -1)), terms).values
    size = lax.stop_gradient(jnp.abs(columns).max(0))
    is_lost = size < jnp.finfo(z.dtype).eps ** 0.7  # of a column that ``screen`` made of unit size
    return jnp.where(is_lost[None], 0, columns / positive(size)[None]).reshape(z.shape)


class _Detrending(Node):
    terms: int
    by_gls: bool

    def __call__(self, y: Array, z: Array, cbar: Array) -> Array:
        block = max(y.shape[-1], z.shape[-1], len(cbar))
        series = as_series(jnp.broadcast_to(y, (len(y), block)))
        if z.shape[1]:
            c = cbar if self.by_gls else None
            x = detrended(series, self.terms, net_of_trend(z, self.terms), c)
        elif self.by_gls:
            x = polynomial.gls_detrend(series, self.terms, cbar)
        else:
            x = polynomial.ols_detrend(series, self.terms)
        return jnp.where((x.status == 0)[None], x.values / series.scale[None], jnp.nan)


def _detrend(y: Any, trend: str, regressors: Any, cbar: Numeric) -> AnyArray:
    require_same_index(y, regressors=regressors)
    terms, y = TERMS[options.choice("trend", trend, TERMS)], array("y", y)
    z = regressors_for(regressors, len(y), trend)
    require_length("y", len(y), terms + z.shape[1] + 1)
    return run(_Detrending(terms, cbar is not None), y, z, 0.0 if cbar is None else cbar)


@public
def ols_detrend(y: AnyArray, trend: str = "c", *, regressors: Any = None) -> AnyArray:
    """Return the residuals ``(T,)`` of a series on its deterministic terms.

    Args:
        y: One series ``(T,)``.
        trend: The terms to take off: ``"n"``, ``"c"``, ``"ct"`` or ``"ctt"``.
        regressors: Any further terms, as an array ``(T,)`` or ``(T, k)``, or as a function from the
            times $t/T$ to one. They may be traced, as a break's date is in a search.

    >>> import jaxur as ju
    >>> ju.toolkit.ols_detrend([1, 2, 6])
    array([-2., -1.,  3.])
    """
    return _detrend(y, trend, regressors, None)


@public
def gls_detrend(
    y: AnyArray, trend: str = "c", *, cbar: Numeric = None, regressors: Any = None
) -> AnyArray:
    """Return a series less its terms, as GLS estimates them if the root is 1 + cbar/T.

    Args:
        cbar: By default that of ``dfgls`` for the trend. It may be traced.

    The other arguments are those of ``toolkit.ols_detrend``.

    >>> import jaxur as ju
    >>> ju.toolkit.gls_detrend([1, 2, 6], cbar=0)
    array([0., 1., 5.])
    """
    options.choice("trend", trend, TERMS)
    return _detrend(
        y, trend, regressors, options.number("cbar", CBAR[trend] if cbar is None else cbar)
    )
