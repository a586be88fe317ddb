"""AGNES."""

from collections.abc import Sequence

import numpy as np

from sqlcluster.compute.placement import require_memory
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.metrics.geometric import Euclidean
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.agnes.cuts import cut_of
from sqlcluster.methods.agnes.linkages import (
    MOST_ROWS,
    OF_CENTRES,
    Linkage,
    in_each_group,
    linkage_of,
    merges_of,
    merges_of_points,
)
from sqlcluster.methods.agnes.picture import DENDROGRAM
from sqlcluster.methods.agnes.result import Dendrogram, Hierarchy
from sqlcluster.methods.on_sites import all_sites
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.matrices import Distances
from sqlcluster.neighbours.mst.forest import Edges
from sqlcluster.neighbours.mst.spanning import spanning_forest
from sqlcluster.neighbours.positions import fetch_positions
from sqlcluster.neighbours.sites import SiteFigures, Sites, sites_of
from sqlcluster.results.method import Method

METHOD = Method("AGNES", picture=DENDROGRAM)


@hinted
def agnes(
    points: Points | object,
    *,
    linkage: str | Sequence[float] | None = None,
    k: int | None = None,
    height: float | str | None = None,
    max_size: int | None = None,
    stable_with: str | None = None,
) -> Hierarchy:
    """Merge the two nearest clusters again and again, from single rows up to one tree.

    Clusters are cut from the tree by k, height or max_size, or else at the widest gap in heights.

    Args:
        points: The rows to cluster: up to 20,000 different ones in a group, but any number with
            single or ward linkage.
        linkage: single, complete, average, weighted, centroid, median or ward; or Lance and
            Williams' coefficients a_i,a_j,b,c. Default: ward for Euclidean distance, or else
            average.
        k: Stop merging at this many clusters.
        height: Make no merge above this.
        max_size: Make no cluster of more rows, or weight.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        All pairs of rows. Single and Ward linkage take near rows * log(rows) in a few columns.

    Reference:
        Kaufman and Rousseeuw 1990; Lance and Williams 1967; Müllner 2011.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.agnes(sc.points({"x": [0, 1, 5, 7, 20]}), linkage="single", k=2)
        >>> found.merges.df()["height"].tolist()
        [1.0, 2.0, 4.0, 13.0]
        >>> found.cut(height=3).labels.df()["cluster"].tolist()
        [0, 0, 1, 1, 2]
    """
    points = checked(points)
    metric = points.metric
    usual = "ward" if isinstance(metric, Euclidean) and not metric.sphere else "average"
    rule = linkage_of(usual if linkage is None else linkage)
    cut = cut_of(metric, k, height, max_size)
    if rule.name in OF_CENTRES and not isinstance(metric, Euclidean):
        raise InputError(
            f"{rule.name.title()} linkage measures between means, which {metric.name} distance "
            "does not have. Use average, complete, weighted or single linkage."
        )
    with running(points) as work:
        snapshot = take_snapshot(points, work)
        if rule.name in ("single", "ward"):
            sites = sites_of(work, snapshot, 1)
            needed = sites.count * (300 + 32 * snapshot.roles.dimensions)
            require_memory(work, f"{rule.name.title()} linkage", needed, "use birch")
        else:
            title, instead = f"AGNES with {rule.name} linkage", "ward or single linkage, or birch"
            sites = all_sites(work, snapshot, title, MOST_ROWS, instead, 1.5)
        work.stage("Merging clusters", 0.3)
        figures = sites.figures(work)
        edges = _merges(work, sites, figures, rule)
        dendrogram = Dendrogram.on_sites(work, sites, figures, METHOD, edges)
        dendrogram.parameters = {"linkage": rule.name}
        return finished(Hierarchy(work, dendrogram, cut), stable_with)


def _merges(work: Workspace, sites: Sites, figures: SiteFigures, rule: Linkage) -> Edges:
    if rule.name == "single":
        return spanning_forest(work, sites, figures.g, np.zeros(sites.count))
    if rule.name in OF_CENTRES:
        sites.snapshot.require_measurable()
        points = fetch_positions(work, sites.snapshot, sites.side, ordered=True).coordinates
        return merges_of_points(points, figures.g, figures.weight, rule)
    distances = Distances(work, sites)
    return in_each_group(
        figures.g, lambda own: merges_of(distances.condensed(own), figures.weight[own], rule)
    )
