"""Engle-Granger, Phillips-Ouliaris, the efficient estimators and the screen, against the peers."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from arch.unitroot import cointegration as arch
from reference import walks
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import coint
from systems import cointegrated

import jaxur as ju

close = np.testing.assert_allclose
slow = pytest.mark.slow
SYSTEMS = np.stack([cointegrated(0), cointegrated(1), walks(2, 3, 120).T])
TRENDS = ["c", *(pytest.param(trend, marks=slow) for trend in ("n", "ct", "ctt"))]


@pytest.mark.parametrize("trend", TRENDS)
def test_engle_granger_is_archs(trend):
    found = ju.engle_granger(SYSTEMS, trend=trend, pvalue=None)
    for i, y in enumerate(SYSTEMS):
        peer = arch.engle_granger(y[:, 0], y[:, 1:], trend)
        close(found.stat[i], peer.stat, 1e-8)
        assert found.lags[i] == peer.lags
        close(found.vector[i], peer.cointegrating_vector[:3], 1e-8)
        close(found.residuals[i], peer.resid, 1e-7, 1e-9)
        powers = np.arange(120)[:, None] ** np.arange(found.deterministic.shape[-1])
        close(y @ found.vector[i] - powers @ found.deterministic[i], peer.resid, 1e-7, 1e-9)


@slow
def test_engle_granger_with_aic_is_statsmodels():
    found = ju.engle_granger(SYSTEMS, lags="aic", pvalue=None)
    close(found.stat, [coint(y[:, 0], y[:, 1:])[0] for y in SYSTEMS], 1e-8)


@pytest.mark.parametrize("trend", TRENDS)
@pytest.mark.parametrize(
    ("statistic", "theirs", "bandwidth", "kernel"),
    [
        ("t", "zt", "newey-west", "bartlett"),
        ("pz", "pz", 4, "bartlett"),
        pytest.param("rho", "za", 5, "parzen", marks=slow),
        pytest.param("pu", "pu", 3, "quadratic-spectral", marks=slow),
    ],
)
def test_phillips_ouliaris_is_archs(trend, statistic, theirs, bandwidth, kernel):
    own = {"trend": trend, "kernel": kernel}
    found = ju.phillips_ouliaris(
        SYSTEMS, statistic=statistic, bandwidth=bandwidth, pvalue=None, **own
    )
    own["bandwidth"] = None if isinstance(bandwidth, str) else bandwidth
    peers = [arch.phillips_ouliaris(y[:, 0], y[:, 1:], test_type=theirs, **own) for y in SYSTEMS]
    close(found.stat, [peer.stat for peer in peers], 1e-8)


@slow
def test_pz_under_a_rule_is_the_same_for_any_combinations_of_the_series():
    y, mix = SYSTEMS[0], np.array([[0, 2, 1], [1e3, 0, -1], [1, 1, 1]])
    found = ju.phillips_ouliaris(np.stack([y, y @ mix, y[:, ::-1]]), statistic="pz", pvalue=None)
    close(found.stat, found.stat[0], 1e-7)
    peer = arch.phillips_ouliaris(y[:, 0], y[:, 1:], test_type="pz", bandwidth=found.bandwidth[0])
    close(found.stat[0], peer.stat, 1e-8)


@slow
def test_y_and_x_may_come_in_any_layout():
    y = SYSTEMS[0]
    frame, whole = pd.DataFrame(y, columns=list("abc")), ju.engle_granger(y, lags=1)
    for layout in [
        (y[:, 0], y[:, 1:]),
        (y[:, :1], y[:, 1:]),
        (frame["a"], frame[["b", "c"]]),
        (frame,),
    ]:
        assert ju.engle_granger(*layout, lags=1).stat == whole.stat
    assert "+1 a" in str(ju.engle_granger(frame, lags=1))
    pairs = ju.engle_granger(SYSTEMS[..., 0], SYSTEMS[..., 1], lags=1)
    close(pairs.stat, ju.engle_granger(SYSTEMS[..., :2], lags=1).stat)
    assert ju.engle_granger(frame[["a", "b"]], frame["c"], lags=1).names == ("a", "b")
    with pytest.raises(ValueError, match="same index"):
        ju.engle_granger(frame["a"], frame["b"].set_axis(range(1, 121)))
    with pytest.raises(ValueError, match="time down the rows"):
        ju.engle_granger(y.T)


def test_a_known_vector_gets_the_test_of_one_series():
    y = SYSTEMS[2]
    spread = y @ [1, -1, -1]
    for test, single in [
        (ju.engle_granger, ju.adf(spread, lags="bic")),
        (ju.phillips_ouliaris, ju.phillips_perron(spread, bandwidth="newey-west")),
    ]:
        found = test(y, vector=(1, -1, -1))
        close([found.stat, found.pvalue], [single.stat, single.pvalue], 1e-10)
        close(found.residuals, spread - spread.mean(), atol=1e-10)
    with pytest.raises(ValueError, match="degenerate"):
        ju.engle_granger(np.c_[y[:, 1] + y[:, 2], y[:, 1:]], vector=(1, -1, -1))
    with pytest.raises(ValueError, match="vector must be 3 weights"):
        ju.engle_granger(y, vector=(1, -1))


def _as_ours(peer, terms):
    """arch puts x before the trend, and counts time from 1, so only the slopes and "c" compare."""
    order = [2, 0, 1] if terms == 1 else [0, 1]
    return np.asarray(peer.params)[order], np.asarray(peer.std_errors)[order]


@pytest.mark.parametrize("trend", TRENDS)
def test_the_efficient_estimators_are_archs(trend):
    y, terms = cointegrated(3, 300), len(trend.strip("n"))
    cases = [
        (
            ju.dynamic_ols(y, trend=trend, lags=2, leads=1),
            arch.DynamicOLS(y[:, 0], y[:, 1:], trend, 2, 1).fit(),
        ),
        (
            ju.fully_modified_ols(y, trend=trend, bandwidth=5),
            arch.FullyModifiedOLS(y[:, 0], y[:, 1:], trend).fit(bandwidth=5),
        ),
    ]
    for found, peer in cases:
        coefficients, se = _as_ours(peer, terms)
        close(found.coefficients[-len(se) :], coefficients, 1e-7)
        close(found.se[-len(se) :], se, 1e-7)
        close(found.fitted + found.residuals, y[:, 0], atol=1e-9)


@slow
@pytest.mark.parametrize("rule", ["aic", "bic"])
def test_dynamic_ols_picks_archs_leads_and_lags(rule):
    batch = np.stack([cointegrated(seed, 300) for seed in range(4)])
    found = ju.dynamic_ols(batch, lags=rule, max_lags=5)
    for i, y in enumerate(batch):
        peer = arch.DynamicOLS(y[:, 0], y[:, 1:], max_lag=5, max_lead=5, method=rule).fit()
        assert (found.lags[i], found.leads[i]) == (peer.lags, peer.leads)
        close(found.se[i], _as_ours(peer, 1)[1], 1e-7)


def _ragged(count=6, length=150):
    y = walks(4, count, length) * np.geomspace(1e-6, 1e6, count)[:, None]
    y[1, :40], y[2, 100:], y[3, :20], y[3, 130:] = (np.nan,) * 4
    return y


def _one_by_one(y, **options):
    i, j = np.nonzero(~np.eye(len(y), dtype=bool))
    return (i, j), ju.engle_granger(y[i], y[j], **options)


@pytest.mark.parametrize(
    ("trend", "lags"),
    [
        ("c", 1),
        *(
            pytest.param(*case, marks=slow)
            for case in [("n", 0), ("ct", 3), ("ctt", 2), ("c", "aic")]
        ),
    ],
)
def test_a_screen_is_the_test_of_each_pair(trend, lags):
    for y in (_ragged(), walks(5, 5, 150) + 1e3):
        found = ju.screen_pairs(y, trend=trend, lags=lags)
        place, each = _one_by_one(y, trend=trend, lags=lags)
        for name in ("stat", "pvalue", "lags", "nobs"):
            close(getattr(found, name)[place], getattr(each, name), 1e-7)
        close(found.hedge_ratio[place], -each.vector[:, 1], 1e-7)
        close(found.adjusted_pvalue[place], multipletests(each.pvalue, method="fdr_bh")[1], 1e-6)
        assert np.isnan(np.diag(found.stat)).all()
    u = each.residuals[0][each.lags[0] :]
    close(found.half_life[0, 1], np.log(0.5) / np.log(u[1:] @ u[:-1] / (u[:-1] @ u[:-1])), 1e-6)


def test_a_screen_ranks_true_pairs_first_and_never_duplicates():
    y = walks(6, 140, 150)  # more than one tile
    noise = np.random.default_rng(0).normal(size=(2, 150))
    y[130], y[131], y[132], y[133] = 3 * y[2] + noise[0], y[5] + 1e-7 * noise[1], 2 * y[9] + 1, 1
    y[134, :75], y[135, 75:] = np.nan, np.nan
    with pytest.warns(ju.DataWarning, match="1 of 140 series"):
        found = ju.screen_pairs(pd.DataFrame(y.T).add_prefix("s"))
    frame = found.to_frame()
    assert len(frame) == 140 * 139
    assert set(frame.y[:4]) == {"s130", "s2", "s131", "s5"}
    assert frame.pvalue.dropna().is_monotonic_increasing
    pd.testing.assert_frame_equal(found.to_frame(7), frame[:7])
    assert found.reject().sum() == 4
    close(found.stat[131, 5], arch.engle_granger(y[131], y[5], lags=1).stat, 1e-5)
    statuses = found.status[[132, 133, 134], [9, 0, 135]]
    assert statuses.tolist() == [ju.Status.COLLINEAR, ju.Status.DEGENERATE, ju.Status.TOO_SHORT]
    assert "s130" in str(found)
    with pytest.raises(ValueError, match="GB of memory"):
        ju.screen_pairs(np.broadcast_to(y[0], (10**6, 150)))


@pytest.mark.sweep
@pytest.mark.usefixtures("x64")
def test_a_screen_under_transforms():
    y = np.stack([_ragged(), walks(7, 6, 150)])
    y[1, 5] = y[1, 4]

    def total(y):
        found = ju.screen_pairs(y)
        return jnp.nansum(found.stat), found

    gradient, traced = jax.jit(jax.vmap(jax.grad(total, has_aux=True)))(y)
    with pytest.warns(ju.DataWarning, match="2 pairs"):
        direct = ju.screen_pairs(y)
    for ours, theirs in zip(jax.tree.leaves(traced), jax.tree.leaves(direct), strict=True):
        close(ours, theirs, 1e-7)
    assert np.isfinite(gradient).all()
    step = np.nan_to_num(y[0]) * np.random.default_rng(0).normal(size=y[0].shape) * 1e-7
    up, down = (np.nansum(ju.screen_pairs(y[0] + s).stat) for s in (step, -step))
    close((gradient[0] * step).sum(), (up - down) / 2, 1e-4)


@pytest.mark.parametrize(
    ("method", "theirs"), [("bh", "fdr_bh"), ("by", "fdr_by"), ("holm", "holm")]
)
def test_adjusted_pvalues_are_statsmodels(method, theirs):
    y = np.vstack([walks(8, 20, 100), np.diff(walks(9, 5, 101)), np.ones(100)])
    with pytest.warns(ju.DataWarning):
        found = ju.adf(y)
    expected = np.append(multipletests(found.pvalue[:-1], method=theirs)[1], np.nan)
    close(found.adjusted_pvalue(method), expected, 1e-12)
    close(jax.jit(lambda r: r.adjusted_pvalue(method))(found), expected, 1e-4, 1e-30)
