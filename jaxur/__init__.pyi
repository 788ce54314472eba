# The public names. Each is imported when it is first used.

from . import datasets, toolkit
from .analysis.battery import Battery, battery
from .analysis.bootstrap import bootstrap
from .analysis.intervals import RootInterval, root_interval
from .analysis.regression import regression_of
from .analysis.rolling import rolling
from .analysis.rolling_estimates import RollingEstimates
from .analysis.rolling_result import RollingResult
from .analysis.verdicts import IntegrationOrder, Verdict, integration_order, verdict
from .cointegration.distributed_lags.ardl import ardl
from .cointegration.distributed_lags.result import ARDLResult, BoundsTest
from .cointegration.error_correction.bands import ResponseBands
from .cointegration.error_correction.model import VECM
from .cointegration.error_correction.restrictions import RestrictionTest
from .cointegration.error_correction.vecm import vecm
from .cointegration.error_correction.vecm_result import VECMResult
from .cointegration.rank.bykhovskaya_gorin import bykhovskaya_gorin
from .cointegration.rank.johansen import JohansenResult, johansen
from .cointegration.rank.select_order import OrderSelection, select_order
from .cointegration.residual.efficient import (
    CointegratingRegression,
    canonical_cointegrating_regression,
    dynamic_ols,
    fully_modified_ols,
)
from .cointegration.residual.gregory_hansen import gregory_hansen
from .cointegration.residual.residual_tests import (
    ResidualResult,
    engle_granger,
    phillips_ouliaris,
)
from .cointegration.residual.shifted_relation import ShiftResult
from .cointegration.screen.pair_result import PairScreen
from .cointegration.screen.pairs import screen_pairs
from .covariates.covariate_adf import covariate_adf
from .covariates.elliott_jansson import elliott_jansson
from .covariates.result import CovariateResult
from .custom.function import custom_test
from .data.files.table import read_table
from .data.long_form import to_wide
from .inference.result import TestResult
from .inference.saving import save_figure
from .inference.specification_test import SpecificationTest
from .numerics.status import DataWarning, Status
from .panel.breitung import breitung
from .panel.cips import cips
from .panel.cointegration.banerjee_carrion import CCETestResult, banerjee_carrion
from .panel.cointegration.dumitrescu_hurlin import dumitrescu_hurlin
from .panel.cointegration.estimators import (
    common_correlated_effects,
    panel_dynamic_ols,
    panel_fully_modified_ols,
)
from .panel.cointegration.kao import kao
from .panel.cointegration.pedroni import pedroni
from .panel.cointegration.pesaran_yamagata import pesaran_yamagata
from .panel.cointegration.slopes_result import PanelRegression
from .panel.cointegration.westerlund import westerlund
from .panel.dynamic.estimators import cs_ardl, dynamic_fixed_effects, mean_group, pooled_mean_group
from .panel.dynamic.hausman import hausman
from .panel.dynamic.result import DynamicPanelResult
from .panel.factors.panic import panic
from .panel.factors.result import PanicResult
from .panel.fisher import fisher
from .panel.hadri import hadri
from .panel.im_pesaran_shin import im_pesaran_shin
from .panel.levin_lin_chu import levin_lin_chu
from .panel.pesaran_cd import pesaran_cd
from .panel.point_optimal import panel_point_optimal
from .panel.result import PanelResult
from .panel.ucar_omay import ucar_omay
from .prediction.campbell_yogo import campbell_yogo
from .prediction.ivx import ivx
from .prediction.results import CampbellYogoResult, IVXResult
from .runtime.version import __version__ as __version__
from .simulation.bubbles import Bubble
from .simulation.components import LocalLevel, SeasonalWalk
from .simulation.covariates import Covariates
from .simulation.disturbed import AdditiveOutliers, TrendBreak
from .simulation.dynamic_panel import DynamicPanel
from .simulation.innovations import GARCH, Gaussian, StochasticVolatility, StudentT, VarianceBreak
from .simulation.other_roots import Fractional, MildlyExplosive
from .simulation.panels import CointegratedPanel, FactorPanel, Panel
from .simulation.predictive import Predictive
from .simulation.processes import LocalToUnity, Process
from .simulation.walks import RandomWalks
from .studies.bounds.power_bound import power_bound
from .studies.bounds.result import PowerBound
from .studies.brownian import Functionals, brownian_functionals, brownian_paths
from .studies.design import Design, design_test
from .studies.efficiency import Efficiency, efficiency
from .studies.envelope import optimal_cbar, power_envelope
from .studies.envelopes.panels import panel_envelope
from .studies.envelopes.stationarity import stationarity_envelope
from .studies.estimator import EstimatorStudy, estimator_study
from .studies.exact import exact_cdf, exact_quantile
from .studies.gradient import PowerGradient, power_gradient
from .studies.grid import power_grid
from .studies.power import power_curve
from .studies.response_surface import ResponseSurface, response_surface
from .studies.results import CriticalValues, PowerCurve, Simulation, SizeCurve
from .studies.sample_size import SampleSize, sample_size
from .studies.simulate import critical_values, simulate
from .studies.size import size_curve
from .studies.storage import load, save
from .studies.surface import PowerSurface, power_surface
from .studies.vector_brownian import VectorFunctionals, vector_functionals
from .studies.worst_case import WorstCase, worst_case_size
from .tables.comparison import compare
from .tables.size_and_power import power_table
from .tables.table import Table
from .tables.unit_roots import unit_root_table
from .trends.arma import ARMA, Decomposition
from .trends.detrend import detrend, partial_sums
from .trends.fit_arma import fit_arma
from .trends.forecast import Forecast
from .trends.ljung_box import LjungBox, ljung_box
from .trends.ols import OLSResult, ols
from .unitroot.adf import adf
from .unitroot.bubbles.result import BubbleResult
from .unitroot.bubbles.sup_adf import gsadf, sadf
from .unitroot.canova_hansen import canova_hansen
from .unitroot.dfgls import dfgls
from .unitroot.ers import ers
from .unitroot.fourier import FourierResult
from .unitroot.fourier_adf import fourier_adf
from .unitroot.fourier_kpss import fourier_kpss
from .unitroot.hegy import hegy
from .unitroot.kpss import kpss
from .unitroot.kss import kss
from .unitroot.lee_strazicich import lee_strazicich
from .unitroot.leybourne_mccabe import leybourne_mccabe
from .unitroot.likelihood_ratio import likelihood_ratio
from .unitroot.nearly_optimal import nearly_optimal
from .unitroot.ng_perron import ng_perron
from .unitroot.phillips_perron import phillips_perron
from .unitroot.schmidt_phillips import schmidt_phillips
from .unitroot.stationarity_point_optimal import stationarity_point_optimal
from .unitroot.union import union_of_rejections
from .unitroot.variance_ratio import variance_ratio
from .unitroot.zivot_andrews import zivot_andrews

