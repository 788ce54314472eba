"""What every function of a system promises: batches, padding, bad data, units and transforms."""

import logging
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from systems import cointegrated, padded_systems, unpadded

import jaxur as ju

close = np.testing.assert_allclose
slow = pytest.mark.slow

# Each function, with figures of its result that no change of units moves.
FUNCTIONS = {
    "johansen": (partial(ju.johansen, trend="rc"), lambda r: r.stat + r.pvalue),
    "engle_granger": (ju.engle_granger, lambda r: r.stat + r.pvalue),
    "johansen by bic": (partial(ju.johansen, lags="bic", max_lags=2), lambda r: r.stat + r.pvalue),
    "z": (partial(ju.phillips_ouliaris, trend="ct"), lambda r: r.stat + r.pvalue),
    "pu": (partial(ju.phillips_ouliaris, statistic="pu"), lambda r: r.stat + r.pvalue),
    "pz": (partial(ju.phillips_ouliaris, statistic="pz"), lambda r: r.stat + r.pvalue),
    "gregory_hansen": (partial(ju.gregory_hansen, model="regime"), lambda r: r.stat + r.pvalue),
    "vecm": (partial(ju.vecm, trend="rt"), lambda r: r.loadings / r.loadings_se),
    "select_order": (partial(ju.select_order, max_lags=2), lambda r: r.pic - r.aic),
    "dynamic_ols": (partial(ju.dynamic_ols, max_lags=2), lambda r: r.t[..., 1:]),
    "fully_modified_ols": (ju.fully_modified_ols, lambda r: r.t[..., 1:]),
}


@pytest.fixture(params=[pytest.param(n, marks=[slow] * (i > 1)) for i, n in enumerate(FUNCTIONS)])
def case(request):
    return FUNCTIONS[request.param]


def test_a_system_of_a_padded_batch_gets_its_own_result(case):
    function, figures = case
    batch = padded_systems()
    together = function(batch.reshape(2, 2, 100, 3))
    assert together.status.shape == together.nobs.shape == (2, 2)
    for i, system in enumerate(batch):
        alone = function(unpadded(system))
        close(figures(together)[divmod(i, 2)], figures(alone), 1e-8, 1e-12)
        if hasattr(alone, "residuals"):
            kept = together.residuals[divmod(i, 2)][~np.isnan(system).any(1)]
            close(kept, alone.residuals, 1e-7, 1e-10)


def test_units_and_levels_do_not_matter(case):
    function, figures = case
    y = np.round(cointegrated(5, 100) * 2**20) / 2**20  # so that adding 1e8 loses no digit
    found = figures(
        function(np.stack([y, y * [1, 1e12, 1e-9], y + np.array([1e8, 0, -1e7]), y * 1e-100]))
    )
    close(found, np.broadcast_to(found[0], found.shape), 1e-6, 1e-10)


def test_bad_systems_are_flagged_and_leave_the_rest_alone(case):
    function, figures = case
    good, time = cointegrated(6, 100), np.arange(100)
    x, y, _ = good.T
    rows = {
        "gap": (np.where(time == 40, np.nan, x), ju.Status.GAP),
        "non-finite": (np.where(time == 40, np.inf, x), ju.Status.NON_FINITE),
        "too short": (np.where(time < 4, x, np.nan), ju.Status.TOO_SHORT),
        "degenerate": (np.full(100, 0.1), ju.Status.DEGENERATE),
        "line": (0.1 * time, ju.Status.DEGENERATE),
        "collinear": (0.3 * x + y, ju.Status.COLLINEAR),
        "twice": (x, ju.Status.COLLINEAR),
        "good": (good[:, 2], ju.Status.OK),
    }
    batch = np.stack([np.c_[x, y, third] for third, _ in rows.values()])
    with pytest.warns(ju.DataWarning, match="7 of 8 systems"):
        found = function(batch)
    assert found.status.tolist() == [status for _, status in rows.values()]
    assert np.isnan(figures(found)[:-1]).all()
    close(figures(found)[-1], figures(function(good)), 1e-9, 1e-12)
    assert str(found)
    for cause, system in zip(rows, batch, strict=True):
        named = "series 'c': .*" if cause in ("gap", "non-finite", "degenerate") else ""
        if cause not in ("line", "twice", "good"):
            with pytest.raises(ValueError, match=named + cause):
                function(pd.DataFrame(system, columns=list("abc")))


@slow
@pytest.mark.usefixtures("x64")
def test_jit_vmap_and_grad(case, caplog):
    function, figures = case
    batch = np.concatenate([padded_systems(), np.ones((1, 100, 3))])

    def total(y):
        found = figures(function(y))
        return jnp.nansum(found), found

    with caplog.at_level(logging.WARNING, "jaxur"):
        gradient, traced = jax.jit(jax.vmap(jax.grad(total, has_aux=True)))(jnp.asarray(batch))
    assert not caplog.records  # the tables have every length
    close(traced[:-1], figures(function(batch[:-1])), 1e-7, 1e-12)
    assert np.isnan(traced[-1]).all()
    assert np.isfinite(gradient[:-1]).all()
    direction = np.random.default_rng(0).normal(size=(4, 100, 3))
    up, down = (figures(function(batch[:-1] + step * direction)) for step in (1e-6, -1e-6))
    change = (up - down).reshape(4, -1).sum(1) / 2e-6
    close((gradient[:-1] * direction).sum((1, 2)), change, 1e-4, 1e-6)


@slow
def test_float32_keeps_its_dtype_and_two_decimals(case):
    function, figures = case
    batch = np.stack([cointegrated(seed, 500) for seed in range(4)]).astype(np.float32)
    single = figures(function(jnp.asarray(batch)))
    assert single.dtype == np.float32
    close(single, figures(function(batch)), 1e-3, 1e-2)


@slow
def test_series_that_nearly_coincide_keep_their_digits():
    y = cointegrated(7, 100)
    mixed = y @ np.array([[1e-7, 0, 0], [1, 1, 0], [0, 0, 1]])
    close(ju.johansen(mixed).stat, ju.johansen(y).stat, 1e-5)
    close(ju.engle_granger(mixed).stat, ju.engle_granger(y).stat, 1e-5)


@slow
def test_a_large_batch_of_whole_systems_gets_what_a_few_do():
    batch = np.random.default_rng(0).normal(size=(2100, 300, 3)).cumsum(1)
    batch[-1, 5, 1] = np.nan
    with pytest.warns(ju.DataWarning, match="1 of 2100"):
        found = ju.johansen(batch)
    close(found.stat[[0, 1000, -2]], ju.johansen(batch[[0, 1000, -2]]).stat, 1e-8)
