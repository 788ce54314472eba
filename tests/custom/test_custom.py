"""A user's statistic as a test."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxur as ju
from jaxur.distributions.empirical import EmpiricalSides
from jaxur.distributions.law import ON_DEMAND_REPS

T = 40


def bias(y):
    """Dickey and Fuller's normalised bias with a constant, whose law is known exactly."""
    level = y[:-1] - y[:-1].mean()
    return (len(y) - 1) * (level @ (y[1:] - y[:-1])) / (level @ level)


def partial_sums(y):
    e = y - y.mean()
    return (e.cumsum() ** 2).sum() / len(y) / (e @ e)


OWN = ju.custom_test(bias, name="bias")
STEADY = ju.custom_test(partial_sums, name="sums", tail="right", null=ju.LocalLevel())
SIGNS = ju.custom_test(lambda y: jnp.mean(jnp.diff(y) > 0) - 0.5, name="signs", tail="both")
BUILT_IN = partial(ju.adf, lags=0, statistic="rho")
WALKS = np.random.default_rng(0).normal(size=(6, T)).cumsum(1)
PADDED = WALKS.copy()
PADDED[1, :10] = PADDED[4, -10:] = np.nan


def agree(found, exact, paths=ON_DEMAND_REPS):
    return (np.abs(found - exact) <= 4 * np.sqrt(exact * (1 - exact) / paths)).all()


def test_its_pvalues_are_those_of_the_exact_law_at_each_length():
    found = OWN(PADDED)
    assert found.nobs.tolist() == [40, 30, 40, 40, 30, 40]
    assert found.stat == pytest.approx([bias(y[~np.isnan(y)]) for y in PADDED], rel=1e-12)
    exact = [ju.exact_cdf(BUILT_IN, n, s) for n, s in zip(found.nobs, found.stat, strict=True)]
    assert agree(found.pvalue, np.array(exact))
    assert agree(ju.exact_cdf(BUILT_IN, T, found.critical_value(0.05)[0]), 0.05)
    assert (found.pvalue_source == "simulation").all()


def test_a_right_tailed_test_of_stationarity():
    noise, kpss = np.diff(WALKS, prepend=0), partial(ju.kpss, bandwidth=0)
    found = STEADY(noise)
    assert found.stat == pytest.approx(kpss(noise, pvalue=None).stat)
    assert agree(found.pvalue, 1 - ju.exact_cdf(kpss, T, found.stat))


@pytest.mark.parametrize("tail", ["left", "right", "both"])
@pytest.mark.parametrize("warp", [lambda z: 1e-9 * z, lambda z: 1e9 * z, lambda z: z**5])
def test_no_scale_or_skew_spoils_a_pvalue(tail, warp):
    sides, z = EmpiricalSides(tail, False), np.linspace(-3, 3, 40)
    knots = sides.curve(warp(stats.norm.ppf((np.arange(10**5) + 0.3) / 10**5)))
    exact = {
        "left": stats.norm.cdf(z),
        "right": stats.norm.sf(z),
        "both": 2 * stats.norm.sf(abs(z)),
    }
    assert sides.pvalue(knots, warp(z)) == pytest.approx(exact[tail], rel=0.015)
    levels = np.array([0.001, 0.05, 0.3])
    assert sides.pvalue(knots, sides.critical_value(knots, levels)) == pytest.approx(levels)
    assert 0 < sides.pvalue(knots, warp(np.array([-50.0, 50.0]))).min() < 1e-4
    assert np.isinf(sides.critical_value(knots, np.array(1e-6)))


def test_a_tie_counts_whole():
    law, sides = stats.binom(12, 0.5), EmpiricalSides("left", False)
    knots = sides.curve(law.ppf((np.arange(10**5) + 0.5) / 10**5))
    ratio = sides.pvalue(knots, np.arange(1.0, 10)) / law.cdf(np.arange(1, 10))
    assert ((ratio >= 1) & (ratio < 1.11)).all()  # one step of the knots


