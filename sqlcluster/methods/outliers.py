"""How strange each row is: by LOF, by its k-distance, or by GLOSH."""

from __future__ import annotations

from typing import Any, Literal

from sqlcluster.caching import cached_property
from sqlcluster.compute.placement import Execution
from sqlcluster.engines.table import PREVIEW_ROWS, Table
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.arguments import one_of, whole_number
from sqlcluster.inputs.means import even_means
from sqlcluster.inputs.points import Points, checked
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.methods.hdbscan.condensed_tree import condense_tree, glosh
from sqlcluster.methods.hdbscan.mutual_reachability import mutual_reachability
from sqlcluster.methods.run import hinted, running
from sqlcluster.neighbours.core_distances import MOST_NEIGHBOURS
from sqlcluster.neighbours.knee import k_distance_query
from sqlcluster.neighbours.knn_join import nearest_neighbours
from sqlcluster.results.closing import ResultTable
from sqlcluster.results.labelling import id_names, labels_query, rows_table

FOLDER = "methods/outliers/"
# Stands in for a mean reachability of 0, as in scikit-learn.
LEAST_REACH = 1e-10


@hinted
def outliers(
    points: Points | object,
    *,
    method: Literal["lof", "knn", "glosh"] = "lof",
    k: int = 20,
    execution: Execution = "auto",
) -> Outliers:
    """Score each row by how strange it is. A higher score is stranger.

    Args:
        points: The rows to score.
        method: lof is how many times denser a row's neighbours lie than it does: about 1 for a
            usual row. knn is the distance to the k-th neighbour. glosh, from 0 to 1, is how far a
            row's density falls short of the peak of its cluster in HDBSCAN's tree.
        k: How many neighbours. For glosh it is HDBSCAN's min_cluster_size and min_pts.
        execution: Where neighbours are found. auto takes the driver on DuckDB, and else SQL.

    Cost:
        That of `knn_join`; for glosh, that of `hdbscan`.

    Reference:
        Breunig, Kriegel, Ng and Sander, SIGMOD 2000; Campello, Moulavi, Zimek and Sander 2015.

    Example:
        >>> import sqlcluster as sc
        >>> sc.outliers(sc.points({"x": [0, 1, 2, 3, 13]}), k=1).df()["score"].tolist()
        [1.0, 1.0, 1.0, 1.0, 10.0]
    """
    points, name = checked(points), one_of("method", method, _SCORES)
    count = whole_number("k", k, 2 if name == "glosh" else 1, MOST_NEIGHBOURS)
    if name == "lof" and points.weight:
        raise InputError("lof takes no weights. Leave weight out, or use the method knn or glosh.")
    with running(points, execution) as work:
        snapshot = take_snapshot(points, work)
        snapshot.require_powers()
        if 1 < (rows := snapshot.rows - snapshot.skipped) <= count and not points.weight:
            warn(f"There are only {counted(rows, 'row')}, so k is {rows - 1} and not {count}.")
            count = max(rows - 1, 2 if name == "glosh" else 1)
        work.stage("Finding neighbours", None)
        with work.scratch() as keep:
            scores = keep(work.store("scores", _SCORES[name](work, snapshot, count)))
        return Outliers(work, snapshot, scores)


def _by_lof(work: Workspace, snapshot: Snapshot, k: int) -> str:
    side = whole(snapshot)
    nearest = work.store("nearest", nearest_neighbours(work, snapshot, side, side, k))
    reaches = even_means(work, work.render(FOLDER + "reaches", nearest=nearest), "rid", ["reach"])
    densities = work.table(FOLDER + "densities", reaches=reaches, least=LEAST_REACH)
    if heaped := work.fetch(FOLDER + "count_heaped", densities=densities)[0][0]:
        warn(
            f"{counted(heaped, 'row')} have only copies of themselves for neighbours, so rows "
            "beside them get huge scores. Raise k, or use the method glosh."
        )
    theirs = work.render(FOLDER + "neighbours_densities", nearest=nearest, densities=densities)
    around = even_means(work, theirs, "rid", ["density"])
    return work.render(FOLDER + "factors", densities=densities, around=around)


def _by_k_distance(work: Workspace, snapshot: Snapshot, k: int) -> str:
    rows = k_distance_query(work, snapshot, whole(snapshot), k)
    return work.render(FOLDER + "k_distances", rows=rows)


def _by_glosh(work: Workspace, snapshot: Snapshot, k: int) -> str:
    figures, core, forest, rows_with, _ = mutual_reachability(work, snapshot, k)
    return rows_with({"score": glosh(condense_tree(forest, figures.g, core, figures.weight, k))})


_SCORES = {"lof": _by_lof, "knn": _by_k_distance, "glosh": _by_glosh}


class Outliers(ResultTable):
    """A row for each source row: its id, groups and `score`, which is NULL for a skipped row."""

    def __init__(self, work: Workspace, snapshot: Snapshot, scores: Relation) -> None:
        scored = work.render(FOLDER + "scored", points=snapshot.table, scores=scores)
        self._snapshot, self._scored = snapshot, f"({scored})"
        select = labels_query(work, snapshot, self._scored, ["score"])
        super().__init__(snapshot.points.query(work, "outliers", select, id_names(snapshot)))

    @cached_property
    def rows(self) -> Table:
        """The source's columns, with `score` added."""
        query = self._state
        return Table(rows_table(query.work, self._snapshot, self._scored, ["score"], query.origin))

    def _preview(self) -> tuple[list[str], list[list[Any]]]:
        """The strangest rows, and not the first."""
        query = self._state
        first = query.work.render(FOLDER + "strangest", scored=self._scored, limit=PREVIEW_ROWS)
        table = rows_table(query.work, self._snapshot, f"({first})", ["score"], query.origin)
        rows = table.fetched()
        rows = rows.sort_by([(rows.column_names[-1], "descending")])
        return rows.column_names, [list(row.values()) for row in rows.to_pylist()]
