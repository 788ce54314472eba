"""The panel cointegration tests and estimators: their statistics, their input and their laws."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import panel_references as plain
import polars as pl
import pytest
import xarray as xr
from arch.unitroot.cointegration import DynamicOLS, engle_granger, phillips_ouliaris
from statsmodels.datasets import grunfeld

import jaxur as ju
from experiments.figures import size_of_relations
from jaxur.inference.parsing import parsed_test
from jaxur.panel import cointegration, cumulants
from jaxur.panel.dependence import squared_correlations
from jaxur.panel.pooling import pooling_of, scorer_of, with_panel_fields

close = np.testing.assert_allclose
slow, sweep, heavy = pytest.mark.slow, pytest.mark.sweep, pytest.mark.heavy
TESTS = {name: cointegration.TESTS[name] for name in ("pedroni", "kao", "westerlund")}
TRENDS = list(enumerate(("n", "c", "ct")))


def ragged(dim=3):
    e = np.random.default_rng(0).normal(size=(6, 50, dim))
    e[:, 1:] += 0.5 * e[:, :-1]
    panel = e.cumsum(1)
    panel[..., 0] += panel[..., 1] + 3
    panel[1, :7], panel[2, 44:] = np.nan, np.nan
    return panel


def long_frame(panel):
    index = pd.MultiIndex.from_product([list("abcdef"), range(1960, 2010)], names=["firm", "year"])
    return pd.DataFrame(panel.reshape(len(index), -1), index, ["y", "u", "v"]).dropna()


@pytest.fixture
def no_moments(monkeypatch):
    """For options that no table holds, where only ``unadjusted`` is read."""
    target = "jaxur.panel.pooling.Pooling.constants"
    monkeypatch.setattr(target, lambda _, test, lengths, n: np.ones((*lengths.shape[:-1], 2)))


@pytest.mark.usefixtures("no_moments")
@pytest.mark.parametrize(("terms", "trend"), TRENDS)
def test_pedroni_and_westerlund_are_their_papers_formulas(terms, trend):
    panel, shared = ragged(), {"statistic": "all", "trend": trend, "pvalue": None}
    found = ju.pedroni(panel, lags=2, **shared)
    close(found.unadjusted, [plain.pedroni(panel, terms, 2)[name] for name in found.labels], 1e-9)
    for lags, leads in ((0, 0), (1, 2), ("aic", 0), ("aic", "aic"), (1, "aic"), ("aic", 1)):
        found = ju.westerlund(panel, lags=lags, leads=leads, max_lags=2, bandwidth=3, **shared)
        orders = (range(3) if own == "aic" else [own] for own in (lags, leads))
        expected = plain.westerlund(panel, terms, *orders, 3)
        close(found.unadjusted, [expected[name] for name in found.labels], 1e-9)


@pytest.mark.usefixtures("no_moments")
def test_westerlund_is_that_of_the_package_of_that_name():
    """Version 0.1.2, which follows Stata's xtwest, with lags=2, leads=1 and lrwindow=2."""
    panel = np.random.default_rng(0).normal(size=(6, 50, 3)).cumsum(1)
    panel[..., 0] += panel[..., 1]
    panel[1, :7], panel[2, 44:] = np.nan, np.nan
    test = partial(ju.westerlund, panel, lags=2, leads=1, bandwidth=2, pvalue=None)
    expected = [-7.058824038907, -4.494011585339, -6.141595372517, -1.963311890539]
    close(test(statistic="all").unadjusted, expected, 1e-10)
    close(test(trend="ct").unadjusted, -2.037785302220, 1e-10)


def test_pedronis_group_statistics_are_means_of_archs():
    panel = ragged()
    units = [(unit[:, 0], unit[:, 1:]) for unit in plain.units_of(panel)]
    found = ju.pedroni(panel)
    close(found.units.stat, [engle_granger(*u, max_lags=3, method="aic").stat for u in units], 1e-8)
    expected = np.mean([phillips_ouliaris(*u, bandwidth=3).stat for u in units])
    close(ju.pedroni(panel, statistic="Group PP").unadjusted, expected, 1e-8)


@pytest.mark.parametrize("lags", [0, 2])
def test_kao_is_its_formula(lags):
    found = ju.kao(panel := ragged() * np.arange(1, 7)[:, None, None], lags=lags, pvalue=None)
    close([found.unadjusted, found.stat], plain.kao(panel, lags), 1e-9)


