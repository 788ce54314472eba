"""A list of processes as one function, from paths to their log densities under each."""

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.numerics.arma_forms import Models, quadratic_forms
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.memory import compiled, require_memory
from jaxur.runtime.precision import in_float64
from jaxur.runtime.pytree import Node, Static
from jaxur.simulation import densities, draws, engine
from jaxur.simulation.family import in_first_order, layout_of, places_by, stacked
from jaxur.simulation.innovations import Gaussian, is_normal
from jaxur.simulation.processes import MOST_DENSE, LocalToUnity, Process
from jaxur.simulation.user_code import has_user_parts
from jaxur.studies.invariant import normal, quadrature
from jaxur.studies.invariant.normal import Normal, Quadratic
from jaxur.studies.invariant.quadrature import Quadrature
from jaxur.studies.studied_statistic import path_shape

_TRIED, _FOR_GEOMETRY = 8, 1024  # paths


class _Recursion(Node):
    """The log densities under Gaussian ``LocalToUnity`` processes with ARMA(1,1) errors."""

    models: Models
    z: AnyArray
    dof: int

    def __call__(self, paths: Array) -> Array:
        terms = [jnp.asarray(column[:, None], paths.dtype) for column in self.z.T]
        inside = jnp.ones((len(paths), 1), bool)
        squares, log_det = quadratic_forms(self.models, paths[:, 0], terms, inside)
        if not self.dof:
            return -(len(paths) * math.log(2 * math.pi) + log_det + squares) / 2
        constant = math.lgamma(self.dof / 2) - math.log(2)
        return constant - (log_det + self.dof * jnp.log(math.pi * squares)) / 2


class _Whole(Node):
    """The log densities of whole paths, under stacked processes."""

    processes: Process
    is_system: bool

    def __call__(self, paths: Array) -> Array:
        own = functools.partial(quadrature.heights_of, paths=paths, is_system=self.is_system)
        return jnp.asarray(lax.map(own, self.processes))


def _has_recursion(process: Any, z: np.ndarray) -> bool:
    if type(process) is not LocalToUnity or type(process.innovations) is not Gaussian:
        return False
    ar, ma = (np.trim_zeros(np.array(a), "b") for a in (process.ar, process.ma))
    mean = process.intercept + process.slope * np.arange(1, len(z) + 1)
    is_centred = np.allclose(z @ (z.T @ mean), mean, 0, 1e-9 * np.abs(mean).max())
    from_zero = process.initial in ("zero", 0) and not process.drift
    return is_centred and from_zero and max(len(ar), len(ma)) <= 1 and (np.abs(ma) <= 1).all()


def _may_be_normal(process: Process, size: int) -> bool:
    innovations = getattr(process, "innovations", Gaussian())
    return size <= MOST_DENSE and (has_user_parts(process) or is_normal(innovations))


def _own_paths(process: Process, nobs: int, count: int) -> Array:
    return engine.draw_paths(process, draws.split(draws.as_key(0), count), nobs)


def _derivatives(process: Process, z: Array, nobs: int) -> PyTree:
    paths = jnp.moveaxis(_own_paths(process, nobs, _TRIED), -1, 0)
    return paths, *normal.derivatives(process, paths)


def _geometry(process: Process, z: Array, nobs: int) -> PyTree:
    return quadrature.geometry_of(process, z, _own_paths(process, nobs, _FOR_GEOMETRY))


_KEPT = {step: compiled(step, static_argnums=2) for step in (_derivatives, _geometry)}


