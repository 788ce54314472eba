"""A check that two runs' first values, ``(..., paths)``, come from one study.

They need not be equal: the draws are made in float32, so their last digit differs from one platform
to another.
"""

import numpy as np

# In float64 and in float32, the relative differences that rounding can explain: on any path, on the
# median path, and on nearly all paths in one direction.
_ANY, _TYPICAL, _ONE_WAY = (1e-4, 1e-2), (1e-5, 3e-3), (1e-6, 2e-5)


def _size(values: np.ndarray) -> float:
    finite = np.abs(values[np.isfinite(values)])
    return float(np.median(finite)) if finite.size else 0.0


def _close(old: np.ndarray, new: np.ndarray, tolerance: float) -> bool:
    return np.allclose(old, new, tolerance, tolerance * _size(new), equal_nan=True)


def _output_agrees(old: np.ndarray, new: np.ndarray, single: bool, noise: float) -> bool:
    """Return whether one output of a job differs between two runs by rounding alone.

    An output below ``noise`` may be all rounding error, which still has no direction.
    """
    used = np.isfinite(old) & np.isfinite(new) & ((old != 0) | (new != 0))
    if not used.any():
        return True
    old, new = old[used].astype(float), new[used].astype(float)
    sizes = np.maximum(np.abs(old), np.abs(new))
    typical = np.median(np.abs(new - old) / sizes)
    one_way = max(abs(np.sign(change).mean()) for change in (new - old, np.abs(new) - np.abs(old)))
    if len(new) >= 16 and one_way > 0.85 and typical > _ONE_WAY[single]:
        return False
    return sizes.max() <= noise or (typical <= _TYPICAL[single] and _close(old, new, _ANY[single]))


def agree(old: np.ndarray, new: np.ndarray, users: bool) -> bool:
    """Return whether two runs' first values agree up to rounding.

    ``users`` says that they come from a function of the user's. That can change under its name, so
    each of its outputs is examined.
    """
    single = new.dtype != np.float64
    if old.shape != new.shape or not _close(old, new, _ANY[single]):
        return False
    outputs = [values.reshape(-1, values.shape[-1]) for values in (old, new)]
    noise = 100 * float(np.finfo(new.dtype).eps) * _size(new)
    if (outputs[0] == outputs[1])[
        np.abs(outputs[1]).max(1) > noise
    ].all():  # so the two runs rounded alike
        noise = 0.0
    return not users or all(
        _output_agrees(a, b, single, noise) for a, b in zip(*outputs, strict=True)
    )
