"""Unit-root, cointegration and panel tests, with finite-sample p-values, in JAX.

The names in ``__all__`` are the public interface. The modules below them are not.
"""

from jaxur import datasets, former_names
from jaxur.analysis.battery import Battery, battery
from jaxur.analysis.bootstrap import bootstrap
from jaxur.analysis.intervals import RootInterval, root_interval
from jaxur.analysis.regression import regression_of
from jaxur.analysis.verdicts import IntegrationOrder, Verdict, integration_order, verdict
from jaxur.cointegration.error_correction.model import VECM
from jaxur.cointegration.error_correction.restrictions import RestrictionTest
from jaxur.cointegration.error_correction.vecm import vecm
from jaxur.cointegration.error_correction.vecm_result import VECMResult
from jaxur.cointegration.rank.johansen import JohansenResult, johansen
from jaxur.cointegration.rank.select_order import OrderSelection, select_order
from jaxur.cointegration.residual.efficient import (
    CointegratingRegression,
    dynamic_ols,
    fully_modified_ols,
)
from jaxur.cointegration.residual.residual_tests import (
    ResidualResult,
    engle_granger,
    phillips_ouliaris,
)
from jaxur.cointegration.screen.pair_result import PairScreen
from jaxur.cointegration.screen.pairs import screen_pairs
from jaxur.data.files.table import read_table
from jaxur.data.long_form import to_wide
from jaxur.inference.result import TestResult
from jaxur.numerics.status import DataWarning, Status
from jaxur.panel.breitung import breitung
from jaxur.panel.cips import cips
from jaxur.panel.fisher import fisher
from jaxur.panel.hadri import hadri
from jaxur.panel.im_pesaran_shin import im_pesaran_shin
from jaxur.panel.levin_lin_chu import levin_lin_chu
from jaxur.panel.pesaran_cd import pesaran_cd
from jaxur.panel.result import PanelResult
from jaxur.runtime.version import __version__ as __version__
from jaxur.simulation.components import LocalLevel, SeasonalWalk
from jaxur.simulation.innovations import GARCH, Gaussian, StudentT, VarianceBreak
from jaxur.simulation.panels import Panel
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.simulation.walks import RandomWalks
from jaxur.studies.brownian import Functionals, brownian_functionals, brownian_paths
from jaxur.studies.design import Design, design_test
from jaxur.studies.envelope import optimal_cbar, power_envelope
from jaxur.studies.exact import exact_cdf, exact_quantile
from jaxur.studies.grid import power_grid
from jaxur.studies.power import power_curve
from jaxur.studies.results import CriticalValues, PowerCurve, Simulation, SizeCurve
from jaxur.studies.sample_size import SampleSize, sample_size
from jaxur.studies.simulate import critical_values, simulate
from jaxur.studies.size import size_curve
from jaxur.studies.storage import load, save
from jaxur.trends.arma import ARMA, Decomposition
from jaxur.trends.detrend import detrend, partial_sums
from jaxur.trends.fit_arma import fit_arma
from jaxur.trends.forecast import Forecast
from jaxur.trends.ljung_box import LjungBox, ljung_box
from jaxur.trends.ols import OLSResult, ols
from jaxur.unitroot.adf import adf
from jaxur.unitroot.canova_hansen import canova_hansen
from jaxur.unitroot.custom import custom_test
from jaxur.unitroot.dfgls import dfgls
from jaxur.unitroot.ers import ers
from jaxur.unitroot.hegy import hegy
from jaxur.unitroot.kpss import kpss
from jaxur.unitroot.leybourne_mccabe import leybourne_mccabe
from jaxur.unitroot.ng_perron import ng_perron
from jaxur.unitroot.phillips_perron import phillips_perron
from jaxur.unitroot.schmidt_phillips import schmidt_phillips
from jaxur.unitroot.union import union_of_rejections
from jaxur.unitroot.variance_ratio import variance_ratio
from jaxur.unitroot.zivot_andrews import zivot_andrews

former_names.register()

__all__ = [
    "ARMA",
    "GARCH",
    "VECM",
    "Battery",
    "CointegratingRegression",
    "CriticalValues",
    "DataWarning",
    "Decomposition",
    "Design",
    "Forecast",
    "Functionals",
    "Gaussian",
    "IntegrationOrder",
    "JohansenResult",
    "LjungBox",
    "LocalLevel",
    "LocalToUnity",
    "OLSResult",
    "OrderSelection",
    "PairScreen",
    "Panel",
    "PanelResult",
    "PowerCurve",
    "Process",
    "RandomWalks",
    "ResidualResult",
    "RestrictionTest",
    "RootInterval",
    "SampleSize",
    "SeasonalWalk",
    "Simulation",
    "SizeCurve",
    "Status",
    "StudentT",
    "TestResult",
    "VECMResult",
    "VarianceBreak",
    "Verdict",
    "adf",
    "battery",
    "bootstrap",
    "breitung",
    "brownian_functionals",
    "brownian_paths",
    "canova_hansen",
    "cips",
    "critical_values",
    "custom_test",
    "datasets",
    "design_test",
    "detrend",
    "dfgls",
    "dynamic_ols",
    "engle_granger",
    "ers",
    "exact_cdf",
    "exact_quantile",
    "fisher",
    "fit_arma",
    "fully_modified_ols",
    "hadri",
    "hegy",
    "im_pesaran_shin",
    "integration_order",
    "johansen",
    "kpss",
    "levin_lin_chu",
    "leybourne_mccabe",
    "ljung_box",
    "load",
    "ng_perron",
    "ols",
    "optimal_cbar",
    "partial_sums",
    "pesaran_cd",
    "phillips_ouliaris",
    "phillips_perron",
    "power_curve",
    "power_envelope",
    "power_grid",
    "read_table",
    "regression_of",
    "root_interval",
    "sample_size",
    "save",
    "schmidt_phillips",
    "screen_pairs",
    "select_order",
    "simulate",
    "size_curve",
    "to_wide",
    "union_of_rejections",
    "variance_ratio",
    "vecm",
    "verdict",
    "zivot_andrews",
]
