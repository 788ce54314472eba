"""Panels of series, independent or with common factors, and panels of systems."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxur.numerics.recursions import cumulative, first_order
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike, Numeric, PyTree
from jaxur.runtime.memory import require_memory
from jaxur.simulation import draws
from jaxur.simulation.fields import in_whole_steps
from jaxur.simulation.innovations import Gaussian
from jaxur.simulation.processes import LocalToUnity, Process


class Panel(Process):
    """``units`` draws of one process, as a panel ``(units, nobs)``. The default is random walks.

    Args:
        units: The number of units.
        share: The share of the units that have this ``c``.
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

    _stepwise = ("share",)

    def __post_init__(self) -> None:
        self._set(units=options.integer("units", self.units, 1))
        self._set(**{k: options.number(k, getattr(self, k)) for k in ("c", "share", "loading")})
        options.require("share", self.share, (self.share >= 0) & (self.share <= 1), "from 0 to 1")
        usable = isinstance(self.unit, Process) and "c" in vars(self.unit)
        options.require("unit", self.unit, usable, "a process with a parameter c")

    def sample(self, key: KeyLike, nobs: int) -> Array:
        return self._sample(key, nobs)

    def _root_rate(self) -> int:
        return 0 if self.unit._has_own_sample else self.unit._root_rate()

    def _coarse(self, paths: Array) -> Array:
        return jax.vmap(self.unit._coarse)(paths)

    def _shocks(self, key: Array, nobs: int) -> PyTree:
        def shocks(key: Array) -> PyTree:
            return self.unit._steps()._shocks(self.unit, key, nobs)

        size = self.units * nobs
        require_memory(16 * size, f"a panel of {size:,} values", "lower nobs or units")
        units_key, factor_key, loadings_key = draws.split(key, 3)
        each = jax.vmap(shocks)(draws.split(units_key, self.units))
        uniform = draws.uniform(loadings_key, self.units)
        return each, shocks(factor_key), uniform

    def _moved(self) -> Array:
        """Return whether each unit has the panel's c."""
        share = in_whole_steps(self, "share", "units")
        return jnp.arange(self.units, dtype=float) + 0.5 < share * self.units

    def _of_unit(self, shocks: PyTree, c: Numeric, nobs: int) -> Array:
        return jnp.asarray(self.unit._steps()._path(self.unit._replace(c=c), shocks, nobs), float)

    def _common(self, shocks: PyTree, nobs: int) -> Array:
        at_c, at_zero = (self._of_unit(shocks[1], c, nobs)[None] for c in (self.c, 0.0))
        loadings = 2 * self.loading * shocks[2].astype(float)
        return loadings[:, None] * jnp.where(self._moved()[:, None], at_c, at_zero)

    def _path(self, shocks: PyTree, nobs: int) -> Array:
        of_units = jax.vmap(lambda shock, c: self._of_unit(shock, c, nobs))
        return of_units(shocks[0], jnp.where(self._moved(), self.c, 0)) + self._common(shocks, nobs)

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        if not given and not options.is_traced(self.loading) and self.loading != 0:
            return "it has no closed form unless loading is 0"
        fault: str | None = self.unit._steps()._density_fault(self.unit, nobs, given)
        return fault

    def _log_density_given(self, y: Array, key: Array) -> Array:
        def of_unit(path: Array, c: Array, key: Array) -> Array:
            return self.unit._steps()._log_density_given(self.unit._replace(c=c), path, key)

        own = y - self._common(self._shocks(key, y.shape[1]), y.shape[1])
        keys = draws.split(draws.split(key, 3)[0], self.units)
        return jax.vmap(of_unit)(own, jnp.where(self._moved(), self.c, 0), keys).sum()

    def _log_density(self, y: Array) -> Array:
        of_units = jax.vmap(self.unit._steps()._log_density, (None, 0))
        at_c, at_zero = (of_units(self.unit._replace(c=c), y) for c in (self.c, 0.0))
        # A traced loading cannot be refused. This is NaN unless it is 0, and its slope always is.
        of_factor = jnp.sqrt(-jnp.square(self.loading))
        return jnp.where(self._moved(), at_c, at_zero).sum() + of_factor

    def log_density(self, y: Numeric) -> AnyArray:
        """The logarithm of the joint density of a path, or of each of a batch of panels.

        It needs a ``loading`` of 0, and a ``unit`` that has a density. A traced loading that is not
        0 gives NaN.

        Args:
            y: The paths.
        """
        return self._log_densities(y, self.units, None)


class _BuiltOnPanel(Process):
    """A ``Panel`` of errors, to which something is added."""

    _stepwise = ("share",)

    def _panel(self) -> Panel:
        names = ("units", "c", "share", "loading", "unit")
        return Panel(1)._replace(**{name: vars(self)[name] for name in names if name in vars(self)})

    def __post_init__(self) -> None:
        panel = self._panel()
        panel.__post_init__()
        self._set(**{name: value for name, value in vars(panel).items() if name in vars(self)})

    def sample(self, key: KeyLike, nobs: int) -> Array:
        return self._sample(key, nobs)

    def _root_rate(self) -> int:
        return self._panel()._root_rate()

    def _coarse(self, paths: Array) -> Array:
        return self._panel()._coarse(paths)

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        return self._panel()._density_fault(nobs, given)


