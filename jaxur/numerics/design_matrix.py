"""Test regressions written out row by row, for those who want to look at them."""

from typing import NamedTuple

from jax import Array

from jaxur.numerics.masks import lagged, rows
from jaxur.numerics.series import Series
from jaxur.runtime.arrays import jnp

TREND_LABELS = ("constant", "trend", "trend squared")


class Design(NamedTuple):
    y: Array  # (T, B)
    columns: dict[str, Array]  # each broadcasts to (T, B). One that a series does not use is NaN.
    first: Array  # (B,), the first row of the sample


def lag_columns(change: Array, lags: Array, bound: int) -> dict[str, Array]:
    return {
        f"lag {j}": jnp.where(lags[None] >= j, lagged(change, j), jnp.nan)
        for j in range(1, bound + 1)
    }


def trend_columns(y: Array, terms: int) -> dict[str, Array]:
    """Return the labelled powers of t, where the first observation has t = 0."""
    return {
        label: rows(len(y)).astype(y.dtype) ** i for i, label in enumerate(TREND_LABELS[:terms])
    }


def dickey_fuller_design(series: Series, terms: int, lags: Array, bound: int) -> Design:
    change = series.differences()
    columns = trend_columns(change, terms) | {"level": lagged(series.values, 1)}
    return Design(change, columns | lag_columns(change, lags, bound), lags + 1)
