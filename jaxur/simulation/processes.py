"""Processes that generate paths."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

from jaxur.numerics.least_squares.orthogonal import thin_qr
from jaxur.numerics.recursions import first_order, quasi_differences
from jaxur.runtime import options, portable
from jaxur.runtime.aliases import AnyArray, KeyLike, Numeric, PyTree
from jaxur.runtime.arrays import solve_triangular
from jaxur.runtime.boundary import public_members
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised
from jaxur.simulation import arma, draws
from jaxur.simulation.innovations import (
    Gaussian,
    Innovations,
    checked,
    deviations,
    draw,
    has_density,
    is_normal,
    log_density_of,
    one_number,
)

MOST_DENSE = 2048  # the most values in a path whose covariance is held as a matrix


class Draws(NamedTuple):
    """All that is random in a path. Under Gaussian innovations they are standard normal."""

    steps: Array  # (T, m)
    start: Array  # one for a stationary start, then those behind the past of ARMA errors


class Process(Node):
    """Base class for processes. A subclass is a frozen dataclass and a pytree.

    Give it its parameters as fields, and a ``sample`` method. Float and array fields are traced;
    integers and strings are static. A power curve varies the field ``c``, with the null at 0.

    It may also have a method ``log_density(y)``, for the logarithm of the joint density of one
    path. That gives gradients in the parameters of discrete draws, and lets a power curve weight
    its paths. The set of possible paths must not depend on the parameters.

    >>> import jax, jax.numpy as jnp, jaxur as ju
    >>> class CoinFlips(ju.Process):
    ...     step: float = 1.0
    ...
    ...     def sample(self, key, nobs):
    ...         return self.step * jnp.cumsum(jax.random.rademacher(key, (nobs,)))
    >>> ju.simulate(lambda y: y, 50, process=CoinFlips(), reps=3).stat.shape
    (3, 50)
    """

    _has_own_sample = False  # whether a user's class defines it, perhaps over one of jaxur's
    _tested = "c"  # the field that is zero under the null

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__.startswith("jaxur."):
            public_members(cls)
        elif "sample" in vars(cls):
            cls._has_own_sample = True

    def _steps(self) -> Any:
        """Return the class whose ``_shocks`` and ``_path`` give the paths of ``sample``."""
        return Process if self._has_own_sample else type(self)

    def sample(self, key: KeyLike, nobs: int) -> Array:
        """Draw one path, of shape ``(nobs,)``."""
        raise NotImplementedError(f"{type(self).__name__} must define sample(self, key, nobs)")

    def _sample(self, key: KeyLike, nobs: int) -> Array:
        """Draw one path, in a class that defines ``_shocks`` and ``_path``."""
        self._check_root(nobs := options.integer("nobs", nobs, 1))
        return self._path(self._shocks(draws.as_key(key), nobs), nobs)

    def _root_rate(self) -> int:
        """Return the k for which the process's root is 1 + k c / T, or 0 if c sets no root."""
        return 1

    def _check_root(self, nobs: float, c: Numeric = None) -> None:
        """Raise if the root is -1 or below, at the process's own c or at those given.

        Nothing is known of what c means to a user's own ``sample``.
        """
        c, rate = vars(self).get("c") if c is None else c, self._root_rate()
        if c is None or self._has_own_sample or not rate or options.is_traced(c):
            return
        if np.min(c) <= (least := -2 * nobs / rate):
            root = "1 + c / nobs" if rate == 1 else f"1 + {rate} c / nobs"
            raise ValueError(
                f"c must be above {least:g} at nobs={nobs}, where the root is -1; got "
                f"{np.min(c):g}. The root is {root}, so give a c nearer zero or a larger nobs"
            )

    # A power curve calls _shocks once and _path for each c, so that it pays for the draws once.
    def _shocks(self, key: Array, nobs: int) -> PyTree:
        return key

    def _path(self, shocks: PyTree, nobs: int) -> Array:
        return portable.call(lambda key: jnp.asarray(self.sample(key, nobs)), shocks)

    def _coarse(self, paths: Array) -> Array:
        """Turn a block of paths ``(T, B)`` into paths of the same process at half the length."""
        return paths[1::2]

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        """Say why a path has no density here, by itself or ``given`` the draws that it hides."""
        for base in type(self).__mro__:
            if "log_density" in vars(base) and not base.__module__.startswith("jaxur."):
                return None
            if "sample" in vars(base):
                break
        return f"{self} has no log_density for its own sample"

    def _log_density(self, y: Array) -> Array:
        return one_number(portable.call(self.log_density, y))  # type: ignore[attr-defined]

    def _log_density_given(self, y: Array, key: Array) -> Array:
        """Return the log density of a path, given the draws of its key that it does not reveal.

        Those are such as its start and a panel's factor. Their law is free of the parameters.
        """
        return self._steps()._log_density(self, y)

    def _log_densities(self, y: Numeric, *shape: int | None) -> AnyArray:
        """Return ``_log_density`` for a batch of paths of this shape, in which None is time."""
        y = y if isinstance(y, jax.Array) else options.numbers("y", y)
        last = y.shape[-len(shape) :]
        if len(last) < len(shape) or any(
            n not in (None, m) or not m for n, m in zip(shape, last, strict=True)
        ):
            wanted = ", ".join("nobs" if n is None else str(n) for n in shape)
            raise ValueError(f"y must have shape (..., {wanted}); got {y.shape}")
        if fault := self._steps()._density_fault(self, last[shape.index(None)], False):
            raise ValueError(f"log_density is not known: {fault}")
        return vectorised(_LogDensities(self), (y, len(shape)))


