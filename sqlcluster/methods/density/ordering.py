"""The cluster ordering of OPTICS, from a sparse graph. docs/optics.md says why that suffices."""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sqlcluster.engines.workspace import Workspace
from sqlcluster.interrupts import aside
from sqlcluster.neighbours.compiled import compiled
from sqlcluster.neighbours.cores import neighbourhoods
from sqlcluster.neighbours.positions import Array
from sqlcluster.neighbours.ruler import rounded, ruler_for
from sqlcluster.neighbours.sites import SiteFigures, Sites
from sqlcluster.neighbours.spanning import spanning_forest


class Pairs(NamedTuple):
    one: Array
    other: Array
    distance: Array


@dataclass(frozen=True)
class Ordering:
    """Arrays by site, but for `order`. An undefined distance is infinite."""

    figures: SiteFigures
    order: Array
    core: Array
    reachability: Array
    predecessor: Array
    # Each site's core neighbourhood.
    near: Pairs


def ordering_of(work: Workspace, sites: Sites, min_pts: int, max_eps: float) -> Ordering:
    snapshot, side = sites.snapshot, sites.side
    ruler, figures = ruler_for(snapshot), sites.figures(work)
    weighted = sites.has_copies or snapshot.roles.weight is not None
    work.stage("Finding neighbours", 0.1)
    with work.scratch():
        found = neighbourhoods(
            work, snapshot, side, side, min_pts, weighted=weighted, within=max_eps
        )
        one, other, distance, completes = work.columns(
            "methods/density/optics/near", found=found, within=min(max_eps, 1e300)
        )
    near, within = Pairs(one, other, rounded(ruler, distance)), float(rounded(ruler, max_eps))
    core = np.where(figures.w >= min_pts, 0, np.inf)
    core[one[completes]] = near.distance[completes]

    work.stage("Connecting neighbourhoods", 0.5)
    forest = spanning_forest(work, sites, figures.g, core, within)
    work.stage("Ordering", 0.8)
    links = Pairs(forest.one.astype(np.int32), forest.other.astype(np.int32), forest.height)
    order, reachability, predecessor = aside(_walk, core, *aside(_steps, core, near, links))
    return Ordering(figures, order, core, reachability, predecessor, near)


@compiled
def _steps(core: Array, near: Pairs, links: Pairs) -> tuple[Array, Array, Array]:
    """Where each core site can go, and at what reachability. Its steps lie between two `ends`."""
    ends = np.zeros(len(core) + 2, np.int64)
    target, reach = np.empty(0, np.int32), np.empty(0)
    for filling in (0, 1):
        for pairs in (near, links):
            for pair, distance in enumerate(pairs.distance):
                p, q = pairs.one[pair], pairs.other[pair]
                for back in (0, 1):
                    # A step back to a site within the core distance is among the site's own.
                    if core[p] < np.inf and not (back and distance < core[p]):
                        if filling:
                            target[ends[p + 1]], reach[ends[p + 1]] = q, max(distance, core[p])
                        ends[p + 2 - filling] += 1
                    p, q = q, p
        if not filling:
            ends = np.cumsum(ends)
            target, reach = np.empty(ends[-1], np.int32), np.empty(ends[-1])
    return ends, target, reach


@compiled
def _walk(core: Array, ends: Array, target: Array, reach: Array) -> tuple[Array, Array, Array]:
    """Always go on to the site of least reachability, and of those to the first."""
    count = len(core)
    order, done = np.empty(count, np.int64), np.zeros(count, np.bool_)
    reachability, predecessor = np.full(count, np.inf), np.full(count, -1)
    seeds, position = [(np.inf, 0) for _ in range(0)], 0
    for start in range(count):
        heapq.heappush(seeds, (np.inf, start))
        while seeds:
            site = heapq.heappop(seeds)[1]
            if done[site]:
                continue
            done[site], order[position] = True, site
            position += 1
            for step in range(ends[site], ends[site + 1]):
                q = target[step] + 0  # Widened, as the heap's entries are.
                if reach[step] < reachability[q] and not done[q]:
                    reachability[q], predecessor[q] = reach[step], site
                    heapq.heappush(seeds, (reach[step], q))
    return order, reachability, predecessor