@pytest.mark.parametrize(
    ("test", "dim", "mean", "variance"),
    [
        # Pedroni (1999, 2004), as pyxtpanel transcribes them
        (partial(ju.pedroni, lags=0), 2, -2.03, 0.66),
        (partial(ju.pedroni, lags=0), 3, -2.453, 0.618),
        (partial(ju.pedroni, lags=0), 4, -2.827, 0.585),
        (partial(ju.pedroni, statistic="panel-adf", lags=0, trend="ct"), 3, -2.648, 0.690),
        # Westerlund (2007), as the package Westerlund 0.1.2 transcribes them
        (partial(ju.westerlund, lags=0), 2, -1.7776, 0.8071),
        (partial(ju.westerlund, lags=0, trend="ct"), 3, -2.5284, 0.707),
    ],
)
def test_the_moments_near_the_published_limits(test, dim, mean, variance):
    """At T = 400 they are still about 1% away.

    The ADF statistics have the limits of the kernel ones, without a kernel's bias.
    """
    built = with_panel_fields(parsed_test(test).test, dim=dim)
    found, sd = pooling_of(built).constants(built, np.full(20, 400), 400)
    close(found, mean, rtol=0.01, atol=3 * (variance / 10_000) ** 0.5)
    close(20 * sd**2, variance, rtol=0.08)


def test_kaos_pooled_ratio_nears_his_limit():
    """Its mean is -sqrt(6N) / 2 and its variance 1/2 + 3/10, up to terms in 1/T."""
    kao = parsed_test(partial(ju.kao, lags=0)).test
    sums = cumulants.cumulants_of_sums(scorer_of(kao), np.full(100, 800), 800)
    mean, variance, _ = cumulants.moments(
        lambda x: pooling_of(kao).combine.unadjusted(x, 100), sums
    )
    close(mean, -(600**0.5) / 2, rtol=0.01)
    close(variance, 0.8, rtol=0.04)


@pytest.fixture(params=TESTS)
def test(request):
    return TESTS[request.param]


@pytest.mark.parametrize("name", cointegration.TESTS)
def test_every_form_of_input_gives_one_answer(name):
    panel, test = ragged(), cointegration.TESTS[name]
    frame, expected = long_frame(panel), test(panel)
    assert expected.pvalue_source == "table" or name not in TESTS
    rows = frame.reset_index().sample(frac=1, random_state=0).assign(other=1.5, note="text")
    wide = {name: frame[name].unstack("firm") for name in frame}
    cube = xr.Dataset.from_dataframe(frame)
    forms = [
        test(panel[..., 0], panel[..., 1:]),
        test("y", ["u", "v"], data=rows),
        test("y", ["u", "v"], data=pl.DataFrame(rows.to_dict("list"))),
        test("y", ["u", "v"], data=rows.rename(columns={"year": "wave"}), unit="firm", time="wave"),
        test(frame),
        test(frame[["v", "y", "u"]], ["u", "v"]),
        test(frame["y"], frame[["u", "v"]][::-1]),
        test(wide["y"], [wide["u"][::-1], wide["v"].iloc[:, ::-1]]),
        test(cube["y"], cube[["u", "v"]]),
    ]
    for found in forms:
        close([found.stat, found.pvalue], [expected.stat, expected.pvalue], 1e-9)
    assert forms[-1].units.names == tuple("abcdef")
    close(test(panel[..., 0], panel[..., 1]).stat, test(panel[..., :2]).stat, 1e-9)


def test_y_and_x_that_do_not_line_up_name_the_unit():
    panel = ragged()
    frame = long_frame(panel)
    y, x = frame["y"], frame[["u", "v"]]
    with pytest.raises(ValueError, match="y has the unit 'c', which u lacks"):
        ju.pedroni(y, x.drop("c"))
    with pytest.raises(ValueError, match="u has the unit 'f', which y lacks"):
        ju.pedroni(y.drop("f"), x)
    with pytest.raises(ValueError, match="unit 'a' has no period in common"):
        ju.pedroni(y, x.rename(lambda year: year + 100, level="year"))
    with pytest.warns(ju.DataWarning, match="same periods in unit 'd';"):
        assert ju.pedroni(y, x.drop(("d", 1960))).count == 6
    with pytest.raises(ValueError, match="unit 5 is not in both"):
        ju.pedroni(panel[..., 0], panel[:5, :, 1:])
    with pytest.raises(ValueError, match="x must be one of"):
        ju.pedroni("y", "w", data=frame.reset_index())
    with pytest.raises(ValueError, match="x must be given"):
        ju.pedroni(panel[..., 0])


