"""Tests on a single series, one to a file."""

from collections.abc import Callable
from typing import Any

from jaxur.unitroot import (
    adf,
    canova_hansen,
    dfgls,
    ers,
    fourier_adf,
    fourier_kpss,
    hegy,
    kpss,
    kss,
    lee_strazicich,
    leybourne_mccabe,
    likelihood_ratio,
    nearly_optimal,
    ng_perron,
    phillips_perron,
    schmidt_phillips,
    stationarity_point_optimal,
    union,
    variance_ratio,
    zivot_andrews,
)
from jaxur.unitroot.bubbles import sup_adf

# The studies, the command line and the conformance tests take their tests from here.
TESTS: dict[str, Callable[..., Any]] = {
    "adf": adf.adf,
    "dfgls": dfgls.dfgls,
    "ers": ers.ers,
    "likelihood_ratio": likelihood_ratio.likelihood_ratio,
    "nearly_optimal": nearly_optimal.nearly_optimal,
    "ng_perron": ng_perron.ng_perron,
    "union_of_rejections": union.union_of_rejections,
    "phillips_perron": phillips_perron.phillips_perron,
    "schmidt_phillips": schmidt_phillips.schmidt_phillips,
    "kss": kss.kss,
    "fourier_adf": fourier_adf.fourier_adf,
    "zivot_andrews": zivot_andrews.zivot_andrews,
    "lee_strazicich": lee_strazicich.lee_strazicich,
    "variance_ratio": variance_ratio.variance_ratio,
    "kpss": kpss.kpss,
    "fourier_kpss": fourier_kpss.fourier_kpss,
    "stationarity_point_optimal": stationarity_point_optimal.stationarity_point_optimal,
    "leybourne_mccabe": leybourne_mccabe.leybourne_mccabe,
    "hegy": hegy.hegy,
    "canova_hansen": canova_hansen.canova_hansen,
    "sadf": sup_adf.sadf,
    "gsadf": sup_adf.gsadf,
}
