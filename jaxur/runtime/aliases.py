"""Names for the kinds of value that no one static type describes. Each is checked at run time."""

from typing import Any, TypeAlias

AnyArray: TypeAlias = Any  # a NumPy or a JAX array, which may be traced
Numeric: TypeAlias = Any  # a number, a sequence of numbers, or such an array
PyTree: TypeAlias = Any  # nested containers of such arrays
ArrayLibrary: TypeAlias = Any  # numpy or jax.numpy
DTypeLike: TypeAlias = Any  # a dtype, or its name

# What users pass as data: arrays, lists, and the series and frames of any library.
SeriesLike: TypeAlias = Any  # one series, or a batch (..., T)
SystemLike: TypeAlias = Any  # systems (..., T, m)
PanelLike: TypeAlias = Any  # panels (..., N, T) or (..., N, T, m), or a long frame
DataLike: TypeAlias = Any  # any of those three

KeyLike: TypeAlias = Any  # an integer seed, or a key of jax.random
ProcessLike: TypeAlias = Any  # a process, a fitted model, or a function that draws a path
Label: TypeAlias = Any  # the name of a series or a unit, or the date of a period
