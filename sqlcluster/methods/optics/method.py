"""OPTICS."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sqlcluster.compute.placement import Execution, require_memory
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import number, whole_number
from sqlcluster.inputs.metrics.base import Metric
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.on_sites import census_of, size_or_auto, upload_sites, usual_cluster_size
from sqlcluster.methods.optics.extraction import cluster_optics_dbscan, cluster_optics_xi
from sqlcluster.methods.optics.ordering import Ordering, ordering_of
from sqlcluster.methods.optics.picture import REACHABILITY
from sqlcluster.methods.poor_results import warn_if_poor
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.neighbours.compiled_metric import compiled_metric, rounded
from sqlcluster.neighbours.sites import Sites, sites_of
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Advice, Method
from sqlcluster.results.nearest_row import NearestRow, Reach

USUAL_XI = 0.05
# The innermost valleys are kept, so they must be large and steep to be more than dents.
AUTO_SIZES, AUTO_XI = 2, 0.2
ADVICE = Advice(
    finer="The reachability plot shows where to cut.",
    coarser="Raise min_cluster_size, or set it to auto.",
    less_noise="The reachability plot shows where to cut.",
)
METHOD = Method("OPTICS", NearestRow, REACHABILITY, is_by_density=True, advice=ADVICE)


@hinted
def optics(
    points: Points | object,
    *,
    min_pts: int = 5,
    max_eps: float | str | None = None,
    eps: float | str | None = None,
    xi: float | None = None,
    min_cluster_size: int | Literal["auto"] | None = None,
    execution: Execution = "auto",
    stable_with: str | None = None,
) -> OpticsClustering:
    """Order the rows so that clusters of every density show as valleys.

    Each row gets its position, core distance, reachability and predecessor. Clusters are cut from
    that ordering at a level, eps, or where it is steep, xi.

    Args:
        points: The rows to cluster.
        min_pts: How many points, or how much weight, a core point has around it, itself included.
        max_eps: The largest distance that counts. Default: no limit.
        eps: Cut at this level, which gives the clusters of DBSCAN.
        xi: Cut where reachability falls and rises by this share from one row to the next.
            Default: 0.05, unless eps is given; and 0.2 if min_cluster_size is auto.
        min_cluster_size: With xi, the least weight of a cluster. auto follows the number of rows.
            Default: min_pts.
        execution: Where neighbours are found. With max_eps, auto takes the eps-join in SQL.
            Without, it takes the driver on DuckDB.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        A kNN join for min_pts neighbours, and a spanning tree: near rows * log(rows) in a few
        columns, with or without max_eps. Python holds rows * min_pts distances.

    Reference:
        Ankerst, Breunig, Kriegel and Sander, SIGMOD 1999.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.optics(sc.points({"x": [0, 1, 3, 7]}), min_pts=3, eps=2)
        >>> found.labels.df()["core_distance"].tolist()
        [3.0, 2.0, 3.0, 6.0]
        >>> found.cut(eps=4).labels.df()["cluster"].tolist()
        [0, 0, 0, 0]
    """
    points = checked(points)
    metric = points.metric
    least = whole_number("min_pts", min_pts)
    limit = math.inf if max_eps in (None, math.inf) else metric.length("max_eps", max_eps)
    cut = _chosen_cut(metric, least, limit, eps, xi, min_cluster_size)
    with running(points, execution) as work:
        sites = sites_of(work, take_snapshot(points, work), least)
        _require_memory(work, sites, least)
        ordering = work.once(
            ("ordering", sites.table, least, limit),
            lambda own: ordering_of(own, sites, least, limit),
        )
        run = _Run(work, sites, ordering, _stored(work, ordering), least, limit)
        return finished(OpticsClustering(work, run, cut), stable_with, has_warned=True)


@dataclass(frozen=True)
class _Cut:
    eps: float | None = None
    xi: float = USUAL_XI
    # None if it is to be chosen.
    size: int | None = 1


@dataclass(frozen=True)
class _Run:
    """What all cuts of one ordering share."""

    work: Workspace
    sites: Sites
    ordering: Ordering
    table: Relation
    min_pts: int
    max_eps: float


class OpticsClustering(Clustering):
    """A `Clustering` that can be cut again."""

    def __init__(self, work: Workspace, run: _Run, cut: _Cut) -> None:
        self._run = run
        snapshot, ordering = run.sites.of_rows, run.ordering
        lengths = {"max_eps": run.max_eps} if run.max_eps < math.inf else {}
        values: dict[str, float] = {"min_pts": run.min_pts}
        reach = None
        if cut.eps is None:
            size = cut.size or AUTO_SIZES * usual_cluster_size(ordering.figures)
            part = cluster_optics_xi(ordering, cut.xi, run.min_pts, size)
            values |= {"xi": cut.xi, "min_cluster_size": size}
        else:
            level = float(rounded(compiled_metric(snapshot), cut.eps))
            part = cluster_optics_dbscan(ordering, level)
            reach = Reach(cut.eps, f"core_distance <= {work.engine.dialect.double(level)}")
            lengths["eps"] = cut.eps
        ids = snapshot.roles.ids
        predecessors = {
            "predecessor" if len(ids) == 1 else f"predecessor_{place}": field
            for place, field in enumerate(ids, start=1)
        }
        rows = work.render(
            "methods/optics/assignment",
            snapshot=snapshot,
            members=run.sites.members(work),
            sites=run.sites.table,
            has_copies=run.sites.has_copies,
            ordering=run.table,
            parts=upload_sites(work, "parts", part=part),
            predecessors=predecessors,
        )
        shown = {name: snapshot.metric.show_length(value) for name, value in lengths.items()}
        if cut.size is None:
            shown["min_cluster_size"] = f"{values['min_cluster_size']:,} (chosen)"
        assignment = Assignment(
            method=METHOD,
            parameters={name: f"{value:,}" for name, value in values.items()} | shown,
            rows=rows,
            own_columns=dict.fromkeys(
                ["position", "core_distance", "reachability", *predecessors], "NULL"
            ),
            census=census_of(work, ordering.figures.first_rid, ordering.figures.copies, part),
            labeller=reach,
            drawn=(ordering, cut.eps, part),
            values=values | lengths,
        )
        super().__init__(work, snapshot, assignment)
        warn_if_poor(self._state.state)

    def cut(
        self,
        *,
        eps: float | str | None = None,
        xi: float | None = None,
        min_cluster_size: int | Literal["auto"] | None = None,
    ) -> OpticsClustering:
        """Other clusters from the same ordering. They last until the first result is closed."""
        run = self._run
        cut = _chosen_cut(
            self._state.snapshot.metric, run.min_pts, run.max_eps, eps, xi, min_cluster_size
        )
        with run.work.branch().kept_on_success("Cutting") as work:
            return OpticsClustering(work, run, cut)


def _chosen_cut(
    metric: Metric, min_pts: int, max_eps: float, eps: object, xi: object, size: object
) -> _Cut:
    if eps is None:
        least = max(min_pts, 2) if size is None else size_or_auto(size)
        usual = USUAL_XI if least else AUTO_XI
        return _Cut(xi=usual if xi is None else number("xi", xi, 0, 1, above=True), size=least)
    if xi is not None or size is not None:
        raise InputError("Cut either by eps, or by xi and min_cluster_size, not both ways.")
    level = metric.length("eps", eps)
    if level > max_eps:
        raise InputError(
            f"eps {metric.show_length(level)} is above max_eps {metric.show_length(max_eps)}, "
            "beyond which nothing was measured. Run optics with a larger max_eps, or none."
        )
    return _Cut(eps=level)


def _require_memory(work: Workspace, sites: Sites, min_pts: int) -> None:
    weight = sites.snapshot.ranges["w"][1] if sites.snapshot.roles.weight else 1
    neighbours = min(min_pts / (weight or 1), sites.count)
    needed = sites.count * (300 + 60 * neighbours)
    require_memory(work, "OPTICS", needed, "use dbscan, which leaves the rows in the database")


def _stored(work: Workspace, ordering: Ordering) -> Relation:
    figures, order = ordering.figures, ordering.order
    before = np.cumsum(figures.copies[order]) - figures.copies[order]
    position = np.empty(len(order), np.int64)
    # Groups follow each other, and each counts from 0.
    position[order] = before - before[np.searchsorted(figures.g, figures.g)]
    columns = {"core": ordering.core, "reach": ordering.reachability, "place": position}
    return upload_sites(work, "ordering", reached_from=ordering.predecessor, **columns)
