"""The standard normal law. SciPy is slow to import, so a few values do without it."""

import math
from typing import Any

import numpy as np

from jaxur.runtime.aliases import AnyArray, ArrayLibrary, Numeric
from jaxur.runtime.precision import namespace

_FEW = 256


def special(xp: ArrayLibrary) -> Any:
    """Return the module of special functions for arrays of this library."""
    if xp is np:
        import scipy.special

        return scipy.special
    import jax.scipy.special

    return jax.scipy.special


def cdf_of_number(x: float) -> float:
    return math.erfc(-x * 0.5**0.5) / 2


def cdf(x: Numeric) -> AnyArray:
    if (xp := namespace(x)) is np and np.size(x) <= _FEW and np.result_type(x) == np.float64:
        return np.reshape([cdf_of_number(one) for one in np.ravel(x).tolist()], np.shape(x))
    return special(xp).ndtr(x)


def quantile(p: Numeric) -> AnyArray:
    if (xp := namespace(p)) is np and np.size(p) <= _FEW and np.all((p > 0) & (p < 1)):
        from statistics import NormalDist

        return np.reshape([NormalDist().inv_cdf(one) for one in np.ravel(p).tolist()], np.shape(p))
    return special(xp).ndtri(p)
