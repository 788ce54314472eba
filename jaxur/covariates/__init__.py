"""Unit-root tests that gain power from stationary covariates."""

from collections.abc import Callable
from typing import Any

from jaxur.covariates import covariate_adf, elliott_jansson

TESTS: dict[str, Callable[..., Any]] = {
    "covariate_adf": covariate_adf.covariate_adf,
    "elliott_jansson": elliott_jansson.elliott_jansson,
}
