"""Work that NumPy or a table does in the place of the compiler gives the compiler's answer."""

from functools import partial

import numpy as np
import pytest
from reference import walks

import jaxur as ju
from jaxur.analysis import belt_tables, belts
from jaxur.cointegration.rank.rank_law import rank_zero_test
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.distributions import curve, law, tabulated
from jaxur.numerics.lags import Lags
from jaxur.runtime import archive, small_calls
from jaxur.simulation import sobol

ERRORS = np.diff(walks(0, 4, 52))
WITH_DYNAMICS = (ERRORS[:, 1:] + 0.5 * ERRORS[:, :-1]).cumsum(1)
CALLS = {
    "envelope": lambda: ju.power_envelope(40, [-3, -20], trend="ct", initial="stationary").power,
    "covariate": lambda: ju.power_envelope(20, -5, r2=0.4).power,
    "stationarity": lambda: ju.stationarity_envelope(40, [3, 9]).power,
    "panel": lambda: ju.panel_envelope(50, 40, -0.5).power,
    "far tail": lambda: ju.exact_quantile(partial(ju.kpss, bandwidth=3), 40, [0.5, 1 - 1e-8]),
    "interval": lambda: ju.root_interval(WITH_DYNAMICS, lags=2).lower,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_first_call_compiles_nothing(name, compiles):
    assert np.isfinite(CALLS[name]()).all()
    assert not compiles


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_compiled_code_gives_the_same(name, monkeypatch, compiles):
    on_numpy = CALLS[name]()
    monkeypatch.setattr(small_calls, "CALLS_ON_NUMPY", 0)
    np.testing.assert_allclose(CALLS[name](), on_numpy, 1e-8)
    assert compiles


def assert_alike(tabled, simulated, paths, positive, upper):
    """The table's quantiles have their levels in a fresh simulation, within both one's errors."""
    for level in (0.025, 0.5, 0.975):
        point = curve.quantile(tabled, np.array(level), positive, upper)
        error = curve.cdf(simulated, point, positive, upper) - level
        assert np.abs(error).max() < 4.5 * np.sqrt(
            level * (1 - level) * (1 / np.array(paths)).sum()
        )


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("trend", "lags", "method", "length"),
    [
        ("c", "aic", "hansen", 57),
        ("ct", "aic", "stock", 29),
        ("ct", "aic", "stock", 230),
        ("c", 0, "andrews", 83),
        ("ct", 4, "hansen", 27),
        ("c", 1, "hansen", 850),
    ],
)
def test_the_belts_between_a_tables_lengths_are_those_of_a_simulation(trend, lags, method, length):
    pivot = belts.pivot_test(trend, Lags.parse(lags, None), method)
    simulated = belts.knots_on_the_grid(pivot, "stationary", length, 20_000)
    tabled = belt_tables.knots_at(pivot, method, length)
    # At the three most explosive roots, the estimated root is all but a point.
    sharp = 3 * (method == "andrews")
    np.testing.assert_allclose(tabled[:sharp, 5:-5], simulated[:sharp, 5:-5], atol=0.02)
    assert_alike(tabled[sharp:], simulated[sharp:], (20_000, 30_000), False, False)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("trend", "dim", "lags", "length"), [("rt", 5, 6, 150), ("c", 2, 12, 70), ("n", 1, 5, 300)]
)
def test_johansens_tables_for_many_lags_are_those_of_a_simulation(trend, dim, lags, length):
    test = rank_zero_test(Terms(trend), Lags("fixed", lags), "trace", dim)
    family, tabled = tabulated.family_of(test), law.finite(test, length)
    simulated = test.law.paths.knots(family, length, lags, 20_000)
    assert tabled.source == law.TABLE
    assert_alike(tabled.knots, simulated, (20_000, 50_000), True, True)


def test_johansen_with_many_lags_simulates_nothing(compiles):
    assert np.all(ju.johansen(walks(0, 5, 120).T, lags=6, trend="rt").pvalue_source == "table")
    assert not compiles


@pytest.mark.slow
def test_an_older_checkpoint_keeps_the_critical_value_that_it_began_with(tmp_path):
    path, test = tmp_path / "progress.npz", partial(ju.adf, lags=0)
    study = partial(ju.power_curve, test, 30, [0, -10], reps=500)
    began_at = study(size_adjusted=False).critical_value + 0.01
    first = study(critical_value=began_at, checkpoint=path)
    with pytest.raises(ValueError, match="its critical_value is"):
        study(size_adjusted=False, checkpoint=path)
    header, arrays = archive.read(path, path.read_bytes())
    archive.write(path, {k: v for k, v in header.items() if k != "tables"}, arrays)
    assert str(study(size_adjusted=False, checkpoint=path)) == str(first)


@pytest.mark.parametrize(
    "options",
    [
        {"process": ju.LocalToUnity(ma=0.5, innovations=ju.GARCH(0.1, 0.8))},
        {"process": ju.LocalToUnity(innovations=ju.StudentT(5), initial="stationary")},
        {"target_se": -1},
        {"threads": 0},
    ],
)
def test_efficiency_refuses_an_option_before_any_work(options, compiles):
    with pytest.raises(ValueError, match=r"innovations|target_se|threads"):
        ju.efficiency(ju.adf, 100, **options)
    assert not compiles
    assert not small_calls.spent


def test_the_sobol_directions_are_scipys():
    from scipy.stats import qmc

    points = qmc.Sobol(sobol.DIMENSIONS, scramble=False).random_base2(14)
    np.testing.assert_array_equal(sobol._directions(), points[2 ** np.arange(1, 15) - 1] * 2**32)
