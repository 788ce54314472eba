"""Hand NumPy's rows to JAX on a CPU without a copy.

JAX reads an array in place only if it starts at a multiple of 64 bytes, as NumPy's seldom do. So a
call gets a flat *window* onto the user's array that does start at one, and the rows' offset in it.
"""

import math
import threading

import numpy as np

_ALIGNMENT = 64  # bytes


def _address(array: np.ndarray) -> int:
    return int(array.__array_interface__["data"][0])


def _around(rows: np.ndarray, size: int) -> tuple[np.ndarray, int] | None:
    """Return an aligned window of this size that holds the rows, if their array has one."""
    whole, width = rows.base, rows.itemsize
    if not (
        isinstance(whole, np.ndarray) and whole.dtype == rows.dtype and rows.flags.c_contiguous
    ):
        return None
    if not ((whole.flags.c_contiguous or whole.flags.f_contiguous) and rows.flags.aligned):
        return None
    place = (_address(rows) - _address(whole)) // width
    start = min(place, whole.size - size)
    start -= (_address(whole) + start * width) % _ALIGNMENT // width
    if start < 0 or start + size < place + rows.size:
        return None
    return np.asarray(whole).ravel("K")[start : start + size], place - start


class Windows(threading.local):
    """The windows for calls of up to so many blocks. Each thread has its own to copy rows into."""

    def __init__(self, block: int, blocks: int) -> None:
        self.block, self.blocks, self.spare = block, blocks, dict[int, np.ndarray]()

    def onto(self, rows: np.ndarray, place: int) -> tuple[np.ndarray, int]:
        """Return the window and the offset for a call's array number ``place``.

        The last block is filled with copies of the last row.
        """
        size = self.blocks * self.block * math.prod(rows.shape[1:])
        size += _ALIGNMENT // rows.itemsize * (self.blocks > 1)
        if len(rows) % self.block == 0 and (window := _around(rows, size)) is not None:
            return window
        if place not in self.spare:
            raw = np.empty(size * rows.itemsize + _ALIGNMENT, np.uint8)
            self.spare[place] = raw[-_address(raw) % _ALIGNMENT :][: -_ALIGNMENT + len(raw)].view(
                rows.dtype
            )
        count = len(rows) + -len(rows) % self.block
        copy = self.spare[place][: count * math.prod(rows.shape[1:])].reshape(
            count, *rows.shape[1:]
        )
        copy[: len(rows)], copy[len(rows) :] = rows, rows[-1:]
        return self.spare[place], 0
