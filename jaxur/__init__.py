"""Unit-root tests, finite-sample p-values and power envelopes in JAX.

The names in ``__all__`` are the public interface. The modules below them are not.
"""

from jaxur import datasets
from jaxur.core.status import DataWarning, Status
from jaxur.files.table import read_table
from jaxur.inference.result import TestResult
from jaxur.simulation.innovations import GARCH, Gaussian, StudentT, VarianceBreak
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.studies.design import Design, design_test
from jaxur.studies.envelope import optimal_cbar, power_envelope
from jaxur.studies.exact import exact_cdf, exact_quantile
from jaxur.studies.intervals import RootInterval, root_interval
from jaxur.studies.power import power_curve
from jaxur.studies.results import CriticalValues, PowerCurve, Simulation
from jaxur.studies.sample_size import SampleSize, sample_size
from jaxur.studies.simulate import critical_values, simulate
from jaxur.unitroot.adf import adf
from jaxur.unitroot.dfgls import dfgls
from jaxur.unitroot.ers import ers
from jaxur.unitroot.phillips_perron import phillips_perron

__version__ = "0.1.0"

__all__ = [
    "GARCH",
    "CriticalValues",
    "DataWarning",
    "Design",
    "Gaussian",
    "LocalToUnity",
    "PowerCurve",
    "Process",
    "RootInterval",
    "SampleSize",
    "Simulation",
    "Status",
    "StudentT",
    "TestResult",
    "VarianceBreak",
    "adf",
    "critical_values",
    "datasets",
    "design_test",
    "dfgls",
    "ers",
    "exact_cdf",
    "exact_quantile",
    "optimal_cbar",
    "phillips_perron",
    "power_curve",
    "power_envelope",
    "read_table",
    "root_interval",
    "sample_size",
    "simulate",
]
