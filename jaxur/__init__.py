"""Unit-root tests, finite-sample p-values and power envelopes in JAX.

The names in ``__all__`` are the public interface. The modules below them are not.
"""

from jaxur import datasets
from jaxur.core.status import DataWarning, Status
from jaxur.files.table import read_table
from jaxur.inference.result import TestResult
from jaxur.simulation.components import LocalLevel, SeasonalWalk
from jaxur.simulation.innovations import GARCH, Gaussian, StudentT, VarianceBreak
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.studies.brownian import Functionals, brownian_functionals, brownian_paths
from jaxur.studies.design import Design, design_test
from jaxur.studies.envelope import optimal_cbar, power_envelope
from jaxur.studies.exact import exact_cdf, exact_quantile
from jaxur.studies.intervals import RootInterval, root_interval
from jaxur.studies.power import power_curve
from jaxur.studies.regression import regression_of
from jaxur.studies.results import CriticalValues, PowerCurve, Simulation
from jaxur.studies.sample_size import SampleSize, sample_size
from jaxur.studies.simulate import critical_values, simulate
from jaxur.studies.verdicts import IntegrationOrder, Verdict, integration_order, verdict
from jaxur.trends.arma import ARMA, Decomposition, Forecast
from jaxur.trends.detrend import detrend, partial_sums
from jaxur.trends.fit_arma import fit_arma
from jaxur.trends.ljung_box import LjungBox, ljung_box
from jaxur.trends.ols import OLSResult, ols
from jaxur.unitroot.adf import adf
from jaxur.unitroot.canova_hansen import canova_hansen
from jaxur.unitroot.dfgls import dfgls
from jaxur.unitroot.ers import ers
from jaxur.unitroot.hegy import hegy
from jaxur.unitroot.kpss import kpss
from jaxur.unitroot.leybourne_mccabe import leybourne_mccabe
from jaxur.unitroot.ng_perron import ng_perron
from jaxur.unitroot.phillips_perron import phillips_perron
from jaxur.unitroot.schmidt_phillips import schmidt_phillips
from jaxur.unitroot.variance_ratio import variance_ratio
from jaxur.unitroot.zivot_andrews import zivot_andrews

__version__ = "0.1.0"

__all__ = [
    "ARMA",
    "GARCH",
    "CriticalValues",
    "DataWarning",
    "Decomposition",
    "Design",
    "Forecast",
    "Functionals",
    "Gaussian",
    "IntegrationOrder",
    "LjungBox",
    "LocalLevel",
    "LocalToUnity",
    "OLSResult",
    "PowerCurve",
    "Process",
    "RootInterval",
    "SampleSize",
    "SeasonalWalk",
    "Simulation",
    "Status",
    "StudentT",
    "TestResult",
    "VarianceBreak",
    "Verdict",
    "adf",
    "brownian_functionals",
    "brownian_paths",
    "canova_hansen",
    "critical_values",
    "datasets",
    "design_test",
    "detrend",
    "dfgls",
    "ers",
    "exact_cdf",
    "exact_quantile",
    "fit_arma",
    "hegy",
    "integration_order",
    "kpss",
    "leybourne_mccabe",
    "ljung_box",
    "ng_perron",
    "ols",
    "optimal_cbar",
    "partial_sums",
    "phillips_perron",
    "power_curve",
    "power_envelope",
    "read_table",
    "regression_of",
    "root_interval",
    "sample_size",
    "schmidt_phillips",
    "simulate",
    "variance_ratio",
    "verdict",
    "zivot_andrews",
]
