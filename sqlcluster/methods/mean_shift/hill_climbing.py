"""From seeds to modes. The window's mean is always uphill (Comaniciu and Meer 2002)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.methods.mean_shift.windows import Windows
from sqlcluster.neighbours.kdtree_search import Search

# Past this many cells, those that were visited are forgotten. That costs time only.
MOST_VISITED = 3_000_000


class Limits(NamedTuple):
    max_iter: int
    # In bandwidths: a shorter step ends the climb.
    tol: float


@dataclass(frozen=True)
class Modes:
    g: Array
    position: Array
    # The weight in the window there.
    influence: Array
    # For each seed, the mode that it reached.
    reached: Array
    # How many climbs max_iter cut short.
    unfinished: int


def climb(
    windows: Windows, g: Array, seeds: Array, limits: Limits, side: float, same_mode: float
) -> Modes:
    """A seed that enters a cell of this `side` follows the one that crossed it first."""
    position, leader = seeds.copy(), list(range(len(g)))
    climbing = np.arange(len(g))
    visited: dict[bytes, int] = {}
    for _ in range(limits.max_iter):
        if not len(climbing):
            break
        moved = windows.shifted(g[climbing], position[climbing])
        step = np.linalg.norm(moved - position[climbing], axis=1)
        position[climbing] = moved
        climbing = climbing[step > limits.tol * windows.kernel.width]
        cells = np.floor(position[climbing] / side) if side else position[climbing]
        climbing = _still_leading(climbing, _as_keys(g[climbing], cells), visited, leader)

    ends, end_of = np.unique([_root(leader, seed) for seed in range(len(g))], return_inverse=True)
    ends = ends.astype(np.int64)
    influence = windows.influence(g[ends], position[ends])
    highest = _highest_near(g[ends], position[ends], influence, same_mode)
    modes, mode_of = np.unique(highest, return_inverse=True)
    tops = ends[modes]
    return Modes(g[tops], position[tops], influence[modes], mode_of[end_of], len(climbing))


def _as_keys(g: Array, cells: Array) -> list[bytes]:
    rows = np.column_stack([g, cells + 0.0])
    keys: list[bytes] = rows.view(f"V{8 * rows.shape[1]}").ravel().tolist()
    return keys


def _root(leader: list[int], seed: int) -> int:
    while leader[seed] != seed:
        leader[seed] = leader[leader[seed]]
        seed = leader[seed]
    return seed


def _still_leading(
    seeds: Array, cells: list[bytes], visited: dict[bytes, int], leader: list[int]
) -> Array:
    if len(visited) > MOST_VISITED:
        visited.clear()
    leading = []
    for seed, cell in zip(seeds.tolist(), cells, strict=True):
        first = visited.setdefault(cell, seed)
        if first != seed:
            leader[seed] = _root(leader, first)
        if leader[seed] == seed:
            leading.append(seed)
    return np.array(leading, np.int64)


def _highest_near(g: Array, ends: Array, influence: Array, radius: float) -> Array:
    """From the highest down, each end that is still free takes the free ones near it."""
    taken_by = np.full(len(g), -1)
    search, limit = Search(ends, g), radius * radius
    alone = search.nearest(ends, g, 2)[0][:, 1] > limit
    taken_by[alone] = np.flatnonzero(alone)
    # Heights that differ only by rounding are equal, and go by their first seed.
    fraction, exponent = np.frexp(influence)
    order = np.argsort(-np.ldexp(np.round(fraction * 2**26), exponent), kind="stable")
    for end in order[~alone[order]]:
        if taken_by[end] < 0:
            [(_, near, _)] = search.within(ends[[end]], g[[end]], limit)
            taken_by[near[taken_by[near] < 0]] = end
    return taken_by
