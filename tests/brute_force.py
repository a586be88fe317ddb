"""The definitions, computed from all pairs with nothing from the package."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

EARTH_RADIUS = 6_371_008.8


def _haversine(a, b):
    north, east = (math.sin(math.radians(p - q) / 2) for p, q in zip(a, b, strict=True))
    cosines = math.cos(math.radians(a[0])) * math.cos(math.radians(b[0]))
    return 2 * EARTH_RADIUS * math.asin(min(1, math.sqrt(north * north + cosines * (east * east))))


def distances(points, metric="euclidean"):
    points = np.asarray(points, float).reshape(len(points), -1)
    if metric == "haversine":
        return np.array([[_haversine(a, b) for b in points.tolist()] for a in points.tolist()])
    total = np.zeros((len(points), len(points)))
    with np.errstate(over="ignore"):
        for column in points.T:
            gap = np.abs(column[:, None] - column[None, :])
            if metric == "chebyshev":
                total = np.maximum(total, gap)
            else:
                total += gap * gap if metric == "euclidean" else gap
    return np.sqrt(total) if metric == "euclidean" else total


def renumbered(labels):
    """Clusters numbered in the order of their first rows. Noise and None stay."""
    numbers = {}
    return [
        label if label is None or label < 0 else numbers.setdefault(label, len(numbers))
        for label in labels
    ]


def dbscan(distance, eps, min_pts, weights=None):
    """Clusters and roles for rows that stand in the order of their ids."""
    near = distance <= eps
    core = near @ (np.ones(len(near)) if weights is None else np.asarray(weights)) >= min_pts
    part = connected_components(near & core & core[:, None], directed=False)[1]
    nearest = np.where(near & core, distance, np.inf).argmin(axis=1)
    reached = (near & core).any(axis=1)
    cluster = np.where(core, part, np.where(reached, part[nearest], -1))
    role = np.where(core, "core", np.where(reached, "border", "noise"))
    return renumbered(cluster.tolist()), role.tolist()


def core_distances(distance, min_pts):
    return (
        np.sort(distance, axis=1)[:, min_pts - 1]
        if len(distance) >= min_pts
        else np.full(len(distance), np.inf)
    )


def hdbscan(distance, min_pts, least, most=np.inf):
    """Clusters by excess of mass, from the components at every level. No distance may be 0."""
    core = core_distances(distance, min_pts)
    reach = np.maximum(distance, np.maximum(core, core[:, None]))
    levels = minimum_spanning_tree(reach).data

    def best(rows, birth, is_root):
        """The greatest stability within these rows, and the clusters that have it."""
        left, stability, large = rows, 0.0, [rows]
        for level in np.unique(levels[levels * birth < 1 - 1e-12])[::-1]:
            part = connected_components(reach[np.ix_(left, left)] < level, directed=False)[1]
            large = [left[part == p] for p in np.flatnonzero(np.bincount(part) >= least)]
            staying = large[0] if len(large) == 1 else []
            stability += (len(left) - len(staying)) * (1 / level - birth)
            if len(large) != 1:
                break
            left = staying
        beneath = [best(piece, 1 / level, False) for piece in large]
        theirs = sum(total for total, _ in beneath)
        if is_root or len(rows) > most or theirs > stability * (1 + 1e-12):
            return theirs, [cluster for _, chosen in beneath for cluster in chosen]
        return stability, [rows]

    labels = np.full(len(distance), -1)
    for number, rows in enumerate(best(np.arange(len(distance)), 0.0, True)[1]):
        labels[rows] = number
    return renumbered(labels.tolist())


def window(points, at, bandwidth, kernel):
    """What each point weighs at each of these places."""
    squares = ((at[:, None] - points) ** 2).sum(axis=2) / bandwidth**2
    return np.exp(-squares / 2) if kernel == "gaussian" else (squares <= 1).astype(float)


def climbed(points, bandwidth, kernel, steps=3000):
    """Where each point ends, by mean shift on all points."""
    at = points.copy()
    for _ in range(steps):
        weights = window(points, at, bandwidth, kernel)
        at, before = weights @ points / weights.sum(axis=1, keepdims=True), at
        if np.abs(at - before).max() < 1e-10:
            break
    return at
