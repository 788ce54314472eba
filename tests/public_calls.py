"""One call of every public function, with data of its kind, for the contract and the record."""

import dataclasses
import enum
import inspect
from collections.abc import Callable
from functools import partial

import jax
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import jaxur as ju


class Kind(enum.Enum):
    SERIES = "(T,)"
    SYSTEM = "(T, m)"
    PANEL = "(N, T)"
    RELATIONS = "(N, T, m)"

    @property
    def time_axis(self):
        return -1 if self in (Kind.SERIES, Kind.PANEL) else -2

    @property
    def has_units(self):
        return self in (Kind.PANEL, Kind.RELATIONS)

    def sample(self, seed, length=60, width=3):
        """Persistent series on a grid of 2**-20, to which a large level adds no rounding error."""
        shape = {"SERIES": (), "SYSTEM": (width,), "PANEL": (10,), "RELATIONS": (10, 2)}[self.name]
        shocks = np.random.default_rng(seed).normal(size=(*shape, 200))
        if self is Kind.PANEL:
            shocks = shocks + shocks[0] / 2 * np.arange(-3, 7)[:, None] / 3
            shocks[0] += shocks[1, ::-1]
        y = lfilter([1, 0.2], [1, -0.97], shocks)[..., :length]
        return np.moveaxis(np.round(y * 2**20) / 2**20, -1, self.time_axis)


@dataclasses.dataclass(frozen=True)
class Case:
    """A function that reads data, and what its method claims."""

    kind: Kind
    call: Callable
    figures: tuple = ("stat", "pvalue")  # finite where the status is OK
    invariant: Callable | None = None  # to level and scale; by default the figures
    options: dict = dataclasses.field(default_factory=dict)  # other than the defaults, to print
    padding: bool = True  # whether NaN at the ends is as good as no data
    on_numpy: bool = True  # whether a small call compiles nothing
    traces: bool = True  # whether it runs under jit
    rtol: float = 1e-7
    width: int = 3  # the series of a system

    def sample(self, seed, length=60):
        return self.kind.sample(seed, length, self.width)

    @property
    def without_pvalues(self):
        """The option that skips them, if it has one."""
        takes = "pvalue" in inspect.signature(self.call).parameters
        return {"pvalue": None} if takes and self.call not in (ju.verdict, ju.battery) else {}

    def invariants(self, result):
        if self.invariant is not None:
            return self.invariant(result)
        return [getattr(result, name) for name in self.figures]


def shape_of(values):
    """Series with their size taken out."""
    values = np.asarray(values)
    return values / np.nanmax(np.abs(values))


def slopes(fit):
    return fit.t[..., 1:]


def arma(y, method, **options):
    model = ju.ARMA(ar=[0.4], ma=[0.2], integrated=True)
    return getattr(model, method)(y, **options)


def own_statistic(y):
    return (jax.numpy.diff(y) ** 2).sum() / ((y - y.mean()) ** 2).sum() * len(y)


def own_system_statistic(y):
    return own_statistic(ju.toolkit.ols_detrend(y[:, 0], regressors=y[:, 1:]))


def of_the_fit(y, method, **options):
    return getattr(ju.vecm(y), method)(**options)


def hausman_test(y):
    return ju.hausman(ju.mean_group(y), ju.dynamic_fixed_effects(y))


series, system, panel, relations = (partial(Case, kind) for kind in Kind)
REGRESSION = ("coefficients", "se", "t", "pvalue")
estimator = partial(Case, figures=REGRESSION)
compiled_estimator = partial(estimator, on_numpy=False)
LAGS, WINDOW = {"trend": "ct", "lags": "bic", "max_lags": 3}, {"trend": "ct", "bandwidth": 3}
SEARCHED = 1e-4  # where a search for a maximum stops

