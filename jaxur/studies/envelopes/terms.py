"""The deterministic terms that the tests under an envelope ignore."""

from typing import Any

import numpy as np

from jaxur.data.regressors import require_independent
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.precision import namespace


def deterministics(nobs: int, trend: str, regressors: Any) -> AnyArray:
    """Return the trend's terms and the user's regressors, as a matrix ``(nobs, k)``."""
    z = np.linspace(-1, 1, nobs)[:, None] ** np.arange(TERMS[trend])
    if regressors is not None:
        columns = regressors(np.arange(1, nobs + 1) / nobs) if callable(regressors) else regressors
        columns = options.numbers(
            "regressors", columns * 1.0 if hasattr(columns, "shape") else columns
        )
        if columns.ndim not in (1, 2) or len(columns) != nobs:
            raise ValueError(
                f"regressors must have shape ({nobs},) or ({nobs}, k); got {columns.shape}"
            )
        xp, columns = namespace(columns), columns.reshape(nobs, -1)
        z = xp.concatenate(
            [z, columns / xp.maximum(xp.abs(columns).max(0, keepdims=True), 1e-30)], 1
        )
    options.require("nobs", nobs, nobs >= z.shape[1] + 3, f"at least {z.shape[1] + 3} here")
    if regressors is not None and not options.is_traced(z):
        require_independent(np.asarray(z)[:, TERMS[trend] :], trend)
    return z
