"""The bootstrap: its models, its p-values, and its size where the tables fail."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from reference import walks
from scipy.signal import lfilter
from statsmodels.regression.linear_model import yule_walker
from systems import cointegrated

import jaxur as ju
from jaxur.distributions import few_draws
from jaxur.inference.resampling import series_model

close = np.testing.assert_allclose
slow = pytest.mark.slow
DF = partial(ju.adf, lags=0)


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def assert_nominal(rejected):
    assert abs(np.mean(rejected) - 0.05) < 3.5 * (0.05 * 0.95 / np.size(rejected)) ** 0.5


def test_the_result_is_the_tests_own_with_new_pvalues():
    y = walks(0, 3, 100)
    y[1, :30], y[2] = np.nan, 1
    with pytest.warns(ju.DataWarning, match="1 of 3"):
        found = ju.bootstrap(DF, y, reps=199)
    close(found.pvalue[:2], (1 + (found.draws <= found.stat[:, None]).sum(1)[:2]) / 200)
    assert np.isnan(found.pvalue[2])
    assert found.pvalue_source.tolist() == ["bootstrap", "bootstrap", "none"]
    levels = np.arange(1, 200) / 200
    assert ((found.stat[:, None] < found.critical_value(levels)) == found.reject(levels)).all()
    assert "from 199 draws" in str(found)
    close(ju.bootstrap(DF, y[1, 30:], reps=199).draws, found.draws[1], 1e-8)
    assert ju.bootstrap(DF, y[0], reps=199, key=1).draws[0] != found.draws[0, 0]
    with pytest.raises(ValueError, match="method must be"):
        ju.bootstrap(DF, y, method="pairs")
    with pytest.raises(ValueError, match="at most a third"):
        ju.bootstrap(DF, y[0], method="block", block_length=40)


@pytest.mark.usefixtures("x64")
def test_the_sieve_is_statsmodels_yule_walker_at_the_best_aic():
    x = lfilter([1], [1, -0.5, 0.3, -0.25], noise(400))
    fits = [yule_walker(x, k, "mle", demean=False, result_object=False) for k in range(1, 9)]
    best = min(fits, key=lambda fit: np.log(fit[1] ** 2) + 2 * len(fit[0]) / 400)[0]
    found = series_model.yule_walker(jnp.asarray(x)[:, None], jnp.array([400], jnp.int32), 8)
    close(found[:, 0], np.pad(best, (0, 8 - len(best))), atol=1e-12)


@pytest.mark.heavy
@slow
def test_the_wild_bootstrap_holds_its_size_under_a_break_in_volatility():
    y = (noise(3000, 200) * np.where(np.arange(200) < 40, 3, 1)).cumsum(1)
    assert DF(y).reject().mean() > 0.12
    assert_nominal(ju.bootstrap(DF, y, method="wild", reps=99).reject())


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["sieve", "sieve-wild"])
def test_the_sieve_holds_its_size_under_serial_correlation(method):
    y = lfilter([1], [1, 0.5], noise(2000, 200)).cumsum(1)
    assert DF(y).reject().mean() > 0.3
    # With no lags the statistic is not pivotal, and the sieve errs on the safe side.
    assert 0.02 < ju.bootstrap(DF, y, method=method, reps=99).reject().mean() < 0.06
    assert_nominal(ju.bootstrap(partial(ju.adf, lags=1), y, method=method, reps=99).reject())


@slow
@pytest.mark.parametrize(
    ("test", "null", "method"),
    [
        (partial(ju.dfgls, trend="ct", max_lags=3), ju.LocalToUnity(drift=1), "block"),
        (partial(ju.kpss, trend="ct"), ju.LocalLevel(), "sieve"),
        (ju.variance_ratio, ju.LocalToUnity(), "sieve-wild"),
        (partial(ju.hegy, period=4, lags=0), ju.SeasonalWalk(), "sieve"),
        (partial(ju.canova_hansen, period=4), ju.LocalLevel(), "wild"),
    ],
)
def test_each_null_is_imposed(test, null, method):
    """On one long series the draws have the law that the tables give."""
    y = ju.simulate(lambda y: y, 500, process=null, reps=1).stat[0]
    found, point = ju.bootstrap(test, y, method=method), test(y).critical_value(0.1)
    sides = found._about.sides
    above = (sides.folded(found.draws) > point[..., None]).mean(-1)
    # Four standard errors of 1,999 draws, and as much again for the model's own error.
    close(np.where(sides.upper, above, 1 - above), 0.1, atol=0.055)


@slow
def test_the_bootstrap_has_power():
    y = lfilter([1], [1, -0.7], noise(100, 200))
    assert ju.bootstrap(partial(ju.adf, max_lags=4), y, reps=199).reject().mean() > 0.95
    assert ju.bootstrap(ju.kpss, walks(1, 100, 500), reps=199).reject().mean() > 0.6


@pytest.mark.sweep
def test_the_rank_test_holds_its_size_under_short_run_dynamics():
    model = ju.VECM([-0.4, 0, 0], [1, 0, 0], 0.8 * np.eye(3))
    y = ju.simulate(lambda y: y, 60, process=model, reps=1000).stat
    test = partial(ju.johansen, trend="rc")
    # At a rank above the true one, a few of the fitted models have a root beyond the unit circle.
    with pytest.warns(ju.DataWarning, match=r"at rank 2 in \d\d? of 1000 systems has an explosive"):
        found = ju.bootstrap(test, y, method="sieve", reps=99)
    assert test(y).reject()[:, 1].mean() > 0.08
    assert_nominal(found.reject()[:, 1])
    assert (found.rank() == 1).mean() > 0.85


@slow
def test_a_system_with_regressors_and_a_residual_test():
    y, x = cointegrated(0), noise(120)
    assert ju.bootstrap(partial(ju.johansen, exog=x, period=4), y, reps=199).rank() == 1
    found = ju.bootstrap(partial(ju.engle_granger, x=y[:, 1:], lags=1), y[:, 0], reps=199)
    assert found.reject()
    y = noise(600, 80, 2).cumsum(1)
    assert_nominal(ju.bootstrap(partial(ju.engle_granger, lags=1), y, reps=99).reject())


@pytest.mark.sweep
def test_the_units_of_a_panel_are_redrawn_together():
    y = (noise(800, 8, 60) + 2 * noise(800, 1, 60)).cumsum(-1)
    y[:, 0, :15] = np.nan
    test = partial(ju.im_pesaran_shin, lags=0)
    assert test(y).reject().mean() > 0.12
    assert_nominal(ju.bootstrap(test, y, method="wild", reps=99).reject())
    with pytest.raises(ValueError, match="balanced"):
        ju.bootstrap(test, y[0], method="block")
    for other in (partial(ju.cips, lags=0), partial(ju.fisher, lags=0)):
        assert 0 < ju.bootstrap(other, y[0, 1:], method="sieve", reps=99).pvalue <= 1


@slow
def test_blocks_do_not_copy_the_correlation_that_a_variance_ratio_tests():
    y = lfilter([1, 0.5], [1], noise(8, 100)).cumsum(1)
    test = partial(ju.fisher, test=ju.variance_ratio, pvalue="asymptotic")
    found = ju.bootstrap(test, y, method="block", reps=199)
    assert found.stat == test(y, pvalue="finite").stat
    assert found.draws.mean() == pytest.approx(16, abs=4)  # chi-squared, with 16 degrees of freedom


@slow
@pytest.mark.usefixtures("x64")
def test_under_jit():
    y, run = walks(2, 2, 64), partial(ju.bootstrap, DF, reps=99)
    close(jax.jit(run)(y).draws, run(y).draws, 1e-8)


@pytest.mark.sweep
def test_the_union_has_the_power_of_the_better_test():
    tests = (ju.adf, ju.dfgls, ju.union_of_rejections)
    for initial in (0.0, 12.0):
        process = ju.LocalToUnity(initial=initial)
        curves = (
            ju.power_curve(partial(t, lags=0), 100, -12, process=process, reps=5000) for t in tests
        )
        *both, union = (curve.power for curve in curves)
        assert union > np.mean(both)


@slow
def test_draws_too_few_to_reject_get_a_warning():
    test, y = partial(ju.adf, lags=0), noise(100)
    with pytest.warns(ju.DataWarning, match=r"10 draws give no p-value below 0.091.* reps=19 "):
        few = ju.bootstrap(test, y, reps=10)
    assert few.pvalue == 1 / 11
    assert few.reject(0.1)
    assert ju.bootstrap(test, y, reps=19).reject()


def test_a_statistic_beyond_every_draw_is_undecided_below_the_least_pvalue():
    draws = np.zeros((4, 39))
    draws[2, 9:] = draws[3] = np.nan
    pvalue = np.array([1 / 40, 2 / 40, 1 / 10, np.nan])
    for level, expected in {0.01: [0, 2], 0.025: [2], 0.1: []}.items():
        assert np.flatnonzero(few_draws.undecided(pvalue, draws, level)).tolist() == expected
    with pytest.warns(ju.DataWarning, match=r"but 9 draws .* cannot reject at 1%.* reps=99 "):
        few_draws.warn_if_undecided(pvalue, draws, np.array([0.1, 0.01]))


@slow
def test_a_result_says_where_its_draws_are_too_few_to_decide():
    y = np.stack([noise(100), noise(100).cumsum() + np.arange(100.0)])
    with pytest.warns(ju.DataWarning, match="cannot reject at 5%"):
        few = ju.bootstrap(partial(ju.adf, lags=0), y, reps=10)
    with pytest.warns(ju.DataWarning, match=r"beyond every draw, but 10 draws .* reps=99 "):
        assert not few.reject(0.01).any()
    assert few.reject(0.1).tolist() == [True, False]
    assert few.critical_value(0.05)[0] == -np.inf
    assert (str(few).count("too few draws"), str(few).count("do not reject")) == (1, 1)
    assert "reps=19" in str(few)