CASES = {
    **{name: series(getattr(ju, name), options=LAGS) for name in ("adf", "dfgls", "ers")},
    "ng_perron": series(ju.ng_perron, options=LAGS | {"statistic": "msb"}),
    "likelihood_ratio": series(ju.likelihood_ratio, options=LAGS),
    "nearly_optimal": series(ju.nearly_optimal, options={"trend": "ct"}),
    "union_of_rejections": series(ju.union_of_rejections, options={"trend": "ct", "lags": 0}),
    "zivot_andrews": series(ju.zivot_andrews, options=LAGS | {"trim": 0.2}),
    "lee_strazicich": series(ju.lee_strazicich, options={"model": "break", "lags": 1}),
    "phillips_perron": series(ju.phillips_perron, options=WINDOW | {"kernel": "parzen"}),
    "schmidt_phillips": series(ju.schmidt_phillips, options={"bandwidth": 3}),
    "kss": series(ju.kss, options=LAGS),
    "fourier_adf": series(ju.fourier_adf, options=LAGS | {"frequency": 2, "min_lags": 1}),
    "fourier_kpss": series(ju.fourier_kpss, options=WINDOW | {"frequency": (1, 2.5)}),
    "variance_ratio": series(ju.variance_ratio, options={"horizon": 4, "robust": False}),
    "kpss": series(ju.kpss, options=WINDOW),
    "stationarity_point_optimal": series(ju.stationarity_point_optimal, options=WINDOW),
    "leybourne_mccabe": series(ju.leybourne_mccabe, on_numpy=False, rtol=SEARCHED),
    "hegy": series(partial(ju.hegy, period=4), options={"trend": "ct", "lags": 1}),
    "canova_hansen": series(partial(ju.canova_hansen, period=4), options={"lags": 1}),
    "sadf": series(ju.sadf, options={"min_window": 20, "lags": 1}),
    "gsadf": series(ju.gsadf, options={"min_window": 20, "lags": 1}),
    "custom_test": series(
        ju.custom_test(own_statistic, name="ratio", tail="right"), on_numpy=False
    ),
    "custom_test.system": system(
        ju.custom_test(own_system_statistic, name="residual", kind="system"), on_numpy=False
    ),
    "bootstrap": series(partial(ju.bootstrap, partial(ju.adf, lags=1), reps=99), on_numpy=False),
    "rolling": series(partial(ju.rolling, ju.adf, window=30, step=10, lags=1), padding=False),
    "verdict": series(ju.verdict, ("code",), options={"trend": "ct", "lags": 1, "bandwidth": 0}),
    "battery": series(ju.battery, ("code",)),
    "integration_order": series(
        ju.integration_order, ("order", "pvalues"), options={"trend": "ct", "max_order": 1}
    ),
    "root_interval": series(
        partial(ju.root_interval, reps=500),
        ("estimate", "lower", "upper"),
        options={"method": "stock", "lags": 1},
        on_numpy=False,
        traces=False,
    ),
    "ljung_box": series(partial(ju.ljung_box, lags=4), on_numpy=False),
    "ols": compiled_estimator(
        Kind.SERIES,
        partial(ju.ols, trend="ct"),
        invariant=slopes,
        options={"trend": "ctt", "covariance": "newey-west", "bandwidth": 2},
    ),
    "regression_of": compiled_estimator(
        Kind.SERIES, partial(ju.regression_of, partial(ju.adf, lags=1)), invariant=slopes
    ),
    "fit_arma": series(
        partial(ju.fit_arma, ar=1),
        ("ar", "variance"),
        lambda m: m.ar,
        options={"trend": "ct", "method": "least-squares"},
        on_numpy=False,
        rtol=SEARCHED,
    ),
    "detrend": series(partial(ju.detrend, trend="ct"), (), shape_of, on_numpy=False),
    "partial_sums": series(partial(ju.partial_sums, trend="c"), (), shape_of, on_numpy=False),
    "ARMA.beveridge_nelson": series(
        partial(arma, method="beveridge_nelson"), (), lambda d: shape_of(d.cycle), on_numpy=False
    ),
    "ARMA.forecast": series(
        partial(arma, method="forecast", steps=3),
        (),
        lambda f: shape_of(np.diff(f.mean)),
        on_numpy=False,
        rtol=1e-6,
    ),
    "engle_granger": system(ju.engle_granger, options=LAGS | {"statistic": "rho"}),
    "phillips_ouliaris": system(ju.phillips_ouliaris, options=WINDOW | {"statistic": "pz"}),
    "gregory_hansen": system(ju.gregory_hansen, options={"model": "regime", "lags": 1}),
    "johansen": system(ju.johansen, options=LAGS | {"period": 4, "statistic": "max_eigen"}),
    "bykhovskaya_gorin": system(
        partial(ju.bykhovskaya_gorin, pvalue="asymptotic"), options={"lags": 1, "eigenvalues": 2}
    ),
    "ardl": system(
        ju.ardl,
        ("stat", "pvalue", "adjustment", "adjustment_se"),
        options={"trend": "rt", "order": (2, 0, 1)},
    ),
    "covariate_adf": system(ju.covariate_adf, options=LAGS | {"leads": 1}),
    "elliott_jansson": system(ju.elliott_jansson, options=LAGS | {"cbar": -10}, width=2),
    # Its variance depends on the levels of the predictors, as the authors' does.
    "ivx": system(
        ju.ivx,
        ("stat", "pvalue", "coefficients", "se"),
        lambda fit: fit.coefficients,
        {"horizon": 3},
    ),
    "campbell_yogo": system(
        ju.campbell_yogo,
        ("stat", "pvalue", "lower", "upper", "c_lower", "c_upper"),
        options={"lags": 1, "alternative": "less", "coverage": 0.95},
        width=2,
    ),
    "vecm": system(
        ju.vecm,
        ("vectors", "loadings", "loadings_se", "log_likelihood"),
        lambda fit: (fit.vectors, fit.loadings, fit.loadings_se, fit.short_run),
        options=LAGS | {"rank": 2, "period": 4, "method": "two-step"},
    ),
    **{
        f"VECMResult.{name}": system(partial(of_the_fit, method=name))
        for name in ("test_causality", "test_autocorrelation", "test_normality")
    },
    "select_order": system(
        ju.select_order,
        ("rank", "lags"),
        options={"trend": "rt", "max_lags": 2, "period": 4, "criterion": "aic"},
        on_numpy=False,
    ),
    "dynamic_ols": estimator(
        Kind.SYSTEM, ju.dynamic_ols, invariant=slopes, options=LAGS | {"leads": 2, "bandwidth": 2}
    ),
    "fully_modified_ols": estimator(
        Kind.SYSTEM, ju.fully_modified_ols, invariant=slopes, options=WINDOW | {"kernel": "parzen"}
    ),
    "canonical_cointegrating_regression": estimator(
        Kind.SYSTEM, ju.canonical_cointegrating_regression, invariant=slopes, options=WINDOW
    ),
    "rolling.estimator": system(
        partial(ju.rolling, ju.fully_modified_ols, window=30, step=10),
        ("nobs",),
        lambda fit: fit.coefficients[1:],
        padding=False,
    ),
    "screen_pairs": panel(
        ju.screen_pairs,
        ("stat", "pvalue"),
        lambda screen: np.sort(screen.stat, None),
        options={"trend": "ct", "lags": 2},
        on_numpy=False,
    ),
    **{
        name: panel(getattr(ju, name), options={"trend": "ct", "lags": 1, "demean": True})
        for name in (
            "im_pesaran_shin",
            "levin_lin_chu",
            "breitung",
            "fisher",
            "panel_point_optimal",
            "ucar_omay",
        )
    },
    "hadri": panel(ju.hadri, options={"trend": "ct", "demean": True}),
    "cips": panel(ju.cips, options=LAGS),
    "panic": panel(ju.panic, options={"trend": "ct", "factors": 2, "standardise": True}),
    "pesaran_cd": panel(ju.pesaran_cd, options=LAGS),
    "pedroni": relations(ju.pedroni, options={"statistic": "panel-t", "demean": True}),
    "kao": relations(ju.kao, options={"lags": 2, "demean": True}),
    "westerlund": relations(ju.westerlund, options={"statistic": "Pt", "lags": 1, "leads": 1}),
    "banerjee_carrion": relations(ju.banerjee_carrion, options=LAGS),
    "pesaran_yamagata": relations(ju.pesaran_yamagata, options={"trend": "ct", "demean": True}),
    "dumitrescu_hurlin": relations(ju.dumitrescu_hurlin, options={"trend": "ct", "order": 2}),
    "pooled_mean_group": estimator(
        Kind.RELATIONS, ju.pooled_mean_group, options={"order": "bic", "covariance": "units"}
    ),
    "mean_group": estimator(Kind.RELATIONS, ju.mean_group, options={"order": (2, 0)}),
    "dynamic_fixed_effects": estimator(
        Kind.RELATIONS, ju.dynamic_fixed_effects, options={"trend": "ct", "order": 2}
    ),
    "cs_ardl": estimator(Kind.RELATIONS, ju.cs_ardl, options={"mean_lags": 1}),
    "hausman": relations(hausman_test),
    "panel_dynamic_ols": estimator(
        Kind.RELATIONS, ju.panel_dynamic_ols, options=WINDOW | {"method": "pooled", "leads": 2}
    ),
    "panel_fully_modified_ols": estimator(
        Kind.RELATIONS,
        partial(ju.panel_fully_modified_ols, method="pooled"),
        options=WINDOW | {"covariance": "long-run"},
    ),
    "common_correlated_effects": estimator(
        Kind.RELATIONS, ju.common_correlated_effects, options={"trend": "ct", "method": "pooled"}
    ),
}

