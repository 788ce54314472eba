import hypothesis
import jax
import matplotlib
import numpy as np
import pytest

import jaxur as ju

matplotlib.use("agg")
jax.config.update("jax_numpy_rank_promotion", "raise")

# The same examples on every run. A first example compiles, so none has a deadline.
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


SLOW_FILES = {f"test_{name}.py" for name in ("arma", "docs", "exact", "intervals", "power")}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks the files that are slow but for their quick tests, and the docstrings' examples."""
    for item in items:
        slow = item.path.name in SLOW_FILES or not item.path.name.startswith("test_")
        if slow and not item.get_closest_marker("quick"):
            item.add_marker("slow")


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
