"""The estimators of a dynamic panel against their peers' figures and plain NumPy."""

from functools import partial

import jax
import lag_references as plain
import numpy as np
import pytest

import jaxur as ju

close = partial(np.testing.assert_allclose, rtol=1e-7)
OECD = np.log(ju.datasets.oecd_consumption())
UNITS = [unit.to_numpy() for _, unit in OECD.groupby("country")]
ESTIMATORS = (ju.mean_group, ju.pooled_mean_group, ju.dynamic_fixed_effects, ju.cs_ardl)


def adjusting(seed, *batch, units=20, length=40, count=1, spread=0.0):
    """Panels whose units adjust at their own speeds to slopes about one."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(*batch, units, length, count)).cumsum(-2)
    target = (x * (1 + spread * rng.normal(size=(*batch, units, 1, count)))).sum(-1)
    y, speed = rng.normal(size=target.shape), rng.uniform(0.2, 0.8, (*batch, units))
    for t in range(1, length):
        y[..., t] += y[..., t - 1] - speed * (y[..., t - 1] - target[..., t])
    return np.concatenate([y[..., None], x], -1)


def test_the_mean_group_is_that_of_plm():
    """pmg(dc ~ lag(c) + y + diff(y), model="mg") in plm 2.6."""
    fit = ju.mean_group(OECD)
    close([fit.coefficients, fit.se], [[0.8856010389793], [0.0324632040125]])
    close(fit.short_run.coefficients, [-0.1587450051234, 0.0954006592227, 0.4418392392586])
    close(fit.short_run.se, [0.0205858625252, 0.0282496532058, 0.0345080887196])


def test_the_fixed_effects_are_those_of_plm():
    """Its Arellano errors lack the usual factor for a small sample."""
    fit = ju.dynamic_fixed_effects(OECD)
    close(fit.coefficients, 0.0384223736726 / 0.0468700537898)
    close(fit.short_run.coefficients[[0, 2]], [-0.0468700537898, 0.6155154470549])
    factor = (24 / 23 * (1607 - 1) / (1607 - 24 - 3)) ** 0.5
    close(fit.short_run.se[[0, 2]], factor * np.array([0.0200621555567, 0.0593088379059]))


def test_the_pooled_mean_group_is_that_of_tsecon():
    """panel_pmg in tsecon 0.6. Its standard error takes the adjustments as known."""
    fit = ju.pooled_mean_group(OECD)
    close([*fit.coefficients, fit.adjustment], [0.86735199, -0.094472052])
    close(fit.log_likelihood, 4692.192561248)
    information = 0
    for unit, phi in zip(UNITS, fit.short_run.units.coefficients[:, 0], strict=True):
        dy, levels, rest = plain.error_correction(unit, (1, 1))
        errors = plain.net_of(rest, dy - phi * levels @ np.r_[1, -fit.coefficients])
        information += phi**2 * (plain.net_of(rest, levels[:, 1]) ** 2).sum() / np.mean(errors**2)
    close(information**-0.5, 0.00638447, rtol=1e-6)


@pytest.mark.parametrize("order", [(1, 1, 1), (2, 0, 1)])
def test_the_pooled_mean_group_maximises_the_likelihood_of_an_unbalanced_panel(order):
    panel = adjusting(0, units=6, count=2)
    panel[0, :7] = panel[3, -4:] = np.nan
    units = [unit[~np.isnan(unit[:, 0])] for unit in panel]
    slopes, likelihood, covariance = plain.pooled_mean_group(units, order)
    fit = ju.pooled_mean_group(panel, order=order)
    close(fit.coefficients, slopes, rtol=1e-6)
    close(fit.log_likelihood, likelihood)
    close(fit.covariance, covariance, rtol=1e-5)


def test_cs_ardl_adds_the_means_and_their_lags():
    panel = adjusting(1, units=5)
    means = np.hstack([np.roll(panel.mean(0), j, 0) for j in range(3)])
    slopes = [plain.long_run(unit, (1, 1), first=2, others=means)[0] for unit in panel]
    fit = ju.cs_ardl(panel, mean_lags=2)
    close(fit.units.coefficients, slopes)
    close([*fit.coefficients, *fit.se], [np.mean(slopes), np.std(slopes, ddof=1) / 5**0.5])
    assert (ju.cs_ardl(panel).mean_lags == 3).all()


def test_a_rule_chooses_each_unit_s_order_as_ardl_does():
    panel = adjusting(2, units=6)
    fit, each = ju.mean_group(panel, order="aic"), ju.ardl(panel, pvalue=None)
    np.testing.assert_array_equal(fit.order, each.order)
    close(fit.units.coefficients, each.long_run.coefficients[:, 1:])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_long_data_a_short_unit_and_no_compilation(estimator, compiles):
    long = OECD.reset_index()
    named = {"y": "consumption", "x": "income", "unit": "country", "time": "year"}
    close(estimator(**named, data=long).coefficients, estimator(OECD).coefficients)
    with pytest.warns(ju.DataWarning, match="'ISL'.*short"):
        fit = estimator(**named, data=long.query("country != 'ISL' or year > 2013"))
    close(fit.coefficients, estimator(OECD.drop("ISL")).coefficients)
    assert fit.count == 23
    assert not compiles


def test_a_search_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr("jaxur.panel.dynamic.pooled_likelihood._MOST_STEPS", 1)
    with pytest.warns(ju.DataWarning, match="no maximum of its likelihood"):
        fit = ju.pooled_mean_group(adjusting(3, 2, count=2))
    assert (fit.status == ju.Status.NOT_CONVERGED).all()
    assert np.isnan(fit.coefficients).all()


def test_a_unit_that_does_not_adjust_or_has_a_wild_slope_is_named():
    assert any("'CAN' has a slope of -16.1" in note for note in ju.cs_ardl(OECD).notes)
    assert not any("dominates" in note for note in ju.mean_group(adjusting(0)).notes)
    assert any("'IRL', 'NOR'" in note for note in ju.pooled_mean_group(OECD).notes)


def test_the_textbook_form_of_the_hausman_test():
    fits = [estimator(adjusting(4, count=2)) for estimator in ESTIMATORS[:2]]
    d, v = fits[0].coefficients - fits[1].coefficients, fits[0].covariance - fits[1].covariance
    close(ju.hausman(*fits, covariance="difference").stat, d @ np.linalg.solve(v, d))
    with pytest.warns(ju.DataWarning, match="not positive definite"):
        swapped = ju.hausman(*fits[::-1], covariance="difference")
    assert swapped.status == ju.Status.DEGENERATE
    with pytest.raises(ValueError, match="same units and regressors"):
        ju.hausman(fits[0], ju.mean_group(OECD))
    for other in (OECD.query("year > 1980"), OECD * [2, 1]):
        with pytest.raises(ValueError, match="same y and periods"):
            ju.hausman(ju.mean_group(OECD), ju.pooled_mean_group(other))
    assert "{tabular}{l}" not in fits[0].to_latex()


@pytest.mark.heavy
@pytest.mark.sweep
def test_the_size_of_the_hausman_test():
    panels = adjusting(5, 3000)
    size = ju.hausman(ju.mean_group(panels), ju.pooled_mean_group(panels)).reject().mean()
    close(size, 0.05, atol=3 * (0.0475 / 3000) ** 0.5)


@pytest.mark.sweep
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_gradient_is_that_of_finite_differences(estimator):
    panel = adjusting(6, units=4)
    step = np.random.default_rng(0).normal(size=panel.shape)

    def slope(y):
        return estimator(y).coefficients[0]

    expected = (slope(panel + 1e-5 * step) - slope(panel - 1e-5 * step)) / 2e-5
    close((jax.grad(slope)(panel) * step).sum(), expected, rtol=1e-4)
