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
from sqlcluster.errors import warn
from sqlcluster.inputs.arguments import one_of, whole_number
from sqlcluster.inputs.points import Points, checked, fetching_vectors
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.hdbscan.condensed_tree import (
    CondensedTree,
    condense_tree,
    excess_of_mass,
    glosh,
)
from sqlcluster.methods.hdbscan.mutual_reachability import mutual_reachability, on_approximate_graph
from sqlcluster.methods.hdbscan.picture import TREE
from sqlcluster.methods.on_sites import census_of, nullable
from sqlcluster.methods.run import hinted, running
from sqlcluster.neighbours.approximate import recall_in_words, repays_approximation
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Method
from sqlcluster.results.nearest_row import BOUNDLESS, NearestRow, Reach
from sqlcluster.store.stable import stable

METHOD = Method("HDBSCAN", NearestRow, TREE, is_by_density=True)


@hinted
def hdbscan(
    points: Points | object,
    *,
    min_cluster_size: int = 5,
    min_pts: int | None = None,
    max_cluster_size: int | None = None,
    selection: Literal["eom", "leaf"] = "eom",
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
        min_cluster_size: The least number of rows, or weight, in a cluster.
        min_pts: How many points, itself included, measure the density at a point. More makes
            more noise, and takes longer. Default: min_cluster_size.
        max_cluster_size: A larger cluster gives way to its parts, or to noise if it has none.
        selection: eom keeps the most stable clusters, leaf the innermost.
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
    smallest = whole_number("min_cluster_size", min_cluster_size, 2)
    least = smallest if min_pts is None else whole_number("min_pts", min_pts)
    values: dict[str, float] = {"min_cluster_size": smallest, "min_pts": least}
    if max_cluster_size is not None:
        values["max_cluster_size"] = whole_number("max_cluster_size", max_cluster_size, smallest)
    leaves_only = one_of("selection", selection, ("eom", "leaf")) == "leaf"

    with running(points, execution) as work:
        snapshot = take_snapshot(points if exact else fetching_vectors(points), work)
        is_rough = repays_approximation(work, snapshot, exact)
        reachability = on_approximate_graph if is_rough else mutual_reachability
        figures, core, forest, rows_with, recall = reachability(work, snapshot, least)
        work.stage("Choosing clusters", 0.9)
        only_in_driver(work, "Condensing the tree")
        tree = condense_tree(forest, figures.g, core, figures.weight, smallest)
        largest = values.get("max_cluster_size", math.inf)
        eligible = (tree.weight >= smallest) & (tree.weight <= largest)
        eligible &= (tree.parent >= 0) | (bool(allow_single_cluster) & (tree.death > 0))
        chosen = excess_of_mass(tree, eligible, leaves_only)

        scores = _scores(tree, chosen)
        assignment = Assignment(
            method=METHOD,
            parameters={name: f"{value:,}" for name, value in values.items()}
            | ({"selection": "leaf"} if leaves_only else {})
            | recall_in_words(recall),
            figures={} if recall is None else {"recall": recall},
            rows=rows_with(scores),
            own_columns={"strength": "NULL", "outlier_score": "NULL"},
            census=census_of(work, figures.first_rid, figures.copies, scores["part"]),
            labeller=Reach(by_part=_reaches(work, tree, chosen)),
            drawn=(tree, chosen, figures.weight),
            values=values,
        )
        result = HdbscanClustering(work, snapshot, assignment)
        if not result.n_clusters and snapshot.rows - snapshot.skipped > 1:
            warn(
                f"All points are noise with {assignment.in_words}. Try smaller values, or "
                "allow_single_cluster if the rows may all belong together."
            )
        return stable(result, stable_with)


def _reaches(work: Workspace, tree: CondensedTree, chosen: Array) -> Relation:
    """A cluster takes in what lies within the distance at which it split off, or a root ends."""
    part = np.unique(chosen[chosen >= 0])
    density = np.where(tree.parent[part] < 0, tree.death[part], tree.birth[part])
    reach = 1 / np.maximum(density, 1 / BOUNDLESS)
    return work.upload("reaches", pa.table({"part": part, "reach": reach}))


def _scores(tree: CondensedTree, chosen: Array) -> dict[str, Array]:
    """Each site's part, strength and outlier score."""
    part, density = chosen[tree.branch], tree.leaves_at
    # A root holds everything, so as a cluster it is only the rows that stay to its end.
    part[(tree.parent[part] < 0) & (density < tree.death[part])] = -1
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
