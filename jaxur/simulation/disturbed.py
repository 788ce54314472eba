"""Processes that add breaks or outliers to the paths of another."""

import dataclasses
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.runtime import options
from jaxur.runtime.aliases import KeyLike, PyTree
from jaxur.simulation import draws
from jaxur.simulation.fields import in_whole_steps
from jaxur.simulation.processes import LocalToUnity, Process


class _Disturbed(Process):
    """A process with something added to its series, or to the first series of its system."""

    process: Process = dataclasses.field(default=LocalToUnity(), kw_only=True)
    c: float = dataclasses.field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        base, c = self.process, options.number("c", self.c)
        usable = isinstance(base, Process) and "c" in vars(base)
        options.require("process", base, usable, "a process with a parameter c")
        if hasattr(base, "units"):
            raise ValueError(
                f"process must give a series or a system; for a panel, use "
                f"Panel(unit={type(self).__name__}(...))"
            )
        is_given, is_own = (options.is_traced(a) or a != 0 for a in (c, vars(base)["c"]))
        options.require("c", c, not (is_given and is_own), "given once, here or to the process")
        self._set(c=c if is_given else vars(base)["c"], process=base._replace(c=0.0))

    @property
    def _base(self) -> Process:
        return self.process._replace(c=self.c)

    def _added(self, key: Array, nobs: int) -> Array:
        raise NotImplementedError

    def _moved(self, y: Array, added: Array) -> Array:
        return y + (added if y.ndim == 1 else added[:, None] * jnp.eye(1, y.shape[1]))

    def sample(self, key: KeyLike, nobs: int) -> Array:
        return self._sample(key, nobs)

    def _root_rate(self) -> int:
        return 0 if self.process._has_own_sample else self.process._root_rate()

    def _shocks(self, key: Array, nobs: int) -> PyTree:
        return self.process._steps()._shocks(self._base, key, nobs), self._added(key, nobs)

    def _path(self, shocks: PyTree, nobs: int) -> Array:
        path = self.process._steps()._path(self._base, shocks[0], nobs)
        return self._moved(jnp.asarray(path, float), shocks[1])

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        fault: str | None = self.process._steps()._density_fault(self._base, nobs, given)
        return fault

    def _log_density_given(self, y: Array, key: Array) -> Array:
        own = self._moved(y, -self._added(key, len(y)))
        return jnp.asarray(self.process._steps()._log_density_given(self._base, own, key))

    def _log_density(self, y: Array) -> Array:
        own = self._moved(y, -self._added(draws.as_key(0), len(y)))
        return jnp.asarray(self.process._steps()._log_density(self._base, own))


class TrendBreak(_Disturbed):
    r"""A process whose level or slope changes at once, as in Perron's (1989) additive models.

    With $T_b$ the share ``at`` of $T$, rounded, it adds this to every period after $T_b$:

    $$\text{level} + \text{slope} \cdot (t - T_b)$$

    Args:
        level: The step, in the series' own units, or one for each break.
        slope: The change in the slope, in the same form.
        at: The share of the sample that comes before the break, or one for each break.
        process: What it is added to, by default a random walk. In a system, the first series
            breaks.
        c: The local parameter of that process.

    >>> import jaxur as ju
    >>> ju.TrendBreak(level=5, at=0.3, process=ju.LocalToUnity(c=-10)).sample(0, 100).shape
    (100,)
    """

    level: float | Sequence[float] = 0.0
    slope: float | Sequence[float] = 0.0
    at: float | Sequence[float] = 0.5

    _stepwise = ("at",)

    def __post_init__(self) -> None:
        super().__post_init__()
        at = options.numbers("at", self.at, 1)
        options.require("at", self.at, (at > 0) & (at < 1), "a share between 0 and 1")
        for name in ("level", "slope", "at"):
            values = options.numbers(name, given := getattr(self, name), 1)
            fits = values.shape in ((), at.shape)
            options.require(name, given, fits, "one number, or one for each share in at")
            each = tuple(options.number(name, value) for value in values.reshape(-1))
            self._set(**{name: each if values.ndim else each[0]})

    def _added(self, key: Array, nobs: int) -> Array:
        level, slope, at = (
            jnp.asarray(value, float).reshape(1, -1)
            for value in (self.level, self.slope, in_whole_steps(self, "at", "periods"))
        )
        since = jnp.asarray(np.arange(1, nobs + 1)[:, None], float) - jnp.floor(at * nobs + 0.501)
        return jnp.where(since > 0, level + slope * since, 0).sum(1)


class AdditiveOutliers(_Disturbed):
    """A process in which some observations are wrong, as in Franses and Haldrup (1994).

    Each period has an outlier independently, which is as often positive as negative, and which
    leaves the later periods alone. For large shocks that last, use ``StudentT`` innovations.

    Args:
        size: The absolute size of an outlier, in the series' own units.
        probability: The chance of one in each period.
        process: What they are added to, by default a random walk. In a system, the first series
            has them.
        c: The local parameter of that process.

    >>> import jaxur as ju
    >>> ju.AdditiveOutliers(size=8, probability=0.02).sample(0, 100).shape
    (100,)
    """

    size: float = 5.0
    probability: float = 0.05

    _stepwise = ("probability",)

    def __post_init__(self) -> None:
        super().__post_init__()
        chance = options.number("probability", self.probability)
        self._set(size=options.number("size", self.size), probability=chance)
        options.require("probability", chance, (chance >= 0) & (chance <= 1), "from 0 to 1")

    def _added(self, key: Array, nobs: int) -> Array:
        draw = draws.uniform(jax.random.fold_in(key, 2**32 - 4), nobs).astype(float)
        half = in_whole_steps(self, "probability", "outliers") / 2
        return jnp.where(draw < half, -self.size, jnp.where(draw >= 1 - half, self.size, 0))

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        return super()._density_fault(nobs, given) if given else "its outliers are drawn"
