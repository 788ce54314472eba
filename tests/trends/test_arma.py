"""ARMA models, against statsmodels."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma2ma

import jaxur as ju
from jaxur.numerics import arma_likelihood
from jaxur.trends.state_space import StateSpace

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:statsmodels")

AR, MA = [0.6, -0.3], [0.4]
V = lfilter([1, *MA], [1, -0.6, 0.3], np.random.default_rng(0).normal(size=(5, 150)))


def test_weights_and_long_run_figures():
    model = ju.ARMA(AR, MA, variance=2.0, integrated=True)
    weights = arma2ma([1, -0.6, 0.3], [1, 0.4], 201)
    np.testing.assert_allclose(model.wold(200), weights, atol=1e-12)
    assert model.impulse_response(200)[-1] == pytest.approx(model.long_run_effect)
    assert model.long_run_variance == pytest.approx(2 * weights.sum() ** 2)
    assert ju.ARMA([[0.5], [0.2]]).impulse_response(2).tolist() == [
        [1, 0.5, 0.25],
        [1, 0.2, 0.2**2],
    ]
    assert jax.grad(lambda a: ju.ARMA(ar=a).long_run_effect)(0.5) == pytest.approx(4)
    with pytest.raises(ValueError, match="integrated=True"):
        ju.ARMA(ar=1.0)


@pytest.mark.parametrize(("p", "q", "trend"), [(2, 1, "ct"), (0, 2, "c"), (1, 1, "n"), (0, 0, "c")])
def test_the_likelihood_is_statsmodels_and_its_maximum_no_lower(p, q, trend):
    batch = V + (trend != "n") * 50.0
    batch[0, :30] = np.nan
    found = ju.fit_arma(batch, ar=p, ma=q, trend=trend)
    for i, row in enumerate(batch):
        y, terms = row[~np.isnan(row)], len(trend) * (trend != "n")
        peer = ARIMA(
            y,
            np.arange(len(y))[:, None] ** np.arange(terms) if terms else None,
            (p, 0, q),
            trend="n",
        )
        ours = np.r_[
            [found.intercept[i], found.slope[i]][:terms],
            found.ar[i],
            found.ma[i],
            found.variance[i],
        ]
        assert found.log_likelihood[i] == pytest.approx(peer.loglike(ours), rel=1e-8)
        best = peer.fit()
        assert found.log_likelihood[i] > best.llf - 1e-7
        np.testing.assert_array_less(abs(ours - best.params), best.bse / 10)  # theirs stops early


def test_an_overdifferenced_series_converges_at_the_unit_root():
    found = ju.fit_arma(
        np.random.default_rng(1).normal(size=(64, 100)), ar=1, ma=1, integrated=True
    )
    assert not found.status.any()
    assert (abs(found.ma) <= 1).all()
    assert (found.ma < -0.9999).mean() > 0.5


def test_least_squares_equals_autoreg():
    y = V[0] + 0.1 * np.arange(150)
    found = ju.fit_arma(y, ar=3, trend="ct", method="least-squares")
    peer = AutoReg(y, 3, "ct").fit()
    np.testing.assert_allclose([*found.ar, found.variance], [*peer.params[2:], peer.sigma2], 1e-8)
    np.testing.assert_allclose(found.forecast(y, 8).mean, peer.forecast(8), rtol=1e-8)


@pytest.mark.parametrize("integrated", [False, True])
def test_forecasts_equal_statsmodels(integrated):
    y = (V[1].cumsum() if integrated else V[1] + 3)[:25] + 0.2 * np.arange(25)
    model = ju.ARMA(AR, [0.9], 1.5, intercept=3, slope=0.2, integrated=integrated)
    found = model.forecast(np.r_[np.nan, y, np.nan, np.nan], 6, coverage=0.9)
    peer = ARIMA(y, order=(2, int(integrated), 1), trend="t" if integrated else "ct")
    theirs = peer.filter([*[2.8] * (not integrated), 0.2, *AR, 0.9, 1.5]).get_forecast(6)
    # statsmodels starts an integrated series from a prior variance of 1e6, not an infinite one.
    tolerance = 1e-6 if integrated else 1e-8
    np.testing.assert_allclose(found.mean, theirs.predicted_mean, rtol=tolerance)
    np.testing.assert_allclose(
        np.c_[found.lower, found.upper], theirs.conf_int(alpha=0.1), tolerance
    )


def test_the_beveridge_nelson_trend_is_the_distant_forecast_net_of_drift(nelson_plosser):
    y = nelson_plosser["real_gnp"]
    model = ju.ARMA(AR, MA, slope=0.03, integrated=True)
    trend, cycle = model.beveridge_nelson(y)
    np.testing.assert_allclose(trend + cycle, y)
    assert trend[1950] == pytest.approx(model.forecast(y.loc[:1950], 300).mean[-1] - 300 * 0.03)
    simple = ju.ARMA(0.5, slope=0.03, integrated=True).beveridge_nelson(y).cycle
    np.testing.assert_allclose(simple.loc[1910:], (0.03 - y.diff()).loc[1910:], atol=1e-12)


@pytest.mark.usefixtures("x64")
def test_a_fit_flags_bad_series_and_differentiates():
    batch = np.vstack([V[:2, :60], np.ones(60)])
    with pytest.warns(ju.DataWarning, match="degenerate"):
        assert np.isnan(ju.fit_arma(batch, ma=1).ma[2]).all()
    gradient = jax.jit(jax.grad(lambda y: jnp.nansum(ju.fit_arma(y, ma=1).ma)))(batch)
    step = np.eye(60)[7] * 1e-4
    up, down = (ju.fit_arma(batch[[0, 1, 1]] + s, ma=1).ma[:2, 0] for s in (step, -step))
    np.testing.assert_allclose(gradient[:2, 7], (up - down) / 2e-4, rtol=1e-4)
    assert np.isfinite(gradient).all()


@pytest.mark.parametrize(
    ("ar", "ma"), [([0.5, 0.2], [0.4]), ([0.6, 0.2], [-1.0]), ([0.3, 0.1], [2.0])]
)
def test_the_filter_for_a_gpu_is_the_stepwise_one(ar, ma, x64):
    model = StateSpace.of(jnp.array(ar), jnp.array(ma))
    v, seen = np.random.default_rng(0).normal(size=90), np.abs(np.arange(90) - 45) < 40
    *last, states = jax.jit(StateSpace._at_once)(model, v, seen)
    *expected, stepwise = jax.jit(StateSpace._stepwise)(model, v, seen)
    for a, b in zip([*last, states[:85]], [*expected, stepwise[:85]], strict=True):
        np.testing.assert_allclose(a, b, atol=1e-10)


@pytest.mark.parametrize(("p", "q"), [(1, 2), (2, 0)])
def test_the_likelihood_for_a_gpu_is_the_stepwise_one(p, q, x64):
    rng = np.random.default_rng(0)
    ar, ma, past = (
        rng.uniform(-0.4, 0.4, (p, 3)),
        rng.uniform(-0.4, 0.4, (q, 3)),
        rng.normal(size=(2, 4, 3)),
    )
    used = np.arange(50)[:, None] < np.array([[50, 31, 1]])
    arguments = ar, ma, tuple(past), np.zeros((4, 4, 3)), rng.normal(size=(50, 2, 3)), used
    forms = arma_likelihood._gram_at_once, arma_likelihood._stepwise_gram
    np.testing.assert_allclose(*(jax.jit(form)(*arguments) for form in forms), atol=1e-10)
