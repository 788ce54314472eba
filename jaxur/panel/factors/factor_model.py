"""A panel's common factors, and what they leave of each unit."""

from typing import NamedTuple

from jax import Array

from jaxur.distributions.test import Test
from jaxur.numerics.masks import positive
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import align, screen
from jaxur.panel.factors import idiosyncratic
from jaxur.panel.factors.components import components
from jaxur.panel.factors.scales import idiosyncratic_scales
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, lax, vmap
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised

_MOST_FACTORS = 8


class Model(NamedTuple):
    """A panel's estimated factors and loadings, and its units' idiosyncratic parts."""

    number: Array
    factors: Array  # (T, most), in levels
    loadings: Array
    idiosyncratic: Array  # (N, T), the units' own parts. A bad unit has its data.
    features: Array  # summed over the factors
    correlated: Array
    inequality: Array  # of the units' own scales, as in ``Scales``


class FactorFit(Node):
    """The principal components of the changes, for a block of panels ``(B, N, T)``."""

    runs_on_numpy = True

    unit: Test  # of a unit's own part
    factors: int | str
    max_factors: int | None
    standardise: bool | None
    whole: bool  # whether no unit can be padded
    epsilon: float = 0.0

    @property
    def terms(self) -> int:
        return self.unit.null.terms

    def most(self, units: int, length: int) -> int:
        """Return the most factors that a panel of this shape may have."""
        name = "max_factors" if isinstance(self.factors, str) else "factors"
        room = max(min(units, length - 1), 2)
        if (given := getattr(self, name)) is None:
            return min(_MOST_FACTORS, max(room // 3, 1))
        limit = f"at most {room // 2}, half the lesser of {units} units and {length - 1} changes"
        options.require(name, given, given <= room // 2, limit)
        return int(given)

    def _divisors(self, changes: Array, seen: Array) -> tuple[Array, Array]:
        """Return what each unit's changes are divided by, and how unequal their scales are."""
        size = positive(lax.stop_gradient(jnp.abs(changes)).max(initial=0))
        shared = jnp.broadcast_to(size, (len(changes), 1))
        if self.standardise is False or self.factors == 0:
            return shared, 0 * size
        deviations, inequality = idiosyncratic_scales(changes, seen, self.terms > 1)
        if self.standardise is None and not isinstance(self.factors, str):
            return shared, inequality
        apart = (inequality > 1) | bool(self.standardise)
        return jnp.where(apart, deviations[:, None], shared), inequality

    def _of_one(self, y: Array) -> Model:
        """Fit the model of one panel ``(N, T)``."""
        ok = (
            screen(*align(y.T), min(self.unit.needs.shortest, y.shape[1] + 1), self.epsilon).status
            == 0
        )
        inside = ok[:, None] & ~jnp.isnan(y)
        seen, levels = inside[:, 1:] & inside[:, :-1], jnp.where(inside, y, 0)
        changes = jnp.where(seen, levels[:, 1:] - levels[:, :-1], 0)
        size, inequality = self._divisors(changes, seen)
        changes, most = changes / size, self.most(*y.shape)
        share = 3 if self.max_factors is None else 2
        fit = components(changes, seen, self.factors, most, share, self.terms > 1, self.whole)

        def summed(x: Array) -> Array:
            return cumulative(jnp.pad(x, ((1, 0), (0, 0))))

        floor = jnp.finfo(y.dtype).eps ** 0.75 * (changes**2).sum(1)
        has_residuals = ((fit.residuals**2).sum(1) > floor)[:, None]
        idiosyncratic_parts = jnp.where(has_residuals, summed(fit.residuals.T).T * size, 0)
        root = jnp.sqrt(positive(seen.any(0).sum().astype(y.dtype)))
        factors = jnp.where(inside.any(0)[:, None], summed(fit.factors) * root, jnp.nan)
        features = idiosyncratic.features(
            screen(*align(jnp.pad(factors, ((0, 0), (0, 1)))), 0, 0.0), self.terms
        )
        count = fit.number.astype(y.dtype)
        return Model(
            fit.number,
            factors,
            jnp.where(ok[:, None], fit.loadings * size / root, jnp.nan),
            jnp.where(inside, idiosyncratic_parts, y),
            jnp.stack(features)[:, :-1].sum(1),
            idiosyncratic.correlations(fit.loadings, count, ok.sum().astype(y.dtype)),
            inequality,
        )

    def __call__(self, panels: Array) -> Model:
        return vmap(self._of_one)(panels)

    def of_data(self, values: AnyArray, epsilon: float) -> Model:
        """Fit the model of each of the user's panels."""
        self.most(*values.shape[-2:])
        return vectorised(self._replace(epsilon=epsilon), (values, 2))
