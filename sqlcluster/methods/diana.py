"""DIANA."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled, interruptible, twin_of
from sqlcluster.compute.halting import Halt
from sqlcluster.compute.sums import in_order
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.agnes.cuts import cut_of
from sqlcluster.methods.agnes.linkages import MOST_ROWS, in_each_group
from sqlcluster.methods.agnes.picture import DENDROGRAM
from sqlcluster.methods.agnes.result import Dendrogram, Hierarchy
from sqlcluster.methods.on_sites import all_sites
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.matrices import Distances
from sqlcluster.neighbours.mst.forest import Edges
from sqlcluster.results.method import Method

METHOD = Method("DIANA", picture=DENDROGRAM)


@hinted
def diana(
    points: Points | object,
    *,
    k: int | None = None,
    height: float | str | None = None,
    max_size: int | None = None,
    stable_with: str | None = None,
) -> Hierarchy:
    """Split the widest cluster again and again, from all rows down to single ones.

    The most distant row starts a splinter group, and rows follow while they are nearer to it. A
    split's height is its cluster's diameter. With no limit, the cut is at the widest gap in
    heights.

    Args:
        points: The rows to cluster: up to 20,000 different ones in a group.
        k: Stop splitting at this many clusters.
        height: Split every cluster whose diameter is above this.
        max_size: Split every cluster of more rows, or weight.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        All pairs of rows, held as a matrix, and a pass over a cluster's pairs for each split.

    Reference:
        Macnaughton-Smith and others 1964; Kaufman and Rousseeuw 1990.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.diana(sc.points({"x": [0, 1, 5, 7, 20]}), k=3)
        >>> found.labels.df()["cluster"].tolist(), round(found.coefficient, 2)
        ([0, 0, 1, 1, 2], 0.74)
    """
    points = checked(points)
    cut = cut_of(points.metric, k, height, max_size)
    with running(points) as work:
        snapshot = take_snapshot(points, work)
        sites = all_sites(work, snapshot, "DIANA", MOST_ROWS, "agnes with ward linkage, or birch")
        work.stage("Splitting clusters", 0.3)
        distances = Distances(work, sites)
        figures = distances.figures

        def merges(own: Array) -> Edges:
            splits = Edges(*_splits(distances.between(own, own), figures.weight[own]))
            return splits.take(np.argsort(-splits.height, kind="stable")[::-1])

        edges = in_each_group(figures.g, merges)
        dendrogram = Dendrogram.on_sites(work, sites, figures, METHOD, edges)
        return finished(Hierarchy(work, dendrogram, cut), stable_with)


@interruptible(lambda matrix, weight: matrix.size * 50)
def _splits(halt: Halt, matrix: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Each cluster's diameter and a member of either side, parents before their children."""
    count = len(weight)
    height = np.empty(count - 1)
    one, other = np.empty(count - 1, np.int64), np.empty(count - 1, np.int64)
    members, spans = np.arange(count), [(0, count)]
    for split in range(count - 1):
        start, stop = spans[split]
        own = members[start:stop].copy()
        height[split], has_left = _splinter(halt, matrix, own, weight[own])
        if halt[0]:
            break
        middle = start + int(has_left.sum())
        place, later = start, middle
        for i in range(len(own)):
            members[place if has_left[i] else later] = own[i]
            place, later = place + has_left[i], later + (not has_left[i])
        one[split], other[split] = members[start], members[middle]
        for span in ((start, middle), (middle, stop)):
            if span[1] - span[0] > 1:
                spans.append(span)
    return height, one, other


@compiled
def _splinter(halt: Halt, matrix: Array, own: Array, w: Array) -> tuple[float, Array]:
    """The diameter, and who leaves. A row's copies leave with it."""
    to_all, to_left, diameter = np.zeros(len(own)), np.zeros(len(own)), 0.0
    for i in range(len(own)):
        row, total = matrix[own[i]], 0.0
        for j in range(len(own)):
            distance = row[np.uintp(own[j])]
            total, diameter = total + w[j] * distance, max(diameter, distance)
        to_all[i] = total
    has_left, whole, gone = np.zeros(len(own), np.bool_), w.sum(), 0.0
    for _ in range(len(own) - 1):
        best, most = -1, 0.0 if gone else -1.0
        for i in range(len(own)):
            if not has_left[i]:
                pull = (to_all[i] - to_left[i]) / (whole - gone - min(w[i], 1.0))
                pull -= to_left[i] / gone if gone else 0.0
                # Rounding must not decide between equal pulls.
                if pull > most + 1e-12 * diameter or (best < 0 and not gone):
                    best, most = i, pull
        if best < 0 or halt[0]:
            break
        has_left[best], gone = True, gone + w[best]
        for i in range(len(own)):
            to_left[i] += w[best] * matrix[own[best], own[i]]
    return diameter, has_left


@twin_of(_splinter)
def _splinter_in_numpy(halt: Halt, matrix: Array, own: Array, w: Array) -> tuple[float, Array]:
    to_all, to_left, diameter = np.zeros(len(own)), np.zeros(len(own)), 0.0
    for first in range(0, len(own), 32):
        band = matrix.take(own[first : first + 32, None] * len(matrix) + own)
        diameter = max(diameter, band.max())
        band *= w[first : first + 32, None]
        band[0] += to_all
        to_all = band.sum(axis=0)  # In order, down the columns of a symmetric matrix.
    whole, gone, itself, has_left = in_order(w), 0.0, np.minimum(w, 1.0), np.zeros(len(own), bool)
    for _ in range(len(own) - 1):
        pull = (to_all - to_left) / (whole - gone - itself)
        if gone:
            pull -= to_left / gone
        pull[has_left] = -np.inf
        best, most = int(pull.argmax()), 0.0 if gone else -1.0
        # Only with an earlier pull within the margin does the order of the rows matter.
        if best and pull[:best].max() + 1e-12 * diameter >= pull[best]:
            best = -1
            for i, own_pull in enumerate(pull.tolist()):
                if own_pull > most + 1e-12 * diameter or (best < 0 and not gone):
                    best, most = i, own_pull
        if (gone and (best < 0 or pull[best] <= 1e-12 * diameter)) or halt[0]:
            break
        has_left[best], gone = True, gone + w[best]
        to_left += w[best] * matrix[own[best]][own]
    return diameter, has_left
