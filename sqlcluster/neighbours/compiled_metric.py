"""The distances of metrics with coordinates, for compiled searches."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import inlined
from sqlcluster.inputs.metrics.base import TERMS_IN_A_RUN
from sqlcluster.inputs.metrics.geometric import EARTH_RADIUS
from sqlcluster.inputs.snapshot import Snapshot

EUCLIDEAN, MANHATTAN, CHEBYSHEV, MINKOWSKI, COSINE, HAVERSINE = range(6)
_KINDS = {
    "manhattan": MANHATTAN,
    "chebyshev": CHEBYSHEV,
    "minkowski": MINKOWSKI,
    "cosine": COSINE,
    "haversine": HAVERSINE,
}
_RADIAN = math.pi / 180
_KEEP_36_BITS = 2.0**17 + 1


class CompiledMetric(NamedTuple):
    kind: int
    exponent: float
    axes: int
    # Engines differ in the last bits of sines, powers and long sums. Such distances are rounded,
    # so that equal ones stay equal wherever they were computed. 1 rounds nothing.
    splitter: float


def plain_metric(snapshot: Snapshot) -> CompiledMetric:
    """One that rounds no distance."""
    metric = snapshot.metric
    axes = len(snapshot.axes) if metric.is_geometric else snapshot.roles.dimensions
    return CompiledMetric(
        _KINDS.get(metric.name, EUCLIDEAN), float(metric.exponent or 0), axes, 1.0
    )


def compiled_metric(snapshot: Snapshot) -> CompiledMetric:
    metric = plain_metric(snapshot)
    if not metric.exponent:
        return metric
    snapshot.require_measurable()
    is_plain = snapshot.metric.is_geometric and metric.kind not in (MINKOWSKI, HAVERSINE)
    is_exact = is_plain and metric.axes <= TERMS_IN_A_RUN
    return metric if is_exact else metric._replace(splitter=_KEEP_36_BITS)


def minkowski(exponent: float, axes: int) -> CompiledMetric:
    kinds = {1: MANHATTAN, 2: EUCLIDEAN, math.inf: CHEBYSHEV}
    return CompiledMetric(kinds.get(exponent, MINKOWSKI), float(exponent), axes, 1.0)


def compiled_columns(snapshot: Snapshot) -> Sequence[str]:
    """The axes, and for haversine the latitude and longitude after them."""
    return snapshot.located if snapshot.metric.is_geometric else snapshot.measured


def rounded(metric: CompiledMetric, distances: Any) -> Any:
    """Distances from SQL, as compiled code would give them."""
    if metric.splitter == 1:
        return distances
    with np.errstate(invalid="ignore", over="ignore"):
        split = np.multiply(distances, metric.splitter)
        return np.where(np.isfinite(split), split - (split - distances), distances)


@inlined
def with_term(metric: CompiledMetric, total: float, gap: float) -> float:
    if metric.exponent == 2:
        return total + gap * gap
    if metric.kind == MANHATTAN:
        return total + abs(gap)
    if metric.kind == CHEBYSHEV:
        return max(total, abs(gap))
    return float(total + abs(gap) ** metric.exponent)


@inlined
def norm_between(metric: CompiledMetric, left: Array, i: int, right: Array, j: int) -> float:
    """What orders pairs as their distance does: the sum of the powers of their differences."""
    total = 0.0
    for axis in range(metric.axes):
        total = with_term(metric, total, left[i, axis] - right[j, axis])
    return total


@inlined
def norm_to_box(
    metric: CompiledMetric, points: Array, i: int, low: Array, high: Array, box: int
) -> float:
    total = 0.0
    for axis in range(metric.axes):
        gap = max(low[box, axis] - points[i, axis], points[i, axis] - high[box, axis], 0.0)
        total = with_term(metric, total, gap)
    return total


@inlined
def largest_norm(metric: CompiledMetric, distance: float) -> float:
    """No pair within this distance has a larger norm."""
    if metric.kind == COSINE:
        distance = math.sqrt(2 * distance)
    elif metric.kind == HAVERSINE:
        distance += 1e-7  # A chord is shorter than its arc, but for the rounding of its ends.
    return with_term(metric, 0.0, distance * (1 + 1e-10))


@inlined
def distance_between(metric: CompiledMetric, points: Array, i: int, j: int, norm: float) -> float:
    return _distance(metric, points, i, points, j, norm)


@inlined
def _distance(
    metric: CompiledMetric, left: Array, i: int, right: Array, j: int, norm: float
) -> float:
    distance = norm
    if metric.kind == EUCLIDEAN:
        distance = math.sqrt(norm)
    elif metric.kind == COSINE:
        distance = norm / 2
    elif metric.kind == MINKOWSKI:
        distance = norm ** (1 / metric.exponent)
    elif metric.kind == HAVERSINE:
        north = math.sin((left[i, 3] - right[j, 3]) * _RADIAN / 2)
        east = math.sin((left[i, 4] - right[j, 4]) * _RADIAN / 2)
        cosines = math.cos(left[i, 3] * _RADIAN) * math.cos(right[j, 3] * _RADIAN)
        half_chord = math.sqrt(north * north + cosines * (east * east))
        distance = 2 * EARTH_RADIUS * math.asin(min(half_chord, 1.0))
    split = distance * metric.splitter
    return split - (split - distance)


@inlined
def rank_between(
    metric: CompiledMetric, left: Array, i: int, right: Array, j: int, norm: float
) -> float:
    """What orders pairs exactly as their distance does: the norm, unless distances are rounded."""
    return norm if metric.splitter == 1 else _distance(metric, left, i, right, j, norm)


@inlined
def largest_norm_before(metric: CompiledMetric, rank: float) -> float:
    """No pair of a lower rank has a larger norm."""
    if rank == 0:
        return -1.0
    return rank * (1 - 2.0**-53) if metric.splitter == 1 else largest_norm(metric, rank)


def distances_of(metric: CompiledMetric, ranks: Array) -> Array:
    """In place."""
    if metric.splitter == 1 and metric.kind == EUCLIDEAN:
        np.sqrt(ranks, out=ranks)
    elif metric.splitter == 1 and metric.kind == COSINE:
        ranks /= 2
    return ranks
