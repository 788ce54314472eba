"""Tests on a single series, one to a file."""

from collections.abc import Callable
from typing import Any

from jaxur.unitroot import adf, dfgls, ers, phillips_perron

# The studies, the command line and the conformance tests take their tests from here.
TESTS: dict[str, Callable[..., Any]] = {
    "adf": adf.adf,
    "dfgls": dfgls.dfgls,
    "ers": ers.ers,
    "phillips_perron": phillips_perron.phillips_perron,
}
