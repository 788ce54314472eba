"""Which devices work runs on."""

import contextlib
import contextvars
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

AXIS = "jaxur"

_SET_ASIDE: contextvars.ContextVar[Mesh | None] = contextvars.ContextVar("jaxur mesh", default=None)


def mesh_in_force() -> Mesh | None:
    """Return the mesh of ``jax.set_mesh``, which may be empty, or None where a trace hides it."""
    try:
        return _SET_ASIDE.get() or jax.sharding.get_mesh()
    except ValueError:
        return None


@contextlib.contextmanager
def mesh_set_aside() -> Iterator[None]:
    """Hide the mesh from JAX's own operations, while it still says which devices to use."""
    token = _SET_ASIDE.set(mesh_in_force())
    try:
        with jax.set_mesh(None):
            yield
    finally:
        _SET_ASIDE.reset(token)


def platform() -> str:
    """Return the platform of ``jax.default_device``, or else JAX's default."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    return str(getattr(chosen, "platform", chosen) or jax.default_backend())


def _of_mesh(mesh: Any) -> list[Any]:
    """Return the devices of this mesh, of ``jax.set_mesh``, of ``jax.default_device``, or all."""
    if mesh is not None and (not isinstance(mesh, Mesh) or mesh.empty):
        raise ValueError(f"mesh must be a jax.sharding.Mesh; got {mesh!r}")
    if (mesh := mesh or mesh_in_force()) is not None and not mesh.empty:
        return list(mesh.devices.flat)
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    return jax.devices(chosen) if chosen is None or isinstance(chosen, str) else [chosen]


def of_all_processes(mesh: Any = None) -> tuple[Any, ...]:
    """Return the devices to run on, including those of other processes."""
    devices = _of_mesh(mesh)
    if not any(device.process_index == jax.process_index() for device in devices):
        raise ValueError("mesh must hold a device of the process that calls with it")
    return tuple(devices)


def local(mesh: Any = None) -> tuple[Any, ...]:
    """Return the devices to run on that belong to this process."""
    return tuple(d for d in of_all_processes(mesh) if d.process_index == jax.process_index())


def span_processes(devices: tuple[Any, ...]) -> bool:
    return len({device.process_index for device in devices}) > 1


def in_a_row(devices: tuple[Any, ...]) -> Mesh:
    """Return a mesh of these devices with one axis."""
    return Mesh(np.array(devices), (AXIS,))
