"""Connected components of a user's edge table."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Literal

from sqlcluster.engines.names import Column
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import EXECUTIONS, names, one_of
from sqlcluster.inputs.checks import check_text_is_numeric
from sqlcluster.inputs.database import Database, database_for
from sqlcluster.inputs.points import Points, match_column
from sqlcluster.inputs.roles import Field, Roles, check_holds_numbers
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.sources import Rows
from sqlcluster.methods.run import running
from sqlcluster.neighbours.components import components_of
from sqlcluster.results.assignment import Assignment
from sqlcluster.results.clustering import Clustering

FOLDER = "methods/graph/components/"


def components(
    edges: object,
    db: Database | None = None,
    *,
    columns: Sequence[str] | None = None,
    weight: str | None = None,
    distance: str | None = None,
    threshold: float | None = None,
    execution: Literal["auto", "driver", "sql"] = "auto",
) -> Clustering:
    """Find the connected components of a table of edges.

    Every end of an edge is a node and gets a cluster, even if the threshold drops all its edges.
    A row with one end NULL names a node and no edge.

    Args:
        edges: Any source that `points` takes.
        db: The database to work in, which a table's name needs.
        columns: The two ends of an edge. Default: the first two columns.
        weight: A column. Only edges with at least the threshold in it count.
        distance: A column. Only edges with at most the threshold in it count.
        threshold: The limit for weight or distance. With neither named, it applies to a column
            called weight or distance.
        execution: Where components are merged. auto uses the driver for up to ten million
            nodes, and SQL beyond.

    Cost:
        In the driver, one pass over the edges. In SQL, about log(nodes) rounds on ever fewer.

    Reference:
        Bögeholz, Brand and Todor, ICDE 2020, for randomised contraction.

    Example:
        >>> import sqlcluster as sc
        >>> found = sc.components({"a": ["x", "y", "p"], "b": ["y", "z", "q"]})
        >>> found.labels.df().values.tolist()
        [['p', 0], ['q', 0], ['x', 1], ['y', 1], ['z', 1]]
    """
    where = one_of("execution", execution, EXECUTIONS)
    points = (db or database_for(edges)).points(edges)
    known, label = points._source.column_names(), points._source.label
    ends = [match_column(name, known, label) for name in names("columns", columns) or known[:2]]
    if len(set(ends)) != 2 or len(ends) != 2:
        raise InputError("An edge has two ends. Name two different columns in columns.")
    limit = _limit(known, label, weight, distance, threshold)

    with running(points) as work:
        with points._source.reading():
            links = _read_edges(work, points, ends, limit, threshold)
        nodes, node_column = _number_nodes(work, links)
        work.stage("Connecting nodes", 0.4)
        merged = components_of(work, nodes, where)
        merged.join("links", work.render(FOLDER + "links", edges=links, nodes=nodes))
        work.drop(links)
        assigned = work.view(FOLDER + "assignment", nodes=nodes, parts=merged.parts)

        source = Rows(f"SELECT id0 AS node FROM {nodes}", [node_column])
        roles = Roles(ids=[Field("id0", node_column)], groups=[], values=[], weight=None)
        snapshot = Snapshot(
            points, source, roles, points._metric, assigned, nodes.rows, noun="node"
        )
        parameters = {"edges": f"{links.rows:,}"}
        if limit:
            parameters[" ".join(limit)] = f"{threshold:g}"
        return Clustering(
            work, snapshot, Assignment("Components", parameters, f"SELECT * FROM {assigned}")
        )


def _limit(
    known: Sequence[str], label: str, weight: str | None, distance: str | None, threshold: object
) -> tuple[str, str] | None:
    """The column that the threshold applies to, and the comparison that an edge must pass."""
    given = [(name, sign) for name, sign in ((weight, ">="), (distance, "<=")) if name is not None]
    if threshold is None:
        if given:
            raise InputError(f"{given[0][0]!r} needs a threshold to compare it with.")
        return None
    if not (isinstance(threshold, numbers.Real) and math.isfinite(threshold)):
        raise InputError(f"threshold must be a number, not {threshold!r}.")
    signs = {"weight": ">=", "distance": "<="}
    given = given or [(name, signs[name.lower()]) for name in known if name.lower() in signs]
    if len(given) != 1:
        raise InputError(
            "threshold needs one column. Name it as weight to keep edges at or above the "
            "threshold, or as distance to keep those at or below it."
        )
    return match_column(given[0][0], known, label), given[0][1]


def _read_edges(
    work: Workspace,
    points: Points,
    end_names: Sequence[str],
    limit: tuple[str, str] | None,
    threshold: float | None,
) -> Relation:
    with work.scratch() as keep:
        rows = points._source.open(work, verbatim=end_names)
        by_name = {column.shown: column for column in rows.columns}
        value = by_name[limit[0]] if limit else None
        if value:
            check_holds_numbers(value, rows)
            check_text_is_numeric(work, rows.select, [Field("w", value)])
        ends = [by_name[name] for name in end_names]
        return keep(
            work.table(
                FOLDER + "edges",
                rows=rows.select,
                ends=ends,
                as_text=sum(end.kind == "text" for end in ends) == 1,
                value=value,
                comparison=limit and limit[1],
                threshold=threshold,
            )
        )


def _number_nodes(work: Workspace, edges: Relation) -> tuple[Relation, Column]:
    select = work.render(FOLDER + "nodes", edges=edges)
    [column] = work.engine.describe(select)
    order = [work.engine.dialect.sql.sort_key("id0", column)]
    return work.numbered("nodes", select, "node", order), Column("node", column.type, column.kind)
