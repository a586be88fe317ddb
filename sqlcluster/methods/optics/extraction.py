"""Clusters from an OPTICS ordering: ExtractDBSCAN, and xi extraction. Noise is -1.

Both are from Ankerst, Breunig, Kriegel and Sander, SIGMOD 1999.
"""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled
from sqlcluster.interrupts import aside
from sqlcluster.methods.optics.ordering import Ordering


def cluster_optics_dbscan(ordering: Ordering, eps: float) -> Array:
    """DBSCAN's clusters."""
    order, is_core = ordering.order, ordering.core <= eps
    part = np.empty(len(order), np.int64)
    part[order] = np.cumsum(ordering.reachability[order] > eps)
    part[~is_core] = -1
    # The ordering loses a border site that comes before its cluster; its neighbourhood does not.
    one, other, distance = ordering.near
    claims = np.flatnonzero((distance <= eps) & ~is_core[one] & is_core[other])
    claims = claims[aside(np.lexsort, (other[claims], distance[claims]))]
    border, nearest = np.unique(one[claims], return_index=True)
    part[border] = part[other[claims[nearest]]]
    return part


def cluster_optics_xi(ordering: Ordering, xi: float, min_pts: int, least_size: float) -> Array:
    """The innermost xi-clusters: between a steep downward area and a steep upward one."""
    order = ordering.order
    weight = ordering.figures.weight[order]
    # A heavy site is up to three bars: its first row, its last, and those between.
    bars = np.clip(np.ceil(weight), 1, 3).astype(np.int64)
    first = np.cumsum(bars) - bars
    height = np.repeat(np.minimum(ordering.reachability, ordering.core)[order], bars)
    height[first] = ordering.reachability[order]
    width = np.ones(len(height))
    width[first + (bars > 1)] = weight - (bars - 1)

    bar_of = np.empty(len(order), np.int64)
    bar_of[order] = first
    predecessor = ordering.predecessor[order]
    of_first = np.where(predecessor < 0, -1, bar_of[predecessor])
    is_nearer = (ordering.core < ordering.reachability)[order]
    reached_from = np.repeat(np.where(is_nearer, first, of_first), bars)
    reached_from[first] = of_first
    cluster = _xi_clusters(
        np.append(height, np.inf), width, reached_from, 1 - xi, min_pts, least_size
    )
    part = np.empty(len(order), np.int64)
    part[order] = np.maximum.reduceat(cluster, first) if len(order) else cluster
    return part


@compiled
def _end_of_steep_area(steep: Array, turns: Array, width: Array, start: int, min_pts: int) -> int:
    """A steep area runs on until it turns, or has more than min_pts gentle rows on end."""
    end, gentle = start, 0.0
    for bar in range(start, len(steep)):
        if steep[bar]:
            end, gentle = bar, 0.0
        else:
            gentle += width[bar]
            if turns[bar] or gentle > min_pts:
                break
    return end


@compiled
def _xi_clusters(
    height: Array, width: Array, reached_from: Array, keep: float, min_pts: int, least_size: float
) -> Array:
    """With the predecessor correction of Schubert and Gertz, LWDA 2018."""
    count = len(width)
    steep_up, steep_down = np.empty(count, np.bool_), np.empty(count, np.bool_)
    rises, falls = np.empty(count, np.bool_), np.empty(count, np.bool_)
    before = np.zeros(count + 1)
    for bar in range(count):
        ratio = height[bar] / height[bar + 1]
        steep_up[bar], steep_down[bar] = ratio <= keep, ratio >= 1 / keep
        rises[bar], falls[bar] = ratio < 1, ratio > 1
        before[bar + 1] = before[bar] + width[bar]

    cluster = np.full(count, -1)
    # The steep downward areas that are still open: where each starts and ends, and the peak since.
    starts, ends, peaks = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    areas, bar, peak, labelled_to = 0, 0, 0.0, -1
    while bar < count:
        peak = max(peak, height[bar])
        if not (steep_up[bar] or steep_down[bar]):
            bar += 1
            continue
        still_open = 0
        for area in range(areas):
            # A cluster around one that is labelled is not innermost.
            if peak < np.inf and peak <= height[starts[area]] * keep and ends[area] > labelled_to:
                starts[still_open], ends[still_open] = starts[area], ends[area]
                peaks[still_open] = max(peaks[area], peak)
                still_open += 1
        areas = still_open

        if steep_down[bar]:
            end = _end_of_steep_area(steep_down, rises, width, bar, min_pts)
            starts[areas], ends[areas], peaks[areas] = bar, end, 0.0
            areas += 1
        else:
            end = _end_of_steep_area(steep_up, falls, width, bar, min_pts)
            for area in range(areas - 1, -1, -1):
                if height[end + 1] * keep < peaks[area]:
                    continue
                left, right = _levelled(height, starts[area], ends[area], bar, end, keep)
                while left < right and not (
                    height[left] > height[right] or left <= reached_from[right] < right
                ):
                    right -= 1
                is_large = before[right + 1] - before[left] >= least_size
                if labelled_to < left < right and right >= bar and is_large:
                    cluster[left : right + 1], labelled_to = left, right
        bar, peak = end + 1, 0.0
    return cluster


@compiled
def _levelled(
    height: Array, left: int, left_foot: int, right_foot: int, right: int, keep: float
) -> tuple[int, int]:
    """A cluster's ends, with its higher steep area cut down to the lower one."""
    left_top, right_top = height[left], height[right + 1]
    if left_top * keep >= right_top:
        while left < left_foot and height[left + 1] > right_top:
            left += 1
    elif right_top * keep >= left_top:
        while right > right_foot and height[right - 1] > left_top:
            right -= 1
    return left, right