@pytest.mark.parametrize(
    "function",
    [*TESTS.values(), pytest.param(ju.common_correlated_effects, marks=slow)],
    ids=lambda function: function.__name__,
)
def test_a_bad_unit_is_left_out_by_name(function):
    panel = ragged()
    panel[3, :, 2], panel[4, :, 2], panel[5, 20, 1] = 7, 1 - 3 * panel[4, :, 1], np.nan
    causes = (
        "(?s)3 of 6.*unit 'd', 'v' is constant.*unit 'e', 'v' is collinear.*'f' has no value.* 1980"
    )
    with pytest.warns(ju.DataWarning, match=causes):
        found = function(long_frame(panel))
    clean = function(panel[:3])
    close(found.pvalue, clean.pvalue, 1e-7)
    assert "Left out: d, e, f" in str(found)
    with pytest.raises(ValueError, match=r"fewer than [23] of its units"):
        function(panel[2:])


def test_invariances(test):
    panel, rng = ragged(), np.random.default_rng(1)
    own = 1 if test is ju.kao else rng.uniform(0.1, 10, (6, 1, 1))
    mixed = own * panel @ [[-1e9, 0, 0], [3e9, 2, 1e-7], [1e9, 1, 3e-7]]
    moved = (mixed + rng.normal(size=(6, 1, 3)) * [1e12, 1e3, 1e-4])[::-1]
    found = test(np.stack([panel, moved]))
    close(found.stat, test(panel).stat, 1e-6)
    assert len(found.to_frame()) == 2
    if test is not ju.kao:
        drifting = panel + rng.normal(size=(6, 1, 3)) * np.arange(50)[:, None]
        each = partial(test, trend="ct", statistic="all")
        close(each(drifting + 5 * panel[..., 1:2] * [1, 0, 0]).stat, each(panel).stat, 1e-7)


def test_a_usual_panel_simulates_nothing(test, monkeypatch):
    monkeypatch.setattr("jaxur.distributions.law.announce", pytest.fail)
    options = {} if test is ju.kao else {"statistic": "all", "trend": "ct"}
    assert test(ragged(5), **options).pvalue_source == "table"


def test_all_statistics_stand_in_one_result():
    found = ju.pedroni(panel := ragged(), statistic="all")
    for name in ("panel-v", "group-t"):
        alone = ju.pedroni(panel, statistic=name)
        close(found[name].pvalue, alone.pvalue)
        close(found[name].critical_value(), alone.critical_value())
    assert len(found.to_frame()) == 7
    assert "panel-rho" in str(found)
    with pytest.raises(ValueError, match="not 'all'"):
        ju.power_curve(partial(ju.pedroni, statistic="all"), 50, -5)


def test_a_factor_whose_loadings_cancel_is_seen():
    rng, start = np.random.default_rng(0), np.zeros((300, 20), np.int32)
    own = rng.normal(size=(300, 20, 60)) * np.linspace(1, 3, 60)
    scores = squared_correlations(own, start)
    assert abs(scores.mean()) < 4 / 300**0.5
    assert abs(scores.std() - 1) < 4 / 600**0.5
    shared = np.resize([1, -1], (20, 1)) * rng.normal(size=(300, 1, 60))
    assert np.median(squared_correlations(own + 1.5 * shared, start)) > 10


@slow
def test_common_correlated_effects_are_plms():
    """plm 2.6's pcce, on the Grunfeld data of statsmodels."""
    data = grunfeld.load_pandas().data
    for method, coefficients, se in (
        ("mean-group", [0.0794581279252, 0.0948793612878], [0.0237110653045, 0.0698543881799]),
        ("pooled", [0.124266814112, 0.096626318320], [0.0440744558811, 0.0709375128666]),
    ):
        found = ju.common_correlated_effects(
            "invest", ["value", "capital"], data=data, method=method
        )
        close([found.coefficients, found.se], [coefficients, se], 1e-7)
    assert found.to_frame().index.tolist() == ["value", "capital"]
    assert "11 units" in str(found)


