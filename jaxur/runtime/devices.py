"""Which devices work runs on."""

from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

AXIS = "jaxur"


def _of_mesh(mesh: Any) -> list[Any] | None:
    """The devices of the user's mesh: this one, or else that of ``jax.set_mesh``."""
    if mesh is None:
        try:
            mesh = jax.sharding.get_mesh()
        except ValueError:  # within a trace
            return None
        return None if mesh.empty else list(mesh.devices.flat)
    if not isinstance(mesh, Mesh) or mesh.empty:
        raise ValueError(f"mesh must be a jax.sharding.Mesh; got {mesh!r}")
    return list(mesh.devices.flat)


def of_all_processes(mesh: Any = None) -> tuple[Any, ...]:
    devices = _of_mesh(mesh) or jax.devices()
    if not any(device.process_index == jax.process_index() for device in devices):
        raise ValueError("mesh must hold a device of the process that calls with it")
    return tuple(devices)


def local(mesh: Any = None) -> tuple[Any, ...]:
    return tuple(d for d in of_all_processes(mesh) if d.process_index == jax.process_index())


def span_processes(devices: tuple[Any, ...]) -> bool:
    return len({device.process_index for device in devices}) > 1


def in_a_row(devices: tuple[Any, ...]) -> Mesh:
    return Mesh(np.array(devices), (AXIS,))
