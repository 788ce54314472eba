"""A user's statistic of a system or a panel, with options and with several statistics."""

import pickle
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from reference import binomial_se, walks

import jaxur as ju
from jaxur import toolkit as tk

pytestmark = [pytest.mark.slow, pytest.mark.heavy]
T = 50


def residual_ratio(y, lags=0):
    e = tk.ols_detrend(y[:, 0], regressors=y[:, 1:])
    return tk.lagged_regression(e, "n", lags=lags).t


def ratio(y):
    return jnp.var(y) / jnp.mean(jnp.diff(y) ** 2) / len(y)


def ratios(panel, power=1.0):
    each = jax.vmap(ratio)(panel) ** power
    return {"mean": each.mean(), "inverse": (1 / each).mean(), "least": each.min()}


TAILS = {"mean": "left", "inverse": "right", "least": "left"}
SYSTEM = ju.custom_test(residual_ratio, name="residual", kind="system")
PANEL = ju.custom_test(ratios, name="ratios", kind="panel", tail=TAILS)


def test_a_rebuilt_engle_granger_test_has_its_statistic_and_its_law():
    y = np.moveaxis(walks(0, 4, 3, T), 1, 2)
    y[1, :7, 0], y[2, -7:, 2] = np.nan, np.nan
    own, usual = SYSTEM(y, lags=1), ju.engle_granger(y, lags=1)
    np.testing.assert_allclose(own.stat, usual.stat, 1e-9)
    assert (abs(own.pvalue - usual.pvalue) < 5 * binomial_se(usual.pvalue, 50_000)).all()
    assert own.nobs.tolist() == [T, T - 7, T - 7, T]
    assert "lags=1" in str(own)


def test_each_statistic_of_a_panel_has_its_own_tail_and_an_exact_size():
    reps = 4000
    result = PANEL(walks(1, reps, 6, T))
    assert result.labels == tuple(TAILS)
    assert (abs(result.reject().mean(0) - 0.05) < 4 * binomial_se(0.05, reps)).all()
    beyond = (result.stat - result.critical_value()) * [-1, 1, -1] > 0
    np.testing.assert_array_equal(beyond, result.reject())
    picked = result["inverse"]
    np.testing.assert_array_equal(
        picked.critical_value([0.01, 0.05])[:, 1], result.critical_value()[:, 1]
    )
    assert PANEL(np.diff(walks(2, 6, T + 1))).reject().all()


def test_a_series_statistic_takes_options_and_may_return_several():
    def both(y, *, trend, lags=0):
        fit = tk.lagged_regression(y, trend, lags=lags)
        return {"t": fit.t, "rho": fit.nobs * fit.coefficient}

    test, y = ju.custom_test(both, name="both"), walks(3, 2, T)
    result = test(y, trend="ct")
    for label in result.labels:
        usual = ju.adf(y, trend="ct", lags=0, statistic=label)
        np.testing.assert_allclose(result[label].stat, usual.stat, 1e-9)
        np.testing.assert_allclose(
            result[label].pvalue, usual.pvalue, atol=4 * binomial_se(0.5, 1e5)
        )
    with pytest.raises(TypeError, match="trend"):
        test(y)
    with pytest.raises(ValueError, match="one statistic"):
        ju.fisher(y, test=partial(test, trend="c"))
    rolled = ju.rolling(partial(test, trend="ct"), y[0], window=T - 5, pvalue=None)
    assert rolled.stat.shape == (2, 6)


def test_frames_give_the_results_of_arrays():
    y = walks(4, 6, T)
    wide = pd.DataFrame(y.T, pd.period_range("1950", periods=T, freq="Y"), list("abcdef"))
    long = wide.rename_axis("year").melt(var_name="unit", ignore_index=False).reset_index()
    for frame in (wide, long):
        np.testing.assert_allclose(PANEL(frame).pvalue, PANEL(y).pvalue)
    assert SYSTEM(wide[["a", "b"]], pvalue=None).stat == SYSTEM(y[:2].T, pvalue=None).stat
    copy = pickle.loads(pickle.dumps(result := PANEL(wide)))
    assert str(copy) == str(result)


def test_an_unbalanced_panel_is_cut_with_a_warning():
    y = walks(5, 6, T + 9)
    y[2, :9] = np.nan
    with pytest.warns(ju.DataWarning, match="leaves out the 9 periods"):
        result = PANEL(y)
    np.testing.assert_allclose(result.stat, PANEL(y[:, 9:]).stat)


def test_correlated_units_get_a_note():
    assert "CD test" in PANEL(walks(6, 6, T) + 2 * walks(7, T)).notes[0]
    assert not PANEL(walks(6, 6, T)).notes


