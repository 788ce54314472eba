"""The power of panel tests as T grows, which halves each path's periods and keeps its units."""

import math
from functools import partial

import numpy as np
import pytest

import jaxur as ju


@pytest.mark.parametrize(
    ("process", "shape"),
    [
        (ju.Panel(6), (6, 8, 3)),
        (ju.FactorPanel(6), (6, 8, 3)),
        (ju.CointegratedPanel(6), (6, 8, 2, 3)),
    ],
)
def test_a_coarser_panel_has_every_unit_at_every_second_period(process, shape):
    paths = np.arange(math.prod(shape), dtype=np.float32).reshape(shape)
    np.testing.assert_array_equal(process._coarse(paths), paths[:, 1::2])


@pytest.mark.sweep
def test_the_limit_of_a_panel_tests_power_is_that_of_long_panels():
    curve = partial(ju.power_curve, partial(ju.im_pesaran_shin, lags=0), c=[-3, -6], reps=6000)
    limit, long = curve(math.inf), curve(500, key=1)
    assert (abs(limit.power - long.power) < 3.5 * np.hypot(limit.se, long.se)).all()
