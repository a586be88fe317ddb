"""HDBSCAN."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import Execution, only_in_driver
from sqlcluster.engines.table import Table, own_table
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.inputs.arguments import one_of, whole_number
from sqlcluster.inputs.points import Points, checked, fetching_vectors
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.hdbscan.condensed_tree import (
    CondensedTree,
    condense_tree,
    excess_of_mass,
    glosh,
    joined_within,
)
from sqlcluster.methods.hdbscan.mutual_reachability import mutual_reachability, on_approximate_graph
from sqlcluster.methods.hdbscan.picture import TREE
from sqlcluster.methods.on_sites import census_of, nullable, size_or_auto, usual_cluster_size
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.approximate import recall_in_words, repays_approximation
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Advice, Method
from sqlcluster.results.nearest_row import BOUNDLESS, NearestRow, Reach

AUTO_MIN_PTS = 5
ADVICE = Advice(
    finer="A smaller min_cluster_size, or the selection leaf, may divide it.",
    coarser="Raise min_cluster_size, or set it to auto.",
    less_noise="Try smaller values, or allow_single_cluster if the rows may all belong together.",
)
METHOD = Method("HDBSCAN", NearestRow, TREE, is_by_density=True, advice=ADVICE)


@hinted
def hdbscan(
    points: Points | object,
    *,
    min_cluster_size: int | Literal["auto"] = 5,
    min_pts: int | None = None,
    max_cluster_size: int | None = None,
    selection: Literal["eom", "leaf"] = "eom",
    selection_eps: float | str | None = None,
    allow_single_cluster: bool = False,
    exact: bool = True,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> HdbscanClustering:
    """Find clusters of differing density, and noise, with no radius to choose.

    It follows DBSCAN's clusters through every eps, and keeps those that last longest. Each row
    gets the strength of its membership and an outlier score, both from 0 to 1.

    Args:
        points: The rows to cluster.
        min_cluster_size: The least number of rows, or weight, in a cluster. auto is the square
            root of the number of rows.
        min_pts: How many points, itself included, measure the density at a point. More makes
            more noise, and takes longer. Default: min_cluster_size, or 5 if that is auto.
        max_cluster_size: A larger cluster gives way to its parts, or to noise if it has none.
        selection: eom keeps the most stable clusters, leaf the innermost.
        selection_eps: Clusters that part at a shorter distance than this stay together.
        allow_single_cluster: Let all the rows, or all of a group, be one cluster.
        exact: If not, many long vectors are clustered on their approximate neighbours.
        execution: Where neighbours and the spanning tree are found. auto takes the driver.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        A kNN join for min_pts neighbours, and an exact spanning tree: near rows * log(rows) in a
        few columns, and up to all pairs in many. Python holds about 400 bytes a row.

    Reference:
        Campello, Moulavi and Sander, PAKDD 2013.

    Example:
        >>> import sqlcluster as sc
        >>> points = sc.points({"x": [0, 1, 2, 3, 5, 7, 8, 9, 10]})
        >>> sc.hdbscan(points, min_cluster_size=3, min_pts=1).labels.df()["cluster"].tolist()
        [0, 0, 0, 0, -1, 1, 1, 1, 1]
    """
    points = checked(points)
    given = size_or_auto(min_cluster_size)
    least = (given or AUTO_MIN_PTS) if min_pts is None else whole_number("min_pts", min_pts)
    limits = {}
    if max_cluster_size is not None:
        limits["max_cluster_size"] = whole_number("max_cluster_size", max_cluster_size, given or 2)
    eps = (
        0.0 if selection_eps in (None, 0) else points.metric.length("selection_eps", selection_eps)
    )
    leaves_only = one_of("selection", selection, ("eom", "leaf")) == "leaf"

    with running(points, execution) as work:
        snapshot = take_snapshot(points if exact else fetching_vectors(points), work)
        is_rough = repays_approximation(work, snapshot, exact)
        reachability = on_approximate_graph if is_rough else mutual_reachability
        figures, core, forest, rows_with, recall = work.once(
            (reachability, snapshot.table, least), lambda own: reachability(own, snapshot, least)
        )
        smallest = given or usual_cluster_size(figures)
        values: dict[str, float] = {"min_cluster_size": smallest, "min_pts": least, **limits}
        work.stage("Choosing clusters", 0.9)
        only_in_driver(work, "Condensing the tree")
        tree = condense_tree(forest, figures.g, core, figures.weight, smallest)
        largest = values.get("max_cluster_size", math.inf)
        eligible = (tree.weight >= smallest) & (tree.weight <= largest)
        eligible &= (tree.parent >= 0) | (bool(allow_single_cluster) & (tree.death > 0))
        chosen = excess_of_mass(tree, eligible, leaves_only)
        chosen = joined_within(tree, chosen, eligible, eps) if eps else chosen

        scores = _scores(tree, chosen, eps)
        assignment = Assignment(
            method=METHOD,
            parameters={name: f"{value:,}" for name, value in values.items()}
            | ({} if given else {"min_cluster_size": f"{smallest:,} (chosen)"})
            | ({"selection": "leaf"} if leaves_only else {})
            | ({"selection_eps": snapshot.metric.show_length(eps)} if eps else {})
            | recall_in_words(recall),
            figures={} if recall is None else {"recall": recall},
            rows=rows_with(scores),
            own_columns={"strength": "NULL", "outlier_score": "NULL"},
            census=census_of(work, figures.first_rid, figures.copies, scores["part"]),
            labeller=Reach(by_part=_reaches(work, tree, chosen, eps)),
            drawn=(tree, chosen, figures.weight),
            values=values | ({"selection_eps": eps} if eps else {}),
        )
        return finished(HdbscanClustering(work, snapshot, assignment), stable_with)


def _root_ends(tree: CondensedTree, eps: float) -> Array:
    """By branch, the density that a row needs in order to be in it, if it is a root."""
    return np.full(len(tree.death), 1 / eps) if eps else tree.death


def _reaches(work: Workspace, tree: CondensedTree, chosen: Array, eps: float) -> Relation:
    """A cluster takes in what lies within the distance at which it split off, or a root ends."""
    part = np.unique(chosen[chosen >= 0])
    density = np.where(tree.parent[part] < 0, _root_ends(tree, eps)[part], tree.birth[part])
    reach = 1 / np.maximum(density, 1 / BOUNDLESS)
    return work.upload("reaches", pa.table({"part": part, "reach": reach}))


def _scores(tree: CondensedTree, chosen: Array, eps: float) -> dict[str, Array]:
    """Each site's part, strength and outlier score."""
    part, density = chosen[tree.branch], tree.leaves_at
    # A root holds everything, so as a cluster it is only the rows that stay to its end.
    part[(tree.parent[part] < 0) & (density < _root_ends(tree, eps)[part])] = -1
    with np.errstate(invalid="ignore", divide="ignore"):
        strength = np.where(part < 0, 0, np.minimum(density / tree.death[part], 1))
    return {"part": part, "strength": strength, "outlier_score": glosh(tree)}


class HdbscanClustering(Clustering):
    """A `Clustering` with its condensed tree."""

    @own_table
    def tree(self) -> Table:
        """The condensed tree: a row for each `branch`, with its `parent`, `weight` and `stability`.

        A branch exists between the distances `born_at` and `ends_at`. If it was chosen, `cluster`
        has its number.
        """
        tree, chosen, _ = self._state.assignment.drawn
        # The heaviest first, so that a parent comes before its children.
        order = np.lexsort((tree.death, -tree.weight))
        number = np.argsort(order)
        with np.errstate(divide="ignore"):
            columns = {
                "branch": number,
                "parent": np.where(tree.parent < 0, -1, number[tree.parent]),
                "weight": tree.weight,
                "born_at": 1 / tree.birth,
                "ends_at": 1 / tree.death,
                "stability": tree.stability,
            }
        part = np.where(chosen == np.arange(len(number)), chosen, -1)
        rows = {k: nullable(v) for k, v in {"g": tree.g, "part": part, **columns}.items()}
        return self._state.from_arrays("tree", rows, ["branch"])
