"""The results of studies as files."""

import dataclasses
import math
from typing import Any

import jax
import numpy as np

from jaxur.data.containers import is_pandas
from jaxur.runtime import archive, options
from jaxur.runtime.boundary import public
from jaxur.runtime.pytree import Node
from jaxur.studies.bounds.result import PowerBound
from jaxur.studies.design import Design
from jaxur.studies.estimator import EstimatorStudy
from jaxur.studies.gradient import PowerGradient
from jaxur.studies.response_surface import ResponseSurface
from jaxur.studies.results import CriticalValues, PowerCurve, Settings, Simulation, SizeCurve, Study
from jaxur.studies.sample_size import SampleSize
from jaxur.studies.stored_processes import Unknown
from jaxur.studies.surface import PowerSurface
from jaxur.studies.worst_case import WorstCase

_OF_FIELDS = PowerSurface, PowerGradient, WorstCase
_KINDS = {
    kind.__name__: kind
    for kind in (
        Simulation,
        CriticalValues,
        PowerCurve,
        SizeCurve,
        Design,
        SampleSize,
        PowerBound,
        EstimatorStudy,
        ResponseSurface,
        *_OF_FIELDS,
    )
}
_ROUNDING = 1e-6


def _encoded(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Encode a value as JSON, with each array or float put among ``arrays`` and named instead."""
    if value is None or type(value) in (str, int, bool):
        return value
    if type(value) in (list, tuple):
        return {type(value).__name__: [_encoded(part, arrays) for part in value]}
    if type(value) is dict and all(isinstance(name, str) for name in value):
        return {"dict": {name: _encoded(part, arrays) for name, part in value.items()}}
    if isinstance(value, Node | Unknown):
        name, text, fields = vars(Unknown.of(value)).values()
        if fields is not None:
            fields = {k: Unknown.of(v) if callable(v) else v for k, v in fields.items()}
        return {"process": [name, text, _encoded(fields, arrays)]}
    if not isinstance(value, np.ndarray | np.generic | jax.Array | float):
        raise ValueError(
            f"result must hold only numbers in plain lists, tuples and dicts to be saved; it has a "
            f"{type(value).__name__}"
        )
    arrays[name := str(len(arrays))] = np.asarray(value)
    return {"float" if type(value) is float else "array": name}


def _decoded(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind in ("array", "float"):
        return arrays[content] if kind == "array" else float(arrays[content])
    if kind == "process":
        return Unknown(content[0], content[1], _decoded(content[2], arrays)).found()
    if kind == "dict":
        return {name: _decoded(part, arrays) for name, part in content.items()}
    return (tuple if kind == "tuple" else list)(_decoded(part, arrays) for part in content)


@public
def save(result: Any, path: archive.FilePath) -> None:
    """Write the result of a study, with its options, key and versions, for ``load`` to read.

    It takes those of ``simulate``, ``critical_values``, ``power_curve``, ``power_envelope``,
    ``power_grid``, ``power_surface``, ``power_gradient``, ``worst_case_size``, ``size_curve``,
    ``power_bound``, ``design_test``, ``sample_size``, ``estimator_study`` and
    ``response_surface``. The file holds no pickle, replaces any other at ``path`` in one step, and
    opens in every later release.

    Args:
        result: What one of those functions returned.
        path: The file to write, such as ``"curve.npz"``.

    >>> import pathlib, tempfile, jaxur as ju
    >>> path = pathlib.Path(tempfile.mkdtemp(), "envelope.npz")
    >>> ju.save(ju.power_envelope(100, -7), path)
    >>> ju.load(path).settings["level"]
    0.05
    """
    arrays: dict[str, np.ndarray] = {}
    fields: dict[str, Any]
    if is_pandas(result) and result.attrs.get("study") == "Power grid":
        named = result.reset_index(drop=result.index.names == [None])
        fields = {
            str(name): column.to_numpy() if column.dtype.kind in "biuf" else list(map(str, column))
            for name, column in named.items()
        }
        header = {"kind": "grid", "settings": result.attrs}
    elif type(result) in _KINDS.values() and not options.is_traced(result):
        fields = {f.name.lstrip("_"): getattr(result, f.name) for f in dataclasses.fields(result)}
        header = {"kind": type(result).__name__, "settings": {"versions": archive.versions()}}
        if study := fields.pop("study", None):
            header |= {"settings": result.settings, "envelope": study.envelope}
    else:
        raise ValueError(
            f"result must be the concrete result of a study; got {type(result).__name__}"
        )
    archive.write(
        archive.as_path("path", path), header | {"fields": _encoded(fields, arrays)}, arrays
    )


def _rebuilt(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Any:
    kind, fields, settings = header["kind"], _decoded(header["fields"], arrays), header["settings"]
    if kind == "grid":
        import pandas as pd

        frame = pd.DataFrame(fields)
        frame.attrs = settings
        return frame
    if "study" in settings:
        title, test, nobs, reps, process, versions = (
            settings.pop(name) for name in ("study", "test", "nobs", "reps", "process", "versions")
        )
        nobs, study_settings = math.inf if nobs == "inf" else nobs, Settings(settings, versions)
        fields["study"] = Study(
            title, test, nobs, reps, process, study_settings, header["envelope"]
        )
    # A field that a later format added has a default.
    names = {f.name.lstrip("_"): f.name for f in dataclasses.fields(_KINDS[kind])}
    return _KINDS[kind](**{names[name]: value for name, value in fields.items()})


def _impossibility(result: Any) -> str | None:
    """Say which of a result's figures no study could have given, if any.

    A grid is a frame, whose columns the user may have changed before saving it.
    """
    if is_pandas(result):
        return None
    figures = dict(vars(result))
    if isinstance(result, _OF_FIELDS):
        columns = result._columns()  # which raises unless the figures fit their fields
    if isinstance(result, PowerBound) and (fault := result._impossibility()):
        return fault
    if isinstance(result, PowerGradient):
        figures |= columns | {"power": np.broadcast_to(result.power, len(columns["field"]))}
    limits = {"se": math.inf, "size_se": math.inf, "failed": getattr(result, "reps", 0)}
    for name in ("power", "size", "level", "levels", "se", "size_se", "failed"):
        value, most = np.asarray(figures.get(name, 0)), limits.get(name, 1)
        if ((value < -_ROUNDING) | (value > most + _ROUNDING)).any():
            return f"its {name} is not between 0 and {most:,}"
    for name in {"power", "size", "value"} & set(figures):
        error = figures["size_se" if name == "size" and "size_se" in figures else "se"]
        if np.shape(figures[name]) != np.shape(error):
            return f"its {name} and its standard errors differ in shape"
    if isinstance(result, Simulation) and result.reps not in result.stat.shape:
        return f"it does not hold the values of its {result.reps:,} paths"
    return None


@public
def load(path: archive.FilePath) -> Any:
    """Read what ``save`` wrote. A damaged file raises ``ValueError``.

    Args:
        path: The file.
    """
    path = archive.as_path("path", path)
    header, arrays = archive.read(path, path.read_bytes())
    if header["kind"] == "checkpoint":
        raise ValueError(f"{path} is a checkpoint; pass it to its study as checkpoint=")
    try:
        result = _rebuilt(header, arrays)
        fault = _impossibility(result)
    except (AttributeError, KeyError, TypeError, ValueError):
        fault = "a part of it is missing or has the wrong form"
    if fault:
        raise ValueError(f"{path} is damaged: {fault}; run its study again")
    return result
