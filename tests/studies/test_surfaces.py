"""Power over the fields of a process, the worst size among them, and a grid's critical values."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxur as ju
from jaxur.runtime import archive
from jaxur.studies.power import PowerTask

DF, FEW = partial(ju.adf, lags=0), {"reps": 2000}
OVER = {"ma": [-0.5, 0, 0.5], "c": [0, -10]}


class Tilted(ju.Process):
    """A walk whose MA coefficient is least at a peak inside the unit square. It has no field c."""

    x: float = 0
    y: float = 0.0
    name: str = "walk"

    def sample(self, key, nobs):
        e = jax.random.normal(key, (nobs + 1,))
        ma = -0.6 + (self.x - 0.3) ** 2 + (self.y - 0.7) ** 2
        return jnp.cumsum(e[1:] + ma * e[:-1])


@pytest.mark.parametrize("given", [{}, {"size_adjusted": False}, {"critical_value": -2.5}])
def test_a_surface_holds_the_curve_at_each_point(given):
    surface = ju.power_surface(DF, 30, ju.LocalToUnity(), over=OVER, **given, **FEW)
    for i, ma in enumerate(OVER["ma"]):
        curve = ju.power_curve(DF, 30, OVER["c"], process=ju.LocalToUnity(ma=ma), **given, **FEW)
        np.testing.assert_array_equal([surface.power[i], surface.se[i]], [curve.power, curve.se])
        np.testing.assert_array_equal(surface.critical_value[i], curve.critical_value)
    turned = ju.power_surface(DF, 30, over=dict(reversed(OVER.items())), **given, **FEW)
    np.testing.assert_array_equal(turned.power, surface.power.T)
    assert turned.to_frame().set_index(["c", "ma"]).power[-10, 0.5] == surface.power[2, 1]


def test_a_surface_of_the_users_process_is_one_program(compiles):
    surface = ju.power_surface(DF, 30, Tilted(), over={"x": [0, 0.3, 1], "y": [0.7, 1]}, **FEW)
    assert surface.power.shape == (3, 2)
    assert surface.power.argmax() == 2  # with no c, it is the size
    assert len(compiles) == 1


def test_a_surface_saves_resumes_and_plots(tmp_path, monkeypatch):
    study = partial(ju.power_surface, DF, 30, over=OVER, **FEW)
    whole, solved, calls = study(), PowerTask.solved, []

    def interrupted(*arguments):
        if len(calls) == 2:
            raise KeyboardInterrupt
        calls.append(1)
        return solved(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(PowerTask, "solved", interrupted)
        study(checkpoint=tmp_path / "progress.npz")
    header = archive.read(tmp_path, (tmp_path / "progress.npz").read_bytes())[0]
    assert [finished for *_, finished in header["stages"]] == [True] * 4
    ju.save(study(checkpoint=tmp_path / "progress.npz"), tmp_path / "surface.npz")
    loaded = ju.load(tmp_path / "surface.npz")
    assert (str(loaded), list(loaded.over)) == (str(whole), ["ma", "c"])
    np.testing.assert_array_equal(loaded.plot().collections[0].get_array(), whole.power[:, ::-1].T)
    assert len(study(over=OVER | {"slope": [0, 0.1]}).plot().lines) == 4
    with pytest.raises(ValueError, match="checkpoint of a different study"):
        study(over=OVER | {"ma": [0.1]}, checkpoint=tmp_path / "progress.npz")


@pytest.mark.parametrize(
    ("process", "over", "message"),
    [
        (Tilted(), {"z": [0]}, "float fields of Tilted.*'x'.*'y'; got 'z'"),
        (Tilted(), {"name": [0]}, "float fields of Tilted"),
        (ju.LocalToUnity(ar=(0.1, 0.2)), {"ar": [0]}, r"single numbers.*'ar\[0\]'"),
        (None, {"ar": [0, 1.5]}, "ar must be a stationary autoregression"),
        (None, {"c": [0, -100]}, "c must be above -60"),
        (None, {"ma": []}, "at least one number"),
        (None, ["ma"], "over must be a dict"),
    ],
)
def test_a_bad_surface_is_refused_before_any_work(process, over, message, compiles):
    with pytest.raises(ValueError, match=message):
        ju.power_surface(DF, 30, process, over=over)
    assert not compiles


def test_a_grid_takes_critical_values_by_test_and_length():
    tests, values = {"a": DF, "b": DF}, {"a": -2.5, ("b", 30): -3.0}
    grid = ju.power_grid(tests, 30, [0, -10], critical_value=values, **FEW)
    curves = [ju.power_curve(DF, 30, [0, -10], critical_value=v, **FEW) for v in values.values()]
    np.testing.assert_array_equal(grid["power"], np.ravel([curve.power for curve in curves]))
    with pytest.raises(ValueError, match="no entry for the test 'b' at nobs=40"):
        ju.power_grid(tests, [30, 40], 0, critical_value=values)
    with pytest.raises(ValueError, match="cannot be given with size_adjusted=True"):
        ju.power_grid(tests, 30, 0, critical_value=-2.5, size_adjusted=True)


def test_a_small_grid_compiles_once_for_each_test_and_each_length_and_holds_the_curves(compiles):
    tests, lengths = [partial(ju.adf, max_lags=2), ju.phillips_perron], [21, 23, 37]
    processes = [ju.LocalToUnity(ma=ma) for ma in (-0.5, 0.5)]
    grid = ju.power_grid(tests, lengths, [0, -5], processes=processes, **FEW)
    assert len(compiles) == len(tests) + len(lengths)
    for test, (_, rows) in zip(tests, grid[grid.nobs == 21].groupby("test"), strict=True):
        curve = ju.power_curve(test, 21, [0, -5], process=processes[1], **FEW)
        np.testing.assert_array_equal(rows.power[-2:], curve.power)
        # Two programs may round the last digit of a float32 draw differently.
        np.testing.assert_allclose(rows.critical_value[-2:], curve.critical_value, 1e-6)


@pytest.mark.slow
def test_the_climb_finds_a_peak_inside_the_box(tmp_path):
    worst = ju.worst_case_size(DF, 30, Tilted(), bounds={"y": (0, 1), "x": (0, 1)}, reps=20_000)
    assert worst.params == pytest.approx({"x": 0.3, "y": 0.7}, abs=0.05)
    fresh = ju.size_curve(DF, 30, 0.05, process=Tilted(**worst.params), reps=20_000)
    assert (worst.size, worst.se) == pytest.approx((fresh.size, fresh.se))
    ju.save(worst, tmp_path / "worst.npz")
    loaded = ju.load(tmp_path / "worst.npz")
    assert (str(loaded), loaded.params) == (str(worst), worst.params)
    assert loaded.plot().get_xlabel() == "size"


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_adf_with_aic_is_worst_at_the_most_negative_moving_average():
    """The size of 42% is checked against statsmodels' regression, with jaxur's critical value."""
    from statsmodels.tsa.stattools import adfuller

    worst = ju.worst_case_size(ju.adf, 100, bounds={"ma": (-0.8, 0.8)})
    e = np.random.default_rng(0).normal(size=(2000, 101))
    stats = np.array([adfuller(y)[0] for y in (e[:, 1:] - 0.8 * e[:, :-1]).cumsum(1)])
    assert worst.params == {"ma": -0.8}
    assert abs(worst.size - (stats < worst.critical_value).mean()) < 4 * (0.25 / 2000) ** 0.5


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"theta": (0, 1)}, "float fields of LocalToUnity"),
        ({"c": (-5, 0)}, "bounds cannot hold c"),
        ({"ma": (0.5, -0.5)}, "a pair"),
        ({"ma": 0.5}, "a pair"),
        ({"ar": (0, 1)}, "bounds reach {'ar': 1.0}, where ar must be"),
    ],
)
def test_bad_bounds_are_refused_before_any_work(bounds, message, compiles):
    with pytest.raises(ValueError, match=message):
        ju.worst_case_size(DF, 30, bounds=bounds)
    assert not compiles