__all__ = [
    "ARMA",
    "GARCH",
    "VECM",
    "ARDLResult",
    "AdditiveOutliers",
    "Battery",
    "BoundsTest",
    "Bubble",
    "BubbleResult",
    "CCETestResult",
    "CampbellYogoResult",
    "CointegratedPanel",
    "CointegratingRegression",
    "CovariateResult",
    "Covariates",
    "CriticalValues",
    "DataWarning",
    "Decomposition",
    "Design",
    "DynamicPanel",
    "DynamicPanelResult",
    "Efficiency",
    "EstimatorStudy",
    "FactorPanel",
    "Forecast",
    "FourierResult",
    "Fractional",
    "Functionals",
    "Gaussian",
    "IVXResult",
    "IntegrationOrder",
    "JohansenResult",
    "LjungBox",
    "LocalLevel",
    "LocalToUnity",
    "MildlyExplosive",
    "OLSResult",
    "OrderSelection",
    "PairScreen",
    "Panel",
    "PanelRegression",
    "PanelResult",
    "PanicResult",
    "PowerBound",
    "PowerCurve",
    "PowerGradient",
    "PowerSurface",
    "Predictive",
    "Process",
    "RandomWalks",
    "ResidualResult",
    "ResponseBands",
    "ResponseSurface",
    "RestrictionTest",
    "RollingEstimates",
    "RollingResult",
    "RootInterval",
    "SampleSize",
    "SeasonalWalk",
    "ShiftResult",
    "Simulation",
    "SizeCurve",
    "SpecificationTest",
    "Status",
    "StochasticVolatility",
    "StudentT",
    "Table",
    "TestResult",
    "TrendBreak",
    "VECMResult",
    "VarianceBreak",
    "VectorFunctionals",
    "Verdict",
    "WorstCase",
    "adf",
    "ardl",
    "banerjee_carrion",
    "battery",
    "bootstrap",
    "breitung",
    "brownian_functionals",
    "brownian_paths",
    "bykhovskaya_gorin",
    "campbell_yogo",
    "canonical_cointegrating_regression",
    "canova_hansen",
    "cips",
    "common_correlated_effects",
    "compare",
    "covariate_adf",
    "critical_values",
    "cs_ardl",
    "custom_test",
    "datasets",
    "design_test",
    "detrend",
    "dfgls",
    "dumitrescu_hurlin",
    "dynamic_fixed_effects",
    "dynamic_ols",
    "efficiency",
    "elliott_jansson",
    "engle_granger",
    "ers",
    "estimator_study",
    "exact_cdf",
    "exact_quantile",
    "fisher",
    "fit_arma",
    "fourier_adf",
    "fourier_kpss",
    "fully_modified_ols",
    "gregory_hansen",
    "gsadf",
    "hadri",
    "hausman",
    "hegy",
    "im_pesaran_shin",
    "integration_order",
    "ivx",
    "johansen",
    "kao",
    "kpss",
    "kss",
    "lee_strazicich",
    "levin_lin_chu",
    "leybourne_mccabe",
    "likelihood_ratio",
    "ljung_box",
    "load",
    "mean_group",
    "nearly_optimal",
    "ng_perron",
    "ols",
    "optimal_cbar",
    "panel_dynamic_ols",
    "panel_envelope",
    "panel_fully_modified_ols",
    "panel_point_optimal",
    "panic",
    "partial_sums",
    "pedroni",
    "pesaran_cd",
    "pesaran_yamagata",
    "phillips_ouliaris",
    "phillips_perron",
    "pooled_mean_group",
    "power_bound",
    "power_curve",
    "power_envelope",
    "power_gradient",
    "power_grid",
    "power_surface",
    "power_table",
    "read_table",
    "regression_of",
    "response_surface",
    "rolling",
    "root_interval",
    "sadf",
    "sample_size",
    "save",
    "save_figure",
    "schmidt_phillips",
    "screen_pairs",
    "select_order",
    "simulate",
    "size_curve",
    "stationarity_envelope",
    "stationarity_point_optimal",
    "to_wide",
    "toolkit",
    "ucar_omay",
    "union_of_rejections",
    "unit_root_table",
    "variance_ratio",
    "vecm",
    "vector_functionals",
    "verdict",
    "westerlund",
    "worst_case_size",
    "zivot_andrews",
]
