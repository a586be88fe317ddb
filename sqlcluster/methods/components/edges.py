"""A user's table of edges, with its nodes as the rows of a snapshot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from sqlcluster.compute.placement import require_memory
from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.arguments import names
from sqlcluster.inputs.checks import check_text_is_numeric
from sqlcluster.inputs.points import Description, match_column
from sqlcluster.inputs.roles import Field, Roles, check_holds_numbers
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import Rows, Use

FOLDER = "methods/components/"
BYTES_FOR_AN_EDGE = 400


@dataclass(frozen=True)
class EdgeTable:
    # The ends `a` and `b` as the user has them, and the edge's `value`.
    edges: Relation
    # `id0`, and `node`, which counts from 0 in its order.
    nodes: Relation
    snapshot: Snapshot

    def links(self, work: Workspace) -> str:
        """A query of `one`, `other` and `value`."""
        return work.render(FOLDER + "links", edges=self.edges, nodes=self.nodes)


def ends_of(points: Description, columns: object) -> list[str]:
    known, label = points.source.column_names(), points.source.label
    given = names("columns", columns)
    given = given or tuple(points.source.unindexed_names() if known[2:] else known)[:2]
    ends = [match_column(name, known, label) for name in given]
    if len(set(ends)) != 2 or len(ends) != 2:
        raise InputError("An edge has two ends. Name two different columns in columns.")
    return ends


def read_edges(
    work: Workspace, points: Description, ends: Sequence[str], value: str | None
) -> EdgeTable:
    with work.scratch() as keep, points.source.reading():
        rows = points.source.open(work, Use(verbatim=ends))
        by_name = {column.shown: column for column in rows.columns}
        number = by_name[value] if value else None
        if number:
            check_holds_numbers(number, rows)
            check_text_is_numeric(work, rows.select, [Field("w", number)])
        a, b = (by_name[name] for name in ends)
        values = {"ends": {"a": a, "b": b}, "as_text": (a.kind == "text") != (b.kind == "text")}
        edges = keep(work.table(FOLDER + "edges", rows=rows.select, value=number, **values))

    select = work.render(FOLDER + "nodes", edges=edges)
    [column] = work.engine.describe(select)
    nodes = work.numbered(
        "nodes", select, "node", [work.engine.dialect.sql.sort_key("id0", column)]
    )
    node = Column("node", column.type, column.kind)
    source = Rows(nodes.only("id0 AS node"), [node])
    roles = Roles(ids=[Field("id0", node)], groups=[], values=[])
    table = work.view(FOLDER + "as_points", nodes=nodes)
    described = replace(points, weight=())
    snapshot = Snapshot(described, source, roles, points.metric, table, nodes.rows, noun="node")
    return EdgeTable(edges, nodes, snapshot)


def _similarities(work: Workspace, table: EdgeTable) -> sparse.csr_matrix:
    """Of repeated edges, in either direction, the strongest counts."""
    require_memory(work, "The graph", table.edges.rows * BYTES_FOR_AN_EDGE, "use components")
    one, other, value = work.columns(FOLDER + "strongest", links=table.links(work))
    if (value < 0).any():
        least = f"{value[value < 0].min():g}"
        raise InputError(f"An edge has the weight {least}. Weights are similarities, zero or more.")
    if missing := int(np.isnan(value).sum()):
        warn(f"Left out {counted(missing, 'edge')} with no weight.")
    kept, count = value > 0, table.nodes.rows
    matrix = sparse.csr_matrix((value[kept], (one[kept], other[kept])), shape=(count, count))
    return (matrix + matrix.T).tocsr()


def graph_of(work: Workspace, points: Description) -> tuple[Snapshot, str, sparse.csr_matrix]:
    """The nodes, a query of them with their `site`, and the weights between them."""
    metric = None if points.metric.name == "euclidean" else points.metric
    given = {"metric": metric, "scale": points.scale, "by": points.by, "id": points.id}
    for option in (option for option, value in given.items() if value):
        raise InputError(f"{option} has no meaning for this edges graph. Leave it out.")
    ends, known = ends_of(points, points.columns), points.source.column_names()
    if not points.weight and (unused := [n for n in known if n.lower() == "weight"]):
        warn(f"Each edge counts as 1. To use the column {unused[0]}, name it as weight.")
    table = read_edges(work, points, ends, next(iter(points.weight), None))
    members = f"SELECT *, rid AS site FROM {table.snapshot.table}"
    return table.snapshot, members, _similarities(work, table)
