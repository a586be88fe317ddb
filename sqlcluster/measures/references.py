"""Rows with no structure, to hold real ones against."""

import numpy as np

from sqlcluster.compute.arrays import Array


def own_stream(seed: int) -> np.random.Generator:
    """Rows that a user drew with NumPy and the same seed must not come up again as references."""
    return np.random.default_rng([seed, 0x5C1])


def uniform_in(
    low: Array, high: Array, count: int, random: np.random.Generator, is_map: bool = False
) -> Array:
    """On a map, uniform by area."""
    shares = random.random((count, len(low)))
    rows: Array = low + shares * (high - low)
    if is_map:
        south, north = np.sin(np.radians([low[0], high[0]]))
        rows[:, 0] = np.degrees(np.arcsin(south + shares[:, 0] * (north - south)))
    return rows


def uniform_like(points: Array, random: np.random.Generator) -> Array:
    """In the box along the principal axes, so that a slanted cloud is not taken for structure."""
    centred = points - points.mean(axis=0)
    turned = centred @ np.linalg.eigh(centred.T @ centred)[1]
    # An axis has no direction of its own, so fix one.
    turned *= np.where(turned[np.abs(turned).argmax(axis=0), np.arange(turned.shape[1])] < 0, -1, 1)
    return uniform_in(turned.min(axis=0), turned.max(axis=0), len(points), random)
