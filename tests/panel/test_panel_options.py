"""Demeaning, the figures that papers print, unequal scales, and tests that simulate nothing."""

import copy
from functools import partial

import numpy as np
import panel_references as plain
import pytest
from reference import walks

import jaxur as ju
from jaxur.simulation import engine

close = np.testing.assert_allclose
OF_SERIES = [ju.im_pesaran_shin, ju.levin_lin_chu, ju.breitung, ju.fisher, ju.hadri]
OF_SERIES += [ju.panel_point_optimal, ju.panic, ju.ucar_omay]


@pytest.mark.parametrize("test", [ju.pedroni, ju.westerlund])
@pytest.mark.parametrize("length", [24, 32, 48, 64, 96, 128])
def test_a_length_that_needs_no_padding(test, length):
    y, x = walks(0, 2, 6, length)
    longer = (np.pad(own, ((0, 0), (0, 1)), constant_values=np.nan) for own in (y, x))
    close(test(y, x, statistic="all").stat, test(*longer, statistic="all").stat)


@pytest.mark.parametrize("test", [*OF_SERIES, ju.pedroni, ju.kao, ju.westerlund])
def test_demean_takes_off_each_periods_mean(test):
    data = walks(1, 1 if test in OF_SERIES else 2, 12, 50) + walks(2, 50)
    data[0, :3, :7] = np.nan
    shared = data + 0 * data[0]
    found, expected = test(*data, demean=True), test(*(shared - np.nanmean(shared, 1)[:, None]))
    close([found.stat, found.pvalue], [expected.stat, expected.pvalue])
    assert "demean=True" in str(found)
    assert "CD test" not in str(found)


def test_what_demean_cannot_do():
    y = walks(1, 12, 50)
    with pytest.raises(ValueError, match="demean must be False for cips"):
        ju.cips(y, demean=True)
    with pytest.raises(ValueError, match="3 or more units"):
        ju.hadri(y[:2], demean=True)
    with pytest.raises(ValueError, match="demean must be True or False"):
        ju.hadri(y, demean="yes")
    with pytest.raises(ValueError, match="degenerate"):
        ju.hadri(y[:1] + y[:, :1], demean=True)  # which leaves rounding error
    with pytest.warns(ju.DataWarning, match="1 of 13 units are left out"):
        ju.hadri(np.vstack([y, np.ones(50)]), demean=True)


@pytest.mark.slow
def test_the_studies_and_the_bootstrap_demean_too():
    test, y = partial(ju.breitung, lags=0, demean=True), walks(1, 6, 30)
    found = ju.bootstrap(test, y + 5 * walks(2, 30), reps=99)
    close(found.draws, ju.bootstrap(partial(ju.breitung, lags=0), y - y.mean(0), reps=99).draws)
    study = partial(ju.simulate, nobs=30, process=ju.Panel(6), reps=8)
    by_hand = study(lambda y: ju.breitung(y - y.mean(0)[None], lags=0, pvalue=None).stat)
    close(study(test).stat, by_hand.stat)


@pytest.mark.parametrize("decimals", [2, 4, 8])
def test_cips_takes_no_rounding_noise_for_the_factor(decimals):
    y = walks(3, 12, 50) / 10
    with pytest.raises(ValueError, match="the mean of its units does not move"):
        ju.cips((y - y.mean(0)).round(decimals))


def test_hadri_with_statas_variances():
    y = np.diff(walks(4, 8, 31))
    for trend in ("c", "ct"):
        found = ju.hadri(y, trend=trend, dof=True, pvalue=None)
        close(found.unadjusted, ju.hadri(y, trend=trend).unadjusted * (30 - len(trend)) / 30)
        assert "dof=True" in str(found)


@pytest.mark.parametrize("test", [ju.pedroni, ju.westerlund])
def test_the_papers_statistic_stands_beside_its_score(test):
    y, x = walks(5, 2, 10, 50)
    for found in (test(y, x), test(y, x, statistic="all")):
        close(found.to_frame()["unadjusted"], found.unadjusted)
        for own, score in zip(np.ravel(found.unadjusted), np.ravel(found.stat), strict=True):
            assert f"{own:.4f} {score:.4f}" in " ".join(str(found).split())


UNTABLED = [
    partial(ju.pedroni, statistic="all", bandwidth=2),
    partial(ju.westerlund, lags=0, leads=2),
    partial(ju.kao, lags=6),
    partial(ju.panel_point_optimal, cbar=-2),
    partial(ju.im_pesaran_shin, lags=6),
    partial(ju.levin_lin_chu, lags=6),
    partial(ju.breitung, lags=6),
    partial(ju.hadri, bandwidth=2),
]


@pytest.mark.parametrize("test", UNTABLED)
def test_no_pvalue_means_no_simulation(test, monkeypatch, caplog):
    for name in ("total", "collect"):
        monkeypatch.delattr(engine, name)
    found = test(*walks(6, 1 if test.func in OF_SERIES else 2, 7, 43), pvalue=None)
    assert np.isfinite(found.unadjusted).all()
    assert found.status == ju.Status.OK
    assert "nobs" in str(found)
    assert not caplog.records


@pytest.mark.slow
def test_a_statistic_that_needs_a_simulation_gets_it_when_it_is_read():
    test, y = partial(ju.panel_point_optimal, cbar=-2, lags=0), walks(6, 4, 30)
    found = test(y, pvalue=None)
    assert f"{found.unadjusted:.4f}" in str(found)
    assert "reading .stat simulates" in str(found)
    assert copy.deepcopy(found).stat == found.stat == test(y).stat
    assert "reading .stat" not in str(found)


def with_one_factor(seed, strength=1):
    rng = np.random.default_rng(seed)
    y = strength * rng.normal(size=(30, 1)) * walks(seed + 100, 80) + walks(seed + 200, 30, 80)
    return y, np.exp(0.5 * rng.normal(size=(30, 1)))


@pytest.mark.parametrize("strength", [1, 4])
def test_panic_finds_one_factor_whatever_the_units_scales(strength):
    for seed in range(5):
        y, scales = with_one_factor(seed, strength)
        equal, unequal = ju.panic(y), ju.panic(y * scales)
        assert (equal.factors, unequal.factors) == (1, 1)
        assert (equal.standardised, unequal.standardised) == (False, True)
        close(unequal.stat, ju.panic(y, standardise=True).stat)
    assert ju.panic(y * scales, standardise=False).factors > 1
    parts = unequal.loadings @ unequal.common_factors.T + unequal.idiosyncratic
    close(parts, (y - y[:, :1]) * scales, atol=1e-9)


def test_panic_with_a_number_of_factors_is_the_papers_and_warns():
    y = with_one_factor(0)[0]
    y[0] *= 100
    with pytest.warns(ju.DataWarning, match="unequal scales.*standardise=True"):
        found = ju.panic(y, factors=1)
    close(found.idiosyncratic[:, 1:], plain.panic(y, 1, 1)[2], atol=1e-8)
    assert ju.panic(y, factors=1, standardise=False).stat == found.stat


@pytest.mark.sweep
def test_the_size_of_panic_with_one_huge_unit():
    rng, reps = np.random.default_rng(0), 3000
    shocks = rng.normal(1, 1, (reps, 20, 1)) * rng.normal(size=(reps, 1, 60))
    y = (shocks + rng.normal(size=shocks.shape)).cumsum(-1) * np.r_[100, np.ones(19)][:, None]
    for options in ({}, {"factors": 1, "standardise": True}):
        assert abs(ju.panic(y, **options).reject().mean() - 0.05) < 3 * (0.0475 / reps) ** 0.5
