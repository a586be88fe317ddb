"""Thousands of centres: found through a k-d tree, and drawn many at a time."""

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.methods.kmeans.passes import Centres, label_rows
from sqlcluster.methods.kmeans.rows import Block, taken
from sqlcluster.methods.kmeans.space import SQUARED
from sqlcluster.neighbours.kdtree_search import Search

# Past this many, k-means++ draws only the first few singly, and no centre is swapped.
MANY_CENTRES, DRAWN_SINGLY = 1000, 100
# A round adds this share of the centres so far, and chooses them from this many times as many.
GROWTH, CANDIDATES = 1 / 8, 4


def repays_a_tree(model: Centres) -> bool:
    _, k, axes = model.places.shape
    is_many = k > 500 * 1.6 ** min(axes, 30)
    return bool(is_many and (model.kinds == SQUARED).all() and (model.factors == 1).all())


def labelled_by_tree(block: Block, model: Centres, threads: int | None) -> tuple[Array, Array]:
    """Each row's centre and its cost, exactly as `label_rows` gives them."""
    g, j = np.nonzero(np.arange(model.places.shape[1]) < model.k_of[:, None])
    search = Search(model.places[g, j], g, len(model.k_of))
    costs, found = search.nearest(block.values.T, block.g, 2, threads)
    label, cost = np.append(j, 0)[found[:, 0]], costs[:, 0].copy()
    # A tie goes to the first centre, which the tree does not know.
    tied = np.flatnonzero(costs[:, 1] == cost)
    first = np.empty(len(tied), np.int64)
    label_rows(taken(block, tied), 0, len(tied), model, first, np.empty(len(tied)))
    label[tied] = first
    return label, cost
