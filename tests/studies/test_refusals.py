"""Studies that make no sense are refused, with advice that leads to a working call."""

import math
from functools import partial

import jax
import numpy as np
import pytest

import jaxur as ju
from jaxur.simulation import dispatch

slow = pytest.mark.slow
DF, BIAS = partial(ju.adf, lags=0), partial(ju.adf, lags=0, statistic="rho")
HEGY = partial(ju.hegy, period=4)
AT_MINUS_ONE = ju.LocalToUnity(c=-100)  # at a length of 50


@pytest.mark.parametrize(
    "call",
    [
        lambda: ju.power_curve(DF, 50, [-5, -100]),
        lambda: ju.power_curve(DF, 50, -300, target_se=0.01),
        lambda: ju.power_curve(BIAS, 50, -100, method="exact"),
        lambda: ju.power_curve(HEGY, 50, -25),
        lambda: ju.power_curve(ju.johansen, 50, -100),
        lambda: ju.power_curve(ju.johansen, 50, -100, process=ju.VECM([-0.5, 0], [1, -1])),
        lambda: ju.power_curve(ju.fisher, 50, -100),
        lambda: ju.power_curve(ju.fisher, math.inf, -2000),
        lambda: ju.power_curve(ju.panic, 50, -100),
        lambda: ju.power_curve(ju.kao, 50, -100),
        lambda: ju.power_curve(ju.covariate_adf, 50, -100),
        lambda: ju.power_curve(ju.gsadf, 50, -100),
        lambda: ju.power_grid(DF, [100, 50], -100),
        lambda: ju.simulate(DF, 50, process=AT_MINUS_ONE),
        lambda: ju.critical_values(DF, 50, process=AT_MINUS_ONE),
        lambda: ju.size_curve(DF, 50, process=AT_MINUS_ONE),
        lambda: ju.design_test(lambda a, y: a * y[-1], 1.0, 50, [AT_MINUS_ONE]),
        lambda: ju.power_envelope(50, -100, method="simulate"),
        lambda: ju.power_envelope(50, -100, innovations=ju.StudentT(5)),
        lambda: ju.panel_envelope(5, 50, -100),
        lambda: ju.exact_quantile(BIAS, math.inf, 0.05, c=-2000),
        lambda: AT_MINUS_ONE.sample(0, 50),
        lambda: ju.Panel(c=-25, unit=ju.SeasonalWalk()).sample(0, 50),
        lambda: ju.FactorPanel(c=-100).sample(0, 50),
        lambda: ju.Covariates(c=-100).sample(0, 50),
    ],
)
def test_a_root_of_minus_one_or_below_is_refused(call):
    with pytest.raises(ValueError, match=r"c must be above -\d+ at nobs=\d+, where the root is -1"):
        call()


class Started(Exception):
    pass


