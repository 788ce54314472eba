"""The tables, the curves through them, and the simulation that stands in where they end."""

import logging
from functools import partial

import jax
import numpy as np
import pytest
from reference import binomial_se, walks
from scipy import stats

import jaxur as ju
from experiments.tables import generate, table_sets
from jaxur.distributions import curve, law, store, tabulated
from jaxur.inference.parsing import parsed_test

LEVELS = np.array([0.01, 0.05, 0.10])


def test_the_curve_follows_a_known_distribution_and_inverts_exactly():
    law = stats.chi2(3)
    knots = np.log(law.ppf(stats.norm.cdf(curve.SCORES)))
    p = np.r_[np.geomspace(1e-4, 0.5, 40), 1 - np.geomspace(0.4, 1e-4, 40)]
    found = curve.cdf(np.tile(knots, (80, 1)), law.ppf(p), True)
    np.testing.assert_allclose(stats.norm.ppf(found), stats.norm.ppf(p), atol=0.005)
    p = np.geomspace(1e-30, 0.999, 200)
    x = curve.quantile(knots, p, True, upper=True)
    assert (np.diff(x) < 0).all()
    np.testing.assert_allclose(curve.cdf(np.tile(knots, (200, 1)), x, True, True), p, rtol=1e-9)


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape)


