"""The estimates and the intervals in whatever an estimator returns."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxur.cointegration.distributed_lags.result import ARDLResult
from jaxur.cointegration.error_correction.vecm_result import VECMResult
from jaxur.cointegration.residual.shifted_relation import ShiftResult
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.precision import namespace
from jaxur.trends.arma import ARMA

_FORMS = (
    "estimator must return one of jaxur's estimates, a number or a vector, a tuple (estimate, se) "
    "or (estimate, lower, upper) of one shape, or a dict that names such things"
)


class Estimates(NamedTuple):
    labels: tuple[str, ...]
    figures: (
        AnyArray  # (3, k): the estimates and the ends of their intervals, NaN if there are none
    )


def _named(name: str, parts: Any, score: float, labels: Any = None) -> Estimates:
    """Read an estimate, alone or in a tuple with its standard error or with its interval."""
    parts = parts if isinstance(parts, tuple) else (parts,)
    xp = namespace(*jax.tree.leaves(parts))
    try:
        estimate, *rest = (xp.asarray(part, float) for part in parts)
    except (TypeError, ValueError):
        raise ValueError(f"{_FORMS}; got a {type(parts[0]).__name__}") from None
    if len(rest) > 2 or not estimate.size or any(part.shape != estimate.shape for part in rest):
        raise ValueError(f"{_FORMS}; got the shapes {[np.shape(part) for part in parts]}")
    if len(rest) < 2:
        width = score * rest[0] if rest else estimate * np.nan
        rest = [estimate - width, estimate + width]
    entries = [f"{name}{list(index) or ''}" for index in np.ndindex(estimate.shape)]
    labels = labels if labels is not None and len(labels) == len(entries) else entries
    return Estimates(tuple(map(str, labels)), xp.stack([estimate, *rest]).reshape(3, -1))


def _joined(parts: list[Estimates]) -> Estimates:
    figures = [part.figures for part in parts]
    labels = tuple(label for part in parts for label in part.labels)
    return Estimates(labels, namespace(*figures).concatenate(figures, 1))


def estimates_in(returned: Any, score: float, name: str = "estimate") -> Estimates:
    """Read what an estimator gave for one path. An interval spans ``score`` errors on each side."""
    if isinstance(returned, Mapping) and returned:
        return _joined([estimates_in(part, score, str(k)) for k, part in returned.items()])
    if isinstance(returned, VECMResult):
        rank = returned.vectors.shape[-1]
        vectors = _named("vectors", (returned.vectors, returned.vectors_se), score)
        free = Estimates(vectors.labels[rank**2 :], vectors.figures[:, rank**2 :])
        found = _joined(
            [free, _named("loadings", (returned.loadings, returned.loadings_se), score)]
        )
    elif isinstance(returned, ARDLResult):
        fit, first = returned.long_run, 1 - len(returned.variables)
        slopes = fit.coefficients[first:], fit.se[first:]
        found = _named("coefficients", slopes, score, fit.labels[first:])
    elif isinstance(returned, ShiftResult):
        found = _named("coefficients", returned.coefficients, score, returned.regressors)
    elif isinstance(returned, ARMA):
        names = [k for k in ("ar", "ma", "variance") if np.size(getattr(returned, k))]
        found = _joined([_named(k, getattr(returned, k), score) for k in names])
    elif hasattr(returned, "coefficients"):
        labels = returned.variables[1:] if hasattr(returned, "variables") else returned.labels
        found = _named("coefficients", (returned.coefficients, returned.se), score, labels)
    elif point := next((k for k in ("coefficient", "estimate") if hasattr(returned, k)), None):
        others = ("lower", "upper") if hasattr(returned, "lower") else ("se",)
        found = _named(point, tuple(getattr(returned, k) for k in (point, *others)), score)
    else:
        return _named(name, returned, score)
    prefix = "" if name == "estimate" else f"{name}: "
    return found._replace(labels=tuple(prefix + label for label in found.labels))