@pytest.fixture
def starts(monkeypatch):
    """Asserts that a study passes its checks and traces its first job, which is not then run."""

    def traced(job, run, *_):
        dispatch.values_of_a_path(job, run)
        raise Started

    def check(study, *arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(dispatch, "in_order", traced)
            with pytest.raises(Started):
                study(*arguments, **options)

    return check


def test_a_c_that_sets_no_root_or_is_replaced_may_be_anything(starts):
    def own(key, nobs, c):
        return c * jax.random.normal(key, (nobs,))

    last = partial(starts, ju.power_curve, lambda y: y.ravel()[-1], 50)
    last(-500, process=ju.LocalLevel())
    last(-500, process=ju.Panel(2, unit=ju.LocalLevel()))
    last(-500, process=own)
    last(-99.9, process=AT_MINUS_ONE)


@slow
def test_figures_that_overflow_are_refused():
    with pytest.raises(ValueError, match="nearer zero"):
        ju.brownian_functionals(4, c=1000, steps=50)
    with pytest.raises(ValueError, match="nearer zero"):
        ju.stationarity_envelope(20, [5, 1e200])


@slow
def test_too_few_paths_for_the_level_get_a_warning_that_names_enough():
    last = partial(ju.power_curve, lambda y: y[-1], 20, 0)
    for enough, few, study in [
        (500, 100, partial(ju.critical_values, DF, 20)),
        (500, 50, partial(ju.size_curve, DF, 20)),
        (100, 20, last),
        (100, 1, partial(last, critical_value=0.0)),
    ]:
        with pytest.warns(ju.DataWarning, match=f"reps={few} leaves too few .* reps={enough} "):
            study(reps=few)
        assert study(reps=enough).reps == enough


@pytest.mark.parametrize("name", ["reps", "step_reps"])
def test_a_design_names_the_number_of_paths_that_is_too_small(name):
    with pytest.raises(ValueError, match=f"^{name} must be at least 20"):
        ju.design_test(lambda a, y: a * y[-1], 1.0, 20, [ju.LocalToUnity(c=-5)], **{name: 10})


UNBOUNDED = {
    "johansen": ju.johansen,
    "engle_granger": ju.engle_granger,
    "hegy": HEGY,
    "hadri": ju.hadri,
    "panic": ju.panic,
    "pedroni": ju.pedroni,
    "gsadf": ju.gsadf,
}


@pytest.mark.parametrize("name", UNBOUNDED)
def test_a_test_with_no_envelope_is_sent_to_its_power(name):
    for process in [None] if name == "panic" else [None, ju.LocalToUnity(), ju.Panel(5)]:
        with pytest.raises(ValueError, match=f"no envelope is known for {name}.* power_curve"):
            ju.efficiency(UNBOUNDED[name], 50, process=process)
    with pytest.raises(ValueError, match=r"unit-root test of one series.* power_grid"):
        ju.sample_size(UNBOUNDED[name], 0.9)


@pytest.mark.sweep
@pytest.mark.parametrize("name", UNBOUNDED)
def test_that_advice_works(name, starts):
    starts(ju.power_grid, UNBOUNDED[name], [50, 100], -5)


def ends(y):
    return y[-2:]


WITH_X = partial(ju.engle_granger, x=np.random.default_rng(0).normal(size=50).cumsum(), lags=0)
TUNE = partial(ju.design_test, params=-7.0, nobs=50, alternatives=[ju.LocalToUnity(c=-7)], steps=0)

# A call, its advice, and a call that follows it.
ADVICE = [
    (
        partial(ju.simulate, ju.hegy, 50),
        r"functools.partial\(jaxur.hegy, period=4\)",
        partial(ju.simulate, HEGY, 50),
    ),
    (
        partial(ju.simulate, ju.pesaran_cd, 50),
        r"process=Panel\(20\)",
        partial(ju.simulate, ju.pesaran_cd, 50, process=ju.Panel(20)),
    ),
    (
        partial(ju.simulate, WITH_X, 50),
        r"process=LocalToUnity\(\)",
        partial(ju.simulate, WITH_X, 50, process=ju.LocalToUnity()),
    ),
    (
        partial(ju.simulate, DF, 50, process=ju.Panel(5)),
        r"With no process, adf runs on LocalToUnity\(\)",
        partial(ju.simulate, DF, 50),
    ),
    (
        partial(ju.size_curve, ends, 50),
        "give power_curve c=0 and a critical_value",
        partial(ju.power_curve, ends, 50, 0, critical_value=-2),
    ),
    (
        partial(ju.sample_size, ends, 0.9),
        "one statistic here, and ends has 2; power_curve",
        partial(ju.power_curve, ends, 50, -5),
    ),
    (
        partial(ju.efficiency, ends, 50, trend="c"),
        "one statistic here, and ends has 2; power_curve",
        partial(ju.power_curve, ends, 50, -5),
    ),
    (
        partial(ju.efficiency, ju.kpss, 50, process=ju.LocalToUnity()),
        r"as LocalLevel\(\) is",
        partial(ju.power_curve, ju.kpss, 50, 5, process=ju.LocalLevel()),
    ),
    (
        partial(ju.efficiency, DF, 50, process=ju.Bubble()),
        "power_curve gives the power under any process",
        partial(ju.power_curve, DF, 50, -5, process=ju.Bubble()),
    ),
    (
        partial(ju.power_curve, HEGY, math.inf, -5),
        "finite nobs, such as 1000",
        partial(ju.power_curve, HEGY, 1000, -5),
    ),
    (
        partial(ju.critical_values, DF, math.inf),
        "finite nobs, such as 1000",
        partial(ju.critical_values, DF, 1000),
    ),
    (
        partial(ju.exact_cdf, ju.pesaran_cd, 50, 0),
        "simulate, critical_values and power_curve take any test",
        partial(ju.critical_values, ju.pesaran_cd, 50, process=ju.Panel(20)),
    ),
    (
        partial(ju.power_curve, ju.sadf, 50, 5, sampler="invariant"),
        "sampler='auto'",
        partial(ju.power_curve, ju.sadf, 50, 5, sampler="auto"),
    ),
    (
        partial(TUNE, ju.ers),
        r"lambda cbar, y: jaxur.ers\(y, cbar=cbar, lags=0, pvalue=None\)",
        partial(TUNE, lambda cbar, y: ju.ers(y, cbar=cbar, lags=0, pvalue=None)),
    ),
]


@slow
@pytest.mark.parametrize(("refused", "advice", "advised"), ADVICE)
def test_the_advice_of_a_refusal_leads_to_a_study(starts, refused, advice, advised):
    with pytest.raises(ValueError, match=advice):
        refused()
    starts(advised)