def seasonal_walks(seed, count, length):
    return noise(seed, count, -(-length // 4), 4).cumsum(1).reshape(count, -1)[:, :length]


def assert_size(found, table_paths):
    count = len(found.stat)
    allowed = 4 * binomial_se(LEVELS, 1 / (1 / count + 1 / table_paths))
    assert (abs(found.reject(LEVELS).mean(0) - LEVELS) < allowed).all()


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("test", "draw", "lengths"),
    [
        (partial(ju.adf, trend="ct"), walks, (25, 48, 61)),
        (partial(ju.adf, trend="ctt", lags="t-stat", statistic="rho"), walks, (35, 53)),
        (partial(ju.adf, trend="ct", statistic="phi3"), walks, (38, 62)),
        (partial(ju.adf, lags=1), walks, (1700,)),
        (ju.dfgls, walks, (40, 50, 60)),
        (partial(ju.ers, trend="ct"), walks, (44, 55)),
        (ju.ng_perron, walks, (37, 63)),
        (partial(ju.phillips_perron, kernel="qs", bandwidth="andrews"), walks, (47,)),
        (ju.schmidt_phillips, walks, (41,)),
        (partial(ju.variance_ratio, horizon=8), walks, (52,)),
        (ju.zivot_andrews, walks, (54,)),
        (partial(ju.kpss, trend="ct"), noise, (35, 45, 60)),
        (ju.leybourne_mccabe, noise, (48,)),
        (partial(ju.hegy, period=4), seasonal_walks, (55,)),
        (partial(ju.canova_hansen, period=12), noise, (110,)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*too few degrees of freedom")  # AIC at T = 25
def test_size_on_numpys_draws_between_the_grids_lengths(test, draw, lengths):
    for length in lengths:
        found = test(draw(length, 30_000, length))
        assert set(found.pvalue_source) == {"table" if length <= 1000 else "table and limit"}
        assert_size(found, 50_000)


def test_size_under_a_true_drift():
    y = walks(0, 30_000, 60) + 5 * np.arange(60)
    assert_size(ju.adf(y, drift=True), 50_000)
    limit = ju.adf(y[:5], drift=True, pvalue="asymptotic")
    np.testing.assert_allclose(limit.pvalue, stats.norm.cdf(limit.stat), atol=1e-3)


def test_the_tables_agree_with_the_exact_law_far_into_the_tail():
    test, levels = partial(ju.adf, lags=0, statistic="rho"), np.array([1e-3, 0.01, 0.2, 0.5, 0.99])
    true = ju.exact_cdf(test, 93, test(walks(0, 93)).critical_value(levels))
    # A sixth of the allowance is for the curve between the knots, and their rounding.
    np.testing.assert_array_less(abs(true - levels), 4.8 * binomial_se(levels, 500_000))


@pytest.mark.slow
@pytest.mark.heavy
def test_what_no_table_covers_is_simulated_once_with_a_notice(caplog, compiles):
    test = partial(ju.dfgls, cbar=-11, lags=1)
    with caplog.at_level(logging.WARNING, "jaxur"):
        found = test(walks(0, 30_000, 53))
    assert "is being simulated" in caplog.text
    assert set(found.pvalue_source) == {"simulation"}
    assert_size(found, law.ON_DEMAND_REPS)
    caplog.clear(), compiles.clear()
    assert test(walks(0, 30_000, 53)).pvalue[0] == found.pvalue[0]
    assert not caplog.text
    assert not compiles


@pytest.mark.sweep
def test_a_long_period_is_simulated_at_its_own_length():
    y = noise(0, 2000, 4, 52).cumsum(1).reshape(2000, -1)
    found = ju.hegy(y, period=52, lags=0)
    assert found.stat.shape == (2000, 29)
    assert abs(found["seasonal"].reject().mean() - 0.05) < 4 * binomial_se(0.05, 2000)


@pytest.mark.sweep
def test_the_size_of_canova_hansen_with_many_seasons():
    found = ju.canova_hansen(noise(0, 20_000, 290), period=52)
    paths = parsed_test(partial(ju.canova_hansen, period=52)).test.law.paths
    allowed = 4 * binomial_se(0.05, 1 / (1 / 20_000 + 1 / paths.reps(290, 0)))
    assert (abs(found.reject().mean(0) - 0.05) < allowed).all()


@pytest.mark.parametrize("deep", [False, True])
@pytest.mark.parametrize("count", [1, 5, 400])
def test_statistics_that_share_a_law_get_its_pvalues(deep, count):
    result = (ju.adf if deep else ju.kpss)(walks(0, 200))
    sides, knots = result._about.sides, result._knots
    stat = np.r_[np.nan, np.linspace(-12, 4, count - 1)] if count > 1 else np.array([-3.0])
    shared = np.broadcast_to(knots, (count, len(knots)))
    expected = curve.cdf(shared, stat, sides.positive, sides.upper)
    np.testing.assert_allclose(sides.pvalue(shared, stat), expected, rtol=1e-11)


def test_traced_pvalues_equal_the_concrete_ones_at_every_length():
    batch = np.tile(walks(0, 128), (125, 1))
    batch[np.arange(128) >= np.arange(4, 129)[:, None]] = np.nan
    with jax.enable_x64(True):
        traced = jax.jit(lambda y: ju.adf(y).pvalue)(batch)
    with pytest.warns(ju.DataWarning, match="too few degrees of freedom"):
        concrete = ju.adf(batch).pvalue
    np.testing.assert_allclose(traced, concrete, rtol=1e-7)


def test_a_traced_option_needs_no_pvalue():
    with pytest.raises(ValueError, match="pvalue must be None"):
        jax.eval_shape(lambda cbar: ju.dfgls(walks(0, 50), cbar=cbar, lags=0), -7.0)


def test_the_tables_are_small_complete_and_recorded():
    files = list(store.FOLDER.glob("*/*.npz"))
    assert sum(file.stat().st_size for file in files) < 8e6
    assert {file.parent.name for file in files} == {
        *table_sets.SETS,
        *table_sets.OWN_SETS,
        *table_sets.OWN_LAYOUTS,
    }
    assert all(store.record(file)["command"].endswith(file.parent.name) for file in files)
    tabled = dict.fromkeys((ju.hegy, ju.canova_hansen), ({"period": 4}, {"period": 12}))
    tabled[ju.fourier_kpss] = [{"frequency": k} for k in range(1, 6)]
    own_layouts = {ju.sadf, ju.gsadf, ju.nearly_optimal}
    for test in set(ju.unitroot.TESTS.values()) - own_layouts:
        for options in tabled.get(test, [{}]):
            built = parsed_test(partial(test, **options)).test
            assert tabulated.cells_needed(built, 6000) <= set(
                store.cells(tabulated.family_of(built))
            )


def test_the_generator_resumes_and_reproduces_a_shipped_cell(tmp_path):
    family = tabulated.family_of(parsed_test(partial(ju.kpss, bandwidth="schwert")).test)
    made = generate.kept(
        tmp_path, "cell", lambda: generate.simulate_cells((family,), 50, 87, 12, 100_000)
    )
    np.testing.assert_allclose(made[3], store.cells(family)[50, 3], atol=1e-3)  # stored to 1/1024
    np.testing.assert_array_equal(generate.kept(tmp_path, "cell", pytest.fail), made)
