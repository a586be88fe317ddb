"""The cluster ordering of OPTICS, from a sparse graph. docs/optics.md says why that suffices."""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.compiled import compiled
from sqlcluster.compute.placement import only_in_driver
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.interrupts import aside
from sqlcluster.neighbours.compiled_metric import compiled_metric, rounded
from sqlcluster.neighbours.core_distances import neighbourhoods, neighbourhoods_among
from sqlcluster.neighbours.eps_join import eps_join_in_driver
from sqlcluster.neighbours.estimates import expected_pairs
from sqlcluster.neighbours.graphs import pairs_within
from sqlcluster.neighbours.mst.spanning import spanning_forest, spans_in_driver
from sqlcluster.neighbours.sites import SiteFigures, Sites

# One join at max_eps is quickest while a row has up to this many times min_pts neighbours.
MOST_NEIGHBOURHOODS = 20
FEW_PAIRS = 2_000_000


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
    metric, figures = compiled_metric(snapshot), sites.figures(work)
    weighted = sites.has_copies or snapshot.roles.weight is not None
    work.stage("Finding neighbours", 0.1)
    by_join = max_eps < math.inf and not eps_join_in_driver(work, snapshot, side, side)
    if not by_join:
        spans_in_driver(work, snapshot)
    with work.scratch():
        if pairs := _self_join(work, sites, min_pts, max_eps) if by_join else None:
            found = neighbourhoods_among(work, snapshot, pairs, min_pts, weighted=weighted)
        else:
            options = {"weighted": weighted, "by_eps_joins": by_join}
            found = neighbourhoods(work, snapshot, side, side, min_pts, within=max_eps, **options)
        one, other, distance, completes = work.columns(
            "methods/optics/core_neighbourhoods", found=found, within=min(max_eps, 1e300)
        )
        near, within = Pairs(one, other, rounded(metric, distance)), float(rounded(metric, max_eps))
        core = np.where(figures.w >= min_pts, 0, np.inf)
        core[one[completes]] = near.distance[completes]
        work.stage("Connecting neighbourhoods", 0.5)
        forest = spanning_forest(work, sites, figures.g, core, within, pairs)
    work.stage("Ordering", 0.8)
    only_in_driver(work, "The ordering")
    links = Pairs(forest.one.astype(np.int32), forest.other.astype(np.int32), forest.height)
    order, reachability, predecessor = aside(_walk, core, *aside(_steps, core, near, links))
    return Ordering(figures, order, core, reachability, predecessor, near)


def _self_join(work: Workspace, sites: Sites, min_pts: int, max_eps: float) -> Relation | None:
    """None if it would hold far more than the core neighbourhoods. A growing radius finds them."""
    snapshot, side = sites.snapshot, sites.side
    most = max(FEW_PAIRS, MOST_NEIGHBOURHOODS * min_pts * side.count)
    is_sure = side.count**2 <= most or snapshot.supplied
    if not is_sure and expected_pairs(work, snapshot, side, side, max_eps)[0] > most:
        return None
    return work.store("eps_self_join", pairs_within(work, sites, max_eps))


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
