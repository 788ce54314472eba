"""The Engle-Granger test on every ordered pair of many series."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxur.cointegration.residual.residual_tests import engle_granger_test
from jaxur.cointegration.screen import gathering, wild
from jaxur.cointegration.screen.groups import parse_groups
from jaxur.cointegration.screen.pair_moments import Pairs
from jaxur.cointegration.screen.pair_notes import Faults, doubts, of_gaps
from jaxur.cointegration.screen.pair_result import PairScreen, warn_of_draws
from jaxur.cointegration.screen.tiles import Band, Ready, Screen
from jaxur.data.batch import Batch, as_batch, side_by_side
from jaxur.data.gaps import parse_gaps
from jaxur.inference import display, evidence, multiple
from jaxur.inference.cautions import warn_of_outliers
from jaxur.inference.parsing import ParsedTest, parse_pvalue
from jaxur.numerics.lags import Lags
from jaxur.numerics.trend import TERMS
from jaxur.runtime import devices, options
from jaxur.runtime.aliases import AnyArray, KeyLike, SeriesLike
from jaxur.runtime.boundary import public
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import namespace
from jaxur.simulation.draws import key_words

_BYTES_A_PAIR, _BYTES_A_KEY = 130, 8
_REPS = 39


class _Request(NamedTuple):
    """What is wanted of a screen's pairs."""

    pvalue: str | None
    adjust: str
    top: int | None
    reps: int
    key: AnyArray


def _keys(screen: Screen, pairs: Pairs, length: int, pvalue: str | None) -> AnyArray:
    """Return the pairs' p-values from a table, or else their statistics."""
    return (
        pairs.stat
        if pvalue is None
        else gathering.table_pvalues(screen.test, pairs, length, pvalue)
    )


def _ranked(
    screen: Screen, values: np.ndarray, ready: Ready, pvalue: str | None, faults: Faults
) -> Iterator[Band]:
    """Yield the bands of pairs with their keys, and tally their faults."""
    weighted = screen.bands(values, ready)
    for band in screen._replace(weights=None).bands(values, ready):
        faults.add(band)
        if pvalue == "robust":
            yield band._replace(keys=wild.scores_of(screen.test, next(weighted).pairs))
        else:
            yield band._replace(keys=_keys(screen, band.pairs, values.shape[1], pvalue))


def _figures(pairs: Pairs, /, **others: AnyArray) -> dict[str, AnyArray]:
    """Return the fields of a result."""
    nobs = namespace(pairs.status).where(pairs.status == 0, pairs.length - 1 - pairs.lags, 0)
    fields = pairs._asdict() | {"nobs": nobs, "pvalue": None, "adjusted_pvalue": None}
    fields["overlap"] = fields.pop("length")
    return fields | others


def _on_device(screen: Screen, batch: Batch, ready: Ready) -> Pairs:
    pairs, everyone = screen.on_device(batch.values, ready), np.arange(len(batch.values))
    if not options.is_traced(pairs):
        faults = Faults(np.asarray(ready.status), batch.names, screen.min_overlap)
        faults.add(Band(everyone, everyone, jax.tree.map(np.asarray, pairs)))
        faults.report()
    return pairs


def _tested(screen: Screen, batch: Batch, request: _Request) -> dict[str, AnyArray]:
    """Return the figures of one set of series ``(N, T)``."""
    values, (pvalue, adjust, top, reps, key) = batch.values, request
    ready, more, ordered = screen.ready(values), {}, None
    if pvalue == "robust":
        screen = screen._replace(weights=wild.weights_of(values[ready.status == 0]))
    if isinstance(values, np.ndarray):
        faults = Faults(ready.status, batch.names, screen.min_overlap)
        bands = _ranked(screen, values, ready, pvalue, faults)
        if top is None:
            pairs, keys = gathering.whole(bands, len(values))
        else:
            pairs, places, keys, ordered = gathering.best(bands, top, screen.pair_count)
            more = {"pairs": places, "_count": np.asarray(len(ordered))}
        faults.report()
    else:
        pairs = _on_device(screen, batch, ready)
        keys = _keys(screen, pairs, values.shape[1], pvalue)

    if pvalue is None:
        return _figures(pairs, **more)
    if pvalue == "robust":
        ordered, adjusted = np.sort(keys[~np.isnan(keys)]) if ordered is None else ordered, keys
        if len(ordered):
            counts = wild.Counts.of(
                screen, wild.redrawn(screen.test, batch, ready.status, reps, key), ordered
            )
            keys, adjusted = counts.pvalues(keys), counts.adjusted(keys, adjust)
    elif ordered is None:
        adjusted = multiple.adjust_pvalues(keys.ravel(), adjust).reshape(keys.shape)
    else:
        adjusted, kept = keys.copy(), min(len(keys), len(ordered))
        adjusted[:kept] = multiple.adjust_smallest(ordered, kept, adjust)
    return _figures(pairs, **more, pvalue=keys, adjusted_pvalue=adjusted)


def _series(y: SeriesLike, axis: int, request: _Request) -> Batch:
    batch = side_by_side(as_batch(y, axis))
    values = batch.values
    if values.ndim < 2 or values.shape[-2] < 2 or values.shape[-1] < 4 or not values.size:
        raise ValueError(
            f"y must hold 2 or more series of 4 or more observations, (N, T); got {values.shape}"
        )
    if options.is_traced(values, request.key) and (request.top or request.pvalue == "robust"):
        raise ValueError("top and pvalue='robust' need concrete data; call this outside jit")
    return batch


