"""The size and the power of bootstrap tests, at warp speed and in full."""

from functools import partial

import numpy as np
import pytest
from reference import binomial_se
from registry import ALL_TESTS, takes

import jaxur as ju
from jaxur.inference.resampling.schemes import METHODS

pytestmark = [pytest.mark.slow, pytest.mark.heavy]
DF, T = partial(ju.adf, lags=0), 50
WILD = partial(ju.bootstrap, DF, method="wild", reps=99)
UNEVEN = ju.LocalToUnity(innovations=ju.VarianceBreak(0.2, 0.2))


def paths(process, reps):
    return np.asarray(ju.simulate(lambda y: y, T, process=process, reps=reps, key=5))


def test_warp_speed_and_the_full_bootstrap_agree_where_the_table_fails():
    warp = ju.size_curve(WILD, T, [0.05, 0.1], process=UNEVEN, reps=20_000)
    full = ju.size_curve(WILD, T, [0.05, 0.1], process=UNEVEN, bootstrap="full", reps=4000)
    assert (abs(warp.size - full.size) < 4 * np.hypot(warp.se, full.se)).all()
    assert ju.size_curve(DF, T, 0.05, process=UNEVEN, reps=2000).size > 0.25 > full.size.max()


def test_the_full_study_counts_what_bootstrap_itself_rejects():
    process, reps = UNEVEN._replace(c=-15.0), 2000
    study = ju.power_curve(WILD, T, -15, process=UNEVEN, bootstrap="full")
    calls = [WILD(part, key=i) for i, part in enumerate(np.split(paths(process, reps), 40))]
    direct = np.mean([result.reject() for result in calls])
    assert study.reps == reps
    assert study.power == pytest.approx(direct, abs=4 * 1.5 * binomial_se(direct, reps))


def test_the_standard_error_at_warp_speed_is_the_scatter_over_keys():
    curves = [
        ju.power_curve(WILD, T, [0, -15], process=UNEVEN, bootstrap="warp", reps=2000, key=key)
        for key in range(100)
    ]
    scatter = np.std([curve.power for curve in curves], 0, ddof=1)
    se = np.mean([curve.se for curve in curves], 0)
    np.testing.assert_allclose(se, scatter, 4 / np.sqrt(2 * 99))


def test_each_path_has_draws_of_its_own():
    """Paths that are all the same would otherwise all reject, or none would."""
    y = paths(ju.LocalToUnity(c=-12.0), 1)[0]
    pvalue = ju.bootstrap(DF, y, method="wild", reps=9999).pvalue
    level = np.clip(np.round(100 * pvalue) / 100, 0.02, 0.98)
    size = ju.size_curve(WILD, T, level, process=lambda key, nobs: y, bootstrap="full", reps=400)
    assert 0.2 < size.size < 0.8


def test_threads_and_checkpoints_change_nothing(tmp_path):
    study = partial(ju.size_curve, WILD, T, 0.05, process=UNEVEN, reps=20_000)
    first = study(threads=1, checkpoint=tmp_path / "run")
    assert first.size == study().size == study(checkpoint=tmp_path / "run").size
    with pytest.raises(ValueError, match=r"another study|different"):
        study(bootstrap="full", checkpoint=tmp_path / "run")


def test_grids_and_surfaces_take_them_beside_plain_tests():
    shared = {"bootstrap": "warp", "reps": 2000}
    grid = ju.power_grid({"wild": WILD, "table": DF}, T, [0, -15], processes=UNEVEN, **shared)
    curve = ju.power_curve(WILD, T, [0, -15], process=UNEVEN, **shared)
    raw = ju.power_curve(DF, T, [0, -15], process=UNEVEN, size_adjusted=False, reps=2000)
    np.testing.assert_array_equal(grid["power"], [*curve.power, *raw.power])
    surface = ju.power_surface(
        WILD, T, over={"c": [0, -15], "scale": [0.2, 1]}, process=UNEVEN, **shared
    )
    np.testing.assert_array_equal(surface.power[:, 0], curve.power)
    assert ju.size_curve(WILD, T, 0.05, process=UNEVEN, target_se=0.004).se <= 0.004


def test_size_adjusted_power_stays_that_of_the_statistic():
    robust = ju.power_curve(partial(DF, pvalue="robust"), T, -15, reps=2000)
    assert robust.power == ju.power_curve(DF, T, -15, reps=2000).power


@pytest.mark.parametrize(
    ("test", "options", "words"),
    [
        (DF, {"bootstrap": "warp"}, "needs a test with draws"),
        (WILD, {"bootstrap": "fast"}, "'warp', 'full'"),
        (WILD, {"bootstrap": "full", "size_adjusted": True}, "cannot be given with"),
        (WILD, {"bootstrap": "warp", "method": "asymptotic"}, "'simulate'"),
        (WILD, {"bootstrap": "warp", "sampler": "mixture"}, "cannot be weighted"),
        (partial(ju.bootstrap, np.mean), {"bootstrap": "warp"}, "custom_test"),
    ],
)
def test_what_cannot_be_studied_is_refused(test, options, words):
    with pytest.raises(ValueError, match=words):
        ju.power_curve(test, T, -5, **options)


@pytest.mark.sweep
@pytest.mark.parametrize("method", METHODS)
def test_each_methods_draws_have_the_law_of_bootstraps_own(method):
    """At warp speed on one fixed path, the rate flips where the level passes its p-value."""
    y, test = paths(ju.LocalToUnity(c=-5.0, ar=0.3), 1)[0], partial(ju.bootstrap, DF, method=method)
    pvalue = test(y, reps=20_000).pvalue
    levels = pvalue + 4 * np.sqrt(2) * binomial_se(pvalue, 20_000) * np.array([-1, 1])
    size = ju.size_curve(test, T, levels, process=lambda key, nobs: y, reps=20_000)
    assert size.size.tolist() == [0, 1]


def test_a_study_says_that_a_test_has_no_bootstrap():
    with pytest.raises(ValueError, match="campbell_yogo has no bootstrap"):
        ju.size_curve(partial(ju.campbell_yogo, pvalue="robust"), 60, reps=1000)


@pytest.mark.sweep
@pytest.mark.parametrize("name", [name for name in ALL_TESTS if name != "campbell_yogo"])
def test_every_tests_robust_size_can_be_studied(name):
    test = partial(ALL_TESTS[name], pvalue="robust")
    test = partial(test, period=4) if name in ("hegy", "canova_hansen") else test
    fixed = {"order" if name == "ardl" else "lags": 1}
    test = partial(test, **fixed) if takes(test, "max_lags") else test
    size = ju.size_curve(test, 60, 0.1, reps=1000)
    # A bootstrap is exact only in the limit, and is timid where the null fixes no single law.
    assert np.ravel(size.size)[0] < 0.1 + 0.03 + 4 * np.ravel(size.se)[0]
    assert not np.any(size.failed > 10)