class _LogDensities(Node):
    process: Process

    def __call__(self, paths: Array) -> Array:
        return jax.vmap(self.process._log_density)(paths)


class Linear(Process):
    """A process whose path is an affine function of its draws, which a sampler may supply."""

    def sample(self, key: KeyLike, nobs: int) -> Array:
        return self._sample(key, nobs)

    def _draws(self, key: Array, nobs: int) -> Draws:
        raise NotImplementedError

    def _shocks_of(self, drawn: Draws) -> PyTree:
        raise NotImplementedError

    def _shocks(self, key: Array, nobs: int) -> PyTree:
        return self._shocks_of(self._draws(key, nobs))

    def _path_of(self, drawn: Draws) -> Array:
        return self._path(self._shocks_of(drawn), len(drawn.steps))


class ArmaDriven(Linear):
    """A process with a local parameter and ARMA errors."""

    c: float = 0.0
    ar: float | Sequence[float] = ()
    ma: float | Sequence[float] = ()
    innovations: Innovations = Gaussian()

    def __post_init__(self) -> None:
        self._set(c=options.number("c", self.c), innovations=checked(self.innovations))
        for name in ("ar", "ma"):
            values = options.numbers(name, getattr(self, name), 1).reshape(-1)
            self._set(**{name: tuple(options.number(name, value) for value in values)})
        if not options.is_traced(self.ar):
            roots = np.roots(np.r_[1, -np.asarray(self.ar)])
            options.require("ar", self.ar, abs(roots) < 1 - 1e-9, "a stationary autoregression")

    def _coefficients(self) -> tuple[Array, Array]:
        return jnp.asarray(self.ar, float), jnp.asarray(self.ma, float)

    def _draws(self, key: Array, nobs: int) -> Draws:
        memory = arma.memory(*self._coefficients())
        start = draws.normal(jax.random.fold_in(key, 2**32 - 1), memory + 1)
        innovations = draw(self.innovations, key, nobs)
        if innovations.shape != (nobs,):
            raise ValueError(f"innovations must have shape ({nobs},); got {innovations.shape}")
        return Draws(innovations[:, None], start)

    def _errors(self, drawn: Draws) -> Array:
        return arma.errors(*self._coefficients(), drawn.steps[:, 0], drawn.start[1:])

    def _errors_behind(self, y: Array) -> Array:
        """Return the errors that would add ``y`` to a path."""
        raise NotImplementedError

    def _hides_draws(self) -> bool:
        return bool(self.ar or self.ma)

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        if not has_density(self.innovations):
            return "its innovations have no log_density"
        if given:
            roots = () if options.is_traced(self.ma) else np.roots(np.r_[1, np.asarray(self.ma)])
            is_invertible = (np.abs(roots) <= 1 + 1e-4).all()
            return None if is_invertible else "its moving average is not invertible"
        if self._hides_draws() and (not is_normal(self.innovations) or nobs > MOST_DENSE):
            return (
                "with ARMA errors, a drawn start or a hidden level, it needs Gaussian innovations "
                f"and at most {MOST_DENSE:,} observations"
            )
        return None

    def _log_density_given(self, y: Array, key: Array) -> Array:
        drawn = self._draws(key, len(y))
        rest = self._path_of(drawn._replace(steps=drawn.steps.at[:, 0].set(0)))
        shocks = arma.innovations(*self._coefficients(), self._errors_behind(y - rest))
        return log_density_of(self.innovations, shocks)

    def _log_density(self, y: Array) -> Array:
        if not self._hides_draws():
            return self._log_density_given(y, draws.as_key(0))
        flat, unravel = ravel_pytree(self._draws(draws.as_key(0), len(y)))
        mean, loadings = (
            of(lambda z: self._path_of(unravel(z)))(0 * flat) for of in (lambda f: f, jax.jacfwd)
        )
        spread = jnp.ones_like(flat).at[: len(y)].set(deviations(self.innovations, len(y)))
        root = thin_qr(spread[:, None] * loadings.T)[1].T
        shocks = solve_triangular(root, y - mean, lower=True)
        return Gaussian().log_density(shocks) - jnp.log(jnp.abs(jnp.diag(root))).sum()

    def log_density(self, y: Numeric) -> AnyArray:
        """The logarithm of the joint density of a path, or of each of a batch ``(..., nobs)``.

        With ARMA errors, a drawn start or a hidden level, the innovations must be Gaussian. They
        may have a ``VarianceBreak``.

        Args:
            y: The paths.
        """
        return self._log_densities(y, None)


