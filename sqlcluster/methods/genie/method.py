"""Genie."""

import numpy as np

from sqlcluster.compute.placement import Execution, only_in_driver, require_memory
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import number, whole_number
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.agnes.cuts import Cut
from sqlcluster.methods.agnes.picture import DENDROGRAM
from sqlcluster.methods.agnes.result import Dendrogram, Hierarchy
from sqlcluster.methods.genie.merging import genie_merges
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.mst.spanning import spanning_forest
from sqlcluster.neighbours.sites import sites_of
from sqlcluster.results.method import Advice, Method

METHOD = Method(
    "Genie", picture=DENDROGRAM, advice=Advice(finer="Lower gini."), follows_shapes=True
)


@hinted
def genie(
    points: Points | object,
    *,
    k: int | None = None,
    gini: float = 0.3,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> Hierarchy:
    """Merge along the spanning tree as single linkage does, but let no small cluster lag behind.

    While the clusters' sizes are more uneven than gini allows, a smallest one must merge next.
    Clusters may have any shape, and outliers do not get clusters of their own.

    Args:
        points: The rows to cluster.
        k: The number of clusters. Default: at the widest gap in the heights of the merges.
        gini: The most that the Gini index of the sizes may be, from 0 to 1. Less gives more even
            clusters, and 1 is single linkage.
        execution: Where the spanning tree is found. auto takes the driver.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        An exact spanning tree, and rows * sqrt(rows) small steps at most.

    Reference:
        Gagolewski, Bartoszuk and Cena, Information Sciences 363, 2016.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.genie(sc.points({"x": [0, 1, 2, 3, 6, 7, 8, 9, 20]}), k=2, gini=0.2)
        >>> found.labels_.tolist()
        [0, 0, 0, 0, 1, 1, 1, 1, 1]
    """
    points, threshold = checked(points), number("gini", gini)
    if threshold > 1:
        raise InputError(f"gini is an index from 0 to 1, not {gini!r}.")
    cut = Cut(None if k is None else whole_number("k", k))
    with running(points, execution) as work:
        sites = sites_of(work, take_snapshot(points, work), 1)
        needed = sites.count * (350 + 32 * sites.snapshot.roles.dimensions)
        require_memory(work, "Genie", needed, "use birch")
        work.stage("Growing the spanning tree", 0.3)
        figures, no_cores = sites.figures(work), np.zeros(sites.count)
        forest = work.once(
            ("forest", sites.table), lambda own: spanning_forest(own, sites, figures.g, no_cores)
        )
        only_in_driver(work, "Ordering the merges")
        merges = genie_merges(forest, figures.g, figures.weight, threshold)
        dendrogram = Dendrogram.on_sites(work, sites, figures, METHOD, merges)
        dendrogram.parameters, dendrogram.values = {"gini": f"{threshold:g}"}, {"gini": threshold}
        return finished(Hierarchy(work, dendrogram, cut), stable_with)