@slow
def test_the_panel_estimators_combine_the_units_own():
    panel = ragged()
    units = plain.units_of(panel)
    fits = [DynamicOLS(u[:, 0], u[:, 1:], lags=1, leads=1).fit(bandwidth=2) for u in units]
    slopes = np.array([fit.params.iloc[:2] for fit in fits])
    found = ju.panel_dynamic_ols(panel, bandwidth=2)
    close([found.coefficients, found.se], [slopes.mean(0), slopes.std(0, ddof=1) / 6**0.5], 1e-8)
    variances = sum(fit.std_errors.iloc[:2] ** 2 for fit in fits)
    close(ju.panel_dynamic_ols(panel, bandwidth=2, covariance="long-run").se, variances**0.5 / 6)

    def net_of_the_rest(unit):
        dx, t = np.diff(unit[:, 1:], axis=0, prepend=np.nan), np.arange(2, len(unit) - 1)
        return plain.fit(unit[t], np.ones(len(t)), dx[t - 1], dx[t], dx[t + 1])[1]

    stacked = np.vstack([net_of_the_rest(unit) for unit in units])
    pooled = ju.panel_dynamic_ols(panel, bandwidth=2, method="pooled")
    close(pooled.coefficients, plain.fit(stacked[:, 0], stacked[:, 1:])[0], 1e-8)


@slow
def test_pooled_fully_modified_ols_is_its_formula():
    top, bottom = 0, 0
    for unit in plain.units_of(panel := ragged()):
        e, dx = (
            plain.fit(unit[:, 0], np.ones(len(unit)), unit[:, 1:])[1],
            np.diff(unit[:, 1:], axis=0),
        )
        w = np.c_[e[1:], dx]
        whole, one_sided = plain.bartlett(w, 1), w.T @ w + w[1:].T @ w[:-1] / 2
        weights = np.r_[1, -np.linalg.solve(whole[1:, 1:], whole[1:, 0])]
        x = unit[1:, 1:] - unit[1:, 1:].mean(0)
        top = top + x.T @ (unit[1:, 0] + dx @ weights[1:]) - weights @ one_sided[:, 1:]
        bottom = bottom + x.T @ x
    found = ju.panel_fully_modified_ols(panel, bandwidth=1, method="pooled")
    close(found.coefficients, np.linalg.solve(bottom, top), 1e-8)


@sweep
@pytest.mark.usefixtures("x64")
def test_jit_and_grad(test):
    panel = ragged(2)
    panel[5, :, 1] = 1.0

    def both(panel):
        found = test(panel)
        return found.stat, found.pvalue

    (stat, pvalue), gradient = jax.jit(jax.value_and_grad(both, has_aux=True))(jnp.asarray(panel))
    # The moments of a padded unit are interpolated between other lengths under a trace.
    close([stat, pvalue], both(panel[:5]), atol=0.01)
    assert np.isfinite(gradient).all()
    step = 1e-6 * np.random.default_rng(0).normal(size=panel[:5].shape)
    change = (both(panel[:5] + step)[0] - both(panel[:5] - step)[0]) / 2
    close((gradient[:5] * step).sum(), change, 0.01)


@slow
@heavy
@pytest.mark.parametrize(
    "name", ["pedroni", *(pytest.param(n, marks=sweep) for n in ("kao", "westerlund"))]
)
def test_the_studies_and_the_bootstrap_take_them(name):
    test, process = TESTS[name], ju.CointegratedPanel(8, slope=1)
    curve = ju.power_curve(test, 40, [0, -25], process=process, size_adjusted=False, reps=4000)
    assert abs(curve.power[0] - 0.05) < 3.5 * curve.se[0]
    assert curve.power[1] > 0.9
    panel = ragged(2)
    found = ju.bootstrap(partial(test, x=panel[..., 1]), panel[..., 0], reps=199)
    assert found.stat == test(panel).stat
    assert abs(np.mean(found.draws)) < 1.5
    assert 0.6 < np.std(found.draws) < 1.5


@sweep
@pytest.mark.parametrize("name", size_of_relations.cases())
@pytest.mark.parametrize(("shape", "reps"), [((10, 40), 10_000), ((200, 100), 2_000)])
def test_size(name, shape, reps):
    size = size_of_relations.size(*size_of_relations.cases()[name], shape, reps)
    # The law is an expansion in three cumulants, which is good to half a point.
    assert abs(size - 0.05) < 0.005 + 3 * (0.0475 / reps) ** 0.5
