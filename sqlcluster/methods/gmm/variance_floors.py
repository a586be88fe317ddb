"""The lengths against which a component counts as narrow."""

import math
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.errors import InputError
from sqlcluster.inputs.rounding import is_noise
from sqlcluster.methods.kmeans.starts import Pool

# A column whose deviation is this many times its packed width is mostly gaps between its clusters.
MOSTLY_GAPS = 30
# The floor of a narrower column would lie below the lattice that covariances are rounded to.
LEAST_WIDTH = 1e-68


def deviations_of(pool: Pool) -> Array:
    """By group and column. One with no spread has 1, or as much as hides its rounding noise."""
    low, high = pool.ranges
    is_flat = is_noise(low, high, pool.space.noise)
    if (~is_flat & (high - low < LEAST_WIDTH)).any():
        raise InputError(
            f"The values of a column differ by less than {LEAST_WIDTH:g}, too little for a "
            "variance. Give a scale, such as zscore, or multiply them in a query."
        )
    variances = pool.moments[1]
    return np.where(variances > 0, np.sqrt(variances), np.maximum((high - low) * 1e10, 1))


class Lengths(NamedTuple):
    """By group and column, with an axis between them for the components."""

    deviation: Array
    # The deviation, but no more than the packing of the values bears out.
    without_gaps: Array
    # The usual distance from one value to the next, such as 1 for counts.
    step: Array


def lengths_of(pool: Pool) -> Lengths:
    deviations = deviations_of(pool)
    narrowed, steps = deviations.copy(), np.zeros_like(deviations)
    shares = np.broadcast_to(pool.space.noise, deviations.shape[1])
    for g, axis in zip(*np.nonzero(pool.moments[1]), strict=True):
        values = np.unique(pool.block.values[axis, pool.ends[g] : pool.ends[g + 1]])
        # A scale hides a value's size, and so its noise is also judged by the deviation.
        is_apart = np.diff(values) > deviations[g, axis] * 1e-14
        is_apart &= ~is_noise(values[:-1], values[1:], shares[axis])
        if is_apart.any():
            values = values[np.append(True, is_apart)]
            narrowed[g, axis] = min(deviations[g, axis], MOSTLY_GAPS * _packed_width(values))
            steps[g, axis] = np.sort(np.diff(values))[(len(values) - 2) // 2]
    return Lengths(deviations[:, None], narrowed[:, None], steps[:, None])


def _packed_width(values: Array) -> float:
    """How wide these sorted values would lie, if all were as close as in their densest run."""
    run = max(math.isqrt(len(values)) // 2, 1)
    return float((values[run:] - values[:-run]).min()) * len(values) / run
