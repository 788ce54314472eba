"""The nonlinear panel unit-root test of Ucar and Omay."""

import numpy as np
import pytest
from reference import TERMS, binomial_se, walks

import jaxur as ju

close = np.testing.assert_allclose


def t_ratios(y, trend, lags):
    """The t-ratio of the lagged cube in each row of ``y``, in plain NumPy."""
    z = np.vander(np.arange(y.shape[1], dtype=float), TERMS[trend])
    x = y - y @ z @ np.linalg.pinv(z)
    dx, t = np.diff(x), np.arange(lags, y.shape[1] - 1)
    design = np.stack([x[:, t] ** 3, *(dx[:, t - j] for j in range(1, lags + 1))], -1)
    inverse = np.linalg.pinv(design)
    b = inverse @ dx[:, t, None]
    variance = ((dx[:, t, None] - design @ b) ** 2).sum((1, 2)) / (len(t) - lags - 1)
    return b[:, 0, 0] / np.sqrt(variance * (inverse[:, 0] ** 2).sum(1))


@pytest.mark.parametrize(("trend", "lags"), [("n", 1), ("c", 0), ("ct", 2)])
def test_the_units_and_their_mean_are_those_of_plain_numpy(trend, lags):
    y = walks(0, 6, 60) + 2
    y[0, :15], y[1, 50:] = np.nan, np.nan
    found = ju.ucar_omay(y, trend=trend, lags=lags, pvalue=None)
    expected = [t_ratios(unit[None, ~np.isnan(unit)], trend, lags)[0] for unit in y]
    close(found.units.stat, expected, 1e-9)
    close(found.unadjusted, np.mean(expected), 1e-9)


@pytest.mark.parametrize(
    ("trend", "lags", "length"), [("c", 0, 25), ("c", 1, 80), ("ct", 0, 110), ("ct", 2, 40)]
)
def test_it_is_standardised_by_the_moments_of_plain_numpy(trend, lags, length):
    units, reps = 9, 40_000
    found = ju.ucar_omay(walks(1, 2, units, length), trend=trend, lags=lags)
    deviation = units**0.5 * np.diff(found.unadjusted)[0] / np.diff(found.stat)[0]
    mean = found.unadjusted[0] - found.stat[0] * deviation / units**0.5
    null = t_ratios(walks(2, reps, length), trend, lags)
    squares = (null - null.mean()) ** 2
    assert abs(mean - null.mean()) < 4 * null.std() / reps**0.5
    # The table's variance is at least as good as that of 32,768 plain paths.
    assert abs(deviation**2 - squares.mean()) < 4 * squares.std() * (1 / reps + 2**-15) ** 0.5


def test_a_rule_chooses_each_units_lags_as_kss_does():
    y = walks(3, 8, 90)
    y[:, 1:] += 0.6 * y[:, :-1]
    found, alone = ju.ucar_omay(y).units, ju.kss(y)
    assert len(set(alone.lags)) > 1
    close([found.lags, found.stat, found.pvalue], [alone.lags, alone.stat, alone.pvalue], 1e-9)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("lags", ["aic", 0, 1, 2])
def test_the_tabled_options_simulate_nothing(trend, lags, compiles):
    y = walks(4, 20, 130)
    for i, row in enumerate(y):
        row[: 5 * i] = np.nan
    assert ju.ucar_omay(y, trend=trend, lags=lags).pvalue_source == "table"
    assert not compiles


@pytest.mark.slow
@pytest.mark.heavy
@pytest.mark.parametrize(
    ("trend", "lags", "units", "reps"),
    [("c", "aic", 10, 10_000), pytest.param("ct", 1, 100, 4_000, marks=pytest.mark.sweep)],
)
def test_size_in_an_unbalanced_panel(trend, lags, units, reps):
    y = walks(5, reps, units, 40)
    y[:, ::3, :10] = np.nan
    size = ju.ucar_omay(y, trend=trend, lags=lags).reject().mean()
    assert abs(size - 0.05) < 4 * binomial_se(0.05, reps)


def test_it_has_more_power_than_im_pesaran_shin_against_a_slow_transition():
    y = np.random.default_rng(6).normal(size=(100, 2_000, 5))
    for t in range(1, len(y)):
        y[t] += y[t - 1] * np.exp(-0.004 * y[t - 1] ** 2)
    tests = ju.ucar_omay, ju.im_pesaran_shin
    nonlinear, linear = (test(np.moveaxis(y, 0, -1), lags=0).reject().mean() for test in tests)
    assert nonlinear > linear + 0.04


def test_a_quadratic_trend_is_refused():
    with pytest.raises(ValueError, match="trend"):
        ju.ucar_omay(walks(0, 5, 50), trend="ctt")
