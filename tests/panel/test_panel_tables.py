"""The shipped tables of the panel tests, against fresh simulations of what they stand for."""

from functools import partial

import numpy as np
import pytest

import jaxur as ju
from jaxur.distributions import curve
from jaxur.inference.parsing import parsed_test
from jaxur.panel import cips_law, cumulants, moment_tables
from jaxur.panel.pooling import pooling_of, scorer_of

slow, heavy, sweep = pytest.mark.slow, pytest.mark.heavy, pytest.mark.sweep


def built(test, **options):
    return parsed_test(partial(test, **options)).test


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("lags", ["aic", "bic", 0, 4])
def test_usual_panels_simulate_nothing(trend, lags, compiles):
    y = np.random.default_rng(0).normal(size=(40, 130)).cumsum(1)
    for i, row in enumerate(y):
        row[: 2 * i] = np.nan
    for test in (ju.im_pesaran_shin, ju.levin_lin_chu, ju.breitung, ju.fisher):
        assert test(y, trend=trend, lags=lags).pvalue_source == "table"
    assert ju.hadri(y, trend=trend).pvalue_source == "table"
    assert ju.cips(y[:, 80:], trend=trend).pvalue_source == "table"
    assert not compiles


@pytest.mark.parametrize("length", [10, 50, 173])
def test_hadris_moments_are_the_exact_ones_of_hadri_and_larsson(length):
    cell = moment_tables.tabled(built(ju.hadri), length)
    mean = (length + 1) / (6 * length)
    variance = (length**2 + 1) / (20 * length**2) - mean**2
    assert abs(cell.mean[0] - mean) < 4 * cell.error_covariance[0, 0] ** 0.5
    # The statistic's kurtosis is about 13, so 32,768 plain paths would give a variance to 2%.
    assert cell.covariance[0, 0] == pytest.approx(variance, rel=0.04)


@slow
@heavy
@pytest.mark.parametrize(
    ("test", "options", "length"),
    [
        (ju.levin_lin_chu, {"trend": "ct", "lags": 1}, 112),
        pytest.param(ju.levin_lin_chu, {}, 71, marks=sweep),
        pytest.param(ju.breitung, {"trend": "ct", "lags": "bic"}, 93, marks=sweep),
        pytest.param(ju.im_pesaran_shin, {"trend": "ct"}, 101, marks=sweep),
        pytest.param(ju.fisher, {"statistic": "normal"}, 22, marks=sweep),
    ],
)
def test_moments_between_the_tables_lengths(test, options, length):
    scorer = scorer_of(built(test, **options))
    cell, fresh = (
        moment_tables.tabled(scorer, length),
        cumulants.simulated_unit(scorer, length, 2**19),
    )
    se = np.sqrt(np.abs(np.diag(cell.error_covariance + fresh.error_covariance)))
    # A regression's sample size has no noise when its lags are fixed, and is stored in float32.
    assert (np.abs(cell.mean - fresh.mean) < 4 * se + 1e-6 * np.abs(fresh.mean)).all()
    assert cell.covariance[0, 0] == pytest.approx(fresh.covariance[0, 0], rel=0.04)


def test_a_panel_too_wide_for_the_table_is_simulated(monkeypatch):
    monkeypatch.setattr(cumulants, "simulated_unit", lambda *_: "simulated")
    scorer = scorer_of(built(ju.im_pesaran_shin))
    assert cumulants.of_one_unit(scorer, 30, 2**24, sharing=20_000) == "simulated"
    assert cumulants.of_one_unit(scorer, 200, 2**24, sharing=2_000).simulated == 0


@slow
@heavy
@pytest.mark.parametrize(
    ("lags", "units", "length"), [(1, 10, 41), pytest.param("aic", 26, 70, marks=sweep)]
)
def test_the_cips_table_gives_the_size_of_whole_panels(lags, units, length):
    unit, reps = pooling_of(built(ju.cips, lags=lags)).unit, 30_000
    means = cips_law.sample(unit, units, length, reps)[:-2].mean(0)
    for level in (0.01, 0.05, 0.5):
        size = (
            means < curve.quantile(cips_law.knots(unit, units, length).panel, level, False)
        ).mean()
        assert abs(size - level) < 4 * (level * (1 - level) * (1 / reps + 1 / 20_000)) ** 0.5
