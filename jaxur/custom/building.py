"""The ``Test`` of a user's statistic, which is compiled for each length in the data."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.cointegration.systems import Systems
from jaxur.custom import law
from jaxur.custom.definition import Definition, Trace
from jaxur.custom.whole_panels import WholePanels, dependence_note
from jaxur.data.spans import whole_lengths
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import ON_DEMAND_REPS
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.simulated import Paths
from jaxur.distributions.test import About, Extras, Key, Kind, Test, builder
from jaxur.inference.single_series import SERIES
from jaxur.numerics.masks import where_needed
from jaxur.numerics.one_pass import NO_SUMS
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime import jaxprs, options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.lapack import batched
from jaxur.runtime.platform import reorders_sums

EXTREME = {"left": "smaller", "right": "larger", "both": "further from zero"}
_SHORTEST = 3
_USUAL_NULLS = {
    "series": "the series is a random walk",
    "system": "the series are unrelated random walks",
    "panel": "the units are independent random walks",
}


def _may_stall(definition: Definition, block: Array) -> bool:
    program = jax.make_jaxpr(lambda y: definition(y))(
        jax.ShapeDtypeStruct(block.shape[1:], block.dtype)
    )
    names = {equation.primitive.name for equation in jaxprs.equations(program)}
    return bool(names & {"while", "svd", "eig", "eigh", "schur"} or jaxprs.callbacks(program))


def _at_length(definition: Definition, y: Array, wanted: Array) -> Array:
    """Apply the function to the data that are wanted, and to harmless walks for the others.

    One pass has no gradient to spoil, so it saves that copy unless bad data could stall the code.
    """
    if not reorders_sums() or _may_stall(definition, y):
        steps = np.random.default_rng(0).normal(size=y.shape[1:])
        walks = jnp.asarray(steps.cumsum(-(definition.kind == "panel")), y.dtype)
        y = jnp.where(wanted[(..., *[None] * walks.ndim)], y, walks[None])
    return jnp.asarray(batched(definition, jnp.moveaxis(y, 0, -1), last=True))


def _for_data(definition: Definition, dim: int, test: Test, values: AnyArray) -> Test:
    """Trace the function at each length in the data, as it sees no padding.

    A study gives the length alone, as an array with one axis.
    """
    if definition.kind != "series" and values.ndim > 1:
        axis = -1 if definition.kind == "system" else -2
        dim = values.shape[axis]
        values = values.max(axis) if options.is_traced(values) else np.max(values, axis)
    traces: dict[int, Trace] = {}
    too_short, lengths = 0, [n for n in whole_lengths(values) if n >= _SHORTEST]
    for length in lengths:
        try:
            traces[length] = definition.trace(length, dim)
        except Exception:
            if traces or length == lengths[-1]:  # so it is not for want of observations
                raise
            too_short = length
    if len(labels := {trace.labels for trace in traces.values()}) > 1:
        raise ValueError(f"the statistics of {test.name} must have the same names at every length")
    digests = tuple((length, trace.digest) for length, trace in traces.items())
    return users_test(definition, digests, too_short, dim, min(labels, default=()))


@builder()
def users_test(
    definition: Definition,
    traces: tuple[tuple[int, bytes], ...] = (),
    too_short: int = 0,
    dim: int = 1,
    labels: tuple[str, ...] = (),
) -> Test:
    """Build the test of a user's statistic, for ``dim`` series or units.

    ``traces`` has each length of the data, with the function's trace there. ``too_short`` is the
    longest of those lengths at which the function fails.
    """
    name, layout, process = definition.name, definition.kind, definition.process(dim)

    def of_each_length(y: Array, lengths: Array, status: Array, order: Array) -> Estimate:
        """Test a block whose first axis runs over its members."""
        stat = jnp.full((*[len(labels)] * bool(labels), len(y)), jnp.nan, y.dtype)
        for length, _ in traces:
            wanted, part = (lengths == length) & (status == 0), y[:, :length]
            part = y[..., :length] if layout == "panel" else part
            at_length = partial(_at_length, definition, part, wanted)
            stat = where_needed(wanted, at_length, stat) if traces[1:] else at_length()
            stat = stat if traces[1:] else jnp.where(wanted[(None,) * bool(labels)], stat, jnp.nan)
        undefined = ~jnp.isfinite(stat).reshape(-1, len(y)).all(0)
        return Estimate(stat, 0 * order, lengths, flag(status, undefined, Status.UNDEFINED))

    def of_series(series: Series, order: Array, bound: int) -> Estimate:
        y = series.summary.rows if series.summary else (series.values / series.scale[None]).T
        return of_each_length(y, series.length, series.status, order)

    def of_systems(systems: System, order: Array, bound: int) -> Estimate:
        y = systems.series.values / systems.scale[..., None]
        y = y if layout == "panel" else y.mT
        estimate = of_each_length(y, systems.length, systems.status, order)
        return estimate._replace(stat=estimate.stat.T)

    def of_paths(paths: Array) -> Array:
        stat = batched(definition, paths, last=True)
        return jnp.where(jnp.isfinite(stat), stat, jnp.nan)

    def shown() -> Null:
        length = traces[-1][0] if traces else None
        test = users_test(definition, traces, too_short, dim, labels)
        return law.null_to_impose(test, length, definition.shape(length or 0, dim))

    kinds: dict[str, Kind] = {
        "series": SERIES,
        "system": Systems(dim, anchored=False),
        "panel": WholePanels(dim),
    }
    paths = Paths(lambda length, order: ON_DEMAND_REPS, figures=lambda y, *_: of_paths(y))
    sides, is_one = definition.sides(labels), layout == "series"
    size = {} if is_one else {"series" if layout == "system" else "units": dim}
    stated = f"the {'series follows' if is_one else 'data follow'} {process}"
    extreme = EXTREME[sides.tail] if isinstance(sides.tail, str) else "more extreme"
    return Test(
        Key(name, **definition.given, **size, tail=sides.tail),
        About(
            name,
            _USUAL_NULLS[layout] if definition.null is None else stated,
            f"the statistic is {extreme} than it would then be",
            labels,
            "statistic",
            definition.given | {"tail": sides.tail},  # type: ignore[operator]
        ),
        of_series if is_one else of_systems,
        kinds[layout],
        Null.of(process, 0, sides, invariant_terms=None, shown=shown, checks_errors=is_one),
        Needs(
            lambda order: max(_SHORTEST, too_short + 1),
            width=lambda order: dim,
            on_numpy=False,
            one_pass=NO_SUMS if is_one else None,
        ),
        law.OfEachLength(paths=paths, definition=definition, dim=dim),
        Extras(
            for_data=partial(_for_data, definition, dim),
            of_paths=of_paths,
            assumptions=partial(dependence_note, process) if layout == "panel" else None,
        ),
    )
