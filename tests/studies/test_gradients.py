"""Gradients of a study: by jax.grad, and by power_gradient with standard errors."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from reference import walks

import jaxur as ju
from jaxur.simulation import fields

DF, BIAS = partial(ju.adf, lags=0), partial(ju.adf, lags=0, statistic="rho")
SEARCH = partial(ju.adf, max_lags=2)
ESTIMATORS = ("pathwise", "score", "differences")


class Outliers(ju.Process):
    """A random walk whose steps are now and then five times as large. It has no field c."""

    chance: float = 0.03

    def sample(self, key, nobs):
        rare, normal = jax.random.split(key)
        scale = jnp.where(jax.random.bernoulli(rare, self.chance, (nobs,)), 5, 1)
        return jnp.cumsum(scale * jax.random.normal(normal, (nobs,)))


class KnownOutliers(Outliers):
    def sample(self, key, nobs):
        return super().sample(key, nobs)

    def log_density(self, y):
        steps, pdf = jnp.diff(y, prepend=0), jax.scipy.stats.norm.pdf
        return jnp.log((1 - self.chance) * pdf(steps) + self.chance * pdf(steps, 0, 5)).sum()


class Unnormalised(KnownOutliers):
    def log_density(self, y):
        return super().log_density(y) + 100 * self.chance


def largest_step(y):
    return jnp.abs(jnp.diff(y, prepend=0)).max()


def chance_of_a_large_step(chance, nobs=20, size=4):
    cdf = jax.scipy.stats.norm.cdf
    return 1 - (1 - 2 * (1 - chance) * cdf(-size) - 2 * chance * cdf(-size / 5)) ** nobs


LARGE = {"critical_value": 4, "tail": "right"}


def exact_slope(c, **options):
    power = ju.power_curve(BIAS, 30, [c - 0.01, c + 0.01], method="exact", **options).power
    return np.diff(power)[0] / 0.02


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_estimator_gives_the_slope_of_the_exact_law(estimator):
    process = ju.LocalToUnity(c=-8)
    slope = ju.power_gradient(BIAS, 30, process, wrt="c", estimator=estimator, target_se=0.002)
    assert slope.estimator == {"c": estimator}
    assert slope.se["c"] <= 0.002
    assert abs(slope.value["c"] - exact_slope(-8)) < 4 * slope.se["c"]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("test", "process", "wrt", "estimator"),
    [
        (DF, ju.LocalToUnity(c=-10, ma=-0.3), ["c", "ma"], "pathwise"),
        (DF, ju.LocalToUnity(ma=-0.3), ["ma"], "pathwise"),
        (SEARCH, ju.LocalToUnity(c=-10, ma=-0.3), ["c", "ma"], "score"),
        (DF, ju.LocalToUnity(c=-10, innovations=ju.VarianceBreak(0.3)), ["at"], "differences"),
    ],
    ids=["adjusted", "size", "search", "date"],
)
def test_the_standard_errors_are_those_of_the_scatter_over_keys(test, process, wrt, estimator):
    gradient = partial(ju.power_gradient, test, 50, process, wrt=wrt)
    truth = gradient(reps=4_000_000, key=100)
    runs = [gradient(reps=10_000, key=key) for key in range(100)]
    assert truth.estimator == dict.fromkeys(wrt, estimator)
    for name in wrt:
        z = np.array([(run.value[name] - truth.value[name]) / run.se[name] for run in runs])
        assert abs(z.mean()) < 0.3
        assert 0.8 < z.std() < 1.25


def toward(distance, here, there):
    return here if np.array_equal(here, there) else here + distance * np.subtract(there, here)


def a_model():
    return ju.vecm(ju.datasets.danish_money()[["money", "bond_rate"]], rank=1).model


ARMA = {"ar": 0.3, "ma": -0.2}
UNIT = ju.LocalToUnity(ma=0.2)
MEAN = partial(ju.im_pesaran_shin, lags=0)
PAIR = partial(ju.engle_granger, lags=0)
PROCESSES = {
    "start": (partial(ju.dfgls, lags=0), ju.LocalToUnity(c=-8, initial=2.0, drift=0.1, **ARMA)),
    "trend": (partial(DF, trend="n"), ju.LocalToUnity(c=-8, intercept=1, slope=0.05)),
    "drawn": (DF, ju.LocalToUnity(c=-8, initial="stationary", initial_variance=2, **ARMA)),
    "garch": (DF, ju.LocalToUnity(c=-8, ma=0.2, innovations=ju.GARCH(0.2, 0.5, ju.StudentT(6)))),
    "break": (DF, ju.LocalToUnity(c=-8, innovations=ju.VarianceBreak(0.4, 0.3))),
    "level": (partial(ju.kpss, bandwidth=2), ju.LocalLevel(c=6, **ARMA)),
    "seasons": (DF, ju.SeasonalWalk(c=-2, **ARMA)),
    "bubble": (partial(ju.sadf, min_window=10), ju.Bubble(c=3, collapse=0.5, initial=2.0)),
    "covariates": (lambda y: DF(y[:, 0]), ju.Covariates(c=-8, r2=0.4, ar=0.2, covariate_ar=0.3)),
    "walks": (PAIR, ju.RandomWalks(2, c=-15, drift=0.2)),
    "panel": (MEAN, ju.Panel(4, c=-6, share=0.5, loading=0.5, unit=UNIT)),
    "factors": (MEAN, ju.FactorPanel(4, c=-8, factors=2, trends=1, unit=UNIT)),
    "relations": (partial(ju.kao, lags=0), ju.CointegratedPanel(4, c=-6, loading=0.5, unit=UNIT)),
    "vecm": (PAIR, a_model),
}


@pytest.mark.sweep
@pytest.mark.parametrize("name", PROCESSES)
def test_the_estimators_agree_on_every_field_and_grad_does_or_raises(name, x64):
    test, process = PROCESSES[name]
    process, run = process() if callable(process) else process, {"reps": 40_000}
    run["critical_value"] = ju.critical_values(test, 30, levels=0.3, process=process).value
    each = {}
    for field in fields._by_name(process):
        each |= fields.named(process, "wrt", field)
    smooth = [entry for entry, field in each.items() if not field.steps(process, 30)]
    along, by_score = (
        ju.power_gradient(test, 30, process, wrt=smooth, estimator=estimator, **run)
        for estimator in ESTIMATORS[:2]
    )

    def power(value, field):
        base = field.put(process, field.of(process))
        step = field.put(base, field.of(base) + 1)
        moved = jax.tree.map(partial(toward, value - field.of(base)), base, step)
        return ju.power_curve(test, 30, moved.c, process=moved, **run).power

    for entry, field in each.items():
        if entry not in smooth:
            with pytest.raises(ValueError, match=r"has no derivative.*power_gradient"):
                jax.grad(power)(field.of(process), field)
            continue
        noise = 4.5 * np.hypot(along.se[entry], by_score.se[entry]) + 1e-9
        assert abs(along.value[entry] - by_score.value[entry]) < noise, entry
        assert abs(jax.grad(power)(field.of(process), field) - along.value[entry]) < noise, entry


def test_a_date_gets_differences_and_grad_refuses_it():
    def size(at):
        process = ju.LocalToUnity(innovations=ju.VarianceBreak(0.2, at))
        return ju.power_curve(DF, 30, 0.0, process=process, size_adjusted=False, reps=4000).power

    process = ju.LocalToUnity(innovations=ju.VarianceBreak(0.2, 0.5))
    slope = ju.power_gradient(DF, 30, process, wrt="at", reps=4000)
    assert slope.estimator == {"at": "differences"}
    assert slope.value["at"] == pytest.approx((size(16 / 30) - size(14 / 30)) * 15)
    with pytest.raises(ValueError, match="at has no derivative"):
        jax.grad(size)(0.5)


class Shifted(ju.Process):
    at: float = 0.3
    chance: float = 0.0

    def sample(self, key, nobs):
        steps, rare = jax.random.normal(key, (nobs,)), jax.random.fold_in(key, 1)
        spikes = 6 * jax.random.bernoulli(rare, self.chance, (nobs,))
        return steps.cumsum() + spikes + 8 * (jnp.arange(nobs) >= self.at * nobs)


@pytest.mark.slow
@pytest.mark.parametrize("at", [0.05, 0.06])
def test_the_users_date_moves_by_periods_and_a_chance_of_zero_only_upward(at):
    slope = ju.power_gradient(DF, 40, Shifted(at), wrt=["at", "chance"], reps=2000)
    size = partial(ju.power_surface, DF, 40, Shifted(at), reps=2000)
    dates, chances = size(over={"at": [0.04, 0.09]}), size(over={"chance": [0, 0.02, 0.04]})
    assert slope.value["at"] == pytest.approx(np.diff(dates.power)[0] * 20)
    assert slope.value["chance"] == pytest.approx(chances.power @ [-1.5, 2, -0.5] / 0.02)


class Derived(ju.Process):
    size: float = 0.5

    def __post_init__(self):
        object.__setattr__(self, "ma", -self.size)

    def sample(self, key, nobs):
        return ju.LocalToUnity(ma=self.ma).sample(key, nobs)


@pytest.mark.slow
def test_a_value_that_the_process_derives_moves_with_its_field():
    own = ju.power_gradient(DF, 30, Derived(), wrt="size", reps=2000)
    plain = ju.power_gradient(DF, 30, ju.LocalToUnity(ma=-0.5), wrt="ma", step=0.025, reps=2000)
    assert own.value["size"] == pytest.approx(-plain.value["ma"])


def test_a_choice_of_factors_is_a_jump_too():
    with pytest.raises(ValueError, match="jumps where its rule picks"):
        ju.power_gradient(partial(ju.panic, lags=0), 30, wrt="ma", estimator="pathwise")


class Laplace(ju.Process):
    c: float = 0.0

    def sample(self, key, nobs):
        e = jax.random.laplace(key, (nobs,))
        return jax.lax.scan(lambda y, e: ((1 + self.c / nobs) * y + e,) * 2, 0.0, e)[1]


@pytest.mark.slow
def test_grad_refuses_the_users_statistic_if_it_jumps_and_there_is_no_density():
    def power(test, c):
        return ju.power_curve(test, 20, c, process=Laplace(), critical_value=-2, reps=2000).power

    with pytest.raises(ValueError, match="on the paths of Laplace jump as"):
        jax.grad(partial(power, lambda y: -jnp.abs(jnp.diff(jnp.argsort(y))).mean()))(-5.0)
    own, built_in = (jax.grad(partial(power, f))(-5.0) for f in (lambda y: DF(y).stat, DF))
    np.testing.assert_allclose(own, built_in, 1e-3)


@pytest.mark.slow
def test_an_infinite_slope_in_one_field_leaves_the_others_alone():
    process = ju.Covariates(c=-5, r2=0)
    slope = partial(ju.power_gradient, lambda y: DF(y[:, 0]), 20, process, reps=2000)
    with pytest.raises(ValueError, match="fails for r2"):
        slope(wrt=["c", "r2"], estimator="pathwise")


def test_a_covariance_moves_with_its_mirror_image_and_a_wrong_entry_is_named():
    model = ju.VECM([[-0.3], [0.1]], [[1.0], [-1.0]])
    (field,) = fields.named(model, "wrt", "covariance[0,1]").values()
    moved = fields.at_values(model, [field], [0.5])
    np.testing.assert_array_equal(moved.covariance, [[1, 0.5], [0.5, 1]])
    with pytest.raises(ValueError, match=r"an entry that loadings has: 'loadings\[0, 0\]'"):
        fields.named(model, "wrt", "loadings[0]")


def large_steps(kind, chance):
    process = type(kind.__name__, (kind,), {"__annotations__": {"c": float}, "c": 0.0})(chance)
    return ju.power_curve(largest_step, 20, 0.0, process=process, reps=20_000, **LARGE).power


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "estimator"), [(Outliers, "differences"), (KnownOutliers, "score")]
)
def test_the_chance_of_a_discrete_draw_has_its_true_slope(kind, estimator):
    slope = ju.power_gradient(largest_step, 20, kind(), wrt="chance", reps=40_000, **LARGE)
    truth = jax.grad(chance_of_a_large_step)(0.03)
    assert slope.estimator == {"chance": estimator}
    assert abs(slope.value["chance"] - truth) < 4 * slope.se["chance"] < truth / 4
    if kind is KnownOutliers:
        noise = 4 * 2**0.5 * slope.se["chance"]
        assert abs(jax.grad(partial(large_steps, kind))(0.03) - truth) < noise
    else:
        with pytest.raises(ValueError, match=r"jump as chance moves.*log_density"):
            jax.grad(partial(large_steps, kind))(0.03)


@pytest.mark.slow
def test_a_density_without_its_constants_is_noticed():
    with pytest.warns(UserWarning, match="comes from differences, since the log_density"):
        slope = ju.power_gradient(
            largest_step, 20, Unnormalised(), wrt="chance", reps=4000, **LARGE
        )
    assert slope.estimator == {"chance": "differences"}


@pytest.mark.slow
def test_a_search_with_no_score_is_refused_by_grad():
    def size(ma):
        process = ju.LocalToUnity(ma=ma, innovations=lambda key, n: jax.random.laplace(key, (n,)))
        return ju.power_curve(SEARCH, 30, 0.0, process=process, size_adjusted=False, reps=500).power

    with pytest.raises(ValueError, match="jumps where its rule picks another order"):
        jax.grad(size)(0.2)


@pytest.mark.slow
def test_a_bootstrap_p_value_has_no_gradient_and_its_statistic_keeps_one():
    y, resampled = jnp.asarray(walks(0, 30)), partial(ju.bootstrap, DF, reps=19)
    with pytest.raises(ValueError, match="bootstrap p-value has no gradient"):
        jax.jit(jax.vmap(jax.grad(lambda y: resampled(y).pvalue)))(y[None])
    found, expected = (jax.jit(jax.grad(lambda y, f=f: f(y).stat))(y) for f in (resampled, DF))
    np.testing.assert_allclose(found, expected, 1e-4, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("test", [DF, SEARCH], ids=["smooth", "search"])
def test_a_gradient_at_another_value_compiles_nothing(test, compiles):
    def power(ma):
        return ju.power_curve(test, 30, -10.0, process=ju.LocalToUnity(ma=ma), reps=2000).power

    first = float(jax.grad(power)(-0.3))
    compiles.clear()
    assert float(jax.grad(power)(-0.2)) != first
    assert not compiles


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wrt": "theta"}, "float fields of LocalToUnity.*'c', 'ar', 'ma'.*got 'theta'"),
        ({"wrt": "initial"}, "float fields.*got 'initial'"),
        ({"wrt": []}, "wrt must be the name of a field"),
        ({"wrt": "ma", "estimator": "kernel"}, "estimator must be"),
        ({"wrt": "ma", "estimator": "pathwise"}, "jumps where its rule picks"),
        ({"wrt": "ma", "step": 0}, "step must be positive"),
        ({"wrt": "ma", "step": {"ar": 0.1}}, "a key of step"),
        ({"wrt": "ar", "step": 5}, "step must keep ar within its range"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(options, message, compiles):
    with pytest.raises(ValueError, match=message):
        ju.power_gradient(SEARCH, 30, **options)
    assert not compiles


def test_a_field_with_several_entries_has_an_array_that_survives_a_file(tmp_path):
    process = ju.LocalToUnity(ma=(0.2, -0.1))
    slope = ju.power_gradient(DF, 30, process, wrt=["ma", "ma[1]"], reps=2000, step=0.1)
    ju.save(slope, tmp_path / "slope.npz")
    loaded = ju.load(tmp_path / "slope.npz")
    assert loaded.value["ma"][1] == loaded.value["ma[1]"] == slope.value["ma[1]"]
    assert (str(loaded), loaded.estimator) == (str(slope), slope.estimator)
    assert [label.get_text() for label in loaded.plot().get_yticklabels()][:2] == ["ma[0]", "ma[1]"]
