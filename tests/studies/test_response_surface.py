"""Response surfaces, against MacKinnon's and against a law that is known at every length."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.adfvalues import mackinnoncrit

import jaxur as ju

LENGTHS = [4, 5, 8, 16]


def known(y):
    """A normal number whose mean is 1 + 6 / T."""
    return y[0] + 1 + 6 / len(y)


def test_a_known_surface_is_found_and_its_errors_and_its_check_are_calibrated():
    fits = [ju.response_surface(known, LENGTHS, 0.1, powers=1, reps=4000, key=k) for k in range(60)]
    errors = np.array([fit.coefficients - [1 + stats.norm.ppf(0.1), 6] for fit in fits])
    scores = errors / [fit.coefficients_se for fit in fits]
    assert (abs(scores.mean(0)) < 4 / np.sqrt(60)).all()
    np.testing.assert_allclose(scores.std(0), 1, 4 / np.sqrt(2 * 60))
    assert stats.kstest([fit.pvalue for fit in fits], "uniform").pvalue > 0.001
    limit = fits[0].at(math.inf)
    assert (limit.value, limit.se) == (fits[0].coefficients[0], fits[0].coefficients_se[0])


def test_a_wrong_form_is_warned_of_and_so_is_a_short_length():
    with pytest.warns(ju.DataWarning, match="does not fit"):
        surface = ju.response_surface(known, LENGTHS, 0.1, powers=3, reps=4000)
    assert "does not fit" in str(surface)
    with pytest.warns(ju.DataWarning, match="below the shortest"):
        surface.at(3)


def test_several_statistics_are_saved_resumed_and_plotted(tmp_path):
    study = partial(
        ju.response_surface, lambda y: y[:2], LENGTHS, reps=4000, checkpoint=tmp_path / "run"
    )
    ju.save(surface := study(), tmp_path / "surface.npz")
    loaded = ju.load(tmp_path / "surface.npz")
    assert str(loaded) == str(surface) == str(study())
    assert loaded.at(10).value.shape == (2, 3)
    assert len(surface.to_frame()) == 6
    assert len(surface.plot().lines) == 12


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"nobs": [20, 30, 30, 50]}, "at least 4 different lengths"),
        ({"nobs": [20, 30, 40.5, 50]}, "nobs must be an integer"),
        ({"nobs": LENGTHS, "powers": [0, 1]}, "powers must be positive"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        ju.response_surface(known, **options)


@pytest.mark.sweep
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_the_dickey_fuller_surface_is_mackinnons(trend):
    test, lengths = partial(ju.adf, trend=trend, lags=0), [21, 26, 31, 41, 61, 101, 201, 501]
    surface = ju.response_surface(test, lengths, powers=(1, 2, 3), reps=1_000_000)
    for rows in (25, 50, 100, 250, 500):  # his T counts the rows of the regression
        found = surface.at(rows + 1)
        assert (abs(found.value - mackinnoncrit(1, trend, rows)) < 4 * found.se).all()
