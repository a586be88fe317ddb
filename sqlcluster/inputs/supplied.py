"""A user's own distances: a table of pairs, or a square matrix."""

import numpy as np
import pyarrow as pa

from sqlcluster.engines.names import unused_name
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.checks import check_text_is_numeric
from sqlcluster.inputs.roles import Field, check_holds_numbers
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import Source, Use
from sqlcluster.inputs.square.cells import cells_of
from sqlcluster.inputs.square.labels import Ids, only_count
from sqlcluster.inputs.square.layout import TO_MEAN_PAIRS, Matrix, matrix_in


def read_distances(work: Workspace, source: Source, snapshot: Snapshot) -> Relation:
    """`one`, `other` and `distance`, in both directions. Of repeated pairs the shortest counts."""
    with work.scratch() as keep, source.reading():
        names = source.column_names()
        is_unsaid = "distance" not in map(str.lower, names[2:])
        cells = cells_of(work, source) if is_unsaid else None
        matrix = cells and matrix_in(cells, _ids(work, snapshot), source.label)
        pairs = _pairs_of_matrix(work, matrix) if matrix else _listed_pairs(work, source, snapshot)
        if not matrix and is_unsaid and len(names) > 3 and only_count(names[1:]):
            warn(f"Read only three columns of {source.label}, as it is not square. {TO_MEAN_PAIRS}")
        return keep(work.table("inputs/supplied", pairs=pairs))


def _ids(work: Workspace, snapshot: Snapshot) -> Ids:
    source, [id_] = snapshot.source, snapshot.roles.ids
    place = unused_name("place", (column.name for column in source.columns))
    numbered = work.numbered("source", source.select, place)
    values = {"numbered": numbered, "place": place, "points": snapshot.table, "id": id_}
    points = work.fetch("inputs/supplied_ids", **values)
    if "table" in (snapshot.points.source.address or {}):  # Its rows have no order.
        return Ids(sorted(points), "the ids", is_evident=points == sorted(points))
    return Ids(points, snapshot.points.source.label, is_evident=points == sorted(points))


def _pairs_of_matrix(work: Workspace, matrix: Matrix) -> Relation:
    is_point = np.array([rid is not None for rid in matrix.rids])
    rids = np.array([rid or 0 for rid in matrix.rids], np.int64)
    is_given = np.triu(~np.isnan(matrix.distances), 1) & is_point & is_point[:, None]
    one, other = np.nonzero(is_given)
    pairs = {"one": rids[one], "other": rids[other], "distance": matrix.distances[is_given]}
    return work.upload("pairs", pa.table(pairs))


def _listed_pairs(work: Workspace, source: Source, snapshot: Snapshot) -> Relation:
    known = source.column_names()
    names = source.unindexed_names() if len(known) > 3 else known
    rows = source.open(work, Use(verbatim=names[:2]))
    columns = rows.columns[len(known) - len(names) :]
    if len(columns) < 3:
        raise InputError(f"{source.label} needs three columns: two ids and their distance.")
    *ends, value = columns[:3]
    value = next((c for c in columns[2:] if c.name.lower() == "distance"), value)
    check_holds_numbers(value, rows)
    check_text_is_numeric(work, rows.select, [Field("w", value)])
    pairs, [id_] = {"rows": rows.select, "ends": ends, "value": value}, snapshot.roles.ids
    matched = work.table("inputs/supplied_pairs", points=snapshot.table, id=id_, **pairs)
    [(unknown, shortest)] = work.fetch("inputs/supplied_faults", pairs=matched)
    if (shortest or 0) < 0:
        raise InputError(f"{source.label} has negative distances, down to {shortest:g}.")
    if unknown == matched.rows > 0:
        raise InputError(
            f"No row of {source.label} has two ids of the points. It needs a row for each "
            "pair, with two ids and their distance, or to be a square matrix."
        )
    if unknown:
        warn(f"Left out {counted(unknown, 'row')} of {source.label} with an id of no point.")
    return matched
