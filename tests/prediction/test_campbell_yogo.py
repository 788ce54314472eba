from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal, stats

import jaxur as ju
from jaxur.prediction import bonferroni
from jaxur.runtime.arrays import on_numpy

sweep = pytest.mark.sweep


def sample(seed=0, nobs=150, slope=0.05, root=0.96):
    shocks = np.random.default_rng(seed).normal(size=(2, nobs))
    x = 2 + signal.lfilter([1], np.convolve([1, -root], [1, -0.4]), shocks[1])
    return 1 + slope * np.roll(x, 1) - 0.8 * shocks[1] + 0.6 * shocks[0], x


def plain(y, x, lags):
    """The steps of Campbell and Yogo's (2005) appendix, with jaxur's interval for c."""
    time = np.arange(lags + 1, len(y))
    n, dx, before = len(time), np.diff(x, prepend=0), sm.add_constant(x[time - 1])
    past = [dx[time - j] for j in range(1, lags + 1)]
    of_y, of_x = sm.OLS(y[time], before).fit(), sm.OLS(x[time], before).fit()
    ar = sm.OLS(dx[time], np.column_stack([before, *past])).fit()
    var_e, cross = ar.ssr / (n - 2), of_y.resid @ ar.resid / (n - 2)
    delta, omega = cross / (of_y.scale * var_e) ** 0.5, var_e**0.5 / (1 - ar.params[2:].sum())
    quasi = [signal.lfilter([1, 7 / n - 1], [1], a) for a in (x, np.ones(len(x)))]
    level = x[time - 1] - sm.OLS(*quasi).fit().params[0]
    dfgls = sm.OLS(dx[time], np.column_stack([level, *past])).fit().tvalues[0]
    k, ends = cross / (var_e**0.5 * omega), []
    for c in on_numpy(bonferroni.ends, np.array([dfgls]), np.array([delta]))[::-1, 2, 0]:
        slope = sm.OLS(y[time] - k * (x[time] - (1 + c / n) * x[time - 1]), before).fit().params[1]
        ends.append(slope + (n - 2) / 2 * k * (omega**2 / of_x.scale - 1) * of_x.bse[1] ** 2)
    reach = stats.norm.ppf(0.95) * (1 - delta**2) ** 0.5 * of_y.bse[1]
    return ends[0] - reach, ends[1] + reach, delta, dfgls, of_y.tvalues[1]


@pytest.mark.parametrize("lags", [0, 2])
def test_against_the_papers_steps_in_statsmodels(lags):
    fit = ju.campbell_yogo(*sample(), lags=lags)
    found = fit.lower, fit.upper, fit.correlation, fit.dfgls, fit.t
    np.testing.assert_allclose(found, plain(*sample(), lags), 1e-8)


def test_the_rule_picks_the_lags_of_adf():
    y, x = sample()
    fit = ju.campbell_yogo(y, x)
    assert fit.lags == ju.adf(x, lags="bic", max_lags=4).lags == 1
    assert fit.lower == pytest.approx(ju.campbell_yogo(y, x, lags=1).lower)


@pytest.mark.parametrize(
    ("dfgls", "published"),
    [(1.0, (-0.627, 4.992)), (-1.0, (-7.122, 3.827)), (-2.3, (-19.991, -0.413))],
)
def test_the_intervals_for_c_of_campbell_and_yogo(dfgls, published):
    """Theirs are simulated too, and their whole table is within 0.11 of ours."""
    found = on_numpy(bonferroni.c_at, np.array([dfgls]), np.array([[1.96], [-1.96]]))
    np.testing.assert_allclose(found[:, 0], published, atol=0.11)


@pytest.mark.parametrize(
    ("delta", "published"),
    [(0.999, (0.05, 0.055)), (0.7, (0.07, 0.205)), (0.4, (0.09, 0.32)), (0.1, (0.175, 0.415))],
)
def test_the_levels_of_their_table_2(delta, published):
    """They print multiples of 0.005."""
    scores = bonferroni.table().scores[:, 2, np.isclose(bonferroni.CORRELATIONS, delta)]
    np.testing.assert_allclose(stats.norm.sf(np.abs(scores[:, 0])), published, atol=0.005)


