"""Studies that run to a standard error, and the samplers that they choose among."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxur as ju
from experiments.figures import honesty
from jaxur.simulation import engine
from jaxur.studies.samplers import reweighting, target

slow = pytest.mark.slow
T, C = 40, np.array([-1.0, -4.0, -9.0, -16.0])
BIAS = partial(ju.dfgls, lags=0, statistic="rho")
curve = partial(ju.power_curve, BIAS, T, C)


def assert_agree(found, other, field="power"):
    """Within four standard errors of their difference."""
    gap = np.abs(getattr(found, field) - getattr(other, field))
    np.testing.assert_array_less(gap, 4 * np.hypot(found.se, other.se) + 1e-6)


def test_a_curve_reaches_its_target_and_can_be_read_anywhere():
    found = curve(target_se=0.001)
    assert found.sampler == found.settings["sampler"] == "invariant-sobol"
    assert found.se.max() <= 0.001
    assert found.reps < 100_000  # plain draws take 800,000 at each c
    assert "invariant-sobol" in str(found)
    between = [0, -0.3, -6.5, -16]
    assert_agree(found.at(between), ju.power_curve(BIAS, T, between, method="exact"))
    np.testing.assert_allclose(found.at(C).power, found.power, 1e-12)
    assert (found.at(0).power, found.at(0).se) == (0.05, 0)
    with pytest.raises(ValueError, match="from -16 to 0"):
        found.at(-17)
    with pytest.raises(ValueError, match="at needs weighted paths"):
        curve(reps=100).at(-3)


def test_one_key_gives_one_answer_and_the_sampler_can_be_named():
    found = curve(target_se=0.001, key=3)
    again = curve(target_se=0.001, key=3, threads=1, sampler=found.sampler)
    np.testing.assert_array_equal(found.power, again.power)
    assert (found.power != curve(target_se=0.001, key=4).power).all()


def test_plain_draws_stay_the_default_and_can_have_a_target():
    found = curve(target_se=0.01, sampler="plain")
    fixed = curve(reps=found.reps)
    assert found.se.max() <= 0.01
    assert (found.sampler, fixed.sampler, curve(method="exact").sampler) == (
        "plain",
        "plain",
        "exact",
    )
    np.testing.assert_array_equal(found.power, fixed.power)


@slow
@pytest.mark.parametrize("name", [n for n in reweighting.NAMES if "control" not in n])
def test_each_sampler_has_the_exact_power_on_both_sides(name):
    study = partial(ju.power_curve, BIAS, T, [-12, -3, 1, 3], size_adjusted=False)
    found = study(sampler=name, reps=30_000)
    assert (found.sampler, found.reps) == (name, 30_000)
    assert_agree(found, study(method="exact"))


@slow
def test_an_exact_control_lowers_the_variance():
    study = partial(ju.power_curve, partial(ju.dfgls, trend="ct", lags=0), T, C, reps=50_000)
    controlled, alone = (study(sampler=f"invariant{more}") for more in ("-control", ""))
    assert_agree(controlled, alone)
    assert controlled.se.max() < 0.8 * alone.se.max()
    with pytest.raises(ValueError, match="an exact law of its own"):
        curve(sampler="mixture-control")


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("test", "process", "c"),
    [
        (partial(ju.adf, max_lags=3), ju.LocalToUnity(ar=0.4, ma=-0.5, slope=0.1), C),
        (partial(ju.ers, lags=1), ju.LocalToUnity(initial="stationary", ma=0.3), C),
        (partial(ju.adf, lags=0, trend="n"), ju.LocalToUnity(initial=3.0), C),
        (ju.kpss, ju.LocalLevel(ar=0.3), -C),
        (partial(ju.hegy, period=4, lags=0), None, C / 2),
        (partial(ju.engle_granger, lags=1), ju.RandomWalks(3), C),
        (partial(ju.johansen, lags=0), ju.RandomWalks(2), C),
        (partial(ju.variance_ratio, horizon=4), None, C),
    ],
)
def test_weighted_and_plain_paths_agree(test, process, c):
    study = partial(ju.power_curve, test, T, c, process=process)
    found = study(sampler="invariant-sobol", reps=100_000)
    assert found.power.shape == found.at(c).power.shape == found.failed.shape
    assert_agree(found, study(reps=60_000))


@pytest.mark.sweep
def test_critical_values_sizes_envelopes_and_limits_agree_with_exact_ones():
    for test in (BIAS, partial(ju.kpss, bandwidth=2)):
        study = partial(ju.critical_values, test, T)
        found = study(target_se=0.01 * abs(study(method="exact").value).min())
        assert found.sampler == "invariant-sobol"
        assert_agree(found, study(method="exact"), "value")
    sizes = ju.size_curve(BIAS, T, [0.01, 0.1], process=ju.LocalToUnity(c=-2), target_se=0.001)
    exact = ju.exact_cdf(BIAS, T, sizes.settings["critical_value"], c=-2)
    np.testing.assert_array_less(abs(sizes.size - exact), 4 * sizes.se)
    envelope = partial(ju.power_envelope, T, trend="ct", initial="stationary")
    found = envelope(C, method="simulate", target_se=0.002)
    assert found.se.max() <= 0.002
    assert_agree(found.at(-6), envelope(-6))
    np.testing.assert_allclose(found.at(-6).critical_value, envelope(-6).critical_value, 0.02)
    limit = partial(ju.power_curve, BIAS, math.inf, C)
    assert_agree(limit(target_se=0.002), limit(method="exact"))


@pytest.mark.sweep
def test_standard_errors_are_honest_with_the_stopping_rule():
    found = honesty.scores(curve, 0.002, "power", keys := 200)
    np.testing.assert_array_less(abs(found.mean(0)), 3.5 / keys**0.5)
    np.testing.assert_array_less(abs(found.std(0) - 1), 4 / (2 * keys) ** 0.5)


def spread(y):
    return y.var() / jnp.diff(y).var()


@pytest.mark.parametrize(
    ("function", "sampler"),
    [
        (spread, "invariant-sobol"),
        pytest.param(lambda y: (y**2).mean(), "mixture-sobol", marks=slow),
        pytest.param(lambda y: y.var(), "invariant-sobol", marks=slow),  # but not to the scale
        # It is invariant on all but one path in a thousand, which the first few hundred may miss.
        pytest.param(
            lambda y: (
                spread(y)
                + (jnp.diff(y)[5] > 3 * jnp.diff(y)[6:].std())
                * y.mean()
                * (y[9] > y[8])
                * (y[4] > y[3])
            ),
            "mixture-sobol",
            marks=slow,
        ),
    ],
)
def test_a_function_gets_only_the_invariance_that_it_shows(function, sampler):
    study = partial(ju.power_curve, function, T, C)
    found = study(target_se=0.002)
    assert found.sampler == sampler
    assert_agree(found, study(reps=200_000))


@slow
@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (
            {"process": ju.LocalToUnity(innovations=lambda k, n: jax.random.laplace(k, (n,)))},
            "no log_density",
        ),
        ({"c": [12.0]}, "lose their digits"),
        ({"test": lambda y: (y[1:] * y[:-1] < 0).sum(), "tail": "right"}, "ties"),
        (
            {"test": partial(BIAS, trend="n"), "process": ju.LocalToUnity(initial="stationary")},
            "smooth",
        ),
    ],
)
def test_where_weights_cannot_serve_the_paths_are_plain(options, reason):
    study = partial(
        ju.power_curve, **{"test": BIAS, "nobs": T, "c": C, "target_se": 0.02} | options
    )
    assert study().sampler == "plain"
    with pytest.raises(ValueError, match=reason):
        study(sampler="mixture")


@slow
def test_failed_paths_are_reported_once_and_do_not_reject():
    def fragile(y):
        return jnp.where(jnp.diff(y)[3] > jnp.diff(y).std(), jnp.nan, spread(y))

    study = partial(ju.power_curve, fragile, T, np.r_[0, C])
    with pytest.warns(ju.DataWarning, match="gave no statistic") as seen:
        found = study(target_se=0.002)
    assert (len(seen), found.sampler) == (1, "invariant-sobol")
    with pytest.warns(ju.DataWarning, match="gave no statistic"):
        assert_agree(found, study(reps=100_000))


def test_targets_out_of_reach_are_refused(monkeypatch):
    for se in (0, -0.01):
        with pytest.raises(ValueError, match="target_se must be positive"):
            curve(target_se=se)
    with pytest.raises(ValueError, match=r"would take about .* paths"):
        curve(target_se=1e-7)
    with pytest.warns(ju.DataWarning, match="reps=5,000 leave a standard error"):
        assert curve(target_se=1e-7, reps=5000).reps == 5000
    with pytest.raises(ValueError, match="sampler must be one of"):
        curve(sampler="halton")
    with pytest.raises(ValueError, match="under jit or vmap"):
        jax.jit(lambda c: ju.power_curve(BIAS, T, c, target_se=0.01).power)(-3.0)
    monkeypatch.setattr(target, "_DAY", 1e-3)
    with pytest.raises(ValueError, match="days"):
        curve(target_se=1e-4)


def test_memory_holds_sums_and_not_paths(monkeypatch):
    kept, collect = [], engine.summarise
    monkeypatch.setattr(
        engine, "summarise", lambda job, run, *how: kept.append(run.reps) or collect(job, run, *how)
    )
    assert curve(target_se=0.0005).reps > 10 * max(kept)


def test_the_bar_shows_the_way_to_the_target_but_not_unasked_in_a_pipe(capsys, monkeypatch):
    import tqdm

    curve(target_se=0.001, progress=True)
    assert "on the way to 0.001" in capsys.readouterr().err
    monkeypatch.setattr(tqdm, "tqdm", lambda bar=tqdm.tqdm, **style: bar(**style | {"delay": 0}))
    curve(target_se=0.001)
    assert capsys.readouterr().err == ""


def test_a_grid_takes_a_sampler():
    grid = ju.power_grid(BIAS, T, C, target_se=0.002, sampler="auto")
    assert set(grid["sampler"]) == {"invariant-sobol"}
    np.testing.assert_array_equal(grid["power"], curve(target_se=0.002).power)


@slow
@pytest.mark.usefixtures("x64")
def test_a_targeted_curve_has_the_exact_slope_in_c():
    def slope(**options):
        return jax.grad(lambda c: ju.power_curve(BIAS, T, c, **options).power)(-7.0)

    # The slope is a difference over about one unit of c, and so has about the level's error.
    assert abs(slope(target_se=0.0005) - slope(method="exact")) < 4 * 0.0005


@pytest.mark.sweep
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("adjusted", [True, False])
def test_gradients_follow_paths_that_switch_lags(adjusted):
    """Beside differences of weighted curves, whose paths are not those of the gradient."""
    test, at, steps = partial(ju.adf, max_lags=4), np.array([-10, 0.3, -0.4]), [1, 0.05, 0.05]

    def study(p, **options):
        process = ju.LocalToUnity(ar=p[1], ma=p[2])
        return ju.power_curve(test, T, p[0], process=process, size_adjusted=adjusted, **options)

    gradient = jax.jit(jax.grad(lambda p, key: study(p, reps=20_000, key=key).power))
    found = np.array([gradient(jnp.array(at), jax.random.key(key)) for key in range(1, 13)])
    for own, step in zip(found.T, np.diag(steps), strict=True):
        up, down = (
            study(at + side * step, sampler="invariant-sobol", reps=400_000) for side in (1, -1)
        )
        slope, noise = np.array([up.power - down.power, np.hypot(up.se, down.se)]) / (
            2 * step.sum()
        )
        assert abs(own.mean() - slope) < 4 * np.hypot(noise, own.std(ddof=1) / len(own) ** 0.5)
