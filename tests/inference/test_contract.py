"""What every test promises: batches, padding, bad data, invariances and JAX's transforms."""

import dataclasses
from functools import partial

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from reference import walks
from registry import takes, with_a_trend

import jaxur as ju
from jaxur.unitroot import TESTS

T = 100


def _ready(name):
    test = TESTS[name]
    return partial(test, period=4) if takes(test, "period") else test


@pytest.fixture(params=TESTS)
def test(request):
    return _ready(request.param)


# For the checks that compile most.
some_quick = pytest.mark.parametrize(
    "test",
    [
        pytest.param(
            _ready(name), id=name, marks=[pytest.mark.slow] * (name not in ("adf", "kpss"))
        )
        for name in TESTS
    ],
)


def padded():
    batch = walks(0, 4, T)
    batch[1, :23], batch[2, 61:], batch[3, :8], batch[3, 90:] = np.nan, np.nan, np.nan, np.nan
    return batch


def test_a_series_of_a_padded_batch_gets_its_own_result(test):
    batch = padded()
    together = test(batch)
    for i, row in enumerate(batch):
        alone = test(row[~np.isnan(row)])
        assert isinstance(alone.stat, np.ndarray if alone.labels else np.float64)
        assert alone.stat.dtype == np.float64
        own = jax.tree.map(lambda a, i=i: a[i], together)
        if own.break_index is not None:  # which counts the padding
            own = dataclasses.replace(own, break_index=own.break_index - np.isnan(row).argmin())
        if isinstance(own, ju.BubbleResult):
            assert np.isnan(own.sequence[np.isnan(row)]).all()
            cut = {name: getattr(own, name)[~np.isnan(row)] for name in ("sequence", "_rising")}
            own = dataclasses.replace(own, **cut, _start=0)
        chex.assert_trees_all_close(alone, own, rtol=1e-9)


def test_leading_axes_are_a_batch_and_axis_moves_time(test):
    batch = walks(1, 2, 3, T)
    found = test(batch)
    assert found.lags.shape == found.nobs.shape == found.status.shape == (2, 3)
    np.testing.assert_array_equal(test(batch.transpose(0, 2, 1), axis=1).stat, found.stat)
    # A likelihood search goes on until the slowest of its block is done, which moves a last digit.
    np.testing.assert_allclose(test(batch[1].tolist()).stat, found.stat[1], rtol=1e-12)
    assert test(batch[:0]).stat.shape == (0, *found.stat.shape[1:])


def test_level_scale_and_sign_do_not_matter(test):
    y = np.round(walks(2, T) * 2**20) / 2**20  # so that adding 1e8 loses no digit
    found = test(np.stack([y, y + 1e8, y * 1e15, y * 1e-16, -y, y * 1e300, y * 1e-300]))
    np.testing.assert_allclose(found.stat, np.broadcast_to(found.stat[0], found.stat.shape), 1e-6)
    assert (found.lags == found.lags[0]).all()


def test_a_linear_trend_does_not_matter_under_ct(test):
    y = walks(3, T)
    found = with_a_trend(test)(np.stack([y, y + 1e4 * np.arange(T) - 3e5]), pvalue=None)
    np.testing.assert_allclose(found.stat[1], found.stat[0], 1e-6)


def test_bad_series_are_flagged_and_leave_the_rest_alone(test):
    good, time = walks(4, T), np.arange(T)
    rows = {
        "gap": (np.where(time == 40, np.nan, good), ju.Status.GAP),
        "infinity": (np.where(time == 40, np.inf, good), ju.Status.NON_FINITE),
        "infinity first": (np.where(time == 0, -np.inf, good), ju.Status.NON_FINITE),
        "empty": (np.full(T, np.nan), ju.Status.TOO_SHORT),
        "two": (np.where(time < 2, good, np.nan), ju.Status.TOO_SHORT),
        "zero": (np.zeros(T), ju.Status.DEGENERATE),
        "constant": (np.full(T, 0.1), ju.Status.DEGENERATE),
        "line": (3.3 + 0.1 * time, ju.Status.DEGENERATE),
        "step": (1.0 * (time > 60), ju.Status.DEGENERATE),
        "last step": (1.0 * (time == T - 1), ju.Status.DEGENERATE),
        "good": (good, ju.Status.OK),
    }
    with pytest.warns(ju.DataWarning, match="10 of 11") as caught:
        found = test(np.stack([row for row, _ in rows.values()]))
    assert [warning.filename for warning in caught] == [__file__]
    assert found.status.tolist() == [status for _, status in rows.values()]
    assert np.isnan(found.stat[:-1]).all()
    assert np.isnan(found.pvalue[:-1]).all()
    assert not found.reject(0.999)[:-1].any()
    np.testing.assert_array_equal(found.stat[-1], test(good).stat)
    assert "degenerate" in str(found)
    for name, cause in [("gap", "gap"), ("two", "too short"), ("line", "degenerate")]:
        with pytest.raises(ValueError, match=cause):
            test(rows[name][0])