@pytest.mark.parametrize("given", [np.asarray, jnp.asarray], ids=["float64", "float32"])
def test_rounding_does_not_split_a_tie(given):
    ups = np.array([12, 13, 26, 27])
    y = given(np.where(np.arange(T) <= ups[:, None], 1.0, -1.0).cumsum(1))
    found, exact = SIGNS(y), 2 * stats.binom.cdf(np.minimum(ups, T - 1 - ups), T - 1, 0.5)
    pvalue, noise = np.asarray(found.pvalue), 4 * np.sqrt(exact / ON_DEMAND_REPS)
    assert (pvalue == pvalue[::-1]).all()
    assert ((exact - noise < pvalue) & (pvalue < 1.09 * exact + noise)).all()  # a step of the knots
    assert (abs(found.stat) > found.critical_value(0.05)).tolist() == [True, False, False, True]


def test_the_bootstrap_counts_a_tie_whole():
    found = ju.bootstrap(SIGNS, WALKS, reps=99)
    halves, own = (np.round(2 * (T - 1) * abs(a)) for a in (found.draws, found.stat))
    assert found.pvalue == pytest.approx((1 + (halves >= own[:, None]).sum(1)) / 100)


def test_frames_printing_and_plots():
    frame = pd.DataFrame(PADDED.T, pd.period_range("2000", periods=T, freq="Y"), list("abcdef"))
    found = OWN(frame[::-1])
    assert found.to_frame()["pvalue"].to_dict() == dict(
        zip("abcdef", OWN(PADDED).pvalue, strict=True)
    )
    assert all(word in str(found) for word in ("bias", "random walk", "5% value"))
    x, density = found.plot(series="a").lines[0].get_data()
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.03)


def test_bad_series_get_a_status():
    y = np.abs(WALKS) + 1
    y[0, 5], y[1, 5], y[2], y[3, 5], y[4, 4:] = np.nan, np.inf, 1, -1, np.nan
    test = ju.custom_test(lambda y: jnp.log(y)[5:].reshape(-1, 5).max(), name="logs")
    with pytest.warns(ju.DataWarning, match="5 of 6"):
        status = [ju.Status(code).name for code in test(y, pvalue=None).status]
    assert status == ["GAP", "NON_FINITE", "DEGENERATE", "UNDEFINED", "TOO_SHORT", "OK"]
    with pytest.raises(ValueError, match="not finite"):
        test(y[3], pvalue=None)


def test_under_jit_and_grad(x64):
    found = jax.jit(OWN)(PADDED)
    whole = ~np.isnan(PADDED).any(1)
    assert np.asarray(found.pvalue)[whole] == pytest.approx(OWN(PADDED).pvalue[whole])
    assert (np.asarray(found.status)[~whole] == ju.Status.UNDEFINED).all()
    slope = jax.jit(jax.grad(lambda y: jnp.nansum(OWN(y, pvalue=None).stat)))(PADDED)
    assert np.asarray(slope[0]) == pytest.approx(np.asarray(jax.jit(jax.grad(bias))(WALKS[0])))
    assert not np.asarray(slope)[~whole].any()


def test_a_changed_global_is_seen():
    weight = np.ones(1)
    test = ju.custom_test(lambda y: (weight * bias(y))[0], name="weighted")
    before = test(WALKS)
    weight = 2 * weight
    after = test(WALKS)
    assert after.stat == pytest.approx(2 * before.stat)
    assert after.pvalue == pytest.approx(before.pvalue)


def test_a_statistic_with_units_is_warned_of():
    with pytest.warns(ju.DataWarning, match="the level and the units of the series"):
        found = ju.custom_test(lambda y: y[-1], name="end", tail="both")(WALKS)
    assert agree(found.pvalue, 2 * stats.norm.sf(np.abs(WALKS[:, -1]) / T**0.5))


def test_the_bootstrap_gives_the_draws_of_the_same_built_in_test():
    own, built_in = (ju.bootstrap(test, PADDED, reps=99) for test in (OWN, BUILT_IN))
    assert own.draws == pytest.approx(built_in.draws)
    assert (own.pvalue == built_in.pvalue).all()


