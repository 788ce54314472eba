"""Unbalanced CIPS, long data, and the tests of slopes, of causality and of CCE residuals."""

from functools import partial

import jax
import lag_references as plain
import numpy as np
import pytest

import jaxur as ju
from jaxur.panel import TESTS

close = partial(np.testing.assert_allclose, rtol=1e-7)
OECD = np.log(ju.datasets.oecd_consumption())
GROWTH = OECD.groupby("country").diff().query("year > 1951")


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape)


def ragged(panels):
    """Some units enter late, and some leave early."""
    panels = panels.copy()
    panels[..., :4, :8] = panels[..., 4:6, -3:] = np.nan
    return panels


@pytest.mark.parametrize("test", [*TESTS.values(), ju.pesaran_cd])
def test_a_long_frame_gives_what_the_wide_one_does(test):
    long = OECD.reset_index().sample(frac=1, random_state=0).rename(columns={"year": "wave"})
    found = test("income", data=long, unit="country", time="wave")
    close(found.stat, test(OECD["income"].unstack(0)).stat)


def test_two_units_of_a_wide_frame_may_have_one_name():
    wide = OECD["income"].unstack(0)
    close(ju.cips(wide.rename(columns={"AUS": "AUT"})).stat, ju.cips(wide).stat)


def test_unbalanced_cips_uses_the_sum_of_the_mean_changes():
    panel = ragged(noise(0, 9, 40).cumsum(1))
    mean = np.r_[0, np.nanmean(np.diff(panel), 0).cumsum()]
    ratios = []
    for unit in panel:
        y, m = unit[~np.isnan(unit)], mean[~np.isnan(unit)]
        dy, dm = np.diff(y), np.diff(m)
        x = np.c_[y[1:-1], m[1:-1], dm[1:], dm[:-1], dy[:-1], np.ones(len(y) - 2)]
        b, covariance, _ = plain.ols(dy[1:], x)
        ratios.append(b[0] / covariance[0, 0] ** 0.5)
    result = ju.cips(panel, lags=1, pvalue=None)
    close(result.units.stat, ratios)
    close(result.stat, np.mean(ratios))


@pytest.mark.parametrize(
    ("order", "expected"),
    [(1, [7.17554492896, 3.22843998058]), (2, [5.83918809889, 4.62580943868])],
)
def test_dumitrescu_hurlin_is_that_of_plm(order, expected):
    """pgrangertest's Ztilde and Wbar in plm 2.6."""
    result = ju.dumitrescu_hurlin(GROWTH, order=order)
    close([result.stat, result.unadjusted], expected)


def test_pesaran_yamagata_is_that_of_plain_numpy():
    panel = noise(1, 8, 30, 3) * np.arange(1, 9)[:, None, None]
    panel[0, :5] = np.nan
    result = ju.pesaran_yamagata(panel)
    expected = plain.pesaran_yamagata([unit[~np.isnan(unit[:, 0])] for unit in panel])
    close([result.stat, result.unadjusted], expected)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_banerjee_carrion_is_cips_of_the_pooled_cce_residuals(trend):
    panel = noise(2, 10, 40, 3).cumsum(1)
    slopes = ju.common_correlated_effects(panel, trend=trend, method="pooled").coefficients
    result, errors = ju.banerjee_carrion(panel, trend=trend), panel @ np.r_[1, -slopes]
    known = ju.cips(errors, trend=trend)
    close(result.slopes, slopes)
    close(result.stat, known.stat)
    assert result.critical_value() < known.critical_value()


@pytest.mark.parametrize("test", [ju.pesaran_yamagata, ju.dumitrescu_hurlin, ju.banerjee_carrion])
def test_mixing_the_regressors_and_adding_trends_changes_nothing(test):
    panel, time = noise(6, 10, 40, 3).cumsum(1), np.arange(40)[:, None]
    mixed = panel @ [[-1e4, 0, 0], [0, 2, 1e-3], [0, 1, 3e-3]] + noise(7, 10, 1, 3) * time
    close(test(mixed, trend="ct").stat, test(panel, trend="ct").stat, rtol=1e-6)


def test_the_printouts_warn_of_data_in_levels():
    assert any("unit root" in note for note in ju.dumitrescu_hurlin(OECD).notes)
    assert any("serially correlated" in note for note in ju.pesaran_yamagata(OECD).notes)


@pytest.mark.parametrize(
    "test", [ju.pesaran_yamagata, ju.dumitrescu_hurlin, partial(ju.banerjee_carrion, trend="ct")]
)
def test_a_short_unit_is_named_and_nothing_compiles(test, compiles):
    with pytest.warns(ju.DataWarning, match="'ISL'.*short"):
        result = test(OECD.query("country != 'ISL' or year > 2015"))
    close(result.stat, test(OECD.drop("ISL")).stat)
    assert not compiles


NULLS = {
    "pesaran_yamagata": lambda e: ju.pesaran_yamagata(e),
    "dumitrescu_hurlin": lambda e: ju.dumitrescu_hurlin(e, order=2),
    "banerjee_carrion": lambda e: ju.banerjee_carrion(e.cumsum(-2)),
    "cips, unbalanced": lambda e: ju.cips(ragged(e[..., 0].cumsum(-1))),
}


@pytest.mark.heavy
@pytest.mark.sweep
@pytest.mark.parametrize("name", NULLS)
def test_the_size_at_20_units_of_40_periods(name):
    size = NULLS[name](noise(3, 4000, 20, 40, 2)).reject().mean()
    close(size, 0.05, atol=3 * (0.0475 * (1 / 4000 + 1 / 20_000)) ** 0.5)


@pytest.mark.sweep
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("test", [ju.pesaran_yamagata, ju.dumitrescu_hurlin, ju.banerjee_carrion])
def test_the_gradient_is_that_of_finite_differences(test):
    panel, step = noise(4, 5, 30, 2).cumsum(1), noise(5, 5, 30, 2)

    def stat(y):
        return test(y, pvalue=None).stat

    expected = (stat(panel + 1e-6 * step) - stat(panel - 1e-6 * step)) / 2e-6
    close((jax.grad(stat)(panel) * step).sum(), expected, rtol=1e-5)


@pytest.mark.parametrize("test", [ju.cips, ju.banerjee_carrion])
def test_a_panel_prints_though_no_unit_spans_it(test):
    growth = OECD.groupby("country").diff()
    data = growth["income"] if test is ju.cips else growth
    assert "reject" in repr(test(data))
