"""The definitions, computed from all pairs with nothing from the package."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components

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