class LocalToUnity(ArmaDriven):
    r"""An autoregression with a root near one. The default is a Gaussian random walk.

    For $t = 1, \ldots, T$,

    $$y_t = \text{intercept} + \text{slope} \cdot t + u_t$$

    $$u_t = \text{drift} + \left(1 + \frac{c}{T}\right) u_{t-1} + v_t$$

    $$v_t = \sum_j \text{ar}_j v_{t-j} + e_t + \sum_j \text{ma}_j e_{t-j}$$

    where $e_t$ is a draw of ``innovations``. The errors $v_t$ start in the stationary distribution
    that they have under Gaussian innovations.

    Args:
        c: The local parameter: the root is 1 + c/T.
        initial: $u_0$: ``"zero"``, a number, or ``"stationary"`` for a draw from the stationary
            distribution, which is zero where the root leaves none (Elliott 1999).
        intercept: The constant of the trend.
        slope: The slope of the trend.
        drift: The constant of the autoregression.
        initial_variance: It multiplies the variance of a stationary start (Müller and Elliott
            2003).

    >>> import jaxur as ju
    >>> ju.LocalToUnity(c=-5, ma=-0.5, innovations=ju.StudentT(5)).sample(0, 100).shape
    (100,)
    """

    initial: str | float = "zero"
    intercept: float = 0.0
    slope: float = 0.0
    drift: float = 0.0
    initial_variance: float = dataclasses.field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("intercept", "slope", "drift", "initial_variance"):
            self._set(**{name: options.number(name, getattr(self, name))})
        k, drawn = self.initial_variance, str(self.initial) == "stationary"
        options.require("initial_variance", k, k >= 0, "at least 0")
        options.require("initial_variance", k, drawn or k == 1, "given with initial='stationary'")
        if not isinstance(self.initial, str):
            self._set(initial=options.number("initial", self.initial))
        elif self.initial not in ("zero", "stationary"):
            raise ValueError(
                f"initial must be 'zero', 'stationary' or a number; got {self.initial!r}"
            )

    def _hides_draws(self) -> bool:
        return super()._hides_draws() or str(self.initial) == "stationary"

    def _errors_behind(self, y: Array) -> Array:
        return quasi_differences(y, self.c / len(y))

    def _shocks_of(self, drawn: Draws) -> tuple[Array, Array]:
        return self._errors(drawn), drawn.start

    def _path(self, shocks: tuple[Array, Array], nobs: int) -> Array:
        errors, start = shocks
        decay = jnp.asarray(self.c, errors.dtype) / nobs
        if not isinstance(self.initial, str):
            first = jnp.asarray(self.initial, errors.dtype)
        elif self.initial == "zero":
            first = jnp.zeros((), errors.dtype)
        else:
            stable = (decay < 0) & (decay > -2)
            rho = jnp.where(stable, 1 + decay, 0)
            level = arma.stationary_level(*self._coefficients(), rho, start[1:], start[0])
            first = jnp.where(
                stable, self.initial_variance**0.5 * level + self.drift / (1 - rho), 0
            )

        u = first_order(decay, self.drift + errors, first)
        return self.intercept + self.slope * jnp.arange(1, nobs + 1, dtype=u.dtype) + u