class CointegratedPanel(_BuiltOnPanel):
    r"""A regression in each unit, as a panel of systems ``(units, nobs, 1 + regressors)``.

    The first series is $y = \text{slope} \cdot (x_1 + \cdots + x_k) + u$. The x are independent
    Gaussian walks, and the errors u are a ``Panel``. So c = 0 is the null of no cointegration, and
    under a negative c the errors have the root 1 + c/T.

    Args:
        units: The number of units.
        regressors: Their number $k$.
        c, share, loading, unit: Those of the errors, as in ``Panel``.
        slope: The coefficient of each regressor.

    >>> import jaxur as ju
    >>> ju.CointegratedPanel(20, regressors=2, c=-10).sample(0, 100).shape
    (20, 100, 3)
    """

    units: int = 10
    regressors: int = 1
    c: float = 0.0
    share: float = 1.0
    loading: float = 0.0
    unit: Process = LocalToUnity()
    slope: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(regressors=options.integer("regressors", self.regressors, 1))
        self._set(slope=options.number("slope", self.slope))

    def _shocks(self, key: Array, nobs: int) -> PyTree:
        errors, walks = draws.split(key, 2)
        shape = (nobs, self.units, self.regressors)
        steps = draws.normal(walks, nobs * self.units * self.regressors).reshape(shape)
        return self._panel()._shocks(errors, nobs), cumulative(steps).swapaxes(0, 1)

    def _path(self, shocks: PyTree, nobs: int) -> Array:
        errors, x = shocks
        y = self._panel()._path(errors, nobs) + self.slope * x.sum(-1)
        return jnp.concatenate([y[..., None], x], -1)

    def _errors(self, y: Array) -> Array:
        return y[..., 0] - self.slope * y[..., 1:].sum(-1)

    def _log_density_given(self, y: Array, key: Array) -> Array:
        return self._panel()._log_density_given(self._errors(y), draws.split(key, 2)[0])

    def _log_density(self, y: Array) -> Array:
        steps = jnp.diff(y[..., 1:], axis=1, prepend=0).ravel()
        return self._panel()._log_density(self._errors(y)) + Gaussian().log_density(steps)

    def log_density(self, y: Numeric) -> AnyArray:
        """The logarithm of the joint density of a path, or of each of a batch of panels.

        It needs a ``loading`` of 0, and a ``unit`` that has a density. A traced loading that is not
        0 gives NaN.

        Args:
            y: The paths.
        """
        return self._log_densities(y, self.units, None, 1 + self.regressors)


class FactorPanel(_BuiltOnPanel):
    """Common factors plus each unit's own part, as a panel ``(units, nobs)``.

    Each panel draws its loadings from the standard normal law. The factors have independent
    standard normal shocks. So c = 0 is the null of ``panic``, whatever the factors are.

    Args:
        units: The number of units.
        factors: Their number.
        c, share, unit: Those of the units' own parts, as in ``Panel``.
        trends: How many of the factors are random walks. All of them by default.
        root: The autoregressive root of the other factors.

    >>> import jaxur as ju
    >>> ju.FactorPanel(20, factors=3, trends=1, c=-10).sample(0, 100).shape
    (20, 100)
    """

    units: int = 10
    factors: int = 1
    c: float = 0.0
    share: float = 1.0
    unit: Process = LocalToUnity()
    trends: int | None = None
    root: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(factors=options.integer("factors", self.factors, 1))
        self._set(root=options.number("root", self.root))
        options.require("root", self.root, abs(self.root) < 1, "between -1 and 1")
        if self.trends is not None:
            self._set(trends=options.integer("trends", self.trends))
            options.require("trends", self.trends, self.trends <= self.factors, "at most factors")

    def _shocks(self, key: Array, nobs: int) -> PyTree:
        units_key, factors_key, loadings_key = draws.split(key, 3)
        steps = draws.normal(factors_key, nobs * self.factors).reshape(nobs, -1)
        weights = draws.normal(loadings_key, self.units * self.factors).reshape(self.units, -1)
        return self._panel()._shocks(units_key, nobs), steps, weights

    def _common(self, steps: Array, loadings: Array) -> Array:
        walks = jnp.arange(self.factors) < (self.factors if self.trends is None else self.trends)
        factors = first_order(jnp.where(walks, 0, self.root - 1), steps)
        return (loadings[:, None] * factors[None]).sum(-1)

    def _path(self, shocks: PyTree, nobs: int) -> Array:
        return self._panel()._path(shocks[0], nobs) + self._common(*shocks[1:])

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        return super()._density_fault(nobs, given) if given else "its loadings are drawn"

    def _log_density_given(self, y: Array, key: Array) -> Array:
        own = y - self._common(*self._shocks(key, y.shape[1])[1:])
        return self._panel()._log_density_given(own, draws.split(key, 3)[0])
