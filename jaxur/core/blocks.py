"""The shapes that code is compiled for."""

# Values in a block: 1 MiB of float64, about a core's L2 cache.
_BLOCK_VALUES = 2**17


def block_size(length: int, order: int = 0) -> int:
    """How many series of this length, each with a Gram matrix of this order, to run at once."""
    fitting = _BLOCK_VALUES // max(length, (order + 4) ** 2, 64)
    return 1 << max(fitting.bit_length() - 1, 0)


def path_block_size(length: int, order: int = 0) -> int:
    """The same for simulated paths, which also need room for their draws."""
    size = block_size(length, order)
    return min(max(size // 4, 64), 4 * size)


def padded_length(length: int, steps: int = 1) -> int:
    """The length rounded up to one of ``steps`` values an octave, so that few are compiled."""
    octave = 1 << max(length - 1, 1).bit_length()
    unit = max(octave // (2 * steps), 1)
    return -(-length // unit) * unit