def _within_memory(request: _Request, screen: Screen, batch: Batch) -> _Request:
    """Cut ``top`` to the number of pairs, and raise if the result would not fit in memory."""
    if request.top is None:
        pairs = batch.values[..., 0].size * batch.values.shape[-2]
        require_memory(
            pairs * _BYTES_A_PAIR, f"the {pairs:,} pairs of y", "pass top=, or screen fewer series"
        )
        return request
    top, pairs = min(request.top, screen.pair_count), screen.pair_count
    size = pairs * _BYTES_A_KEY + 3 * top * _BYTES_A_PAIR
    require_memory(size, f"the {pairs:,} pairs of y", "pass groups=, or screen fewer series")
    return request._replace(top=top)


@public
def screen_pairs(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str = 1,
    max_lags: int | None = None,
    min_lags: int = 0,
    adjust: str = "bh",
    pvalue: str | None = "finite",
    gaps: str | None = None,
    min_overlap: int | None = None,
    groups: Any = None,
    top: int | None = None,
    reps: int = _REPS,
    key: KeyLike = 0,
    axis: int = -1,
    mesh: Any = None,
) -> PairScreen:
    """Run ``engle_granger`` on every ordered pair of N series, each over the periods both have.

    With a number of ``lags`` all pairs come from shared cross moments. A rule needs a regression
    for each pair, which takes some twenty times as long. So does a pair with a gap.

    Args:
        y: A frame, or an array ``(..., N, T)``. NaN at either end of a series is padding.
        adjust: How to adjust the p-values for the number of tests: ``"bh"`` or ``"by"`` for the
            false discovery rate, or ``"holm"`` for the chance of any false discovery, as in
            ``TestResult.adjusted_pvalue``.
        pvalue: As in ``engle_granger``. ``"robust"`` screens wild draws of the whole data set, and
            takes both the p-values and their adjustment from those. Use it for prices, whose
            changing volatility makes the other kinds invent discoveries. It ranks the pairs with
            less weight on turbulent periods, so its order is not quite that of ``stat``.
        min_overlap: The fewest periods that a pair must share to be tested.
        groups: A label for each series, such as its sector: a list, or a mapping or a pandas
            series by name. Only pairs with the same label are tested.
        top: Keep only so many of the best pairs, which needs far less memory. Their p-values are
            still adjusted for all the pairs.
        reps: The number of draws for robust p-values. No adjusted p-value is below 1 / (reps + 1).
        mesh: The devices that NumPy or pandas input is spread over. By default this process's.

    The other arguments are those of ``engle_granger``.

    >>> import numpy as np, jaxur as ju
    >>> y = np.random.default_rng(0).normal(size=(20, 300)).cumsum(1)
    >>> y[7] = 2 * y[3] + np.random.default_rng(1).normal(size=300)
    >>> sorted(ju.screen_pairs(y).to_frame().loc[0, ["y", "x"]].astype(int).tolist())
    [3, 7]
    """
    test = engle_granger_test(
        options.choice("trend", trend, TERMS), Lags.parse(lags, max_lags, min_lags)
    )
    request = _Request(
        parse_pvalue(pvalue),
        options.choice("adjust", adjust, multiple.METHODS),
        None if top is None else options.integer("top", top, 1),
        options.integer("reps", reps, 1),
        key_words(key) if pvalue == "robust" else None,
    )
    fewest = 0 if min_overlap is None else options.integer("min_overlap", min_overlap, 1)
    batch = _series(y, axis, request)
    *shape, count, length = batch.values.shape
    options.require("min_overlap", min_overlap, fewest <= length, f"at most the {length} periods")
    numbers = parse_groups(groups, batch.names, count)
    screen = Screen(test, batch.epsilon, parse_gaps(gaps), fewest, numbers, devices.local(mesh))
    request = _within_memory(request, screen, batch)
    by_host = top is not None or pvalue == "robust"
    sets = (np.asarray(batch.values) if by_host else batch.values).reshape(-1, count, length)
    each = [_tested(screen, batch._replace(values=values), request) for values in sets]
    fields, stack = each[0], namespace(sets).stack
    if shape:
        fields = jax.tree.map(lambda *a: stack(a).reshape((*shape, *a[0].shape)), *each)
    warn_of_outliers(batch, np.zeros(batch.values.shape[:-1], int))
    shown = {
        k: v for k, v in test.key.options.items() if k in ("trend", "lags", "max_lags", "min_lags")
    }
    given = {"adjust": adjust, "gaps": gaps, "min_overlap": min_overlap, "top": top}
    if pvalue == "robust":
        warn_of_draws(request.reps, 0.05)
        given |= {"reps": None if reps == _REPS else reps}
        given |= {"key": key if options.is_integer(key) and key else None}
    result = PairScreen(
        **fields,
        names=batch.names,
        _options=display.as_text(shown | {k: v for k, v in given.items() if v is not None}),
        _parsed=ParsedTest(test, pvalue),
        _reps=request.reps if pvalue == "robust" else 0,
        _groups=int(numbers.max()) + 1,
    )
    result = batch.like_input(result) if by_host else result
    if not batch.on_host or options.is_traced(result):
        return result
    evidence.remark(result, of_gaps(batch, screen.gaps))
    if pvalue in ("finite", "asymptotic"):
        evidence.remark(result, doubts(np.asarray(sets[0]), min(int(test.needs.order(length)), 4)))
    return result
