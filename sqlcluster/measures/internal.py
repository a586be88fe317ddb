"""Runs the measures that judge clusters by their distances alone."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array, runs_of
from sqlcluster.compute.placement import SILHOUETTE, in_driver
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.metrics.general import Sparse, Vector
from sqlcluster.inputs.metrics.geometric import Euclidean
from sqlcluster.measures import dbcv, silhouette, squares
from sqlcluster.measures.interconnectivity import NeighbourGraph
from sqlcluster.measures.members import Members
from sqlcluster.measures.sample import Sample, sample_of
from sqlcluster.measures.scores import GroupScores

NAMES = (*silhouette.NAMES, *squares.NAMES, "interconnectivity", "dbcv")
# The rows of a group up to which all pairs are measured.
MOST_IN_DRIVER, MOST_IN_SQL = 50_000, 5_000


@dataclass
class Internal:
    work: Workspace
    members: Members
    seed: int
    # Whether a silhouette that is sampled gets its margin of error.
    has_margins: bool = True
    names: list[str] = field(default_factory=list)
    # Each by group.
    values: list[dict[str, float]] = field(init=False)
    margins: list[dict[str, float]] = field(init=False)
    # For a measure that was sampled, how many rows it took.
    sampled: dict[str, int] = field(default_factory=dict)
    by_cluster: dict[str, Array] = field(default_factory=dict)
    # The silhouette's sample, and by its rows their silhouette and nearest other cluster.
    widths: tuple[Sample, Array, Array] | None = None

    def __post_init__(self) -> None:
        self.values = [{} for _ in self.members.keys]
        self.margins = [{} for _ in self.members.keys]

    def measure(self, wanted: Collection[str], sample_size: int | None) -> None:
        snapshot = self.members.snapshot
        if snapshot.metric.is_geometric:
            snapshot.require_measurable()
        if set(wanted) & set(silhouette.NAMES):
            self.work.stage("Measuring all pairs", 0.3)
            has_axes = snapshot.metric.exponent is not None or self.work.execution == "driver"
            has_axes |= isinstance(snapshot.metric, Sparse)
            obstacle = "" if has_axes else f"only SQL measures {snapshot.metric.name} distance"
            in_sql = not in_driver(self.work, SILHOUETTE, snapshot.rows, obstacle=obstacle)
            is_quick = not in_sql and snapshot.metric.exponent is not None
            self._silhouettes(sample_size or (MOST_IN_DRIVER if is_quick else MOST_IN_SQL), in_sql)
        if set(wanted) & set(squares.NAMES) and isinstance(snapshot.metric, Euclidean | Vector):
            self.work.stage("Summing squares", 0.7)
            found = squares.squares_of(self.work, self.members)
            self.by_cluster["sse"] = found.sse
            self.names += squares.NAMES
            for g, values in found.scores(self.members):
                self.values[g] |= values
        if "interconnectivity" in wanted:
            self.work.stage("Measuring borders", 0.75)
            self._interconnectivity(sample_size)
        if "dbcv" in wanted:
            self.work.stage("Measuring densities", 0.8)
            self._dbcv(min(sample_size or dbcv.MOST_ROWS, 4 * dbcv.MOST_ROWS))

    def _silhouettes(self, size: int, in_sql: bool) -> None:
        sample, weight = sample_of(self.work, self.members, size, self.seed), self.members.weight
        direct = silhouette.totals_in_driver(sample)
        totals = silhouette.totals_in_sql(sample) if in_sql else direct
        self.names += silhouette.NAMES
        self.by_cluster |= {name: np.full(len(weight), np.nan) for name in silhouette.NAMES}
        widths, neighbours = np.empty(len(sample.c)), np.empty(len(sample.c), np.int64)
        self.widths = sample, widths, neighbours
        for g, rows in sample.groups():
            found = silhouette.widths_of(sample.c, sample.w, rows, totals)
            widths[rows], neighbours[rows] = found.silhouette, found.neighbour
            self.values[g] |= found.scores(weight)
            for name, values in found.by_cluster.items():
                self.by_cluster[name][found.clusters] = values
            if self.has_margins and not sample.is_whole(g, rows):
                self.sampled |= dict.fromkeys(silhouette.NAMES, len(sample.c))
                self.margins[g] |= sample.margins(
                    rows,
                    lambda some: silhouette.widths_of(sample.c, sample.w, some, direct).scores(
                        weight
                    ),
                )

    def _interconnectivity(self, size: int | None) -> None:
        members = self.members
        self.names.append("interconnectivity")
        ratios = self.by_cluster["interconnectivity"] = np.full(len(members.g), np.nan)
        if len(members.g) < 2:
            return
        with self.work.scratch():
            graph = NeighbourGraph.of_sample(self.work, members.snapshot, size)
            label = graph.labels_in(members.snapshot.table, "c")
        if (rows := int(graph.figures.copies.sum())) < members.size.sum():
            self.sampled["interconnectivity"] = rows
        if len(seen := np.unique(label[label >= 0])):
            ratios[seen] = graph.borders(label).interconnectivity[seen]
        for own in (seen[run] for run in runs_of(members.g[seen]) if len(run) > 1):
            mean = np.average(ratios[own], weights=members.weight[own])
            self.values[members.g[own[0]]]["interconnectivity"] = float(mean)

    def _dbcv(self, size: int) -> None:
        members = self.members
        sample = sample_of(self.work, members, size, self.seed)
        self.names.append("dbcv")
        self.by_cluster["dbcv"] = np.full(len(members.g), np.nan)
        labelled = np.bincount(members.g, members.weight, len(members.keys))

        def score(clusters: Array, validity: Array) -> dict[str, float]:
            if len(clusters) < 2:
                return {}
            g, mean = members.g[clusters[0]], np.average(validity, weights=members.weight[clusters])
            return {"dbcv": mean * labelled[g] / (labelled[g] + members.left_out[g])}

        for g, rows in sample.groups():
            clusters, validity = dbcv.validities(sample, rows)
            self.by_cluster["dbcv"][clusters] = validity
            self.values[g] |= score(clusters, validity)
            if not sample.is_whole(g, rows):
                self.sampled["dbcv"] = len(sample.c)
                self.margins[g] |= sample.margins(
                    rows, lambda some: score(*dbcv.validities(sample, some))
                )

    @property
    def groups(self) -> list[GroupScores]:
        members = self.members
        weight = np.bincount(members.g, members.weight, len(members.keys))
        return list(map(GroupScores, members.keys, members.tallies, weight, self.values))

    def margin(self, name: str) -> float:
        """Of the weighted mean over groups, whose samples are independent."""
        if not any(name in margins for margins in self.margins):
            return np.nan
        groups = zip(self.groups, self.margins, strict=True)
        known = [(g.weight, margins.get(name, 0.0)) for g, margins in groups if name in g.values]
        weight, margin = np.array(known).reshape(-1, 2).T
        return float(np.linalg.norm(weight * margin) / weight.sum())

    def labels(self) -> pa.ChunkedArray:
        """Of the clusters, as the user knows them."""
        return self.work.arrow("measures/members/labels", clusters=self.members.clusters)["label"]
