"""The merges of weighted points under any linkage, for all groups."""

from collections.abc import Callable

from scipy.spatial.distance import pdist

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.interrupts import aside
from sqlcluster.methods.agnes.dendrogram import from_site, together
from sqlcluster.methods.agnes.linkages import Linkage, merges_of
from sqlcluster.methods.agnes.ward import ward_merges
from sqlcluster.neighbours.mst.forest import Edges


def in_each_group(g: Array, merges: Callable[[Array], Edges]) -> Edges:
    """`merges` takes a group's leaves, and numbers them from 0."""
    return together([from_site(int(own[0]), merges(own)) for own in runs_of(g) if len(own) > 1])


def merges_of_points(points: Array, g: Array, weight: Array, linkage: Linkage) -> Edges:
    """By Euclidean distance."""
    if linkage.name == "ward":
        return ward_merges(points, g, weight)
    return in_each_group(g, lambda own: merges_of(aside(pdist, points[own]), weight[own], linkage))
