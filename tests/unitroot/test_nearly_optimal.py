import numpy as np
import pytest
from scipy.special import logsumexp

import jaxur as ju
from experiments.benchmarks import dense_bound
from experiments.tables import mixture_tables
from jaxur.unitroot.nearly_optimal import LENGTHS, table

L = ju.LocalToUnity
sweep = pytest.mark.sweep


def walks(*shape):
    return np.random.default_rng(0).normal(size=shape).cumsum(-1)


@pytest.mark.parametrize(("terms", "trend"), [(1, "c"), (2, "ct")])
@pytest.mark.parametrize("nobs", [25, 45])
def test_the_statistic_against_dense_matrices(terms, trend, nobs):
    y, shipped = walks(3, nobs), table(trend)
    weights = [np.interp(np.log(nobs), np.log(LENGTHS), w) for w in shipped.null_weights.T]

    def mixture(rows, weights):
        models = [(nobs * np.expm1(rate / nobs), ar, ma) for rate, ar, ma in rows]
        roots = dense_bound.roots_of(nobs, models, terms)
        logs = dense_bound.log_densities(roots, np.diff(y, terms).T)
        return logsumexp(logs, 0, np.array(weights)[:, None])

    above = mixture(shipped.alternatives, shipped.alternative_weights)
    expected = above - mixture(shipped.nulls, weights)
    np.testing.assert_allclose(ju.nearly_optimal(y, trend=trend).stat, expected, atol=1e-8)


@pytest.mark.parametrize(("nobs", "stride"), [(500, 1), (501, 2), (1400, 3)])
def test_a_long_series_is_thinned(nobs, stride):
    y = walks(nobs)
    found, expected = ju.nearly_optimal(y), ju.nearly_optimal(y[::stride])
    assert found.nobs == len(y[::stride])
    assert (f"one in every {stride}" in repr(found)) == (stride > 1)
    np.testing.assert_allclose([found.stat, found.pvalue], [expected.stat, expected.pvalue])


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_the_table_is_for_the_generators_models(trend):
    for shipped, made in zip(table(trend), mixture_tables.models(trend), strict=False):
        np.testing.assert_allclose(shipped, made)
    np.testing.assert_allclose(table(trend).null_weights.sum(1), 1, 1e-5)


@sweep
def test_the_generator_gives_the_shipped_row():
    row = mixture_tables._mixture("c", LENGTHS[0], mixture_tables.PATHS)
    np.testing.assert_allclose(row[-121], table("c").knots[0, -121], atol=0.01)  # the median


@sweep
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("nobs", [60, 140, 450, 502])
def test_its_size_at_the_corners_and_between_the_grids_points(trend, nobs):
    def test(y):
        return ju.nearly_optimal(y, trend=trend, pvalue=None)

    value = ju.nearly_optimal(walks(nobs), trend=trend).critical_value()
    over = {"ar": [-0.3, 0.07, 0.64, 0.8], "ma": [-0.8, -0.34, 0.6]}
    found = ju.power_surface(test, nobs, over=over, critical_value=value, reps=10_000)
    assert (found.power < 0.052 + 4 * found.se).all()  # the fit's own error is about 0.002


@sweep
def test_its_power_under_independent_errors_is_nearly_the_most_that_its_size_allows():
    edge = [L(ar=ar, ma=-0.8) for ar in (0.64, 0.66, 0.68)]
    bound = ju.power_bound(100, edge, [L(c=-15)])
    found = ju.power_curve(ju.nearly_optimal, 100, -15, size_adjusted=False)
    error = 4 * np.hypot(bound.se, found.se)
    assert -error < bound.power - found.power < 0.01 + error
