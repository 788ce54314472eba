"""The scale of each unit's idiosyncratic changes, which can undo its weight in the components.

The standard deviation of all its changes would not do. Divided by that, a unit that loads little
on the factors has far more noise than the others, and the criteria take that noise for a factor.
"""

from typing import NamedTuple

from jax import Array

from jaxur.numerics.masks import inverse_above, positive
from jaxur.panel.factors.components import leading, net_of_drift, product, regressions
from jaxur.runtime.arrays import jnp, lax

_COMPONENTS, _ROUNDS = 8, 2
_HARMLESS = 0.02  # a variance of the log scales that misleads no criterion


class Scales(NamedTuple):
    deviations: Array  # (N,)
    # Above 1 where they differ by more than chance explains, and enough to matter
    inequality: Array


def idiosyncratic_scales(changes: Array, seen: Array, drift: bool) -> Scales:
    """Estimate each unit's idiosyncratic standard deviation, in one panel ``(N, T)``.

    It is that of what the other units' leading components leave of the unit.

    The units are weighted by these deviations in turn, so the result is in proportion to each
    unit's scale.
    """
    weights, used = seen.astype(changes.dtype), seen.any(1)
    sizes = positive(lax.stop_gradient(jnp.abs(changes)).max(1, initial=0))
    x = changes / sizes[:, None]
    x = net_of_drift(x, seen) if drift else x
    most = min(_COMPONENTS, max(min(x.shape) // 3, 1))
    kept = jnp.arange(most) < jnp.maximum(jnp.minimum(used.sum(), seen.any(0).sum()) // 3, 1)
    dof = positive(weights.sum(1) - kept.sum().astype(x.dtype))
    total = positive((x**2).sum(1) / positive(weights.sum(1)))

    def reweighted(state: tuple[Array, Array], _: Array) -> tuple[tuple[Array, Array], Array]:
        deviations, fitted = state
        z = jnp.where(seen, x, fitted) / deviations[:, None]
        sums, factors = leading(z, most)
        factors = jnp.where(kept[None], factors, 0)
        fitted = product(regressions(x, weights, factors), factors.T)
        # A unit's residuals shrink by its own share in the components.
        share = (product(z, factors) ** 2 * inverse_above(sums, 0)[None]).sum(1)
        rest = jnp.maximum(1 - share, 1e-3)
        variance = (weights * (x - fitted) ** 2).sum(1) / dof / rest
        variance = jnp.maximum(variance, jnp.finfo(x.dtype).eps ** 0.25 * total)
        return (jnp.sqrt(variance / rest), fitted), variance

    (deviations, _), variances = lax.scan(reweighted, (jnp.sqrt(total), 0 * x), jnp.arange(_ROUNDS))
    units = positive(used.sum().astype(x.dtype))
    logs = jnp.log(variances[-1]) / 2 + jnp.log(sizes)
    squares = jnp.where(used, logs - jnp.where(used, logs, 0).sum() / units, 0) ** 2
    chance = jnp.where(used, 1 / dof + 0.4 / units, 0)  # about twice the variance that it leaves
    overall = squares.sum() / (chance.sum() + _HARMLESS * units)
    return Scales(deviations * sizes, jnp.maximum(overall, (squares / (0.25 + 10 * chance)).max()))
