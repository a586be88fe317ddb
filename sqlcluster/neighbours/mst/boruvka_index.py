"""Borůvka's rounds on sets and sparse rows, through their inverted index."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.inverted_index import InvertedIndex
from sqlcluster.neighbours.mst.forest import Edges, Forest
from sqlcluster.neighbours.shortlists import NOBODY
from sqlcluster.neighbours.sparse_vectors import SparseVectors


def boruvka_on_index(
    snapshot: Snapshot, vectors: SparseVectors, forest: Forest, core: Array, within: float
) -> None:
    takes_part = np.isfinite(core)
    index = InvertedIndex(snapshot, vectors, np.flatnonzero(takes_part))
    # Each site's lowest edge out of its tree, which holds until the two are one tree.
    height, other = np.zeros(len(core)), np.arange(len(core))
    while len(
        asking := np.flatnonzero(
            forest.outside_largest(takes_part) & (height <= within) & (other != NOBODY)
        )
    ):
        part = forest.part
        is_stale = part[other[asking]] == part[asking]
        best = np.full(len(core), np.inf)
        np.minimum.at(best, part[asking[~is_stale]], height[asking[~is_stale]])
        # A site's next edge is no lower than its last, so most cannot beat their tree's best.
        stale = asking[is_stale & (height[asking] <= best[part[asking]])]
        found = index.nearest(stale, 1, part, core)
        height[stale], other[stale] = found.distance[:, 0], found.other[:, 0]
        asking = asking[(other[asking] != NOBODY) & (height[asking] <= within)]
        asking = asking[part[other[asking]] != part[asking]]
        ends = np.minimum(asking, other[asking]), np.maximum(asking, other[asking])
        order = np.lexsort((ends[1], ends[0], height[asking]))
        lowest = order[np.unique(part[asking[order]], return_index=True)[1]]
        if not forest.grow(Edges(height[asking], *ends).take(lowest)):
            return
