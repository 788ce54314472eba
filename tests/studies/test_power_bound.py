"""Bounds on power under a family of nulls, and the tests that come with them."""

import dataclasses
import pickle
from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm

import jaxur as ju
from experiments.benchmarks import bounds, dense_bound
from jaxur.studies.bounds import stages
from jaxur.studies.bounds.between import between

L = ju.LocalToUnity
slow, sweep, heavy = pytest.mark.slow, pytest.mark.sweep, pytest.mark.heavy


class Mean(ju.Process):
    mean: float = 0.0

    def sample(self, key, nobs):
        return self.mean + jax.random.normal(key, (nobs,))

    def log_density(self, y):
        return -((y - self.mean) ** 2).sum() / 2


small = partial(ju.power_bound, 30, [L(ma=ma) for ma in (-0.6, -0.2, 0.4)], [L(c=-12)])


@cache
def example():
    return small(reps=8000)


def assert_holds_its_size(bound):
    """Both the fit and the measurement have errors."""
    assert (bound.size <= bound.level + 4 * 2**0.5 * bound.size_se).all()


@slow
@heavy
def test_one_null_gives_the_exact_envelope():
    bound = ju.power_bound(100, [L()], [L(c=-10)])
    assert bound.se <= 0.003
    assert abs(bound.power - ju.power_envelope(100, -10).power) < 3 * bound.se
    assert abs(bound.size[0] - 0.05) < 4 * 2**0.5 * bound.size_se[0]


@slow
@heavy
def test_the_gaussian_mean_of_aradillas_fernandez_and_others():
    """Their optimal power is 0.7638, which is that of the test of a mean of zero."""
    nulls = [Mean(mean) for mean in np.linspace(-5, 0, 200)]
    bound = ju.power_bound(1, nulls, [Mean(2)], level=0.1, trend=None)
    assert abs(bound.power - 0.7638) < min(0.004, 3 * bound.se)
    assert bound.weights[-1] > 0.99
    assert_holds_its_size(bound)
    y = np.array([[2.0], [1.0], [0.0]])
    np.testing.assert_allclose(bound.test(y).pvalue, norm.sf(y[:, 0]), 0.03)


@slow
def test_two_sided_alternatives_and_their_weights():
    even = ju.power_bound(1, [Mean(0)], [Mean(-2), Mean(2)], trend=None)
    assert abs(even.power - norm.sf(1.96 - 2) - norm.cdf(-1.96 - 2)) < 4 * even.se
    one = ju.power_bound(1, [Mean(0)], [Mean(-2), Mean(2)], [0, 3], trend=None)
    assert abs(one.power - norm.sf(1.6449 - 2)) < 4 * one.se
    assert one.power_each[0] < 0.001


@sweep
def test_an_unknown_ma_root_against_dense_matrices():
    models = [(0.0, 0.0, ma) for ma in np.linspace(-0.8, 0.8, 17)]
    bound = ju.power_bound(100, [L(*model) for model in models], [L(c=-10)])
    dense = [dense_bound.bound(100, models, [(-10.0, 0, 0)], 50_000, seed)[0] for seed in range(8)]
    assert abs(bound.power - np.mean(dense)) < 4 * np.hypot(bound.se, np.std(dense) / 7**0.5)
    assert bound.power == pytest.approx(0.62, abs=0.005)


@sweep
def test_forty_arma_nulls():
    nulls, alternatives = ([L(*m) for m in each] for each in (bounds.NULLS, bounds.ALTERNATIVES))
    bound = ju.power_bound(100, nulls, alternatives)
    assert bound.converged
    assert abs(bound.power - bounds.by_numpy(200_000)[0]) < 4 * 2**0.5 * bound.se
    assert bound.power - bound.test_power < 0.01
    assert_holds_its_size(bound)
    assert "LocalToUnity(ar=(0.7,), ma=(-0.8,))" in bound.notes[0]


@sweep
def test_the_standard_errors_are_right():
    found = [small(reps=20_000, key=key) for key in range(30)]
    ratio = np.std([b.power for b in found], ddof=1) / np.mean([b.se for b in found])
    assert abs(ratio - 1) < 4 / 58**0.5


@sweep
@pytest.mark.parametrize(
    "nulls",
    [
        [L(ma=-0.5), L(ar=(0.3, 0.2)), L(innovations=ju.VarianceBreak(0.3)), L(drift=0.2)],
        [L(), L(innovations=ju.GARCH(0.3, 0.6)), L(innovations=ju.VarianceBreak(0.5))],
        [ju.Predictive(c, 0, -0.9) for c in (0, -5, -20)],
    ],
    ids=["normal", "quadrature", "system"],
)
def test_the_figures_are_those_of_plain_studies_of_the_test(nulls):
    alternative = ju.Predictive(-5, 0.1, -0.9) if hasattr(nulls[0], "count") else L(c=-15)
    bound = ju.power_bound(40, nulls, [alternative], target_se=0.01)
    figures = bound.to_frame().query("role != 'between'")
    for process, row in zip([*nulls, alternative], figures.itertuples(), strict=True):
        plain = ju.size_curve(bound.test, 40, 0.05, process=process, reps=20_000)
        assert abs(plain.size - row.rejects) < 4 * np.hypot(plain.se, row.se) + 1 / 20_000
    assert_holds_its_size(bound)
    assert any("numerical integration" in note for note in bound.notes) == ("GARCH" in str(nulls))