def test_pvalue_and_critical_value_agree_at_any_level(test):
    found = test(np.vstack([padded(), np.diff(walks(5, 4, T + 1))]))
    for level in (1e-6, 0.003, 0.05, 0.3, 0.9):
        sides, value = found._about.sides, found.critical_value(level)
        beyond = np.where(sides.upper, sides.folded(found.stat) > value, found.stat < value)
        np.testing.assert_array_equal(found.pvalue < level, beyond)
        np.testing.assert_array_equal(found.reject(level), beyond)
    assert (found.pvalue_source == "table").all()


@pytest.mark.usefixtures("x64")
@some_quick
def test_jit_vmap_and_grad(test):
    batch = np.vstack([padded(), np.ones(T)])

    def total(y):
        found = test(y)
        return jnp.nansum(found.stat + found.pvalue), found

    with jax.numpy_dtype_promotion("strict"):
        gradient, traced = jax.jit(jax.vmap(jax.grad(total, has_aux=True)))(jnp.asarray(batch))
    direct = test(batch[:-1])
    chex.assert_trees_all_close(jax.tree.map(lambda a: a[:-1], traced), direct, rtol=1e-7)
    assert traced.status[-1] == ju.Status.DEGENERATE
    assert np.isfinite(gradient).all()
    assert not np.asarray(gradient)[np.isnan(batch)].any()

    direction = np.random.default_rng(0).normal(size=(4, T))
    up, down = (test(batch[:-1] + step * direction) for step in (1e-6, -1e-6))
    change = (up.stat + up.pvalue - down.stat - down.pvalue).reshape(4, -1).sum(1) / 2e-6
    np.testing.assert_allclose((gradient[:-1] * direction).sum(1), change, rtol=1e-4, atol=1e-6)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize(
    "test",
    [
        partial(ju.adf, trend="ct", lags=1, statistic="phi2"),
        partial(ju.adf, trend="ct", lags=1, statistic="t_constant"),
        partial(ju.adf, trend="ct", lags=1, statistic="t_trend"),
        partial(ju.adf, trend="ct", lags=1, drift=True),
        partial(ju.phillips_perron, trend="ctt", kernel="qs", bandwidth="andrews"),
        partial(ju.ng_perron, trend="ct", lags=1, statistic="mpt"),
        partial(ju.schmidt_phillips, trend="ctt"),
        partial(ju.kpss, trend="ct", bandwidth="newey-west"),
        partial(ju.zivot_andrews, trend="ct", lags=0),
        partial(ju.canova_hansen, period=4, trend="ct", lags=1),
    ],
)
def test_the_gradient_counts_what_is_estimated_of_the_trend(test):
    y, direction = walks(7, 2, 60) + np.arange(60) / 3

    def total(y):
        return test(y, pvalue=None).stat.sum()

    value_and_grad = jax.jit(jax.value_and_grad(total))
    up, down = (value_and_grad(y + step * direction)[0] for step in (1e-6, -1e-6))
    np.testing.assert_allclose(value_and_grad(y)[1] @ direction, (up - down) / 2e-6, 1e-5, 1e-7)


@some_quick
def test_float32_keeps_its_dtype_and_two_decimals(test):
    batch = walks(6, 8, 1000).astype(np.float32)
    if test is ju.leybourne_mccabe:  # whose parameters a random walk leaves unidentified
        batch = np.diff(batch, prepend=np.float32(0))
    if getattr(test, "func", None) is ju.hegy:  # whose F statistics a plain walk sends to 1,000
        batch = walks(6, 8, 4, 250).transpose(0, 2, 1).reshape(8, 1000).astype(np.float32)
    single, double = test(jnp.asarray(batch)), test(batch)
    assert isinstance(single.stat, jax.Array)
    assert (single.stat.dtype, single.pvalue.dtype, double.stat.dtype) == ("f4", "f4", "f8")
    np.testing.assert_allclose(single.stat, double.stat, rtol=1e-3, atol=1e-2)


def test_names_reach_the_frame_and_the_printout(test):
    frame = pd.DataFrame(padded().T, columns=["a", "b", "<c>", "d"])
    found = test(frame)
    assert found.to_frame().index.get_level_values(0).unique().tolist() == list(frame.columns)
    assert all(word in str(found) for word in ("Null", "Alternative", "<c>", "reject"))
    assert "&lt;c&gt;" in found._repr_html_()


@pytest.mark.parametrize(
    "bad", [{"trend": "x"}, {"pvalue": "exact"}, {"axis": 3}, {"trend": None}, {"axis": 0.5}]
)
def test_a_wrong_option_is_named(test, bad):
    if "trend" in bad and not takes(test, "trend"):
        bad = {"lags": bad["trend"]}
    with pytest.raises(ValueError, match=next(iter(bad))):
        test(walks(0, T), **bad)
