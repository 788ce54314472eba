"""Panels of series, independent or with a common factor."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxur.runtime import options
from jaxur.simulation import draws
from jaxur.simulation.processes import LocalToUnity, Process


class Panel(Process):
    """``units`` draws of one process, as a panel ``(units, nobs)``. The default is random walks.

    Args:
        c: The local parameter of the first ``share`` of the units. The rest have c = 0.
        unit: The process of each unit, such as ``LocalToUnity(ar=0.5)``, or ``LocalLevel()`` for
            the null of ``hadri``. Its own ``c`` is replaced.
        loading: The mean loading on a common factor. Each panel draws its loadings uniformly from
            zero to twice this. The factor is one more draw of ``unit``, which enters each unit at
            that unit's own c, as in Pesaran (2007).

    >>> import jaxur as ju
    >>> ju.Panel(20, c=-10, share=0.25, loading=1).sample(0, 100).shape
    (20, 100)
    """

    units: int = 10
    c: float = 0.0
    share: float = 1.0
    loading: float = 0.0
    unit: Process = LocalToUnity()

    def __post_init__(self) -> None:
        self._set(units=options.integer("units", self.units, 1))
        self._set(**{k: options.number(k, getattr(self, k)) for k in ("c", "share", "loading")})
        options.require("share", self.share, (self.share >= 0) & (self.share <= 1), "from 0 to 1")
        usable = isinstance(self.unit, Process) and "c" in vars(self.unit)
        options.require("unit", self.unit, usable, "a process with a parameter c")

    def sample(self, key: Any, nobs: int) -> Array:
        nobs = options.integer("nobs", nobs, 1)
        return self._path(self._shocks(draws.as_key(key), nobs), nobs)

    def _shocks(self, key: Array, nobs: int) -> Any:
        def shocks(key: Array) -> Any:
            return self.unit._steps()._shocks(self.unit, key, nobs)

        own, common, loadings = draws.split(key, 3)
        each = jax.vmap(shocks)(draws.split(own, self.units))
        uniform = draws.uniform(loadings, self.units)
        return each, shocks(common), uniform

    def _path(self, shocks: Any, nobs: int) -> Array:
        def path(shock: Any, c: Any) -> Array:
            return jnp.asarray(
                self.unit._steps()._path(self.unit._replace(c=c), shock, nobs), float
            )

        own, common, uniform = shocks
        moved = jnp.arange(self.units, dtype=float) + 0.5 < self.share * self.units
        factor = jnp.where(moved[:, None], path(common, self.c)[None], path(common, 0.0)[None])
        loadings = 2 * self.loading * uniform.astype(float)
        return jax.vmap(path)(own, jnp.where(moved, self.c, 0)) + loadings[:, None] * factor