def test_the_studies_take_them():
    grid = ju.power_grid(
        {"panel": partial(PANEL, power=0.5)}, T, [0, -20], processes=ju.Panel(5), reps=2000
    )
    assert grid["statistic"].unique().tolist() == list(TAILS)
    assert (grid.query("c < 0")["power"] > 0.8).all()
    own, usual = (
        ju.critical_values(partial(test, lags=0), T, process=ju.RandomWalks(3), reps=2000).value
        for test in (SYSTEM, ju.engle_granger)
    )
    np.testing.assert_allclose(own, usual, 1e-9)
    size = ju.size_curve(SYSTEM, T, 0.05, reps=20_000)
    assert size.size == pytest.approx(0.05, abs=4 * size.se)


def test_the_robust_pvalue_of_a_rebuilt_test_is_the_built_in_ones():
    y = walks(8, 2, T).T
    own, usual = SYSTEM(y, pvalue="robust"), ju.engle_granger(y, lags=0, pvalue="robust")
    assert own.pvalue == pytest.approx(usual.pvalue)
    several = ju.custom_test(
        lambda y: {"a": residual_ratio(y), "b": residual_ratio(y[:, ::-1])},
        name="two",
        kind="system",
    )
    drawn = ju.bootstrap(several, y, reps=99)
    expected = ju.bootstrap(partial(ju.engle_granger, lags=0), y, reps=99)
    np.testing.assert_allclose(drawn.draws[0], expected.draws, 1e-7)
    assert not np.allclose(drawn.draws[1], expected.draws)


def test_robust_pvalues_allow_for_a_panels_dependence():
    process = ju.Panel(6, loading=2, unit=ju.LocalToUnity(ar=-0.5))
    y = np.asarray(ju.simulate(lambda y: y, T, process=process, reps=200))
    assert PANEL(y).reject()[:, 0].mean() > 0.5
    assert PANEL(y, pvalue="robust").reject()[:, 0].mean() < 0.05 + 4 * binomial_se(0.05, 200)


def test_a_null_of_one_series_stands_for_each_unit():
    test = ju.custom_test(
        lambda y: jax.vmap(ratio)(y).mean(),
        name="calm",
        kind="panel",
        tail="right",
        null=ju.LocalLevel(),
    )
    noise = np.diff(walks(9, 2000, 4, T + 1))
    assert test(noise).reject().mean() == pytest.approx(0.05, abs=4 * binomial_se(0.05, 2000))
    assert ju.bootstrap(test, walks(9, 4, T), method="wild", reps=99).reject()


def test_a_statistic_that_sees_each_units_scale_is_warned_of():
    test = ju.custom_test(lambda y: ratio(y.mean(0)), name="of the mean", kind="panel")
    with pytest.warns(ju.DataWarning, match="changes with the units of each series"):
        test(walks(0, 3, 20))


@pytest.mark.parametrize(
    ("statistic", "words"),
    [
        (lambda y: y.mean(1), r"one real number.*got float64 values of shape \(4,\)"),
        (lambda y: (y.min(), y.max()), "got a tuple"),
        (lambda y: {"a": y.min(), "b": y[0]}, r"'b': float64 values of shape \(50,\)"),
        (lambda y: np.asarray(y).sum(), "Use jax.numpy"),
    ],
)
def test_a_function_of_the_wrong_form_is_told_the_shapes(statistic, words):
    with pytest.raises((ValueError, TypeError), match=words) as caught:
        ju.custom_test(statistic, name="wrong", kind="panel")(walks(0, 4, T))
    assert "(N, T), here of shape (4, 50)" in "".join(caught.value.__notes__)


def test_bad_definitions_are_refused():
    with pytest.raises(ValueError, match=r"null must give a panel \(N, T\)"):
        ju.custom_test(ratios, name="a", kind="panel", null=ju.RandomWalks(3))
    with pytest.raises(ValueError, match="one entry for each statistic"):
        ju.custom_test(ratios, name="a", kind="panel", tail={"mean": "left"})(walks(0, 4, T))
    with pytest.raises(ValueError, match="'x' cannot name an option"):
        ju.custom_test(lambda y, x: 0.0, name="a", kind="system")
    model = ju.VECM([-0.5, 0], [1, -1])
    with pytest.raises(ValueError, match=r"null must be of the data's shape, \(50, 3\)"):
        ju.custom_test(residual_ratio, name="a", kind="system", null=model)(walks(0, 3, T).T)
    with pytest.raises(ValueError, match="cannot impose VECM"):
        ju.bootstrap(
            ju.custom_test(residual_ratio, name="a", kind="system", null=model), walks(0, 2, T).T
        )