@slow
def test_the_size_between_the_nulls_is_checked_and_mended():
    study = partial(ju.power_bound, 1, [Mean(-1), Mean(1)], [Mean(0.2)], trend=None, reps=20_000)
    assert study().between == (Mean(0.0),)
    assert "Between the nulls the size reaches" in study().notes[0]
    refined = study(refine=1)
    assert refined.nulls == (Mean(-1.0), Mean(1.0), Mean(0.0))
    assert refined.power < study().power
    assert_holds_its_size(refined)


def test_the_points_between_a_grid_are_the_middles_of_its_cells_and_sides():
    grid = [L(ar=ar, ma=ma) for ar in (0, 0.4, 0.6) for ma in (-0.5, 0)]
    found = {(one.ar[0], one.ma[0]) for one in between(grid, [L(ar=0.2, ma=0.0)])}
    fine = {(ar, ma) for ar in (0, 0.2, 0.4, 0.5, 0.6) for ma in (-0.5, -0.25, 0)}
    assert found == fine - {(one.ar[0], one.ma[0]) for one in grid} - {(0.2, 0)}
    assert between([L(), L(innovations=ju.StudentT(5))]) == []


def test_a_search_that_is_cut_short_says_so_and_is_still_valid():
    cut, whole = small(reps=8000, steps=0), example()
    assert whole.converged
    assert not cut.converged
    assert "has not converged" in repr(cut)
    assert cut.power > whole.power > cut.test_power
    assert_holds_its_size(cut)


def test_alternatives_that_no_null_can_be_taken_for():
    bound = ju.power_bound(30, example().nulls, [L(c=-59, ma=0.0)], reps=8000)
    assert bound.power == pytest.approx(1, abs=1e-3)
    assert bound.test_power == pytest.approx(1, abs=1e-3)
    assert_holds_its_size(bound)


def test_it_saves_pickles_and_plots(tmp_path):
    bound, y = example(), np.random.default_rng(0).normal(size=(2, 30)).cumsum(1)
    pvalues = bound.test(y).pvalue
    ju.save(bound, tmp_path / "bound.npz")
    for copy in (ju.load(tmp_path / "bound.npz"), pickle.loads(pickle.dumps(bound))):
        assert repr(copy) == repr(bound)
        assert copy.nulls == bound.nulls
        np.testing.assert_array_equal(copy.test(y).pvalue, pvalues)
    np.testing.assert_array_equal(bound.plot().lines[0].get_ydata(), bound.weights)
    ju.save(dataclasses.replace(bound, weights=bound.weights[1:]), tmp_path / "bad.npz")
    with pytest.raises(ValueError, match="damaged"):
        ju.load(tmp_path / "bad.npz")


@slow
def test_a_file_opens_without_the_users_class_and_its_test_waits_for_it(tmp_path, monkeypatch):
    bound = ju.power_bound(1, [Mean(0)], [Mean(2)], trend=None, reps=2000)
    ju.save(bound, tmp_path / "bound.npz")
    with monkeypatch.context() as patch:
        patch.setattr(Mean, "__module__", "elsewhere")
        loaded = ju.load(tmp_path / "bound.npz")
        assert repr(loaded) == repr(bound)
        assert loaded.plot().get_yticklabels()[0].get_text() == "Mean()"
        with pytest.raises(ValueError, match=r"needs the code of Mean\(\)"):
            loaded.test([1.0])
    assert loaded.test([1.0]).pvalue == bound.test([1.0]).pvalue


def test_it_resumes_and_does_not_depend_on_the_threads(tmp_path, monkeypatch):
    study, measure = partial(small, reps=8000, checkpoint=tmp_path / "run.npz"), stages.measure

    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(stages, "measure", interrupted)
    with pytest.raises(KeyboardInterrupt):
        study(threads=1)
    monkeypatch.setattr(stages, "measure", measure)
    monkeypatch.setattr(stages, "Problem", None)  # the fit is not done again
    assert repr(study()) == repr(study()) == repr(example())
    with pytest.raises(ValueError, match="different study"):
        study(level=0.1)


