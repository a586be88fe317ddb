"""The distances of `compiled_metric` for whole arrays, to the same bits. Twins use them.

Points have their columns along the first axis, and broadcast against each other on the rest.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.sums import each
from sqlcluster.inputs.metrics.geometric import EARTH_RADIUS
from sqlcluster.neighbours.compiled_metric import (
    CHEBYSHEV,
    COSINE,
    EUCLIDEAN,
    HAVERSINE,
    MANHATTAN,
    MINKOWSKI,
    CompiledMetric,
)

_RADIAN = math.pi / 180
# Far more than NumPy's sines differ from C's, and far less than distances are rounded by.
_DOUBT = 1e-14


def norms_in_numpy(metric: CompiledMetric, left: Array, right: Array) -> Array:
    total = np.zeros(np.broadcast_shapes(left.shape[1:], right.shape[1:]))
    for axis in range(metric.axes):
        gap = left[axis] - right[axis]
        if metric.exponent == 2:
            total += np.multiply(gap, gap, gap)
        elif metric.kind == MANHATTAN:
            total += np.abs(gap, gap)
        elif metric.kind == CHEBYSHEV:
            np.maximum(total, np.abs(gap, gap), out=total)
        else:
            total += np.float_power(np.abs(gap), metric.exponent)  # Unlike `**`, C's own pow.
    return total


def distances_in_numpy(metric: CompiledMetric, left: Array, right: Array) -> Array:
    if metric.kind == HAVERSINE:
        return _rounded_arcs(metric, left[3:5], right[3:5])
    distances = norms_in_numpy(metric, left, right)
    if metric.kind == EUCLIDEAN:
        np.sqrt(distances, distances)
    elif metric.kind == COSINE:
        distances /= 2
    elif metric.kind == MINKOWSKI:
        distances = np.float_power(distances, 1 / metric.exponent)
    return _rounded(metric, distances)


def _rounded(metric: CompiledMetric, distances: Array) -> Array:
    if metric.splitter == 1:
        return distances
    split = distances * metric.splitter
    kept: Array = split - (split - distances)
    return kept


def _rounded_arcs(metric: CompiledMetric, left: Array, right: Array) -> Array:
    """By NumPy's quick functions, and by C's wherever their last bits could show."""
    arcs = _arcs(left, right, np.sin, np.cos, np.arcsin)
    low, high = (_rounded(metric, arcs * (1 + doubt)) for doubt in (-_DOUBT, _DOUBT))
    # Towards the antipode, the arcsine magnifies an error.
    doubted = (low != high) | (arcs > 2.5 * EARTH_RADIUS)
    ends = (np.broadcast_to(side, (2, *arcs.shape))[:, doubted] for side in (left, right))
    exact = (partial(each, function) for function in (math.sin, math.cos, math.asin))
    low[doubted] = _rounded(metric, _arcs(next(ends), next(ends), *exact))
    return low


def _arcs(left: Array, right: Array, *functions: Callable[[Array], Array]) -> Array:
    sin, cos, asin = functions
    north, east = (sin((left[axis] - right[axis]) * _RADIAN / 2) for axis in (0, 1))
    cosines = cos(left[0] * _RADIAN) * cos(right[0] * _RADIAN)
    half_chord = np.sqrt(north * north + cosines * (east * east))
    return 2 * EARTH_RADIUS * asin(np.minimum(half_chord, 1.0))
