"""What the statistics use of JAX, as NumPy does it. ``arrays.py`` switches between the two."""

import types
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxur.runtime.aliases import AnyArray, Numeric, PyTree


def _pad(x: AnyArray, widths: Any, constant_values: float = 0) -> np.ndarray:
    """Pad an array with a constant. ``np.pad`` takes ten times as long on a small array."""
    pairs = widths if isinstance(widths[0], tuple | list) else [widths] * x.ndim
    sizes = list(zip(x.shape, pairs, strict=True))
    padded = np.full([a + n + b for n, (a, b) in sizes], constant_values, x.dtype)
    padded[tuple(slice(a, a + n) for n, (a, _) in sizes)] = x
    return padded


def _pad_or_cut(x: AnyArray, value: Numeric, config: Any) -> np.ndarray:
    widths = [(max(a, 0), max(b, 0)) for a, b, _ in config]
    kept = tuple(slice(max(-a, 0), min(b, 0) or None) for a, b, _ in config)
    return _pad(x, widths, value)[kept]


def _take_along_axis(
    x: AnyArray, index: AnyArray, axis: int, mode: str | None = None
) -> np.ndarray:
    if axis == 0 and x.ndim == 2:
        return np.asarray(x[index, np.arange(x.shape[1])])
    return np.take_along_axis(x, index, axis)


def _einsum(spec: str, *operands: AnyArray, precision: Any = None) -> AnyArray:
    return np.einsum(spec, *operands, optimize=True)


def _or_nan(factorise: Callable[..., Any], failed: Callable[[Any], Any]) -> Callable[..., Any]:
    """Wrap a NumPy factorisation to give NaN, as JAX does, where it would raise."""

    def guarded(matrix: AnyArray, symmetrize_input: bool = True) -> PyTree:
        try:
            return factorise((matrix + matrix.mT) / 2 if symmetrize_input else matrix)
        except np.linalg.LinAlgError:
            return failed(np.full_like(matrix, np.nan))

    return guarded


def solve_triangular(matrix: AnyArray, right: AnyArray, lower: bool = False) -> AnyArray:
    """Solve a triangular system on NumPy.

    Elimination swaps no rows of an upper triangle, so it is back substitution.
    """
    if len(matrix) > 32 and np.diag(matrix).all():  # and worth the import
        from scipy.linalg import solve_triangular as substituted

        return substituted(matrix, right, lower=lower, check_finite=False)
    if lower:
        return solve_triangular(matrix[::-1, ::-1], right[::-1])[::-1]
    try:
        return np.linalg.solve(np.triu(matrix), right)
    except np.linalg.LinAlgError:
        return np.full_like(right, np.nan)


def flattened(tree: PyTree) -> tuple[list[Any], Any]:
    return jax.tree_util.tree_flatten(tree)


def _stacked(parts: list[PyTree], axis: int = 0) -> PyTree:
    def join(*leaves: AnyArray) -> np.ndarray:
        return np.array(leaves) if axis == 0 else np.stack(leaves, axis)

    leaves, structure = flattened(parts[0])
    if not leaves:
        return parts[0]
    rest = (structure.flatten_up_to(part) for part in parts[1:])
    return structure.unflatten(map(join, leaves, *rest))


def _entries(tree: PyTree, axis: int = 0) -> list[PyTree]:
    leaves, structure = flattened(tree)
    moved = leaves if axis == 0 else [np.moveaxis(leaf, axis, 0) for leaf in leaves]
    return [structure.unflatten(entry) for entry in zip(*moved, strict=True)]


def _scan(
    step: Callable[..., Any], state: PyTree, inputs: PyTree, reverse: bool = False
) -> tuple[PyTree, PyTree]:
    outputs, order = [], slice(None, None, -1 if reverse else 1)
    for entry in _entries(inputs)[order]:
        state, output = step(state, entry)
        outputs.append(output)
    return state, _stacked(outputs[order])


def _while_loop(goes_on: Callable[..., Any], step: Callable[..., Any], state: PyTree) -> PyTree:
    while goes_on(state):
        state = step(state)
    return state


def _complex(real: AnyArray, imaginary: AnyArray) -> np.ndarray:
    joined = np.empty(np.shape(real), complex)
    joined.real, joined.imag = real, imaginary
    return joined


def vmap(function: Callable[..., Any], in_axes: int = 0, out_axes: int = 0) -> Callable[..., Any]:
    return lambda *trees: _stacked(
        [function(*arguments) for arguments in _entries(trees, in_axes)], out_axes
    )


class _Numpy:
    pad, take_along_axis = staticmethod(_pad), staticmethod(_take_along_axis)
    einsum, matmul = staticmethod(_einsum), staticmethod(lambda a, b, precision=None: a @ b)
    linalg = types.SimpleNamespace(
        cholesky=_or_nan(np.linalg.cholesky, lambda nan: nan),
        eigh=_or_nan(np.linalg.eigh, lambda nan: (nan[0], nan)),
        norm=np.linalg.norm,
        qr=np.linalg.qr,
    )

    def __getattr__(self, name: str) -> Any:
        return vars(self).setdefault(name, getattr(np, name))


numpy = _Numpy()

lax = types.SimpleNamespace(
    complex=_complex,
    cond=lambda flag, yes, no: yes() if flag else no(),
    cumsum=lambda x, reverse=False: x[::-1].cumsum(0)[::-1] if reverse else x.cumsum(0),
    custom_root=lambda gap, start, solve, tangent_solve: solve(gap, start),
    dynamic_slice_in_dim=lambda x, start, size: x[min(start, len(x) - size) :][:size],
    map=lambda function, inputs: vmap(function)(inputs),
    optimization_barrier=lambda x: x,
    pad=_pad_or_cut,
    rsqrt=lambda x: 1 / np.sqrt(x),
    scan=_scan,
    stop_gradient=lambda x: x,
    while_loop=_while_loop,
)