# These read a file or reshape a frame, and the contract checks that they keep its values.
READERS = ("read_table", "to_wide", "load")

# These make a table for a paper, which is text, and the record holds what each prints.
PAPER = {
    "unit_root_table": lambda: ju.unit_root_table(Kind.PANEL.sample(0)[:2], trends=("c", "ct")),
    "compare": lambda: ju.compare([f(Kind.SYSTEM.sample(0)) for f in (ju.dynamic_ols, ju.ardl)]),
    "power_table": lambda: ju.power_table(STUDIES["power_grid"]()),
}

DF, FEW = partial(ju.adf, lags=0), {"reps": 500, "key": 3}
# One call of each function that reads no data.
# Each process that has a log_density, which is all that it reads data for.
DENSITIES = {
    type(process).__name__: process
    for process in (
        *(ju.LocalToUnity(c=-5, ma=0.3), ju.LocalLevel(c=5), ju.SeasonalWalk(), ju.Bubble(c=2)),
        *(ju.RandomWalks(2), ju.Covariates(), ju.VECM([[-0.3], [0.1]], [[1.0], [-1.0]])),
        *(ju.Panel(3, c=-5), ju.CointegratedPanel(3, c=-5), ju.Predictive(-5, 0.1, -0.5)),
        *(ju.Fractional(0.7, c=-5), ju.MildlyExplosive(0.5)),
    )
}

