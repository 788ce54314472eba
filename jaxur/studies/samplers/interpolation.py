"""A reweighted power curve as a function of c.

The paths are weighted at Chebyshev nodes on each side of zero, and the polynomial through those
gives any other c. The nodes are spaced in sqrt(2 + |c|), in which a root is estimated about equally
well everywhere. A *curve* has a dict of arrays for each side: its ``end``, the ``series`` of
coefficients of a stack of rates, and for an envelope those of the critical ``values``.
"""

import functools
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.options import require
from jaxur.runtime.precision import namespace
from jaxur.studies.samplers.tally import standard_error

Curve = tuple[dict[str, Any], ...]


def _distance(size: Numeric) -> AnyArray:
    return (2 + size) ** 0.5 - 2**0.5


def _basis(x: AnyArray, count: int) -> AnyArray:
    """Evaluate the Chebyshev polynomials, all but the constant less their value at -1 (c = 0)."""
    rows = [1 + 0 * x, x]
    while len(rows) < count:
        rows.append(2 * x * rows[-1] - rows[-2])
    return namespace(x).stack([rows[0], *(row - (-1) ** j for j, row in enumerate(rows) if j)])


def _lobatto(count: int) -> np.ndarray:
    return -np.cos(np.linspace(0, np.pi, count))


@functools.cache
def _to_series(count: int) -> np.ndarray:
    matrix = np.linalg.inv(_basis(_lobatto(count), count))
    matrix[:, 0] = np.arange(count) == 0
    return matrix


class Nodes(NamedTuple):
    """The Chebyshev nodes in c, from zero to each of the ``ends``."""

    ends: tuple[float, ...]
    size: int  # how many are on each side, with zero

    @classmethod
    def spanning(cls, c: np.ndarray, usual_end: float) -> "Nodes":
        """Choose nodes that span these values of c.

        Few counts are used, so that most curves share their compiled code.
        """
        sides = [(-1.0, -c.min()), (1.0, c.max())]
        ends = tuple(sign * max(size, 1) for sign, size in sides if size > 0) or (usual_end,)
        reach = _distance(np.abs(ends).max())
        return cls(ends, 20 if reach <= 4.5 else 40 if reach <= 10 else 80)

    def _distances(self) -> np.ndarray:
        return np.outer(_distance(np.abs(self.ends)), (_lobatto(self.size) + 1) / 2)

    @property
    def c(self) -> np.ndarray:
        """The nodes' values of c: zero, and then those of each side."""
        sizes = (self._distances()[:, 1:] + 2**0.5) ** 2 - 2
        sizes[:, -1] = np.abs(self.ends)
        return np.r_[0, (np.sign(self.ends)[:, None] * sizes).ravel()]

    def shares(self, at_null: float) -> np.ndarray:
        """Return each node's share of the paths.

        The shares are even over the distances, but for one that stays at the null.
        """
        widths = np.gradient(self._distances(), axis=1)
        shares = np.r_[widths[:, 0].sum(), widths[:, 1:].ravel()] * (1 - at_null) / widths.sum()
        return shares + at_null * (np.arange(len(shares)) == 0)

    def curve(self, **at_nodes: np.ndarray) -> Curve:
        """Fit a curve through arrays whose last axis runs over the nodes ``c``."""
        sides = []
        for i, end in enumerate(self.ends):
            side_nodes = np.r_[0, i * (self.size - 1) + np.arange(1, self.size)]
            series = {
                name: a[..., side_nodes] @ _to_series(self.size) for name, a in at_nodes.items()
            }
            sides.append({"end": np.array(end)} | series)
        return tuple(sides)


def _at(curve: Curve, name: str, c: AnyArray) -> AnyArray:
    """Evaluate one of the curve's series, with c on the last axis.

    A traced c out of range gives NaN.
    """
    xp, interpolated = namespace(c, *jax.tree.leaves(curve)), np.nan
    for side in reversed(curve):
        share = c / side["end"]
        within = (share >= 0) & (share <= 1 + 1e-6)
        size = xp.abs(side["end"])
        x = 2 * _distance(xp.where(within, share, 0) * size) / _distance(size) - 1
        on_side = xp.asarray(side[name]) @ _basis(x, side[name].shape[-1])
        interpolated = xp.where(xp.broadcast_to(within, on_side.shape), on_side, interpolated)
    return interpolated


def roughness(curve: Curve) -> AnyArray:
    """Estimate the interpolation's error from its last coefficients, beyond the noise in them."""
    xp, last = namespace(*jax.tree.leaves(curve)), [side["series"][..., -3:] for side in curve]
    squares = [(a[0] ** 2 - 3 * standard_error(a) ** 2).sum(-1) for a in last]
    return xp.maximum(xp.stack(squares).max(0), 0) ** 0.5


def read(curve: Curve, c: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Return the rates at a list of c, their standard errors, and an envelope's critical values."""
    if namespace(*jax.tree.leaves(curve)) is np:
        ends = [0, *(float(side["end"]) for side in curve)]
        within = (c >= min(ends) * (1 + 1e-6)) & (c <= max(ends) * (1 + 1e-6))
        require("c", c, within, f"from {min(ends):g} to {max(ends):g}, the range of the study")
    stack = _at(curve, "series", c)
    xp = namespace(stack)
    fixed = stack if xp is np else jax.lax.stop_gradient(stack)
    rough = xp.asarray(roughness(curve))[..., None] * xp.broadcast_to(c != 0, stack.shape[1:])
    values = _at(curve, "values", c) if "values" in curve[0] else None
    return xp.clip(stack[0], 0, 1), xp.hypot(standard_error(fixed), rough), values