class Ignored:
    """The paths' shape and the terms that a test ignores. It prepares each process's density."""

    def __init__(self, processes: Sequence[Process], nobs: int, terms: np.ndarray | None) -> None:
        """``terms`` is ``(nobs, k)``, or None if the test sees the scale too."""
        examples = {layout_of(process): process for process in processes}.values()
        shapes = {path_shape(process, nobs): process for process in examples}
        (shape, first), *others = shapes.items()
        if others:
            raise ValueError(
                f"the processes must give paths of one shape; {first} gives {shape}, and "
                f"{others[0][1]} gives {others[0][0]}"
            )
        if shape[0] != nobs or len(shape) > 2:
            raise ValueError(
                f"a process must give a series ({nobs},) or a system ({nobs}, m) here, and {first} "
                f"gives {shape}; panel_envelope has the bound for a panel"
            )
        self.nobs, self.is_system, self.dim = nobs, len(shape) == 2, math.prod(shape[1:])
        self.terms = np.zeros((nobs, 0)) if terms is None else np.linalg.qr(terms)[0]
        self.dof = 0 if terms is None else nobs - terms.shape[1]
        self.z = np.kron(self.terms, np.eye(self.dim))
        # The user's code is traced afresh for each study, since a global that it reads may change.
        self._afresh = {step: jax.jit(lambda *a, f=step: f(*a), static_argnums=2) for step in _KEPT}
        self._checked: set[Hashable] = set()

    def _run(self, step: Callable[..., PyTree], process: Process) -> PyTree:
        program = (self._afresh if has_user_parts(process) else _KEPT)[step]
        return in_float64(lambda: jax.device_get(program(process, self.z, self.nobs)))

    def require_density(self, process: Process) -> None:
        if _has_recursion(process, self.terms):
            return
        if fault := process._steps()._density_fault(process, self.nobs, False):
            raise ValueError(f"a bound needs the density of {process}, which is not known: {fault}")

    def quadratic(self, process: Process) -> Quadratic | None:
        """Return the log density of a process whose paths are normal, and None for any other."""
        if not _may_be_normal(process, len(self.z)):
            return None
        return normal.as_quadratic(*self._run(_derivatives, process))

    def check_against_draws(self, process: Process) -> None:
        """Raise if a smooth density of the user's does not fit. One of each structure is tried."""
        if has_user_parts(process) and (layout := layout_of(process)) not in self._checked:
            self._checked.add(layout)
            if not densities.fits_its_paths(process, self.nobs):
                raise ValueError(
                    f"the log_density of {process} does not fit its draws. To be integrated over "
                    "the scale and the trend, it must also have no jumps"
                )

    def _geometry(self, process: Process) -> quadrature.Geometry:
        geometry: quadrature.Geometry = self._run(_geometry, process)
        if not all(np.isfinite(part).all() for part in geometry):
            raise ValueError(
                f"the log_density of {process} cannot be integrated over the scale and the trend: "
                "it needs a finite gradient in the path, which is not zero"
            )
        return geometry

    def _kind(self, process: Process) -> tuple[Hashable, PyTree]:
        """Return the group whose code evaluates this process, and its entry there."""
        self.require_density(process)
        if _has_recursion(process, self.terms):
            own = vars(process)
            return Models, Models(
                *np.array([[own["c"] / self.nobs, sum(own["ar"]), sum(own["ma"])]]).T
            )
        if self.dof:
            self.check_against_draws(process)
        if form := self.quadratic(process):
            return Quadratic, form
        return layout_of(process), process

    def _group(self, entries: list[Any]) -> Callable[[Array], Array]:
        if isinstance(entries[0], Models):
            return _Recursion(stacked(entries), self.terms, self.dof)
        if isinstance(entries[0], Quadratic):
            return Normal.of(entries, self.z, self.dim, self.dof)
        if self.dof:
            geometries = stacked([self._geometry(process) for process in entries])
            return Quadrature(stacked(entries), geometries, self.z, self.is_system)
        return _Whole(stacked(entries), self.is_system)

    def densities(self, processes: Sequence[Process]) -> "Densities":
        """Return the function that gives the log density of paths under each process."""
        dense = [p for p in processes if not _has_recursion(p, self.terms)]
        size = sum(8 * len(self.z) ** 2 for p in dense if _may_be_normal(p, len(self.z)))
        require_memory(size, "the processes' precisions", "lower nobs, or give fewer processes")
        kinds, entries = zip(*map(self._kind, processes), strict=True)
        places = places_by(kinds)
        groups = tuple(self._group([entries[i] for i in group]) for group in places)
        return Densities(groups, Static(places), self.terms, self.dof > 0)


class Densities(Node):
    """A function from a block of paths to their log densities ``(M, B)`` under M processes.

    They lack a term that is the same under all of the processes.
    """

    groups: tuple[Callable[[Array], Array], ...]
    places: Static
    terms: AnyArray
    ignores_scale: bool
    in_single: bool = False

    @property
    def are_exact(self) -> bool:
        return not any(isinstance(group, Quadrature) for group in self.groups)

    def for_weights(self) -> "Densities":
        """Return a form that is as quick as it can be while its ratios keep about four digits."""
        group, *others = self.groups
        is_tame = isinstance(group, _Recursion) and group.models.decay.max() * len(self.terms) <= 2
        return self._replace(in_single=bool(is_tame and self.ignores_scale and not others))

    def __call__(self, paths: Array) -> Array:
        y = paths.reshape(len(paths), -1)
        if self.ignores_scale:
            y = y - self.terms @ (self.terms.T @ y)
            y = y / jnp.abs(y).mean(0, keepdims=True)
        y = y.reshape(len(paths), -1, paths.shape[-1])
        y = y.astype(jnp.float32) if self.in_single else y
        return in_first_order([group(y) for group in self.groups], self.places.value)
