"""Tables in other formats, and what the plots draw."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from reference import walks

import jaxur as ju

close = np.testing.assert_allclose
DF = partial(ju.adf, lags=0)


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    pyplot.close("all")


def test_names_stay_text_and_every_row_is_exported():
    names = ["[a]_b & 50% <i>", "x|y\n$\\z", *map(str, range(38))]
    result = DF(pd.DataFrame(walks(0, 40, 100).T, columns=names))
    latex, markdown = result.to_latex(), result.to_markdown()
    assert r"{[}a]\_b \& 50\% $<$i$>$ & " in latex
    assert r"x$|$y \$\textbackslash{}z & " in latex
    assert latex.count(r" \\") == 41
    assert r"| \[a\]\_b \& 50% \<i> | " in markdown
    assert r"| x\|y \$\\z | " in markdown
    assert markdown.count("\n|") == 42
    assert "The first 30 of 40" in str(result)


def test_the_null_density_has_the_level_in_its_rejection_region():
    result = DF(pd.DataFrame(walks(0, 2, 100).T, columns=["a", "b"]))
    density, observed = result.plot(series="b").lines
    x, height = density.get_data()
    assert observed.get_xdata()[0] == result.stat[1]
    left = x < result.critical_value()[1]
    # The curve leaves out 0.0005 on each side, and is drawn at 1,000 points.
    close([np.trapezoid(height, x), np.trapezoid(height[left], x[left])], [1, 0.05], atol=0.003)
    with pytest.raises(ValueError, match="series must pick"):
        result.plot()


def test_a_size_curve_is_the_raw_power_at_the_null():
    shared = {"process": ju.LocalToUnity(ma=-0.3), "reps": 5000}
    curve = ju.size_curve(DF, 30, [0.01, 0.05], **shared)
    assert curve.size[1] == ju.power_curve(DF, 30, 0, size_adjusted=False, **shared).power
    close(curve.plot().lines[0].get_ydata(), curve.size)


@pytest.mark.slow
def test_the_plots_of_models():
    y, model = walks(1, 60), ju.ARMA(ar=0.5, integrated=True)
    close(model.beveridge_nelson(y).plot()[0].lines[0].get_ydata(), y)
    forecast = model.forecast(y, 5)
    close(forecast.plot(history=y).lines[1].get_ydata(), forecast.mean)
    close(model.plot_impulse_response(4).lines[1].get_ydata(), model.impulse_response(4))
    system = ju.VECM([-0.5, 0], [1, -1])
    drawn = system.plot_impulse_response(4)[0, 1].lines[1].get_ydata()
    close(drawn, system.impulse_response(4)[:, 0, 1])