@slow
def test_its_test_is_like_any_other():
    test, y = example().test, np.random.default_rng(1).normal(size=(3, 30)).cumsum(1)
    result = test(y)
    np.testing.assert_allclose(result.critical_value(), example().critical_value)
    np.testing.assert_allclose(test(1e4 + 1e-3 * y).stat, result.stat, 1e-6)
    padded = pd.DataFrame(np.pad(y, ((0, 0), (2, 3)), constant_values=np.nan).T)
    np.testing.assert_allclose(test(padded).pvalue, result.pvalue)
    with jax.enable_x64(True):
        np.testing.assert_allclose(
            jax.jit(test)(jnp.asarray(padded.T.values)).pvalue, result.pvalue
        )
    assert 0 < ju.bootstrap(test, y[0], reps=19).pvalue <= 1
    for call in (partial(test, y[:, 1:]), partial(ju.critical_values, test, 50)):
        with pytest.raises(ValueError, match="made for 30 observations"):
            call()


@slow
def test_the_test_of_a_system_takes_frames_and_any_units():
    nulls, alternative = [ju.Predictive(0, 0, -0.9)], ju.Predictive(-2, 0.1, -0.9)
    test = ju.power_bound(30, nulls, [alternative], reps=2000).test
    z = np.asarray(alternative.sample(0, 30), float)
    frame = pd.DataFrame(z * [100, 0.01] + 5, columns=["y", "x"])
    assert test(frame["y"], frame["x"]).stat == pytest.approx(test(z).stat)
    with pytest.raises(ValueError, match="systems of 2 series; got 3"):
        test(np.c_[z, z[::-1, 0]])


class Pair(ju.Process):
    mean: np.ndarray

    def sample(self, key, nobs):
        return self.mean[None] + jax.random.normal(key, (nobs, 2))

    def log_density(self, y):
        return -((y - self.mean[None]) ** 2).sum() / 2


@slow
def test_one_observation_of_a_system_with_a_field_that_is_an_array():
    nulls = [Pair(np.array([-1.0, 0.0])), Pair(np.zeros(2))]
    bound = ju.power_bound(1, nulls, [Pair(np.ones(2))], trend=None)
    assert abs(bound.power - norm.sf(1.6449 - 2**0.5)) < 4 * bound.se
    np.testing.assert_array_equal(bound.between[0].mean, [-0.5, 0])
    assert bound.test(np.array([[1.0, 1.0]])).pvalue == pytest.approx(norm.sf(2**0.5), rel=0.05)


class Coins(ju.Process):
    chance: float

    def sample(self, key, nobs):
        return jax.random.bernoulli(key, self.chance, (nobs,)) * 1.0

    def log_density(self, y):
        return jnp.log(jnp.where(y > 0, self.chance, 1 - self.chance)).sum()


@slow
def test_the_bound_decides_ties_at_random_and_the_test_does_not():
    bound = ju.power_bound(10, [Coins(0.3), Coins(0.5)], [Coins(0.8)], trend=None)
    share = (0.05 - binom.sf(8, 10, 0.5)) / binom.pmf(8, 10, 0.5)
    surely = binom.sf(8, 10, 0.8)
    assert abs(bound.power - surely - share * binom.pmf(8, 10, 0.8)) < 4 * bound.se
    assert abs(bound.test_power - surely) < 4 * bound.test_se
    assert "has ties" in bound.notes[0]


@slow
def test_processes_that_differ_only_in_what_the_tests_ignore():
    bound = ju.power_bound(5, [Mean(0)], [Mean(1)], reps=2000)
    assert bound.power == pytest.approx(0.05, abs=1e-4)
    assert "give trend=None" in bound.notes[0]


class Mislaid(Mean):
    def log_density(self, y):
        return -(y**2).sum() / 2 + self.mean * y.sum()  # without the term in the mean alone


@slow
def test_a_density_that_is_not_that_of_the_draws_is_refused():
    with pytest.raises(ValueError, match="does not fit its process's draws"):
        ju.power_bound(1, [Mislaid(0)], [Mislaid(1)], trend=None, reps=4000)


class NoDensity(ju.Process):
    def sample(self, key, nobs):
        return jax.random.normal(key, (nobs,))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nulls": [L(), NoDensity()]}, "needs the density of NoDensity"),
        ({"nulls": [L(ma=0.5, innovations=ju.GARCH(0.1, 0.8))]}, "needs Gaussian innovations"),
        ({"nulls": [L(), L(c=-10, ma=0)]}, "must not overlap; both have LocalToUnity"),
        ({"nulls": []}, "nulls must be processes"),
        ({"alternatives": [-10]}, "alternatives must be processes"),
        ({"alternatives": [ju.Predictive()]}, "paths of one shape"),
        ({"alternatives": [L(c=-100)]}, "c must be above"),
        ({"weights": [1, 2]}, "weights must be 1 numbers"),
        ({"weights": [-1]}, "none negative"),
        ({"level": 1e-5}, "level must be at least"),
        ({"trend": "t"}, "trend must be one of"),
        ({"nobs": 3}, "nobs must be at least"),
        ({"target_se": 1e-9}, "target_se"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ju.power_bound(**{"nobs": 30, "nulls": [L()], "alternatives": [L(c=-10)]} | options)
