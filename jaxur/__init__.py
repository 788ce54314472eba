"""Unit-root tests, finite-sample p-values and power envelopes in JAX.

The names in ``__all__`` are the public interface. The modules below them are not.
"""

from jaxur import datasets
from jaxur.core.status import DataWarning, Status
from jaxur.inference.result import TestResult
from jaxur.simulation.innovations import GARCH, Gaussian, StudentT, VarianceBreak
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.studies.power import power_curve
from jaxur.studies.results import CriticalValues, PowerCurve, Simulation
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
    "Gaussian",
    "LocalToUnity",
    "PowerCurve",
    "Process",
    "Simulation",
    "Status",
    "StudentT",
    "TestResult",
    "VarianceBreak",
    "adf",
    "critical_values",
    "datasets",
    "dfgls",
    "ers",
    "phillips_perron",
    "power_curve",
    "simulate",
]
