"""A user's function is never run stale, and runs with callbacks and in float32."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.stats
from jax import lax
from reference import walks

import jaxur as ju
from jaxur.simulation import probes
from jaxur.simulation.user_code import by_value

slow = pytest.mark.slow
simulate = partial(ju.simulate, nobs=20, reps=40)


def through_numpy(function, y, **options):
    return jax.pure_callback(function, jax.ShapeDtypeStruct((), y.dtype), y, **options)


HELPERS = {
    "jit": lambda w: jax.jit(lambda z: z @ w),
    "piecewise": lambda w: (
        lambda z: jnp.piecewise(z.sum(), [z[0] < np.inf], [lambda s: s * jnp.asarray(w).mean()])
    ),
    "callback": lambda w: partial(through_numpy, lambda z: np.asarray(z) @ w),
}


@pytest.mark.parametrize(
    "kind", ["jit", *(pytest.param(k, marks=slow) for k in ("piecewise", "callback"))]
)
def test_an_array_that_a_helper_captured_is_seen(kind):
    def statistic(y):
        return helper(y)

    test, y, found = ju.custom_test(statistic, name="sum"), walks(0, 20), []
    for weight in (1.0, 2.0):
        helper = HELPERS[kind](np.full(20, weight))
        found.append(simulate(statistic).stat)
        assert test(y, pvalue=None).stat == pytest.approx(weight * y.sum())
    np.testing.assert_allclose(found[1], 2 * found[0])


@slow
def test_a_null_law_follows_what_a_callback_reads():
    def last(y):
        return weight * np.asarray(y)[..., -1]

    statistic = partial(through_numpy, last, vmap_method="expand_dims")
    test, values = ju.custom_test(statistic, name="last", null=ju.LocalToUnity()), []
    for weight in (1.0, 2.0):  # noqa: B007
        values.append(test(walks(0, 20)).critical_value())
    assert values[1] == pytest.approx(2 * values[0], rel=1e-3)


@slow
@pytest.mark.parametrize(("dtype", "rtol"), [("float64", 1e-12), ("float32", 1e-4)])
def test_scipy_runs_in_a_callback_at_the_studys_precision(dtype, rtol):
    def statistic(y):
        skew = jax.jit(partial(through_numpy, scipy.stats.skew))
        return jnp.append(y, lax.map(skew, y[None]))

    found = ju.simulate(statistic, 20, reps=600, dtype=dtype).stat
    np.testing.assert_allclose(found[:, -1], scipy.stats.skew(found[:, :-1], 1), rtol, rtol)


@slow
def test_a_callback_runs_in_a_process_and_keeps_its_own_derivative(x64):
    @jax.custom_jvp
    def sinh(x):
        return through_numpy(np.sinh, x)

    sinh.defjvps(lambda dx, _, x: jnp.cosh(x) * dx)

    def study(scale, f):
        process = ju.LocalToUnity(innovations=lambda k, n: lax.map(f, jax.random.normal(k, (n,))))
        return simulate(lambda y: f(scale * y[0] / 9), process=process).stat.mean()

    assert study(1.0, sinh) == pytest.approx(study(1.0, jnp.sinh), rel=1e-12)
    assert jax.grad(study)(1.0, sinh) == pytest.approx(jax.grad(study)(1.0, jnp.sinh))
    with pytest.raises(ValueError, match="no derivative"):
        jax.grad(study)(1.0, partial(through_numpy, np.sinh))


@slow
def test_a_callback_takes_and_returns_complex_numbers():
    def statistic(y):
        z = y + 1j * y[::-1]
        return jnp.abs(jax.pure_callback(np.fft.fft, z, z) - jnp.fft.fft(z)).max()

    assert simulate(statistic).stat.max() < 1e-12


@slow
def test_a_subclass_of_a_process_is_drawn_by_its_own_sample():
    class Doubled(ju.LocalToUnity):
        def sample(self, key, nobs):
            return 2 * super().sample(key, nobs)

    for wrap in (lambda unit: unit, lambda unit: ju.Panel(2, unit=unit)):
        own, plain = (simulate(jnp.sum, process=wrap(k(c=-3))) for k in (Doubled, ju.LocalToUnity))
        np.testing.assert_allclose(own.stat, 2 * plain.stat, 1e-5)


def running_sum(y):
    return lax.scan(lambda total, x: (total + x, total + x), jnp.float32(0), y)[1]


@slow
def test_a_float32_study_tries_its_functions_in_float32():
    seen = set()

    def statistic(y):
        seen.add(y.dtype.name)
        return running_sum(y)[-1] / y.std()

    def process(key, nobs, c=0):
        return running_sum(jax.random.normal(key, (nobs,)) + c)

    assert simulate(statistic, process=process, dtype="float32").stat.dtype == np.float32
    curve = ju.power_curve(statistic, 20, [0.0, -5], target_se=0.02, dtype="float32")
    assert curve.power[0] == pytest.approx(0.05, abs=0.01)
    assert seen == {"float32"}
    y = walks(0, 20)
    found = ju.custom_test(statistic, name="sum")(y, pvalue=None).stat
    assert found == pytest.approx(y.sum() / y.std(), rel=1e-5)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_probe_tells_a_changed_output_from_rounding(dtype):
    y, rng = walks(0, 32, 2000), np.random.default_rng(0)

    def values(small=1e-6, ddof=0):
        rounded = y * (1 + 1e-7 * rng.normal(size=y.shape))
        noise = np.finfo(dtype).eps * rng.normal(size=32)
        rows = [1e6 * rounded[:, 0], 1e6 * rounded[:, 1], small * rounded[:, 2], noise]
        return np.array([*rows, rounded.std(1, ddof=ddof)], dtype)

    assert all(probes.agree(values(), values(), True) for _ in range(20))
    assert not probes.agree(values(), values(small=2e-6), True)
    assert not probes.agree(values(), values(ddof=1), True)
    old = values()
    assert not probes.agree(old, old * np.array([[1], [1], [-1], [1], [1]], dtype), True)


@slow
def test_a_checkpoint_refuses_a_slightly_changed_function(tmp_path):
    study = partial(simulate, nobs=200, dtype="float32", checkpoint=tmp_path / "run")
    first = study(lambda y: y.std())
    np.testing.assert_array_equal(study(lambda y: y.std()).stat, first.stat)
    with pytest.raises(ValueError, match="other values"):
        study(lambda y: y.std(ddof=1))


def _scaled_end(y, options):
    return options["scale"] * y[-1]


def test_a_partial_with_a_dict_is_known_by_what_the_dict_holds():
    options = {"scale": 1.0, "lags": {1, 2}}
    statistic = partial(_scaled_end, options=options)
    known, first = by_value(statistic, dicts=True), ju.simulate(statistic, 20, reps=50).stat
    assert known == by_value(partial(_scaled_end, options=dict(options)), dicts=True)
    options["scale"] = 2.0
    assert known != by_value(statistic, dicts=True)
    np.testing.assert_allclose(ju.simulate(statistic, 20, reps=50).stat, 2 * first)
