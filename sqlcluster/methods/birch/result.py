"""From CF-trees to clusters: outliers, the global clustering of the leaves, and the labels."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.table import Table, own_table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, warn
from sqlcluster.inputs.more_rows import with_more_rows
from sqlcluster.inputs.new_rows import snapshot_alike
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.methods.agnes.cuts import Cut
from sqlcluster.methods.agnes.linkages import Linkage, merges_of_points
from sqlcluster.methods.agnes.result import Dendrogram, Hierarchy
from sqlcluster.methods.agnes.tree import Tree
from sqlcluster.methods.birch.cf_tree import MEAN, WEIGHT, diameters
from sqlcluster.methods.birch.labelling import ByLeaves, LeafCentres
from sqlcluster.methods.birch.scanning import FOLDER, CfForest
from sqlcluster.methods.kmeans.units import unscaling
from sqlcluster.methods.on_sites import nullable
from sqlcluster.neighbours.kdtree_search import spacing
from sqlcluster.neighbours.knn_join import MOST_CENTRES
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Method
from sqlcluster.store.loading import SavedResult


@dataclass(frozen=True)
class GlobalClustering:
    """How the leaves are clustered after the scan."""

    method: Method
    linkage: Linkage
    min_pts: int | None


@dataclass(kw_only=True)
class LeafDendrogram(Dendrogram):
    forest: CfForest
    plan: GlobalClustering
    centres: LeafCentres

    def labeller(self, part: Array, leaf: Array) -> ByLeaves:
        return ByLeaves(self.centres, part, leaf)

    def kept(self, cut: Cut) -> dict[str, Any]:
        plan = {"linkage": self.plan.linkage, "min_pts": self.plan.min_pts}
        return {"forest": self.forest.state(), "cut": cut.values, **plan}


def clustered(
    work: Workspace, snapshot: Snapshot, forest: CfForest, plan: GlobalClustering, cut: Cut
) -> BirchClustering:
    g, features = forest.leaves()
    if len(g) > MOST_CENTRES:
        raise InputError(
            f"All groups together have {len(g):,} leaves, and the limit is {MOST_CENTRES:,}. "
            "Lower max_leaves."
        )
    metric, places, weight = snapshot.metric, features[:, MEAN:], features[:, WEIGHT]
    threshold = max([forest.threshold, *(tree.threshold for tree in forest.trees.values())])
    shown = metric.show_length(metric.off_axes(threshold))
    if 0 < forest.threshold < threshold:
        warn(f"The tree outgrew max_leaves, so the threshold rose to {shown}.")

    work.stage("Labelling rows", 0.6)
    centres = LeafCentres(g, places, 0.75 * (threshold or _spacing(places)))
    located = centres.locate(work, snapshot)
    site, count = work.columns(FOLDER + "sizes", located=located)
    rows = np.bincount(site, count, len(g))

    work.stage("Clustering the leaves", 0.9)
    kept = weight >= (plan.min_pts or 0)
    edges = merges_of_points(places[kept], g[kept], weight[kept], plan.linkage)
    tree = Tree.of(g[kept], weight[kept], rows[kept], edges)
    is_merged = bool(cut.values) or not forest.threshold
    outliers = {"min_pts": plan.min_pts} if plan.min_pts else {}
    dendrogram = LeafDendrogram(
        work,
        snapshot,
        plan.method,
        tree,
        work.render(FOLDER + "members", snapshot=snapshot, located=located),
        np.where(kept, np.cumsum(kept) - 1, -1),
        weight,
        lambda _: lambda left, right: cdist(places[left], places[right]),
        noun="leaf cluster",
        parameters={
            "threshold": shown + " (raised)" * (threshold > forest.threshold),
            "leaves": f"{len(g):,}",
            **{name: f"{value:,}" for name, value in outliers.items()},
            **({"linkage": plan.linkage.name} if is_merged else {}),
        },
        values={"threshold": metric.off_axes(threshold), "leaves": len(g), **outliers},
        centres=centres,
        forest=forest,
        plan=plan,
    )
    return BirchClustering(work, dendrogram, cut if is_merged else Cut(own=tree.leaves_in))


def _spacing(places: Array) -> float:
    return float(np.median(spacing(places, places[::16]))) if len(places) > 1 else 1.0


class BirchClustering(Hierarchy):
    """A `Hierarchy` over the leaves of a CF-tree, which can take more rows."""

    _dendrogram: LeafDendrogram

    @own_table
    def leaves(self) -> Table:
        """A row for each `leaf`: its `cluster`, `weight`, centre and `diameter`.

        An outlier has no number.
        """
        dendrogram, snapshot = self._dendrogram, self._state.snapshot
        g, features = dendrogram.forest.leaves()
        places, names = features[:, MEAN:], [f"axis {axis}" for axis in range(len(snapshot.axes))]
        with self._state.work.working("Describing the leaves"):
            back = unscaling(self._state.work, snapshot, max(snapshot.group_count, 1))
            cluster = self._state.clusters_of(self._part).astype(np.int32)
        if back is not None:
            places = back[0][g] + back[1][g] * places
            names = [f.shown for f in snapshot.roles.values]
        centre = {f"at{axis}": places[:, axis].copy() for axis in range(len(names))}
        columns = {
            "g": g,
            "leaf": nullable(np.append(dendrogram.tree.local, -1)[dendrogram.leaf]),
            "label": cluster,
            "weight": dendrogram.weight.copy(),
            **centre,
            "diameter": np.array([snapshot.metric.off_axes(d) for d in diameters(features)]),
        }
        shown = {"label": "cluster", **dict(zip(centre, names, strict=True))}
        return self._state.from_arrays("leaves", columns, ["leaf", *centre], shown)

    def add(self, source: object) -> BirchClustering:
        """The clusters of these rows and more. Only the new ones are scanned into the tree.

        Args:
            source: Anything that `points` takes, with the same id, columns, groups and weight.
        """
        forest = copy.deepcopy(self._dendrogram.forest)
        with self._state.work.branch().kept_on_success("Reading the points") as work:
            work.execution = self._state.work.execution
            both, new = with_more_rows(work, self._state.snapshot, self._state.rows.select, source)
            forest.scan(work, new)
            cut = replace(self._cut, own=None)
            return clustered(work, both, forest, self._dendrogram.plan, cut)


def update(work: Workspace, saved: SavedResult, name: str) -> Clustering:
    state = saved.stored.definition["state"]
    snapshot = snapshot_alike(work, saved.snapshot, saved.points_now())
    forest, (linkage, coefficients) = CfForest.restored(state["forest"]), state["linkage"]
    forest.scan(work, saved.added_since(work, snapshot))
    plan = GlobalClustering(saved.method, Linkage(linkage, tuple(coefficients)), state["min_pts"])
    return clustered(work, snapshot, forest, plan, Cut(**state["cut"]))
