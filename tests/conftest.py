import os

import hypothesis
import jax
import matplotlib
import numpy as np
import pytest
from sweeps import share_of

import jaxur as ju
from jaxur.runtime import small_calls

matplotlib.use("agg")
jax.config.update("jax_numpy_rank_promotion", "raise")

# Most of the tests' time goes on compiling. These flags cut it, and JAX 0.10 alone has the second.
_FLAGS = ["--xla_cpu_parallel_codegen_split_count=1"]
_FLAGS += ["--xla_cpu_use_fusion_emitters=false"] * (jax.__version_info__ < (0, 11))
os.environ.setdefault("XLA_FLAGS", " ".join(_FLAGS))

# The same examples on every run. A first example compiles, so none has a deadline.
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


SLOW_FILES = {f"test_{name}.py" for name in ("arma", "docs", "exact", "intervals", "power")}
# These compile the same programs, so one worker runs them all.
SHARING_CODE = {f"test_{name}" for name in ("cli", "contract", "inputs", "invariances", "output")}
SHARING_CODE |= {"test_containers", "test_matching", "test_reading"}


SHARES_OF_SWEEPS = 16


def pytest_addoption(parser):
    parser.addoption(
        "--sweeps-of", metavar="COMMIT", help="run only this commit's share of the sweeps"
    )


def _keep_a_share_of_the_sweeps(config, items, commit):
    sweeps = {item.nodeid for item in items if item.get_closest_marker("sweep")}
    others = sweeps - share_of(sweeps, commit, SHARES_OF_SWEEPS)
    config.hook.pytest_deselected(items=[item for item in items if item.nodeid in others])
    items[:] = [item for item in items if item.nodeid not in others]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Marks what is slow, and gives each worker whole files, their heavy tests first."""
    if (commit := config.getoption("--sweeps-of")) is not None:
        _keep_a_share_of_the_sweeps(config, items, commit)
    for item in items:
        slow = item.path.name in SLOW_FILES or not item.path.name.startswith("test_")
        if (slow and not item.get_closest_marker("quick")) or item.get_closest_marker("sweep"):
            item.add_marker("slow")
        group = "contract" if item.path.stem in SHARING_CODE else item.path.stem
        item.add_marker(pytest.mark.xdist_group(f"{group}-{is_heavy(item)}"))
    items.sort(key=is_heavy, reverse=True)


def is_heavy(item):
    heavy, sweep, light = map(item.get_closest_marker, ("heavy", "sweep", "light"))
    return bool(heavy or (sweep and not light))


@pytest.fixture(autouse=True)
def _optimise_heavy_tests_alone(request, monkeypatch):
    """Unoptimised code compiles three times as fast, and runs several times as slowly.

    The two kinds round differently, so no test may meet code of the other kind.
    """
    plain = not is_heavy(request.node)
    monkeypatch.setenv("JAX_DISABLE_MOST_OPTIMIZATIONS", str(plain))  # for its subprocesses
    if jax.config.values["jax_disable_most_optimizations"] != plain:
        jax.config.update("jax_disable_most_optimizations", plain)
        jax.clear_caches()


@pytest.fixture(autouse=True)
def _start_on_numpy():
    """No test's route depends on the calls that others made."""
    small_calls.spent.clear()


@pytest.fixture
def compiled_alone(monkeypatch):
    """Small calls are compiled from the first one on."""
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", 0)


@pytest.fixture(autouse=True, scope="session")
def _own_cache_folder(tmp_path_factory):
    """For the commands that the tests start, which keep their compiled code."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def nelson_plosser():
    """The series as the paper tests them: in logs, except the bond yield."""
    levels = ju.datasets.nelson_plosser()
    return np.log(levels).assign(bond_yield=levels["bond_yield"])


@pytest.fixture(scope="session")
def mixed(nelson_plosser):
    """The real series and random ones of several kinds and lengths, as one padded batch."""
    from scipy.signal import lfilter

    rng = np.random.default_rng(1)
    rows = np.full((16, len(nelson_plosser)), np.nan)
    for i, row in enumerate(rows):
        length = rng.integers(40, 100)
        errors = lfilter([1, (0, -0.6, 0.5)[i % 3]], [1, (0, -0.5)[i % 2]], rng.normal(size=length))
        row[i % 5 : i % 5 + length] = lfilter([1], [1, (-1, -1, -0.8, 0)[i % 4]], errors) + i
    return np.vstack([nelson_plosser.to_numpy().T, rows])


@pytest.fixture
def compiles(monkeypatch):
    """A list that grows by one for each XLA compilation. Meanwhile no compiled code is dropped."""
    monkeypatch.setattr("jaxur.runtime.threads.make_room_to_compile", lambda: None)
    seen = []

    def listen(event, duration, **_):
        if event.endswith("backend_compile_duration"):
            seen.append(duration)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.fixture
def read(tmp_path):
    """``read_table`` of a file with this content."""

    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ju.read_table(path, **options)

    return read
