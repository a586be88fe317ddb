"""Arithmetic on LANES floats at once, since numba does not vectorise such short loops.

These are the plain forms of `intrinsics.py`. Each lane rounds as a plain loop would, and a set of
lanes is the bits of an integer. Arrays must be C-ordered, and nothing checks their bounds.
"""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import intrinsic

LANES = 32


@intrinsic
def squares_to_point(
    columns: Array, first: int, axes: int, out: Array, probes: Array, i: int
) -> None:
    """Fills `out` with the squared distances from `columns[:axes, first:]` to `probes[:, i]`."""
    gaps = columns[:axes, first : first + LANES] - probes[:axes, i, None]
    np.add.reduce(gaps * gaps, 0, out=out)  # In order, since this is not the last axis.


@intrinsic
def squares_to_box(
    columns: Array, first: int, axes: int, out: Array, low: Array, high: Array, box: int
) -> None:
    """The same, to the box from `low[box]` to `high[box]`."""
    x = columns[:axes, first : first + LANES]
    gaps = x - np.minimum(np.maximum(x, low[box, :axes, None]), high[box, :axes, None])
    np.add.reduce(gaps * gaps, 0, out=out)


@intrinsic
def at_most(lanes: Array, limit: Array | float) -> int:
    """The lanes that do not exceed a limit, or each its own of an array."""
    return int.from_bytes(np.packbits(lanes <= limit, bitorder="little").tobytes(), "little")


@intrinsic
def count_lanes(bits: int) -> int:
    return int(bits).bit_count()