STUDIES = {
    "simulate": lambda: ju.simulate(DF, 30, **FEW),
    "critical_values": lambda: ju.critical_values(DF, 30, **FEW),
    "power_curve": lambda: ju.power_curve(DF, 30, [0, -10], **FEW),
    "size_curve": lambda: ju.size_curve(DF, 30, levels=(0.05, 0.1), **FEW),
    "power_grid": lambda: ju.power_grid({"df": DF}, [30], [0, -10], **FEW),
    "power_surface": lambda: ju.power_surface(DF, 30, over={"c": [0, -10], "ma": [0.5]}, **FEW),
    "power_gradient": lambda: ju.power_gradient(DF, 30, wrt="ma", **FEW),
    "worst_case_size": lambda: ju.worst_case_size(DF, 30, bounds={"ma": (-0.5, 0)}, steps=2, **FEW),
    "sample_size": lambda: ju.sample_size(DF, 0.5, **FEW),
    "efficiency": lambda: ju.efficiency(DF, 30, target_se=0.02),
    "design_test": lambda: ju.design_test(
        lambda cbar, y: ju.ers(y, cbar=cbar, lags=0, pvalue=None).stat,
        -5.0,
        30,
        [ju.LocalToUnity(c=-7)],
        steps=3,
        step_reps=256,
        **FEW,
    ),
    "exact_cdf": lambda: ju.exact_cdf(partial(DF, statistic="rho"), 30, [-10.0, -5.0]),
    "exact_quantile": lambda: ju.exact_quantile(partial(DF, statistic="rho"), 30, [0.05]),
    "power_envelope": lambda: ju.power_envelope(30, [-5, -10]),
    "power_bound": lambda: ju.power_bound(
        30, [ju.LocalToUnity(ma=ma) for ma in (-0.5, 0)], [ju.LocalToUnity(c=-10)], **FEW
    ),
    "panel_envelope": lambda: ju.panel_envelope(10, 30, [-1, -2]),
    "stationarity_envelope": lambda: ju.stationarity_envelope(30, [5, 10]),
    "optimal_cbar": lambda: ju.optimal_cbar(30),
    "estimator_study": lambda: ju.estimator_study(lambda y: (y.mean(), 3.0), 30, truth=0, **FEW),
    "response_surface": lambda: ju.response_surface(DF, [15, 20, 30], 0.1, powers=1, **FEW),
    "vector_functionals": lambda: ju.vector_functionals(3, 2, trend="rt", steps=16, key=3),
    "brownian_paths": lambda: ju.brownian_paths(2, steps=8, key=3),
    "brownian_functionals": lambda: ju.brownian_functionals(4, steps=16, key=3),
}


def arrays(result):
    """Every array of a result by its path."""
    result = result.to_frame() if isinstance(result, ju.Table) else result
    if isinstance(result, pd.DataFrame | pd.Series):
        return {"": result.select_dtypes("number").to_numpy(float).T if result.ndim > 1 else result}
    leaves = jax.tree_util.tree_flatten_with_path(result)[0]
    if len(leaves) == 1 and dataclasses.is_dataclass(leaves[0][1]):  # which is no pytree
        fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
        leaves = jax.tree_util.tree_flatten_with_path(fields)[0]
    found = {jax.tree_util.keystr(path): np.asarray(leaf) for path, leaf in leaves}
    return {path: leaf for path, leaf in found.items() if leaf.dtype.kind in "biuf"}
