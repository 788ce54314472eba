"""What the tests on a system share."""

from typing import Any, ClassVar, Self

import numpy as np
from jax import Array

from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.numerics.masks import step_function
from jaxur.numerics.system import System, prepare
from jaxur.runtime.arrays import jnp
from jaxur.runtime.options import require
from jaxur.simulation.processes import Process
from jaxur.simulation.walks import RandomWalks


class SystemProcedure(Procedure):
    """A test on ``dim`` series. Its simulated paths are ``(T, dim, B)``."""

    takes = "system"
    time_axis = -2
    fewest: ClassVar[int] = 2  # series
    example: ClassVar[str] = "RandomWalks(3)"  # of a process that it takes

    dim: int

    def measure(self, systems: System, order: Array, bound: int) -> Estimate:
        """The statistic of each system of a block, at its own ``order``."""
        raise NotImplementedError

    def with_dim(self, dim: int) -> Self:
        return self._replace(dim=dim)

    def for_paths(self, shape: tuple[int, ...], length: int) -> Self:
        fits = len(shape) == 2 and shape[0] == length and shape[1] >= self.fewest
        require("process", shape, fits, f"a system (nobs, m), such as {self.example}")
        return self.with_dim(shape[1])

    @property
    def null_process(self) -> Process:
        return RandomWalks(self.dim)

    def width(self, order: int) -> int:
        return self.dim

    def options(self) -> dict[str, Any]:
        return {"series" if k == "dim" else k: v for k, v in super().options().items()}

    def orders(self, systems: System) -> tuple[Array, int]:
        """Each system's order, and the bound on them."""
        size = systems.series.values.shape[-1]
        bound = int(self.order(size)) if size >= self.shortest else 0
        return step_function(
            lambda n: np.minimum(self.order(n), bound), systems.length, size
        ), bound

    def _prepared(self, paths: Array, length: Array, min_length: int) -> System:
        epsilon = float(jnp.finfo(paths.dtype).eps)
        return prepare(paths, length, min_length, epsilon, self.trend != "n")

    def of_paths(self, paths: Array, length: Array, order: Array, bound: int) -> Array:
        systems = self._prepared(paths, length, 0)
        return self.measure(systems, jnp.broadcast_to(order, systems.length.shape), bound).usable()

    def __call__(self, paths: Array) -> Array:
        systems = self._prepared(paths, jnp.int32(len(paths)), self.shortest)
        return self.measure(systems, *self.orders(systems)).usable()
