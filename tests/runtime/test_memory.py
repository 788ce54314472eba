"""Work that cannot fit in memory ends in a ``ValueError`` that says what to do."""

import subprocess
import sys
from functools import partial

import jax
import numpy as np
import pytest

import jaxur as ju
from jaxur.runtime import memory
from jaxur.runtime.boundary import public

DF, BIAS = partial(ju.adf, lags=0), partial(ju.adf, lags=0, statistic="rho")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@pytest.fixture
def eight_gigabytes(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: (8e9, ""))


OF_A_LENGTH = {
    "power_envelope": lambda n: ju.power_envelope(n, -5),
    "with a covariate": lambda n: ju.power_envelope(n, -5, r2=0.5),
    "simulated envelope": lambda n: ju.power_envelope(n, -5, method="simulate"),
    "panel_envelope": lambda n: ju.panel_envelope(5, n, -5),
    "stationarity_envelope": lambda n: ju.stationarity_envelope(n, 5),
    "optimal_cbar": ju.optimal_cbar,
    "exact_cdf": lambda n: ju.exact_cdf(BIAS, n, -5),
    "exact_quantile": lambda n: ju.exact_quantile(BIAS, n, 0.05),
    "exact power": lambda n: ju.power_curve(BIAS, n, -5, method="exact"),
    "power_curve": lambda n: ju.power_curve(ju.hadri, n, 5),
    "power_grid": lambda n: ju.power_grid(DF, [n, 50], -5),
    "critical_values": lambda n: ju.critical_values(ju.johansen, n),
    "size_curve": lambda n: ju.size_curve(ju.gsadf, n),
    "simulate": lambda n: ju.simulate(lambda y: y[-1], n),
    "efficiency": lambda n: ju.efficiency(DF, n),
    "brownian_paths": lambda n: ju.brownian_paths(2, steps=n),
    "sample": lambda n: ju.LocalToUnity().sample(0, n),
    "a wide panel": lambda n: ju.Panel(n).sample(0, 50),
    "a wide system": lambda n: ju.simulate(ju.johansen, 50, process=ju.RandomWalks(n)),
}


@pytest.mark.parametrize("size", [10**9, 10**30])
@pytest.mark.parametrize("name", OF_A_LENGTH)
def test_an_absurd_size_is_refused_before_anything_is_made(eight_gigabytes, name, size):
    with pytest.raises(ValueError, match=r"GB of memory, and 8 GB are free; lower nobs"):
        OF_A_LENGTH[name](size)


def test_an_absurd_grid_or_number_of_paths_is_refused(eight_gigabytes):
    c, many = np.linspace(-30, 0, 10**6), np.linspace(-30, 0, 10**5)
    tune = partial(ju.design_test, lambda a, y: a * y[-1], 1.0, 20, [ju.LocalToUnity(c=-5)])
    for advice, call in {
        "fewer values of c": lambda: ju.power_curve(DF, 50, c),
        "give fewer": lambda: ju.power_envelope(50, c, method="simulate"),
        "fewer at a time": lambda: ju.exact_cdf(BIAS, 50, many[:, None], c=many),
        "lower step_reps": lambda: tune(step_reps=10**10),
        "or steps": lambda: tune(steps=10**12),
        "fewer reps": lambda: jax.jit(lambda key: ju.simulate(DF, 20, reps=2**31, key=key))(
            np.zeros(2, np.uint32)
        ),
    }.items():
        with pytest.raises(ValueError, match=advice):
            call()


@pytest.mark.sweep
def test_an_exact_law_is_judged_by_what_its_compiled_code_takes(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: (1e8, ""))
    with pytest.raises(ValueError, match=r"this exact law at nobs=20,000 .* nobs=math.inf"):
        ju.power_envelope(20_000, -7, r2=0.5)


@pytest.mark.parametrize(
    "error",
    [MemoryError(), jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory allocating 9")],
)
def test_a_failed_allocation_is_explained(error):
    @public
    def study():
        raise error

    with pytest.raises(ValueError, match=r"study ran out of memory.*; give it fewer") as raised:
        study()
    assert raised.value.__cause__ is error


def test_other_failures_pass_as_they_are():
    def fail():
        raise jax.errors.JaxRuntimeError("INTERNAL: a callback failed")

    with pytest.raises(jax.errors.JaxRuntimeError):
        public(fail)()


def test_what_the_process_holds_is_not_free():
    assert 0 < memory.free_memory()[0] < memory.host_memory() - 2**24


UNDER_A_LIMIT = """
import resource, numpy as np, jaxur as ju
from jaxur.runtime import memory

def leave(room):
    limit = memory._in_use()["VmSize"] + room
    resource.setrlimit(resource.RLIMIT_AS, (limit, resource.getrlimit(resource.RLIMIT_AS)[1]))

def attempt(call):
    try:
        print(call())
    except ValueError as error:
        print(error)

y = np.random.default_rng(0).normal(size=(12_000, 50)).cumsum(1)
ju.simulate(lambda y: y[-1], 20, reps=10), ju.screen_pairs
leave(3 * 10**9)
attempt(lambda: ju.screen_pairs(y))
attempt(lambda: ju.screen_pairs(y[:20]).stat.shape)
held = np.empty(memory.free_memory()[0] - 5 * 10**8, np.uint8)
attempt(lambda: ju.screen_pairs(y[:3000]))
attempt(lambda: ju.simulate(lambda y: (y[:, None] * y).cumsum(0).std(), 20_000, reps=10))
leave(2**24)
attempt(lambda: ju.detrend(y[0]))
"""


@on_linux
@pytest.mark.slow
def test_a_limit_on_the_address_space_is_seen():
    found = subprocess.check_output([sys.executable, "-c", UNDER_A_LIMIT], text=True, timeout=300)
    whole, few, beside, in_xla, no_room = found.splitlines()
    assert "19 GB of memory" in whole
    assert whole.endswith("ulimit -v; pass top=, or screen fewer series")
    assert few == "(20, 20)"
    assert "1.2 GB of memory, and 0.5 GB are free" in beside
    assert in_xla.startswith("simulate ran out of memory")
    assert "raise the limit" in no_room