def test_fisher_and_the_verdicts():
    found = ju.fisher(PADDED, test=OWN)
    assert found.stat == pytest.approx(-2 * np.log(OWN(PADDED).pvalue).sum())
    assert found.pvalue == pytest.approx(stats.chi2.sf(found.stat, 12), abs=1e-3)
    both = np.stack([WALKS[0], np.diff(WALKS[0], prepend=0)])
    verdicts = ju.battery(both, tests=[OWN, STEADY], trend="c").verdict
    assert verdicts.tolist() == ["unit root", "stationary"]
    assert ju.integration_order(both, test=OWN, max_order=1).order.tolist() == [1, 0]


@pytest.mark.sweep
def test_large_panels_and_their_bootstrap():
    panel = np.random.default_rng(1).normal(size=(40, T)).cumsum(1)
    found = ju.fisher(panel, test=OWN)
    # The law is simulated on 4,096 paths a unit, so its mean is known to 1/64 of its spread.
    assert found.pvalue == pytest.approx(stats.chi2.sf(found.stat, 80), abs=4 * 0.4 / 64)
    own, built_in = (
        ju.bootstrap(partial(ju.fisher, test=test), PADDED, reps=99) for test in (OWN, BUILT_IN)
    )
    assert np.corrcoef(own.draws, built_in.draws)[0, 1] > 0.999
    size = ju.power_curve(partial(ju.fisher, test=OWN), T, 0, size_adjusted=False, reps=4000)
    assert agree(size.power, 0.05, 4000)


@pytest.mark.slow
def test_the_studies():
    c = np.array([0, -5, -15])
    exact = ju.power_curve(BUILT_IN, T, c, method="exact").power
    raw = ju.power_curve(OWN, T, c, size_adjusted=False, reps=5000)
    assert agree(raw.power, exact, 4000)
    weighted = ju.power_curve(OWN, T, c, target_se=0.004)
    assert weighted.sampler == "invariant-sobol"
    assert (np.abs(weighted.power - exact) <= 4 * weighted.se + 1e-9).all()
    assert agree(ju.size_curve(STEADY, T, 0.1, reps=5000).size, 0.1, 4000)
    same = (ju.critical_values(test, T, reps=2000).value for test in (OWN, bias))
    assert np.array_equal(*same)


@pytest.mark.slow
def test_no_invariance_is_assumed():
    test = ju.custom_test(lambda y: (y**2).mean(), name="energy", null=ju.LocalToUnity())
    assert ju.power_curve(test, T, [0, -10], target_se=0.01).sampler == "mixture-sobol"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ju.custom_test(3, name="x"), "statistic must be"),
        (lambda: ju.custom_test(bias, name=""), "name must be"),
        (lambda: ju.custom_test(bias, name="x", tail="up"), "tail must be"),
        (lambda: ju.custom_test(bias, name="x", null=ju.LocalLevel), "null must be"),
        (lambda: ju.custom_test(bias, name="x", null=ju.Panel())(WALKS), "null must be of one"),
        (lambda: ju.custom_test(lambda y: y, name="x")(WALKS), "one real number"),
        (lambda: ju.custom_test(lambda y: (y[0], y[1]), name="x")(WALKS), "one real number"),
        (lambda: OWN(WALKS, pvalue="asymptotic"), "no known limit"),
        (lambda: ju.regression_of(OWN, WALKS), "has none"),
        (lambda: ju.exact_cdf(OWN, T, 0.0), "exact"),
        (
            lambda: ju.fisher(WALKS, test=ju.custom_test(bias, name="x", null=ju.LocalToUnity(-5))),
            "c = 0",
        ),
        (
            lambda: jax.grad(lambda a: ju.custom_test(lambda y: a * y[0], name="x")(WALKS[0]).stat)(
                1.0
            ),
            "traced",
        ),
        (
            lambda: ju.bootstrap(
                ju.custom_test(bias, name="x", null=ju.LocalToUnity(drift=1)), WALKS
            ),
            "cannot impose",
        ),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_numpy_code_gets_a_hint():
    with pytest.raises(jax.errors.JAXTypeError) as caught:
        ju.custom_test(lambda y: np.linalg.norm(y), name="x")(WALKS)
    assert "jax.numpy" in caught.value.__notes__[-1]