def test_the_interval_for_c_goes_on_smoothly_past_its_table():
    dfgls = np.linspace(-9, -7, 21)
    c = on_numpy(bonferroni.c_at, dfgls, np.zeros(21))
    np.testing.assert_allclose(np.diff(np.sqrt(-c / 2)), -0.1, atol=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_an_interval_ends_at_zero_at_the_coverage_of_the_pvalue(seed):
    y, x = sample(seed, slope=(-0.04, 0.04)[seed % 2])
    both = ju.campbell_yogo(y, x)
    one = ju.campbell_yogo(y, x, alternative="greater" if both.stat > 0 else "less")
    assert (both.lower > 0 or both.upper < 0) == both.reject(0.1)
    if 0.002 < (pvalue := 2 * stats.norm.sf(abs(both.stat))) < 0.5:
        edge = ju.campbell_yogo(y, x, coverage=1 - pvalue)
        assert min(abs(edge.lower), abs(edge.upper)) < 1e-9
        np.testing.assert_allclose([both.pvalue, 2 * one.pvalue], pvalue, 0.005)  # from knots


def test_signs_units_and_levels():
    y, x = sample()
    usual, found = ju.campbell_yogo(y, x), ju.campbell_yogo(5 + 1e-3 * y, 1e4 - 10 * x)
    np.testing.assert_allclose(
        [found.upper, found.lower], np.array([usual.lower, usual.upper]) / -1e4
    )
    np.testing.assert_allclose([found.stat, found.scale], [-usual.stat, 1e4 * usual.scale])


def test_it_points_to_ivx_for_a_predictor_that_is_far_from_a_unit_root():
    assert "use ivx" in ju.campbell_yogo(*sample(nobs=400, root=0.3)).notes[0]
    assert not ju.campbell_yogo(*sample()).notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": np.c_[sample(1)]}, "takes one predictor; got 2"),
        ({"x": sample()[0]}, "degenerate"),
        ({"coverage": 90}, "coverage must be from"),
        ({"alternative": "right"}, "alternative must be one of"),
        ({"lags": "maic"}, "lags must be"),
        ({"pvalue": "robust"}, "has no bootstrap"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ju.campbell_yogo(**dict(zip("yx", sample(), strict=True)) | options)


@sweep
@pytest.mark.parametrize(
    ("c", "delta", "nobs", "of_t", "of_q"),
    [(0, -0.95, 100, 0.418, 0.062), (-2, -0.75, 50, 0.215, 0.085), (-20, -0.95, 250, 0.109, 0.037)],
)
def test_the_sizes_of_their_table_3(c, delta, nobs, of_t, of_q):
    """Each of theirs is from 10,000 paths."""
    test = partial(ju.campbell_yogo, lags=0, alternative="greater")
    paths = ju.simulate(lambda y: y, nobs, process=ju.Predictive(c, 0, delta), reps=40_000).stat
    fit = test(paths)
    for found, published in ((fit.t > 1.645, of_t), (fit.reject(), of_q)):
        se = (published * (1 - published) * (1 / 10_000 + 1 / 40_000)) ** 0.5
        assert abs(found.mean() - published) < 4 * se


@sweep
@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
@pytest.mark.parametrize("c", [0, -10, -40])
def test_its_size_is_at_most_each_level_in_a_long_sample(alternative, c):
    test, levels = partial(ju.campbell_yogo, lags=0, alternative=alternative), np.array([0.01, 0.1])
    found = ju.size_curve(test, 1000, levels, process=ju.Predictive(c, 0, -0.9), reps=20_000)
    assert (found.size < levels + 4 * (levels * (1 - levels) / 20_000) ** 0.5).all()


def test_it_notes_a_predictor_that_drifts():
    y, x = sample(root=1, slope=0)
    assert "There is a drift in 'x1'" in ju.campbell_yogo(y, x + np.arange(len(x))).notes[0]


@pytest.mark.parametrize("test", [ju.ivx, ju.campbell_yogo])
def test_both_tests_note_a_y_in_levels(test):
    y, x = sample(slope=0)
    assert "to be predicted is persistent" in test((y - 1).cumsum(), x).notes[0]
    assert not test(y, x).notes
