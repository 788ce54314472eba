"""What the tests on a panel share."""

import dataclasses
from typing import Any, Self

import numpy as np
from jax import Array

from jaxur.distributions import formulas, null
from jaxur.distributions.layout import layout_of
from jaxur.distributions.limit import limit_of
from jaxur.distributions.procedure import Procedure
from jaxur.numerics.lags import Lags
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.simulation.panels import Panel
from jaxur.simulation.processes import Process
from jaxur.unitroot.adf import ADF
from jaxur.unitroot.null_laws import DeepLayout, DickeyFullerLimit

# A unit's t-ratio has its third moment, with room to spare, from this many degrees of freedom on.
FEWEST_DOF = 6


class UnitADF(ADF):
    """The ADF regression of a unit, kept to the degrees of freedom at which moments exist."""

    def order(self, length: Any) -> np.ndarray:
        order = super().order(length)
        if self.tuning.value is not None and self.tuning.rule != "schwert":
            return order
        return np.clip((np.asarray(length) - 4 - FEWEST_DOF - self.terms) // 2, 0, order)

    def min_length(self, order: int) -> int:
        return super().min_length(order) + FEWEST_DOF - 1


limit_of.register(UnitADF, DickeyFullerLimit)


@layout_of.register(UnitADF)
class _UnitLayout(DeepLayout):
    def family(self) -> ADF:
        return ADF(self.test.trend, self.test.tuning.family(), self.test.statistic)


class WithinItsLength(Procedure):
    """A unit's test whose rule never asks for more lags than ``min_length`` allows, at two
    observations a lag."""

    def order(self, length: Any) -> np.ndarray:
        order = super().order(length)
        if self.tuning.value is not None and self.tuning.rule != "schwert":
            return order
        return np.clip((np.asarray(length) - self.min_length(0)) // 2, 0, order)


class PanelProcedure(Procedure):
    """A test on ``units`` series. ``lengths`` are ``(..., N)``, with 0 for a unit left out."""

    takes = "panel"

    units: int = dataclasses.field(default=10, kw_only=True)  # until the data say
    demean: bool = dataclasses.field(default=False, kw_only=True)  # each period's mean comes off

    def __post_init__(self) -> None:
        self._set(demean=options.flag("demean", self.demean))

    @property
    def unit(self) -> Procedure:
        """The test of one unit."""
        assert isinstance(self.tuning, Lags)
        return UnitADF(self.trend, self.tuning, "t")

    @property
    def scorer(self) -> Self:
        """The same for any number of units, so that they share compiled code and simulations."""
        return self._replace(units=0, demean=False)

    def context(self, lengths: Any, longest: int) -> Any:
        """What the statistic needs besides the data, as a pytree."""
        return None

    def of_panels(self, paths: Array, lengths: Array, context: Any) -> Array:
        """The statistics of a block of panels ``(T, N, B)``, whose units start in row 0."""
        raise NotImplementedError

    def parts(self, values: Any, status: Any) -> tuple[Any, Any]:
        """The series ``(..., N, T)`` that a bootstrap redraws, and what it keeps of the data."""
        return values, None

    def rebuilt(self, paths: Array, kept: Any, start: Array) -> Array:
        """One panel's draws ``(T, N, B)`` with what was kept, as ``of_panels`` takes them."""
        return paths

    def law(self, lengths: Any, longest: int) -> null.Null:
        raise NotImplementedError

    def limit_law(self, count: Any) -> null.Null:
        """The distribution that the literature gives a panel of ``count`` units."""
        return null.Null(formulas.normal(), np.int32(null.LIMIT))

    def for_paths(self, shape: tuple[int, ...], length: int) -> Self:
        fits = len(shape) == 2 and shape[1] == length and shape[0] >= 2
        options.require("process", shape, fits, "a panel (N, nobs), such as Panel(20)")
        return self._replace(units=shape[0])

    @property
    def null_process(self) -> Process:
        return Panel(self.units, unit=self.unit.null_process)

    def order(self, length: Any) -> np.ndarray:
        return self.unit.order(length)

    def min_length(self, order: int) -> int:
        return self.unit.min_length(order)

    def hypotheses(self) -> tuple[str, str]:
        return "every unit has a unit root", "some units are stationary"

    def _demeaning(self) -> dict[str, bool]:
        return {"demean": True} if self.demean else {}

    def options(self) -> dict[str, Any]:
        hidden = ("units", "untabled", "demean")
        own = {name: value for name, value in super().options().items() if name not in hidden}
        return own | self._demeaning()

    def __call__(self, paths: Array) -> Array:
        paths = paths - paths.mean(0, keepdims=True) if self.demean else paths
        lengths = np.full(len(paths), paths.shape[1], np.int32)
        context = self.context(lengths, paths.shape[1])
        return self.of_panels(jnp.moveaxis(paths, 0, -2), jnp.asarray(lengths), context)


@null.composite.register
def _of_a_whole_panel(test: PanelProcedure, length: int | None) -> null.Null:
    if length is None:
        return test.limit_law(np.asarray(test.units))
    return test.law(np.full(test.units, length), length)
