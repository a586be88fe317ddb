"""The kNN join and the eps-join of sites, as graphs in the driver."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.interrupts import aside
from sqlcluster.neighbours.compiled_metric import compiled_metric, rounded
from sqlcluster.neighbours.eps_join import eps_neighbours
from sqlcluster.neighbours.knn_join import nearest_neighbours
from sqlcluster.neighbours.sites import Sites

FOLDER = "neighbours/driver/"


class Links(NamedTuple):
    """In the order of their ends."""

    one: Array
    other: Array
    distance: Array

    def reach(self, count: int) -> Array:
        """Each site's mean distance along its links."""
        mean: Array = np.bincount(self.one, self.distance, count) / np.bincount(
            self.one, minlength=count
        ).clip(1)
        return mean

    def matrix(self, values: Array, count: int) -> csr_matrix:
        return csr_matrix((values, (self.one, self.other)), shape=(count, count))


def links_of(work: Workspace, sites: Sites, pairs: str) -> Links:
    """From a query of `one`, `other` and `distance`."""
    one, other, distance = work.columns(FOLDER + "links", pairs=pairs)
    order = aside(np.argsort, one * sites.count + other)
    return Links(
        one[order], other[order], rounded(compiled_metric(sites.snapshot), distance[order])
    )


def nearest_links(work: Workspace, sites: Sites, k: int) -> Links:
    """From each site to its k nearest."""
    side = sites.side
    k = min(k, max(sites.count, 1))

    def search(own: Workspace) -> Links:
        return links_of(own, sites, nearest_neighbours(own, sites.snapshot, side, side, k))

    return work.once(("links", sites.table, k), search)


def pairs_within(work: Workspace, sites: Sites, eps: float) -> str:
    """A query for `links_of`, with each pair once."""
    side = sites.side
    return eps_neighbours(work, sites.snapshot, side, side, eps, once=True)
