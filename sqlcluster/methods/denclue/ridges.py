"""Joins attractors between which a path stays above the threshold.

A climb only rises, so a seed above the threshold is joined to its attractor. What remains is to
cross from one basin to another, along a straight line between two such seeds.
"""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.methods.mean_shift.windows import Windows
from sqlcluster.neighbours.components import parts_of
from sqlcluster.neighbours.kdtree_search import Search

CROSSINGS_TRIED = 12
PROBES_IN_A_BANDWIDTH = 8


def joined(
    windows: Windows, g: Array, position: Array, height: Array, part: Array, threshold: Array
) -> Array:
    """For each of these places above their group's threshold, its part once paths are joined."""
    while len(part):
        a, b = _crossings(windows, g, position, height, part)
        holds = _stays_above(windows, g[a], position[a], position[b], threshold[g[a]])
        if not holds.any():
            break
        part = parts_of(int(part.max()) + 1, part[a[holds]], part[b[holds]])[part]
    return part


def _crossings(
    windows: Windows, g: Array, position: Array, height: Array, part: Array
) -> tuple[Array, Array]:
    """For each two parts that lie near each other, the most promising pairs of places."""
    reach = 2 * windows.kernel.reach
    # Parts count from 0 in each group, so that a group's result does not depend on the others.
    _, first, which = np.unique(part, return_index=True, return_inverse=True)
    rank = np.argsort(np.lexsort((first, g[first])))
    number = (rank - np.searchsorted(np.sort(g[first]), g[first]))[which]
    found = [np.empty((2, 0), np.int64)]
    # Two parts differ in some bit, so among these is each place's nearest of another part.
    for bit in range(int(number.max()).bit_length()):
        halves = [np.flatnonzero(number >> bit & 1 == side) for side in (0, 1)]
        for own, others in (halves, halves[::-1]):
            search = Search(position[others], g[others], int(g.max()) + 1)
            norms, nearest = search.nearest(position[own], g[own], 2)
            is_near = norms[:, 0] < reach**2
            found.append(np.stack([own[is_near], others[nearest[is_near, 0]]]))
            tied = np.flatnonzero(is_near & (norms[:, 0] == norms[:, 1]))
            for i, j, _ in search.within(position[own[tied]], g[own[tied]], norms[tied, 0]):
                found.append(np.stack([own[tied[i]], others[j]]))
    a, b = np.divmod(np.unique(np.sort(np.hstack(found), axis=0).T @ [len(g), 1]), len(g))
    squares = ((position[a] - position[b]) ** 2).sum(axis=1) / windows.kernel.width**2
    promise = np.log(np.minimum(height[a], height[b])) - squares / 8
    pair = np.minimum(part[a], part[b]).astype(np.int64) << 32 | np.maximum(part[a], part[b])
    order = np.lexsort((-np.round(promise, 6), pair))
    place = np.arange(len(order)) - np.searchsorted(pair[order], pair[order])
    best = order[place < CROSSINGS_TRIED]
    return a[best], b[best]


def _stays_above(windows: Windows, g: Array, start: Array, end: Array, threshold: Array) -> Array:
    """Probes the middle first, then the quarters and so on, since most lines fail early."""
    kernel, holds = windows.kernel, np.ones(len(g), bool)
    probes = np.linalg.norm(end - start, axis=1) / kernel.width * PROBES_IN_A_BANDWIDTH
    pieces = 2
    while len(lines := np.flatnonzero(holds & (probes > pieces // 2))):
        shares = np.arange(1, pieces, 2) / pieces
        line, share = np.repeat(lines, len(shares)), np.tile(shares, len(lines))[:, None]
        places = kernel.moved(start[line], (end - start)[line] * share)
        holds[line[windows.influence(g[line], places) < threshold[line]]] = False
        pieces *= 2
    return holds
