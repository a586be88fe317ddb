"""Widens a chosen eps until the clusters hold steady. Without noise, the knee tears them apart."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.graphs import Links, nearest_links
from sqlcluster.neighbours.knee import rounded_up
from sqlcluster.neighbours.sites import sites_of

# A sample would have other gaps than its table, so this is only for small ones.
FEWEST_ROWS, MOST_ROWS, LEAST_NEIGHBOURS = 50, 20_000, 20
# Six steps double eps. A plateau lasts for SPAN of them.
STEPS, SPAN = 16, 2
# In nats of the clusters' sizes: what a plateau may lose, and what it must keep.
MOST_LOSS, LEAST_ENTROPY = 0.03, 0.3


def at_plateau(work: Workspace, snapshot: Snapshot, knee: float, min_pts: int) -> float:
    roles = snapshot.roles
    is_plain = not (roles.groups or roles.time or roles.weight) and min_pts <= 5 * LEAST_NEIGHBOURS
    is_small = FEWEST_ROWS <= snapshot.rows - snapshot.skipped <= MOST_ROWS
    if not (snapshot.has_shape and is_plain and is_small):
        return knee
    with work.scratch():
        sites = sites_of(work, snapshot, 1)
        copies = sites.figures(work).copies
        links = nearest_links(work, sites, max(min_pts, LEAST_NEIGHBOURS))
    radii = [knee, *(rounded_up(knee * 2 ** (step / 6)) for step in range(1, STEPS))]
    entropies = [_entropy(links, copies, radius, min_pts) for radius in radii]
    for radius, now, later in zip(radii, entropies, entropies[SPAN:], strict=False):
        if later > LEAST_ENTROPY and now - later < MOST_LOSS:
            return radius
    return knee


def _entropy(links: Links, copies: Array, eps: float, min_pts: int) -> float:
    """Of the clusters of core points, as far as these links join them."""
    near, count = links.distance <= eps, len(copies)
    is_core = copies + np.bincount(links.one, copies[links.other] * near, count) >= min_pts
    joined = links.matrix(near & is_core[links.one] & is_core[links.other], count)
    joined.eliminate_zeros()
    sizes = np.bincount(connected_components(joined, directed=False)[1], copies * is_core)
    shares = sizes[sizes > 0] / max(sizes.sum(), 1)
    return round(float(-(shares * np.log(shares)).sum()), 9)
