"""BIRCH."""

from collections.abc import Sequence

from sqlcluster.compute.placement import Execution, require_memory
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.agnes.cuts import cut_of
from sqlcluster.methods.agnes.linkages import MOST_ROWS, linkage_of
from sqlcluster.methods.agnes.picture import DENDROGRAM
from sqlcluster.methods.birch.cf_tree import Shape
from sqlcluster.methods.birch.labelling import ByLeaves
from sqlcluster.methods.birch.result import BirchClustering, GlobalClustering, clustered, update
from sqlcluster.methods.birch.scanning import CfForest
from sqlcluster.methods.kmeans.initialisation import with_means
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.knn_join import MOST_CENTRES
from sqlcluster.results.method import Method

METHOD = Method("BIRCH", ByLeaves, DENDROGRAM, update)


@hinted
def birch(
    points: Points | object,
    *,
    threshold: float | str | None = None,
    k: int | None = None,
    height: float | str | None = None,
    linkage: str | Sequence[float] = "ward",
    min_pts: int | None = None,
    branching: int = 50,
    leaf_size: int | None = None,
    max_leaves: int = 10_000,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> BirchClustering:
    """Sum a table of any size up in small leaf clusters, in one scan, and then merge those.

    Each row takes the cluster of the nearest leaf. With only a threshold, the leaves are the
    clusters; with nothing, the cut is at the widest gap in heights.

    Args:
        points: The rows to cluster.
        threshold: The largest diameter of a leaf. Default: as small as max_leaves allows.
        k: Merge the leaves down to this many clusters.
        height: Make no merge above this.
        linkage: How leaves are merged, as for agnes.
        min_pts: A leaf with fewer rows, or less weight, is an outlier, and its rows are noise.
        branching: The most children of a node.
        leaf_size: The most leaves in one node. Default: branching.
        max_leaves: The budget of a group. Past it, the tree is rebuilt with a larger threshold.
        execution: Where rows find their nearest leaf. auto takes SQL, but the driver on DuckDB
            for more than three columns.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        Rows * branching * log(leaves), and a join of rows and leaves. Python holds only the tree.

    Reference:
        Zhang, Ramakrishnan and Livny, SIGMOD 1996; Lang and Schubert, SISAP 2020.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.birch(sc.points({"x": [0, 0.2, 3, 3.2, 80]}), threshold=0.5, k=2)
        >>> found.leaves.df()["weight"].tolist()
        [2.0, 2.0, 1.0]
        >>> found.add({"x": [81, 1]}).labels.df()["cluster"].tolist()
        [0, 0, 0, 0, 1, 1, 0]
    """
    points = with_means(points, "BIRCH")
    metric, rule = points.metric, linkage_of(linkage)
    cut = cut_of(metric, k, height)
    diameter = 0.0 if threshold is None else metric.on_axes(metric.length("threshold", threshold))
    children = whole_number("branching", branching, 3, 1000)
    entries = children if leaf_size is None else whole_number("leaf_size", leaf_size, 3, 1000)
    most = MOST_CENTRES if rule.name == "ward" else MOST_ROWS
    budget = whole_number("max_leaves", max_leaves, 2, most)
    if (cut.k or 0) > budget:
        raise InputError(f"k is above max_leaves, {budget:,}. Raise that to several times k.")
    least = None if min_pts is None else whole_number("min_pts", min_pts)
    plan = GlobalClustering(METHOD, rule, least)
    with running(points, execution) as work:
        snapshot = take_snapshot(points, work)
        snapshot.require_measurable()
        groups, axes = snapshot.group_count, len(snapshot.axes)
        leaves = min(snapshot.rows, groups * budget) + groups * max(children, entries)
        require_memory(work, "BIRCH", leaves * 64 * (4 + axes), "lower max_leaves")
        forest = CfForest(axes, diameter, Shape(children, entries, budget))
        forest.scan(work, snapshot)
        return finished(clustered(work, snapshot, forest, plan, cut), stable_with)
