"""CLIQUE."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sqlcluster.engines.table import CallableTable, Table, own_table, unsaved_table
from sqlcluster.engines.workspace import Workspace
from sqlcluster.faces import state_of
from sqlcluster.inputs.arguments import number, whole_number
from sqlcluster.inputs.points import Points, checked, with_lists_split, without_categories
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.clique.covers import SubspaceCluster, clusters_of, without_projections
from sqlcluster.methods.clique.dense_units import FOLDER, Apriori, scans
from sqlcluster.methods.clique.picture import SUBSPACES
from sqlcluster.methods.clique.rules import Rules
from sqlcluster.methods.grids.frames import require_columns, require_plain_columns
from sqlcluster.methods.grids.labeller import ByCells
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering
from sqlcluster.results.method import Advice, Method

_RULES = {
    "dimensions": pa.int32(),
    "subspace": pa.string(),
    "members": pa.int64(),
    "rule": pa.string(),
}
_Clusters = Sequence[SubspaceCluster]
ADVICE = Advice(
    finer="More intervals or a higher density may divide it.",
    coarser="Use fewer intervals.",
    less_noise="Lower density, or use fewer intervals.",
)
METHOD = Method("CLIQUE", ByCells, SUBSPACES, advice=ADVICE)


@hinted
def clique(
    points: Points | object,
    *,
    intervals: int = 10,
    density: float | None = None,
    min_dims: int = 1,
    max_dims: int | None = None,
    maximal: bool = False,
    prune: bool = False,
    stable_with: str | None = None,
) -> CliqueClustering:
    """Find clusters in subsets of the columns, each described by a SQL rule.

    A unit is one interval in each of some columns, and a cluster is a connected set of dense units.
    A row may be in several: its label is the one of most dimensions, and memberships has them all.

    Args:
        points: The rows to cluster.
        intervals: How many equal intervals each column is cut into.
        density: A unit is dense if it holds more than this share of the rows, or of the weight.
            Default: twice what a unit of two columns would hold by chance.
        min_dims: Report only clusters in at least this many columns.
        max_dims: Apriori no further than this many columns. Default: until no unit is dense.
        maximal: Leave out each cluster that holds the projection of one in more columns.
        prune: Drop the subspaces that cover few rows, by minimum description length. That is
            quicker, but may lose clusters.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        Rows * subspaces. A cluster in k columns brings 2^k subspaces; past 5,000 of three or more
        columns the search is refused.

    Reference:
        Agrawal, Gehrke, Gunopulos and Raghavan, SIGMOD 1998.

    Example:
        >>> import sqlcluster as sc
        >>> points = sc.points({"x": [0, 1, 1, 1, 5, 8], "y": [0, 7, 7, 8, 3, 1]})
        >>> print(sc.clique(points, intervals=4, density=0.4, min_dims=2).rules.df()["rule"][0])
        "x" >= 0 AND "x" < 2 AND "y" >= 6 AND "y" <= 8
    """
    points = checked(points)
    require_plain_columns(points, "CLIQUE")
    count = whole_number("intervals", intervals, 2, 10_000)
    share = None if density is None else number("density", density, 0, 1)
    fewest = whole_number("min_dims", min_dims)
    most = None if max_dims is None else whole_number("max_dims", max_dims, fewest)

    with running(points) as work:
        snapshot = take_snapshot(without_categories(with_lists_split(points)), work)
        require_columns(snapshot, "CLIQUE")
        columns = snapshot.roles.dimensions
        share = min(2 / count ** min(columns, 2), 0.5) if share is None else share
        search = Apriori(work, snapshot, count, share)
        levels = list(search.levels(min(most or columns, columns), prune=prune))
        work.stage("Describing clusters", 0.8)
        found = [cluster for units in levels[fewest - 1 :] for cluster in clusters_of(units)]
        found = without_projections(found) if maximal else found

        values = {"intervals": count, "density": share}
        values |= {"min_dims": fewest} if fewest > 1 else {}
        values |= {"max_dims": most} if most else {} | ({"max_dims": most} if most else {})
        parameters = {name: f"{value:,g}" for name, value in values.items()}
        parameters["density"] += " (chosen)" if density is None else ""
        parameters |= {name: "on" for name, on in (("maximal", maximal), ("prune", prune)) if on}
        result = CliqueClustering(search, parameters, values, found)
        return finished(result, stable_with)


class CliqueClustering(Clustering):
    """A `Clustering` whose clusters overlap.

    Those that label some row have the usual numbers. The others follow, in `rules`, `units` and
    `memberships` only.
    """

    def __init__(
        self, search: Apriori, shown: dict[str, str], values: dict[str, float], found: _Clusters
    ) -> None:
        work, snapshot, extents = search.work, search.snapshot, search.extents
        firsts = search.intervals.group_by("g").aggregate([("first_rid", "min")]).to_pydict()
        first_rid = dict(zip(firsts["g"], firsts["first_rid_min"], strict=True))
        # A cluster's part is its place here, so that a row's label is the least of its parts.
        self._found = sorted(
            found, key=lambda c: (-len(c.dims), -c.weight, c.dims, min(c.units), first_rid[c.g])
        )
        intervals = int(values["intervals"])
        self._names = [field.shown for field in snapshot.roles.values]
        rules = Rules(work, snapshot, extents, intervals, search.intervals)
        described = [
            (part, c.g, len(c.dims), self._subspace(c), c.rows, rules.of(c))
            for part, c in enumerate(self._found)
        ]
        self._rules = work.upload("rules", _as_table(described, ["part", "g"], _RULES))
        self._members = _members(work, search, self._found)
        work.stage("Labelling rows", 0.9)
        labels = work.table(FOLDER + "labels", members=self._members)
        assignment = Assignment(
            method=METHOD,
            parameters=shown,
            rows=work.render(FOLDER + "assignment", snapshot=snapshot, parts=labels),
            census=work.render("results/census", rows=labels.select),
            details=(self._rules.select, tuple(_RULES)),
            all_parts=self._rules,
            labeller=ByCells(search.frames, intervals, self._boxes(work), spans=True),
            drawn=(self._found, extents, intervals),
            values=values,
        )
        super().__init__(work, snapshot, assignment)

    def _boxes(self, work: Workspace) -> str:
        axes = range(len(self._names))
        rows = [
            (part, c.g, *map(dict(zip(c.dims, unit, strict=True)).get, axes))
            for part, c in enumerate(self._found)
            for unit in c.units
        ]
        names = ["part", "g", *(f"c{axis}" for axis in axes)]
        return work.upload("boxes", _as_table(rows, names, {})).select

    def _subspace(self, cluster: SubspaceCluster) -> str:
        return ", ".join(self._names[dim] for dim in cluster.dims)

    @own_table
    def rules(self) -> Table:  # type: ignore[override]
        """Every cluster: its `dimensions`, `subspace`, number of `members`, and their `rule`.

        Called, it gives the short rules that every `Clustering` has.
        """
        columns = {name: name for name in ("cluster", *_RULES)}
        table = self._state.own_table("rules", lambda: self._rules.select, columns, ["cluster"])
        return CallableTable(state_of(table), super().rules)

    @unsaved_table
    def units(self) -> Table:
        """Every dense unit: its `subspace`, its `intervals` there from 0, and its `weight`."""
        names = {"subspace": pa.string(), "intervals": pa.string(), "weight": pa.float64()}
        rows = [
            (part, cluster.g, self._subspace(cluster), ", ".join(map(str, unit)), weight)
            for part, cluster in enumerate(self._found)
            for unit, weight in cluster.units.items()
        ]
        table = _as_table(rows, ["part", "g"], names)
        columns = dict(zip(table.column_names, table.columns, strict=True))
        return self._state.from_arrays("units", columns, ["cluster", "intervals"])

    @unsaved_table
    def memberships(self) -> Table:
        """A row for each source row in each of its clusters: its id, groups and `cluster`."""
        return self._state.memberships(lambda: self._members)


def _as_table(
    rows: Sequence[tuple[object, ...]], keys: list[str], more: dict[str, Any]
) -> pa.Table:
    """The `keys` are whole numbers, and `more` has the types of the columns that follow."""
    schema = pa.schema(dict.fromkeys(keys, pa.int64()) | more)
    return pa.table(list(zip(*rows, strict=True)), schema=schema) if rows else schema.empty_table()


def _members(work: Workspace, search: Apriori, found: _Clusters) -> str:
    """A query of `rid` and `part`."""
    subspaces = list(dict.fromkeys(cluster.dims for cluster in found))
    place = {dims: (n, i) for n, scan in enumerate(scans(subspaces)) for i, dims in enumerate(scan)}
    keys = []
    for part, c in enumerate(found):
        (scan, first), strides = place[c.dims], search.strides[: len(c.dims)]
        keys += [(scan, c.g, first + int(np.dot(unit, strides)), part) for unit in c.units]
    units = work.upload("keys", _as_table(keys, ["scan", "g", "unit", "part"], {}))
    return work.render(FOLDER + "members", search=search, scans=list(scans(subspaces)), units=units)
