"""What the tests with a smooth break, as one sine and one cosine, share."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import About, Key
from jaxur.inference.findings import Findings
from jaxur.inference.result import TestResult
from jaxur.numerics.masks import rows
from jaxur.numerics.regressors import detrended, waves
from jaxur.numerics.series import Series
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.arrays import jnp, lax, vmap

Frequencies = tuple[float, ...]
USUAL = (1, 2, 3, 4, 5)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FourierResult(TestResult):
    """A ``TestResult`` of a test with a sine and a cosine.

    Attributes:
        frequency: Their number of cycles in the sample, as given or chosen. NaN where there is no
            statistic.
    """

    frequency: AnyArray

    def _columns(self) -> dict[str, np.ndarray]:
        return super()._columns() | {"frequency": np.ravel(self.frequency)}


def report(findings: Findings, *_: Any) -> Findings:
    return findings._replace(build=FourierResult)


def parse_frequency(frequency: Any) -> Frequencies:
    """Return the frequencies to choose among, in rising order and as integers where they are."""
    values = options.numbers("frequency", USUAL if frequency is None else frequency, 1)
    is_valid = not options.is_traced(values) and values.size > 0 and (values >= 0.1).all()
    options.require("frequency", frequency, is_valid, "one or more fixed numbers of at least 0.1")
    return tuple(int(k) if k.is_integer() else k for k in np.unique(values).tolist())


def as_option(frequencies: Frequencies) -> Any:
    return frequencies if frequencies[1:] else frequencies[0]


def about(key: Key, title: str, null: str, alternative: str) -> About:
    """Word a printout, in which a list of frequencies has no spaces, as one option."""
    frequency = str(key.options["frequency"]).replace(" ", "")
    return About(title, null, alternative, options=key.options | {"frequency": frequency})


def with_waves(needs: Needs, frequencies: Frequencies) -> Needs:
    """Return ``needs`` for series in which the fastest wave has over two observations a cycle."""
    fewest = math.floor(2 * frequencies[-1]) + 1
    return needs.but(
        min_length=lambda order: max(needs.min_length(order), fewest),
        width=lambda order: 2 + len(frequencies),
        effort=lambda length: len(frequencies),
        chooses=len(frequencies) > 1,
        one_pass=None,
    )


def best_wave(
    series: Series, frequencies: Frequencies, misfit: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Return the place of the frequency whose wave leaves the least ``misfit``, and that wave."""
    each = waves(series, frequencies)
    if len(frequencies) == 1:
        return jnp.zeros_like(series.status), each[0]
    place = jnp.argmin(lax.stop_gradient(vmap(misfit)(each)), 0).astype(jnp.int32)
    chosen = (jnp.where((place == i)[None, None], wave, 0) for i, wave in enumerate(each))
    return place, functools.reduce(jnp.add, chosen)


def with_frequency(estimate: Estimate, frequencies: Frequencies, place: Array) -> Estimate:
    values = jnp.asarray(frequencies, estimate.stat.dtype)[:, None]
    frequency = jnp.where(rows(len(frequencies)) == place[None], values, 0).sum(0)
    return estimate._replace(details={"frequency": frequency})


def less_the_wave(
    series: Series, terms: int, frequencies: Frequencies, c: Numeric = None
) -> tuple[Series, Array]:
    """Take off the trend and the best wave, by OLS or by GLS at c. Also return the wave's place."""

    def rss(z: Array) -> Array:
        x = detrended(series, terms, z, c)
        return x.sum_of_squares() if c is None else (x.differences() ** 2).sum(0)

    place, z = best_wave(series, frequencies, rss)
    return detrended(series, terms, z, c), place
